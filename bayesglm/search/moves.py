"""The moves that a Markov chain proposes from one model to another.

A move adds or drops a term chosen uniformly, or swaps a held term for an absent one, each chosen
uniformly. Both proposals are symmetric, and one that heredity or the size limit forbids is
rejected, so the chain's stationary distribution is the posterior. Among many terms the choices are
not uniform, but still symmetric; see `informed`.

A fractional polynomial that enters draws its form from the prior, and a third kind of move draws
one anew. The forms' prior then cancels from the acceptance ratio, so chains' targets leave it out.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesglm._types import Floats, Ints, Masks
from bayesglm.design.space import ModelSpace
from bayesglm.likelihoods.kernels.compiler import inlined, kernel
from bayesglm.search.compiled import Terms, flip, holds, is_orphan

_SWAP_SHARE, _REFORM_SHARE = 0.15, 0.4
#: Where terms have neighbours, this share of the swaps is with one of those.
_NEIGHBOUR_SHARE = 0.5
#: A move takes five uniform numbers: these, and the one that decides whether it is accepted.
_KIND, _FIRST, _SECOND, ACCEPTANCE, _FORM, N_UNIFORMS = range(6)
_MAX_STARTING_SIZE = 20


class Forms(NamedTuple):
    """The forms of the fractional polynomials."""

    curved: Ints  # the candidates that have forms
    starts: Ints  # each candidate's first row below; the next candidate's ends them
    masks: Masks
    cumulative: Floats  # prior probability


class Learned(NamedTuple):
    """What guides the choice of terms. Without `neighbours`, the choice is uniform."""

    neighbours: Ints  # see `informed.neighbours_of`
    cumulative: Floats  # probability that a flip takes each term
    tried: Floats  # each term's flips
    accepted: Floats  # the sum of their probabilities of acceptance


class Proposer(NamedTuple):
    """What one chain needs to propose its moves."""

    members: Ints  # the candidates, those of the current model first
    places: Ints  # of each candidate among those
    dependent: Ints  # the candidates that have parents
    proposal: Masks
    forms: Forms
    learned: Learned


def new_proposer(
    space: ModelSpace, neighbours: Ints, number: int, random: np.random.Generator
) -> Proposer:
    """It proposes the start of a chain: the reference model for number 0, else a random one."""
    size = min(space.max_size, (space.n_terms + 1) // 2, _MAX_STARTING_SIZE) if number else 0
    held: list[int] = []
    for term in random.permutation(space.n_terms).tolist():
        if len(held) < size and space.may_enter(space.mask(held), term)[0]:
            held.append(term)
    start = space.mask(held)[0]
    for curve in (curve for curve in space.curves if curve.candidate in held):
        start |= space.form_masks(curve)[random.integers(len(curve.forms))]
    members = np.array([*held, *sorted(set(range(space.n_terms)) - set(held))], dtype=np.int64)
    count = len(neighbours)
    even = np.arange(1, count + 1) / max(count, 1)
    return Proposer(
        members,
        np.argsort(members).astype(np.int64),
        np.flatnonzero([len(parents) for parents in space.parents]).astype(np.int64),
        start,
        _forms(space),
        Learned(np.array(neighbours, dtype=np.int64), even, np.zeros(count), np.zeros(count)),
    )


def _forms(space: ModelSpace) -> Forms:
    counts, curves = np.zeros(space.n_terms + 1, dtype=np.int64), space.curves
    counts[[curve.candidate + 1 for curve in curves]] = [len(curve.forms) for curve in curves]
    sums = [np.cumsum([form.probability for form in curve.forms]) for curve in curves]
    return Forms(
        np.array([curve.candidate for curve in curves], dtype=np.int64),
        counts.cumsum(),
        np.vstack([*map(space.form_masks, curves), space.mask([])]),
        np.concatenate([*(each / each[-1] for each in sums), np.ones(1)]),
    )


@kernel
def _reform(proposer: Proposer, term: int, uniform: float) -> None:
    """Clear a term's form in the proposal, and draw one if the proposal holds the term."""
    forms, proposal = proposer.forms, proposer.proposal
    wanted, chosen = holds(proposal, term), -1
    for row in range(forms.starts[term], forms.starts[term + 1]):
        chosen = row if chosen < 0 and wanted and uniform < forms.cumulative[row] else chosen
        for word in range(len(proposal)):
            proposal[word] &= ~forms.masks[row, word]
    for word in range(len(proposal) if chosen >= 0 else 0):
        proposal[word] |= forms.masks[chosen, word]


@kernel
def _place_to_flip(proposer: Proposer, uniform: float) -> int:
    cumulative = proposer.learned.cumulative
    if not len(cumulative):
        return int(uniform * len(proposer.members))
    low, high = 0, len(cumulative) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if uniform < cumulative[middle] else (middle + 1, high)
    return int(proposer.places[low])


@kernel
def _place_to_swap(proposer: Proposer, term: int, size: int, uniform: float) -> int:
    """That of a term to take the place of this one. If it is below `size`, there is none."""
    neighbours, n_absent = proposer.learned.neighbours, len(proposer.members) - size
    if not len(neighbours):
        return size + int(uniform * n_absent)
    if uniform >= _NEIGHBOUR_SHARE:
        return size + int((1 - uniform) / (1 - _NEIGHBOUR_SHARE) * n_absent) % n_absent
    other = neighbours[term, int(uniform / _NEIGHBOUR_SHARE * neighbours.shape[1])]
    return int(proposer.places[other]) if other >= 0 else -1


@kernel
def note_flip(proposer: Proposer, place: int, acceptance: float) -> None:
    """Learn from a proposal to flip the term at this place."""
    learned, term = proposer.learned, proposer.members[place]
    if len(learned.tried):
        learned.tried[term] += 1
        learned.accepted[term] += min(acceptance, 1.0)


@kernel
def exchange(proposer: Proposer, first: int, second: int) -> None:
    """Accept the move for which `propose` returned these places."""
    members, places = proposer.members, proposer.places
    members[first], members[second] = members[second], members[first]
    places[members[first]], places[members[second]] = first, second


@inlined
def propose(proposer: Proposer, size: int, uniforms: Floats) -> tuple[int, int, int]:
    """Change the proposal, which holds the current model of `size` terms.

    Returns its new size, and the two places in `members` to exchange if it is accepted. They are
    -1 if there is no such move.
    """
    members, curved, first, second = proposer.members, proposer.forms.curved, -1, -1
    if len(curved) and uniforms[_KIND] > 1 - _REFORM_SHARE:
        first = second = 0
        _reform(proposer, curved[int(uniforms[_FIRST] * len(curved))], uniforms[_FORM])
    elif uniforms[_KIND] >= _SWAP_SHARE:
        first = _place_to_flip(proposer, uniforms[_FIRST])
        second = size - 1 if first < size else size
        size += -1 if first < size else 1
        flip(proposer.proposal, members[first])
        _reform(proposer, members[first], uniforms[_FORM])
    elif 0 < size < len(members):
        first = int(uniforms[_FIRST] * size)
        second = _place_to_swap(proposer, members[first], size, uniforms[_SECOND])
        if second < size:
            return size, -1, -1
        for term in (members[first], members[second]):
            flip(proposer.proposal, term)
            _reform(proposer, term, uniforms[_FORM])
    return size, first, second


@inlined
def is_allowed(terms: Terms, proposer: Proposer, size: int) -> bool:
    """Whether heredity and the size limit allow the proposal."""
    for term in proposer.dependent:
        if holds(proposer.proposal, term) and is_orphan(terms, proposer.proposal, term):
            return False
    return bool(terms.by_size[size] > -math.inf)


@inlined
def hash_of(mask: Masks) -> int:
    """A number whose low bits depend on all the model's terms."""
    key = np.uint64(0)
    for word in mask:
        key = (key ^ word) * np.uint64(0x9E3779B97F4A7C15)
        key ^= key >> np.uint64(32)
    return int(np.int64(key))


@inlined
def is_same(left: Masks, right: Masks) -> bool:
    """Whether two masks name one model."""
    same = True
    for word in range(len(left)):
        same &= left[word] == right[word]
    return same
