"""Distribution functions of mixtures of normal and Student distributions.

SciPy serves small jobs, and compiled code large ones. They agree to 1e-13.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import special

from bayesglm._types import Bools, Floats, Ints
from bayesglm.likelihoods.kernels import compiler
from bayesglm.likelihoods.kernels.simd import (
    LANES,
    Vector,
    absolute,
    broadcast,
    if_less,
    load,
    sqrt,
    store,
)
from bayesglm.likelihoods.kernels.vector_math import MIN_EXPONENT, exp, log1p, mills_ratio
from bayesglm.results.row_blocks import is_worth_compiling, padded, plain

#: From a point for each mixture, and which mixtures matter, to the distribution function and the
#: density times sqrt(2 pi). Both are 0 for the mixtures that do not matter.
DistributionFunction: TypeAlias = Callable[[Floats, Bools], Floats]

#: From so many degrees of freedom on, Hill's expansion is right to 2e-14.
_HILL_DOF = 60.0
#: Standardised distances are cut off here, so that their squares stay finite.
_FARTHEST = 1e100
_NORMAL_PEAK = 1 / math.sqrt(2 * math.pi)


class _Mixtures(NamedTuple):
    weights: Floats
    mean: Floats  # (component, mixture)
    variance: Floats
    dof: Floats
    peak: Floats  # each component's density at its centre, over a normal's


def distribution_function(
    weights: Floats, mean: Floats, variance: Floats, dof: Floats
) -> DistributionFunction:
    """That of the components which have a variance, with the weights that they have."""
    is_student, peak = np.isfinite(dof), np.ones(len(dof))
    peak[is_student] = special.poch(dof[is_student] / 2, 0.5) / np.sqrt(dof[is_student] / 2)
    mixtures = _Mixtures(weights, mean, variance, dof, peak)
    return _compiled(mixtures) if is_worth_compiling(*mean.shape) else _by_scipy(mixtures)


def _by_scipy(mixtures: _Mixtures) -> DistributionFunction:
    weights, mean, variance, dof, peak = mixtures
    is_held = variance > 0

    def evaluate(x: Floats, active: Bools) -> Floats:
        component, mixture = np.nonzero(is_held & active)
        sd = np.sqrt(variance[component, mixture])
        z = (x[mixture] - mean[component, mixture]) / sd
        cdf, exponent = special.ndtr(z), -z * z / 2
        if len(student := np.flatnonzero(np.isfinite(dof)[component])):
            t, n = z[student], dof[component[student]]
            cdf[student] = special.stdtr(n, t)
            exponent[student] = -(n + 1) / 2 * np.log1p(t * t / n)
        terms = cdf, peak[component] * np.exp(exponent) / sd
        sums = [np.bincount(mixture, weights[component] * each, len(x)) for each in terms]
        return np.array(sums, dtype=float)

    return evaluate


def _compiled(mixtures: _Mixtures) -> DistributionFunction:
    weights, mean, variance, dof, peak = mixtures
    mixtures = _Mixtures(plain(weights), padded(mean), padded(variance), plain(dof), peak)

    def evaluate(x: Floats, active: Bools) -> Floats:
        starts = np.unique(np.flatnonzero(active) // LANES).astype(np.int64) * LANES
        sums = np.zeros((2, mixtures.mean.shape[1]))
        compiler.call(_add_components, mixtures, padded(x), starts, sums)
        return np.where(active, sums[:, : len(x)], 0.0)

    return evaluate


@compiler.inlined
def exp_or_zero(x: Vector) -> Vector:
    """e**x, and 0 where `exp` would stop falling."""
    return if_less(x, MIN_EXPONENT, 0.0, exp(x))


@compiler.inlined
def normal_tail(distance: Vector) -> tuple[Vector, Vector]:
    """The probability beyond a distance of 0 or more, and the density there times sqrt(2 pi)."""
    density = exp_or_zero(distance * distance * -0.5)
    return density * _NORMAL_PEAK * mills_ratio(distance), density


@compiler.inlined
def _student_tail(distance: Vector, dof: float, peak: float) -> tuple[Vector, Vector, Vector]:
    """(z, excess, density): the tail is that of a normal beyond z, plus the excess.

    The tail is I_u(dof / 2, 1 / 2) / 2 at u = dof / (dof + distance**2). That beta function's
    recurrence raises dof in steps of 2, each of which leaves a positive term for the excess. Then z
    comes from the expansion of Hill (1970), which depends on the distance only through u.
    """
    ratio = distance * distance * (1 / dof)
    logarithm = log1p(ratio)
    density = peak * exp_or_zero(logarithm * (-0.5 * (dof + 1)))
    excess = broadcast(0.0)
    if dof < _HILL_DOF:
        term, u = density * distance * (_NORMAL_PEAK / dof), 1.0 / (1.0 + ratio)
        while dof < _HILL_DOF:
            excess += term
            term *= u * ((dof + 1) / (dof + 2))
            dof += 2
    y, b = logarithm * (dof - 0.5), 48 * (dof - 0.5) ** 2
    correction = (((y * -0.4 - 3.3) * y - 24.0) * y - 85.5) / (y * y * 0.8 + (100 + b)) + y + 3.0
    return (correction * (1 / b) + 1.0) * sqrt(y), excess, density


def _add_components(mixtures: _Mixtures, x: Floats, starts: Ints, sums: Floats) -> None:
    """Add to the distribution functions and densities, for the vectors of mixtures at `starts`."""
    for k in range(len(mixtures.weights)):
        weight, dof = mixtures.weights[k], mixtures.dof[k]
        for i in starts:
            variance = load(mixtures.variance[k], i)
            scale = 1.0 / sqrt(variance)
            z = (load(x, i) - load(mixtures.mean[k], i)) * scale
            distance = if_less(_FARTHEST, absolute(z), _FARTHEST, absolute(z))
            if dof < math.inf:
                distance, excess, density = _student_tail(distance, dof, mixtures.peak[k])
                tail = normal_tail(distance)[0] + excess
            else:
                tail, density = normal_tail(distance)
            cdf = if_less(0.0, variance, if_less(z, 0.0, tail, 1.0 - tail), 0.0)
            density = if_less(0.0, variance, density * scale, 0.0)
            store(sums[0], i, load(sums[0], i) + weight * cdf)
            store(sums[1], i, load(sums[1], i) + weight * density)
