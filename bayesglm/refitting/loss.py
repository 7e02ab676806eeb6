"""A deviance against any expected response, and its minimum.

A projection fits what another model expects of each row, and a recalibration what was observed.
Every kind's log-likelihood is linear in some coding of the response, so one function serves both.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from bayesglm._types import Floats, Ints
from bayesglm.likelihoods.newton import Evaluation, NewtonSolver, Objective

#: From some basis columns and the linear predictors, to the deviance and its derivatives in the
#: parameters of those columns.
Deviance: TypeAlias = Callable[[Floats, Floats], Evaluation]

#: An eigenvalue of the information below this share of the largest is rounding error. The basis
#: columns all have unit length, so only collinear ones give such a value.
_COLLINEAR = 1e-12
#: A change in the deviance below this share of it is rounding error.
_ROUNDING = 1e-13
_MAX_STEPS = 100


class Loss(ABC):
    """One kind of model on some rows.

    `x` always stands for basis columns of those rows, of which the first is the intercept's. `eta`
    has a value for each row or, for a response with categories, a column for each but one.
    """

    #: The number of intercepts or thresholds, which are the first parameters.
    n_intercepts: int
    #: What the offset adds to `eta`.
    offset: Floats
    #: The response, coded as `expected` is.
    observed: Floats
    #: The observations that each row stands for.
    counts: Floats
    n_events: float | None = None
    #: What the response lacks, if it has no finite intercepts; such as "no events".
    lack: str | None = None

    def parameters(self, columns: Ints) -> Ints:
        """The positions of the parameters of these basis columns, which ascend from 0."""
        return columns

    @abstractmethod
    def linear(self, x: Floats, parameters: Floats) -> Floats:
        """`eta` without the offset."""

    @abstractmethod
    def eta_of(self, predicted: Floats) -> Floats:
        """The `eta` that would give what `Estimates.predict_design` has returned."""

    @abstractmethod
    def expected(self, eta: Floats) -> Floats:
        """What the model expects of the response. It has a NaN if `eta` is not valid."""

    @abstractmethod
    def against(self, response: Floats) -> Deviance:
        """The deviance, up to a constant. It is NaN where `eta` is not valid."""

    @abstractmethod
    def row_scores(self, x: Floats, eta: Floats, other: Floats) -> Floats:
        """Each row's part of the score at `eta`, against what is expected at an `other` one."""

    def pearson(self, eta: Floats) -> float:
        """Pearson's statistic for the observed response, if this kind can have a dispersion."""
        raise NotImplementedError

    def objective(self, deviance: Deviance, x: Floats) -> Objective:
        """The `deviance` as a function of the parameters of `x`."""
        return lambda parameters: deviance(x, self.linear(x, parameters) + self.offset)


class Minimum(NamedTuple):
    """Where a deviance is least."""

    parameters: Floats
    deviance: float
    #: The last of Newton's steps. It is long if the parameters are on their way to infinity.
    step: Floats


def generalised_inverse(information: Floats) -> Floats:
    """It leaves alone any direction that the rows say nothing about."""
    values, vectors = np.linalg.eigh(information)
    values = np.abs(values)  # far from its minimum, a deviance need not be convex
    known = values > _COLLINEAR * values.max(initial=0)
    return (vectors[:, known] / values[known]) @ vectors[:, known].T


def minimise(objective: Objective, start: Floats, tolerance: float) -> Minimum | None:
    """Until the deviance would fall by less than the `tolerance`. None if it never does."""
    solver = NewtonSolver(objective, start, lambda a, score: generalised_inverse(a) @ score)
    noise = _ROUNDING * abs(solver.deviance)
    if not solver.minimise(lambda: solver.decrement <= tolerance + noise, noise, _MAX_STEPS):
        return None
    last = solver.beta + solver.step
    if np.isfinite(deviance := objective(last).deviance):
        return Minimum(last, deviance, solver.step)
    return Minimum(solver.beta, solver.deviance, solver.step)
