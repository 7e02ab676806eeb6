"""Fit models one at a time, for compiled searches that decide as they go."""

import math
from typing import NamedTuple

import numpy as np

from bayesglm._types import Masks
from bayesglm.likelihoods.kernels import compiler
from bayesglm.likelihoods.kernels.start import fit_model
from bayesglm.likelihoods.kernels.state import (
    EXAMPLE_PROBLEM,
    Fit,
    Goal,
    Problem,
    Status,
    Work,
    new_fits,
    new_work,
    slot,
)


class Walker(NamedTuple):
    """One thread's means of fitting. Slot 0 of the stack stays empty."""

    function: int
    problem: Problem
    stack: Fit
    work: Work
    tolerance: float
    reference_deviance: float
    reference_size: int
    factor: float  # lr is this times the fall in the deviance, or in its logarithm
    in_logs: bool
    floor: float  # a deviance below this is left to the slow path


def _fit(walker: Walker, mask: Masks, parent: int, index: int) -> float:
    fit, goal = slot(walker.stack, index), Goal(walker.tolerance, False, 0.0)
    fit_model(walker.problem, goal, mask, slot(walker.stack, parent), fit, walker.work)
    total, deviance = walker.reference_deviance, fit.facts.deviance
    if fit.facts.status == Status.FAILED.value or not deviance > walker.floor:
        return math.nan
    if fit.facts.size == walker.reference_size:
        return 0.0
    fall = math.log(total / deviance) if walker.in_logs else total - deviance
    return float(max(walker.factor * fall, 0.0))


def _interface() -> compiler.Interface:
    stack = new_fits(2, 2)
    walker = Walker(
        0, EXAMPLE_PROBLEM, stack, new_work(EXAMPLE_PROBLEM, stack), 0.0, 0.0, 0, 0.0, True, 0.0
    )
    return compiler.Interface(walker, np.zeros(2, dtype=np.uint64), 0, 0)


_INTERFACE = _interface()
_call = _INTERFACE.call_at


@compiler.inlined
def fit_at(walker: Walker, mask: Masks, parent: int, index: int) -> tuple[float, int, int]:
    """Fit a model into slot `index` from slot `parent`, and return its lr, df and status.

    If lr is NaN, ask the likelihood itself for this model.
    """
    lr = _call(walker.function, (walker, mask, parent, index))
    facts = walker.stack.facts[index]
    return lr, facts.size - walker.reference_size, facts.status


def walker_function() -> int:
    """The value of `Walker.function`."""
    return _INTERFACE.address(_fit)
