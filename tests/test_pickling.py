"""Results survive pickle and joblib, and those of every released format still open."""

import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from helpers import assert_close

import bayesglm as bg
from bayesglm import _pickling


@pytest.mark.parametrize("search", ["exhaustive", "prune", "mcmc", [["f"], ["f", "ns(a, 3)"]]])
def test_round_trip(data, tmp_path, search):
    def soft(x):
        return np.tanh(x)

    model = bg.glm("y ~ ns(a, 3) + soft(b) + f + offset(c / 9)", data, "probit", subset="s == 1")
    prior = bg.priors.Custom(lambda g: -2 * np.log1p(g))
    results = model.fit(prior, bg.priors.BetaBinomial(1, 2), search=search)
    joblib.dump(results, tmp_path / "results")
    for copy in (pickle.loads(pickle.dumps(results)), joblib.load(tmp_path / "results", "r")):
        assert str(copy.summary()) == str(results.summary())
        pd.testing.assert_series_equal(copy.predict(data), results.predict(data))
    mpm = pickle.loads(pickle.dumps(results.mpm))
    assert_close(mpm.predict(data), results.mpm.predict(data))


def test_a_model_from_arrays(data):
    results = bg.BayesGLM(data.real.to_numpy(), data[["a", "b"]].to_numpy()).fit()
    assert_close(pickle.loads(pickle.dumps(results)).predict([[1, 2]]), results.predict([[1, 2]]))


def test_a_newer_format_is_refused(data, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_pickling, "FORMAT", 99)
        saved = pickle.dumps(bg.glm("real ~ a", data))
    with pytest.raises(ValueError, match="newer bayesglm"):
        pickle.loads(saved)
