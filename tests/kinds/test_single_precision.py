"""Risks of large logistic mixtures, against the same average in double precision."""

import numpy as np
from helpers import assert_close, wide
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

import bayesglm as bg
from bayesglm.kinds import single_precision
from bayesglm.models.view import estimates_of
from bayesglm.results.mixture import Mixture


def mixture_of(weights, means):
    return Mixture.of_normals(weights, means, np.zeros((*means.shape, means.shape[1])))


@given(st.integers(0, 10**6))
def test_every_answer_is_within_its_bound(seed):
    random = np.random.default_rng(seed)
    count, width = random.integers(1, 300), random.integers(2, 25)
    means = random.normal(size=width) + random.normal(size=(count, width)) * random.random()
    means *= random.random(means.shape) < 0.7
    x = random.normal(size=(150, width)) * np.geomspace(0.01, 1e4, 150)[:, None]
    weights = random.dirichlet(np.full(count, 0.3))
    offset = -x @ (weights @ means)  # large terms that cancel are the hard case
    mixture = mixture_of(weights, means)
    risks = single_precision.average_risk(mixture, x, offset)
    errors = np.abs(risks - expit(x @ means.T + offset[:, None]) @ weights)
    answered = ~np.isnan(risks)
    assert answered[:30].all()
    assert np.all(errors[answered] < single_precision._error(mixture, x, offset)[answered])
    assert errors[answered].max() < single_precision.TOLERANCE


def test_rows_that_single_precision_would_spoil_are_left():
    mixture = mixture_of(np.ones(1), np.array([[1.0, -1.0]]))
    x = np.array([[1e8 + 1, 1e8], [1e60, 1e60], [10, 0], [-40, 0], [1, 0], [-20, 0]])
    risks = single_precision.average_risk(mixture, x, np.zeros(len(x)))
    assert np.isnan(risks[:4]).all()
    assert np.isnan(single_precision.average_risk(mixture, x[:1], np.zeros(1))).all()
    assert_close(risks[4:], expit([1, -20]), rtol=1e-5)


def test_a_diffuse_posterior_with_extreme_rows():
    data = wide(80, 12, [1.5, -1])
    results = bg.glm("y ~ .", data, "binomial").fit(bayes_factor="test")
    estimates = estimates_of(results)
    assert single_precision.suits(estimates.mixture)
    prediction = results.get_prediction(data)
    rows = prediction._given
    rows.matrix[40:, 1:] *= np.geomspace(1, 1e9, 40)[:, None]
    x, mixture = estimates.analysis.basis.columns(rows.matrix), estimates.mixture
    assert_close(prediction.predicted_mean, expit(x @ mixture.means.T) @ mixture.weights, atol=1e-6)
    together = results.predict(data)
    alone = [results.predict(data.iloc[[k]]).iloc[0] for k in range(0, 80, 9)]
    assert_close(alone, together[::9], atol=1e-14)
