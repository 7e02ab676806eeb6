"""Observed against predicted."""

from typing import Any

import numpy as np

from bayesglm._messages import check_count, rejecting_unknown_keywords
from bayesglm.design.source import ROW_KEYWORDS
from bayesglm.models.regression import RegressionResults
from bayesglm.models.view import estimates_of
from bayesglm.plots import canvas
from bayesglm.plots.canvas import GREY, RED, Axes
from bayesglm.results import new_rows


@rejecting_unknown_keywords
def calibration(
    results: RegressionResults,
    data: Any = None,
    endog: Any = None,
    *,
    bins: int = 10,
    horizon: float | None = None,
    offset: Any = None,
    exposure: Any = None,
    freq_weights: Any = None,
    var_weights: Any = None,
    missing: str = "drop",
    ax: "Axes | None" = None,
) -> Axes:
    """Observed against predicted, in groups of equal size and for a GLM as a smooth curve.

    Parameters
    ----------
    results : BayesGLMResults or Submodel
        Averaged results, or one model such as `results.mpm`.
    data : data frame or dict, optional
        External data, with the response. Without it, the plot is of the fitted rows, which
        flatter the model.
    endog : array, optional
        The response of `data`, if the model was fitted to arrays.
    bins : int
        The number of groups.
    horizon : float, optional
        The time at which to calibrate a Cox model, which needs one. The observed risks are then
        Kaplan and Meier's.
    offset, exposure, freq_weights, var_weights, missing : optional
        Those of `data`, if the model was given them as arrays.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import statsmodels.api as sm
    >>> import bayesglm as bg
    >>> grades = sm.datasets.spector.load_pandas().data
    >>> results = bg.glm("GRADE ~ .", grades, "binomial").fit()
    >>> bg.plots.calibration(results, bins=4).get_xlabel()
    'Predicted risk (fitted rows)'
    """
    canvas.expect(results, RegressionResults, "results, or one of their models")
    estimates, bins = estimates_of(results), check_count("bins", bins)
    kind = estimates.analysis.kind
    given = dict(zip(ROW_KEYWORDS, (offset, exposure, freq_weights, var_weights), strict=True))
    design, gaps = new_rows.to_score(
        estimates.analysis, data, endog, estimates.terms, given, missing
    )
    if kind.needs_horizon and horizon is None:
        raise ValueError("A Cox model is calibrated at one time. Pass it as horizon.")
    predicted = estimates.predict_design(design, gaps, horizon)
    if np.isnan(predicted).any():
        remedy = "Leave them out" if horizon is None else "Choose a horizon within the follow-up"
        raise ValueError(f"Some rows have no valid prediction. {remedy}.")
    what, series, smooth = kind.scorer(design).calibration(predicted, bins, horizon)
    ax = canvas.axes(ax, 5.2, 5.2)
    ax.axline((0, 0), slope=1, color=GREY, linestyle="--", linewidth=1, label="ideal")
    ax.plot(*smooth, color=RED, label="smooth" if len(smooth[0]) else None)
    for number, (label, groups) in enumerate(series.items()):
        look = canvas.style(number)
        ax.vlines(groups.expected, groups.low, groups.high, look["color"], linewidth=1)
        ax.plot(groups.expected, groups.observed, label=label, **look)
    shown = np.concatenate([smooth[0], *(part for groups in series.values() for part in groups)])
    low, high = np.nanmin(shown), np.nanmax(shown)
    limits, where = (
        (low - 0.03 * (high - low), high + 0.03 * (high - low)),
        " (fitted rows)" * (data is None),
    )
    ax.set(xlim=limits, ylim=limits, xlabel=f"Predicted {what}{where}", ylabel=f"Observed {what}")
    canvas.legend(ax)
    return ax
