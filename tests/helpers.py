"""Simulated data, and slow but plain calculations to compare with."""

import itertools
import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from scipy.special import expit

REFERENCE = Path(__file__).parent / "reference"
GUSTO = json.loads((REFERENCE / "gusto_west.json").read_text())


def simulate(n=300, seed=0):
    """Predictors a, b, c (numbers), f (three levels) and s (0 or 1), and several responses."""
    random = np.random.default_rng(seed)
    a, b, c = random.normal(size=(3, n))
    data = pd.DataFrame({"a": a, "b": b + 0.5 * a, "c": c})
    data["f"] = random.choice(["low", "mid", "top"], n)
    data["s"] = random.integers(0, 2, n)
    eta = (0.6 * data.a - 0.3 * data.b + 0.5 * (data.f == "top")).to_numpy()
    data["y"] = (random.random(n) < expit(eta - 0.5)).astype(int)
    data["count"] = random.poisson(np.exp(eta / 2 + 0.5) * random.gamma(4, 1 / 4, n))
    data["real"] = 10 + eta + random.normal(size=n)
    data["positive"] = np.exp(eta / 6) * random.gamma(8, 1 / 8, n)
    return data


def wide(n, n_terms, effects, seed=0, correlation=0.0):
    """A binary response y, on which the first few of x0, x1, ... have these effects."""
    random = np.random.default_rng(seed)
    x = random.normal(size=(n, n_terms)) * np.sqrt(1 - correlation)
    x += random.normal(size=(n, 1)) * np.sqrt(correlation)
    y = random.random(n) < expit(x[:, : len(effects)] @ np.array(effects, float))
    return pd.DataFrame(x).add_prefix("x").assign(y=y.astype(int))


def subsets(terms):
    return [s for size in range(len(terms) + 1) for s in itertools.combinations(terms, size)]


def statsmodels_fit(response, terms, data, family, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        formula = f"{response} ~ {' + '.join(terms) or 1}"
        return smf.glm(formula, data, family=family, **options).fit(tol=1e-12, maxiter=500)


def by_model(results, column):
    """One column of `top_models`, by each model's set of terms."""
    table = results.top_models(None)
    return dict(zip(map(frozenset, table["terms"]), table[column], strict=True))


def assert_close(actual, expected, atol=0.0, rtol=0.0):
    np.testing.assert_allclose(actual, expected, atol=atol, rtol=rtol, equal_nan=False)
