"""Pruning in place of a slow enumeration must give the enumeration's answers."""

import json
import pickle

import pytest
from helpers import REFERENCE, assert_close, wide

import bayesglm as bg
from bayesglm.search import auto


@pytest.fixture(scope="module")
def model():
    return bg.glm("y ~ .", wide(1500, 12, [0.9, 0.8, 0.7, 0.6, 0.6, 0.6, 0.5, 0.3]), "binomial")


@pytest.fixture(scope="module")
def exact(model):
    return model.fit()


@pytest.fixture
def quick(model, exact, monkeypatch):
    monkeypatch.setattr(auto, "_QUICK_ENUMERATION", 0)
    return model.fit()


def test_it_fits_few_models_for_the_same_numbers(quick, exact):
    assert quick.n_models < 200 < exact.n_models == 4096
    assert 0 < quick.omitted_mass <= 1e-8
    assert_close(quick.inclusion_probs, exact.inclusion_probs, atol=1e-6)
    assert_close(quick.conf_int(), exact.conf_int(), atol=1e-5)


@pytest.mark.parametrize("is_pickled", [False, True])
@pytest.mark.parametrize(
    "priors",
    [
        {"prior": 0.5},
        {"prior": "global-eb"},
        {"model_prior": bg.priors.Bernoulli(1e-9)},
        {"model_prior": bg.priors.BetaBinomial(max_size=3)},
    ],
)
def test_other_priors_get_the_models_that_they_need(quick, exact, priors, is_pickled):
    results = pickle.loads(pickle.dumps(quick)) if is_pickled else quick
    found = results.reweight(**priors)
    assert found.omitted_mass <= 1e-8
    assert_close(found.inclusion_probs, exact.reweight(**priors).inclusion_probs, atol=1e-5)


def test_skipped_models_are_there_when_asked_for(quick, exact):
    assert quick.submodel("x11").post_prob == pytest.approx(
        exact.submodel("x11").post_prob, rel=1e-3, abs=0
    )
    for n in (5, 150, None):
        assert_close(quick.top_models(n).log_bf[:150], exact.top_models(n).log_bf[:150], atol=1e-4)
    assert len(quick.top_models(None)) == 4096
    assert_close(quick.inclusion_bf10, exact.inclusion_bf10, rtol=1e-4)


def test_doubtful_terms_are_enumerated(monkeypatch):
    monkeypatch.setattr(auto, "_QUICK_ENUMERATION", 0)
    results = bg.glm("y ~ .", wide(300, 13, [0.3]), "gaussian").fit()
    assert (results.n_models, results.omitted_mass) == (8192, 0)


def test_all_of_gusto_is_pruned_and_its_west_enumerated(west_results):
    formula = "DAY30 ~ " + " + ".join(west_results.model.terms)
    results = bg.glm(formula, bg.datasets.load_gusto("all"), "binomial").fit()
    assert results.n_models < 1000 < west_results.n_models == 2**17


def test_a_pickle_of_format_2_is_still_a_shortcut():
    """Never regenerate it."""
    folder = REFERENCE / "format-2-ridge"
    results = pickle.loads((folder / "shortcut.pickle").read_bytes())
    expected = json.loads((folder / "expected.json").read_text())["shortcut"]
    assert_close(results.inclusion_probs, expected, atol=1e-6)
    assert results.n_models < len(results.top_models(None)) == 2**11
