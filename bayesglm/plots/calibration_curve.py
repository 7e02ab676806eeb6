"""Observed against predicted."""

from typing import Any

import numpy as np

from bayesglm._messages import check_count, rejecting_unknown_keywords
from bayesglm._types import Floats
from bayesglm.design.source import ROW_KEYWORDS
from bayesglm.evaluation.assessing import calibrations
from bayesglm.evaluation.calibration import Calibration
from bayesglm.evaluation.evaluating import outcomes_of
from bayesglm.evaluation.evaluation import Evaluation, record_of
from bayesglm.evaluation.record import FITTED_ROWS, NEW_DATA, chosen
from bayesglm.evaluation.smooth import Curve
from bayesglm.models.performance import risks_by
from bayesglm.models.regression import RegressionResults
from bayesglm.models.view import estimates_of
from bayesglm.plots import canvas
from bayesglm.plots.canvas import GREY, RED, Axes
from bayesglm.results import new_rows

#: Shares of the range shown: the margin around it, and the strip below it for the distribution.
_MARGIN, _STRIP = 0.03, 0.17
_BARS = 60


@rejecting_unknown_keywords
def calibration(
    results: RegressionResults | Evaluation,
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
    event: Any = None,
    ax: "Axes | None" = None,
) -> Axes:
    """Observed against predicted, in groups of equal size and as a smooth curve.

    The curve has a pointwise 95% band, and below it is the distribution of the predictions. A
    response with categories shows the groups of all its events, or all of that for one `event`.

    Parameters
    ----------
    results : BayesGLMResults, Submodel or Evaluation
        Averaged results, one model such as `results.mpm`, or what their `evaluate` returned,
        which needs no data and no horizon.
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
    event : str, optional
        For a response with categories, the one event to show, such as "above mild".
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
    given = dict(zip(ROW_KEYWORDS, (offset, exposure, freq_weights, var_weights), strict=True))
    if isinstance(results, Evaluation):
        if missing != "drop" or any(x is not None for x in (data, endog, horizon, *given.values())):
            raise ValueError("An evaluation has its own data and horizon. Pass them to evaluate.")
        record = record_of(results)
        found, response, source = record.calibrations, record.response, record.source
    else:
        canvas.expect(results, RegressionResults, "results, one of their models or an evaluation")
        found, response = _of_results(results, data, endog, horizon, given, missing)
        source = FITTED_ROWS if data is None else NEW_DATA
    if event is not None or len(found) < 2:
        found = {"groups, 95% interval": chosen(found, response, event)}
    return _draw(found, check_count("bins", bins), source, event, ax)


def _of_results(
    results: RegressionResults,
    data: Any,
    endog: Any,
    horizon: float | None,
    given: dict[str, Any],
    missing: str,
) -> tuple[dict[str, Calibration], str]:
    """The calibrations, and the name of the response."""
    estimates = estimates_of(results)
    analysis = estimates.analysis
    design, gaps = new_rows.to_score(analysis, data, endog, estimates.terms, given, missing)
    if analysis.kind.needs_horizon and horizon is None:
        raise ValueError("A Cox model is calibrated at one time. Pass it as horizon.")
    risks = None if horizon is None else risks_by(horizon, estimates, design, gaps)
    if np.isnan(predicted := estimates.predict_design(design, gaps)).any():
        raise ValueError("Some rows have no valid prediction. Leave them out.")
    rows = outcomes_of(analysis.kind, design, predicted, horizon, risks, analysis.sample.scale)
    return calibrations(rows), design.response.name


def _draw(
    series: dict[str, Calibration], bins: int, source: str, event: Any, ax: "Axes | None"
) -> Axes:
    first, is_alone = next(iter(series.values())), len(series) == 1
    points = {label: each.groups(bins) for label, each in series.items()}
    if first.horizon is not None and all(np.isnan(x.observed).all() for x in points.values()):
        raise ValueError(
            f"No one in these data is followed to {first.horizon:g}. Lower the horizon."
        )
    curve = first.curve if is_alone else Curve()
    ax = canvas.axes(ax, 5.8 if is_alone else 5.2, 5.2)
    ax.axline((0, 0), slope=1, color=GREY, linestyle="--", linewidth=1, label="ideal")
    has_curve = bool(len(curve.predicted))
    ax.plot(curve.predicted, curve.observed, color=RED, label="smooth" if has_curve else None)
    for number, (label, groups) in enumerate(points.items()):
        look = canvas.style(number)
        ax.vlines(groups.predicted, groups.lower, groups.upper, look["color"], linewidth=1)
        ax.plot(groups.predicted, groups.observed, label=label, **look)
    if has_curve:
        ax.fill_between(curve.predicted, curve.lower, curve.upper, color=RED, alpha=0.15, lw=0)
    shown = np.concatenate([*curve[:2], *(part for each in points.values() for part in each)])
    low, high = float(np.nanmin(shown)), float(np.nanmax(shown))
    margin = _MARGIN * ((high - low) or abs(high) or 1)
    ax.set(xlim=(low - margin, high + margin), ylim=(low - margin, high + margin))
    if is_alone:
        _distribution(ax, first)
    what = "risk" if first.is_risk else "mean"
    what += "" if first.horizon is None else f" by {first.horizon:g}"
    what += "" if event is None else f": {event}"
    ax.set_xlabel(f"Predicted {what}" + f" ({source})" * (source != NEW_DATA), parse_math=False)
    ax.set_ylabel(f"Observed {what}", parse_math=False)
    canvas.legend(ax)
    return ax


def _distribution(ax: Axes, calibration: Calibration) -> None:
    """A histogram below the plot. Events go up and others down, each to its own scale."""
    (low, high), ticks = ax.get_xlim(), ax.get_yticks()
    edges, strip = np.linspace(low, high, _BARS + 1), _STRIP * (high - low)
    parts: dict[str, Floats] = {"predictions": calibration.weights}
    if calibration.is_risk:
        events = calibration.weights * calibration.y
        parts = {"events": events, "others": calibration.weights - events}
    height = strip / len(parts)
    base = low - height
    ax.axhspan(low - strip, low, color="white", zorder=2.1)  # hides what runs off the plot
    for sign, colour, (label, weights) in zip(
        (1, -1), ("0.35", "0.7"), parts.items(), strict=False
    ):
        bars = np.histogram(calibration.predicted, edges, weights=weights)[0]
        tops = base + sign * 0.9 * height * bars / (bars.max() or 1)
        ax.stairs(tops, edges, baseline=base, fill=True, color=colour, zorder=2.2)
        middle, beside = base + sign * height / 2, ax.get_yaxis_transform()
        ax.text(-0.01, middle, label, transform=beside, color=GREY, size=8, ha="right", va="center")
    ax.set_yticks(ticks[(ticks >= low) & (ticks <= high)])
    ax.set_ylim(low - strip, high)
