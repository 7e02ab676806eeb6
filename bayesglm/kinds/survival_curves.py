"""Survival probabilities, averaged over Cox models."""

import numpy as np

from bayesglm._types import Floats, Ints
from bayesglm.likelihoods.kernels import compiler
from bayesglm.likelihoods.kernels.simd import LANES, broadcast, load, store, total
from bayesglm.likelihoods.kernels.vector_math import MAX_EXPONENT
from bayesglm.results.mixture_cdf import exp_or_zero
from bayesglm.results.row_blocks import is_worth_compiling, padded, plain


def average_survival(weights: Floats, eta: Floats, hazards: Floats, places: Ints) -> Floats:
    """By row and time. It may overwrite `eta`, the log hazard ratios by row and model.

    `places` says, by row and time, which row of `hazards` has the models' baseline hazards.
    """
    if is_worth_compiling(len(weights), places.size):
        out = np.empty(places.shape)
        parts = padded(weights), padded(eta), padded(hazards), plain(places, np.int64)
        compiler.call(_average, *parts, out)
        return out
    ratios = np.exp(np.minimum(eta, MAX_EXPONENT))  # an infinite one times no hazard would be NaN
    with np.errstate(over="ignore"):
        return np.exp(hazards[places] * -ratios[:, None]) @ weights


def _average(weights: Floats, eta: Floats, hazards: Floats, places: Ints, out: Floats) -> None:
    """The lanes hold models, since neighbouring rows may be in different strata."""
    for row in range(len(eta)):
        own = eta[row]
        for k in range(0, len(weights), LANES):
            store(own, k, exp_or_zero(load(own, k)) * -1.0)
        for time in range(places.shape[1]):
            hazard, survival = hazards[places[row, time]], broadcast(0.0)
            for k in range(0, len(weights), LANES):
                survival += load(weights, k) * exp_or_zero(load(hazard, k) * load(own, k))
            out[row, time] = total(survival)
