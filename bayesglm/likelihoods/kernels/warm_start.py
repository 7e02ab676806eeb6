"""Fit one model, starting from another that has been fitted."""

import math
from typing import NamedTuple

import numpy as np

from bayesglm._types import Floats, Ints, Masks
from bayesglm.likelihoods.kernels.algebra import (
    clear,
    combine,
    condition_on_zero,
    copy,
    dot,
    remove_column,
)
from bayesglm.likelihoods.kernels.compiler import expanded, inlined, kernel
from bayesglm.likelihoods.kernels.state import (
    FitOptions,
    Problem,
    SolverState,
    Status,
    Workspace,
    call_minimise,
)

# If the other columns leave less than this share of one's length, a vast variance is no evidence of
# separation, and the fallback solver decides.
_NEARLY_ALIASED = 1e-3


class Start(NamedTuple):
    """What a fit has from its parent."""

    warm: bool  # coefficients to start from
    inherited: bool  # also an inverse, and the knowledge that the maximum is finite
    least_residual: float  # the least share of a column's length that those before it leave


@inlined
def holds_term(mask: Masks, term: int) -> int:
    """1 if the model holds the term, and 0 if not. Every model holds term -1."""
    return 1 if term < 0 else int(np.int64(mask[term >> 6]) >> (term & 63) & 1)


@inlined
def _list_columns(term_of: Ints, mask: Masks, wanted: Ints, marks: Ints) -> int:
    size = 0
    for column in range(len(term_of)):
        marks[column] = holds_term(mask, term_of[column])
        wanted[size] = column
        size += marks[column]
    return size


@kernel
def _drop_aliased(root: Floats, tolerance: float, work: Workspace, count: int) -> tuple[int, float]:
    """Gram-Schmidt on the wanted columns. Returns their rank, and the least residual kept."""
    size, least, length = 0, 1.0, root.shape[1]
    for position in range(count):
        column, residual = work.wanted[position], work.basis[size]
        copy(residual, root[column])
        for earlier in range(size):
            direction = work.basis[earlier]
            combine(residual, residual, -dot(residual, direction, length), direction, length)
        norm = math.sqrt(dot(residual, residual, length))
        if norm > tolerance:
            combine(residual, residual, 1 / norm - 1, residual, length)
            work.wanted[size] = column
            size, least = size + 1, min(least, norm)
        else:
            work.marks[column] = 0
    return size, least


@inlined
def _can_inherit(parent: SolverState, marks: Ints, size: int) -> bool:
    shared = 0
    for position in range(parent.facts.size):
        shared += marks[parent.columns[position]]
    return bool(parent.facts.is_good_start) and shared == size


@inlined
def _shrink(parent: SolverState, fit: SolverState, marks: Ints) -> None:
    """Copy the parent without its unmarked columns, sweeping them out if its inverse allows."""
    size = fit.facts.size = parent.facts.size
    fit.facts.deviance, fit.facts.drift = parent.facts.deviance, parent.facts.drift
    copy(fit.beta, parent.beta)
    for row in range(size):
        fit.columns[row] = parent.columns[row]
        copy(fit.inverse[row], parent.inverse[row])
    for position in range(size - 1, -1, -1):
        if not marks[fit.columns[position]]:
            if parent.facts.is_good_start:
                fit.facts.drift += fit.beta[position] ** 2
                fit.facts.deviance += condition_on_zero(fit, position)
            remove_column(fit, position)


@inlined
def _grow(fit: SolverState, wanted: Ints, marks: Ints, size: int) -> None:
    """Append the wanted columns that the fit lacks, with coefficients of zero."""
    for position in range(fit.facts.size):
        marks[fit.columns[position]] = 0
    for position in range(size):
        if marks[wanted[position]]:
            fit.columns[fit.facts.size] = wanted[position]
            fit.facts.size += 1


@expanded
def prepare_fit(
    problem: Problem, mask: Masks, parent: SolverState, fit: SolverState, work: Workspace
) -> Start:
    """Give `fit` the columns of the model `mask`, and the best start that `parent` offers."""
    size, least_residual = _list_columns(problem.term_of, mask, work.wanted, work.marks), 1.0
    inherited = _can_inherit(parent, work.marks, size)
    if not inherited and problem.rank_tolerance > 0:
        size, least_residual = _drop_aliased(problem.root, problem.rank_tolerance, work, size)
        inherited = _can_inherit(parent, work.marks, size)
    warm = parent.facts.size > 0 and parent.facts.status != Status.FAILED.value
    _shrink(parent, fit, work.marks)
    if not inherited:
        _grow(fit, work.wanted, work.marks, size)
    return Start(warm, inherited, least_residual)


@expanded
def complete_fit(
    problem: Problem, options: FitOptions, start: Start, fit: SolverState, work: Workspace
) -> None:
    """Solve from a prepared start and, if that fails, from the reference model's estimates."""
    warm, inherited = start.warm, start.inherited
    if inherited and problem.quadratic:
        fit.facts.status, fit.facts.is_good_start = Status.CONVERGED.value, 1
        return
    while True:
        if not warm:
            clear(fit.beta)
            for position in range(fit.facts.size):
                fit.beta[position] = problem.start[fit.columns[position]]
            fit.facts.drift = math.inf
        inflation = call_minimise(problem.minimise, (problem, options, fit, work, inherited))
        if fit.facts.status != Status.FAILED.value or not warm:
            break
        warm = False
    if fit.facts.status == Status.SEPARATED.value and start.least_residual < _NEARLY_ALIASED:
        fit.facts.status = Status.FAILED.value
    converged = fit.facts.status == Status.CONVERGED.value
    fit.facts.is_good_start = (
        converged and inflation < problem.max_inflation and options.precision == 0
    )


@expanded
def fit_model(
    problem: Problem,
    options: FitOptions,
    mask: Masks,
    parent: SolverState,
    fit: SolverState,
    work: Workspace,
) -> None:
    """Fit the model `mask` into `fit`, which may be `parent` itself.

    Any parent will do, even an empty one. One that holds all the model's columns does best.
    """
    complete_fit(problem, options, prepare_fit(problem, mask, parent, fit, work), fit, work)
