"""Cox, ordinal, multinomial and data-based. Usage: python benchmarks/other_models.py [PART ...]"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm
from common import ARGUMENTS, OPTIONS, gusto, main, r_peer, seconds, show, simulated
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.miscmodels.ordinal_model import OrderedModel

import bayesglm as bg

N_TERMS = 14


def sample(n_rows: int = 2000) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Predictors; and those with a censored time, an event, and a grade of four."""
    x, random = simulated(n_rows, N_TERMS, [1]).drop(columns="y"), np.random.default_rng(1)
    eta = x.iloc[:, :5] @ np.array([0.5, 0.4, 0.3, 0.2, 0.1])
    time, end = random.exponential(np.exp(-eta)), random.exponential(1, n_rows)
    grade = np.digitize(eta + random.logistic(size=n_rows), [-1, 0, 1])
    return x, x.assign(time=np.minimum(time, end), event=time < end, grade=grade)


def against_a_loop(
    kind: str, left: str, fit: Callable[[pd.DataFrame, Any], Any], target: str
) -> None:
    """Enumeration against statsmodels, which is timed on a sample of the models."""
    x, data = sample()
    model = getattr(bg, kind)(f"{left} ~ {' + '.join(x.columns)}", data)
    model.fit(**OPTIONS)
    designs = [
        x.loc[:, row].to_numpy() for row in np.random.default_rng(0).random((12, N_TERMS)) < 0.5
    ]
    ours, theirs = seconds(
        lambda: model.fit(search="exhaustive", **OPTIONS).inclusion_probs,
        lambda: [fit(data, design) for design in designs],
        repeats=3,
    )
    theirs *= 2**N_TERMS / len(designs)
    show(
        f"{kind}: statsmodels loop ({theirs:.0f} s) / fit ({ours:.2f} s)",
        f"{theirs / ours:.0f}",
        target,
    )


def cox() -> None:
    """Also the growth with the rows."""
    against_a_loop(
        "coxph",
        "Surv(time, event)",
        lambda d, x: PHReg(d.time, x, d.event, ties="efron").fit(),
        ">= 200",
    )
    models = [bg.coxph("Surv(time, event) ~ . - grade", sample(n)[1]) for n in (2000, 20000)]
    small, large = seconds(
        *(lambda m=m: m.fit(search="exhaustive", **OPTIONS) for m in models), repeats=3
    )
    show("  ten times the rows", f"{large / small:.1f}", "about 10")


def categories() -> None:
    """Four categories."""
    against_a_loop(
        "ordinal",
        "grade",
        lambda d, x: OrderedModel(d.grade, x, distr="logit").fit(method="bfgs", disp=False),
        ">= 50",
    )
    against_a_loop(
        "mnlogit",
        "grade",
        lambda d, x: sm.MNLogit(d.grade, sm.add_constant(x)).fit(disp=False),
        ">= 50",
    )


def data_based() -> None:
    """The 1,024 models of the first ten GUSTO West terms."""
    model = gusto(n_terms=10)
    for prior in ("local-eb", "hyper-g"):
        if not (run := r_peer("glmBfp", "glmBfp-data", prior, n_terms=10)):
            return
        fit = functools.partial(model.fit, prior, bayes_factor="data", **OPTIONS)
        gap = np.abs(fit().inclusion_probs - run.inclusion_probs).max()
        one = seconds(functools.partial(fit, n_jobs=1), repeats=3, cpu=True)[0]
        what = f"{prior}, one thread each: glmBfp ({run.cpu_seconds:.0f} s) / fit ({one:.2f} s)"
        show(what, f"{run.cpu_seconds / one:.0f}", ">= 10")
        if not ARGUMENTS.cpu:
            two = seconds(fit, repeats=3)[0]
            show(f"  over our two threads ({two:.2f} s)", f"{run.wall_seconds / two:.0f}")
        show("  largest difference in an inclusion probability", f"{gap:.1e}")


if __name__ == "__main__":
    main({f.__name__: f for f in (cox, categories, data_based)})
