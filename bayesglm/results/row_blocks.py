"""Rows in the form that the compiled code of prediction reads, and their sparse products.

Each lane of a vector holds one row, and the components are visited in turn. So no row's result
depends on its neighbours, and a component costs only as much as the columns that it has.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numba import config
from scipy import sparse

from bayesglm._types import Floats, Ints
from bayesglm.likelihoods.kernels.compiler import inlined
from bayesglm.likelihoods.kernels.simd import LANES, Vector, load, store
from bayesglm.likelihoods.kernels.state import aligned_zeros

#: The rows in a block. Four vectors give the processor independent sums to work on.
BLOCK = 4 * LANES
#: Below so many components times rows, NumPy needs a millisecond or so. A saved model then predicts
#: a few rows without loading, let alone compiling, any code.
_LEAST_CELLS = 2**16
#: With fewer components, laying the rows out costs more than compiled code saves.
_LEAST_COMPONENTS = 8

#: One number for each row of a block.
Line: TypeAlias = tuple[Vector, Vector, Vector, Vector]


def is_worth_compiling(n_components: int, n_rows: int) -> bool:
    """Whether to use compiled code. It and NumPy agree to rounding error."""
    is_large = n_components >= _LEAST_COMPONENTS and n_components * n_rows >= _LEAST_CELLS
    return is_large and not config.DISABLE_JIT


def plain(array: Any, kind: Any = float) -> Any:
    """The array as compiled code expects it, copied only if need be."""
    return np.require(array, kind, ["C", "A", "W", "E"])


def padded(values: Floats) -> Floats:
    """A plain array whose last axis is filled up with zeros to whole vectors."""
    lacking = -values.shape[-1] % LANES
    widths = [(0, 0)] * (values.ndim - 1) + [(0, lacking)]
    return plain(np.pad(values, widths) if lacking else values)


class Coefficients(NamedTuple):
    """A matrix in compressed sparse rows, each of which multiplies the columns of a block."""

    starts: Ints
    columns: Ints
    values: Floats

    @classmethod
    def of(cls, matrix: Any) -> "Coefficients":
        """From a dense or a sparse matrix."""
        rows = sparse.csr_array(matrix)
        return cls(plain(rows.indptr, np.int64), plain(rows.indices, np.int64), plain(rows.data))


def to_blocks(x: Floats, kind: Any = float) -> Floats:
    """A matrix as (block, column, row in the block), with rows of zeros to fill the last.

    A block of singles has twice as many rows.
    """
    length = BLOCK * 8 // np.dtype(kind).itemsize
    whole, rest = divmod(len(x), length)
    blocks = aligned_zeros(whole + (rest > 0), x.shape[1], BLOCK).view(kind)
    blocks[:whole] = x[: whole * length].reshape(whole, length, x.shape[1]).swapaxes(1, 2)
    blocks[whole:, :, :rest] = x[whole * length :].T
    return blocks


def from_blocks(blocks: Floats, n_rows: int) -> Floats:
    """The inverse of `to_blocks`, transposed: (column, row)."""
    return blocks.swapaxes(0, 1).reshape(blocks.shape[1], -1)[:, :n_rows]


@inlined
def load_line(memory: Floats, place: int) -> Line:
    """The line that starts at this element."""
    a, b = load(memory, place), load(memory, place + LANES)
    return a, b, load(memory, place + 2 * LANES), load(memory, place + 3 * LANES)


@inlined
def store_line(memory: Floats, place: int, line: Line) -> None:
    """Write a line from this element on."""
    store(memory, place, line[0])
    store(memory, place + LANES, line[1])
    store(memory, place + 2 * LANES, line[2])
    store(memory, place + 3 * LANES, line[3])


@inlined
def add_product(line: Line, block: Floats, coefficients: Coefficients, row: int) -> Line:
    """`line` plus the block's columns times one row of the coefficients."""
    a, b, c, d = line
    # Unsigned positions spare numba its check for negative ones.
    for k in range(np.uint64(coefficients.starts[row]), np.uint64(coefficients.starts[row + 1])):
        value, x = coefficients.values[k], load_line(block, coefficients.columns[k] * BLOCK)
        a, b, c, d = a + value * x[0], b + value * x[1], c + value * x[2], d + value * x[3]
    return a, b, c, d
