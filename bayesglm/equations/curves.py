"""Rescalings, polynomials and splines, with each of their columns in elementary functions."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial as Series

from bayesglm._types import Floats
from bayesglm.equations.tree import (
    Input,
    Node,
    Polynomial,
    Step,
    all_of,
    call,
    combination,
    indicator,
    power,
    shifted,
)
from bayesglm.formula.fractional import POWERS
from bayesglm.formula.functions.splines import SPLINES

Range = tuple[float, float] | None

#: Truncated powers cancel each other. They are used while their sizes sum to less than this many
#: times the curve's, so that at most three printed digits are lost.
_MAX_CANCELLATION = 1e3
#: And while they give the curve to within this share of its size, which is well above rounding.
_AGREEMENT = 1e-10


def named(x: Node) -> Node:
    """An argument that will be written many times."""
    return x if isinstance(x, Input | Step) else Step("z", x)


def rescaled(x: Node, origin: float, unit: float) -> Node:
    """scale() and center()."""
    return shifted(x, origin) if unit == 1 else call("divide", shifted(x, origin), unit)


def fractional(x: Node, degree: int, shift: float, scale: float) -> list[Polynomial]:
    """fp()."""
    z = named(rescaled(x, -shift, scale))
    log = call("log", z)
    return [
        {(power(log, repeat + 1),) if p == 0 else (power(z, p), *_powers(log, repeat)): 1.0}
        for repeat in range(degree)
        for p in POWERS
    ]


def _powers(x: Node, exponent: int) -> tuple[Node, ...]:
    return (power(x, exponent),) if exponent else ()


def _readable(value: float, spread: float) -> float:
    """A number with few digits, within a hundredth of `spread` or so from `value`."""
    return round(value, 1 - math.floor(math.log10(spread))) + 0.0


def polynomial(x: Node, centres: list[float], norms: list[float]) -> list[Polynomial]:
    """poly(), in powers of x less a round number near its mean, where they cancel least."""
    x = named(x)
    if not norms:
        return [{(power(x, k + 1),): 1.0} for k in range(len(centres))]
    origin = _readable(centres[0], norms[1])
    series = [Series([0.0]), Series([1 / norms[0]])]
    for centre, norm, next_norm in zip(centres, norms, norms[1:], strict=False):
        series.append((Series([origin - centre, 1]) * series[-1] - norm * series[-2]) / next_norm)
    u = shifted(x, origin)
    return [{_powers(u, k): float(c) for k, c in enumerate(each.coef)} for each in series[2:]]


def _truncated(x: Node, knot: float, degree: int) -> tuple[Node, ...]:
    if degree == 0:
        return (indicator(call("at_least", x, knot)),)
    return (power(call("max", shifted(x, knot), 0), degree),)


def linear_spline(x: Node, knots: list[float]) -> list[Polynomial]:
    """lsp()."""
    x = named(x)
    return [{(x,): 1.0}, *({_truncated(x, knot, 1): 1.0} for knot in knots)]


def harrell(x: Node, knots: list[float]) -> list[Polynomial]:
    """The columns of rcs() on a side of %ia%."""
    x, unit = named(x), (knots[-1] - knots[0]) ** 2
    last, before = _truncated(x, knots[-1], 3), _truncated(x, knots[-2], 3)
    columns: list[Polynomial] = [{(x,): 1.0}]
    for knot in knots[:-2]:
        share = (knots[-1] - knot) / (knots[-1] - knots[-2])
        parts = {_truncated(x, knot, 3): 1, before: -share, last: share - 1}
        columns.append({factors: weight / unit for factors, weight in parts.items()})
    return columns


def natural_spline(x: Node, fitted: Range, knots: list[float]) -> list[Polynomial]:
    """ns() and rcs(): cubic between the knots, and straight beyond them."""
    span = knots[-1] - knots[0]
    edges = [knots[0] - span, *knots, knots[-1] + span]
    degrees = [1, *[3] * (len(knots) - 1), 1]
    spline = _Pieces(lambda at: SPLINES["ns"].apply(at, knots), edges, degrees)
    return spline.columns(named(x), fitted)


def b_spline(x: Node, fitted: Range, knots: list[float], degree: int) -> list[Polynomial]:
    """bs(), whose first and last polynomials go on beyond the boundary."""
    degrees = [degree] * (len(knots) - 1)
    spline = _Pieces(lambda at: SPLINES["bs"].apply(at, knots, degree), knots, degrees)
    return spline.columns(named(x), fitted)


class _Pieces:
    """A spline's columns as one polynomial between each two edges.

    The polynomials are read off the model's own function, so they cannot stray from its basis.
    """

    def __init__(self, function: Callable[[Floats], Any], edges: list[float], degrees: list[int]):
        self.edges, self.knots, self.degree = edges, edges[1:-1], max(degrees)
        self.origins = [_readable(edges[0], edges[1] - edges[0]), *self.knots]
        if degrees[0] < self.degree:  # a straight tail is measured from its knot
            self.origins[0] = self.knots[0]
        #: For each piece, by power of x - origin and by column.
        self.coefficients = [
            self._fit(function, origin, *ends, degree)
            for origin, ends, degree in zip(
                self.origins, itertools.pairwise(edges), degrees, strict=True
            )
        ]
        self.first_degree = degrees[0]

    def _fit(self, function: Any, origin: float, low: float, high: float, degree: int) -> Floats:
        at = low + (high - low) * (np.polynomial.chebyshev.chebpts1(degree + 1) + 1) / 2
        powers = np.arange(degree + 1)
        found = np.linalg.solve(((at - origin) / (high - low))[:, None] ** powers, function(at))
        found /= ((high - low) ** powers.astype(float))[:, None]
        return np.pad(found, [(0, self.degree - degree), (0, 0)])

    @property
    def _jumps(self) -> Floats:
        """By knot and column, the change in the coefficient of the highest power."""
        tops = np.array([each[-1] for each in self.coefficients])
        return np.diff(tops, axis=0)

    def columns(self, x: Node, fitted: Range) -> list[Polynomial]:
        """In truncated powers, which readers know, unless the knots are too uneven for them."""
        terms = self._truncated(x) if self._can_truncate(fitted) else self._clipped(x)
        return [
            combination((values[column], {factors: 1.0}) for factors, values in terms)
            for column in range(self.coefficients[0].shape[1])
        ]

    def _can_truncate(self, fitted: Range) -> bool:
        ends = fitted or (self.edges[0], self.edges[-1])
        middles = [(a + b) / 2 for a, b in itertools.pairwise(self.edges)]
        at, powers = np.array([*ends, *middles]), np.arange(self.degree + 1)
        pieces = np.searchsorted(self.knots, at, side="right")
        exact = np.array(
            [
                (x - self.origins[k]) ** powers @ self.coefficients[k]
                for x, k in zip(at, pieces, strict=True)
            ]
        )
        beyond = at[:, None] - np.array(self.knots)
        terms = np.hstack(
            [(at[:, None] - self.origins[0]) ** powers, (beyond >= 0) * beyond**self.degree]
        )
        weights, size = np.vstack([self.coefficients[0], self._jumps]), np.abs(exact).max()
        return bool(
            (np.abs(terms) @ np.abs(weights)).max() <= _MAX_CANCELLATION * size
            and np.abs(terms @ weights - exact).max() <= _AGREEMENT * size
        )

    def _truncated(self, x: Node) -> list[tuple[tuple[Node, ...], Floats]]:
        first, origin = self.coefficients[0], self.origins[0]
        if self.first_degree == 1:  # a line needs no origin
            terms = [((), first[0] - origin * first[1]), ((x,), first[1])]
        else:
            terms = [(_powers(shifted(x, origin), k), row) for k, row in enumerate(first)]
        pairs = zip(self.knots, self._jumps, strict=True)
        return terms + [(_truncated(x, knot, self.degree), jump) for knot, jump in pairs]

    def _clipped(self, x: Node) -> list[tuple[tuple[Node, ...], Floats]]:
        """The sum of what each piece adds, in powers of how far x has gone through it."""
        terms: list[tuple[tuple[Node, ...], Floats]] = [((), self.coefficients[0][0])]
        for piece, (origin, rows) in enumerate(zip(self.origins, self.coefficients, strict=True)):
            within = call("max", x, origin) if piece else x
            if piece < len(self.knots):
                within = call("min", within, self.knots[piece])
            u = Step("u", shifted(within, origin))
            terms += [(_powers(u, k), rows[k]) for k in range(1, self.degree + 1)]
        return terms


def intervals(x: Node, breaks: list[float], right: bool) -> tuple[list[Node], Floats]:
    """For each interval of cut(), whether x is in it if it is in any; and a point in each."""
    above, below = ("greater", "at_most") if right else ("at_least", "less")
    conditions, points = [], []
    for k, (low, high) in enumerate(itertools.pairwise(breaks)):
        sides = [call(above, x, low)] * (k > 0) + [call(below, x, high)] * (k < len(breaks) - 2)
        conditions.append(all_of(sides))
        closed, inward = (
            (high, np.nextafter(low, high)) if right else (low, np.nextafter(high, low))
        )
        points.append(closed if np.isfinite(closed) else inward)
    return conditions, np.array(points)
