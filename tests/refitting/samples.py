"""Data with a response of every kind, and a model for each."""

import numpy as np
from helpers import simulate

import bayesglm as bg

TERMS = "a + b + c + f"
#: By name, what makes the model from data.
MODELS = {
    "logistic": lambda data, **k: bg.glm(f"y ~ {TERMS}", data, "binomial", **k),
    "linear": lambda data, **k: bg.glm(f"real ~ {TERMS}", data, **k),
    "cox": lambda data, **k: bg.coxph(f"Surv(time, event) ~ {TERMS} + strata(s)", data, **k),
    "ordinal": lambda data, **k: bg.ordinal(f"grade ~ {TERMS}", data, **k),
    "multinomial": lambda data, **k: bg.mnlogit(f"grade ~ {TERMS}", data, **k),
}


def sample(n=250, seed=0):
    """That of `simulate`, with tied, censored times, three grades, weights and an offset."""
    data, random = simulate(n, seed), np.random.default_rng([seed, 1])
    eta = 0.6 * data.a - 0.3 * data.b + 0.5 * (data.f == "top")
    data["time"] = np.ceil(8 * random.exponential(np.exp(-eta)))
    data["entry"] = np.floor(data.time * random.random(n) * (random.random(n) < 0.4))
    data["event"] = (random.random(n) < 0.75).astype(int)
    data["grade"] = np.digitize(1.5 * eta + random.logistic(size=n), [-0.5, 1])
    data["w"], data["shift"] = random.integers(1, 4, n), random.normal(0, 0.3, n)
    return data


def with_gaps(data):
    """A fifth of b is missing."""
    return data.assign(b=data.b.mask(np.arange(len(data)) % 5 == 0))


def outputs(model, data):
    """All that it says, as text."""
    options = {"horizon": 5} if "Cox" in str(model.summary()) else {}
    table = model.get_prediction(data.head(3), **options).summary_frame()
    return str(model.summary()), table.to_csv(), model.score(data).to_csv()
