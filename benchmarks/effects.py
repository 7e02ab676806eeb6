"""Simulations of contrasts and of the test of proportional hazards, printed as Markdown rows.

Usage: python benchmarks/effects.py [PART ...]
"""

import warnings

import numpy as np
import pandas as pd
from common import OPTIONS, main
from scipy.special import expit

import bayesglm as bg

#: The four contrasts, one to a row: age in either sex, sex, and the marker.
SETTING = {"age": [70, 70, 55, 55], "sex": [0, 1, 1, 0], "marker": [1, 1, 1, 2]}
REFERENCE = {"age": [40, 40, 55, 55], "sex": [0, 1, 0, 0], "marker": [1, 1, 1, 0.5]}
#: The true terms and two useless ones. In the second, the marker's power is to be found too.
TERMS = "age * sex + I(age^2) + log(marker) + noise1 + noise2"
TERMS_WITH_FP = TERMS.replace("log(marker)", "fp(marker, 1)")
MISSING_SHARE = 0.3


def true_predictor(rows: pd.DataFrame) -> pd.Series:
    """The log odds or log hazard, up to a constant."""
    age = rows.age - 50
    return 0.4 * (age / 20) ** 2 + 0.03 * age * rows.sex + 0.3 * rows.sex + np.log(rows.marker) / 2


def censored(times: np.ndarray, mean: float, random: np.random.Generator) -> dict[str, np.ndarray]:
    """The columns `time` and `event`, under exponential censoring with this mean."""
    limits = random.exponential(mean, len(times))
    return {"time": np.minimum(times, limits), "event": (times < limits).astype(int)}


def patients(n_rows: int, random: np.random.Generator) -> pd.DataFrame:
    """A binary outcome `y` and a survival time, which both follow `true_predictor`."""
    data = pd.DataFrame(
        {
            "age": random.normal(55, 12, n_rows),
            "sex": random.integers(0, 2, n_rows),
            "marker": random.lognormal(0, 0.7, n_rows),
            "noise1": random.normal(size=n_rows),
            "noise2": random.normal(size=n_rows),
        }
    )
    eta = true_predictor(data).to_numpy()
    data["y"] = (random.random(n_rows) < expit(eta - 1)).astype(int)
    return data.assign(**censored(random.exponential(np.exp(-eta)), 1, random))


def covered(kind: str, n_rows: int, terms: str, keep: bool, seed: int) -> list[np.ndarray]:
    """Which 95% intervals hold the truth: the average's and, unless all is kept, the MPM's."""
    random = np.random.default_rng(seed)
    data = patients(n_rows, random)
    options = {"keep": terms} if keep else {}
    if kind == "imputed":
        data.loc[random.random(n_rows) < MISSING_SHARE, "age"] = np.nan
        options["missing"] = bg.Impute(m=8, seed=seed)
    if kind == "cox":
        res = bg.coxph(f"Surv(time, event) ~ {terms}", data, **options).fit(**OPTIONS)
    else:
        res = bg.glm(f"y ~ {terms}", data, "binomial", **options).fit(**OPTIONS)
    truth = true_predictor(pd.DataFrame(SETTING)) - true_predictor(pd.DataFrame(REFERENCE))
    models = [res] if keep else [res, res.mpm]
    tables = [model.contrast(SETTING, REFERENCE, ratios=False) for model in models]
    return [(each.lower.to_numpy() <= truth) & (truth <= each.upper.to_numpy()) for each in tables]


def show_coverage(kind: str, n_rows: int, n_sets: int, terms: str, keep: bool = False) -> None:
    """The least and the greatest coverage among the four contrasts."""
    shares = np.mean([covered(kind, n_rows, terms, keep, seed) for seed in range(n_sets)], axis=0)
    names = ["all terms kept"] if keep else ["average", "MPM"]
    for name, each in zip(names, shares, strict=True):
        span = f"{each.min():.0%} to {each.max():.0%}"
        print(f"| {kind} | {n_rows} | {n_sets} | {name} | {span} |", flush=True)


def kept() -> None:
    """Coverage without selection."""
    for kind, n_sets in (("logistic", 500), ("cox", 500), ("imputed", 100)):
        show_coverage(kind, 600, n_sets, TERMS, keep=True)


def selected() -> None:
    """Coverage of the average and of the median probability model."""
    for kind in ("logistic", "cox"):
        show_coverage(kind, 600, 300, TERMS_WITH_FP)
    show_coverage("logistic", 5000, 200, TERMS)


def hazards_p_values(crossing: bool, imputed: bool, seed: int, n_rows: int = 300) -> pd.Series:
    """Those of a normal `x`, of a binary `z`, whose hazards may cross, and of both."""
    random = np.random.default_rng(seed)
    x, z = random.normal(size=n_rows), random.integers(0, 2, n_rows)
    x += z / 2
    weibull_shape = np.where(crossing & (z == 1), 1.5, 1)
    times = random.exponential(np.exp(-(x + z) / 2)) ** (1 / weibull_shape)
    data = pd.DataFrame({"x": x, "z": z, **censored(times, 2, random)})
    options = {}
    if imputed:
        data.loc[random.random(n_rows) < MISSING_SHARE, "x"] = np.nan
        options["missing"] = bg.Impute(m=5, seed=seed)
    model = bg.coxph("Surv(time, event) ~ x + z", data, keep="x + z", **options)
    return model.fit(**OPTIONS).check_proportional_hazards().p


def show_rejections(crossing: bool, imputed: bool, n_sets: int) -> None:
    """How often each p-value is below 0.05."""
    p_values = np.array([hazards_p_values(crossing, imputed, seed) for seed in range(n_sets)])
    labels = ["crossing" if crossing else "proportional", "imputed" if imputed else "complete"]
    shares = [f"{share:.1%}" for share in np.mean(p_values < 0.05, axis=0)]
    print("|", " | ".join([*labels, str(n_sets), *shares]), "|", flush=True)


def hazards() -> None:
    """The size and the power of `check_proportional_hazards`."""
    show_rejections(crossing=False, imputed=False, n_sets=500)
    show_rejections(crossing=False, imputed=True, n_sets=200)
    show_rejections(crossing=True, imputed=False, n_sets=100)
    show_rejections(crossing=True, imputed=True, n_sets=50)


if __name__ == "__main__":
    warnings.simplefilter("ignore", bg.BayesGLMWarning)
    main({f.__name__: f for f in (kept, selected, hazards)})
