"""Forest plots of the predictors' effects, and of the coefficients."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesglm._messages import check_count
from bayesglm._types import Floats
from bayesglm.models.regression import RegressionResults
from bayesglm.models.results import BayesGLMResults
from bayesglm.models.submodel import Submodel, origin_of
from bayesglm.models.view import estimates_of
from bayesglm.plots import canvas
from bayesglm.plots.canvas import BLUE, FARTHEST_RATIO, GREY, Axes
from bayesglm.results.contrasts import in_words, on_scale, wants_ratios

_RESULTS = RegressionResults, "results, or one of their models"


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
    shown = values.clip(1 / FARTHEST_RATIO, FARTHEST_RATIO) if is_ratio else values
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
    return canvas.shortened(f"{name}: {comparison}" + f", at {at}" * bool(at))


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
