"""Plots, with matplotlib. Each draws on `ax`, or on a new figure, and returns the axes."""

from bayesglm.plots.calibration_curve import calibration
from bayesglm.plots.performance import comparison
from bayesglm.plots.posterior import (
    coefficients,
    curve,
    g,
    inclusion,
    mcmc,
    model_size,
    model_space,
)

__all__ = [
    "calibration",
    "coefficients",
    "comparison",
    "curve",
    "g",
    "inclusion",
    "mcmc",
    "model_size",
    "model_space",
]
