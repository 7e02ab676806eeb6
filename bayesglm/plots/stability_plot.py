"""Each row's predictions in the bootstrap samples, against that of the fit to all rows."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.nonparametric.smoothers_lowess import lowess

from bayesglm._messages import rejecting_unknown_keywords
from bayesglm._types import Floats
from bayesglm.plots import canvas
from bayesglm.plots.canvas import BLUE, GREY, RED, Axes
from bayesglm.results.scores import LEAST_RISK
from bayesglm.validation.validation import Validation, movements_of

_MOST_POINTS = 30_000
#: The points in each of so many vertical strips share the ink of so many opaque ones.
_STRIPS, _INK = 50, 120
#: With fewer different predictions, each has a bar for its range, since no curve joins them.
_LEAST_FOR_CURVES = 30
_SPAN = 0.3  # the share of the rows that each point of a curve is fitted to


@rejecting_unknown_keywords
def stability(
    validation: Validation,
    method: str | tuple[str, str] | None = None,
    *,
    threshold: float | None = None,
    category: Any = None,
    ax: "Axes | None" = None,
) -> Axes:
    """The prediction instability plot: how far each row's risk moves over the bootstrap samples.

    The points are a random 30,000 of the samples' predictions, if there are more. The curves
    smooth the limits of each row's 95% range.

    Parameters
    ----------
    validation : Validation
        From `bayesglm.validate` with stability=True.
    method, threshold, category : optional
        As in `Validation.stability_by_row`. The plot marks a threshold, and says what share of the
        samples' predictions fall on its other side.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.

    References
    ----------
    Riley and Collins (2023), "Stability of clinical prediction models developed using statistical
    or machine learning methods", Biometrical Journal 65, 2200302.
    """
    canvas.expect(validation, Validation, "the result of bayesglm.validate")
    movements = movements_of(validation, method).of_category(category)
    table, shape = movements.by_row(threshold), movements.resampled.shape[:2]
    total = shape[0] * shape[1]
    drawn = np.random.default_rng(0).choice(total, min(total, _MOST_POINTS), replace=False)
    samples, rows = np.unravel_index(drawn, shape)
    x, y = movements.original[rows, 0], movements.resampled[samples, rows, 0]
    ax = canvas.axes(ax, 5.2, 5.2)
    _draw_points(ax, x, y)
    low, high = np.nanmin(np.r_[x, y]), np.nanmax(np.r_[x, y])
    ax.plot([low, high], [low, high], color="k", linewidth=0.8)
    _draw_ranges(ax, table.dropna(), movements.rows["is_risk"])
    if threshold is not None:
        share = movements.mean(table["reclassified"].to_numpy())
        label = f"threshold: {share:.1%} reclassified"
        ax.axvline(threshold, color=GREY, linestyle=":", linewidth=1, label=label)
        ax.axhline(threshold, color=GREY, linestyle=":", linewidth=1)
    quantity = movements.rows["quantity"]
    ax.set_xlabel(f"Predicted {quantity}, fitted to all rows", parse_math=False)
    ax.set_ylabel(f"Predicted {quantity}, fitted to a bootstrap sample", parse_math=False)
    canvas.legend(ax)
    return ax


def _draw_points(ax: Axes, x: Floats, y: Floats) -> None:
    """They are fainter where they crowd, so that the few rows of high risk still show."""
    is_known = np.isfinite(x + y)
    x, y = x[is_known], y[is_known]
    strip = np.digitize(x, np.histogram_bin_edges(x, _STRIPS))
    opacity: Any = np.clip(_INK / np.bincount(strip)[strip], 0.08, 0.6)
    ax.scatter(x, y, 4, BLUE, alpha=opacity, linewidths=0, rasterized=True)


def _draw_ranges(ax: Axes, table: pd.DataFrame, is_risk: bool) -> None:
    distinct = table.groupby("original")[["lower", "upper"]].mean()
    if len(distinct) < _LEAST_FOR_CURVES:
        ax.vlines(distinct.index, distinct["lower"], distinct["upper"], RED, label="95% range")
        return
    x = distinct.index.to_numpy()
    for side, label in (("lower", "95% range"), ("upper", None)):
        smooth = _smooth(x, distinct[side].to_numpy(), is_risk)
        ax.plot(x, smooth, color=RED, linestyle="--", label=label)


def _smooth(x: Floats, y: Floats, is_risk: bool) -> Floats:
    """`x` is increasing. Risks are smoothed as log odds, so that the curve stays within 0 and 1."""
    if is_risk:
        x, y = (special.logit(each.clip(LEAST_RISK, 1 - LEAST_RISK)) for each in (x, y))
    # Points within `delta` of each other share a fit, which makes the time linear in the rows.
    fitted = lowess(y, x, _SPAN, it=0, delta=np.ptp(x) / 200, is_sorted=True, return_sorted=False)
    return np.asarray(special.expit(fitted) if is_risk else fitted)
