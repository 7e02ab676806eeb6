"""Well-conditioned columns that span the same models as the user's.

Each term is made orthonormal, and orthogonal to whatever every model that holds it also holds: the
intercept, the kept terms and, under strong heredity, its parents. No model's span changes, so no
deviance does, and a covariate's units and origin stop mattering to the solver. The columns of a
fractional polynomial enter separately, so they are not made orthogonal to each other.
"""

import dataclasses
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bayesglm._types import Floats, Ints
from bayesglm.design.design import Design

# A column's residual counts as zero below this many times its rounding error.
_NOISE_MARGIN = 100 * np.finfo(float).eps
# A combination of columns gets this much more room, for the rounding in Gram-Schmidt itself.
_NOISE_GROWTH = 10
# Between terms, the tolerance is at least that of R's lm. It grows with the columns' rounding
# error, but only to the second, lest one noisy column make distinct terms count as collinear.
_RANK_TOLERANCE, _MAX_TOLERANCE = 1e-7, 1e-4
# No subset of the columns has a smaller singular value than all of them do. If theirs is above
# this, which is well clear of any tolerance, no model's rank needs checking.
_SAFE_SINGULAR_VALUE = 1e-3
# A dependency's largest coefficient is 1, and its columns are standardised. On that scale, a
# coefficient or a row's departure from the dependency is rounding error if it is below this.
_NEGLIGIBLE = 1e-6
_TINY = 1e-300  # gives a group without weight a mean of zero
_CHUNK = 16384


class Dependency(NamedTuple):
    """A column that is a linear combination of others in the data."""

    column: int
    others: list[int]
    #: The standardised columns times this are zero in every row.
    coefficients: Floats
    #: True if the others are in every model that holds the column, so that it adds to none.
    is_redundant: bool


@dataclass(frozen=True)
class Basis:
    """The basis columns are `standardise(matrix) @ transform`, the reference model's first."""

    centre: Floats
    scale: Floats
    transform: Floats
    term_of: Ints  # each basis column's term; -1 for the intercept
    within_term: Ints  # which of its term's columns it comes from
    n_reference: int
    root: Floats  # its cross products are those of the basis columns, weighted to mean 1
    rank_tolerance: float  # 0 if the columns are far from dependent
    dependencies: list[Dependency]

    def standardise(self, matrix: Floats) -> Floats:
        """Centre and scale the user's columns."""
        return (matrix - self.centre) / self.scale

    def columns(self, matrix: Floats) -> Floats:
        """The basis columns for rows of a design matrix."""
        return self.standardise(matrix) @ self.transform

    def averaged(self, design: Design) -> Floats:
        """The design's matrix, with each term at its average in the rows that it cannot describe.

        Such a row has a level that the basis's own rows lack. Averaging is the one way to predict
        it that does not depend on which level is the reference.
        """
        matrix, terms = self.standardise(design.matrix), design.encoder.terms
        for number, term in sorted(enumerate(terms), key=lambda item: item[1].degree):
            redundant = [
                d.coefficients
                for d in self.dependencies
                if d.is_redundant and d.column in term.columns and not term.forms
            ]
            if redundant:
                rows = np.abs(matrix @ np.transpose(redundant)).max(axis=1) > _NEGLIGIBLE
                to_zero = np.column_stack([self.transform[:, self.term_of == number], *redundant])
                change = np.linalg.lstsq(to_zero[term.columns].T, (matrix[rows] @ to_zero).T)[0]
                matrix[np.ix_(rows, term.columns)] -= change.T
        return matrix * self.scale + self.centre

    @property
    def coefficients(self) -> Floats:
        """The matrix that takes coefficients of the basis to the user's own."""
        matrix = self.transform / self.scale[:, None]
        matrix[0] -= self.centre @ matrix
        return matrix


def within(values: Floats, weights: Floats, groups: Ints) -> Floats:
    """The columns less their weighted means in each group."""
    group = np.unique(groups, return_inverse=True)[1]
    totals = np.bincount(group, weights).clip(_TINY)
    means = np.column_stack([np.bincount(group, weights * column) / totals for column in values.T])
    return values - means[group]


def orthogonalise(
    design: Design, weights: Floats, groups: Ints | None = None, like: Basis | None = None
) -> Basis:
    """Find the basis of a design, and the dependencies among its columns.

    If each of some `groups` of rows has an intercept of its own, only variation within them counts.
    Given the basis of a design `like` it, such as another imputation, it keeps those columns.
    """
    matrix, terms, shares = design.matrix, design.encoder.terms, weights / weights.sum()
    centre, scale, noise = _moments(matrix, shares)
    if like is not None:
        centre, scale = like.centre, like.scale
    root: Any = np.zeros((0, matrix.shape[1]))
    source, origin = matrix, centre
    if groups is not None:
        source, origin = within(matrix - centre, shares, groups), 0 * centre
        source[:, 0] = 1
    for start in range(0, len(matrix), _CHUNK):
        rows = slice(start, start + _CHUNK)
        chunk = (source[rows] - origin) / scale * np.sqrt(shares[rows, None])
        root = np.linalg.qr(np.vstack([root, chunk]), mode="r")
    if like is not None:
        root = root @ like.transform
        tolerance = max(like.rank_tolerance, _RANK_TOLERANCE) * (not _is_well_conditioned(root))
        return dataclasses.replace(like, root=root, rank_tolerance=tolerance)

    def only(column: int) -> Floats:
        return np.eye(1, matrix.shape[1], column)[0]

    reference, dependencies = _Span(root, noise, 0.0), []
    reference.add(only(0))
    found: dict[int, dict[int, Floats]] = {-1: {0: only(0)}}  # by term, then by column
    for number in sorted(range(len(terms)), key=lambda k: (k not in design.kept, terms[k].degree)):
        span = reference if number in design.kept else reference.copy()
        if design.recipe.heredity == "strong":
            for parent in set(terms[number].parents) - set(design.kept):
                for combination in found[parent].values():
                    span.add(combination)
        found[number] = {}
        for column in terms[number].columns:
            is_new, combination = (span.copy() if terms[number].forms else span).add(only(column))
            if is_new:
                found[number][column] = combination
            else:
                dependencies.append(_dependency(column, combination, is_redundant=True))

    entries = [(term, *entry) for term in found for entry in found[term].items()]
    transform = np.column_stack([combination for *_, combination in entries])
    largest_noise = max(noise @ np.abs(combination) for *_, combination in entries)
    tolerance = float(np.clip(largest_noise, _RANK_TOLERANCE, _MAX_TOLERANCE))
    everything = _Span(root, np.zeros(len(noise)), tolerance)
    within_term = [
        column - (terms[term].columns[0] if column else 0) for term, column, _ in entries
    ]
    judged = [  # a fractional polynomial is judged by its straight line
        (column, combination)
        for (term, column, combination), place in zip(entries, within_term, strict=True)
        if not (column and terms[term].forms and place not in terms[term].forms[0].columns)
    ]
    # With more columns than observations, all depend on each other, but no model holds them all.
    for column, combination in judged if len(judged) <= weights.sum() else ():
        is_new, remainder = everything.add(combination)
        if not is_new:
            dependencies.append(_dependency(column, remainder, is_redundant=False))
    if groups is not None:
        for (
            dependency
        ) in dependencies:  # one that holds only within groups says nothing of new rows
            gaps = (matrix[shares > 0] - centre) / scale @ dependency.coefficients
            dependency.coefficients[:] *= np.abs(gaps).max() < _NEGLIGIBLE
    root = root @ transform
    is_safe = _is_well_conditioned(root)
    term_of = np.array([term for term, *_ in entries])
    n_reference = len(reference.combinations)
    return Basis(
        centre,
        scale,
        transform,
        term_of,
        np.array(within_term),
        n_reference,
        root,
        tolerance * (not is_safe),
        dependencies,
    )


def _is_well_conditioned(root: Floats) -> bool:
    return len(root) >= root.shape[1] and bool(np.linalg.svd(root)[1][-1] > _SAFE_SINGULAR_VALUE)


def _moments(matrix: Floats, shares: Floats) -> tuple[Floats, Floats, Floats]:
    """Each column's centre, scale, and rounding error once it is standardised."""
    centre, scale, noise = np.zeros((3, matrix.shape[1]))
    for j, column in enumerate(matrix.T):
        size = np.abs(column[shares > 0]).max() or 1.0
        if not np.isfinite(size):
            raise ValueError("A product of columns overflows. Rescale them.")
        anchor = column[shares.argmax()]  # makes a constant column's spread exactly zero
        centre[j] = anchor + shares @ (column - anchor) if j else 0.0
        scale[j] = size * np.sqrt(shares @ ((column - centre[j]) / size) ** 2)
        if scale[j] <= _NOISE_MARGIN * size:
            scale[j] = size
        noise[j] = _NOISE_MARGIN * (1 + abs(centre[j]) / scale[j])
    return centre, scale, noise


class _Span:
    """Gram-Schmidt on combinations of the standardised columns."""

    def __init__(self, root: Floats, noise: Floats, tolerance: float) -> None:
        self.root, self.noise, self.tolerance = root, noise, tolerance
        self.combinations: Floats = np.zeros((0, root.shape[1]))
        self.directions: Floats = np.zeros((0, len(root)))

    def copy(self) -> "_Span":
        twin = _Span(self.root, self.noise, self.tolerance)
        twin.combinations, twin.directions = self.combinations, self.directions
        return twin

    def add(self, combination: Floats) -> tuple[bool, Floats]:
        """Whether it widens the span, and what is left of it beside the span."""
        residual = self.root @ combination
        for _ in range(2):  # the second pass removes what rounding left
            overlap = self.directions @ residual
            residual = residual - overlap @ self.directions
            combination = combination - overlap @ self.combinations
        norm = np.linalg.norm(residual)
        if norm <= self.tolerance + _NOISE_GROWTH * self.noise @ np.abs(combination):
            return False, combination
        self.directions = np.vstack([self.directions, residual / norm])
        self.combinations = np.vstack([self.combinations, combination / norm])
        return True, combination / norm


def _dependency(column: int, combination: Floats, is_redundant: bool) -> Dependency:
    combination = combination / np.abs(combination).max()
    involved = np.flatnonzero(np.abs(combination) > _NEGLIGIBLE)
    return Dependency(
        column, [j for j in involved.tolist() if j not in (0, column)], combination, is_redundant
    )
