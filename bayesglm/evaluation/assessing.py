"""From predictions beside outcomes to their metrics and calibration, for each sort of response."""

import numpy as np

from bayesglm._messages import listing
from bayesglm._types import Floats
from bayesglm.evaluation import means
from bayesglm.evaluation.calibration import Calibration
from bayesglm.evaluation.categories import category_metrics
from bayesglm.evaluation.concordance import concordance
from bayesglm.evaluation.findings import Findings
from bayesglm.evaluation.horizon import HorizonScorer, log_cumulative_hazard
from bayesglm.evaluation.intervals import Estimate
from bayesglm.evaluation.regressions import Fit, fit_hazard_by, fit_times
from bayesglm.evaluation.smooth import Smooth
from bayesglm.likelihoods.families import Family
from bayesglm.likelihoods.risk_sets import RiskSets, read_follow_up
from bayesglm.results.scores import Categories, Means, Outcomes, Times, ranks_of

#: With fewer events, non-events or observations, intervals cover less than they claim.
FEW = 20
#: The name under which the calibration of a response with one risk or mean is kept.
ONLY = ""


def assessed(rows: Outcomes) -> tuple[Findings, dict[str, Calibration]]:
    """The findings, and the calibration of each predicted quantity. Every weight is positive."""
    with np.errstate(all="ignore"):
        if isinstance(rows, Times):
            return _of_times(rows)
        return _of_means(rows) if isinstance(rows, Means) else _of_categories(rows)


def calibrations(rows: Outcomes) -> dict[str, Calibration]:
    """The second part of `assessed` alone."""
    with np.errstate(all="ignore"):
        if isinstance(rows, Times):
            return {ONLY: _at_horizon(rows)[0]}
        events = {ONLY: rows} if isinstance(rows, Means) else rows.events
        return {name: means.calibration_of(x, means.smooth_of(x)) for name, x in events.items()}


def _scarcity(count: float, noun: str) -> list[str]:
    if not count:
        return [f"There are no {noun}, so some metrics are undefined."]
    if count < FEW:
        return [f"There are too few {noun} ({count:.3g}) for the intervals to be trusted."]
    return []


def _of_means(rows: Means) -> tuple[Findings, dict[str, Calibration]]:
    smooth = means.smooth_of(rows)
    calibration = {ONLY: means.calibration_of(rows, smooth)}
    size, total = float(rows.counts.sum()), float(rows.weights @ rows.y)
    if not rows.family.is_binomial:
        notes = _scarcity(size, "observations")
        if rows.family.is_count:
            notes = _scarcity(total, "events") or notes
        return Findings(means.mean_metrics(rows, smooth), size, None, notes), calibration
    notes = _scarcity(total, "events") + _scarcity(float(rows.weights @ (1 - rows.y)), "non-events")
    notes = notes or _scarcity(size, "independent rows")
    metrics = means.risk_metrics(rows, smooth)
    return Findings(metrics, float(rows.weights.sum()), total, notes), calibration


def _of_categories(rows: Categories) -> tuple[Findings, dict[str, Calibration]]:
    smooths = {name: means.smooth_of(event) for name, event in rows.events.items()}
    totals = dict(zip(rows.names, np.bincount(rows.y, rows.counts, len(rows.names)), strict=True))
    notes = []
    if absent := [name for name, total in totals.items() if not total]:
        notes += _scarcity(0, f"observations of {listing(absent)}")
    if rare := [name for name, total in totals.items() if 0 < total < FEW]:
        notes += _scarcity(min(totals[name] for name in rare), f"observations of {listing(rare)}")
    findings = Findings(category_metrics(rows, smooths), float(rows.counts.sum()), None, notes)
    return findings, {k: means.calibration_of(x, smooths[k]) for k, x in rows.events.items()}


def _of_times(rows: Times) -> tuple[Findings, dict[str, Calibration]]:
    design, horizon = rows.design, rows.horizon
    follow_up, counts = read_follow_up(design), design.freq_weights
    size, events = float(counts.sum()), float(counts @ follow_up.events)
    ordering = concordance(ranks_of(rows.predicted), follow_up, counts, design.strata)
    own = (rows.predicted - design.offset)[:, None]
    beta, covariance = fit_times(RiskSets(design, rows.efron), own, design.offset)
    metrics = {
        "concordance": ordering.estimate(counts, "logit"),
        "calibration_slope": Estimate.normal(beta[0], np.sqrt(covariance[0, 0])),
    }
    if horizon is None:
        return Findings(metrics, size, events, _scarcity(events, "events")), {}
    assert rows.risks is not None
    scorer, had_event = (
        HorizonScorer(design, horizon),
        follow_up.events * (follow_up.exits <= horizon),
    )
    metrics |= scorer.estimates(rows.risks) | {"ici": Estimate()}
    events = float(counts @ had_event)
    if scorer.fault or np.isnan(rows.risks).any():
        fault = scorer.fault or f"The model gives some rows no risk by {horizon:g}."
        return Findings(metrics, size, events, [fault]), {}
    calibration, smooth = _at_horizon(rows)
    metrics["ici"] = smooth.index()
    free = float(counts @ ((follow_up.exits >= horizon) * (1 - had_event)))
    notes = _scarcity(events, f"events by {horizon:g}")
    notes += _scarcity(free, f"observations followed to {horizon:g} without an event")
    return Findings(metrics, size, events, notes), {ONLY: calibration}


def _at_horizon(rows: Times) -> tuple[Calibration, Smooth]:
    design, horizon, risks = rows.design, rows.horizon, rows.risks
    assert horizon is not None
    assert risks is not None
    (entries, exits, events), counts = read_follow_up(design), design.freq_weights
    eta, y = log_cumulative_hazard(risks), events * (exits <= horizon)

    def fit(x: Floats) -> Fit:
        return fit_hazard_by(design, rows.efron, horizon, x, eta)

    smooth = Smooth(eta, counts, counts, Family.of("cloglog"), fit)
    parts = risks, y, counts, counts, True, smooth.curve()
    return Calibration(*parts, horizon, entries, exits), smooth
