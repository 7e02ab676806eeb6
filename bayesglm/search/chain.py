"""A compiled Metropolis chain over models, for Bayes factors that are functions of lr and df."""

import math
from typing import NamedTuple

from bayesglm._types import Floats, Ints, Masks
from bayesglm.likelihoods.base import Fits
from bayesglm.likelihoods.kernels.compiler import inlined, kernel
from bayesglm.likelihoods.kernels.model_fitter import ModelFitter, fit_at
from bayesglm.search.compiled import POINTS, Terms, assign, holds, locate, look_up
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

#: The entries of `Chain.state`: models in the cache, the current one, its size, and the fitter's
#: slot that holds the last fit accepted.
COUNT, CURRENT, SIZE, SLOT = range(4)


class Chain(NamedTuple):
    """A chain and its cache of fitted models."""

    fits: Fits
    log_target: Floats  # log prior weight plus log Bayes factor; NaN until it is known
    buckets: Ints  # a hash table of places in `fits`, plus 1; its length is a power of two
    state: Ints
    proposer: Proposer


@inlined
def _bucket(chain: Chain, mask: Masks) -> int:
    """The bucket that holds this model, or the empty one where it belongs."""
    bucket = hash_of(mask) & (len(chain.buckets) - 1)
    while chain.buckets[bucket] and not is_same(chain.fits.masks[chain.buckets[bucket] - 1], mask):
        bucket = (bucket + 1) & (len(chain.buckets) - 1)
    return int(bucket)


@kernel
def _visit(fitter: ModelFitter, terms: Terms, table: Floats, chain: Chain, size: int) -> int:
    """Fit the proposal into the spare slot and the cache, and return its place there."""
    place, slot, fits = chain.state[COUNT], chain.state[SLOT], chain.fits
    proposal = chain.proposer.proposal
    chain.state[COUNT] += 1
    assign(fits.masks[place], proposal)
    lr, df, fits.status[place] = fit_at(fitter, proposal, slot, 3 - slot)
    fits.lr[place], fits.df[place], value = lr, df, math.nan
    if lr < math.expm1((table.shape[1] - 2) / POINTS):
        point, share = locate(lr)
        value = terms.by_size[size] + look_up(table, df, point, share)
        for term in range(len(terms.logits)):
            value += terms.logits[term] * holds(proposal, term)
    chain.log_target[place] = value
    return int(place)


def advance(
    fitter: ModelFitter,
    terms: Terms,
    table: Floats,
    chain: Chain,
    random: Floats,
    trace: Ints,
    stop: Ints,
) -> int:
    """Make one move for each row of uniform numbers, and write down where it leads.

    Returns the number of moves made. That is fewer if the newest model's `log_target` is NaN; the
    caller supplies it and calls again. A chain with an empty cache starts at its proposal.
    """
    state, proposer = chain.state, chain.proposer
    for move in range(len(trace)):
        size, first, second = state[SIZE], -1, -1
        if state[COUNT] > 0:
            assign(proposer.proposal, chain.fits.masks[state[CURRENT]])
            size, first, second = propose(proposer, size, random[move])
        if is_allowed(terms, proposer, size):
            bucket = _bucket(chain, proposer.proposal)
            is_new = chain.buckets[bucket] == 0
            if is_new:
                chain.buckets[bucket] = _visit(fitter, terms, table, chain, size) + 1
            place = chain.buckets[bucket] - 1
            gain = chain.log_target[place] - chain.log_target[state[CURRENT]]
            if math.isnan(gain) or stop[0]:
                return move
            if size != state[SIZE]:
                note_flip(proposer, first, math.exp(gain))
            if first >= 0 and random[move, ACCEPTANCE] < math.exp(gain):
                exchange(proposer, first, second)
                state[CURRENT], state[SIZE] = place, size
                if is_new:
                    state[SLOT] = 3 - state[SLOT]
        trace[move] = state[CURRENT]
    return len(trace)
