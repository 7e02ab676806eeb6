"""Predict a model's coefficients from those of the larger models around it.

Dropping a term moves the other coefficients by nearly the same amount whether or not a second term
has been dropped: beta(M) is close to beta(M + a) + beta(M + b) - beta(M + a + b). The error of that
is in turn nearly the same with and without a third term, and so on. With k terms, the prediction
is an alternating sum over the other corners of a cube of 2**k models, all of which a depth-first
enumeration has fitted before M.

The sum should be zero for the k terms themselves, so there its error is known. Conditioning on
those zeros removes the part of the other errors that is correlated with them. That makes the
prediction exact for a quadratic deviance, however collinear the columns.

It is only a start: the solver still passes over the data, and judges convergence as for any other.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesglm._types import Floats, Ints, Masks
from bayesglm.likelihoods.kernels.compiler import inlined, kernel
from bayesglm.likelihoods.kernels.simd import LANES, broadcast, load, store
from bayesglm.likelihoods.kernels.state import Problem, SolverState, aligned_zeros, slot
from bayesglm.likelihoods.kernels.warm_start import holds_term

#: The fewest terms whose cube usually saves a pass, and the most that still improve the start.
_LEAST_ORDER, _MAX_ORDER = 3, 6
#: Each term doubles the sum. With a corner for so many rows, it costs a small part of a pass.
_ROWS_PER_CORNER = 40
#: A batch with more coefficients than this (16 MB) is fitted without extrapolation.
_MAX_COEFFICIENTS = 2**21


class History(NamedTuple):
    """The coefficients of a batch's models, and scratch memory for extrapolating from them."""

    beta: Floats  # by model and column; it has no rows if there is to be no extrapolation
    is_known: Ints  # by model: 1 once its row holds a finite maximum
    corners: Ints  # the places in the batch of a cube's models, from the smallest
    signs: Floats  # of the corners in the sum
    prediction: Floats  # by column


def new_history(problem: Problem, n_models: int) -> History:
    """Room for a batch of so many models, or none where extrapolating would not pay.

    It does not with few rows, nor for a quadratic deviance, which needs no pass at all.
    """
    n_blocks, _, block_rows = problem.rows.blocks.shape
    order = min(int(math.log2(n_blocks * block_rows / _ROWS_PER_CORNER + 1)), _MAX_ORDER)
    width = -(-len(problem.term_of) // LANES) * LANES
    pays = order >= _LEAST_ORDER and not problem.quadratic
    count = n_models if pays and n_models * width <= _MAX_COEFFICIENTS else 0
    return History(
        aligned_zeros(count, width),
        np.zeros(count, dtype=np.int64),
        np.zeros(2**order, dtype=np.int64),
        np.zeros(2**order),
        aligned_zeros(width),
    )


@inlined
def remember(history: History, index: int, fit: SolverState) -> None:
    """Keep the coefficients of the batch's model `index`, if they are fit to start others from."""
    if fit.facts.is_good_start:
        history.is_known[index] = 1
        for position in range(fit.facts.size):
            history.beta[index, fit.columns[position]] = fit.beta[position]


@inlined
def _double_cube(history: History, masks: Masks, count: int, child: int, parent: int) -> bool:
    """Add to `count` corners their twins with the terms by which `parent` exceeds `child`.

    In depth-first order, each twin is as far back as `parent` is from `child`. Returns whether all
    are indeed there.
    """
    for corner in range(count):
        own = history.corners[corner]
        twin = own - (child - parent)
        if twin < 0 or not history.is_known[twin]:
            return False
        for word in range(masks.shape[1]):
            if masks[twin, word] != masks[own, word] | (masks[parent, word] ^ masks[child, word]):
                return False
        history.corners[count + corner] = twin
        history.signs[count + corner] = -history.signs[corner]
    return True


@inlined
def _alternating_sum(history: History, count: int) -> None:
    """Predict the first of `count` corners from the others."""
    for i in range(0, len(history.prediction), LANES):
        partial = broadcast(0.0)
        for corner in range(1, count):
            partial += history.signs[corner] * load(history.beta[history.corners[corner]], i)
        store(history.prediction, i, partial)


@inlined
def _condition_on_drop(prediction: Floats, larger: SolverState, mask: Masks, term_of: Ints) -> None:
    """Sweep out of the prediction the columns of `larger` that the model `mask` lacks.

    A term's columns are swept one by one with the same inverse. That is exact for one column, and
    close for several, which the basis has made orthogonal.
    """
    for position in range(larger.facts.size):
        if not holds_term(mask, term_of[larger.columns[position]]):
            pivot_row = larger.inverse[position]
            factor = prediction[larger.columns[position]] / pivot_row[position]
            for other in range(larger.facts.size):
                prediction[larger.columns[other]] -= factor * pivot_row[other]


@kernel
def extrapolate(
    history: History, masks: Masks, term_of: Ints, stack: SolverState, chain: Ints
) -> None:
    """Replace the start of the last model of `chain`, if a cube of its neighbours is known.

    From 1 on, `chain` has the places of nested models, largest first, and `stack` has their fits.
    Each step up the chain gives the cube another dimension.
    """
    depth = len(chain) - 1
    history.corners[0], history.signs[0] = chain[depth], -1.0
    top, count = depth, 1
    while top > 1 and count < len(history.corners):
        if not _double_cube(history, masks, count, chain[top], chain[top - 1]):
            break
        top, count = top - 1, 2 * count
    if count <= 2:  # the parent alone, from which the model starts already
        return
    _alternating_sum(history, count)
    for level in range(top, depth):
        _condition_on_drop(history.prediction, slot(stack, level), masks[chain[level + 1]], term_of)
    fit = slot(stack, depth)
    for position in range(fit.facts.size):
        fit.beta[position] = history.prediction[fit.columns[position]]
