"""Plots of the posterior over terms, models, coefficients and g."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from bayesglm._messages import check_count
from bayesglm.models.regression import RegressionResults
from bayesglm.models.results import BayesGLMResults, Submodel, origin_of, posterior_of
from bayesglm.models.view import estimates_of
from bayesglm.plots import canvas
from bayesglm.plots.canvas import BLUE, GREY, RED, Axes
from bayesglm.priors.on_g import PriorLike

_RESULTS = BayesGLMResults, "the results of model.fit()"


def inclusion(
    results: BayesGLMResults,
    priors: Iterable[PriorLike] | None = None,
    *,
    max_terms: int | None = 30,
    ax: "Axes | None" = None,
) -> Axes:
    """Inclusion probabilities, most probable first.

    Parameters
    ----------
    results : BayesGLMResults
        From a model's `fit`.
    priors : list, optional
        Priors on g, as in `fit`, to compare. Without them, the plot has the results' own
        posterior and prior probabilities.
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
    >>> ax = bg.plots.inclusion(results, priors=["hyper-g/n", "bic"])
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['GPA', 'PSI', 'TUCE']
    """
    canvas.expect(results, *_RESULTS)
    order, note = canvas.largest(results.inclusion_probs.to_numpy(), max_terms)
    own, place = results.inclusion_probs.iloc[order], np.arange(len(order))
    others = [results.reweight(p) for p in ([priors] if isinstance(priors, str) else priors or [])]
    ax = canvas.rows(ax, list(own.index), 0.22 + 0.025 * len(others))
    if not others:
        ax.barh(place, own, height=0.7, color=canvas.COLOURS[5], label="posterior")
        before = results.prior_inclusion_probs.iloc[order]
        ax.plot(before, place, "k|", markersize=9, markeredgewidth=1.5, label="prior")
    for number, other in enumerate(others):
        shift = 0.6 * ((number + 0.5) / len(others) - 0.5)
        values = other.inclusion_probs.iloc[order]
        ax.plot(
            values,
            place + shift,
            label=posterior_of(other).prior_name,
            clip_on=False,
            **canvas.style(number),
        )
        ax.grid(True, axis="y", color="0.92")
    ax.axvline(0.5, color=GREY, linestyle=":", linewidth=1)
    ax.set(xlim=(0, 1), xlabel="Inclusion probability", ylabel=note)
    canvas.legend(ax)
    return ax


def model_space(
    results: BayesGLMResults,
    n: int | None = 30,
    *,
    max_terms: int | None = 30,
    ax: "Axes | None" = None,
) -> Axes:
    """The terms of the best models. Each model is a column as wide as its probability.

    Parameters
    ----------
    results : BayesGLMResults
        From a model's `fit`.
    n : int or None
        How many models; None shows all.
    max_terms : int or None
        The most terms to show, the most probable being chosen. None shows all.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.
    """
    canvas.expect(results, *_RESULTS)
    order, note = canvas.largest(results.inclusion_probs.to_numpy(), max_terms)
    posterior = posterior_of(results)
    models = posterior.best(None if n is None else check_count("n", n))
    ax = canvas.rows(ax, list(results.inclusion_probs.index[order]))
    edges = np.r_[0, posterior.probabilities[models].cumsum()]
    for row, held in enumerate(posterior.analysis.holding(posterior.masks[models]).T[order]):
        spans = list(zip(edges[:-1][held], np.diff(edges)[held], strict=True))
        ax.broken_barh(spans, (row - 0.45, 0.9), color=BLUE, linewidth=0)
    for edge in edges[1:][np.diff(edges) > 0.004 * edges[-1]]:
        ax.axvline(edge, color="white", linewidth=0.7)
    label = f"Cumulative probability of the best {len(models):,} models"
    ax.set(xlim=(0, edges[-1]), xlabel=label, ylabel=note, facecolor="0.94")
    return ax


def coefficients(
    results: RegressionResults,
    alpha: float = 0.05,
    *,
    ratios: bool = False,
    max_terms: int | None = 30,
    ax: "Axes | None" = None,
) -> Axes:
    """A forest plot of the coefficients, or of their ratios, with credible intervals.

    An fp() term is left out; use `curve` for it.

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
    canvas.expect(results, RegressionResults, "results, or one of their models")
    table = results.ratios(alpha) if ratios else results.conf_int(alpha)
    if not ratios:
        table.insert(0, "coefficient", results.params)
    estimates = estimates_of(results)
    everything = origin_of(results)[0] if isinstance(results, Submodel) else results
    assert isinstance(everything, BayesGLMResults)
    order, note = canvas.largest(everything.inclusion_probs.to_numpy()[estimates.terms], max_terms)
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
    ax: "Axes | None" = None,
) -> Axes:
    """What a numeric variable adds to the linear predictor, with a credible band.

    Parameters
    ----------
    results : BayesGLMResults or Submodel
        Averaged results, or one model such as `results.mpm`.
    variable : str
        A column, or its term. It must be in no interaction.
    values : list of float, optional
        Where to draw the curve. By default it covers the fitted range.
    alpha : float
        The band has probability 1 - `alpha` at each value.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.
    """
    canvas.expect(results, RegressionResults, "results, or one of their models")
    table, ax = results.curve(variable, values, alpha), canvas.axes(ax)
    ax.axhline(0, color=GREY, linewidth=1)
    band = table["mean_ci_lower"], table["mean_ci_upper"]
    label = f"{100 * (1 - alpha):g}% credible band"
    ax.plot(table.index, table["mean"], color=BLUE, label="posterior mean")
    ax.fill_between(
        table.index, *band, color=canvas.COLOURS[5], alpha=0.4, linewidth=0, label=label
    )
    ratio = estimates_of(results).analysis.kind.ratio_name
    ax.set_xlabel(str(table.index.name), parse_math=False)
    ax.set_ylabel(f"Log {ratio}, centred" if ratio else "Effect on the linear predictor, centred")
    canvas.legend(ax)
    return ax


def g(results: BayesGLMResults, *, ax: "Axes | None" = None) -> Axes:
    """The prior and posterior densities of log g, with the global EB estimate and g = n.

    Parameters
    ----------
    results : BayesGLMResults
        Under a prior on g that has a density, such as "hyper-g/n". Loaded results of imputed data
        are drawn without the global EB estimate.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.
    """
    canvas.expect(results, *_RESULTS)
    posterior = posterior_of(results)
    coarse = np.logspace(-4, 14, 181)
    density = results.g_density(coarse).mul(coarse, axis=0)
    seen = coarse[(density > 0.02 * density.max()).any(axis=1)]
    ends = np.r_[seen, results.g, posterior.analysis.sample.nobs]
    points = np.geomspace(ends.min() / 2, ends.max() * 2, 400)
    density, ax = results.g_density(points).mul(points, axis=0), canvas.axes(ax)
    ax.plot(points, density["prior"], color=GREY, linestyle="--", label="prior")
    ax.plot(points, density["posterior"], color=BLUE, label="posterior")
    # A saved model lacks the fits to each imputation, over which that estimate is a maximum.
    has_fits = results.imputation is None or posterior.analysis.likelihoods_if_any is not None
    if has_fits and (best := posterior.global_g()) > points[0]:
        ax.axvline(best, color=RED, linewidth=1, linestyle="-.", label=f"global EB, {best:.3g}")
    ax.axvline(
        posterior.analysis.sample.nobs, color="black", linewidth=1, linestyle=":", label="g = n"
    )
    ax.set(xscale="log", ylim=(0, None), xlabel="g", ylabel="Density of log g")
    canvas.legend(ax)
    return ax


def model_size(results: BayesGLMResults, *, ax: "Axes | None" = None) -> Axes:
    """The prior and posterior probabilities of the number of terms, kept ones not counted.

    Parameters
    ----------
    results : BayesGLMResults
        From a model's `fit`.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.
    """
    canvas.expect(results, *_RESULTS)
    own = posterior_of(results)
    prior, ax = own.search.prior_by_size(own.model_weights), canvas.axes(ax)
    posterior = np.bincount(own.analysis.space.sizes(own.masks), own.probabilities, len(prior))
    count = max(2 * np.flatnonzero(posterior > 1e-4).max(), 30) + 1
    prior, posterior = prior[:count], posterior[:count]
    ax.bar(range(len(posterior)), posterior, color=canvas.COLOURS[5], label="posterior")
    ax.plot(prior, "k.--", linewidth=1, label="prior")
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="Number of terms", ylabel="Probability")
    canvas.legend(ax)
    return ax


def mcmc(results: BayesGLMResults, *, max_terms: int | None = 30, ax: "Axes | None" = None) -> Axes:
    """Each chain's inclusion frequencies, for the terms on which the chains agree least.

    Parameters
    ----------
    results : BayesGLMResults
        From a fit by MCMC.
    max_terms : int or None
        The most terms to show, those with the largest R-hat being chosen. None shows all.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.
    """
    canvas.expect(results, *_RESULTS)
    if (by_chain := posterior_of(results).assessment.by_chain) is None:
        raise ValueError("These results have no chains to plot. Fit with search='mcmc'.")
    order, note = canvas.largest(results.diagnostics["r_hat"].to_numpy(), max_terms)
    table, place = results.diagnostics.iloc[order], np.arange(len(order))
    ax = canvas.rows(ax, list(table.index))
    low, high = (table["frequency"] + k * table["mc_error"] for k in (-2, 2))
    ax.barh(place, high - low, 0.8, low, color="0.8", label="all chains ± 2 MC errors")
    for number, values in enumerate(by_chain):
        look = canvas.style(number)
        look.update(markerfacecolor="none", clip_on=False)
        ax.plot(values[order], place, label=f"chain {number + 1}" if number < 8 else None, **look)
    right = ax.secondary_yaxis("right")
    size = ax.get_yticklabels()[0].get_fontsize()
    right.set_yticks(place, [f"{value:.3f}" for value in table["r_hat"]], fontsize=size)
    right.set_ylabel("R-hat")
    ax.set(xlim=(0, 1), xlabel="Inclusion frequency", ylabel=note)
    ax.grid(True, axis="y", color="0.92")
    canvas.legend(ax)
    return ax
