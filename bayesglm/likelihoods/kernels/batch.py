"""Fit a list of models, starting each from the nearest one fitted before it."""

import math
from typing import NamedTuple

from bayesglm._types import Floats, Ints, Masks
from bayesglm.likelihoods.kernels.algebra import condition_on_zero, copy, remove_column
from bayesglm.likelihoods.kernels.compiler import inlined, kernel
from bayesglm.likelihoods.kernels.extrapolation import History, extrapolate, remember
from bayesglm.likelihoods.kernels.state import FitOptions, Problem, SolverState, Workspace, slot
from bayesglm.likelihoods.kernels.warm_start import complete_fit, prepare_fit

#: In depth-first order, a model is as far from its parent as its subtree has models. One with so
#: many computes the true information for them all, so that few of them need to compute their own.
_MANY_HEIRS = 128


class Batch(NamedTuple):
    """Models to fit, and room for what is found."""

    masks: Masks
    precision: Floats  # see FitOptions
    deviance: Floats
    size: Ints
    status: Ints
    columns: Ints  # this and the next four have no rows if only deviances are wanted
    beta: Floats
    inverse: Floats
    base: Floats
    base_inverse: Floats
    stop: Ints  # another thread sets stop[0] to end the batch early


@inlined
def _holds(masks: Masks, outer: int, inner: int) -> bool:
    for word in range(masks.shape[1]):  # noqa: SIM110 (numba has no all())
        if masks[inner, word] & ~masks[outer, word]:
            return False
    return True


@kernel
def _write(fit: SolverState, beta: Floats, inverse: Floats) -> None:
    for row in range(fit.facts.size):
        beta[fit.columns[row]] = fit.beta[row]
        for position in range(fit.facts.size):
            inverse[fit.columns[row], fit.columns[position]] = fit.inverse[row, position]


@kernel
def _record(fit: SolverState, term_of: Ints, spare: SolverState, batch: Batch, index: int) -> None:
    """Write out the estimates, and those that remain with the candidates' coefficients at zero.

    Columns are written in ascending order, so the reference model's come first.
    """
    size = spare.facts.size = fit.facts.size
    copy(spare.beta, fit.beta)
    for row in range(size):
        copy(spare.inverse[row], fit.inverse[row])
        rank = 0
        for position in range(size):
            rank += fit.columns[position] < fit.columns[row]
        spare.columns[row], batch.columns[index, rank] = rank, fit.columns[row]
    _write(spare, batch.beta[index], batch.inverse[index])
    for position in range(size - 1, -1, -1):
        if term_of[batch.columns[index, spare.columns[position]]] >= 0:
            condition_on_zero(spare, position)
            remove_column(spare, position)
    _write(spare, batch.base[index], batch.base_inverse[index])


def fit_batch(
    problem: Problem,
    batch: Batch,
    tolerance: float,
    stack: SolverState,
    chain: Ints,
    history: History,
    work: Workspace,
) -> None:
    """Fit every model of the batch, and keep the estimates if the batch has room for them.

    `stack` holds a chain of nested models, largest first, between an empty fit and a spare one;
    `chain` holds their places in the batch. A model starts from the smallest of them that
    contains it, which in depth-first order is its parent, and otherwise from the last one fitted.
    Where `history` holds the parent's neighbours too, they improve that start.
    """
    depth, keep, has_history = 0, len(batch.beta) > 0, len(history.beta) > 0
    for index in range(len(batch.masks)):
        if batch.stop[0]:
            return
        parent = depth
        while parent > 0 and not _holds(batch.masks, chain[parent], index):
            parent -= 1
        parent, depth = parent or depth, min(parent + 1, len(chain) - 1)
        options, fit = FitOptions(tolerance, keep, batch.precision[index]), slot(stack, depth)
        start = prepare_fit(problem, batch.masks[index], slot(stack, parent), fit, work)
        if index - chain[parent] >= _MANY_HEIRS:
            fit.facts.drift = math.inf
        chain[depth] = index
        if has_history and start.inherited:
            extrapolate(history, batch.masks, problem.term_of, stack, chain[: depth + 1])
        complete_fit(problem, options, start, fit, work)
        if has_history:
            remember(history, index, fit)
        batch.deviance[index], batch.size[index] = fit.facts.deviance, fit.facts.size
        batch.status[index] = fit.facts.status
        if keep:
            _record(fit, problem.term_of, slot(stack, len(chain)), batch, index)
