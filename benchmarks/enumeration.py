"""Enumeration on GUSTO West. Usage: python benchmarks/enumeration.py [PART ...]"""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np
import pandas as pd
import patsy
import statsmodels.api as sm
from common import FORMULA, OPTIONS, TERMS, gusto, main, peak_megabytes, r_peer, seconds, show

import bayesglm as bg


def enumerate_all(model: bg.BayesGLM) -> "pd.Series[float]":
    """The job that is timed."""
    return model.fit(search="exhaustive", **OPTIONS).inclusion_probs


def statsmodels() -> None:
    """A loop over a sample of the models, with the design built beforehand."""
    model, (y, x) = gusto(), patsy.dmatrices(FORMULA, bg.datasets.load_gusto())
    slices = [np.arange(x.shape[1])[x.design_info.term_name_slices[term]] for term in TERMS]
    chosen = np.random.default_rng(0).random((300, len(TERMS))) < 0.5
    designs = [x[:, [0, *(j for k in np.flatnonzero(row) for j in slices[k])]] for row in chosen]
    ours, theirs = seconds(
        lambda: enumerate_all(model),
        lambda: [sm.GLM(y, each, sm.families.Binomial()).fit().deviance for each in designs],
    )
    theirs *= 2 ** len(TERMS) / len(designs)
    show("fit() through inclusion_probs", f"{ours:.2f} s")
    show(f"statsmodels loop ({theirs:.0f} s) / fit", f"{theirs / ours:.0f}", ">= 400")


def peers() -> None:
    """The R packages, each on one thread."""
    model = gusto()
    for package, target in (("glmBfp", ">= 70"), ("BAS", "")):
        if answer := r_peer(package, package):
            ours = seconds(lambda: enumerate_all(model))[0]
            show(f"{package} ({answer[0]:.0f} s) / fit", f"{answer[0] / ours:.0f}", target)
            if package == "glmBfp":
                gap = np.abs(model.fit("local-eb", **OPTIONS).inclusion_probs - answer[1:]).max()
                show("  largest difference in an inclusion probability", f"{gap:.1e}")


def results() -> None:
    """What follows a fit."""
    model, latest = gusto(), []
    priors = ["local-eb", "hyper-g", "zs-adapted", "zellner-siow", "global-eb"]
    fit, summary, *others = seconds(
        lambda: latest.append(model.fit(**OPTIONS)),
        lambda: latest[-1].summary(),
        *(lambda p=prior: latest[-1].reweight(p).inclusion_probs for prior in priors),
    )
    show("summary() / fit", f"{summary / fit:.2f}", "<= 1")
    show("slowest reweight() / fit", f"{max(others) / fit:.3f}", "<= 0.1")


def families() -> None:
    """The same response and predictors under other families, and ten times the rows."""
    west, everyone = bg.datasets.load_gusto(), bg.datasets.load_gusto("all")
    models = [bg.glm(FORMULA, west, name) for name in ("binomial", "poisson", "gaussian")]
    models.append(bg.glm(FORMULA, everyone.sample(10 * len(west), random_state=0), "binomial"))
    logistic, poisson, gaussian, tall = seconds(*(lambda m=m: enumerate_all(m) for m in models))
    show("Poisson / logistic", f"{poisson / logistic:.2f}", "about 1")
    show("logistic / Gaussian", f"{logistic / gaussian:.1f}", ">= 10")
    show("ten times the rows / West", f"{tall / logistic:.1f}", "<= 12")


def memory() -> None:
    """The whole process, imports included."""
    peak = peak_megabytes("results = gusto().fit(**OPTIONS); results.summary(); results.predict()")
    show("peak memory of fit, summary and predict", f"{peak:.0f} MB", "< 500")


def compilation() -> None:
    """A first and a second run with an empty cache."""
    code = "from common import *; gusto().fit(**OPTIONS).summary()"
    with tempfile.TemporaryDirectory() as cache:
        times, options = [], {"cwd": os.path.dirname(__file__), "stderr": subprocess.DEVNULL}
        for _ in range(2):
            start, env = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.check_call([sys.executable, "-c", code], env=env, **options)
            times.append(time.perf_counter() - start)
    show("first run minus second run", f"{times[0] - times[1]:.1f} s", "<= 20 s")


if __name__ == "__main__":
    main({f.__name__: f for f in (statsmodels, results, families, memory, compilation, peers)})
