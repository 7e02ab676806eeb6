"""Plots of what the predictors do: forest plots and curves."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesglm._messages import check_count
from bayesglm._types import Floats
from bayesglm.models.regression import RegressionResults
from bayesglm.models.results import BayesGLMResults, Submodel, origin_of
from bayesglm.models.view import estimates_of
from bayesglm.plots import canvas
from bayesglm.plots.canvas import BLUE, GREY, Axes
from bayesglm.results import settings
from bayesglm.results.contrasts import in_words, on_scale, wants_ratios
from bayesglm.results.partial import column_of_curve, reference_of

_RESULTS = RegressionResults, "results, or one of their models"
_LONGEST_LABEL = 56
_POINTS = 40  # of a curve, in each quarter of the rows
#: An axis is logarithmic if the top quarter of the rows spans so many times more than the rest.
_LONG_TAIL = 10
_DASHES = "-", "--", "-.", ":"
#: A forest plot's ratios end here, lest the limit of a separated model squeeze all the others.
_FARTHEST_RATIO = 1e4


def effects(
    results: RegressionResults,
    variables: str | Iterable[str] | None = None,
    alpha: float = 0.05,
    *,
    at: Mapping[str, Any] | None = None,
    ratios: bool | None = None,
    max_variables: int | None = 30,
    ax: "Axes | None" = None,
) -> Axes:
    """A forest plot of each predictor's effect, over its interquartile range or between levels.

    Parameters
    ----------
    results : BayesGLMResults or Submodel
        Averaged results, or one model such as `results.mpm`.
    variables, alpha, at, ratios
        As in `results.effects`.
    max_variables : int or None
        The most predictors to show, those whose effects are clearest being chosen. None shows all.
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
    >>> results = bg.glm("GRADE ~ GPA + PSI", grades, "binomial").fit()
    >>> [label.get_text() for label in bg.plots.effects(results).get_yticklabels()]
    ['GPA: 3.515 vs 2.8125', 'PSI: 1 vs 0']
    """
    canvas.expect(results, *_RESULTS)
    table, note = _clearest(results.effects(variables, alpha, at=at, ratios=False), max_variables)
    is_ratio = wants_ratios(estimates_of(results), ratios)
    table = on_scale(estimates_of(results), table, is_ratio)
    values = table[[table.columns[0], "lower", "upper"]].to_numpy()
    labels, place = [_row_label(*row) for row in table.index], np.arange(len(table))
    if labels:
        ax = canvas.axes(ax, 1.2 + 0.24 * len(labels), 8.0)
    ax = canvas.rows(ax, labels)
    size = min(9, float(ax.get_yticklabels()[0].get_fontsize()))
    ax.set_yticks(place, labels, fontsize=size, parse_math=False)
    right = ax.secondary_yaxis("right")
    right.set_yticks(place, [in_words(*row) for row in values], fontsize=size)
    right.tick_params(length=0)
    right.spines["right"].set_visible(False)
    stripes = pd.factorize(table.index.get_level_values("variable"))[0] % 2
    for row in np.flatnonzero(stripes):
        ax.axhspan(row - 0.5, row + 0.5, color="0.95", linewidth=0, zorder=0)
    shown = values.clip(1 / _FARTHEST_RATIO, _FARTHEST_RATIO) if is_ratio else values
    ax.axvline(float(is_ratio), color=GREY, linewidth=1)
    ax.hlines(place, shown[:, 1], shown[:, 2], color=BLUE)
    ax.plot(shown[:, 0], place, **canvas.style(0))
    if is_ratio:
        canvas.log_axis(ax)
    what = str(table.columns[0]).replace("_", " ").capitalize()
    ax.set(xlabel=f"{what}, with {100 * (1 - alpha):g}% credible interval", ylabel=note)
    return ax


def _clearest(table: pd.DataFrame, limit: int | None) -> tuple[pd.DataFrame, str]:
    """The rows of the variables that have an effect furthest from zero, in standard errors."""
    distance = (table["difference"].abs() / table["se"]).fillna(0)
    best = distance.groupby(level="variable", sort=False).max()
    if limit is None or check_count("max_variables", limit) >= len(best):
        return table, ""
    chosen = table.index.get_level_values("variable").isin(best.nlargest(limit).index)
    return table[chosen], f"{limit} of {len(best)} predictors"


def _row_label(variable: str, comparison: str, at: str, category: str = "") -> str:
    name = f"{variable} ({category})" if category else variable
    return _shortened(f"{name}: {comparison}" + f", at {at}" * bool(at))


def _shortened(label: str) -> str:
    return label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "…"


def coefficients(
    results: RegressionResults,
    alpha: float = 0.05,
    *,
    ratios: bool = False,
    max_terms: int | None = 30,
    ax: "Axes | None" = None,
) -> Axes:
    """A forest plot of the coefficients, or of their ratios, with credible intervals.

    An fp() term is left out. For that, a spline or an interaction, use `effects` and `curve`.

    Parameters
    ----------
    results : BayesGLMResults or Submodel
        Averaged results, or one model such as `results.mpm`.
    alpha : float
        An interval has probability 1 - `alpha`, and equal tails.
    ratios : bool
        Whether to show odds, rate, risk or hazard ratios, on a logarithmic axis.
    max_terms : int or None
        The most terms to show, the most probable being chosen. None shows all.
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
    >>> bg.plots.coefficients(results.mpm, ratios=True).get_xlabel()
    'Odds ratio, with 95% credible interval'
    """
    canvas.expect(results, *_RESULTS)
    table = results.ratios(alpha) if ratios else results.conf_int(alpha)
    if not ratios:
        table.insert(0, "coefficient", results.params)
    estimates = estimates_of(results)
    everything = origin_of(results)[0] if isinstance(results, Submodel) else results
    probabilities: Floats = np.ones(len(estimates.terms))
    if isinstance(everything, BayesGLMResults):
        probabilities = everything.inclusion_probs.to_numpy()[estimates.terms]
    order, note = canvas.largest(probabilities, max_terms)
    terms = [estimates.terms[k] for k in sorted(order)]
    terms = [k for k in terms if not estimates.analysis.recipe.encoder.terms[k].forms]
    table = table.loc[
        [estimates.coefficients.names[row] for k in terms for row in estimates.rows_of(k)]
    ]
    ax, place = canvas.rows(ax, list(table.index)), np.arange(len(table))
    ax.axvline(float(ratios), color=GREY, linewidth=1)
    ax.hlines(place, table.iloc[:, 1], table.iloc[:, 2], color=BLUE)
    ax.plot(table.iloc[:, 0], place, **canvas.style(0))
    if ratios:
        canvas.log_axis(ax)
    what = str(table.columns[0]).replace("_", " ").capitalize()
    ax.set(xlabel=f"{what}, with {100 * (1 - alpha):g}% credible interval", ylabel=note)
    ax.grid(True, axis="y", color="0.92")
    return ax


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
    canvas.expect(results, *_RESULTS)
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
        table = table.clip(*np.log([1 / _FARTHEST_RATIO, _FARTHEST_RATIO])).apply(np.exp)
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
        _log_y_axis(ax)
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
        colour, dashes = canvas.COLOURS[number], _DASHES[number % len(_DASHES)]
        lines += ax.plot(part.index, part["mean"], color=colour, linestyle=dashes)
        _shade(ax, part, color=colour, alpha=0.3 / len(parts) ** 0.5)
    names = [_shortened(str(label)) for label, _ in parts]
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


def _log_y_axis(ax: Axes) -> None:
    """With plain numbers, as ratios are printed."""
    from matplotlib import ticker

    ax.set_yscale("log")
    low, high = ax.get_ylim()
    if high / low < 4:
        ax.yaxis.set_major_locator(ticker.AutoLocator())
    elif high / low < 12:
        ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
    elif high / low < 1000:
        ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_locator(ticker.NullLocator())
