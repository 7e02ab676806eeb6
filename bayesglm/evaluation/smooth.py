"""The smooth calibration curve, and its mean distance from the diagonal."""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import optimize

from bayesglm._types import Floats
from bayesglm.evaluation.intervals import TAILS, Z_95, Estimate, mean_of
from bayesglm.evaluation.regressions import Fit
from bayesglm.formula.functions.splines import SPLINES
from bayesglm.formula.functions.summaries import quantiles
from bayesglm.likelihoods.families import Family
from bayesglm.results.scores import equal_groups, ranks_of

_Columns: TypeAlias = Callable[[Floats], Floats]

_KNOTS = np.linspace(0.05, 0.95, 4)  # as quantiles
#: The curve spans these quantiles of the predictions, since few rows support it beyond.
_RANGE, _POINTS = (0.005, 0.995), 200
#: The index's interval is simulated on so many groups of rows, with so many seeded draws. Its
#: limits then have a Monte Carlo error of about 2% of its width.
_GROUPS, _DRAWS = 50, 2000
#: A limit lies within so many times the estimate plus its largest simulated error, unless the
#: rows are too few to set one.
_FARTHEST = 20


class Curve(NamedTuple):
    """Observed against predicted, with a pointwise 95% band. It is empty if there is none."""

    predicted: Floats = np.zeros(0)
    observed: Floats = np.zeros(0)
    lower: Floats = np.zeros(0)
    upper: Floats = np.zeros(0)


class Smooth:
    """A regression of the outcome on a restricted cubic spline of the linear predictor `eta`.

    `fit` takes columns, the first all ones, and fits them beside `eta` as an offset. Predictions
    with no more values than the spline has knots get a level each, and no curve is drawn. Where
    neither has a finite fit, as with few events, it is a straight line.
    """

    def __init__(
        self,
        eta: Floats,
        weights: Floats,
        counts: Floats,
        family: Family,
        fit: Callable[[Floats], Fit],
    ) -> None:
        self._eta, self._weights, self._counts, self._family = eta, weights, counts, family
        ranks = ranks_of(eta / (np.abs(eta).max() or 1))
        levels = np.bincount(ranks, eta) / np.bincount(ranks)
        self._is_continuous = len(levels) > len(_KNOTS)
        for columns in self._candidates(levels):
            self._columns, self._fit = columns, fit(columns(eta))
            if np.isfinite(self._fit.beta).all():
                break

    def _candidates(self, levels: Floats) -> Iterator[_Columns]:
        eta, spline = self._eta, SPLINES["rcs"]
        # Frequencies place the knots. So do binomial trials, but no other weights.
        counts = self._weights if self._family.is_binomial else self._counts
        knots = np.unique(quantiles(eta, counts, _KNOTS))
        if not self._is_continuous:
            edges = (levels[1:] + levels[:-1]) / 2
            yield lambda v: _with_ones(1.0 * (v[:, None] > edges))
        elif len(knots) > 2:
            learned = spline.learn(eta, counts, knots)
            yield lambda v: _with_ones(spline.apply(v, **learned))
        if len(levels) > 2:
            yield lambda v: _with_ones((v - eta.mean()) / eta.std())

    def curve(self) -> Curve:
        """Over the bulk of the predictions."""
        (beta, covariance), family = self._fit, self._family
        if not self._is_continuous or np.isnan(beta).any():
            return Curve()
        ends = np.quantile(self._eta, _RANGE, weights=self._weights, method="inverted_cdf")
        grid = np.linspace(ends[0], ends[1], _POINTS)
        x = self._columns(grid)
        fitted, margin = grid + x @ beta, Z_95 * np.sqrt(np.sum(x @ covariance * x, axis=1))
        limits = family.mean_limits(fitted - margin, fitted + margin)
        return Curve(family.mean(grid), family.mean(fitted), *limits)

    def index(self) -> Estimate:
        """The integrated calibration index: the mean absolute gap of observed and predicted."""
        (beta, covariance), family, weights = self._fit, self._family, self._weights
        x = self._columns(self._eta)
        fitted = self._eta + x @ beta
        gaps = family.mean(fitted) - family.mean(self._eta)
        index = mean_of(np.abs(gaps), weights, self._counts)
        if not (np.isfinite(index.value) and np.isfinite(covariance).all()):
            return Estimate(float(index.value))
        group = equal_groups(self._eta, weights, _GROUPS)[0]
        total = np.bincount(group, weights)
        by_row = np.column_stack([gaps, x * family.slope(fitted)[:, None]])
        parts = np.array([np.bincount(group, weights * each) for each in by_row.T]) / total.sum()
        values, vectors = np.linalg.eigh(covariance)
        root = (vectors * np.sqrt(values.clip(0))) @ vectors.T
        # Which patients were sampled matters too, in proportion to the index.
        sampling = index.error(self._counts) / index.value if index.value else 0
        lower, upper = _limits(float(index.value), parts[0], root @ parts[1:], sampling)
        return Estimate(float(index.value), lower, upper)


def _with_ones(columns: Floats) -> Floats:
    return np.column_stack([np.ones(len(columns)), columns])


@functools.cache
def _normal_draws(size: int) -> Floats:
    half = np.random.default_rng(0).standard_normal((_DRAWS // 2, size))
    return np.vstack([half, -half])


def _limits(index: float, gaps: Floats, errors: Floats, sampling: float) -> tuple[float, float]:
    """The true indices under which the estimate would not be unusual, by inverting a test.

    Noise adds to an absolute gap, so the estimate is too high on average, and an interval around
    it would never hold the 0 of a calibrated model. Instead the groups' `gaps` are scaled to each
    candidate for the true index, and the curve's independent normal `errors` are added.
    """
    draws = _normal_draws(len(errors) + 1)
    noise, stretch = draws[:, 1:] @ errors, 1 + sampling * draws[:, :1]
    direction = gaps if gaps.any() else errors[0]
    shape = stretch * direction / np.abs(direction).sum()
    by_chance = np.abs(noise).sum(axis=1)
    farthest = _FARTHEST * (index + by_chance.max())

    def solve(tail: float, seen: float) -> float:
        def excess(true: float) -> float:
            return float(np.quantile(np.abs(true * shape + noise).sum(axis=1), tail) - seen)

        if excess(0) >= 0:
            return 0.0
        if not excess(farthest) > 0:
            return np.nan
        return float(optimize.brentq(excess, 0, farthest, xtol=1e-8 * farthest))

    # An estimate below what chance alone usually gives is luck, and must not narrow the interval.
    return solve(TAILS[1], index), solve(TAILS[0], max(index, float(np.median(by_chance))))
