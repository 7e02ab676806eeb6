"""Risks averaged over very many logistic models, in single precision with a bound on the error.

A register holds twice as many singles as doubles, and the exponential needs half the terms. The
average takes a third of the time, and is typically off by 1e-8. A row is given back unanswered
unless its error is provably below `TOLERANCE`.

Here a `Vector` is only a register's bits: the two intrinsics read them as singles.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.extending import intrinsic
from numpy.polynomial import Chebyshev, Polynomial

from bayesglm._types import Floats
from bayesglm.likelihoods.kernels import compiler
from bayesglm.likelihoods.kernels.simd import LANES, broadcast
from bayesglm.results.mixture import Mixture
from bayesglm.results.row_blocks import (
    BLOCK,
    Coefficients,
    load_line,
    store_line,
    to_blocks,
)

#: The most by which a risk can be off.
TOLERANCE = 2e-5
#: A mixture of up to so many components is quick enough in double precision.
_EXACT_COMPONENTS = 2048
#: Outside these risks an error within the tolerance could still spoil log(p) or log(1 - p).
_LEAST_RISK, _GREATEST_RISK = 1e-12, 0.999
#: Terms that are added in single precision, before their sum joins one in double precision.
_RUN = 64
_ROUNDING = 2.0**-24
#: The relative error of a run's sum, given its linear predictors: a rounding for each addition, and
#: 16 for the polynomial, the division and the weight.
_SUM_ERROR = (_RUN + 16) * _ROUNDING
#: Binary logarithms of odds are held within this, which keeps products clear of subnormal numbers.
_MAX_EXPONENT = 80.0
# Singles just above this one are spaced by 1, so adding it rounds to a whole number k, and leaves
# k + 127, the exponent field of 2**k, in the lowest bits.
_ROUNDER = 1.5 * 2.0**23 + 127
_EXP2_SERIES = Chebyshev.interpolate(np.exp2, 5, domain=[-0.5, 0.5]).convert(kind=Polynomial).coef

_SINGLES = ir.VectorType(ir.FloatType(), 2 * LANES)
_WORDS = ir.VectorType(ir.IntType(32), 2 * LANES)


def suits(mixture: Mixture) -> bool:
    """Whether to use single precision. The rows have no say, so none depends on its batch."""
    return len(mixture.weights) > _EXACT_COMPONENTS and not config.DISABLE_JIT


def average_risk(mixture: Mixture, x: Floats, offset: Floats) -> Floats:
    """For each row; NaN where double precision is needed."""
    risks, rows = np.full(len(x), np.nan), np.flatnonzero(_error(mixture, x, offset) < TOLERANCE)
    # With these columns a component's product is log2 of the odds against the event.
    with np.errstate(over="ignore"):
        columns = np.column_stack([x[rows], offset[rows]]) / -math.log(2)
        blocks = to_blocks(columns, np.float32).view(float)
    sums, run = np.zeros((len(blocks), 2 * BLOCK)), np.zeros(2 * BLOCK, np.float32)
    weights, means = np.array(mixture.weights, np.float32), mixture.packed_means
    means = means._replace(values=means.values.astype(np.float32))
    compiler.call(_add_risks, weights, means, blocks, run.view(float), run, sums)
    risks[rows] = sums.ravel()[: len(rows)]
    return np.where((risks > _LEAST_RISK) & (risks < _GREATEST_RISK), risks, np.nan)


def _error(mixture: Mixture, x: Floats, offset: Floats) -> Floats:
    """A bound for each row.

    A sum of m products is off by at most m + 3 roundings of the sum of their sizes, counting those
    of the factors; one more covers higher orders. A risk moves by at most a quarter of that.
    """
    roundings = np.diff(mixture.packed_means.starts).max() + 4
    sizes = np.abs(x) @ mixture.mean_size + np.abs(offset)
    return roundings * _ROUNDING * sizes / 4 + _SUM_ERROR


def _add_risks(
    weights: Floats, means: Coefficients, blocks: Floats, bits: Floats, run: Any, sums: Floats
) -> None:
    """A block's last column is the offset. `bits` and `run` are the same memory."""
    zero = broadcast(0.0)
    for index in range(len(blocks)):
        block = blocks[index]
        offset = load_line(block, (len(block) - 1) * BLOCK)
        for first in range(0, len(weights), _RUN):
            p = q = r = s = zero
            for k in range(first, min(first + _RUN, len(weights))):
                a, b, c, d = offset
                for j in range(np.uint64(means.starts[k]), np.uint64(means.starts[k + 1])):
                    value, x = means.values[j], load_line(block, means.columns[j] * BLOCK)
                    a, b = _add_product(a, value, x[0]), _add_product(b, value, x[1])
                    c, d = _add_product(c, value, x[2]), _add_product(d, value, x[3])
                weight = weights[k]
                p, q = _add_product(p, weight, _risk(a)), _add_product(q, weight, _risk(b))
                r, s = _add_product(r, weight, _risk(c)), _add_product(s, weight, _risk(d))
            store_line(bits, 0, (p, q, r, s))
            for i in range(2 * BLOCK):
                sums[index, i] += run[i]


def _constant(value: float) -> Any:
    return ir.Constant(_SINGLES, [float(np.float32(value))] * (2 * LANES))


def _fused(builder: Any, left: Any, right: Any, addend: Any) -> Any:
    return builder.fadd(builder.fmul(left, right, flags=["contract"]), addend, flags=["contract"])


@intrinsic
def _add_product(_: Any, total: Any, number: Any, vector: Any) -> Any:
    """total + number * vector."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        addend, right = (builder.bitcast(arguments[k], _SINGLES) for k in (0, 2))
        place = ir.Constant(ir.IntType(32), 0)
        first = builder.insert_element(_constant(0), arguments[1], place)
        left = builder.shuffle_vector(first, first, ir.Constant(_WORDS, [0] * (2 * LANES)))
        return builder.bitcast(_fused(builder, left, right, addend), arguments[0].type)

    return total(total, types.float32, vector), generate


@intrinsic
def _risk(_: Any, vector: Any) -> Any:
    """1 / (1 + 2**x). NaN passes through."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        x = builder.bitcast(arguments[0], _SINGLES)
        for relation, limit in (("<", _constant(-_MAX_EXPONENT)), (">", _constant(_MAX_EXPONENT))):
            x = builder.select(builder.fcmp_ordered(relation, x, limit), limit, x)
        rounded = builder.fadd(x, _constant(_ROUNDER))
        rest = builder.fsub(x, builder.fsub(rounded, _constant(_ROUNDER)))
        series = _constant(_EXP2_SERIES[-1])
        for term in _EXP2_SERIES[-2::-1]:
            series = _fused(builder, series, rest, _constant(term))
        field = builder.shl(builder.bitcast(rounded, _WORDS), ir.Constant(_WORDS, [23] * 2 * LANES))
        denominator = _fused(builder, series, builder.bitcast(field, _SINGLES), _constant(1))
        return builder.bitcast(builder.fdiv(_constant(1), denominator), arguments[0].type)

    return vector(vector), generate
