"""Enumeration on GUSTO West. Usage: python benchmarks/enumeration.py [PART ...] [--help]"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import patsy
import statsmodels.api as sm
from checkouts import Checkout
from common import (
    ARGUMENTS,
    FORMULA,
    OPTIONS,
    TERMS,
    gusto,
    main,
    peak_megabytes,
    r_peer,
    seconds,
    show,
    tall_gusto,
)

import bayesglm as bg

#: BAS takes several minutes for all 17 terms, so it is timed on the models of so many.
BAS_TERMS = 15


def enumerate_all(model: bg.BayesGLM, **options: Any) -> "pd.Series[float]":
    """The job that is timed."""
    return model.fit(search="exhaustive", **OPTIONS | options).inclusion_probs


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
    """The R packages on one thread, against one thread of ours and against two."""
    model = gusto()
    for package, n_terms in (("glmBfp", len(TERMS)), ("BAS", BAS_TERMS)):
        n_terms = ARGUMENTS.terms or n_terms
        if not (run := r_peer(package, package, n_terms=n_terms)):
            continue
        # The models of the first terms are the smaller ones, so scaling up favours the peer.
        scale = 2 ** (len(TERMS) - n_terms)
        show(f"{package}, from {2**n_terms:,} models", f"{scale * run.cpu_seconds:.0f} s of CPU")
        one = seconds(lambda: enumerate_all(model, n_jobs=1), repeats=3, cpu=True)[0]
        show(f"  over our one thread ({one:.2f} s of CPU)", f"{scale * run.cpu_seconds / one:.0f}")
        if not ARGUMENTS.cpu:
            two = seconds(lambda: enumerate_all(model), repeats=3)[0]
            show(f"  over our two threads ({two:.2f} s)", f"{scale * run.wall_seconds / two:.0f}")
        if package == "glmBfp":
            same = gusto(n_terms=n_terms).fit("local-eb", **OPTIONS).inclusion_probs
            gap = np.abs(same - run.inclusion_probs).max()
            show("  largest difference in an inclusion probability", f"{gap:.1e}")


def peer_threads() -> None:
    """Whether a second thread helps the R packages, on ten terms. It needs an idle machine."""
    for package in ("glmBfp", "BAS"):
        if not (one := r_peer(package, package, n_terms=10)):
            continue
        others = {"two BLAS threads": r_peer(package, package, n_terms=10, blas_threads=2)}
        if package == "glmBfp":
            others["OpenMP"] = r_peer(package, package, "openmp", n_terms=10)
        for name, run in others.items():
            assert run is not None
            speed = one.wall_seconds / run.wall_seconds
            show(f"{package} with {name}: speed / that on one thread", f"{speed:.2f}")


def checkout() -> None:
    """The enumeration by the code in another folder, which takes turns with ours."""
    if ARGUMENTS.against is None:
        show("another checkout", "needs --against")
        return
    threads = OPTIONS["n_jobs"]
    jobs = [*((False, n_jobs) for n_jobs in range(1, threads + 1)), (True, threads)]
    with Checkout(ARGUMENTS.against) as theirs, Checkout(Path(bg.__file__).parents[1]) as ours:
        for is_tall, n_jobs in jobs:
            turns = [
                [side.enumerate(is_tall, n_jobs) for side in (theirs, ours)]
                for _ in range(1 if is_tall else 5)
            ]
            by_cpu = n_jobs == 1
            old, new = np.median([[t.cpu if by_cpu else t.wall for t in two] for two in turns], 0)
            what = "tall" if is_tall else "West"
            what += ", one thread, CPU" if by_cpu else ", two threads"
            show(f"{what}: {old:.2f} s / ours {new:.2f} s", f"{old / new:.2f}")
            gap = np.abs(np.subtract(*(turn.inclusion_probs for turn in turns[0]))).max()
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
    west = bg.datasets.load_gusto()
    models = [bg.glm(FORMULA, west, name) for name in ("binomial", "poisson", "gaussian")]
    tasks = [lambda m=m: enumerate_all(m) for m in (*models, tall_gusto())]
    logistic, poisson, gaussian, tall = seconds(*tasks, repeats=3)
    show("Poisson / logistic", f"{poisson / logistic:.2f}", "about 1")
    show("logistic / Gaussian", f"{logistic / gaussian:.1f}", ">= 5")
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
    parts = statsmodels, results, families, memory, compilation, checkout, peers, peer_threads
    terms = {"type": int, "choices": range(1, len(TERMS) + 1), "metavar": "N"}
    main(
        {part.__name__: part for part in parts},
        ("--against", {"type": Path, "metavar": "FOLDER", "help": "another checkout of bayesglm"}),
        ("--terms", terms | {"help": "time the peers on the first N terms, and scale up"}),
    )
