"""Confidence intervals from each observation's influence: the infinitesimal jackknife.

A row stands for `counts` independent observations. A statistic's influence is its derivative by
each count, and its variance is the sum over the observations of their squared influences.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesglm._types import Floats

TAILS = (0.025, 0.975)
Z_95 = float(special.ndtri(TAILS[1]))
#: A standard error below this share of the value is rounding error, and gives no interval.
_LEAST_ERROR = 1e-10


class Scale(NamedTuple):
    """A rising function under which a metric has no bounds, and is nearer to normal."""

    forward: Callable[[Floats], Floats]
    back: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]


SCALES = {
    "identity": Scale(np.positive, np.positive, np.ones_like),
    "log": Scale(np.log, np.exp, np.reciprocal),
    "logit": Scale(special.logit, special.expit, lambda x: 1 / (x * (1 - x))),
    # For one minus a ratio of losses, such as R squared.
    "log of complement": Scale(
        lambda x: -np.log1p(-x), lambda x: -np.expm1(-x), lambda x: 1 / (1 - x)
    ),
}


class Estimate(NamedTuple):
    """A metric with its 95% interval. What the rows do not define is NaN."""

    value: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    error: float = np.nan  # the standard error on the `scale`
    scale: str = ""  # in SCALES; empty if groups' values cannot be pooled

    @classmethod
    def normal(cls, value: float, error: float, scale: str = "identity") -> "Estimate":
        """From the standard error of the value itself, with an interval formed on the `scale`."""
        if not np.isfinite(value):
            return cls(scale=scale)
        (forward, back, slope), point = SCALES[scale], np.array(value, dtype=float)
        with np.errstate(all="ignore"):
            centre, spread = forward(point), float(error * slope(point))
            if not np.isfinite(centre + spread) or error <= _LEAST_ERROR * abs(value):
                return cls(float(value), scale=scale)
            lower, upper = back(centre + Z_95 * spread * np.array([-1, 1])).tolist()
        return cls(float(value), lower, upper, spread, scale)


class Statistic(NamedTuple):
    """A value, and the influence on it of one observation in each row."""

    value: float
    influence: Floats

    def error(self, counts: Floats) -> float:
        """Its standard error."""
        return float(np.sqrt(counts @ self.influence**2))

    def estimate(self, counts: Floats, scale: str = "identity") -> Estimate:
        """With its interval."""
        return Estimate.normal(self.value, self.error(counts), scale)

    def over(self, other: "Statistic") -> "Statistic":
        """The ratio of the two."""
        ratio = np.divide(self.value, other.value)
        return Statistic(ratio, (self.influence - ratio * other.influence) / other.value)

    def complement(self) -> "Statistic":
        """One minus it."""
        return Statistic(1 - self.value, -self.influence)


def mean_of(values: Floats, weights: Floats, counts: Floats) -> Statistic:
    """A weighted mean. A row's weight is shared by the observations that it counts."""
    mean = weights @ values / weights.sum()
    return Statistic(mean, weights / counts * (values - mean) / weights.sum())


def average(statistics: Sequence[Statistic]) -> Statistic:
    """The mean of those that are defined, if any is."""
    defined = [each for each in statistics if np.isfinite(each.value)] or statistics
    values, influences = zip(*defined, strict=True)
    return Statistic(float(np.mean(values)), np.mean(influences, axis=0))


def scaled_brier(brier: Statistic, risk: Statistic) -> Statistic:
    """The share by which a Brier score is below that of predicting the observed `risk` for all."""
    null = Statistic(risk.value * (1 - risk.value), (1 - 2 * risk.value) * risk.influence)
    return brier.over(null).complement()
