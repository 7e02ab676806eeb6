"""A mixture's components as plain normals, whose covariances can be worked on in blocks."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from bayesglm._types import Floats, Ints
from bayesglm.results.mixture import Mixture, Moments
from bayesglm.results.shrinkage import NoShrinkage

_CELLS = 2**20  # of the blocks that are held at once


def plain_mixture(weights: Floats, moments: Moments) -> Mixture:
    """That of components whose `shift` is their mean, and whose `cov_shift` is their covariance."""
    count = len(weights)
    return Mixture(weights, moments, NoShrinkage(count), np.zeros(count, dtype=int))


def moved(mixture: Mixture, means: Floats, covariances: Any = None) -> Mixture:
    """With other means, and with other covariances or none; see `Moments` for their layout."""
    nothing = sparse.csr_array(mixture.moments.cov_shift.shape)
    moments = mixture.moments._replace(
        base=sparse.csr_array(means.shape),
        shift=sparse.csr_array(means),
        base_cov=nothing,
        cov_shift=nothing if covariances is None else covariances,
    )
    return plain_mixture(mixture.weights, moments)


def changed_covariances(
    mixture: Mixture, n_intercepts: int, change: Callable[[slice, Ints, Floats], Floats]
) -> Any:
    """The result of `change(components, parameters, covariances)`, laid out as in `Moments`.

    It gets the covariances of only the parameters that each component has, the intercepts first.
    They are padded to one size with parameters that it lacks, which must keep a variance of zero.
    """
    moments, (t, t_variance) = mixture.moments, mixture.shrinkage.moments()
    count, size = mixture.means.shape
    lower = sparse.csr_array(moments.base_cov + moments.cov_shift.multiply(t[:, None]))
    held, everything = mixture.means != 0, lower.tocoo()
    held[everything.row, everything.col // size] = held[:, :n_intercepts] = True
    width = max(int(held.sum(axis=1).max()), 1)
    step, parts = max(_CELLS // width**2, 1), []
    for rows in (slice(start, start + step) for start in range(0, count, step)):
        parameters = np.argsort(~held[rows], axis=1, kind="stable")[:, :width]
        place, entries = held[rows].cumsum(axis=1) - 1, lower[rows].tocoo()
        i, j = (place[entries.row, each] for each in np.divmod(entries.col, size))
        blocks = np.zeros((len(parameters), width, width))
        blocks[entries.row, i, j] = blocks[entries.row, j, i] = entries.data
        shift = np.take_along_axis(moments.shift[rows].toarray(), parameters, axis=1)
        blocks += t_variance[rows, None, None] * shift[:, :, None] * shift[:, None, :]
        blocks = np.tril(change(rows, parameters, blocks))
        k, i, j = np.nonzero(blocks)
        places = k, parameters[k, i] * size + parameters[k, j]
        parts.append(sparse.csr_array((blocks[k, i, j], places), (len(blocks), size**2)))
    return sparse.csr_array(sparse.vstack(parts))
