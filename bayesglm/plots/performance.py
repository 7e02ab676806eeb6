"""Plots of how well models predict."""

from typing import Any

import numpy as np
import pandas as pd
from statsmodels.stats.proportion import proportion_confint

from bayesglm._messages import check_choice, check_count, rejecting_unknown_keywords
from bayesglm.plots import canvas
from bayesglm.plots.canvas import GREY, RED, Axes
from bayesglm.results.estimates import Estimated
from bayesglm.results.scores import Scorer
from bayesglm.validation.validation import Validation

_IDEAL = {"calibration_slope": 1.0, "calibration_intercept": 0.0}


@rejecting_unknown_keywords
def calibration(
    results: Estimated,
    data: Any = None,
    *,
    bins: int = 10,
    offset: Any = None,
    exposure: Any = None,
    freq_weights: Any = None,
    var_weights: Any = None,
    ax: "Axes | None" = None,
) -> Axes:
    """Observed against predicted, in `bins` groups of equal size and as a smooth curve.

    `data` and the weights and offsets are as in `results.score`.
    """
    canvas.expect(results, Estimated, "results, or one of their models")
    design, predicted = results._observed(data, offset, exposure, freq_weights, var_weights)
    family = results._analysis.likelihood.family
    scorer = Scorer(design, family)
    if np.isnan(predicted := predicted[scorer.rows]).any():
        raise ValueError("Some rows have no valid prediction. Leave them out of the data.")
    y, weights = scorer.y, scorer.weights
    shares = np.arange(1, check_count("bins", bins)) / bins
    edges = np.quantile(predicted, shares, weights=weights, method="inverted_cdf")
    group = np.unique(np.searchsorted(edges, predicted), return_inverse=True)[1]
    total = np.bincount(group, weights)
    expected, observed = (np.bincount(group, weights * v) / total for v in (predicted, y))
    if family.is_binomial:
        low, high = proportion_confint(observed * total, total, method="wilson")
    else:
        squares = weights**2 / scorer.counts * (y - observed[group]) ** 2
        margin = 1.96 * np.sqrt(np.bincount(group, squares)) / total
        low, high = observed - margin, observed + margin
    ax = canvas.axes(ax, 5.2, 5.2)
    ax.axline((0, 0), slope=1, color=GREY, linestyle="--", linewidth=1, label="ideal")
    grid, smooth = scorer.calibration_curve(predicted)
    ax.plot(grid, smooth, color=RED, label="smooth" if len(grid) else None)
    ax.vlines(expected, low, high, color=canvas.BLUE, linewidth=1)
    ax.plot(expected, observed, label="groups, 95% interval", **canvas.style(0))
    shown = np.r_[low, high, expected, grid]
    limits = shown.min() - 0.03 * np.ptp(shown), shown.max() + 0.03 * np.ptp(shown)
    what, where = "risk" if family.is_binomial else "mean", " (fitted rows)" * (data is None)
    ax.set(xlim=limits, ylim=limits, xlabel=f"Predicted {what}{where}", ylabel=f"Observed {what}")
    canvas.legend(ax)
    return ax


def comparison(
    validation: Validation,
    metric: str | None = None,
    reference: str | tuple[str, str] | None = None,
    *,
    ax: "Axes | None" = None,
) -> Axes:
    """Each method's `metric`, or its paired difference from `reference`, ± 2 Monte Carlo errors.

    The default metric is the log score, or where there is none the deviance.
    """
    canvas.expect(validation, Validation, "the result of bayesglm.validate")
    values, errors = validation.table, validation.mc_errors
    default = next((m for m in ("log_score", "deviance") if m in values), values.columns[0])
    metric = check_choice("metric", metric or default, values.columns)
    label = metric.upper() if len(metric) <= 4 else metric.replace("_", " ").capitalize()
    if reference is not None:
        paired = validation.compare(reference)
        values, errors = (pd.DataFrame(paired[part]) for part in ("difference", "mc_error"))
        label += (
            f" minus that of {reference if isinstance(reference, str) else ' '.join(reference)}"
        )
    ax, place = canvas.rows(ax, [" ".join(pair) for pair in values.index]), np.arange(len(values))
    strategy, middle, margin = values.index.get_level_values(1), values[metric], 2 * errors[metric]
    for number, name in enumerate(["map", "mpm", "bma", None]):
        rows = strategy == name if name else ~strategy.isin(["map", "mpm", "bma"])
        look = canvas.style(number)
        ax.hlines(place[rows], (middle - margin)[rows], (middle + margin)[rows], look["color"])
        ax.plot(middle[rows], place[rows], **look)
    if (ideal := _IDEAL.get(metric) if reference is None else 0.0) is not None:
        ax.axvline(ideal, color=GREY, linewidth=1)
    if metric not in _IDEAL:
        label += " (higher is better)" if metric in ("auc", "concordance") else " (lower is better)"
    ax.set_xlabel(label, parse_math=False)
    ax.locator_params(axis="x", nbins=6)
    ax.grid(True, axis="y", color="0.92")
    return ax
