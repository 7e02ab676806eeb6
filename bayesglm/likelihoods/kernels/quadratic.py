"""A deviance that is a quadratic in the coefficients, and so needs no pass over the data."""

from bayesglm._types import Floats
from bayesglm.likelihoods.kernels.passes import SCORE_ONLY, begin, finish
from bayesglm.likelihoods.kernels.state import Rows, SolverState


def evaluate_quadratic(
    rows: Rows, fit: SolverState, lines: Floats, gradient: Floats, derivatives: int
) -> float:
    """Like `passes.evaluate`, for the deviance c - 2 b'beta + beta'H beta.

    `rows.table` is the symmetric matrix [[H, b], [b', c]].
    """
    table, size, last = rows.table, fit.facts.size, len(rows.table) - 1
    begin(fit, gradient, derivatives)
    deviance = table[last, last]
    for row in range(size):
        own = table[fit.columns[row]]
        score = own[last]
        for position in range(size):
            score -= own[fit.columns[position]] * fit.beta[position]
            if derivatives != SCORE_ONLY:
                fit.inverse[row, position] = own[fit.columns[position]]
        gradient[row] = score
        deviance -= (own[last] + score) * fit.beta[row]
    finish(fit, gradient, derivatives)
    return float(deviance)
