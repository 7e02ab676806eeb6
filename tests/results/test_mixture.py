"""Mixtures of normal components from any source."""

import numpy as np
from helpers import assert_close
from scipy import optimize, stats

import bayesglm as bg
from bayesglm.models.view import estimates_of
from bayesglm.results.mixture import Mixture

WEIGHTS, MEANS = np.array([0.3, 0.7]), np.array([[1.0, 0, 0], [2.0, -1, 0.5]])
COVARIANCES = np.array([np.diag([0.5, 0, 0]), [[1, 0.3, 0], [0.3, 2, -0.4], [0, -0.4, 0.7]]])


def test_plain_normals():
    mixture, x = Mixture.of_normals(WEIGHTS, MEANS, COVARIANCES), np.array([1.0, 2, -1])
    second = np.einsum("k,kij->ij", WEIGHTS, COVARIANCES + MEANS[:, :, None] * MEANS[:, None])
    assert_close(mixture.covariance, second - np.outer(mixture.mean, mixture.mean), atol=1e-12)
    normals = stats.norm(MEANS @ x, np.sqrt(x @ COVARIANCES @ x))
    limit = optimize.brentq(lambda value: WEIGHTS @ normals.cdf(value) - 0.1, -20, 20)
    assert_close(mixture.project(x[None]).quantiles([0.1])[0], [limit], atol=1e-7)
    draws = mixture.draw(40_000, np.random.default_rng(0))[0]
    assert_close(np.cov(draws.T), mixture.covariance, atol=0.04)


def test_sources_are_pooled_whatever_their_priors(data):
    model, shares = bg.glm("y ~ a + b", data, "binomial"), np.array([0.5, 0.3, 0.2])
    parts = [estimates_of(model.fit(prior)).mixture for prior in ("hyper-g", 3)]
    parts.append(Mixture.of_normals(WEIGHTS, MEANS, COVARIANCES))
    pooled = Mixture.pooled(parts, shares)
    mean = shares @ [part.mean for part in parts]
    spreads = [part.covariance + np.outer(part.mean - mean, part.mean - mean) for part in parts]
    assert_close(pooled.mean, mean, atol=1e-12)
    assert_close(pooled.covariance, np.tensordot(shares, spreads, 1), atol=1e-12)
    draws, g = pooled.draw(20_000, np.random.default_rng(0))
    assert_close([np.mean(g == 3), np.mean(g == np.inf)], shares[1:], atol=0.01)
    assert_close(
        pooled.project(np.eye(3)).quantiles([0.9])[0], np.quantile(draws, 0.9, axis=0), atol=0.06
    )
    last = pooled.some(np.flatnonzero(pooled.source == 2), WEIGHTS)
    assert_close(last.covariance, parts[2].covariance, atol=1e-12)
