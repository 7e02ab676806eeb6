"""MCMC under the data-based Bayes factor, against enumeration under the same factor."""

import functools
import math

import numpy as np
import pytest
from helpers import assert_close, simulate, wide
from scipy import stats

import bayesglm as bg
from bayesglm.likelihoods import laplace
from bayesglm.models.results import posterior_of
from bayesglm.priors import curves
from bayesglm.search import MCMC, auto, joint, mcmc

pytestmark = pytest.mark.filterwarnings("ignore:Separation", "ignore:There are .* columns")
CHAINS = MCMC(12_000, estimator="frequency")


@functools.cache
def enumerated():
    """Many of its models are separated, and the test-based factor favours those."""
    return bg.glm("y ~ .", wide(24, 8, [1.5, 1.5], seed=3), "binomial").fit(bayes_factor="data")


def shares_of_visits(results):
    """Each term's, before any weighing, which could hide a chain with the wrong target."""
    search = posterior_of(results).search
    held = posterior_of(results).analysis.holding(search.fits.masks[search.visited])
    return search.count @ held / search.count.sum()


@pytest.mark.parametrize(
    "prior",
    ["hyper-g/n", "local-eb", 30.0, "intrinsic", bg.priors.Custom(stats.uniform(3, 0.2).logpdf)],
    ids=str,
)
def test_the_visits_follow_the_factor_that_is_reported(prior):
    exact = enumerated().reweight(prior)
    sampled = exact.model.fit(prior, bayes_factor="data", search=CHAINS)
    assert_close(shares_of_visits(sampled), exact.inclusion_probs, atol=0.03)
    assert_close(sampled.inclusion_probs, exact.inclusion_probs, atol=0.03)
    assert_close(sampled.diagnostics.renormalised, exact.inclusion_probs, atol=0.01)


def test_the_test_based_factor_would_lead_elsewhere():
    test = enumerated().model.fit(bayes_factor="test")
    assert (test.inclusion_probs - enumerated().inclusion_probs).max() > 0.1


def test_reweighting_the_chains():
    sampled = enumerated().model.fit(bayes_factor="data", search=CHAINS)
    priors = "hyper-g", "uniform"
    exact = enumerated().reweight(*priors)
    assert_close(sampled.reweight(*priors).inclusion_probs, exact.inclusion_probs, atol=0.03)


@pytest.mark.parametrize(
    "build",
    [
        lambda data: bg.coxph("Surv(positive, y) ~ a * f + b + c", data),
        lambda data: bg.mnlogit("f ~ a + b + c + s", data, keep="s"),
        lambda data: bg.glm("y ~ fp(positive, 1) + a + b + I(a - b)", data, "binomial"),
    ],
    ids=["cox with heredity", "multinomial with keep", "forms and collinear columns"],
)
@pytest.mark.filterwarnings("ignore:Collinear")
def test_other_kinds_and_spaces(build):
    model = build(simulate(50))
    exact = model.fit(bayes_factor="data").inclusion_probs
    sampled = model.fit(bayes_factor="data", search=CHAINS)
    assert_close(shares_of_visits(sampled), exact, atol=0.03)


def test_thinned_chains_keep_few_models_and_the_answer(monkeypatch):
    whole = enumerated().model.fit(bayes_factor="data", search=CHAINS)
    monkeypatch.setattr(joint, "_KEPT_MICROSECONDS", 0)
    monkeypatch.setattr(joint, "_KEPT_SHARE", 0)
    thinned = enumerated().model.fit(bayes_factor="data", search=CHAINS)
    assert thinned.n_models < 0.7 * whole.n_models
    assert "4 chains of 12,000 moves" in " ".join(str(thinned.summary()).split())
    errors = (thinned.inclusion_probs - enumerated().inclusion_probs).abs()
    assert np.all(errors < 3 * thinned.diagnostics.mc_error + 0.005)


@pytest.mark.parametrize("family", ["binomial", "gaussian"])
def test_only_default_chains_under_this_factor_end_at_their_budget(family, monkeypatch):
    model = bg.glm("y ~ .", wide(60, 10, [2]), family)
    monkeypatch.setattr(mcmc, "_CHAIN_BUDGET", 1)

    def moves(**options):
        return posterior_of(model.fit(**options)).search.count.sum() / 4

    with pytest.warns(bg.BayesGLMWarning, match="chains disagree"):
        assert moves(search="mcmc", bayes_factor="data") < 100
    assert moves(search=MCMC(8000), bayes_factor="data") == 8000
    assert moves(search="mcmc", bayes_factor="test") == 12_000


def test_threads_change_no_digit():
    model = enumerated().model
    one, two = (model.fit(bayes_factor="data", search=CHAINS, n_jobs=k) for k in (1, 2))
    assert one.diagnostics.equals(two.diagnostics)


def test_modes_that_the_compiled_solver_misses_are_supplied(monkeypatch):
    model = bg.glm("y ~ .", wide(30, 3, [1]), "binomial")
    expected = model.fit(5.0, bayes_factor="data", search=CHAINS)
    new_fitter = laplace.new_fitter
    monkeypatch.setattr(  # no deviance is below this, so every compiled fit fails
        laplace, "new_fitter", lambda p, *rest: new_fitter(p._replace(max_deviance=-1.0), *rest)
    )
    found = model.fit(5.0, bayes_factor="data", search=CHAINS)
    assert_close(found.top_models().log_bf, expected.top_models().log_bf, atol=1e-3)
    assert_close(found.inclusion_probs, expected.inclusion_probs, atol=0.01)


@pytest.mark.parametrize("prior", ["hyper-g/n", "hyper-g", "zellner-siow", "robust", "intrinsic"])
def test_the_trapezoid_rule_agrees_with_adaptive_integration(prior):
    posterior = posterior_of(enumerated())
    fits, rule = posterior.search.fits, posterior.analysis.rule(prior)
    for df in (1, 7):
        some = fits.take(fits.df == df)
        parts = some.lr, some.df, posterior.analysis.marginals.values(some)
        expected = rule.summaries(curves.interpolated(*parts), some.df, 1e-8).T
        found = curves.trapezoid_summaries(rule, *parts)
        assert_close(found[:, 0], expected[:, 0], atol=1e-5)
        assert_close(np.exp(found[:, 1:]), np.exp(expected[:, 1:]), atol=1e-5)


def test_the_trapezoid_rule_declines_a_prior_with_a_jump():
    posterior = posterior_of(enumerated())
    fits = posterior.search.fits
    rule = bg.priors.Custom(stats.uniform(0, 20).logpdf).rule(24)
    values = posterior.analysis.marginals.values(fits)
    assert np.isnan(curves.trapezoid_summaries(rule, fits.lr, fits.df, values)).all()


def test_separation_counts_in_the_warning_of_long_work(monkeypatch):
    """The two responses cost the same but for separation."""
    announced = []
    monkeypatch.setattr(auto, "_announce", lambda cost, _: announced.append(cost))
    data = wide(60, 10, [])
    for n_events in (30, 4):
        data["y"] = np.arange(60) < n_events
        bg.glm("y ~ .", data, "binomial").fit(bayes_factor="test")
    assert 5 * announced[0] < announced[1] < math.inf
