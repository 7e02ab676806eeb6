"""The ridge prior's precision among a likelihood's parameters."""

import numpy as np

from bayesglm._types import Floats
from bayesglm.design.space import ModelSpace
from bayesglm.likelihoods.kernels.state import Problem


def ridge_problem(problem: Problem, space: ModelSpace, width: int) -> tuple[Problem, float]:
    """The problem with the ridge penalty at g = 1, and the information in a standardised column.

    Each column has `width` parameters.
    """
    precision = _precision(problem, space, width)
    information = float(np.trace(problem.penalty) / np.trace(precision)) if space.n_terms else 1.0
    # The prior tells aliased terms apart, so they share their effect. It cannot do that for two
    # powers of one fractional polynomial, so with those, aliased columns are dropped as usual.
    tolerance = problem.rank_tolerance if space.curves else 0.0
    return problem._replace(penalty=information * precision, rank_tolerance=tolerance), information


def _precision(problem: Problem, space: ModelSpace, width: int) -> Floats:
    """That at tau = 1.

    A term's block is the mean cross products of its columns. So the prior is on what the term adds
    to the linear predictor, whatever its reference level or its basis of splines.
    """
    term = problem.term_of.copy()
    for curve in space.curves:
        term[np.isin(problem.term_of, curve.bits)] = curve.candidate
    precision = (problem.root @ problem.root.T) * ((term[:, None] == term) & (term >= 0))
    # Between any two of a multinomial's categories, a coefficient has the variance tau^2.
    categories = 2 * (np.eye(width) - 1 / (width + 1))
    return (precision.reshape(len(term), -1, width) @ categories).reshape(precision.shape)
