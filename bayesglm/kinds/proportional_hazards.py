"""Grambsch and Therneau's (1994) score test of proportional hazards.

At the maximum likelihood fit, it tests adding x g(t) for a term's columns x, where g is a transform
of time. Everything is computed for the basis columns, and then carried to each term's own.
"""

from collections.abc import Callable, Sized
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, stats

from bayesglm._messages import check_choice, warn
from bayesglm._parallel import Control
from bayesglm._types import Floats, Ints, Masks
from bayesglm.design.basis import within
from bayesglm.likelihoods.cox import CoxLikelihood
from bayesglm.likelihoods.fitting import EngineLikelihood
from bayesglm.likelihoods.kernels import cox
from bayesglm.likelihoods.kernels.state import Status
from bayesglm.likelihoods.risk_sets import FollowUp, RiskSets, read_follow_up
from bayesglm.results.analysis import Analysis

#: With g(t) standardised, a direction's information is of the order of its variance times the
#: number of events. Below this share of that there is none, as for a level without events.
_NO_INFORMATION = 1e-7
_ROUNDING = 1e-13  # added to unit variances, it keeps their matrix positive definite


class Score(NamedTuple):
    """Of the coefficients of x g(t), with those of x estimated."""

    columns: Ints  # of the basis
    score: Floats
    variance: Floats
    #: The covariance of x, times the number of events.
    yardstick: Floats


def _informative(information: Floats, yardstick: Floats) -> Floats:
    """Directions that span all in which there is information."""
    shares, directions = linalg.eigh(information, yardstick)
    return np.asarray(directions[:, shares > _NO_INFORMATION])


def _kaplan_meier(times: Floats, follow_up: FollowUp, weights: Floats) -> Floats:
    """The share that has had the event just before each time, with all strata together."""
    distinct = np.unique(times)
    deaths = _total_below(distinct, follow_up.exits, weights * follow_up.events, "right")
    entered = _total_below(distinct, follow_up.entries, weights, "left")
    at_risk = entered - _total_below(distinct, follow_up.exits, weights, "left")
    survival = np.cumprod(1 - np.diff(deaths, prepend=0) / at_risk)
    return np.asarray(1 - np.r_[1, survival][np.searchsorted(distinct, times)])


def _rank(times: Floats, follow_up: FollowUp, weights: Floats) -> Floats:
    """Among all exit times, with ties sharing their mean rank."""
    below, up_to = (_total_below(times, follow_up.exits, weights, x) for x in ("left", "right"))
    return (below + up_to + 1) / 2


def _total_below(limits: Floats, values: Floats, weights: Floats, side: str) -> Floats:
    order = np.argsort(values)
    places = np.searchsorted(values[order], limits, "left" if side == "left" else "right")
    return np.asarray(np.r_[0, weights[order].cumsum()][places])


def _log(times: Floats, follow_up: FollowUp, weights: Floats) -> Floats:
    if times.min() <= 0:
        raise ValueError("An event is at time 0, which has no logarithm. Use transform='km'.")
    return np.log(times)


_TRANSFORMS: dict[str, Callable[[Floats, FollowUp, Floats], Floats]] = {
    "km": _kaplan_meier,
    "rank": _rank,
    "identity": lambda times, *_: times,
    "log": _log,
}


class _Sums:
    """Sums over the event times, each counting by some factor, at fixed relative risks.

    Efron's method takes a time's d events in d steps, with a fraction more of them gone in each.
    """

    def __init__(self, sets: RiskSets, x: Floats, risks: Floats) -> None:
        steps = sets.table[cox.EFRON_STEPS].astype(int)
        time = np.repeat(np.arange(len(steps)), steps)
        self._gone = (np.arange(len(time)) - (np.cumsum(steps) - steps)[time]) / steps[time]
        at_risk, tied = sets.sums(risks[:, None] * np.column_stack([np.ones(len(x)), x]))
        left = at_risk[time] - self._gone[:, None] * tied[time]
        self._totals, self._means = left[:, 0], left[:, 1:] / left[:, :1]
        self._events = (sets.table[cox.EVENTS] / steps)[time]
        self._sets, self._x, self._risks, self._time = sets, x, risks, time

    def score(self, factors: Floats) -> Floats:
        """The events' columns, less their means over those at risk."""
        sets = self._sets
        own = (sets.weights * sets.events * factors[sets.join]) @ self._x
        return np.asarray(own - (self._events * factors[self._time]) @ self._means)

    def information(self, factors: Floats) -> Floats:
        """The columns' covariance over those at risk. It is summed by row, and not by time."""
        sets, x, counts = self._sets, self._x, self._events * factors[self._time]
        hazards = np.r_[0, np.bincount(self._time, counts / self._totals).cumsum()]
        spared = np.bincount(self._time, self._gone * counts / self._totals)
        exposure = hazards[sets.end] - hazards[sets.join] - sets.events * spared[sets.join]
        squares = (x.T * (sets.weights * self._risks * exposure)) @ x
        return np.asarray(squares - (self._means.T * counts) @ self._means)


def _score(likelihood: EngineLikelihood, item: tuple[Masks, str], control: Control) -> Score:
    assert isinstance(likelihood, CoxLikelihood)
    (mask, transform), design = item, likelihood.design
    sets = RiskSets(design, likelihood.ties == "efron")
    fit = likelihood.estimate(mask, np.zeros(1))
    columns, beta = fit.columns[0][fit.columns[0] > 0], fit.beta[0][fit.columns[0] > 0]
    values = likelihood.basis.columns(design.matrix[sets.rows])[:, columns]
    values = np.column_stack([design.offset[sets.rows], values])
    values = within(values, sets.weights, sets.groups[sets.rows])
    x, counts = values[:, 1:], sets.table[cox.EVENTS]
    sums = _Sums(sets, x, np.exp(values[:, 0] + x @ beta))
    g = _TRANSFORMS[transform](sets.times, read_follow_up(design), design.freq_weights)
    g = g - np.average(g, weights=counts) if np.ptp(g) else np.zeros(len(g))
    g /= np.sqrt(np.average(g**2, weights=counts)) or 1
    fixed, mixed, varying = (sums.information(g**power) for power in range(3))
    covariance = (x.T * sets.weights) @ x / sets.weights.sum() + _ROUNDING * np.eye(len(beta))
    known = _informative(fixed, yardstick := counts.sum() * covariance)
    slopes = mixed @ known @ np.linalg.solve(known.T @ fixed @ known, known.T)
    control.tick(1)
    # The score of x is zero at the maximum. Taking it out removes what the solver left.
    score = sums.score(g) - slopes @ sums.score(g**0)
    return Score(columns, score, varying - slopes @ mixed, yardstick)


def _spans(analysis: Analysis, columns: Ints) -> dict[str, Floats]:
    """By term, orthonormal combinations of these basis columns that span the term's own.

    A basis column is not its term's alone: it has been made orthogonal to the term's parents.
    """
    basis, terms, matrix = analysis.basis, analysis.recipe.encoder.terms, analysis.design.matrix
    own = [terms[basis.term_of[k]].columns[basis.within_term[k]] for k in columns]
    x = basis.columns(matrix)[:, np.r_[0, columns]]
    combinations = np.linalg.lstsq(x, basis.standardise(matrix)[:, own], rcond=None)[0][1:]
    return {
        terms[term].name: np.linalg.qr(combinations[:, basis.term_of[columns] == term])[0]
        for term in np.unique(basis.term_of[columns])
    }


def _test(scores: list[Score], span: Floats) -> tuple[float, int, float]:
    """The statistic, its degrees of freedom and its p-value."""
    variances = np.array([span.T @ each.variance @ span for each in scores])
    directions = _informative(variances.mean(axis=0), span.T @ scores[0].yardstick @ span)
    if not directions.size:
        return np.nan, 0, np.nan
    covariances = np.linalg.pinv(directions.T @ variances @ directions, hermitian=True)
    values = np.array([each.score @ span @ directions for each in scores])
    return _pooled(np.einsum("mij,mj->mi", covariances, values), covariances.mean(axis=0))


def _pooled(estimates: Floats, covariance: Floats) -> tuple[float, int, float]:
    """Li, Raghunathan and Rubin's (1991) test, D1, of each imputation's one-step estimates."""
    (m, df), mean, precision = estimates.shape, estimates.mean(axis=0), np.linalg.inv(covariance)
    between = np.sum((estimates - mean) @ precision * (estimates - mean)) / max(m - 1, 1)
    increase = (1 + 1 / m) * between / df
    statistic, t = float(mean @ precision @ mean / (1 + increase)), df * (m - 1)
    if increase < np.finfo(float).eps:
        return statistic, df, float(stats.chi2.sf(statistic, df))
    if t > 4:
        residual_df = 4 + (t - 4) * (1 + (1 - 2 / t) / increase) ** 2
    else:
        residual_df = t * (1 + 1 / df) * (1 + 1 / increase) ** 2 / 2
    return statistic, df, float(stats.f.sf(statistic / df, df, residual_df))


def score_tests(analysis: Analysis, mask: Masks | None, transform: str) -> pd.DataFrame:
    """For one model or, without a `mask`, for that with every term."""
    check_choice("transform", transform, _TRANSFORMS)
    likelihoods = analysis.likelihoods
    first = likelihoods.first
    if not isinstance(first, CoxLikelihood):
        raise ValueError("Only a model from bg.coxph assumes proportional hazards over time.")
    if mask is None:
        mask = analysis.space.fullest(lambda masks: -first.fit(masks).lr)
    fit = first.fit(mask)
    count = int(fit.df[0]) + first.n_reference - 1
    if not count:
        raise ValueError("The model has no terms, so there is nothing to check.")
    if count >= first.nobs:
        raise ValueError(
            f"{first.nobs:,.0f} events are too few to check {count:,} coefficients. Check a "
            "smaller model, as with results.mpm.check_proportional_hazards()."
        )
    if fit.status[0] in (Status.SEPARATED, Status.FAILED):
        warn(
            "This model has no finite maximum likelihood estimates, as when a level has no events, "
            "so its tests of proportional hazards are doubtful. Merge rare levels."
        )
    m = len(likelihoods) if isinstance(likelihoods, Sized) else 1
    scores = likelihoods.map(_score, [(k, (mask, transform)) for k in range(m)], m, "checks")
    columns = scores[0].columns
    if not all(np.array_equal(each.columns, columns) for each in scores):
        raise ValueError("Some imputations leave a level without rows. Merge rare levels.")
    spans = [*_spans(analysis, columns).items(), ("GLOBAL", np.eye(len(columns)))]
    rows = [_test(scores, span) for _, span in spans]
    return pd.DataFrame(rows, [name for name, _ in spans], ["chisq", "df", "p"])
