"""Laplace's approximation to a model's marginal likelihood under a normal prior.

The candidates' coefficients have the precision P / scale, where P is the model's part of
`Problem.penalty`, and the reference model's have a flat prior. Under the g-prior, the scale is g.
With D the deviance plus the penalty at the mode, and H the information plus the precision there,
the approximation is -D / (2 dispersion) + (log det(P / scale) - log det H) / 2. An unknown
dispersion, to which the prior's variance is proportional, is integrated out under Jeffreys's prior.
That puts dof log D in the place of D / dispersion.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesglm._types import Floats, Ints, Masks
from bayesglm.likelihoods.kernels import compiler
from bayesglm.likelihoods.kernels.algebra import combine, copy
from bayesglm.likelihoods.kernels.state import (
    EXAMPLE_PROBLEM,
    FitOptions,
    Problem,
    SolverState,
    Status,
    Workspace,
    aligned_zeros,
    new_states,
    new_workspace,
    slot,
)
from bayesglm.likelihoods.kernels.warm_start import fit_model


class LaplaceFitter(NamedTuple):
    """One thread's means of approximating. Slot 0 of the stack stays empty; 1 and 2 are for use."""

    address: int  # of the compiled function that approximates
    problem: Problem
    stack: SolverState
    work: Workspace
    matrix: Floats  # scratch memory for determinants
    tolerance: float
    dispersion: float  # 0 if it is unknown
    dof: float  # the reference model's residual degrees of freedom
    reference_size: int
    reference_value: float  # the approximation for the reference model


def new_fitter(problem: Problem, n_columns: int, *numbers: float) -> LaplaceFitter:
    """For models of up to so many candidate columns. The `numbers` are its four floats."""
    fitter = _without_address(problem, n_columns, *numbers)
    return fitter._replace(address=_INTERFACE.address(_approximate))


def _without_address(problem: Problem, n_columns: int, *numbers: float) -> LaplaceFitter:
    tolerance, dispersion, dof, reference_value = map(float, numbers)
    n_reference = int(np.sum(problem.term_of < 0))
    stack = new_states(3, n_reference + n_columns)
    work, matrix = new_workspace(problem, stack), aligned_zeros(*stack.inverse.shape[1:])
    return LaplaceFitter(
        0, problem, stack, work, matrix, tolerance, dispersion, dof, n_reference, reference_value
    )


@compiler.kernel
def _log_determinant(matrix: Floats, size: int) -> float:
    """By elimination in the lower triangle, which is lost. NaN unless it is positive definite."""
    total = 0.0
    for last in range(size - 1, -1, -1):
        pivot = matrix[last, last]
        if not pivot > 0:
            return math.nan
        total += math.log(pivot)
        for row in range(last):
            combine(matrix[row], matrix[row], -matrix[last, row] / pivot, matrix[last], row + 1)
    return total


@compiler.kernel
def _log_det_precision(problem: Problem, fit: SolverState, scale: float, matrix: Floats) -> float:
    """That of the prior. The reference model's coefficients get rows of the identity."""
    for row in range(fit.facts.size):
        for position in range(row + 1):
            matrix[row, position] = problem.penalty[fit.columns[row], fit.columns[position]] / scale
        if problem.term_of[fit.columns[row]] < 0:
            matrix[row, row] = 1.0
    return _log_determinant(matrix, fit.facts.size)


def _approximate(
    fitter: LaplaceFitter, mask: Masks, scale: float, parent: int, index: int
) -> float:
    fit, options = slot(fitter.stack, index), FitOptions(fitter.tolerance, True, 1 / scale)
    fit_model(fitter.problem, options, mask, slot(fitter.stack, parent), fit, fitter.work)
    if fit.facts.status == Status.FAILED.value:
        return math.nan
    if fit.facts.size == fitter.reference_size:
        return 0.0
    twice = _log_det_precision(fitter.problem, fit, scale, fitter.matrix)
    for row in range(fit.facts.size):
        copy(fitter.matrix[row], fit.inverse[row])
    twice += _log_determinant(fitter.matrix, fit.facts.size)
    deviance = fit.facts.deviance
    twice -= deviance / fitter.dispersion if fitter.dispersion else fitter.dof * math.log(deviance)
    return float(twice / 2 - fitter.reference_value)


_INTERFACE = compiler.Interface(
    _without_address(EXAMPLE_PROBLEM, 2, 0, 1, 1, 0), np.zeros(2, dtype=np.uint64), 1.0, 0, 0
)
_call = _INTERFACE.call_at


@compiler.inlined
def approximate_at(
    fitter: LaplaceFitter, mask: Masks, scale: float, parent: int, index: int
) -> float:
    """The log Bayes factor at one scale. The mode goes into slot `index`, from slot `parent`.

    If it is NaN, ask the likelihood itself for this model.
    """
    return float(_call(fitter.address, (fitter, mask, scale, parent, index)))


def approximate_all(
    fitter: LaplaceFitter, masks: Masks, scales: Floats, out: Floats, stop: Ints
) -> None:
    """Each model at each of the rising `scales`, starting from its mode at the one before."""
    for model in range(len(masks)):
        for node in range(len(scales)):
            if stop[0]:
                return
            out[model, node] = approximate_at(fitter, masks[model], scales[node], min(node, 1), 1)
