"""The mean and variance of a row times the coefficients, in each component of a mixture."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bayesglm._caching import cached_property
from bayesglm._types import Floats, Ints
from bayesglm.likelihoods.kernels import compiler
from bayesglm.likelihoods.kernels.simd import LANES, broadcast, if_less, load, store
from bayesglm.results.row_blocks import (
    BLOCK,
    Coefficients,
    add_product,
    is_worth_compiling,
    plain,
    store_line,
    to_blocks,
)

_Matrices = tuple[Coefficients, Coefficients, Coefficients, Coefficients]


class Strata(NamedTuple):
    """Ranges of the shrinkage factor t. A component's strata are next to each other."""

    component: Ints
    t: Floats
    t_variance: Floats


class ProjectedMoments:
    """Called with rows, it gives means and variances by stratum and row."""

    def __init__(
        self, base: Any, shift: Any, base_cov: Any, cov_shift: Any, strata: Strata
    ) -> None:
        """The matrices are those of `Moments`. Only pairs of columns that occur are kept."""
        is_used = np.zeros(cov_shift.shape[1], dtype=bool)
        is_used[base_cov.indices] = is_used[cov_shift.indices] = True
        used, place = np.flatnonzero(is_used), np.zeros(len(is_used), dtype=np.int64)
        place[used] = np.arange(len(used))

        def narrowed(matrix: Any) -> Any:
            parts = matrix.data, place[matrix.indices], matrix.indptr
            return sparse.csr_array(parts, shape=(matrix.shape[0], len(used)))

        self._matrices = base, shift, narrowed(base_cov), narrowed(cov_shift)
        self._pairs, self._strata = np.divmod(used, base.shape[1]), strata
        #: The numbers that it handles for each row.
        self.cells = len(strata.t) + len(used)

    def __call__(self, x: Floats) -> tuple[Floats, Floats]:
        i, j = self._pairs
        products = x[:, i] * x[:, j] * np.where(i == j, 1, 2)
        component, t, t_variance = self._strata
        # With few rows to a block, most lanes would be idle and the padding would outweigh them.
        if is_worth_compiling(len(t), len(x)) and len(x) >= BLOCK // 2:
            blocks, product_blocks = to_blocks(x), to_blocks(products)
            out = np.empty((2, len(t), len(blocks) * BLOCK))
            compiler.call(_project, *self._packed, blocks, product_blocks, np.empty(4 * BLOCK), out)
            return out[0, :, : len(x)], out[1, :, : len(x)]
        base, shift = ((matrix @ x.T)[component] for matrix in self._matrices[:2])
        base_cov, cov_shift = ((matrix @ products.T)[component] for matrix in self._matrices[2:])
        variance = base_cov + t[:, None] * cov_shift + t_variance[:, None] * shift**2
        return base + t[:, None] * shift, np.maximum(variance, 0)

    @cached_property
    def _packed(self) -> tuple[tuple[Coefficients, ...], Strata]:
        component, t, t_variance = self._strata
        strata = Strata(plain(component, np.int64), plain(t), plain(t_variance))
        return tuple(map(Coefficients.of, self._matrices)), strata


def _project(
    matrices: _Matrices, strata: Strata, blocks: Floats, products: Floats, work: Floats, out: Floats
) -> None:
    zero = broadcast(0.0)
    for index in range(len(blocks)):
        for k in range(len(strata.t)):
            component, t = strata.component[k], strata.t[k]
            if k == 0 or component != strata.component[k - 1]:
                for part in range(4):
                    block = blocks[index] if part < 2 else products[index]
                    line = add_product((zero, zero, zero, zero), block, matrices[part], component)
                    store_line(work, part * BLOCK, line)
            for i in range(0, BLOCK, LANES):
                base, shift = load(work, i), load(work, BLOCK + i)
                variance = load(work, 2 * BLOCK + i) + t * load(work, 3 * BLOCK + i)
                variance += strata.t_variance[k] * shift * shift
                store(out[0, k], index * BLOCK + i, base + t * shift)
                store(out[1, k], index * BLOCK + i, if_less(variance, 0.0, 0.0, variance))
