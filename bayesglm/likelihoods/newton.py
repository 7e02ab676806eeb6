"""Newton's method for small regressions on columns that are not a design's own."""

import numpy as np

from bayesglm._types import Floats
from bayesglm.likelihoods.row_functions import Deviance

_MAX_STEPS = 60


def regress(evaluate: Deviance, x: Floats, offset: Floats, start: Floats) -> Floats:
    """The coefficients that minimise a deviance; NaN if there is no finite, unique minimum."""
    beta, eta = start, x @ start + offset
    deviance, score, curvature = evaluate(eta)
    for _ in range(_MAX_STEPS if np.isfinite(deviance) else 0):
        information = (x.T * curvature) @ x
        if np.linalg.eigvalsh(information)[0] <= 0:
            information = (x.T * np.abs(curvature)) @ x
        try:
            step = np.linalg.solve(information, x.T @ score)
        except np.linalg.LinAlgError:
            break
        move = x @ step
        # On the way to infinity the deviance settles, but the steps stay long.
        if np.abs(move).max() <= 1e-7 * np.abs(eta).max() + 1e-12:
            return beta + step
        for length in 0.5 ** np.arange(30):
            if (trial := evaluate(eta + length * move))[0] <= deviance + 1e-12 * abs(deviance):
                break
        else:
            break
        beta, eta, (deviance, score, curvature) = beta + length * step, eta + length * move, trial
    return np.full(len(start), np.nan)
