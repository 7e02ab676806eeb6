"""The curve of a numeric predictor."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesglm._types import Floats
from bayesglm.models.regression import RegressionResults
from bayesglm.models.view import estimates_of
from bayesglm.plots import canvas
from bayesglm.plots.canvas import BLUE, DASHES, FARTHEST_RATIO, GREY, Axes
from bayesglm.results import settings
from bayesglm.results.contrasts import wants_ratios
from bayesglm.results.partial import column_of_curve, reference_of

_POINTS = 40  # of a curve, in each quarter of the rows
#: An axis is logarithmic if the top quarter of the rows spans so many times more than the rest.
_LONG_TAIL = 10


def curve(
    results: RegressionResults,
    variable: str,
    values: Any = None,
    alpha: float = 0.05,
    *,
    reference: float | None = None,
    at: Mapping[str, Any] | None = None,
    ratios: bool = False,
    ax: "Axes | None" = None,
) -> Axes:
    """What a numeric variable adds to the linear predictor, with a credible band.

    If it interacts, there is a curve for each level or quartile of the other variable. Unless
    `values` are given, the interquartile range is shaded, and a long tail gets a logarithmic axis.

    Parameters
    ----------
    results : BayesGLMResults or Submodel
        Averaged results, or one model such as `results.mpm`.
    variable, values, alpha, reference, at
        As in `results.curve`.
    ratios : bool
        Whether to show odds, rate, risk or hazard ratios against the `reference`, which is by
        default the median, on a logarithmic axis.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.
    """
    canvas.expect(results, RegressionResults, "results, or one of their models")
    estimates = estimates_of(results)
    recipe, column = estimates.analysis.recipe, column_of_curve(estimates, variable)
    if wants_ratios(estimates, ratios) and reference is None:
        reference = settings.summary_of(recipe, column, "give reference=").typical
    summary = (recipe.summaries or {}).get(column)
    marks = None  # the least value, the quartiles and the greatest
    if values is None and summary is not None and summary.labels is None:
        marks = np.insert(recipe.ranges[column], 1, summary.values)
        values = _grid(marks)
    table = results.curve(column, values, alpha, reference=reference, at=at)
    table = table[["mean", "mean_ci_lower", "mean_ci_upper"]]
    if ratios:
        table = table.clip(*np.log([1 / FARTHEST_RATIO, FARTHEST_RATIO])).apply(np.exp)
    ax = canvas.axes(ax)
    ax.axhline(float(ratios), color=GREY, linewidth=1)
    band = f"{100 * (1 - alpha):g}% credible band"
    if table.index.nlevels > 1:
        _draw_by_level(ax, table, column, band)
    else:
        ax.plot(table.index, table["mean"], color=BLUE, label="posterior mean")
        _shade(ax, table, color=canvas.COLOURS[5], alpha=0.4, label=band)
        canvas.legend(ax)
    if marks is not None:
        _show_spread(ax, marks)
    if ratios:
        canvas.log_axis(ax, is_vertical=True)
    name = estimates.analysis.kind.ratio_name
    what = (name if ratios else f"log {name}") if name else "effect on the linear predictor"
    zero = reference_of(estimates, column, reference)
    origin = ", centred" if zero is None else f" against {settings.describe(recipe, column, zero)}"
    ax.set_xlabel(column, parse_math=False)
    ax.set_ylabel(what.capitalize() + origin)
    return ax


def _is_skewed(marks: Floats) -> bool:
    low, _, _, upper, high = marks
    return bool(0 <= low < upper and high - upper > _LONG_TAIL * (upper - low))


def _grid(marks: Floats) -> Floats:
    """Points in each quarter of the rows, since even ones could pass over most of them."""
    parts = [np.linspace(a, b, _POINTS) for a, b in itertools.pairwise(marks)]
    if _is_skewed(marks):
        parts[-1] = np.geomspace(marks[3], marks[4], _POINTS)
    return np.unique(parts)


def _show_spread(ax: Axes, marks: Floats) -> None:
    """Shade the middle half of the rows, and keep a long tail from filling the axis."""
    ax.axvspan(marks[1], marks[3], color="0.95", linewidth=0, zorder=0)
    if not _is_skewed(marks):
        return
    if marks[0] > 0:
        ax.set_xscale("log")
    else:
        ax.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(marks[marks > 0][0])))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set_xlim(marks[0], marks[4])


def _shade(ax: Axes, table: pd.DataFrame, **look: Any) -> None:
    limits = table["mean_ci_lower"], table["mean_ci_upper"]
    ax.fill_between(table.index, *limits, linewidth=0, **look)


def _draw_by_level(ax: Axes, table: pd.DataFrame, column: str, band: str) -> None:
    """More curves than colours are drawn alike, and without bands."""
    others = [name for name in table.index.names if name != column]
    labels = [", ".join(row) for row in table.index.to_frame()[others].to_numpy()]
    parts = list(table.droplevel(others).groupby(np.array(labels), sort=False))
    if len(parts) > len(canvas.COLOURS):
        for _, part in parts:
            ax.plot(part.index, part["mean"], color=BLUE, alpha=0.5, linewidth=1)
        ax.set_title(f"{len(parts)} curves; choose some with at=", loc="left", fontsize=9)
        return
    lines = []
    for number, (_, part) in enumerate(parts):
        colour, dashes = canvas.COLOURS[number], DASHES[number % len(DASHES)]
        lines += ax.plot(part.index, part["mean"], color=colour, linestyle=dashes)
        _shade(ax, part, color=colour, alpha=0.3 / len(parts) ** 0.5)
    names = [canvas.shortened(str(label)) for label, _ in parts]
    box = ax.legend(
        lines,
        names,
        title=f"With {band}s",
        alignment="left",
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=max(1, min(3, 70 // (max(map(len, names)) + 6))),
        frameon=False,
        fontsize=9,
        title_fontsize=9,
    )
    for text in box.get_texts():
        text.set_parse_math(False)
