"""Results as JSON and as CSV."""

import csv
import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from bayesglm._messages import collecting_warnings
from bayesglm.evaluation.evaluation import Evaluation, record_of
from bayesglm.models.derived import ProjectedModel, RecalibratedResults
from bayesglm.models.regression import RegressionResults
from bayesglm.models.results import BayesGLMResults, posterior_of
from bayesglm.validation.validation import Validation, settings_of


def as_json(value: Any) -> str:
    """Standard JSON, in which what is not a finite number is null."""

    def plain(item: Any) -> Any:
        if isinstance(item, dict):
            return {str(key): plain(each) for key, each in item.items()}
        if isinstance(item, list | tuple):
            return [plain(each) for each in item]
        item = item.item() if isinstance(item, np.generic) else item
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(plain(value), indent=2, ensure_ascii=False, default=str)


def _coefficients(results: RegressionResults) -> Any:
    table = pd.concat([results.params, results.bse, results.conf_int()], axis=1)
    return table.set_axis(["mean", "sd", "lower", "upper"], axis=1).to_dict("index")


def _records(table: pd.DataFrame | None) -> Any:
    return None if table is None else table.reset_index().to_dict("records")


def _effects(results: RegressionResults) -> Any:
    with collecting_warnings():  # one that the data cannot tell is null
        return _records(results.effects())


def _imputation(results: BayesGLMResults) -> dict[str, Any] | None:
    if (own := results.imputation) is None:
        return None
    return {"m": own.m, "effective_m": own.effective_m, "mc_errors": own.mc_errors.to_dict()}


def of_results(results: BayesGLMResults, projected: ProjectedModel | None) -> dict[str, Any]:
    """What `fit --json` prints."""
    posterior = posterior_of(results)
    models = {"mpm": results.mpm, "map": results.map}
    return {
        "nobs": results.nobs,
        "n_dropped": posterior.analysis.dropped.count,
        "imputation": _imputation(results),
        "search": posterior.search.method,
        "n_models": results.n_models,
        "omitted_mass": results.omitted_mass,
        "inclusion_probs": results.inclusion_probs.to_dict(),
        "form_probs": results.form_probs.to_dict("index"),
        "coefficients": _coefficients(results),
        "effects": _effects(results),
        **{
            name: {"terms": m.terms, "post_prob": m.post_prob, "coefficients": _coefficients(m)}
            for name, m in models.items()
        },
        "top_models": results.top_models().to_dict("records"),
        "projected": projected
        and {
            "terms": projected.terms,
            "share": projected.share,
            "coefficients": _coefficients(projected),
        },
    }


def of_validation(study: Validation) -> dict[str, Any]:
    """What `validate --json` prints."""
    tables = {"table": study.table, "mc_errors": study.mc_errors}
    has_groups = hasattr(study, "group_sizes")
    imputation = settings_of(study).get("imputation")
    return {
        **{name: _records(table) for name, table in tables.items()},
        "by_group": _by_method(study, study.by_group) if has_groups else None,
        "pooled": _by_method(study, study.pooled) if has_groups else None,
        "group_sizes": _records(getattr(study, "group_sizes", None)),
        "stability": _records(getattr(study, "stability", None)),
        "imputation": imputation and {"m": imputation["m"]},
        "omitted_mass": study.omitted_mass,
        "trouble": study.trouble.to_dict(),
    }


def _by_method(study: Validation, table_of: Callable[[Any], pd.DataFrame]) -> Any:
    index = study.table.index
    return _records(pd.concat({row: table_of(row) for row in index}, names=list(index.names)))


def of_evaluation(found: Evaluation) -> dict[str, Any]:
    """What `evaluate --json` prints."""
    with collecting_warnings():  # one that is undefined is null
        benefits = {
            event: _records(found.net_benefit(event=event))
            for event in record_of(found).events_with_risks
        }
    return {
        "nobs": found.nobs,
        "events": found.events,
        "horizon": found.horizon,
        "table": found.table.to_dict("index"),
        **{name: _records(getattr(found, name)) for name in ("by_group", "pooled", "group_sizes")},
        "net_benefit": benefits,
        "notes": found.notes,
    }


def of_recalibrated(updated: RecalibratedResults) -> dict[str, Any]:
    """What `recalibrate --json` prints."""
    changes = updated.recalibration.to_dict("index")
    return {"recalibration": changes, "coefficients": _coefficients(updated)}


def as_csv(frame: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def inert(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.lstrip()[:1] in tuple("=+-@") else cell

    table = frame.astype(object).map(inert).rename(columns=inert)
    return table.to_csv(index=False, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).rstrip("\n")
