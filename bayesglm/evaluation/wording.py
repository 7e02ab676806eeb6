"""An evaluation in words."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesglm.evaluation.findings import Findings
from bayesglm.evaluation.groups import pooled_table, sizes_table
from bayesglm.evaluation.record import Record
from bayesglm.results.summary import Summary, number

#: Each metric's name in a figure, and its value for a calibrated model if it has one.
METRICS: dict[str, tuple[str, float | None]] = {
    "auc": ("AUC", None),
    "concordance": ("Concordance", None),
    "harrell_c": ("Harrell's C", None),
    "uno_c": ("Uno's C", None),
    "calibration_slope": ("Calibration slope", 1),
    "calibration_intercept": ("Calibration intercept", 0),
    "observed_expected": ("Observed / expected", 1),
    "ici": ("Integrated calibration index", 0),
    "log_score": ("Log score", None),
    "brier_score": ("Brier score", None),
    "scaled_brier_score": ("Scaled Brier score", None),
    "mse": ("Mean squared error", None),
    "mae": ("Mean absolute error", None),
    "r_squared": ("R²", None),
    "deviance": ("Mean deviance", None),
}
#: A summary shows each group's value of the first of each of these that it has.
_HEADLINES = (
    ("auc", "concordance"),
    ("calibration_slope",),
    ("calibration_intercept", "observed_expected"),
)
_COLUMNS = ["estimate", "[0.025", "0.975]"]
POOLING_NOTE = (
    "Pooled is the mean over the groups in a random-effects meta-analysis. The interval for a new "
    "group is a prediction interval for its true value, which takes three groups."
)


def _short(value: float) -> str:
    return f"{value:.3f}" if value == 0 or 1e-3 <= abs(value) < 1e4 else f"{value:.1e}"


def range_text(lower: float, upper: float) -> str:
    """As "0.680 to 0.741"; empty if undefined."""
    return "" if np.isnan(lower + upper) else f"{_short(lower)} to {_short(upper)}"


def interval_text(estimate: float, lower: float, upper: float) -> str:
    """As "0.712 (0.680 to 0.741)"."""
    if np.isnan(estimate):
        return "undefined"
    return _short(estimate) + (f" ({limits})" if (limits := range_text(lower, upper)) else "")


def group_tables(groups: Mapping[Any, Findings]) -> list[tuple[str, pd.DataFrame]]:
    """For a summary, by heading: the main metrics in each group, pooled, and in a new group."""
    metrics, pooled = next(iter(groups.values())).metrics, pooled_table(groups)
    sizes = sizes_table(groups).map(lambda count: f"{count:,.10g}").rename(columns={"nobs": "n"})
    offered = ([name for name in choices if name in metrics] for choices in _HEADLINES)
    tables = []
    for name, *_ in filter(None, offered):
        mean, blank = pooled.loc[[name]].to_numpy()[0], [""] * len(sizes.columns)
        rows = [
            [*size, *_cells(*each.metrics[name][:3])]
            for size, each in zip(sizes.to_numpy(), groups.values(), strict=True)
        ]
        rows += [[*blank, *_cells(*mean[:3])], [*blank, *_cells(np.nan, *mean[3:5])]]
        index = [*map(str, groups), "Pooled", "A new group"]
        tables.append((f"{name} by group", pd.DataFrame(rows, index, [*sizes, *_COLUMNS])))
    return tables


def _cells(*values: float) -> list[str]:
    return ["" if np.isnan(value) else number(value) for value in values]


def summary_of(record: Record) -> Summary:
    """The metrics of all rows, and of any groups."""
    findings, horizon = record.findings, record.horizon
    left = [("Response", record.response), ("Rows", record.source)]
    right = [("No. Observations", f"{findings.nobs:,.10g}")]
    if findings.events is not None:
        name = "No. Events" + ("" if horizon is None else " by horizon")
        right.append((name, f"{findings.events:,.10g}"))
    if horizon is not None:
        left.append(("Horizon", f"{horizon:g}"))
    if record.groups:
        right.append(("No. Groups", f"{len(record.groups):,}"))
    rows = [_cells(*each[:3]) for each in findings.metrics.values()]
    table = pd.DataFrame(rows, list(findings.metrics), _COLUMNS)
    notes = [*record.remarks, *findings.notes]
    if not record.groups:
        return Summary("Evaluation", left, right, table, notes)
    notes = [POOLING_NOTE, *notes]
    return Summary("Evaluation", left, right, table, notes, more=group_tables(record.groups))
