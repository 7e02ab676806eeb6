"""What would have been seen by a horizon if no one had been censored."""

import numpy as np

from bayesglm._types import Floats
from bayesglm.evaluation.intervals import Statistic
from bayesglm.likelihoods.risk_sets import FollowUp

#: If less than this share of those at risk is left after an event, it is rounding error.
_NO_SURVIVORS = 1e-9


def kaplan_meier(follow_up: FollowUp, counts: Floats, horizon: float) -> tuple[float, float]:
    """The risk by the horizon, and Greenwood's standard error.

    They are NaN if no one is followed that long, unless all have had the event.
    """
    entries, exits, events = follow_up
    is_event = (events > 0) & (exits <= horizon)
    times, place = np.unique(exits[is_event], return_inverse=True)
    happened = np.bincount(place, counts[is_event], len(times))

    def not_before(moments: Floats) -> Floats:
        passed = np.bincount(np.searchsorted(times, moments, side="right"), counts, len(times) + 1)
        return passed[::-1].cumsum()[::-1][1:]

    at_risk = not_before(exits) - not_before(entries)
    left = at_risk - happened
    if np.any(left < _NO_SURVIVORS * at_risk):
        return 1.0, 0.0
    if not np.any(exits >= horizon):
        return np.nan, np.nan
    survival = float(np.prod(left / at_risk))
    return 1 - survival, survival * float(np.sqrt(np.sum(happened / at_risk / left)))


class CensoringWeights:
    """Inverse probabilities of censoring, by Kaplan and Meier's estimate from all rows.

    At one time, events come before censoring. So one who is censored at the horizon itself is
    known to be free of the event, and the weighted share of events is Kaplan and Meier's risk.
    """

    def __init__(self, follow_up: FollowUp, counts: Floats, horizon: float) -> None:
        _, exits, events = follow_up
        self._counts = counts
        self._is_lost = is_lost = (events == 0) & (exits < horizon)
        times = np.unique(exits[is_lost])
        #: How many times of censoring each row has come through.
        self._passed = passed = np.searchsorted(times, exits)
        self._lost = np.bincount(passed[is_lost], counts[is_lost], len(times))
        self._staying = self._over_those_staying(counts)
        uncensored = np.cumprod(np.r_[1, self._staying / (self._staying + self._lost)])
        #: 1 for an event by the horizon, and otherwise 0.
        self.y: Floats = events * (exits <= horizon)
        #: For one observation in each row; 0 if its outcome is unknown.
        self.weights: Floats = ~is_lost / uncensored[passed]

    def _over_those_staying(self, values: Floats) -> Floats:
        """For each time of censoring, the sum over the rows that come through it."""
        return np.bincount(self._passed, values, len(self._lost) + 1)[::-1].cumsum()[::-1][1:]

    def influence(self, derivatives: Floats) -> Floats:
        """From a statistic's derivatives by the rows' weighted counts, allowing for their error."""
        own = self.weights * derivatives
        # At each time, one more who is lost raises the weights of those who stay, and one more
        # who stays lowers them.
        later = self._over_those_staying(self._counts * own) / (self._staying + self._lost)
        if_lost, if_staying = (
            np.r_[later, 0],
            np.r_[0, np.cumsum(later * self._lost / self._staying)],
        )
        return own + self._is_lost * if_lost[self._passed] - if_staying[self._passed]

    def mean(self, values: Floats) -> Statistic:
        """The mean of values that depend on the outcome by the horizon."""
        weights = self._counts * self.weights
        mean = weights @ values / weights.sum()
        return Statistic(mean, self.influence((values - mean) / weights.sum()))
