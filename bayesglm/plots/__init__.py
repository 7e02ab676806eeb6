"""Plots, with matplotlib. Each draws on `ax`, or on a new figure, and returns the axes."""

from bayesglm.plots.performance import calibration, comparison
from bayesglm.plots.posterior import coefficients, g, inclusion, mcmc, model_size, model_space

__all__ = [
    "calibration",
    "coefficients",
    "comparison",
    "g",
    "inclusion",
    "mcmc",
    "model_size",
    "model_space",
]
