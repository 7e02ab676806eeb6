"""Elementary functions on vectors.

The logarithms are accurate to a few units in the last place, and the Mills ratio to about 100. The
exponentials are accurate to about ten, plus what rounding their argument would cost.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy import special

from bayesglm._types import Floats
from bayesglm.likelihoods.kernels.compiler import inlined
from bayesglm.likelihoods.kernels.simd import (
    Vector,
    absolute,
    exponent_as_low_bits,
    if_less,
    low_bits_as_exponent,
    polynomial,
)

_LOG_2 = math.log(2)
# Doubles just above this one are spaced by 1, so adding it rounds to a whole number k, and
# leaves k + 1023, the exponent field of 2**k, in the lowest bits.
_ROUNDER = 1.5 * 2.0**52 + 1023
#: The argument of `exp` is held in this range: no result overflows, and products stay clear of the
#: slow subnormal numbers.
MIN_EXPONENT, MAX_EXPONENT = -300.0, 700.0
_MILLS_CENTRE = 5.0


def _interpolant(function: Callable[[Floats], Floats], degree: int, half_width: float) -> Floats:
    series = Chebyshev.interpolate(function, degree, domain=[-half_width, half_width])
    return np.asarray(series.convert(kind=Polynomial).coef)


def _flattened_mills_ratio(u: Floats) -> Floats:
    x = _MILLS_CENTRE * (1 + u) / (1 - u)
    return np.asarray((x + _MILLS_CENTRE) * math.sqrt(math.pi / 2) * special.erfcx(x / 2**0.5))


_expm1_over_x = polynomial(_interpolant(special.exprel, 10, _LOG_2 / 2))
_atanh_series = polynomial([2 / (2 * k + 1) for k in range(10)])
_mills_series = polynomial(_interpolant(_flattened_mills_ratio, 22, 1.0))


@inlined
def _held_in_range(x: Vector) -> Vector:
    """Between MIN_EXPONENT and MAX_EXPONENT. NaN passes through."""
    return if_less(x, MIN_EXPONENT, MIN_EXPONENT, if_less(MAX_EXPONENT, x, MAX_EXPONENT, x))


@inlined
def _reduced_exp(x: Vector) -> tuple[Vector, Vector]:
    """(2**k, r), where x = k log 2 + r and |r| <= log(2) / 2."""
    rounded = x * (1 / _LOG_2) + _ROUNDER
    return low_bits_as_exponent(rounded), x - (rounded - _ROUNDER) * _LOG_2


@inlined
def exp(x: Vector) -> Vector:
    """e**x."""
    power, rest = _reduced_exp(_held_in_range(x))
    return power * rest * _expm1_over_x(rest) + power


@inlined
def exp_minus_abs(x: Vector) -> Vector:
    """e**-|x|, which is quicker than `exp` because it cannot overflow."""
    size = absolute(x)
    power, rest = _reduced_exp(if_less(-MIN_EXPONENT, size, -MIN_EXPONENT, size) * -1.0)
    return power * rest * _expm1_over_x(rest) + power


@inlined
def expm1(x: Vector) -> Vector:
    """e**x - 1, without cancellation near 0."""
    power, rest = _reduced_exp(_held_in_range(x))
    return power * rest * _expm1_over_x(rest) + (power - 1.0)


@inlined
def log(x: Vector) -> Vector:
    """The natural logarithm for x from 2**-1022 to 2**1022, and NaN unless x is positive.

    With x = 2**k m and m between sqrt(1/2) and sqrt(2), log m = 2 atanh((m - 1) / (m + 1)).
    """
    k = exponent_as_low_bits(x * math.sqrt(2)) - (2.0**52 + 1023)
    m = x * low_bits_as_exponent(_ROUNDER - k)
    ratio = (m - 1.0) / (m + 1.0)
    return if_less(0.0, x, k * _LOG_2 + ratio * _atanh_series(ratio * ratio), math.nan)


@inlined
def log1p(x: Vector) -> Vector:
    """log(1 + x). The second term restores what rounding 1 + x lost."""
    rounded = 1.0 + x
    return log(rounded) + (x - (rounded - 1.0)) / rounded


@inlined
def mills_ratio(x: Vector) -> Vector:
    """The normal upper tail divided by the normal density, for x >= 0.

    Multiplied by x + 5, it is a smooth function of (x - 5) / (x + 5) all the way to infinity.
    """
    reciprocal = 1.0 / (x + _MILLS_CENTRE)
    return reciprocal * _mills_series((x - _MILLS_CENTRE) * reciprocal)
