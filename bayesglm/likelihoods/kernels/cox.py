"""Cox's partial likelihood and Harrell's concordance, each in one sweep over the rows.

Event times are numbered stratum by stratum, latest first. A row is at risk from the number at
which it joins to the one after which it leaves, and rows are sorted by the first. They lie in one
block, whose response is 1 for an event.

At a time with risk sum S, of which the events hold D, Efron's rule has d steps with denominators
S - D k / d, and shares the events' weight among them. Breslow's has one.
"""

import math

from bayesglm._types import Floats, Ints
from bayesglm.likelihoods.kernels import passes
from bayesglm.likelihoods.kernels.algebra import combine
from bayesglm.likelihoods.kernels.compiler import inlined, kernel
from bayesglm.likelihoods.kernels.rows import CURVATURE, ETA, FIRST_COLUMN, RESPONSE, SCORE, WEIGHT
from bayesglm.likelihoods.kernels.simd import LANES, broadcast, load, store, total
from bayesglm.likelihoods.kernels.state import Fit, Rows
from bayesglm.likelihoods.kernels.vector_math import exp

#: The lines of `Rows.places`, by row. LEAVERS lists the rows in the order in which they leave.
JOIN, LEAVE, LEAVERS = range(3)
#: The lines of `Rows.table`, by time. FRESH is 1 where no row stays on from the time before.
EVENTS, STEPS, FRESH = range(3)
#: More lines of the work area. By time: the hazard, the share of it that its own events escape,
#: and the hazard summed. By coefficient: the risk-weighted sums of those at risk and of the events.
HAZARD, ESCAPED, SUMMED, AT_RISK, DYING, N_LINES = range(3, 9)
_RISK = ETA  # the linear predictors make way for the weights times their exponentials
# A difference below this share of what it was taken from is summed anew.
_CANCELLATION = 1e-4


@inlined
def _add_row(block: Floats, fit: Fit, size: int, row: int, risk: float, out: Floats) -> None:
    for position in range(size):
        out[position] += risk * block[FIRST_COLUMN + fit.columns[position], row]


@kernel
def _recount(rows: Rows, fit: Fit, size: int, lines: Floats, span: tuple[int, int, int]) -> float:
    """Sum the risks anew. `span` is the range of rows to look at, and the time."""
    risk_sum = 0.0
    for position in range(size):
        lines[AT_RISK, position] = 0.0
    for row in range(span[0], span[1]):
        if rows.places[LEAVE, row] >= span[2]:
            risk_sum += lines[_RISK, row]
            _add_row(rows.blocks[0], fit, size, row, lines[_RISK, row], lines[AT_RISK])
    return risk_sum


@inlined
def _steps(
    rows: Rows, fit: Fit, size: int, lines: Floats, time: int, sums: tuple[float, float]
) -> float:
    """One time's log denominators. Writes its hazards; takes its means out of the information."""
    count, (risk_sum, dying) = int(rows.table[STEPS, time]), sums
    weight, share = rows.table[EVENTS, time] / count, dying / risk_sum
    logs = hazard = escaped = both = mixed = own = 0.0
    for step in range(count):
        gone = step / count
        ratio = 1 / (1 - gone * share)
        logs += math.log(ratio) if step else 0.0
        hazard, escaped = hazard + ratio, escaped + gone * ratio
        both, mixed, own = both + ratio**2, mixed + gone * ratio**2, own + (gone * ratio) ** 2
    lines[HAZARD, time], lines[ESCAPED, time] = (
        weight * hazard / risk_sum,
        weight * escaped / risk_sum,
    )
    for row in range(size):
        everyone, events = lines[AT_RISK, row] / risk_sum, lines[DYING, row] / risk_sum
        line, factor = fit.inverse[row], -weight / risk_sum
        combine(line, line, factor * (both * everyone - mixed * events), lines[AT_RISK], row + 1)
        if count > 1:
            combine(line, line, factor * (own * events - mixed * everyone), lines[DYING], row + 1)
    return weight * (count * math.log(risk_sum) - logs)


@kernel
def _sweep(rows: Rows, fit: Fit, size: int, lines: Floats) -> float:
    """The sum of the log denominators. With `size` 0, the information is left alone."""
    block, places = rows.blocks[0], rows.places
    first = joined = left = 0
    loss = risk_sum = peak = 0.0
    for time in range(rows.table.shape[1]):
        if rows.table[FRESH, time]:
            first = left = joined
        while left < joined and places[LEAVE, places[LEAVERS, left]] < time:
            row, left = places[LEAVERS, left], left + 1
            risk_sum -= lines[_RISK, row]
            _add_row(block, fit, size, row, -lines[_RISK, row], lines[AT_RISK])
        if rows.table[FRESH, time] or risk_sum < _CANCELLATION * peak:
            risk_sum = peak = _recount(rows, fit, size, lines, (first, joined, time))
        dying = 0.0
        for position in range(size):
            lines[DYING, position] = 0.0
        while joined < places.shape[1] and places[JOIN, joined] == time:
            risk, event = lines[_RISK, joined], block[RESPONSE, joined]
            risk_sum, dying = risk_sum + risk, dying + risk * event
            _add_row(block, fit, size, joined, risk, lines[AT_RISK])
            _add_row(block, fit, size, joined, risk * event, lines[DYING])
            joined += 1
        peak = max(peak, risk_sum)
        loss += _steps(rows, fit, size, lines, time, (risk_sum, dying))
    return loss


@kernel
def _residuals(rows: Rows, lines: Floats) -> None:
    """Write each row's expected events as its curvature, and observed less those as its score."""
    block, table, n_times, summed = rows.blocks[0], rows.table, rows.table.shape[1], 0.0
    for time in range(n_times - 1, -1, -1):
        summed = lines[SUMMED, time] = summed + lines[HAZARD, time]
        summed = 0.0 if table[FRESH, time] else summed
    for row in range(rows.places.shape[1]):
        join, end = rows.places[JOIN, row], rows.places[LEAVE, row] + 1
        hazard = lines[SUMMED, join]
        if end < n_times and not table[FRESH, end]:
            hazard -= lines[SUMMED, end]
            if hazard < _CANCELLATION * lines[SUMMED, join]:
                hazard = 0.0
                for time in range(join, end):
                    hazard += lines[HAZARD, time]
        event = block[RESPONSE, row]
        lines[CURVATURE, row] = lines[_RISK, row] * (hazard - event * lines[ESCAPED, join])
        lines[SCORE, row] = block[WEIGHT, row] * event - lines[CURVATURE, row]


def evaluate(rows: Rows, fit: Fit, lines: Floats, gradient: Floats, extent: int) -> float:
    """As `passes.evaluate`.

    There is no intercept, but results expect one. Column 0 is therefore all zeros, and its
    coefficient is held at zero by a square in the deviance.
    """
    block, size, gain = rows.blocks[0], fit.facts.size, broadcast(0.0)
    passes.begin(fit, gradient, extent)
    passes.linear_predictor(block, fit.columns, size, fit.beta, lines[ETA])
    for i in range(0, block.shape[1], LANES):
        eta, weight = load(lines[ETA], i), load(block[WEIGHT], i)
        gain += weight * load(block[RESPONSE], i) * eta
        store(lines[_RISK], i, weight * exp(eta))
    deviance = 2 * (_sweep(rows, fit, size * (extent != passes.SCORE_ONLY), lines) - total(gain))
    _residuals(rows, lines)
    passes.add_products(block, fit.columns, size, lines[SCORE], gradient)
    if extent != passes.SCORE_ONLY:
        passes.add_information(block, fit.columns, size, lines[CURVATURE], fit.inverse)
    for position in range(size):
        if fit.columns[position] == 0:
            deviance += fit.beta[position] ** 2
            gradient[position] -= fit.beta[position]
            fit.inverse[position, position] += extent != passes.SCORE_ONLY
    passes.finish(fit, gradient, extent)
    return deviance


@inlined
def _enter(tree: Floats, rank: int, weight: float) -> None:
    while rank < len(tree):
        tree[rank] += weight
        rank += rank & -rank


@inlined
def _up_to(tree: Floats, rank: int) -> float:
    weight = 0.0
    while rank > 0:
        weight, rank = weight + tree[rank], rank & (rank - 1)
    return weight


def concordance(rows: Rows, ranks: Ints, tree: Floats) -> float:
    """The share of pairs, of an event and a row that outlives it, whose `ranks` agree; ties half.

    `tree` is room for a Fenwick tree of the weight at risk by rank, which starts at 1.
    """
    block, places = rows.blocks[0], rows.places
    joined = left = 0
    agreeing = pairs = 0.0
    for time in range(rows.table.shape[1]):
        while left < joined and places[LEAVE, places[LEAVERS, left]] < time:
            row, left = places[LEAVERS, left], left + 1
            _enter(tree, ranks[row], -block[WEIGHT, row])
        first = joined
        while joined < places.shape[1] and places[JOIN, joined] == time:
            _enter(tree, ranks[joined], block[WEIGHT, joined] * (1 - block[RESPONSE, joined]))
            joined += 1
        for row in range(first, joined):
            weight = block[WEIGHT, row] * block[RESPONSE, row]
            agreeing += weight * (_up_to(tree, ranks[row]) + _up_to(tree, ranks[row] - 1)) / 2
            pairs += weight * _up_to(tree, len(tree) - 1)
        for row in range(first, joined):
            _enter(tree, ranks[row], block[WEIGHT, row] * block[RESPONSE, row])
    return agreeing / pairs
