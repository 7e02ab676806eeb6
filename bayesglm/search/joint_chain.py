"""A compiled Metropolis chain over the model and the scale of its coefficients' prior.

The scale takes the values of a `ScaleGrid`. A move changes the model or the scale and leaves the
other as it is, so it needs one Laplace approximation. Nothing here knows what the scale multiplies:
that is the fitter's penalty matrix.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesglm._types import Floats, Ints, Masks
from bayesglm.likelihoods.kernels.compiler import inlined, kernel
from bayesglm.likelihoods.kernels.laplace import LaplaceFitter, approximate_at
from bayesglm.priors.curves import ScaleGrid
from bayesglm.search import moves
from bayesglm.search.compiled import Terms, assign, holds
from bayesglm.search.moves import (
    ACCEPTANCE,
    Proposer,
    exchange,
    hash_of,
    is_allowed,
    is_same,
    note_flip,
    propose,
)

#: A move takes one more uniform number, which says whether it moves the scale, and how far.
_SCALE_STEP, N_UNIFORMS = moves.N_UNIFORMS, moves.N_UNIFORMS + 1
#: This share of the moves changes the scale, by up to so many nodes either way.
_SCALE_SHARE, _MAX_STEP = 0.1, 8
#: A power of two, and more than any grid's nodes, so that a model's nodes never share an entry.
_CACHE_ENTRIES = 2**16
#: The entries of `JointChain.state`: the current model's place in `path`, its size, the current
#: node, the fitter's slot that holds the last mode accepted, and the cache's entry last used.
CURRENT, SIZE, NODE, SLOT, ENTRY = range(5)


class Cache(NamedTuple):
    """Recent approximations. A new one takes the place of whatever has its entry."""

    masks: Masks
    nodes: Ints  # -1 in an empty entry
    log_bf: Floats


class JointChain(NamedTuple):
    """A chain, and where it has been."""

    path: Masks  # the starting model, and each one that it has moved to
    log_target: Floats  # of the current state, alone; -inf until the first move
    state: Ints
    proposer: Proposer
    cache: Cache
    counts: Ints  # the approximations made, by their number of candidate columns


def new_chain(proposer: Proposer, size: int, grid: ScaleGrid, n_moves: int, df: int) -> JointChain:
    """A chain at the proposal, which has `size` terms, for models of up to `df` columns."""
    n_words = len(proposer.proposal)
    path = np.zeros((n_moves + 1, n_words), dtype=np.uint64)
    path[0] = proposer.proposal
    cache = Cache(
        np.zeros((_CACHE_ENTRIES, n_words), dtype=np.uint64),
        np.full(_CACHE_ENTRIES, -1, dtype=np.int64),
        np.zeros(_CACHE_ENTRIES),
    )
    state = np.array([0, size, grid.log_weights.argmax(), 1, 0], dtype=np.int64)
    return JointChain(path, np.full(1, -np.inf), state, proposer, cache, np.zeros(df + 1, np.int64))


@kernel
def _log_bf(fitter: LaplaceFitter, scales: Floats, chain: JointChain, node: int) -> float:
    """That of the proposal at one node. A new mode goes into the spare slot."""
    cache, mask, slot = chain.cache, chain.proposer.proposal, chain.state[SLOT]
    entry = chain.state[ENTRY] = (hash_of(mask) + node) & (len(cache.nodes) - 1)
    if cache.nodes[entry] != node or not is_same(cache.masks[entry], mask):
        assign(cache.masks[entry], mask)
        cache.nodes[entry] = node
        cache.log_bf[entry] = approximate_at(fitter, mask, scales[node], slot, 3 - slot)
        chain.counts[fitter.stack.facts[3 - slot].size - fitter.reference_size] += 1
    return float(cache.log_bf[entry])


@kernel
def _climb(
    fitter: LaplaceFitter, scales: Floats, chain: JointChain, node: int
) -> tuple[float, int]:
    """The proposal's largest log Bayes factor, uphill from a node, and where it is."""
    best = _log_bf(fitter, scales, chain, node)
    for step in (1, -1):
        while 0 <= node + step < len(scales) and not math.isnan(best):
            value = _log_bf(fitter, scales, chain, node + step)
            if value <= best:
                break
            best, node = value, node + step
    return best, node


@inlined
def _prior_and_df(terms: Terms, mask: Masks, size: int) -> tuple[float, int]:
    """A model's log prior weight, and its number of columns if none is aliased."""
    value, df = terms.by_size[size], 0
    for term in range(len(terms.logits)):
        if holds(mask, term):
            value, df = value + terms.logits[term], df + terms.n_columns[term]
    return float(value), df


@inlined
def _scale_step(uniform: float) -> int:
    """A number of nodes other than 0, as likely as its negative."""
    step = int(uniform * 2 * _MAX_STEP) - _MAX_STEP
    return step + 1 if step >= 0 else step


def advance(
    fitter: LaplaceFitter,
    terms: Terms,
    grid: ScaleGrid,
    chain: JointChain,
    random: Floats,
    trace: Ints,
    stop: Ints,
) -> int:
    """Make one move for each row of uniform numbers, and write down its model's place in `path`.

    Returns the number of moves made. That is fewer if the cache's entry `state[ENTRY]` is NaN; the
    caller supplies it and calls again.
    """
    state, proposer = chain.state, chain.proposer
    scale_share = _SCALE_SHARE if len(grid.log_weights) > 1 and not grid.maximises else 0.0
    for move in range(len(trace)):
        size, first, second, node = state[SIZE], -1, -1, state[NODE]
        assign(proposer.proposal, chain.path[state[CURRENT]])
        if chain.log_target[0] > -math.inf:  # the first move only weighs the start
            if random[move, _SCALE_STEP] < scale_share:
                node += _scale_step(random[move, _SCALE_STEP] / scale_share)
            else:
                size, first, second = propose(proposer, size, random[move])
        if 0 <= node < len(grid.log_weights) and is_allowed(terms, proposer, size):
            log_prior, df = _prior_and_df(terms, proposer.proposal, size)
            scales, n_before = grid.scales[min(df, len(grid.scales) - 1)], chain.counts.sum()
            if grid.maximises:
                value, node = _climb(fitter, scales, chain, node)
            else:
                value = _log_bf(fitter, scales, chain, node) + grid.log_weights[node]
            if math.isnan(value) or stop[0]:
                return move
            value += log_prior
            acceptance = math.exp(value - chain.log_target[0])
            if size != state[SIZE]:
                note_flip(proposer, first, acceptance)
            if random[move, ACCEPTANCE] < acceptance:
                chain.log_target[0], state[SIZE], state[NODE] = value, size, node
                if chain.counts.sum() > n_before:
                    state[SLOT] = 3 - state[SLOT]
                if first >= 0:
                    exchange(proposer, first, second)
                    state[CURRENT] += 1
                    assign(chain.path[state[CURRENT]], proposer.proposal)
        trace[move] = state[CURRENT]
    return len(trace)
