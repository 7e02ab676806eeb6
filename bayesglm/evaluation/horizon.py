"""How well risks by a horizon match censored times. Rows of all strata are compared."""

import numpy as np

from bayesglm._messages import check_number
from bayesglm._types import Floats
from bayesglm.design.design import Design
from bayesglm.evaluation.censoring import CensoringWeights
from bayesglm.evaluation.concordance import auc, concordance
from bayesglm.evaluation.intervals import Estimate, Statistic, mean_of, scaled_brier
from bayesglm.likelihoods.risk_sets import FollowUp, read_follow_up
from bayesglm.results.scores import LEAST_RISK, ranks_of

#: The metrics, each with the scale of its interval.
_SCALES = {
    "harrell_c": "logit",
    "uno_c": "logit",
    "auc": "logit",
    "observed_expected": "log",
    "brier_score": "logit",
    "scaled_brier_score": "log of complement",
}


def log_cumulative_hazard(risks: Floats) -> Floats:
    """The complementary log-log, kept finite."""
    return np.log(-np.log1p(-risks.clip(LEAST_RISK, 1 - LEAST_RISK)))


def check_horizon(design: Design, horizon: float) -> float:
    """Return the horizon, if these rows can show what happens by then."""
    horizon, follow_up = check_number("horizon", horizon), _counted(design)
    if fault := _fault(follow_up, horizon):
        raise ValueError(fault)
    if not len(times := follow_up.exits[follow_up.events > 0]):
        raise ValueError(f"{design.response.name} has no events in these data. An event is 1.")
    if times.min() > horizon:
        raise ValueError(
            f"These data have no event by the horizon, {horizon:g}: the first is at "
            f"{times.min():g}. Raise the horizon, and check that it has the unit of the times."
        )
    return horizon


def _counted(design: Design) -> FollowUp:
    return FollowUp(*(part[design.freq_weights > 0] for part in read_follow_up(design)))


def _fault(follow_up: FollowUp, horizon: float) -> str:
    """Why no metric is defined, or nothing."""
    if np.any(follow_up.entries > 0):
        return (
            "Metrics at a horizon need every row to be followed from time 0, but these data have "
            "delayed entry. Leave out the horizon, or the rows that enter later."
        )
    if (end := follow_up.exits.max(initial=0)) < horizon:
        return (
            f"The horizon, {horizon:g}, is past the follow-up, which ends at {end:g}. Lower the "
            "horizon, and check that it has the unit of the times."
        )
    return ""


class HorizonScorer:
    """Scores the risks of one design's rows. A metric that they do not define is NaN."""

    def __init__(self, design: Design, horizon: float) -> None:
        self._rows = np.flatnonzero(design.freq_weights)
        self._counts, self._follow_up = design.freq_weights[self._rows], _counted(design)
        #: Why no metric is defined, or nothing.
        self.fault = _fault(self._follow_up, horizon)
        if not self.fault:
            self._censoring = CensoringWeights(self._follow_up, self._counts, horizon)

    def __call__(self, risks: Floats) -> dict[str, float]:
        """The metrics by name."""
        return {name: each.value for name, each in self.estimates(risks).items()}

    def estimates(self, risks: Floats) -> dict[str, Estimate]:
        """The metrics with their intervals."""
        risks = risks[self._rows]
        if self.fault or np.isnan(risks).any():
            return {name: Estimate(scale=scale) for name, scale in _SCALES.items()}
        with np.errstate(all="ignore"):
            found = self._statistics(risks)
            return {name: found[name].estimate(self._counts, x) for name, x in _SCALES.items()}

    def _statistics(self, risks: Floats) -> dict[str, Statistic]:
        censoring, counts, follow_up = self._censoring, self._counts, self._follow_up
        y, weights, ranks = censoring.y, censoring.weights, ranks_of(log_cumulative_hazard(risks))
        area, by_event, by_other = auc(ranks, counts * weights * y, counts * weights * (1 - y))
        observed, brier = censoring.mean(y), censoring.mean((y - risks) ** 2)
        return {
            "harrell_c": concordance(ranks, follow_up, counts, event_weights=y),
            "uno_c": concordance(ranks, follow_up, counts, event_weights=y * weights**2),
            "auc": Statistic(area, censoring.influence(np.where(y, by_event, by_other))),
            "observed_expected": observed.over(mean_of(risks, counts, counts)),
            "brier_score": brier,
            "scaled_brier_score": scaled_brier(brier, observed),
        }
