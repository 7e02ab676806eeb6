"""Observed against predicted."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from statsmodels.stats.proportion import proportion_confint

from bayesglm._messages import check_count, rejecting_unknown_keywords
from bayesglm._types import Floats, Ints
from bayesglm.design.design import Design
from bayesglm.likelihoods.kernels import cox
from bayesglm.likelihoods.risk_sets import RiskSets, read_follow_up
from bayesglm.plots import canvas
from bayesglm.plots.canvas import GREY, RED, Axes
from bayesglm.results.categories import ClassScorer
from bayesglm.results.estimates import Estimated
from bayesglm.results.prediction import predict_design
from bayesglm.results.scores import Scorer

_Z = 1.959964
_LABEL = "groups, 95% interval"


class _Groups(NamedTuple):
    expected: Floats
    observed: Floats
    low: Floats
    high: Floats


@rejecting_unknown_keywords
def calibration(
    results: Estimated,
    data: Any = None,
    endog: Any = None,
    *,
    bins: int = 10,
    horizon: float | None = None,
    offset: Any = None,
    exposure: Any = None,
    freq_weights: Any = None,
    var_weights: Any = None,
    ax: "Axes | None" = None,
) -> Axes:
    """Observed against predicted, in `bins` groups of equal size and for a GLM as a smooth curve.

    A Cox model needs a `horizon`, and its observed risks are Kaplan and Meier's. The other
    arguments are as in `results.score`.
    """
    canvas.expect(results, Estimated, "results, or one of their models")
    analysis, bins = results._analysis, check_count("bins", bins)
    design = results._observed(data, endog, offset, exposure, freq_weights, var_weights)
    if analysis.model._kind == "coxph" and horizon is None:
        raise ValueError("A Cox model is calibrated at one time. Pass it as horizon.")
    predicted = predict_design(analysis, results._mixture, design, horizon)
    if np.isnan(predicted).any():
        remedy = "Leave them out" if horizon is None else "Choose a horizon within the follow-up"
        raise ValueError(f"Some rows have no valid prediction. {remedy}.")
    scorer, what = analysis.model._prediction.scorer(design, analysis.likelihood), "risk"
    smooth: tuple[Floats, Floats] = np.zeros(0), np.zeros(0)
    if horizon is not None:
        series, what = (
            {_LABEL: _survival_groups(design, predicted, horizon, bins)},
            f"risk by {horizon:g}",
        )
    elif isinstance(scorer, ClassScorer):
        parts = scorer.dichotomies.items()
        series = {name: _groups(each, predicted @ holds, bins) for name, (holds, each) in parts}
    else:
        series, smooth = (
            {_LABEL: _groups(scorer, predicted, bins)},
            scorer.calibration_curve(predicted[scorer.rows]),
        )
        what = "risk" if scorer.family.is_binomial else "mean"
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


def _cut(predicted: Floats, weights: Floats, bins: int) -> tuple[Ints, Floats]:
    """Each row's group, and each group's mean prediction."""
    edges = np.quantile(
        predicted, np.arange(1, bins) / bins, weights=weights, method="inverted_cdf"
    )
    group = np.unique(np.searchsorted(edges, predicted), return_inverse=True)[1]
    return group, np.bincount(group, weights * predicted) / np.bincount(group, weights)


def _groups(scorer: Scorer, predicted: Floats, bins: int) -> _Groups:
    y, weights = scorer.y, scorer.weights
    group, expected = _cut(predicted[scorer.rows], weights, bins)
    total = np.bincount(group, weights)
    observed = np.bincount(group, weights * y) / total
    if scorer.family.is_binomial:
        return _Groups(
            expected, observed, *proportion_confint(observed * total, total, method="wilson")
        )
    margin = (
        _Z
        * np.sqrt(np.bincount(group, weights**2 / scorer.counts * (y - observed[group]) ** 2))
        / total
    )
    return _Groups(expected, observed, observed - margin, observed + margin)


def _survival_groups(design: Design, predicted: Floats, horizon: float, bins: int) -> _Groups:
    """With Greenwood's interval. A group that no one is followed in to the horizon has no point."""
    group, expected = _cut(predicted, design.freq_weights, bins)
    sets, exits = (
        RiskSets(dataclasses.replace(design, strata=group), efron=False),
        read_follow_up(design).exits,
    )
    at_risk, events = (
        sets.sums(np.ones(len(sets.rows)))[0],
        sets.table[cox.EVENTS] * (sets.times <= horizon),
    )
    left = (at_risk - events).clip(1e-12)
    survival = np.exp(np.bincount(sets.strata, np.log(left / at_risk), len(expected)))
    margin = (
        _Z * survival * np.sqrt(np.bincount(sets.strata, events / at_risk / left, len(expected)))
    )
    is_known = (np.bincount(group, exits >= horizon) > 0) | (survival < 1e-9)
    if not is_known.any():
        raise ValueError(f"No one in these data is followed to {horizon:g}. Lower the horizon.")
    risk = np.where(is_known, 1 - survival, np.nan)
    return _Groups(expected, risk, (risk - margin).clip(0), (risk + margin).clip(max=1))
