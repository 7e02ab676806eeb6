"""The slow, safe solver, for the reference model and for fits that the compiled one gives up on.

It works in an orthonormal basis of the model's own columns. Responses on the edge of their range
are pulled inward by an amount that shrinks to nothing. That acts as a barrier: each problem on the
way has an interior maximum, even if the real one lies at infinity or on the boundary.
"""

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
    deviance: float
    status: Status


def solve(
    function: RowFunction, sample: Sample, x: Floats, start: Floats, penalty: Floats
) -> Solution:
    """Minimise the deviance plus beta' penalty beta, from a `start` with a finite deviance."""
    y, weights, family = sample.y, sample.weights, function.family
    _, singular, rotation = np.linalg.svd(x * np.sqrt(weights[:, None]), full_matrices=False)
    back = rotation.T / singular
    x, penalty, beta = x @ back, back.T @ penalty @ back, singular * (rotation @ start)
    on_edge = ((y == 0) & (not family.is_gaussian)) | ((y == 1) & family.is_binomial)
    inward = np.where(on_edge, np.average(y, weights=weights) - y, 0.0)
    converged, inverse, eta, moved = False, np.eye(len(beta)), x @ beta, 0.0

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
            values, vectors = np.linalg.eigh((x.T * curvature) @ x + penalty)
            values = np.maximum(np.abs(values), 1e-15 * np.abs(values).max())
            inverse = (vectors / values) @ vectors.T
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

    status = Status.RETRIED if converged else Status.FAILED
    if converged and on_edge.any() and not penalty.any():
        gap = np.abs(family.mean(eta + sample.offset) - y)[on_edge].min()
        if moved > 0.05:
            status = Status.SEPARATED
        elif gap < 1e-7 and family.kind is None:
            status = Status.BOUNDARY
    deviance = objective(function.bound(y, weights), beta)[0]
    return Solution(back @ beta, back @ inverse @ back.T, deviance, status)
