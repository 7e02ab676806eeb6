"""Regressions of the outcomes on functions of the predictions."""

import dataclasses
import functools
from typing import NamedTuple

import numpy as np

from bayesglm._types import Floats
from bayesglm.design.basis import within
from bayesglm.design.design import Design
from bayesglm.likelihoods import fallback_solver
from bayesglm.likelihoods.engine import one_pass
from bayesglm.likelihoods.kernels import cox
from bayesglm.likelihoods.kernels.state import Status
from bayesglm.likelihoods.newton import regress
from bayesglm.likelihoods.risk_sets import RiskSets, read_follow_up
from bayesglm.likelihoods.row_functions import RowFunction
from bayesglm.results.scores import LEAST_SPREAD, Means

#: A row whose leverage is this near to 1 is fitted exactly, so nothing shows its variance.
_FULL_LEVERAGE = 1e-9
#: Central differences with this step in a log hazard ratio are good to about ten digits.
_STEP = 1e-5


class Fit(NamedTuple):
    """Coefficients and their covariance. All are NaN if no finite ones fit best."""

    beta: Floats
    covariance: Floats

    @classmethod
    def undefined(cls, size: int) -> "Fit":
        """With so many coefficients."""
        return cls(np.full(size, np.nan), np.full((size, size), np.nan))


def fit_means(rows: Means, x: Floats, eta: Floats) -> tuple[Fit, Floats]:
    """A GLM with `eta` as its offset, and each observation's influence on its coefficients.

    The covariance is the model's own for single trials, whose variance follows from their mean.
    Otherwise it is the sandwich HC3, which needs no assumption on the variance.
    """
    family, size = rows.family, x.shape[1]
    deviance = RowFunction(family).bound(rows.y, rows.weights)
    beta = regress(deviance, x, eta, np.zeros(size))
    if np.isnan(beta).any():
        return Fit.undefined(size), np.full(x.shape, np.nan)
    fitted = eta + x @ beta
    mean, slope = family.mean(fitted), family.slope(fitted)
    gain = rows.weights / rows.counts * slope / family.statsmodels.variance(mean)
    inverse = np.linalg.pinv((x.T * (rows.counts * gain * slope)) @ x, hermitian=True)
    reach = x @ inverse
    leverage = rows.counts.clip(max=1) * gain * slope * np.sum(reach * x, axis=1)
    free = np.where(1 - leverage > _FULL_LEVERAGE, 1 - leverage, np.nan)
    influence = reach * (gain * (rows.y - mean) / free)[:, None]
    sandwich = (influence.T * rows.counts) @ influence
    return Fit(beta, inverse if rows.are_single_trials else sandwich), influence


def fit_times(sets: RiskSets, x: Floats, offset: Floats) -> Fit:
    """A Cox model. The columns and the offset cover the design's rows."""
    size, rows = x.shape[1], sets.rows
    if not size or not len(rows):
        return Fit.undefined(size)
    centred = within(np.column_stack([x, offset])[rows], sets.weights, sets.groups[rows])
    spread = centred[:, :-1].std(axis=0)
    if np.any(spread <= LEAST_SPREAD):
        return Fit.undefined(size)
    columns = np.column_stack([np.zeros(len(rows)), centred[:, :-1] / spread])
    data = sets.layout(columns, centred[:, -1])
    found = fallback_solver.fit_concave(
        functools.partial(one_pass, cox.evaluate, data, np.arange(size + 1)),
        np.zeros(size + 1),
        np.zeros((size + 1, size + 1)),
        columns.T @ columns,
    )
    if found.status != Status.RETRIED:
        return Fit.undefined(size)
    return Fit(found.beta[1:] / spread, found.inverse[1:, 1:] / np.outer(spread, spread))


def fit_hazard_by(design: Design, efron: bool, horizon: float, x: Floats, eta: Floats) -> Fit:
    """The log cumulative hazard by the horizon as eta + x beta, where column 0 of x is all ones.

    It comes from one Cox model for all strata, which sees no event after the horizon.
    """
    values = design.response.values.copy()
    values[:, -1] *= read_follow_up(design).exits <= horizon
    response = design.response._replace(values=values)
    sets = RiskSets(dataclasses.replace(design, response=response, strata=0 * design.strata), efron)
    slopes = fit_times(sets, x[:, 1:], eta)
    if not len(sets.rows) or np.isnan(slopes.beta).any():
        return Fit.undefined(x.shape[1])
    columns = x[sets.rows, 1:]
    moves = _STEP * np.column_stack([np.zeros(len(columns)), columns, -columns])
    risks = np.exp((eta[sets.rows] + columns @ slopes.beta)[:, None] + moves)
    hazard, variance = (each.sum(axis=0) for each in sets.hazards(risks))
    up, down = np.log(hazard[1:]).reshape(2, -1)
    # The log baseline has an error of its own, and moves with the slopes.
    carried = np.vstack([(up - down) / (2 * _STEP), np.eye(len(up))])
    covariance = carried @ slopes.covariance @ carried.T
    covariance[0, 0] += variance[0] / hazard[0] ** 2
    return Fit(np.r_[np.log(hazard[0]), slopes.beta], covariance)
