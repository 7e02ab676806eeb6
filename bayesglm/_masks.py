"""Sets of candidate terms, packed as bits: the form in which every package names a model."""

import numpy as np
from numpy.typing import NDArray

from bayesglm._types import Bools, Floats, Ints, Masks

_BITS_OF_BYTE = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little")


def pack(included: Bools) -> Masks:
    """Pack a (models, terms) table of booleans."""
    n_models, n_terms = included.shape
    padded = np.zeros((n_models, 64 * max(1, -(-n_terms // 64))), dtype=bool)
    padded[:, :n_terms] = included
    return np.packbits(padded, axis=1, bitorder="little").view("<u8")


def unpack(masks: Masks, n_terms: int) -> Bools:
    """The inverse of `pack`."""
    return np.unpackbits(_bytes(masks), axis=1, count=n_terms, bitorder="little").view(bool)


def holds(masks: Masks, term: int) -> Bools:
    """Whether each model holds one term."""
    return np.asarray(masks[:, term // 64] & np.uint64(1 << term % 64) != 0)


def sum_over_terms(masks: Masks, values: Floats) -> Floats:
    """For each model, the sum of `values` over its terms."""
    total = np.zeros(len(masks))
    for byte, start in zip(_bytes(masks).T, range(0, len(values), 8), strict=False):
        eight = values[start : start + 8]
        total += (_BITS_OF_BYTE[:, : len(eight)] @ eight).take(byte)
    return total


def sum_over_models(masks: Masks, weights: Floats, n_terms: int) -> Floats:
    """For each term, the sum of `weights` over the models that hold it."""
    used = _bytes(masks).T[: n_terms // 8 + 1]
    sums = [np.bincount(byte, weights, 256) @ _BITS_OF_BYTE for byte in used]
    return np.concatenate(sums, dtype=float)[:n_terms]


def sizes(masks: Masks) -> Ints:
    """The number of terms in each model."""
    return np.bitwise_count(masks).sum(axis=1, dtype=np.intp)


def _bytes(masks: Masks) -> NDArray[np.uint8]:
    return np.ascontiguousarray(masks, dtype="<u8").view(np.uint8)
