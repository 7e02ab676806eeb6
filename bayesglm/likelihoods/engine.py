"""Lay a problem out for the compiled solver, run it, and retry what it fails on."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayesglm import _masks
from bayesglm._types import Floats, Ints, Masks
from bayesglm.likelihoods import fallback_solver
from bayesglm.likelihoods.kernels import compiler, passes, rows, solver, state
from bayesglm.likelihoods.kernels.batch import Batch, fit_batch
from bayesglm.likelihoods.kernels.extrapolation import new_history
from bayesglm.likelihoods.kernels.state import Status
from bayesglm.likelihoods.sample import Sample

#: A block of so many rows and some twenty columns fits the processor's first-level cache.
_BLOCK_ROWS = 224
#: The longest chain of nested fits that is kept to start others from.
_MAX_DEPTH = 32
#: No model fits worse than the reference model. This share above its deviance allows for the
#: difference between the two solvers' sums.
_CEILING_MARGIN = 1e-9
#: The information counts as outdated once the coefficients have moved by this much. The basis
#: columns have unit variance, so on a log or logit scale it has then changed by tens of per cent.
MAX_DRIFT = 0.5
#: An inverse with this variance inflation still has half its digits, enough to start other fits.
MAX_INFLATION = 1e8
#: A singular value below this share of the largest is rounding error.
_SINGULAR = 1e-15


def blocks_of(sample: Sample, least_loss: Floats, whole: bool = False, least: int = 1) -> Floats:
    """The rows in blocks, or `whole` in one, of at `least` this length.

    The padding repeats the first row with no weight, so it stays valid.
    """
    n_rows, n_columns = len(sample.y), sample.columns(slice(1)).shape[1]
    n_blocks = 1 if whole else -(-n_rows // _BLOCK_ROWS)
    length = -(-max(n_rows, least) // (n_blocks * state.ROW_MULTIPLE)) * state.ROW_MULTIPLE
    blocks = state.aligned_zeros(-(-n_rows // length), rows.FIRST_COLUMN + n_columns, length)
    lines = [sample.y, sample.weights, least_loss, sample.offset]
    for part, columns in sample.chunks(32 * length):
        values = np.column_stack([*(line[part] for line in lines), columns])
        padding = np.tile(values[0], (-len(values) % length, 1))
        padding[:, rows.WEIGHT] = 0
        filled = np.vstack([values, padding]).reshape(-1, length, values.shape[1])
        blocks[part.start // length :][: len(filled)] = filled.swapaxes(1, 2)
    return blocks


class ParameterLayout(NamedTuple):
    """How a likelihood's parameters relate to the terms and to each other; see `state.Problem`."""

    term_of: Ints
    root: Floats  # with a column for each parameter
    gram: Floats
    rank_tolerance: float


class Engine(ABC):
    """Fits subsets of a likelihood's parameters, of which the reference model's come first."""

    problem: state.Problem
    reference: fallback_solver.Solution
    n_reference: int

    @abstractmethod
    def _solve(self, columns: Ints, penalty: Floats) -> fallback_solver.Solution:
        """Fit one model by the fallback solver."""

    def _after_batch(self) -> None:  # noqa: B027 (most engines have nothing to do)
        """Called when the compiled solver returns."""

    def _start(self, count: int) -> Floats:
        return np.r_[self.reference.beta, np.zeros(count - self.n_reference)]

    def _new_problem(
        self, data: state.Rows, evaluate: int, layout: ParameterLayout, information: Floats
    ) -> state.Problem:
        """`information` is that of all parameters at the reference model's estimates."""
        term_of, fixed = layout.term_of, information[: self.n_reference]
        explained = fixed.T @ np.linalg.lstsq(fixed[:, : len(fixed)], fixed, rcond=None)[0]
        penalty = np.subtract(information, explained, out=explained)  # wide data make it huge
        penalty[term_of < 0] = penalty[:, term_of < 0] = 0
        root = state.aligned_zeros(len(term_of), -(-len(layout.root) // 8) * 8)
        root[:, : len(layout.root)] = layout.root.T
        return state.Problem(
            data,
            evaluate=evaluate,
            minimise=state.MINIMISE.address(solver.minimise),
            term_of=term_of.astype(np.int64),
            root=root,
            gram=np.ascontiguousarray(layout.gram),
            penalty=np.ascontiguousarray(penalty),
            start=self._start(len(term_of)),
            max_deviance=float(self.reference.deviance) * (1 + _CEILING_MARGIN),
            unit=1.0,
            rounding_error=state.RELATIVE_ROUNDING_ERROR * float(self.reference.deviance),
            max_drift=MAX_DRIFT**2,
            rank_tolerance=float(layout.rank_tolerance),
            max_inflation=MAX_INFLATION,
            quadratic=False,
            separable=True,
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
        stack = state.new_states(len(chain) + 1, capacity)
        history, work = new_history(problem, count), state.new_workspace(problem, stack)
        compiler.call(fit_batch, problem, batch, tolerance, stack, chain, history, work)
        self._after_batch()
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
        found, size, fixed = self._solve(columns, penalty), len(columns), self.n_reference
        batch.deviance[index] = np.fmin(found.deviance, self.reference.deviance)
        batch.size[index], batch.status[index] = size, found.status
        if len(batch.beta):
            batch.columns[index], batch.beta[index], batch.inverse[index] = 0, 0, 0
            batch.columns[index, :size], batch.beta[index, :size] = columns, found.beta
            inverse = batch.inverse[index, :size, :size] = found.inverse
            slopes = inverse[:fixed, fixed:] @ np.linalg.pinv(inverse[fixed:, fixed:], _SINGULAR)
            batch.base[index] = found.beta[:fixed] - slopes @ found.beta[fixed:]
            batch.base_inverse[index] = inverse[:fixed, :fixed] - slopes @ inverse[fixed:, :fixed]


def one_pass(
    function: Callable[..., float], data: state.Rows, columns: Ints, beta: Floats
) -> tuple[float, Floats, Floats]:
    """The deviance, score and information from a function like `passes.evaluate`."""
    size, fits = len(columns), state.new_states(1, len(columns))
    fits.columns[0, :size], fits.beta[0, :size], fits.facts["size"] = columns, beta, size
    lines = state.aligned_zeros(data.n_lines, data.blocks.shape[2])
    score, address = state.aligned_zeros(fits.beta.shape[1]), state.EVALUATE.address(function)
    deviance = compiler.call(passes.evaluate_at, address, data, fits, lines, score)
    return deviance, score[:size], fits.inverse[0, :size, :size]


class ConcaveEngine(Engine):
    """For any concave log-likelihood with a compiled function like `passes.evaluate`."""

    def __init__(
        self,
        function: Callable[..., float],
        data: state.Rows,
        layout: ParameterLayout,
        start: Floats,
    ) -> None:
        """`start` holds valid parameters of the reference model."""
        self._pass, self._gram = functools.partial(one_pass, function, data), layout.gram
        self.n_reference, count = len(start), len(layout.term_of)
        self.reference = self._minimise(np.arange(len(start)), start, np.zeros((len(start),) * 2))
        information = self._pass(np.arange(count), self._start(count))[2]
        address = state.EVALUATE.address(function)
        self.problem = self._new_problem(data, address, layout, information)

    def _minimise(self, columns: Ints, start: Floats, penalty: Floats) -> fallback_solver.Solution:
        evaluate, gram = (
            functools.partial(self._pass, columns),
            self._gram[np.ix_(columns, columns)],
        )
        return fallback_solver.fit_concave(evaluate, start, penalty, gram)

    def _solve(self, columns: Ints, penalty: Floats) -> fallback_solver.Solution:
        return self._minimise(columns, self.problem.start[columns], penalty)
