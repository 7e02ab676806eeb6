"""The baseline hazards of projected and recalibrated Cox models."""

import numpy as np
from scipy import special

from bayesglm._messages import listing, warn
from bayesglm._types import Floats
from bayesglm.design.basis import Basis
from bayesglm.design.design import Design
from bayesglm.likelihoods.cox import Baseline, baseline_of, without_intercept
from bayesglm.likelihoods.kernels import cox
from bayesglm.likelihoods.risk_sets import RiskSets, read_follow_up
from bayesglm.results.averaged_prediction import Gaps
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


def new_baseline(mixture: Mixture, basis: Basis, design: Design, sets: RiskSets) -> Extras:
    """The baseline hazards that a mixture's components have in these rows."""
    _warn_of_strata(design, sets)
    rows, weights = thin(mixture.weights, MODELS_FOR_INTERVALS)
    means = mixture.means[rows]
    values = baseline_of(design, basis, sets, means, weights @ means)._asdict()
    return {"baseline": {"rows": rows, "weights": weights, "values": values}}


def observed_and_expected(
    estimates: Estimates, design: Design, gaps: Gaps | None, sets: RiskSets
) -> tuple[float, float]:
    """The events of these rows, and the model's cumulative hazard, as far as it has a baseline."""
    baseline = Baseline(**estimates.extras["baseline"]["values"])
    basis, beta = estimates.analysis.basis, estimates.mixture.mean
    (entries, exits, events), hazards = read_follow_up(design), np.zeros(len(design.index))
    ratios = np.exp(_log_ratios(design.matrix, basis, beta))
    missed = _share_missed(sets, ratios * np.exp(design.offset))
    for stratum in np.unique(design.strata):
        rows, places = design.strata == stratum, baseline.strata == stratum
        steps, times = np.r_[0, baseline.average[places]], baseline.times[places]
        first, last = (np.searchsorted(times, each[rows], "right") for each in (entries, exits))
        at_exit = steps[last] - steps[np.searchsorted(times, exits[rows], "left")]
        hazards[rows] = steps[last] - steps[first] - missed[rows] * at_exit
    hazards *= np.exp(design.offset)
    expected = hazards * ratios
    if gaps is not None:  # minus the log of the mean survival
        each = hazards[gaps.places] * np.exp(log_ratios_of_draws(gaps, basis, beta))
        expected[gaps.places] = np.log(len(each)) - special.logsumexp(-each, axis=0)
    is_covered = (baseline.starts[design.strata] <= exits) & (exits <= baseline.ends[design.strata])
    weights = design.freq_weights
    return float(weights @ (events * is_covered)), float(weights @ expected)


def _share_missed(sets: RiskSets, risks: Floats) -> Floats:
    """For each row, the share of the baseline hazard at its exit that it does not meet.

    By Efron's method, tied events leave the risk set one by one. All other rows meet the whole.
    """
    own, shares = risks[sets.rows, None], np.zeros(len(risks))
    at_risk, tied = (sums[:, 0] for sums in sets.sums(own))
    met = sets.table[cox.EVENTS] / sets.hazards(own)[0][:, 0]
    shares[sets.rows] = sets.events * ((at_risk - met) / tied)[sets.join]
    return shares


def _log_ratios(matrix: Floats, basis: Basis, beta: Floats) -> Floats:
    return without_intercept(basis.columns(matrix)) @ beta


def log_ratios_of_draws(gaps: Gaps, basis: Basis, beta: Floats) -> Floats:
    """By draw and row with gaps, without the offset."""
    return np.array([_log_ratios(rows.matrix, basis, beta) for rows in gaps.draws()])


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
