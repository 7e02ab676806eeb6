"""Lay a sample out for the compiled solver, run it, and retry what it fails on."""

import numpy as np

from bayesglm import _masks
from bayesglm._types import Floats, Ints, Masks
from bayesglm.design.basis import Basis
from bayesglm.likelihoods import safe
from bayesglm.likelihoods.kernels import compiler, passes, rows, solver, state
from bayesglm.likelihoods.kernels.batch import Batch, fit_batch
from bayesglm.likelihoods.kernels.state import Status
from bayesglm.likelihoods.row_functions import RowFunction
from bayesglm.likelihoods.sample import Sample

_BLOCK_ROWS = 224
_MAX_DEPTH = 32


def blocks_of(sample: Sample, function: RowFunction, n_columns: int) -> Floats:
    """The rows in blocks. The padding repeats the first row with no weight, so it stays valid."""
    n_rows = len(sample.y)
    n_blocks = 1 if function.family.kind is None else -(-n_rows // _BLOCK_ROWS)
    length = -(-n_rows // (n_blocks * state.ROW_MULTIPLE)) * state.ROW_MULTIPLE
    blocks = state.aligned_zeros(-(-n_rows // length), rows.FIRST_COLUMN + n_columns, length)
    lines = [sample.y, sample.weights, function.family.least_loss(sample.y), sample.offset]
    for part, columns in sample.chunks(32 * length):
        values = np.column_stack([*(line[part] for line in lines), columns])
        padding = np.tile(values[0], (-len(values) % length, 1))
        padding[:, rows.WEIGHT] = 0
        filled = np.vstack([values, padding]).reshape(-1, length, values.shape[1])
        blocks[part.start // length :][: len(filled)] = filled.swapaxes(1, 2)
    return blocks


class Engine:
    """Fits subsets of a sample's columns. `term_of` maps each column to its candidate term."""

    def __init__(
        self, function: RowFunction, sample: Sample, basis: Basis, term_of: Ints, nobs: float
    ) -> None:
        self.function, self.sample = function, sample
        family, y, weights = function.family, sample.y, sample.weights
        self.n_reference = n_reference = basis.n_reference
        self.reference = self._fit_reference()
        start = np.r_[self.reference.beta, np.zeros(len(term_of) - n_reference)]
        eta = sample.linear_predictor(start)
        mean, slope = family.mean(eta), family.slope(eta)
        information = sample.cross_products(weights * slope**2 / family.statsmodels.variance(mean))
        fixed = information[:n_reference]
        explained = fixed.T @ np.linalg.lstsq(fixed[:, :n_reference], fixed, rcond=None)[0]
        penalty = (information - explained) * np.outer(term_of >= 0, term_of >= 0)
        root = state.aligned_zeros(len(term_of), -(-len(basis.root) // 8) * 8)
        root[:, : len(basis.root)] = basis.root.T
        kind, quadratic = function.kind, family.kind == rows.Kind.GAUSSIAN
        if kind == rows.Kind.LOGIT and np.all(weights == 1) and np.all((y == 0) | (y == 1)):
            kind = int(rows.Kind.BINARY_LOGIT)
        reach = 1.0 if family.ratio_name or quadratic else min(np.abs(mean / slope).min(), 1e150)
        self.problem = state.Problem(
            state.Rows(
                blocks_of(sample, function, len(term_of)), function.address, kind, family.alpha
            ),
            evaluate=state.EVALUATE.address(passes.evaluate),
            minimise=state.MINIMISE.address(solver.minimise),
            term_of=term_of.astype(np.int64),
            root=root,
            gram=np.ascontiguousarray(sample.cross_products(np.ones(len(y)))),
            penalty=np.ascontiguousarray(penalty),
            start=start,
            ceiling=self.reference.deviance * (1 + 1e-9),
            unit=1.0,
            noise=1e-14 * float(self.reference.deviance + weights @ np.abs(family.least_loss(y))),
            max_drift=0.25 * float(reach) ** 2,
            rank_tolerance=float(basis.rank_tolerance),
            # A sweep loses about inflation * 1e-16 of a sum of squares, which lr multiplies by n.
            max_inflation=max(1e9 / nobs, 10.0) if quadratic else 1e8,
            quadratic=quadratic,
            separable=not quadratic and bool(np.any(y <= 0) or (family.is_binomial and 1 in y)),
        )

    def _fit_reference(self) -> safe.Solution:
        sample, family = self.sample, self.function.family
        x, start = sample.select(np.arange(self.n_reference)), np.zeros(self.n_reference)
        if family.kind == rows.Kind.GAUSSIAN:
            levels = [0.0]
        else:
            with np.errstate(all="ignore"):
                level = family.link(np.array([np.average(sample.y, weights=sample.weights)]))[0]
            levels = [level - pick(sample.offset) for pick in (np.mean, np.min, np.max)]
        evaluate = self.function.bound(sample.y, sample.weights)
        for start[0] in levels:
            if np.isfinite(evaluate(x @ start + sample.offset)[0]):
                return safe.solve(self.function, sample, x, start, np.zeros((len(start),) * 2))
        raise ValueError(
            f"The {type(family.link).__name__} link gives no valid mean for this response and "
            "offset. Choose another link."
        )

    def run(
        self, masks: Masks, tolerance: float, precision: Floats | None, stop: Ints | None
    ) -> Batch:
        """Fit the models. Given each one's `precision`, also keep their estimates."""
        problem, count = self.problem, len(masks)
        widths = np.bincount(problem.term_of[self.n_reference :]).astype(float)
        capacity = self.n_reference + int(_masks.sum_over_terms(masks, widths).max(initial=0))
        kept = 0 if precision is None else count
        batch = Batch(
            np.array(masks, dtype=np.uint64, order="C"),
            np.zeros(count) if precision is None else np.array(precision, dtype=float),
            deviance=np.zeros(count),
            size=np.zeros(count, dtype=np.int16),
            status=np.zeros(count, dtype=np.int8),
            stop=np.zeros(1, dtype=np.int64) if stop is None else stop,
            columns=np.zeros((kept, capacity), dtype=np.int64),
            beta=np.zeros((kept, capacity)),
            inverse=np.zeros((kept, capacity, capacity)),
            base=np.zeros((kept, self.n_reference)),
            base_inverse=np.zeros((kept, self.n_reference, self.n_reference)),
        )
        chain = np.zeros(min(len(widths), count, _MAX_DEPTH) + 2, dtype=np.int64)
        stack = state.new_fits(len(chain) + 1, capacity)
        work = state.new_work(problem, stack)
        compiler.call(fit_batch, problem, batch, tolerance, stack, chain, work)
        self.function.reraise()
        for index in np.flatnonzero(batch.status == Status.FAILED):
            if not batch.stop[0]:
                self._retry(batch, int(index))
        return batch

    def _independent_columns(self, mask: Masks) -> Ints:
        problem, columns = self.problem, []
        held = np.r_[_masks.unpack(mask[None], problem.term_of.max() + 1)[0], True]
        directions = np.zeros((0, problem.root.shape[1]))
        for column in np.flatnonzero(held[problem.term_of]):
            residual = problem.root[column] - (directions @ problem.root[column]) @ directions
            residual -= (directions @ residual) @ directions
            if (norm := np.linalg.norm(residual)) > problem.rank_tolerance:
                directions = np.vstack([directions, residual / norm])
                columns.append(column)
        return np.array(columns)

    def _retry(self, batch: Batch, index: int) -> None:
        problem, columns = self.problem, self._independent_columns(batch.masks[index])
        penalty = batch.precision[index] * problem.penalty[np.ix_(columns, columns)]
        x, size, fixed = self.sample.select(columns), len(columns), self.n_reference
        found = safe.solve(self.function, self.sample, x, problem.start[columns], penalty)
        batch.deviance[index] = np.fmin(found.deviance, self.reference.deviance)
        batch.size[index], batch.status[index] = size, found.status
        if len(batch.beta):
            batch.columns[index], batch.beta[index], batch.inverse[index] = 0, 0, 0
            batch.columns[index, :size], batch.beta[index, :size] = columns, found.beta
            inverse = batch.inverse[index, :size, :size] = found.inverse
            slopes = inverse[:fixed, fixed:] @ np.linalg.pinv(inverse[fixed:, fixed:], 1e-15)
            batch.base[index] = found.beta[:fixed] - slopes @ found.beta[fixed:]
            batch.base_inverse[index] = inverse[:fixed, :fixed] - slopes @ inverse[fixed:, :fixed]
