"""Save passes over many rows by the deviance's quadratic expansion at the full model's mode.

This surrogate only says where to look: which models to sample, and at which g a model's Bayes
factor matters. The values that results rest on come from the likelihood itself.
"""

import copy
import dataclasses
import math

import numpy as np

from bayesglm._types import Floats, Ints, Masks
from bayesglm.likelihoods.kernels import state
from bayesglm.likelihoods.kernels.quadratic import evaluate_quadratic
from bayesglm.likelihoods.laplace import Laplace

#: A node matters if its log posterior is within this of the peak. The rest hold about 0.1%, which
#: the surrogate has roughly right.
_DEPTH = 7.0
#: If more nodes turn out to be within this of the true peak, all of that model's are computed.
_SAFE_DEPTH = 6.0


def expansion(exact: Laplace, full: Masks, nodes: Floats) -> Laplace | None:
    """Around the mode of the `full` model at its best g, if the solver finds that."""
    values = exact.log_bf(full, nodes)[0]
    if not np.isfinite(values).all():
        return None
    engine, precision = copy.copy(exact.engine), 1 / nodes[[values.argmax()]]
    problem, found = engine.problem, engine.run(full, exact.tolerance, precision, None)
    curvature, beta = np.linalg.inv(found.inverse[0]), found.beta[0]
    slope = curvature @ beta  # at the mode, the score equals the penalty's pull
    information = curvature - precision * problem.penalty
    table = np.block([[information, slope[:, None]], [slope, found.deviance + beta @ slope]])
    engine.problem = problem._replace(
        rows=problem.rows._replace(table=table),
        evaluate=state.EVALUATE.address(evaluate_quadratic),
        max_deviance=math.inf,
    )
    return dataclasses.replace(exact, engine=engine)


def log_bf_near_peaks(
    exact: Laplace, surrogate: Laplace, masks: Masks, g: Floats, log_prior: Floats, stop: Ints
) -> Floats:
    """`exact.log_bf` at the nodes `g` that matter under this prior, and roughly at the others."""
    values = surrogate.log_bf(masks, g, stop)
    first, end = _windows(values + log_prior, _DEPTH)
    for low, high in np.unique(np.column_stack([first, end]), axis=0).tolist():
        rows = np.flatnonzero((first == low) & (end == high))
        errors = exact.log_bf(masks[rows], g[low:high], stop) - values[rows, low:high]
        # An odd reflection carries on with the errors' slope, so the spline through them is smooth.
        values[rows] += np.pad(
            errors, ((0, 0), (low, len(g) - high)), "reflect", reflect_type="odd"
        )
    new_first, new_end = _windows(values + log_prior, _SAFE_DEPTH)
    is_sure = (first <= new_first) & (new_end <= end) & np.isfinite(values).all(axis=1)
    if not (is_sure.all() or stop[0]):
        values[~is_sure] = exact.log_bf(masks[~is_sure], g, stop)
    return values


def _windows(logs: Floats, depth: float) -> tuple[Ints, Ints]:
    """For each row, the slice from one node before those near its peak to one after them."""
    is_near = ~(logs < logs.max(axis=1, keepdims=True) - depth)  # all are, in a row with a NaN
    count = logs.shape[1]
    first, last = is_near.argmax(axis=1), count - 1 - is_near[:, ::-1].argmax(axis=1)
    return (first - 1).clip(0), (last + 2).clip(max=count)
