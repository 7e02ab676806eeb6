"""How often the 95% intervals of `evaluate` hold the truth, and how long it takes.

    python benchmarks/evaluation.py coverage pooling speed [--samples 500]

The truth is a metric's value in a large population. For censored times, no one in it is censored,
except for Harrell's C, whose value depends on the censoring.
"""

import argparse
import time
import warnings

import numpy as np
import pandas as pd
from scipy import special

import bayesglm as bg
from bayesglm.evaluation.evaluating import assess
from bayesglm.evaluation.groups import pool
from bayesglm.evaluation.means import calibration_metrics
from bayesglm.likelihoods.families import Family
from bayesglm.models.base import specification_of
from bayesglm.results.scores import Means

POPULATION, SIZES, HORIZON = 200_000, (150, 1000), 4
MODELS = {
    "binary": lambda rows: bg.glm("y ~ x", rows, "binomial"),
    "Cox": lambda rows: bg.coxph("Surv(time, dead) ~ x", rows),
    "continuous": lambda rows: bg.glm("real ~ x", rows, "gaussian"),
    "count": lambda rows: bg.glm("count ~ x", rows, "poisson"),
    "ordinal": lambda rows: bg.ordinal("grade ~ x", rows),
    "multinomial": lambda rows: bg.mnlogit("grade ~ x", rows),
}


def simulate(size, random, slope=0.8, shift=0.3):
    """The models predict from x, but the outcomes follow shift + slope x.

    The continuous response has a changing variance, and the counts are overdispersed.
    """
    x = random.normal(size=size)
    true = shift + slope * x
    ends, lost = random.exponential(10 * np.exp(-true)), random.uniform(0, 8, size)
    columns = {
        "x": x,
        "y": random.binomial(1, special.expit(true - 1.8)),
        "time": np.minimum(ends, lost),
        "dead": ends <= lost,
        "end": ends,
        "real": true + random.normal(size=size) * np.exp(x / 4),
        "count": random.poisson(np.exp(true / 2) * random.gamma(3, 1 / 3, size)),
        "grade": np.searchsorted([-0.5, 1], true + random.logistic(size=size)),
    }
    return pd.DataFrame(columns)


def assessor(name, rows):
    """A function from some of the rows to their metrics."""
    specification, x = specification_of(MODELS[name](rows)), rows.x.to_numpy()
    shares = np.diff(special.expit([-0.5, 1] - x[:, None]), prepend=0, append=1)
    predicted = {
        "binary": special.expit(x - 1.8),
        "count": np.exp(x / 2),
        "Cox": x,
        "continuous": x,
    }
    predicted, risks = predicted.get(name, shares), -np.expm1(-HORIZON / 10 * np.exp(x))

    def metrics(some):
        timed = {"horizon": HORIZON, "risks": risks[some]} if name == "Cox" else {}
        design = specification.design.take(some)
        return assess(specification.kind, design, predicted[some], **timed).metrics

    return metrics


def truth_of(name, rows):
    everyone = np.arange(len(rows))
    found = assessor(name, rows)(everyone)
    if name == "Cox":
        whole = assessor(name, rows.assign(time=rows.end, dead=True))(everyone)
        found = whole | {key: found[key] for key in ("concordance", "harrell_c")}
    return {key: each.value for key, each in found.items()}


def covered(metrics, truth, samples, random):
    """By metric, the percentage at each size. An undefined interval counts as a miss."""
    shares = []
    for size in SIZES:
        found = [metrics(random.integers(POPULATION, size=size)) for _ in range(samples)]
        hits = [{k: x[k].lower <= true <= x[k].upper for k, true in truth.items()} for x in found]
        hits = pd.DataFrame(hits).mean()
        shares.append(100 * hits.groupby(lambda key: key.partition(" (")[0], sort=False).mean())
    return pd.concat(shares, axis=1).apply(lambda x: " / ".join(f"{v:.0f}" for v in x), axis=1)


def coverage(samples):
    random = np.random.default_rng(0)
    rows, calibrated = simulate(POPULATION, random), simulate(POPULATION, random, 1, 0)
    print(f"Coverage in %, with {' / '.join(map(str, SIZES))} rows")
    for name in MODELS:
        found = covered(assessor(name, rows), truth_of(name, rows), samples, random)
        if name in ("binary", "Cox"):
            found["ici, if it is 0"] = covered(
                assessor(name, calibrated), {"ici": 0}, samples, random
            )["ici"]
        print(f"\n{name}", found.to_string(), sep="\n", flush=True)


def pooling(samples):
    """Centres of 300 rows, whose true calibration intercepts are normal around 0."""
    random, size = np.random.default_rng(0), 300
    ones, family = np.ones(size), Family.of("binomial")

    def intercept(shift):
        eta = random.normal(size=size) - 1.8
        y = 1.0 * random.binomial(1, special.expit(eta + shift))
        rows = Means(special.expit(eta), y, ones, ones, family, 0 * ones)
        return calibration_metrics(rows, None)["calibration_intercept"]

    for tau in (0.1, 0.4):
        for count in (5, 15):
            hits = []
            for _ in range(samples):
                new, *true = random.normal(0, tau, count + 1)
                found = pool([intercept(shift) for shift in true])
                hits.append(
                    [
                        found.lower <= 0 <= found.upper,
                        found.prediction_lower <= new <= found.prediction_upper,
                    ]
                )
            mean, prediction = 100 * np.mean(hits, axis=0)
            print(f"tau {tau}, {count} centres: mean {mean:.0f}%, new centre {prediction:.0f}%")


def speed(_):
    random = np.random.default_rng(0)
    small, large = simulate(1000, random), simulate(100_000, random)
    large["centre"] = random.integers(20, size=len(large))
    for name, model in MODELS.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", bg.BayesGLMWarning)
            results = model(small).fit()
        horizon, times = HORIZON if name == "Cox" else None, []
        results.evaluate(small, horizon)  # compiles what it needs
        for groups in (None, "centre"):
            start = time.process_time()
            results.evaluate(large, horizon, groups)
            times.append(time.process_time() - start)
        print(f"{name}, 100,000 rows: {times[0]:.1f} s of CPU, {times[1]:.1f} s with 20 groups")


if __name__ == "__main__":
    parts = {"coverage": coverage, "pooling": pooling, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--samples", type=int, default=500)
    arguments = parser.parse_args()
    for part in arguments.parts:
        parts[part](arguments.samples)
