"""Standard deviations and quantiles of many sets of draws."""

from collections.abc import Sequence

import numpy as np

from bayesglm._types import Floats
from bayesglm.likelihoods.kernels import compiler
from bayesglm.results.row_blocks import is_worth_compiling, plain

#: For a rank in the outer one of so many parts, the pivot is the most extreme of so many draws.
_SAMPLE = 8


def summarise_draws(draws: Floats, probabilities: Sequence[float]) -> Floats:
    """For each row of `draws`, which it may reorder: `np.std`, and then each `np.quantile`."""
    deviations = draws - draws.mean(axis=1, keepdims=True)
    spread = np.sqrt(np.vecdot(deviations, deviations) / draws.shape[1])
    if not is_worth_compiling(draws.shape[1], len(draws)):
        return np.vstack([spread, np.quantile(draws, probabilities, axis=1)])
    limits = np.empty((len(probabilities), len(draws)))
    compiler.call(_quantiles, plain(draws), np.array(probabilities, dtype=float), limits)
    return np.vstack([spread, np.where(np.isnan(spread), np.nan, limits)])


def _quantiles(draws: Floats, probabilities: Floats, out: Floats) -> None:
    count = draws.shape[1]
    for row in range(len(draws)):
        for k in range(len(probabilities)):
            place, values = probabilities[k] * (count - 1), draws[row]
            rank = min(int(place), count - 2)
            # The neighbour of a rank is sought on its shorter side.
            if 2 * rank < count:
                high, low = _select(values, rank + 1), values[0]
                for value in values[: rank + 1]:
                    low = max(low, value)
            else:
                low, high = _select(values, rank), values[-1]
                for value in values[rank + 1 :]:
                    high = min(high, value)
            out[k, row] = low + (high - low) * (place - rank)


@compiler.kernel
def _select(values: Floats, rank: int) -> float:
    """Quickselect: put the value of this rank in its place, with none larger before it."""
    start, end = 0, len(values)
    while end - start > 1:
        part = values[start:end]
        pivot = _pivot(part, rank - start)
        split = start + _move_forward(part, pivot, False)
        if split == start:  # the pivot is the least, and may have many equals
            split += _move_forward(part, pivot, True)
            if rank < split:
                break
        start, end = (start, split) if rank < split else (split, end)
    return float(values[rank])


@compiler.inlined
def _pivot(values: Floats, rank: int) -> float:
    """A value likely to leave the rank in a short part."""
    pivot, step = values[len(values) // 2], len(values) // _SAMPLE
    if rank < step or rank >= len(values) - step:
        for k in range(_SAMPLE):
            pivot = min(pivot, values[k * step]) if rank < step else max(pivot, values[k * step])
    return float(pivot)


@compiler.inlined
def _move_forward(values: Floats, pivot: float, with_equals: bool) -> int:
    """Move the values below the pivot to the front, and count them, without a branch."""
    count = np.uint64(0)
    for k in range(len(values)):
        value = values[k]
        values[k] = values[count]
        values[count] = value
        count += np.uint64(not value > pivot if with_equals else value < pivot)
    return int(np.int64(count))
