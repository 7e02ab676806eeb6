"""The slow, safe solver, for the reference model and for fits that the compiled one gives up on.

For a GLM it works in an orthonormal basis of the model's own columns. Responses on the edge of
their range are pulled inward by an amount that shrinks to nothing. That acts as a barrier: each
problem on the way has an interior maximum, even if the real one is at infinity or on the edge.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayesglm._types import Floats
from bayesglm.likelihoods.kernels.state import Status
from bayesglm.likelihoods.row_functions import Deviance, RowFunction
from bayesglm.likelihoods.sample import Sample

_PULLS = 10.0 ** -np.arange(2, 13, 2)
_MAX_STEPS = 200


class Solution(NamedTuple):
    """One fit."""

    beta: Floats
    inverse: Floats
    deviance: float  # with the penalty
    status: Status


def solve(
    function: RowFunction, sample: Sample, x: Floats, start: Floats, penalty: Floats
) -> Solution:
    """Minimise the deviance plus beta' penalty beta, from a `start` with a finite deviance."""
    y, weights, family = sample.y, sample.weights, function.family
    singular, rotation = np.linalg.svd(x * np.sqrt(weights[:, None]), full_matrices=False)[1:]
    back = rotation.T / singular
    x, penalty, beta = x @ back, back.T @ penalty @ back, singular * (rotation @ start)
    on_edge = ((y == 0) & (not family.is_gaussian)) | ((y == 1) & family.is_binomial)
    inward = np.where(on_edge, np.average(y, weights=weights) - y, 0.0)
    inverse: Floats = np.eye(len(beta))
    converged, eta, moved = False, x @ beta, 0.0

    def objective(evaluate: Deviance, at: Floats) -> tuple[float, Floats, Floats]:
        deviance, score, curvature = evaluate(x @ at + sample.offset)
        return deviance + at @ penalty @ at, score, curvature

    for pull in _PULLS if on_edge.any() else [0.0]:
        target, converged = y + pull * inward, False
        evaluate = function.bound(target, weights)
        value, score, curvature = objective(evaluate, beta)
        if not np.isfinite(value):
            break
        noise = 1e-14 * (abs(value) + weights @ np.abs(family.least_loss(target)))
        for _ in range(_MAX_STEPS):
            inverse = _positive_inverse((x.T * curvature) @ x + penalty)
            gradient = x.T @ score - penalty @ beta
            step = inverse @ gradient
            decrement = step @ gradient
            for length in 0.5 ** np.arange(60):
                trial = objective(evaluate, beta + length * step)
                if trial[0] <= value - 0.1 * length * decrement + noise:
                    beta, (value, score, curvature) = beta + length * step, trial
                    break
            converged = decrement <= 1e-10 * abs(value) + 100 * noise
            if decrement <= 1e-3 * pull + noise or length < 1e-17:
                break
        moved, eta = np.abs(x @ beta - eta).max(), x @ beta
        del evaluate, score, curvature, trial  # a dozen columns' worth, before the next are made

    status = Status.RETRIED if converged else Status.FAILED
    if converged and on_edge.any() and not penalty.any():
        gap = np.abs(family.mean(eta + sample.offset) - y)[on_edge].min()
        if moved > 0.05:
            status = Status.SEPARATED
        elif gap < 1e-7 and family.kind is None:
            status = Status.BOUNDARY
    deviance = objective(function.bound(y, weights), beta)[0]
    return Solution(back @ beta, back @ inverse @ back.T, deviance, status)


def minimise(
    evaluate: Callable[[Floats], tuple[float, Floats, Floats]],
    start: Floats,
    penalty: Floats,
    gram: Floats,
) -> Solution:
    """The same for any concave likelihood, given its deviance, score and information.

    step' gram step is the squared distance that a step moves the linear predictors. On the way to
    infinity the deviance settles while that distance stays large.
    """
    inverse: Floats = np.eye(len(start))
    beta, status = start, Status.FAILED
    deviance, score, information = evaluate(beta)
    value, noise = deviance, 1e-14 * abs(deviance)
    for _ in range(_MAX_STEPS if np.isfinite(information).all() else 0):
        inverse, gradient = _positive_inverse(information + penalty), score - penalty @ beta
        step, value = inverse @ gradient, float(deviance + beta @ penalty @ beta)
        decrement = step @ gradient
        if decrement < 1e-9 + 10 * noise:
            is_finite = penalty.any() or step @ gram @ step < 0.01
            beta, status = beta + step, Status.RETRIED if is_finite else Status.SEPARATED
            break
        for length in 0.5 ** np.arange(60):
            trial, at = evaluate(beta + length * step), beta + length * step
            is_lower = trial[0] + at @ penalty @ at <= value - 0.1 * length * decrement + noise
            if is_lower and np.isfinite(trial[2]).all():
                beta, (deviance, score, information) = at, trial
                break
        else:
            break
    return Solution(beta, inverse, float(value), status)


def _positive_inverse(matrix: Floats) -> Floats:
    """The inverse, with eigenvalues made positive and kept clear of rounding error."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors / np.maximum(np.abs(values), 1e-15 * np.abs(values).max())) @ vectors.T
