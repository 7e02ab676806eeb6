"""The posterior of the coefficients: a weighted set of normal components, from any source.

Given its shrinkage factor t, which may be uncertain, a component is

    N(b0 + t (b - b0), V0 + t (V - V0)).

`g_prior.py` makes one for each model under the g-prior. With b0 = 0, V0 = 0 and t = 1 it is any
normal. Components from several sources can be pooled if they are in the same basis.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bayesglm._caching import cached_property
from bayesglm._types import Floats, Ints
from bayesglm.results.projected_moments import ProjectedMoments, Strata
from bayesglm.results.quantiles import Components
from bayesglm.results.row_blocks import Coefficients
from bayesglm.results.shrinkage import NoShrinkage, PooledShrinkage, Shrinkage

_LIGHTEST = 1e-12  # a model lighter than this is never worth its own fit
_HEAVY = 1 / 200  # a model heavier than this has its t resolved into strata
_STRATA = 24
_DENSE_COLUMNS = 1000


def thin(weights: Floats, budget: int) -> tuple[Ints, Floats]:
    """At most `budget` models, with weights, that stand for all.

    Models above a threshold keep their weights. The rest are sampled systematically, in order of
    weight, and share their total equally (Fearnhead and Clifford 2003).
    """
    chosen = np.flatnonzero(weights > _LIGHTEST)
    if len(chosen) <= budget:
        return chosen, weights[chosen] / weights[chosen].sum()
    # Separated models can tie, and rounding error must not decide their order.
    order = chosen[np.argsort(-np.log(weights[chosen]).round(4), kind="stable")]
    ranked = weights[order]
    rest = np.cumsum(ranked[::-1])[::-1]
    exact = int(np.argmax(ranked[:budget] * np.arange(budget, 0, -1) <= rest[:budget]))
    share = rest[exact] / (budget - exact)
    sampled = np.searchsorted(np.cumsum(ranked[exact:]), (np.arange(budget - exact) + 0.5) * share)
    places, inverse = np.unique(order[np.r_[:exact, exact + sampled]], return_inverse=True)
    shares = np.bincount(inverse, np.r_[ranked[:exact], np.full(len(sampled), share)])
    return places, shares / shares.sum()


class Moments(NamedTuple):
    """One row for each component. Covariances are lower triangles, (i, j) in column i p + j."""

    base: Any
    shift: Any  # b - b0
    base_cov: Any
    cov_shift: Any  # V - V0
    dispersion: Floats
    dof: Floats  # of a Student component; infinite for a normal

    @classmethod
    def stacked(cls, parts: Sequence["Moments"]) -> "Moments":
        """All their rows."""
        return cls(*map(_stacked, zip(*parts, strict=True)))


@dataclass(frozen=True)
class Mixture:
    """Components with their weights. Their moments are of the coefficients in the basis."""

    weights: Floats
    moments: Moments
    shrinkage: Shrinkage
    #: For each component, the number of the imputation or the mixture that it came from.
    source: Ints

    @classmethod
    def of_normals(cls, weights: Floats, means: Floats, covariances: Floats) -> "Mixture":
        """Plain normal components. A coefficient that one lacks has no mean and no variance."""
        count = len(weights)
        shift, cov_shift = map(sparse.csr_array, (means, np.tril(covariances).reshape(count, -1)))
        moments = Moments(
            sparse.csr_array(shift.shape),
            shift,
            sparse.csr_array(cov_shift.shape),
            cov_shift,
            np.ones(count),
            np.full(count, np.inf),
        )
        return cls(weights, moments, NoShrinkage(count), np.zeros(count, dtype=int))

    @classmethod
    def pooled(cls, parts: Sequence["Mixture"], shares: Floats) -> "Mixture":
        """The mixture of several, with these probabilities."""
        source = np.repeat(np.arange(len(parts)), [len(part.weights) for part in parts])
        rows = np.concatenate([np.arange(len(part.weights)) for part in parts])
        return cls(
            np.concatenate([part.weights for part in parts]) * shares[source],
            Moments.stacked([part.moments for part in parts]),
            PooledShrinkage([part.shrinkage for part in parts], source, rows),
            source,
        )

    def thinned(self, budget: int) -> "Mixture":
        """A smaller mixture that stands for this one."""
        if budget not in self._thinned:
            self._thinned[budget] = self.some(*thin(self.weights, budget))
        return self._thinned[budget]

    @cached_property
    def _thinned(self) -> dict[int, "Mixture"]:
        return {}

    def some(self, rows: Ints, weights: Floats) -> "Mixture":
        """Some of the components, with other weights."""
        moments = Moments(*(part[rows] for part in self.moments))
        return Mixture(weights, moments, self.shrinkage.take(rows), self.source[rows])

    @cached_property
    def _t(self) -> tuple[Floats, Floats]:
        return self.shrinkage.moments()

    @cached_property
    def means(self) -> Floats:
        """Each component's posterior mean."""
        shifted = self.moments.shift.multiply(self._t[0][:, None])
        return np.asarray((self.moments.base + shifted).toarray())

    @cached_property
    def packed_means(self) -> Coefficients:
        """`means`, for compiled code."""
        return Coefficients.of(self.means)

    @cached_property
    def mean_size(self) -> Floats:
        """The weighted mean of the absolute values of `means`."""
        return self.weights @ np.abs(self.means)

    @property
    def mean(self) -> Floats:
        """The posterior mean."""
        return self.weights @ self.means

    @cached_property
    def covariance(self) -> Floats:
        """The covariance within models, plus that from t, plus that between models."""
        moments, weights, t_variance = self.moments, self.weights, self._t[1]
        lower = self._within.toarray() if sparse.issparse(self._within) else self._within
        within = lower + np.tril(lower, -1).T
        from_t = moments.shift.T @ moments.shift.multiply((weights * t_variance)[:, None])
        spread = self.means - weights @ self.means
        return np.asarray(within + from_t.toarray() + (spread.T * weights) @ spread)

    def variances(self, x: Floats) -> Floats:
        """The diagonal of x `covariance` x', without a matrix as large as that."""
        weights, t_variance, lower = self.weights, self._t[1], self._within
        within = 2 * np.sum((x @ lower) * x, axis=1) - x**2 @ lower.diagonal()
        means = self.means @ x.T
        between = (means - weights @ means) ** 2 + t_variance[:, None] * (
            self.moments.shift @ x.T
        ) ** 2
        return np.asarray(within + weights @ between)

    @cached_property
    def _within(self) -> Any:
        """The lower triangle of the mean covariance within components; sparse if it is large."""
        moments, size = self.moments, self.means.shape[1]
        if size <= _DENSE_COLUMNS:
            lower = (
                self.weights @ moments.base_cov + (self.weights * self._t[0]) @ moments.cov_shift
            )
            return lower.reshape(size, size)
        total = sparse.csr_array((size, size))
        for matrix, factor in ((moments.base_cov, 1.0), (moments.cov_shift, self._t[0])):
            values = matrix.data * np.repeat(self.weights * factor, np.diff(matrix.indptr))
            total += sparse.csr_array((values, np.divmod(matrix.indices, size)), total.shape)
        return total

    @cached_property
    def strata(self) -> tuple[Ints, Floats, Floats, Floats]:
        """Each stratum's model, its weight, and its mean and variance of t."""
        t, variance = self._t
        is_split = (self.weights > _HEAVY) & (variance > 0)
        light, split = np.flatnonzero(~is_split), np.flatnonzero(is_split)
        edges = (1 - np.cos(np.linspace(0, np.pi, _STRATA + 1))) / 2  # narrow in the tails
        points = (edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(16) + 0.5) / 16).ravel()
        g = self.shrinkage.g_quantiles(np.repeat(split, len(points)), np.tile(points, len(split)))
        values = (1 - 1 / (1 + g)).reshape(-1, 16)
        return (
            np.r_[light, np.repeat(split, _STRATA)],
            np.r_[self.weights[light], np.outer(self.weights[split], np.diff(edges)).ravel()],
            np.r_[t[light], values.mean(axis=1)],
            np.r_[variance[light], values.var(axis=1)],
        )

    @cached_property
    def _projection(self) -> ProjectedMoments:
        model, _, t, t_variance = self.strata
        return ProjectedMoments(*self.moments[:4], Strata(model, t, t_variance))

    @property
    def cells(self) -> int:
        """The numbers that `project` handles for each row."""
        return self._projection.cells

    def project(self, x: Floats) -> Components:
        """The posterior of each row of `x` times the coefficients."""
        (model, weights, *_), moments = self.strata, self.moments
        mean, variance = self._projection(x)
        return Components(weights, mean, variance, moments.dof[model], moments.dispersion[model])

    def seeded_draws(self, count: int) -> Floats:
        """The same draws of the coefficients each time. They are kept, so leave them unchanged."""
        if count not in self._draws:
            self._draws[count] = self.draw(count, np.random.default_rng(0))[0]
        return self._draws[count]

    @cached_property
    def _draws(self) -> dict[int, Floats]:
        return {}

    def draw(self, count: int, random: np.random.Generator) -> tuple[Floats, Floats]:
        """Draws of the coefficients and of g."""
        model = random.choice(len(self.weights), size=count, p=self.weights)
        g = self.shrinkage.g_quantiles(model, random.random(count))
        moments, n_columns = self.moments, self.means.shape[1]
        t, dof = 1 - 1 / (1 + g[:, None]), moments.dof[model]
        known = np.isinf(dof)
        scale = np.sqrt(np.where(known, 1.0, dof / random.chisquare(np.where(known, 1.0, dof))))
        draws = moments.base[model].toarray() + t * moments.shift[model].toarray()
        order = np.argsort(model, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(model[order])) + 1):
            for matrix, factor in ((moments.base_cov, 1.0), (moments.cov_shift, np.sqrt(t[rows]))):
                entries = slice(*matrix.indptr[model[rows[0]] :][:2])
                i, j = np.divmod(matrix.indices[entries], n_columns)
                if not len(columns := i[i == j]):
                    continue
                lower = np.zeros((len(columns), len(columns)))
                lower[np.searchsorted(columns, i), np.searchsorted(columns, j)] = matrix.data[
                    entries
                ]
                values, vectors = np.linalg.eigh(lower)
                noise = random.standard_normal((len(rows), len(columns))) * np.sqrt(values.clip(0))
                draws[np.ix_(rows, columns)] += scale[rows, None] * factor * (noise @ vectors.T)
        return draws, g


def _stacked(parts: Sequence[Any]) -> Any:
    return (
        sparse.vstack(parts, format="csr") if sparse.issparse(parts[0]) else np.concatenate(parts)
    )
