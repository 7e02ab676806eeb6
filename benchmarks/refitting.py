"""Projection and recalibration against a known truth. Times are of the CPU, with one thread."""

import collections
import itertools
import time
import warnings
from typing import Any

import numpy as np
import pandas as pd
from common import gusto, main, show
from scipy import stats
from scipy.special import expit, xlogy

import bayesglm as bg

ONE_THREAD: dict[str, Any] = {"n_jobs": 1, "progress": False}
KINDS = ["logistic", "linear", "Cox", "ordinal"]
PRIORS = ["hyper-g/n", "ridge"]
#: Ten effects on a logit or log scale, or in half standard deviations of a linear model's noise.
TRUTHS = {
    "sparse": np.r_[0.8, -0.6, 0.5, np.zeros(7)],
    "tapering": 0.8 * (-0.7) ** np.arange(10),
    "dense": 0.35 * (-1.0) ** (np.arange(10) // 3),
}
SHARES = [0.8, 0.9, 0.95, 0.98, 0.99]


def predictors(n_rows: int, n_terms: int, random: np.random.Generator) -> pd.DataFrame:
    """Standard normal, with correlations of 0.3."""
    own, shared = random.normal(size=(n_rows, n_terms)), random.normal(size=(n_rows, 1))
    return pd.DataFrame(np.sqrt(0.7) * own + np.sqrt(0.3) * shared).add_prefix("x")


def respond(kind: str, x: pd.DataFrame, eta: Any, random: np.random.Generator) -> pd.DataFrame:
    """With a response. About half of the Cox rows are censored."""
    if kind == "Cox":
        event, censoring = random.exponential(size=(2, len(x)))
        event /= np.exp(eta)
        return x.assign(time=np.minimum(event, censoring), y=event < censoring)
    noise = 2 * random.normal(size=len(x)) if kind == "linear" else random.logistic(size=len(x))
    classes = {"logistic": [1], "ordinal": [-1, 1]}.get(kind)
    return x.assign(y=np.digitize(eta + noise, classes) if classes else eta + noise)


def model_of(kind: str, data: pd.DataFrame) -> Any:
    """Of all the predictors."""
    if kind == "Cox":
        return bg.coxph("Surv(time, y) ~ .", data)
    if kind == "ordinal":
        return bg.ordinal("y ~ .", data)
    return bg.glm("y ~ .", data, "gaussian" if kind == "linear" else "binomial")


def simulated(kind: str, n_rows: int, effects: Any, random: np.random.Generator) -> Any:
    """The model of a new sample."""
    x = predictors(n_rows, len(effects), random)
    return model_of(kind, respond(kind, x, x @ effects, random))


def true_mean(kind: str, eta: Any) -> Any:
    """A GLM's mean, an ordinal model's chance of the last category, or the risk by 0.5."""
    if kind == "Cox":
        return -np.expm1(-0.5 * np.exp(eta))
    return eta if kind == "linear" else expit(eta - 1)


def divergence(kind: str, truth: Any, predicted: Any) -> float:
    """The mean Kullback-Leibler divergence, up to a factor."""
    if kind == "linear":
        return float(np.mean((truth - predicted) ** 2))
    sides = [(truth, predicted), (1 - truth, 1 - predicted)]
    return float(sum(np.mean(xlogy(p, p / q)) for p, q in sides))


def share(repeats: int = 10) -> None:
    """How much of the true model's gain each share keeps in new rows, and with how many terms."""
    records = []
    for kind, truth, n_rows, seed in itertools.product(
        ["logistic", "linear"], TRUTHS, [200, 800], range(repeats)
    ):
        random = np.random.default_rng([seed, n_rows, list(TRUTHS).index(truth)])
        x, new = (predictors(count, 10, random) for count in (n_rows, 3000))
        data = respond(kind, x, x @ TRUTHS[truth], random)
        target = true_mean(kind, new @ TRUTHS[truth])
        possible = divergence(kind, target, target.mean())
        for prior in PRIORS:
            results = model_of(kind, data).fit(prior, **ONE_THREAD)
            models = {"average": results, "median model": results.mpm}
            models |= {f"share {each}": results.project(share=each, draws=20) for each in SHARES}
            for name, model in models.items():
                kept = 100 - 100 * divergence(kind, target, model.predict(new)) / possible
                size = len(getattr(model, "terms", x.columns))
                records.append((prior, name, truth, n_rows, kept, size))
    table = pd.DataFrame(records, columns=["prior", "model", "truth", "rows", "kept", "terms"])
    for by in (["prior", "model"], ["prior", "truth", "rows", "model"]):
        print(table.groupby(by, sort=False)[["kept", "terms"]].mean().round(1).to_string())


def covered(table: pd.DataFrame, truth: Any) -> float:
    """The share of the intervals in its last two columns that hold the truth."""
    low, high = table.iloc[:, -2:].to_numpy().T
    return float(np.mean((low <= truth) & (truth <= high)))


def with_error(shares: list[float]) -> str:
    """The mean of each data set's share, and its standard error."""
    return f"{np.mean(shares):.1%} ({100 * stats.sem(shares):.1f})"


def projection(repeats: int = 150) -> None:
    """Coverage of the coefficients that three of five terms would have in an endless sample."""
    effects, terms = np.array([0.8, -0.6, 0.4, 0.6, 0]), ["x0", "x1", "x2"]
    for kind, strength in [*((kind, 1) for kind in KINDS), ("linear", 10)]:
        random = np.random.default_rng([KINDS.index(kind), strength])
        truth = (
            simulated(kind, 200_000, strength * effects, random)
            .fit(search=[terms])
            .mpm.mle.to_numpy()
        )
        models = (simulated(kind, 400, strength * effects, random) for _ in range(repeats))
        found = (model.fit(**ONE_THREAD).project(terms, draws=100) for model in models)
        shares = [covered(short.conf_int(), truth) for short in found]
        show(f"{kind}, effects times {strength}", with_error(shares), "95%")


def limits_of(kind: str, results: Any, patients: pd.DataFrame) -> pd.DataFrame:
    """Intervals for `true_mean`."""
    limits = results.get_prediction(patients, horizon=0.5 if kind == "Cox" else None).conf_int()
    return limits.xs(2, axis=1, level=1) if kind == "ordinal" else limits


def recalibration(repeats: int = 150) -> None:
    """Coverage of true means where the intercept is 0.7 higher, and effects the same or weaker."""
    effects = np.array([0.8, -0.6, 0.4, 0.2, 0])
    for kind in KINDS:
        random, shares = np.random.default_rng(KINDS.index(kind)), collections.defaultdict(list)
        for _ in range(repeats):
            results = simulated(kind, 400, effects, random).fit(**ONE_THREAD)
            patients = predictors(20, 5, random) + 0.5
            eta = patients.to_numpy() @ effects
            shares["before any change"].append(
                covered(limits_of(kind, results, patients), true_mean(kind, eta))
            )
            for n_rows, slope in [(100, 1), (1000, 1), (100, 0.7), (1000, 0.7)]:
                x = predictors(n_rows, 5, random) + 0.5
                rows = respond(kind, x, 0.7 + slope * x @ effects, random)
                limits = limits_of(kind, results.recalibrate(rows, slope=slope != 1), patients)
                truth = true_mean(kind, 0.7 + slope * eta)
                shares[f"{n_rows} new rows, slope {slope}"].append(covered(limits, truth))
        for name, values in shares.items():
            show(f"{kind}, {name}", with_error(values), "95%")


def search(repeats: int = 200) -> None:
    """How often the search's model is the shortest of all 1,024 that keep the share."""
    extra = []
    for seed in range(repeats):
        random = np.random.default_rng(seed)
        x = predictors(100, 10, random) + random.normal(size=(100, 3)) @ random.normal(size=(3, 10))
        data = respond("linear", x, 2 * x @ list(TRUTHS.values())[seed % 3], random)
        results = model_of("linear", data).fit(**ONE_THREAD)
        size, mean = len(results.project(draws=20).terms), results.predict().to_numpy()
        columns, mean = (x - x.mean()).to_numpy(), mean - mean.mean()
        noise = len(x) * results.scale
        allowed = noise * ((1 + mean @ mean / noise) ** 0.01 - 1)
        least = next(
            count
            for count in range(1, 11)
            for some in itertools.combinations(range(10), count)
            if np.linalg.lstsq(columns[:, some], mean)[1][0] <= allowed
        )
        extra.append(size - least)
    show("data sets by the number of terms too many", str(np.bincount(extra).tolist()))


def cost() -> None:
    """On GUSTO West, once the average has been estimated."""
    results, others = gusto().fit(**ONE_THREAD), bg.datasets.load_gusto("all")
    results.predict()
    tasks = {
        "project()": results.project,
        "project(draws=20)": lambda: results.project(draws=20),
        "recalibrate the average on all of GUSTO": lambda: results.recalibrate(others, slope=True),
    }
    for name, task in tasks.items():
        start = time.process_time()
        task()
        show(name, f"{time.process_time() - start:.2f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore", bg.BayesGLMWarning)
    main({part.__name__: part for part in (share, projection, recalibration, search, cost)})
