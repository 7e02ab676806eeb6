"""What each row contributes to the likelihood, for the compiled families and links.

A family's function takes the response y and the linear predictor eta, and returns the loss (minus
the log-likelihood at unit weight and dispersion, up to a constant), the score -d loss / d eta,
and the curvature d² loss / d eta². Outside the link's domain the loss is NaN.

The solver reaches all of them through one C function pointer, so that a Python callback with the
same signature can stand in for any other family.
"""

import ctypes
import math
from enum import IntEnum
from typing import Any, TypeAlias

from numba import types

from bayesglm.likelihoods.kernels.compiler import Interface, inlined
from bayesglm.likelihoods.kernels.simd import (
    LANES,
    Vector,
    absolute,
    broadcast,
    if_less,
    load,
    sqrt,
    store,
    total,
)
from bayesglm.likelihoods.kernels.vector_math import (
    MIN_EXPONENT,
    exp,
    exp_minus_abs,
    expm1,
    log,
    log1p,
    mills_ratio,
)

_Derivatives: TypeAlias = tuple[Vector, Vector, Vector]
_Pointer: TypeAlias = Any

#: The lines of a block of rows. SATURATED is the least loss that the row's response allows.
RESPONSE, WEIGHT, SATURATED, OFFSET, FIRST_COLUMN = range(5)
#: The lines of the work area. A row function reads the first and writes the other two.
ETA, SCORE, CURVATURE = range(3)

#: deviance = row_function(kind, alpha, n_rows, block, work area)
ROW_FUNCTION = ctypes.CFUNCTYPE(
    ctypes.c_double,
    ctypes.c_int64,
    ctypes.c_double,
    ctypes.c_int64,
    ctypes.POINTER(ctypes.c_double),
    ctypes.POINTER(ctypes.c_double),
)
_INTERFACE = Interface(0, 0.0, 0, types.CPointer(types.float64), types.CPointer(types.float64))
call_row_function = _INTERFACE.call_at


class Kind(IntEnum):
    """The compiled pairs of family and link."""

    BINARY_LOGIT = 0  # every response is 0 or 1 and every weight is 1
    LOGIT = 1
    PROBIT = 2
    CLOGLOG = 3
    POISSON = 4
    NEGATIVE_BINOMIAL = 5
    GAUSSIAN = 6
    GAMMA_INVERSE = 7
    GAMMA_LOG = 8
    INVERSE_GAUSSIAN = 9
    INVERSE_GAUSSIAN_LOG = 10


@inlined
def _logit_parts(y: Vector, eta: Vector, odds: Vector) -> _Derivatives:
    """(loss - log(1 + odds), score, curvature), given the odds of the rarer outcome."""
    likelier = 1.0 / (1.0 + odds)
    rarer = odds * likelier
    miss = if_less(eta, 0.0, y, y - 1.0)
    score = if_less(eta, 0.0, miss - rarer, miss + rarer)
    return absolute(miss * eta), score, rarer * likelier


@inlined
def _logit(y: Vector, eta: Vector) -> _Derivatives:
    odds = exp_minus_abs(eta)
    linear, score, curvature = _logit_parts(y, eta, odds)
    return linear + log(1.0 + odds), score, curvature


@inlined
def _probit(y: Vector, eta: Vector) -> _Derivatives:
    # By symmetry, work at |eta| with the share of the rarer outcome, whose tail never underflows
    # because it is taken in logs.
    distance = absolute(eta)
    rare = if_less(eta, 0.0, y, 1.0 - y)
    log_density = distance * distance * -0.5 - 0.5 * math.log(2 * math.pi)
    density, mills = exp(log_density), mills_ratio(distance)
    bulk = 1.0 - density * mills
    tail_slope, bulk_slope = 1.0 / mills, density / bulk
    loss = (rare - 1.0) * log(bulk) - rare * (log_density + log(mills))
    outward = (1.0 - rare) * bulk_slope - rare * tail_slope
    curvature = rare * tail_slope * (tail_slope - distance)
    curvature += (1.0 - rare) * bulk_slope * (bulk_slope + distance)
    return loss, if_less(eta, 0.0, outward * -1.0, outward), curvature


@inlined
def _cloglog(y: Vector, eta: Vector) -> _Derivatives:
    hazard = exp(eta)
    risk = expm1(hazard * -1.0) * -1.0
    ratio = hazard / risk
    # Where `exp` would cut its argument off, these two take their limits.
    slope = if_less(hazard, -MIN_EXPONENT, ratio * exp(hazard * -1.0), 0.0)
    log_risk = if_less(eta, MIN_EXPONENT, eta, log(risk))
    spared = (1.0 - y) * hazard
    return spared - y * log_risk, y * slope - spared, spared + y * slope * (ratio - 1.0)


@inlined
def _poisson(y: Vector, eta: Vector) -> _Derivatives:
    mean = exp(eta)
    return mean - y * eta, y - mean, mean


@inlined
def _negative_binomial(y: Vector, eta: Vector, alpha: float) -> _Derivatives:
    mean = exp(eta)
    damping = 1.0 / (1.0 + alpha * mean)
    loss = (y + 1.0 / alpha) * log1p(alpha * mean) - y * eta
    return loss, (y - mean) * damping, mean * damping * damping * (1.0 + alpha * y)


@inlined
def _gaussian(y: Vector, eta: Vector) -> _Derivatives:
    return (y - eta) * (y - eta) * 0.5, y - eta, broadcast(1.0)


@inlined
def _gamma_inverse(y: Vector, eta: Vector) -> _Derivatives:
    mean = 1.0 / eta
    return y * eta - log(eta), mean - y, mean * mean


@inlined
def _gamma_log(y: Vector, eta: Vector) -> _Derivatives:
    ratio = y * exp(eta * -1.0)
    return ratio + eta, ratio - 1.0, ratio


@inlined
def _inverse_gaussian(y: Vector, eta: Vector) -> _Derivatives:
    mean = 1.0 / sqrt(eta)
    error = y / mean - 1.0
    return error * error / y * 0.5, (mean - y) * 0.5, mean * mean * mean * 0.25


@inlined
def _inverse_gaussian_log(y: Vector, eta: Vector) -> _Derivatives:
    reciprocal = exp(eta * -1.0)
    error = y * reciprocal - 1.0
    return error * error / y * 0.5, error * reciprocal, (2.0 * error + 1.0) * reciprocal


@inlined
def _derivatives(kind: int, alpha: float, y: Vector, eta: Vector) -> _Derivatives:
    if kind == Kind.LOGIT:
        return _logit(y, eta)
    if kind == Kind.POISSON:
        return _poisson(y, eta)
    if kind == Kind.PROBIT:
        return _probit(y, eta)
    if kind == Kind.CLOGLOG:
        return _cloglog(y, eta)
    if kind == Kind.NEGATIVE_BINOMIAL:
        return _negative_binomial(y, eta, alpha)
    if kind == Kind.GAMMA_INVERSE:
        return _gamma_inverse(y, eta)
    if kind == Kind.GAMMA_LOG:
        return _gamma_log(y, eta)
    if kind == Kind.INVERSE_GAUSSIAN:
        return _inverse_gaussian(y, eta)
    if kind == Kind.INVERSE_GAUSSIAN_LOG:
        return _inverse_gaussian_log(y, eta)
    return _gaussian(y, eta)


@inlined
def _binary_logit_rows(n_rows: int, block: _Pointer, work: _Pointer) -> float:
    """Takes one logarithm, of a product. Its factors are at most 2, so a block cannot overflow.

    The odds come first, and wait in the scores' line. The processor overlaps the rounds of two
    short loops better than those of a long one.
    """
    for i in range(0, n_rows, LANES):
        store(work, SCORE * n_rows + i, exp_minus_abs(load(work, i)))
    loss, product = broadcast(0.0), broadcast(1.0)
    for i in range(0, n_rows, LANES):
        weight = load(block, WEIGHT * n_rows + i)  # 0 in the padding
        odds = load(work, SCORE * n_rows + i)
        linear, score, curvature = _logit_parts(load(block, i), load(work, i), odds)
        product *= 1.0 + weight * odds
        loss += weight * linear
        store(work, SCORE * n_rows + i, weight * score)
        store(work, CURVATURE * n_rows + i, weight * curvature)
    return 2 * total(loss + log(product))


def _rows(kind: int, alpha: float, n_rows: int, block: _Pointer, work: _Pointer) -> float:
    if kind == Kind.BINARY_LOGIT:
        return _binary_logit_rows(n_rows, block, work)
    excess = broadcast(0.0)
    for i in range(0, n_rows, LANES):
        weight = load(block, WEIGHT * n_rows + i)
        loss, score, curvature = _derivatives(kind, alpha, load(block, i), load(work, i))
        excess += weight * (loss - load(block, SATURATED * n_rows + i))
        store(work, SCORE * n_rows + i, weight * score)
        store(work, CURVATURE * n_rows + i, weight * curvature)
    return 2 * total(excess)


def compiled_row_function() -> int:
    """The address of the row function that serves every `Kind`."""
    return _INTERFACE.address(_rows)
