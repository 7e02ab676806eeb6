"""Plots, with matplotlib. Each draws on `ax`, or on a new figure, and returns the axes."""

from bayesglm.plots.calibration_curve import calibration
from bayesglm.plots.decision import decision_curve
from bayesglm.plots.effect_curve import curve
from bayesglm.plots.effect_sizes import bff
from bayesglm.plots.forest_plot import forest
from bayesglm.plots.missing_values import imputation_trace, imputed_values, missing_patterns
from bayesglm.plots.performance import comparison
from bayesglm.plots.posterior import g, inclusion, mcmc, model_size, model_space
from bayesglm.plots.predictor_effects import coefficients, effects
from bayesglm.plots.stability_plot import stability

__all__ = [
    "bff",
    "calibration",
    "coefficients",
    "comparison",
    "curve",
    "decision_curve",
    "effects",
    "forest",
    "g",
    "imputation_trace",
    "imputed_values",
    "inclusion",
    "mcmc",
    "missing_patterns",
    "model_size",
    "model_space",
    "stability",
]
