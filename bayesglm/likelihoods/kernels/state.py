"""The data that kernels read, and the memory in which they work."""

import math
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from bayesglm._types import Floats, Ints
from bayesglm.likelihoods.kernels.compiler import Interface, expanded

#: A block's number of rows is a multiple of this: four of the widest vectors.
ROW_MULTIPLE = 32
#: The rounding error of a deviance, as a share of the sum of its terms: some 50 units in the last
#: place, for the vector maths and the summation.
RELATIVE_ROUNDING_ERROR = 1e-14


class Status(IntEnum):
    """How a fit ended."""

    CONVERGED = 0
    RETRIED = 1  # converged, in the fallback solver
    BOUNDARY = 2  # the maximum lies where a fitted mean meets the edge of its range
    SEPARATED = 3  # the deviance is a limit that no finite coefficients reach
    FAILED = 4  # the deviance is only an upper bound


class Rows(NamedTuple):
    """The data, and the function that turns linear predictors into a deviance."""

    blocks: Floats  # (block, line, row); `rows` names the lines
    function: int
    kind: int
    alpha: float
    n_lines: int = 3  # of the work area
    # The rest is for likelihoods that do not add up row by row; their modules say what it holds.
    inner: int = 0
    table: Floats = np.zeros((2, 2))
    places: Ints = np.zeros((2, 2), dtype=np.int64)


class Problem(NamedTuple):
    """Everything that the fits of one analysis share."""

    rows: Rows
    evaluate: int  # the address of the function that passes over the rows
    minimise: int  # the address of the solver
    term_of: Ints  # each column's candidate term, or -1 in the reference model
    root: Floats  # each column's coordinates in an orthonormal basis of them all
    gram: Floats  # unweighted cross products of the columns
    penalty: Floats  # the g-prior's precision at g = 1
    start: Floats  # the reference model's coefficients, and zeros
    max_deviance: float  # the deviance at `start`, above which a warm start is discarded
    unit: float  # the deviance that is worth 1 in a likelihood ratio
    rounding_error: float  # of a deviance
    max_drift: float  # the squared distance over which the information changes markedly
    rank_tolerance: float  # 0 if no model can be anywhere near rank deficient
    max_inflation: float  # the variance inflation up to which an inverse may be handed on
    quadratic: bool  # the deviance is exactly quadratic in the coefficients
    separable: bool  # some model may have no finite maximum


class FitOptions(NamedTuple):
    """What a fit must deliver."""

    tolerance: float  # on the Newton decrement, in units of likelihood ratio
    exact_inverse: bool  # end on the true information, not on an approximation
    precision: float  # 1 / g for a posterior mode, 0 for maximum likelihood


FACTS = np.dtype(
    [
        ("size", np.int64),  # columns in the model, aliased ones not counted
        ("deviance", np.float64),
        ("drift", np.float64),  # squared distance moved since the last true information
        ("status", np.int64),
        ("is_good_start", np.int64),  # a finite maximum, with an inverse fit to start others from
    ]
)


class SolverState(NamedTuple):
    """The solver's state for one model, or with a leading axis on each array, several.

    Columns are in no particular order. `beta` and the rows of `inverse` are zero past `size`,
    so that they can be read by the vector.
    """

    columns: Ints
    beta: Floats
    inverse: Floats  # of the information, that is, of half the deviance's Hessian
    facts: Any


class Workspace(NamedTuple):
    """Scratch memory for one thread."""

    lines: Floats  # the row function's work area
    vectors: Floats  # as long as a fit's beta
    wanted: Ints  # the columns of the model in hand
    marks: Ints  # 1 for those columns and 0 for the others
    basis: Floats  # for finding aliased columns


GRADIENT, STEP, PREVIOUS_BETA, SCORE_CHANGE, SCRATCH, N_VECTORS = range(6)


def aligned_zeros(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no vector straddles two."""
    count = math.prod(shape)
    memory = np.zeros(count + 8)
    skip = -memory.ctypes.data % 64 // 8
    return memory[skip : skip + count].reshape(shape)


def new_states(count: int, capacity: int) -> SolverState:
    """Room for `count` fits of up to `capacity` columns, all empty."""
    width = -(-capacity // 8) * 8
    return SolverState(
        np.zeros((count, width), dtype=np.int64),
        aligned_zeros(count, width),
        aligned_zeros(count, width, width),
        np.zeros(count, dtype=FACTS),
    )


def new_workspace(problem: Problem, fits: SolverState) -> Workspace:
    """Scratch memory for fitting into `fits`."""
    n_columns, width = len(problem.term_of), fits.beta.shape[1]
    return Workspace(
        aligned_zeros(problem.rows.n_lines, problem.rows.blocks.shape[2]),
        aligned_zeros(N_VECTORS, width),
        np.zeros(n_columns, dtype=np.int64),
        np.zeros(n_columns, dtype=np.int64),
        aligned_zeros(width + 1 if problem.rank_tolerance else 1, problem.root.shape[1]),
    )


@expanded
def slot(fits: SolverState, index: int) -> SolverState:
    """A view of one of several fits."""
    return SolverState(
        fits.columns[index], fits.beta[index], fits.inverse[index], fits.facts[index]
    )


def _examples() -> tuple[Problem, SolverState, Workspace]:
    line, table, whole = np.zeros(2), np.zeros((2, 2)), np.zeros(2, dtype=np.int64)
    rows, numbers = Rows(np.zeros((2, 2, 2)), 0, 0, 0.0), (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    return (
        Problem(rows, 0, 0, whole, table, table, table, line, *numbers, True, True),
        SolverState(whole, line, table, np.zeros(1, dtype=FACTS)[0]),
        Workspace(table, table, whole, whole, table),
    )


EXAMPLE_PROBLEM, _FIT, _WORK = _examples()
#: The signatures of `passes.evaluate` and `solver.minimise`.
EVALUATE = Interface(EXAMPLE_PROBLEM.rows, _FIT, _WORK.lines, _FIT.beta, 0)
MINIMISE = Interface(EXAMPLE_PROBLEM, FitOptions(0.0, True, 0.0), _FIT, _WORK, True)
call_evaluate, call_minimise = EVALUATE.call_at, MINIMISE.call_at
