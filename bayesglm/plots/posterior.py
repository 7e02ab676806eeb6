"""Plots of the posterior over terms, models and g."""

from collections.abc import Iterable

import numpy as np

from bayesglm._messages import check_count
from bayesglm.models.results import BayesGLMResults, posterior_of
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
