"""The baseline hazards of projected and recalibrated Cox models."""

import dataclasses

import numpy as np

from bayesglm._messages import listing, warn
from bayesglm._types import Floats
from bayesglm.design.basis import Basis
from bayesglm.design.design import Design
from bayesglm.likelihoods.cox import Baseline, baseline_of, without_intercept
from bayesglm.likelihoods.risk_sets import RiskSets, read_follow_up
from bayesglm.results.averaged_prediction import Gaps, mean_over_draws
from bayesglm.results.estimates import Estimates
from bayesglm.results.mixture import Mixture, thin
from bayesglm.results.prediction import MODELS_FOR_INTERVALS, Extras


def with_one_baseline(extras: Extras) -> Extras:
    """Those of copies of one model, with the mean of their baselines if they have any."""
    if "baseline" not in extras:
        return extras
    values = extras["baseline"]["values"]
    values = values | {"hazards": values["average"][:, None]}
    return {"baseline": {"rows": np.zeros(1, dtype=int), "weights": np.ones(1), "values": values}}


def new_baseline(
    mixture: Mixture, basis: Basis, design: Design, gaps: Gaps | None, sets: RiskSets
) -> Extras:
    """The baseline hazards that a mixture's components have in these rows."""
    _warn_of_strata(design, sets)
    rows, weights = thin(mixture.weights, MODELS_FOR_INTERVALS)
    means = mixture.means[rows]
    own = _with_mean_hazards(design, gaps, basis, weights @ means)
    values = baseline_of(own, basis, sets, means, weights @ means)._asdict()
    return {"baseline": {"rows": rows, "weights": weights, "values": values}}


def observed_and_expected(
    estimates: Estimates, design: Design, gaps: Gaps | None
) -> tuple[float, float]:
    """The events of these rows, and the model's cumulative hazard, as far as it has a baseline."""
    baseline = Baseline(**estimates.extras["baseline"]["values"])
    basis, beta = estimates.analysis.basis, estimates.mixture.mean
    own = _with_mean_hazards(design, gaps, basis, beta)
    risks = np.exp(_log_ratios(own.matrix, basis, beta) + own.offset)
    (entries, exits, events), hazards = read_follow_up(design), np.zeros(len(risks))
    for stratum in np.unique(design.strata):
        rows, places = design.strata == stratum, baseline.strata == stratum
        steps, times = np.r_[0, baseline.average[places]], baseline.times[places]
        first, last = (np.searchsorted(times, each[rows], "right") for each in (entries, exits))
        hazards[rows] = steps[last] - steps[first]
    is_covered = (baseline.starts[design.strata] <= exits) & (exits <= baseline.ends[design.strata])
    weights = design.freq_weights
    return float(weights @ (events * is_covered)), float(weights @ (risks * hazards))


def _log_ratios(matrix: Floats, basis: Basis, beta: Floats) -> Floats:
    return without_intercept(basis.columns(matrix)) @ beta


def _with_mean_hazards(design: Design, gaps: Gaps | None, basis: Basis, beta: Floats) -> Design:
    """With offsets that give a row with gaps the mean of its draws' hazards, not of their logs."""
    if gaps is None:
        return design
    ratios = np.exp(_log_ratios(design.matrix, basis, beta))
    means = mean_over_draws(
        ratios, gaps, lambda rows: np.exp(_log_ratios(rows.matrix, basis, beta))
    )
    return dataclasses.replace(design, offset=design.offset + np.log(means / ratios))


def _warn_of_strata(design: Design, sets: RiskSets) -> None:
    if design.recipe.strata is None:
        return
    levels, present = design.recipe.strata.levels or [], set(design.strata.tolist())
    if absent := [level for k, level in enumerate(levels) if k not in present]:
        warn(
            f"These rows lack the strata {listing(absent)}, so the recalibrated model has no "
            "baseline hazard there, and its risks will be NaN."
        )
    if quiet := [levels[k] for k in sorted(present - set(sets.strata.tolist()))]:
        warn(
            f"These rows have no event in the strata {listing(quiet)}, so the recalibrated risks "
            "there are 0, with no interval. Use more rows."
        )
