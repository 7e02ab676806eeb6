"""Evaluate predictions for the rows of a design."""

import dataclasses
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from bayesglm._messages import counted, listing
from bayesglm._types import Floats, Ints
from bayesglm.design.columns import where
from bayesglm.design.design import Design
from bayesglm.evaluation.assessing import assessed
from bayesglm.evaluation.calibration import Calibration, rows_by
from bayesglm.evaluation.evaluation import Evaluation
from bayesglm.evaluation.findings import Findings
from bayesglm.evaluation.groups import group_labels, group_notes
from bayesglm.evaluation.horizon import check_horizon
from bayesglm.evaluation.intervals import Estimate
from bayesglm.evaluation.record import NEW_DATA, Record
from bayesglm.likelihoods.glm import ScaleLike
from bayesglm.results.kind import Kind
from bayesglm.results.scores import LEAST_RISK, Outcomes


def _units(kind: Kind, design: Design, scale: ScaleLike) -> Design:
    """The rows that count observations. Their `positions` are those among the design's rows."""
    units = kind.units(dataclasses.replace(design, positions=np.arange(len(design.index))), scale)
    return units.take(np.flatnonzero(units.freq_weights))


def outcomes_of(
    kind: Kind,
    design: Design,
    predicted: Floats,
    horizon: float | None = None,
    risks: Floats | None = None,
    scale: ScaleLike = None,
) -> Outcomes:
    """The predictions beside the outcomes, in rows that count independent observations."""
    units = _units(kind, design, scale)
    if not len(rows := units.positions):
        raise ValueError(
            "Every row has a weight of zero or nearly so. Frequency weights count observations."
        )
    return kind.scorer(units).outcomes(
        predicted[rows], horizon, None if risks is None else risks[rows]
    )


def assess(
    kind: Kind,
    design: Design,
    predicted: Floats,
    *,
    horizon: float | None = None,
    risks: Floats | None = None,
    scale: ScaleLike = None,
) -> Findings:
    """The metrics of one set of rows. Too few events or too short a follow-up gives NaN and notes.

    `predicted` is what the kind's scorer takes, and `risks` are a Cox model's by the `horizon`.
    A `scale` other than 1 says that a row's binomial trials are not independent.
    """
    is_valid = np.isfinite(predicted)
    filled = np.where(is_valid, predicted, 0.5)  # any valid value gives the names and the counts
    found = assessed(outcomes_of(kind, design, filled, horizon, risks, scale))[0]
    if is_valid[design.freq_weights > 0].all():
        return found
    blank = {name: Estimate(scale=each.scale) for name, each in found.metrics.items()}
    return found._replace(metrics=blank, notes=["Some rows have no valid prediction."])


def evaluate_predictions(
    kind: Kind,
    design: Design,
    predicted: Floats,
    *,
    horizon: float | None = None,
    risks: Floats | None = None,
    groups: "pd.Categorical | None" = None,
    scale: ScaleLike = None,
    source: str = NEW_DATA,
    notes: Sequence[str] = (),
    remarks: Sequence[str] = (),
) -> Evaluation:
    """As `assess`, for all rows and for each of their `groups`.

    For the summary, `source` says what the rows are, and `remarks` how they were read.
    """
    if horizon is not None:
        horizon = check_horizon(design, horizon)
    _require_predictions(design, predicted, "Leave them out")
    if risks is not None:
        _require_predictions(design, risks, "Choose a horizon within the fitted data's follow-up")
    findings, calibrations = assessed(outcomes_of(kind, design, predicted, horizon, risks, scale))
    by_group = {
        label: assess(
            kind,
            design.take(rows),
            predicted[rows],
            horizon=horizon,
            risks=None if risks is None else risks[rows],
            scale=scale,
        )
        for label, rows in _rows_by_group(kind, design, groups, findings.nobs).items()
    }
    own = [*(findings.notes or _undefined(findings)), *_certain(calibrations.values())]
    if source == NEW_DATA:
        own += _worse_than_chance(findings)
    findings = findings._replace(notes=[*own, *notes, *group_notes(by_group)])
    parts = findings, by_group, calibrations, [*_event(design, findings), *remarks]
    return Evaluation(Record(design.response.name, source, horizon, *parts))


def _require_predictions(design: Design, predicted: Floats, remedy: str) -> None:
    is_valid = np.isfinite(predicted).reshape(len(predicted), -1).all(axis=1)
    if (invalid := ~is_valid & (design.freq_weights > 0)).any():
        raise ValueError(
            f"There is no valid prediction in {where(design.index, invalid)}. {remedy}."
        )


def _rows_by_group(
    kind: Kind, design: Design, groups: "pd.Categorical | None", nobs: float
) -> dict[object, Ints]:
    """Without the groups whose rows all have a weight of zero."""
    if groups is None:
        return {}
    rows = np.unique(_units(kind, design, None).positions)
    groups = groups[rows].remove_unused_categories()
    labels = group_labels(groups)
    if len(labels) < 2:
        raise ValueError(f"groups has one value only, {labels[0]!r}. Leave it out.")
    if nobs < 2 * len(labels):
        raise ValueError(
            f"groups has {counted(len(labels), 'value')} for {nobs:,.10g} observations. It must "
            "name each row's centre or other large group; cut a numeric column into ranges."
        )
    if len(set(labels)) < len(labels):
        raise ValueError("groups has different values that are written alike. Rename them.")
    parts = rows_by(np.asarray(groups.codes))
    return {label: rows[part] for label, part in zip(labels, parts, strict=True)}


def _undefined(findings: Findings) -> list[str]:
    if names := [name for name, each in findings.metrics.items() if np.isnan(each.upper)]:
        return [
            f"These rows give no value or no interval for {listing(names)}, as when the "
            "prediction is constant or separates the outcomes perfectly."
        ]
    return []


def _certain(calibrations: Iterable[Calibration]) -> list[str]:
    """Floating point keeps too little of such risks for their order or their log odds."""
    risks = (each.predicted for each in calibrations if each.is_risk)
    if any(np.minimum(each, 1 - each).min() < LEAST_RISK for each in risks):
        return [
            f"Some risks are within {LEAST_RISK:g} of 0 or 1, and count as that far from it, so "
            "the metrics may be inexact. Check the model for separation, and the predictors' units."
        ]
    return []


def _worse_than_chance(findings: Findings) -> list[str]:
    """Nothing else shows that the new data have their 0 and 1 the other way round."""
    name = "concordance" if "concordance" in findings.metrics else "auc"
    if findings.metrics[name].upper < 0.5:
        return [
            f"The predictions order these rows worse than chance, by their {name}. Check that the "
            "response and the predictors are coded as in the fitted data."
        ]
    return []


def _event(design: Design, findings: Findings) -> list[str]:
    """It is the fitted data's last level, whatever the order of these rows' levels."""
    name, _, levels = design.response
    if not levels or findings.events is None or levels[-1] is True:
        return []
    return [f"The event is {name} = {levels[-1]}."]
