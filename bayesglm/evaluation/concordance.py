"""How well predictions order pairs of observations, in time n log n."""

import numpy as np

from bayesglm._types import Floats, Ints
from bayesglm.evaluation.intervals import Statistic
from bayesglm.likelihoods.risk_sets import FollowUp


def auc(ranks: Ints, events: Floats, others: Floats) -> tuple[float, Floats, Floats]:
    """The area under the ROC curve, and its derivatives by each row's `events` and `others`.

    The derivatives are DeLong's placement values, centred.
    """
    cases, controls = (np.bincount(ranks, each) / each.sum() for each in (events, others))
    controls_below, cases_above = controls.cumsum() - controls / 2, 1 - cases.cumsum() + cases / 2
    area = float(cases @ controls_below)
    return (
        area,
        (controls_below[ranks] - area) / events.sum(),
        (cases_above[ranks] - area) / others.sum(),
    )


def concordance(
    ranks: Ints,
    follow_up: FollowUp,
    counts: Floats,
    strata: Ints | None = None,
    event_weights: Floats | None = None,
) -> Statistic:
    """The share of pairs, of an event and one who outlives it, in which the event ranks higher.

    A tie in rank counts half. A pair has the `event_weights` of its event, which count as fixed.
    """
    entries, exits, events = follow_up
    weights = events if event_weights is None else events * event_weights
    # Whole numbers in the order of stratum and time. At one time, events come first.
    times, places = np.unique(np.r_[entries, exits], return_inverse=True)
    width = 2 * len(times) + 1
    start = np.zeros(len(exits), dtype=np.int64) if strata is None else strata * np.int64(width)
    entered, left = start + 2 * places.reshape(2, -1) + 1
    left, end = left - events.astype(np.int64), start + width

    outliving = _ranked_between(left, ranks, counts, left, end)
    if entries.max() >= exits.min():
        outliving -= _ranked_between(entered, ranks, counts, left, end)
    lower, outlived = _ranked_between(left, ranks, counts * weights, entered, left)

    agreeing, pairs = weights * outliving
    total = counts @ pairs
    if not total > 0:
        return Statistic(np.nan, np.full(len(counts), np.nan))
    share = float(np.clip(counts @ agreeing / total, 0, 1))
    return Statistic(share, (agreeing + outlived - lower - share * (pairs + outlived)) / total)


def concordance_with(ranks: Ints, response: Floats, counts: Floats) -> Statistic:
    """The share of pairs with different responses in which the higher one ranks higher."""
    as_times = FollowUp(np.full(len(counts), -np.inf), -response, np.ones(len(counts)))
    return concordance(ranks, as_times, counts)


def _ranked_between(keys: Ints, ranks: Ints, weights: Floats, low: Ints, high: Ints) -> Floats:
    """Two sums for each row, of the weights whose keys lie strictly between its `low` and `high`.

    The first is of those that rank below it, with half of those that tie; the second is of all.

    This is a wavelet matrix. For each bit of the ranks, from the highest, the rows with a 0 move
    to the front in their order. The rows that agree with a rank so far thereby stay in one range.
    """
    order = np.argsort(keys, kind="stable")
    keys, held, weights = keys[order], ranks[order], weights[order]
    first = np.searchsorted(keys, low, side="right")
    last = np.maximum(np.searchsorted(keys, high), first)

    def in_range(values: Floats) -> Floats:
        sums = np.concatenate([[0], values.cumsum()])
        return sums[last] - sums[first]

    below, everything = np.zeros(len(ranks)), in_range(weights)
    for bit in reversed(range(int(ranks.max()).bit_length())):
        is_zero, asks_one = (held >> bit) & 1 == 0, (ranks >> bit) & 1 == 1
        below += asks_one * in_range(weights * is_zero)
        zeros = np.concatenate([[0], is_zero.cumsum()])
        first, last = (
            np.where(asks_one, zeros[-1] + end - zeros[end], zeros[end]) for end in (first, last)
        )
        order = np.argsort(~is_zero, kind="stable")
        held, weights = held[order], weights[order]
    return np.array([below + in_range(weights) / 2, everything])
