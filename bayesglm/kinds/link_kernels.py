"""Inverse links in compiled code, averaged over the components of a mixture."""

import math
from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from bayesglm._types import Floats
from bayesglm.likelihoods.kernels import compiler
from bayesglm.likelihoods.kernels.simd import LANES, Vector, absolute, if_less, load, sqrt, store
from bayesglm.likelihoods.kernels.vector_math import exp, expm1
from bayesglm.results.mixture_cdf import normal_tail
from bayesglm.results.prediction import spread_of
from bayesglm.results.quantiles import Components
from bayesglm.results.row_blocks import (
    BLOCK,
    Coefficients,
    add_product,
    from_blocks,
    is_worth_compiling,
    load_line,
    padded,
    plain,
    store_line,
    to_blocks,
)


class Link(IntEnum):
    """The compiled links."""

    LOGIT = 0
    PROBIT = 1
    CLOGLOG = 2
    LOGLOG = 3
    LOG = 4
    IDENTITY = 5
    SQRT = 6
    INVERSE = 7
    INVERSE_SQUARED = 8


class CompiledLink(NamedTuple):
    """A link, and the open range of linear predictors in which its mean is accurate and valid."""

    code: int
    low: float
    high: float


@compiler.inlined
def _inverse(link: int, eta: Vector) -> tuple[Vector, Vector]:
    """The mean, and the size of its derivative."""
    if link == Link.LOGIT:
        odds = exp(eta * -1.0)
        mean = 1.0 / (1.0 + odds)
        return mean, odds * mean * mean
    if link == Link.PROBIT:
        tail, density = normal_tail(absolute(eta))
        return if_less(eta, 0.0, tail, 1.0 - tail), density * (1 / math.sqrt(2 * math.pi))
    if link == Link.CLOGLOG:
        hazard = exp(eta)
        return expm1(hazard * -1.0) * -1.0, exp(eta - hazard)
    if link == Link.LOGLOG:
        hazard = exp(eta * -1.0)
        return exp(hazard * -1.0), exp((eta + hazard) * -1.0)
    if link == Link.LOG:
        return exp(eta), exp(eta)
    if link == Link.IDENTITY:
        return eta, eta * 0.0 + 1.0
    if link == Link.SQRT:
        return eta * eta, eta * 2.0
    if link == Link.INVERSE:
        mean = 1.0 / eta
        return mean, mean * mean
    mean = 1.0 / sqrt(eta)
    return mean, mean * mean * mean * 0.5


@compiler.inlined
def _within(link: CompiledLink, eta: Vector, value: Vector) -> Vector:
    return if_less(link.low, eta, if_less(eta, link.high, value, math.nan), math.nan)


def average_mean(
    link: CompiledLink, weights: Floats, means: Coefficients, x: Floats, offset: Floats
) -> Floats:
    """For each row; NaN if some component's linear predictor is out of the link's range."""
    offsets = to_blocks(offset[:, None])
    out, work = np.zeros_like(offsets), np.empty(BLOCK)
    compiler.call(_add_means, link, plain(weights), means, to_blocks(x), offsets, work, out)
    return from_blocks(out, len(x))[0]


def _add_means(
    link: CompiledLink,
    weights: Floats,
    means: Coefficients,
    blocks: Floats,
    offsets: Floats,
    work: Floats,
    out: Floats,
) -> None:
    for index in range(len(blocks)):
        offset, sums = load_line(offsets[index], 0), out[index]
        for k in range(len(weights)):
            store_line(work, 0, add_product(offset, blocks[index], means, k))
            for i in range(0, BLOCK, LANES):
                eta = load(work, i)
                mean = _within(link, eta, _inverse(link.code, eta)[0])
                store(sums, i, load(sums, i) + weights[k] * mean)


def spread_of_mean(
    link: CompiledLink | None,
    mean_and_slope: Callable[[Floats], tuple[Floats, Floats]],
    found: Components,
    offset: Floats,
) -> Floats:
    """The mean's standard deviation, by the delta method within components.

    `found` is the linear predictor less the offset. `mean_and_slope` is the link in NumPy, for the
    rows that compiled code does not serve.
    """
    values = np.full(len(offset), np.nan)
    if link and is_worth_compiling(*found.mean.shape):
        eta, variance, offsets = map(padded, (found.mean, found.variance, offset))
        sums = np.zeros((2, len(offsets)))
        compiler.call(_add_squares, link, plain(found.weights), eta, variance, offsets, sums)
        values = np.sqrt(sums[1, : len(offset)])
    if (left := ~np.isfinite(values)).any():
        mean, slope = mean_and_slope(found.mean[:, left] + offset[left])
        values[left] = spread_of(found.weights, mean, found.variance[:, left] * slope**2)
    return values


def _add_squares(
    link: CompiledLink, weights: Floats, eta: Floats, variance: Floats, offset: Floats, sums: Floats
) -> None:
    """The running mean and sum of squares of West (1979), which cancellation does not harm."""
    so_far = 0.0
    for k in range(len(weights)):
        weight, before = weights[k], so_far
        so_far += weight
        share = weight / so_far if so_far > 0 else 0.0
        for i in range(0, len(offset), LANES):
            own = load(eta[k], i) + load(offset, i)
            mean, slope = _inverse(link.code, own)
            gap = _within(link, own, mean) - load(sums[0], i)
            squares = (before * share) * gap * gap + weight * load(variance[k], i) * slope * slope
            store(sums[0], i, load(sums[0], i) + share * gap)
            store(sums[1], i, load(sums[1], i) + squares)
