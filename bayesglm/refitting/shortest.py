"""Find the fewest terms whose projection is near enough to the average.

This is a floating forward search. It keeps the best model of each size, and tries the neighbours
of each, smaller ones too, from the smallest size up. So a term that came in early as a proxy leaves
when those that it stood for have arrived.
"""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from bayesglm._types import Floats
from bayesglm.design.space import ModelSpace
from bayesglm.refitting.divergence import Divergence, Projected

_Bits: TypeAlias = frozenset[int]
#: Of the neighbours of each size, so many are fitted. An approximation ranks them.
_FITTED = 2
#: Only so many of the most probable terms are tried, since a step costs the cube of their number.
_MAX_CANDIDATES = 100
#: A model must lower the divergence by this share of the reference model's to count as better. It
#: is well above the solver's error, so equivalent models never take turns.
_PROGRESS = 1e-7


def best_by_size(
    divergence: Divergence,
    space: ModelSpace,
    inclusion: Floats,
    reference: Projected,
    allowed: float,
) -> list[Projected]:
    """Ever larger and better models. The last has the `allowed` divergence, if any found has."""
    likeliest = np.argsort(-inclusion, kind="stable")[:_MAX_CANDIDATES].tolist()
    moves, margin = _Moves(space, frozenset(likeliest)), _PROGRESS * reference.divergence
    best, fitted, explored = {0: reference}, {reference.bits}, set[_Bits]()

    def path() -> list[Projected]:
        models = [reference]
        for size in sorted(best):
            if allowed < models[-1].divergence > best[size].divergence + margin:
                models.append(best[size])
        return models

    while current := next((each for each in path() if each.bits not in explored), None):
        explored.add(current.bits)
        if not (neighbours := list(dict.fromkeys(moves.around(current.bits)))):
            continue
        order = np.argsort(-divergence.promise(current, neighbours), kind="stable")
        sizes = np.array([moves.size(neighbours[k]) for k in order])
        for size in np.unique(sizes).tolist():
            for bits in (neighbours[k] for k in order[sizes == size][:_FITTED]):
                found = None if bits in fitted else divergence.project(bits, current)
                fitted.add(bits)
                if found and (
                    size not in best or found.divergence < best[size].divergence - margin
                ):
                    best[size] = found
    return path()


class _Moves:
    """The models that heredity allows one step from another."""

    def __init__(self, space: ModelSpace, candidates: _Bits) -> None:
        """It adds only these `candidates` and their parents."""
        self._space, self._candidates = space, candidates
        #: By candidate, the bits that each of its forms sets.
        self._forms = [[frozenset([candidate])] for candidate in range(space.n_terms)]
        for curve in space.curves:
            self._forms[curve.candidate] = [
                frozenset([curve.candidate, *(curve.bits[k] for k in form.columns)])
                for form in curve.forms
            ]

    def size(self, bits: _Bits) -> int:
        """Its terms. A fractional polynomial counts once for each power."""
        return len(bits) - sum(curve.candidate in bits for curve in self._space.curves)

    def around(self, bits: _Bits) -> Iterator[_Bits]:
        """With a term more and any parents that it needs, a term less, or another form."""
        for candidate, forms in enumerate(self._forms):
            if candidate not in bits:
                yield from self._adding(bits, candidate) if candidate in self._candidates else ()
                continue
            others = bits.difference(*forms)
            yield from (others | form for form in forms if others | form != bits)
            if all(self._has_parents(others, bit) for bit in others if bit < len(self._forms)):
                yield others

    def _has_parents(self, bits: _Bits, candidate: int) -> bool:
        held = [parent in bits for parent in self._space.parents[candidate]]
        return all(held) or (any(held) and not self._space.strong)

    def _adding(self, bits: _Bits, candidate: int) -> Iterator[_Bits]:
        parents = self._space.parents[candidate]
        if self._has_parents(bits, candidate):
            yield from (bits | form for form in self._forms[candidate])
        elif self._space.strong:
            needed = self._space.parents_first([candidate])
            yield bits.union(*(self._forms[each][0] for each in needed if each not in bits))
        else:
            for larger in (each for parent in parents for each in self._adding(bits, parent)):
                yield larger | self._forms[candidate][0]
