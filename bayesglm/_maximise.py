"""Maximise many functions of one variable at once."""

from collections.abc import Callable

import numpy as np

from bayesglm._types import Floats


def maximise(
    function: Callable[[Floats], Floats],
    low: Floats,
    high: Floats,
    scan: int = 33,
    rounds: int = 10,
) -> tuple[Floats, Floats]:
    """Where each function peaks, and its value there. `function` takes a row of points for each.

    A scan finds the best of several peaks; each round then narrows the interval fourfold.
    """
    rows, left, right = np.arange(len(low)), low, high
    for points in (scan, *[9] * rounds):
        grid = np.linspace(left, right, points, axis=1)
        values = function(grid)
        place, step = values.argmax(axis=1), (right - left) / (points - 1)
        best, value = grid[rows, place], values[rows, place]
        left, right = np.maximum(best - step, low), np.minimum(best + step, high)
    return best, value
