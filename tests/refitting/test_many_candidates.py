"""Projection among more terms than its search tries."""

import pytest
from helpers import assert_close, wide

import bayesglm as bg
from bayesglm.refitting import shortest


def test_only_the_most_probable_terms_and_their_parents_are_tried(monkeypatch):
    data = wide(400, 8, [0.2, 0.2, 1.5, 1])
    results = bg.glm("y ~ . + x0:x1", data, "binomial").fit()
    whole = results.project(share=0.9, draws=20)
    monkeypatch.setattr(shortest, "_MAX_CANDIDATES", 2)
    screened = results.project(share=0.9, draws=20)
    assert screened.terms == whole.terms == ("x2", "x3")
    assert_close(screened.params, whole.params, atol=1e-6)
    with pytest.warns(bg.BayesGLMWarning, match="No one model keeps"):
        assert results.project(share=0.9999, draws=20).terms == ("x2", "x3")


def test_a_method_of_other_results_says_where_it_is(data):
    results = bg.glm("y ~ a + b", data, "binomial").fit()
    with pytest.raises(AttributeError, match=r"\.mpm or of \.project"):
        results.equation()
    with pytest.raises(AttributeError, match="results of fit"):
        results.mpm.project()
    with pytest.raises(AttributeError, match="Only MCMC has diagnostics"):
        _ = results.diagnostics
