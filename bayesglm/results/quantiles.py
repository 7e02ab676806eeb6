"""Quantiles of mixtures of normal or Student distributions, with a point mass at zero."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesglm._caching import cached_property
from bayesglm._messages import check_number
from bayesglm._types import Bools, Floats
from bayesglm.results.mixture_cdf import distribution_function

_MAX_STEPS = 200
#: Newton's method can cycle between the modes of a mixture, so after so many steps bisection ends
#: the search.
_MAX_NEWTON_STEPS = 12
#: Where the density is all but zero a Newton step flies off. It is refused if it is longer than so
#: many of the steps that look for a bracket.
_MAX_REACHES = 4
#: The gap on the probit scale at which the search stops. One more Newton step about squares the
#: first, so the two give much the same accuracy.
_NEWTON_TOLERANCE, _BISECTION_TOLERANCE = 1e-5, 1e-9
#: That last Newton step goes unchecked, so it may be at most this share of the mixture's spread.
#: Between two modes a small gap can ask for a long step.
_LAST_STEP = 1e-4
#: A step below this share of the mixture's spread is rounding. It ends the search at a near jump of
#: the distribution function, where the gap cannot close.
_LEAST_STEP = 1e-13
#: Weights that sum to within this of 1 leave no point mass at zero.
_MASS_ROUNDING = 1e-12
_OPEN_UNIT_INTERVAL = (1e-300, 1 - 1e-16)  # keeps a probit finite


class Components(NamedTuple):
    """Several mixtures with the same weights. A component with no variance sits at zero."""

    weights: Floats
    mean: Floats  # (component, mixture)
    variance: Floats
    dof: Floats  # infinite for a normal
    dispersion: Floats

    def quantiles(self, probabilities: Sequence[float]) -> list[Floats]:
        """Each mixture's quantile at each probability."""
        continuous = _ContinuousPart(self)
        return [continuous.quantile(probability) for probability in probabilities]


class _ContinuousPart:
    """The components that have a variance. The rest of each mixture's mass is at zero."""

    def __init__(self, components: Components) -> None:
        weights, mean, variance, dof, _ = components
        self._cdf = distribution_function(weights, mean, variance, dof)
        if (is_held := variance > 0).all():
            self._mass = np.full(mean.shape[1], weights.sum())
            self._centre = weights @ mean / self._mass
            squares = mean - self._centre
            squares *= squares
            self._spread = np.sqrt((weights @ squares + weights @ variance) / self._mass)
        else:
            self._mass = weights @ is_held
            mass = np.where(self._mass > 0, self._mass, 1.0)
            self._centre = weights @ np.where(is_held, mean, 0) / mass
            squares = np.where(is_held, variance + (mean - self._centre) ** 2, 0)
            self._spread = np.sqrt(weights @ squares / mass)

    @cached_property
    def _below_zero(self) -> Floats:
        """The mass below zero, in the mixtures that have some at zero."""
        return self._cdf(np.zeros(len(self._mass)), self._mass < 1 - _MASS_ROUNDING)[0]

    def quantile(self, probability: float) -> Floats:
        """Of the whole mixtures."""
        mass, target = self._mass, np.full(len(self._mass), probability)
        is_zero = np.zeros(len(mass), dtype=bool)
        if (has_point := mass < 1 - _MASS_ROUNDING).any():
            below = self._below_zero
            is_zero = has_point & (below <= probability) & (probability <= below + 1 - mass)
            target -= (1 - mass) * (has_point & (probability > below))
        mass = np.where(is_zero, 1.0, mass)
        goal = special.ndtri(np.where(is_zero, 0.5, target / mass).clip(*_OPEN_UNIT_INTERVAL))
        return np.where(is_zero, 0.0, self._search(goal, mass, ~is_zero))

    def _search(self, goal: Floats, mass: Floats, active: Bools) -> Floats:
        """Where the probit of the distribution function is `goal`, by safeguarded Newton steps."""
        x, spread = self._centre + goal * self._spread, self._spread
        low, high = np.full(len(x), -np.inf), np.full(len(x), np.inf)
        for iteration in range(_MAX_STEPS):
            if not active.any():
                break
            cdf, density = self._cdf(x, active)
            # On the probit scale the distribution function is nearly straight.
            z = special.ndtri((cdf / mass).clip(*_OPEN_UNIT_INTERVAL))
            low, high = np.where(z < goal, x, low), np.where(z < goal, high, x)
            with np.errstate(all="ignore"):
                newton = x + (goal - z) * np.exp(-z * z / 2) * mass / density
                reach = spread * 2.0**iteration
                middle = np.where(
                    np.isinf(high - low), x + np.sign(goal - z) * reach, (low + high) / 2
                )
            is_newton = (low <= newton) & (newton <= high) & (iteration < _MAX_NEWTON_STEPS)
            is_newton &= np.abs(newton - x) <= _MAX_REACHES * reach
            gap = np.abs(z - goal)
            active &= is_newton | (gap > _BISECTION_TOLERANCE)
            step = np.where(active, np.where(is_newton, newton, middle) - x, 0.0)
            x = x + step
            is_last = is_newton & (gap <= _NEWTON_TOLERANCE) & (np.abs(step) <= _LAST_STEP * spread)
            active &= ~is_last & (np.abs(step) > _LEAST_STEP * spread)
        return x


def tails_of(alpha: float) -> tuple[float, float]:
    """The probabilities at the limits of an equal-tailed 1 - `alpha` interval."""
    return check_number("alpha", alpha, high=1) / 2, 1 - alpha / 2
