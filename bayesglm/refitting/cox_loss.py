"""The loss of a Cox model.

At each event, a model gives everyone at risk a probability of being the one who has it. A row's
expected events are the sum of those, and they take the place of its observed event in the log
partial likelihood. The risk sets, and the number of events at each time, stay as they were seen.
"""

import numpy as np
from scipy import special

from bayesglm._types import Floats, Ints
from bayesglm.design.design import Design
from bayesglm.likelihoods.cox import without_intercept
from bayesglm.likelihoods.kernels import cox
from bayesglm.likelihoods.newton import Evaluation
from bayesglm.likelihoods.risk_sets import RiskSets, read_follow_up
from bayesglm.refitting.loss import Deviance, Loss

_LEAST_TOTAL = 1e-200  # of relative hazards, so that dividing by it cannot overflow


class CoxLoss(Loss):
    """The response is the weighted events of each row that is ever at risk."""

    n_intercepts = 0

    def __init__(self, design: Design, ties: str) -> None:
        self.counts = design.freq_weights
        self.n_events = float(design.freq_weights @ read_follow_up(design).events)
        self.lack = None if self.n_events else "no events"
        self.sets = sets = RiskSets(design, ties == "efron")
        self.offset, self.observed = design.offset, sets.weights * sets.events
        # With Efron's ties a time has several steps, in which its events leave by fractions.
        steps = sets.table[cox.EFRON_STEPS].astype(int)
        self._time = np.repeat(np.arange(len(steps)), steps)
        first = (np.cumsum(steps) - steps)[self._time]
        self._gone = (np.arange(len(self._time)) - first) / steps[self._time]
        self._events = (sets.table[cox.EVENTS] / steps)[self._time]
        # Times run backwards within each group of rows that are compared with one another.
        self._is_first = np.r_[sets.table[cox.NEW_RISK_SET], 1] > 0
        self._cuts = np.flatnonzero(self._is_first)[1:-1]
        self._group = sets.groups[sets.rows]
        self._first_rows = np.flatnonzero(np.diff(self._group, prepend=-1))

    def linear(self, x: Floats, parameters: Floats) -> Floats:
        return x[:, 1:] @ parameters[1:]

    def eta_of(self, predicted: Floats) -> Floats:
        return predicted

    def expected(self, eta: Floats) -> Floats:
        risk = np.exp(self._levelled(eta))
        return self._expected(risk, self._totals(risk))

    def against(self, response: Floats) -> Deviance:
        def evaluate(x: Floats, eta: Floats) -> Evaluation:
            own = self._levelled(eta)
            risk = np.exp(own)
            totals = self._totals(risk)
            deviance = 2 * (self._events @ np.log(totals) - response @ own)

            def derivatives() -> tuple[Floats, Floats]:
                columns = without_intercept(x[self.sets.rows])
                expected, means = self._expected(risk, totals), self._means(columns, risk, totals)
                information = (columns.T * expected) @ columns - (means.T * self._events) @ means
                return (response - expected) @ columns, information

            return Evaluation(deviance, derivatives)

        return evaluate

    def row_scores(self, x: Floats, eta: Floats, other: Floats) -> Floats:
        """A row's expected events times its distance from the mean of those at risk with it."""
        rows, risk = self.sets.rows, np.exp(self._levelled(eta))
        columns, scores = without_intercept(x[rows]), np.zeros(x.shape)
        means = self._means(columns, risk, self._totals(risk))
        for sign, own in ((1, np.exp(self._levelled(other))), (-1, risk)):
            totals = self._totals(own)
            typical = np.column_stack([self._expected(own, totals, mean) for mean in means.T])
            scores[rows] += sign * (self._expected(own, totals)[:, None] * columns - typical)
        return scores

    def given_outcomes(self, eta: Floats, places: Ints, draws: Floats) -> Floats:
        """The log of the hazard ratio that is to be expected of rows, given their follow-up.

        The rows at these `places` have any of their `draws` for a linear predictor, and the
        baseline hazard is that of `eta`. This is a step of the EM algorithm.
        """
        cumulative, events = np.zeros((2, len(eta)))
        cumulative[self.sets.rows] = self.expected(eta) / self.sets.weights
        events[self.sets.rows] = self.sets.events
        logs = events[places] * draws - cumulative[places] * np.exp(draws - eta[places])
        return special.logsumexp(special.log_softmax(logs, axis=0) + draws, axis=0)

    def _levelled(self, eta: Floats) -> Floats:
        """That of the rows at risk, less each group's largest, so that no hazard overflows."""
        own = eta[self.sets.rows]
        return own - np.maximum.reduceat(own, self._first_rows)[self._group]

    def _totals(self, risk: Floats) -> Floats:
        """The sum over those at risk at each step; NaN if underflow or rounding has lost it."""
        sets, weighted, count = self.sets, self.sets.weights * risk, len(self._is_first)
        leaving = np.bincount(sets.end, weighted, count) * ~self._is_first
        change = (np.bincount(sets.join, weighted, count) - leaving)[:-1]
        at_risk = np.concatenate([part.cumsum() for part in np.split(change, self._cuts)])
        tied = np.bincount(sets.join, weighted * sets.events)
        totals = at_risk[self._time] - self._gone * tied[self._time]
        return np.where(totals > _LEAST_TOTAL, totals, np.nan)

    def _means(self, columns: Floats, risk: Floats, totals: Floats) -> Floats:
        """The columns' means over those at risk at each step, weighted by their risks."""
        at_risk, tied = (sums[self._time] for sums in self.sets.sums(risk[:, None] * columns))
        return (at_risk - self._gone[:, None] * tied) / totals[:, None]

    def _expected(self, risk: Floats, totals: Floats, worth: Floats | float = 1.0) -> Floats:
        """Each row's expected events, if one at each step is `worth` so much."""
        sets, by_step = self.sets, worth * self._events / totals
        hazard, missed = (np.bincount(self._time, by_step * k) for k in (1, self._gone))
        parts = [part[::-1].cumsum()[::-1] for part in np.split(hazard, self._cuts)]
        cumulative = np.concatenate([*parts, [0]])
        before_entry = (cumulative * ~self._is_first)[sets.end]
        exposure = cumulative[sets.join] - before_entry - sets.events * missed[sets.join]
        return sets.weights * risk * exposure
