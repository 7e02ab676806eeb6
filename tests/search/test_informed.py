"""Proposals that favour some terms must leave the posterior as it is, and mix better."""

import numpy as np
import pytest
from helpers import assert_close, wide

import bayesglm as bg
from bayesglm.models.base import specification_of
from bayesglm.results import mixture
from bayesglm.results.likelihoods import FitSettings
from bayesglm.search import informed


def with_twins(n, n_terms, seed=0):
    """x0 matters, and the last column is nearly the same."""
    data = wide(n, n_terms, [1.5, 0.5], seed, correlation=0.2)
    data[f"x{n_terms - 1}"] = data.x0 + 0.05 * data[f"x{n_terms - 1}"]
    return data


@pytest.mark.parametrize(("family", "factor"), [("gaussian", "test"), ("binomial", "data")])
def test_chains_keep_the_enumerated_posterior(family, factor, monkeypatch):
    monkeypatch.setattr(informed, "_LEAST_TERMS", 0)
    model = bg.glm("y ~ . + x1:x2", with_twins(80, 9), family)
    search = bg.search.MCMC(150_000, estimator="frequency")
    sampled, exact = (model.fit(40, search=x, bayes_factor=factor) for x in (search, "exhaustive"))
    assert_close(sampled.inclusion_probs, exact.inclusion_probs, atol=0.015)


def test_a_swap_with_a_neighbour_can_be_reversed():
    analysis = specification_of(bg.glm("y ~ .", with_twins(200, 120), "binomial")).analysis(
        FitSettings()
    )
    job = analysis.job(analysis.bayes_factors("bic"), analysis.weights("uniform"))
    pairs = {(a, b) for a, row in enumerate(informed.neighbours_of(job)) for b in row if b >= 0}
    assert (0, 119) in pairs
    assert pairs == {(b, a) for a, b in pairs if a != b}


def test_twins_among_many_terms_share_their_evidence(monkeypatch):
    model = bg.glm("y ~ .", with_twins(400, 150), "gaussian")
    options = {"search": bg.search.MCMC(20_000), "bayes_factor": "test"}
    error = model.fit(**options).diagnostics.mc_error["x0"]
    monkeypatch.setattr(informed, "_LEAST_TERMS", np.inf)
    with pytest.warns(bg.BayesGLMWarning, match="chains disagree"):
        uniform = model.fit(**options).diagnostics.mc_error["x0"]
    assert error < uniform / 2


@pytest.mark.filterwarnings("ignore:There are more columns")
def test_a_wide_summary_and_its_errors(monkeypatch):
    results = bg.glm("y ~ .", wide(30, 40, [3]), "gaussian").fit()
    assert "collinear" not in str(results.summary())
    covariance = results.cov_params()
    assert_close(results.bse**2, np.diag(covariance), rtol=1e-9)
    monkeypatch.setattr(mixture, "_DENSE_COLUMNS", 0)
    again = results.reweight()
    assert_close(again.bse, results.bse, rtol=1e-9)
    assert_close(again.cov_params(), covariance, atol=1e-12)


def test_separation_by_many_terms_is_not_spelled_out():
    model = bg.glm("y ~ .", wide(16, 12, []), "binomial")
    with pytest.warns(bg.BayesGLMWarning, match="Separation by sets of 12 or more terms: 1 model"):
        model.fit(search=[model.terms])
