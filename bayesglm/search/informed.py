"""Proposals for many terms, of which few are worth a move.

A chain learns how often the flip of each term would be accepted, and proposes it that much more
often. A flip and its reverse are still equally likely, and the weights change ever more rarely, so
the chain keeps its stationary distribution (Roberts and Rosenthal 2007).
"""

import numpy as np

from bayesglm._types import Ints
from bayesglm.search.base import Job
from bayesglm.search.moves import Proposer

#: With fewer terms than this, each is proposed often enough anyway.
_LEAST_TERMS = 100
#: This share of the flips stays uniform, to find the terms that matter only beside others.
_UNIFORM_SHARE = 0.5
#: A swap may exchange a term for one of so many that are most correlated with it.
_NEIGHBOURS = 4
_TERMS_AT_ONCE = 256


def neighbours_of(job: Job) -> Ints:
    """For each term, the others that it is nearest to and that count it among their nearest too.

    Empty places hold -1. With few terms it has no rows, and proposals are uniform.
    """
    if (count := job.space.n_terms) < _LEAST_TERMS:
        return np.zeros((0, _NEIGHBOURS), dtype=np.int64)
    directions = job.likelihood.directions()
    nearest = np.zeros((count, _NEIGHBOURS), dtype=np.int64)
    for start in range(0, count, _TERMS_AT_ONCE):
        terms = np.arange(start, min(start + _TERMS_AT_ONCE, count))
        closeness = np.abs(directions[terms] @ directions.T)
        closeness[terms - start, terms] = -1
        nearest[terms] = np.sort(np.argpartition(-closeness, _NEIGHBOURS)[:, :_NEIGHBOURS])
    is_mutual = (nearest[nearest] == np.arange(count)[:, None, None]).any(axis=2)
    return np.where(is_mutual, nearest, -1)


def adapt(proposer: Proposer, before: int, after: int) -> None:
    """Renew the weights if the number of moves has passed a power of two between these."""
    learned = proposer.learned
    if not len(learned.cumulative) or before.bit_length() == after.bit_length():
        return
    rates = learned.accepted / np.maximum(learned.tried, 1)
    if total := rates.sum():
        weights = _UNIFORM_SHARE / len(rates) + (1 - _UNIFORM_SHARE) * rates / total
        learned.cumulative[:] = weights.cumsum()
