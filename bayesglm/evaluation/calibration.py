"""Predictions beside outcomes, row by row: what calibration plots and decision curves need."""

from typing import NamedTuple

import numpy as np
from statsmodels.stats.proportion import proportion_confint

from bayesglm._types import Floats, Ints
from bayesglm.evaluation.censoring import kaplan_meier
from bayesglm.evaluation.intervals import Z_95
from bayesglm.evaluation.smooth import Curve
from bayesglm.likelihoods.risk_sets import FollowUp
from bayesglm.results.scores import equal_groups


class Calibration(NamedTuple):
    """One predicted risk or mean, and what was observed in the same rows."""

    predicted: Floats
    y: Floats  # for censored times, whether the event was seen by the horizon
    weights: Floats
    counts: Floats  # of independent observations
    is_risk: bool
    curve: Curve
    #: For censored times.
    horizon: float | None = None
    entries: Floats = np.zeros(0)
    exits: Floats = np.zeros(0)

    def groups(self, bins: int) -> Curve:
        """Groups of equal size, with Wilson's interval, Greenwood's, or a normal one for means.

        A group that no one is followed in to the horizon has NaN.
        """
        y, weights = self.y, self.weights
        group, expected = equal_groups(self.predicted, weights, bins)
        if self.horizon is not None:
            risk, error = np.transpose([self._kaplan_meier(rows) for rows in rows_by(group)])
            margin = Z_95 * error
            return Curve(expected, risk, (risk - margin).clip(0), (risk + margin).clip(max=1))
        total = np.bincount(group, weights)
        observed = np.bincount(group, weights * y) / total
        if self.is_risk:
            limits = proportion_confint(observed * total, total, method="wilson")
            return Curve(expected, observed, *limits)
        squares = np.bincount(group, weights**2 / self.counts * (y - observed[group]) ** 2)
        margin = Z_95 * np.sqrt(squares) / total
        return Curve(expected, observed, observed - margin, observed + margin)

    def net_benefit(self, thresholds: Floats) -> tuple[Floats, Floats]:
        """That of treating those whose risk is at least each threshold, and of treating all."""
        order = np.argsort(self.predicted, kind="stable")
        firsts = np.searchsorted(self.predicted[order], thresholds)
        shares = self.weights[order] / self.weights.sum()
        treated, events = (
            np.r_[each[::-1].cumsum()[::-1], 0] for each in (shares, shares * self.y[order])
        )
        if self.horizon is not None:
            for first in {0, *firsts.tolist()} - {len(order)}:
                events[first] = treated[first] * self._kaplan_meier(order[first:])[0]
        odds = thresholds / (1 - thresholds)
        return (
            events[firsts] - (treated - events)[firsts] * odds,
            events[0] - (1 - events[0]) * odds,
        )

    def _kaplan_meier(self, rows: Ints) -> tuple[float, float]:
        assert self.horizon is not None
        follow_up = FollowUp(self.entries[rows], self.exits[rows], self.y[rows])
        return kaplan_meier(follow_up, self.weights[rows], self.horizon)


def rows_by(group: Ints) -> list[Ints]:
    """The rows of each group, which are numbered from 0."""
    return np.split(np.argsort(group, kind="stable"), np.bincount(group).cumsum()[:-1])
