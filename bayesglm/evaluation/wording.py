"""An evaluation in words."""

import math
from collections.abc import Collection, Mapping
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
#: The groups are shown by the first of each of these that they have.
_HEADLINES = (
    ("auc", "concordance"),
    ("calibration_slope",),
    ("calibration_intercept", "observed_expected"),
)
#: An estimate below this share of its interval's width is 0 but for rounding.
_ROUNDING = 1e-6
_COLUMNS = ["estimate", "[0.025", "0.975]"]
POOLING_NOTE = (
    "Pooled is the mean over the groups in a random-effects meta-analysis. The interval for a new "
    "group is a prediction interval for its true value."
)


def title_of(metric: str) -> str:
    """As "AUC (above mild)"."""
    name, bracket, event = metric.partition(" (")
    return METRICS.get(name, (name.replace("_", " "),))[0] + bracket + event


def main_metrics(metrics: Collection[str]) -> list[str]:
    """Those to show for each group."""
    offered = ([name for name in choices if name in metrics] for choices in _HEADLINES)
    return [names[0] for names in offered if names]


def closing_rows(n_groups: int) -> list[str]:
    """The labels of the mean and of the prediction interval, below those of the groups."""
    return ["Pooled", "A new group" + " (needs 3)" * (n_groups < 3)]


def _alike(*values: float) -> list[str]:
    """In one format, which gives the largest at least two digits."""
    largest = max((abs(x) for x in values if math.isfinite(x)), default=0) or 1
    if not 1e-4 <= largest < 1e6:
        return [f"{x:.2e}" for x in values]
    decimals = max(3, 1 - math.floor(math.log10(largest))) if largest < 1e3 else 1
    return [f"{round(x, decimals) + 0.0:.{decimals}f}" for x in values]


def range_text(lower: float, upper: float) -> str:
    """As "0.680 to 0.741"; empty if undefined."""
    return "" if np.isnan(lower + upper) else " to ".join(_alike(lower, upper))


def interval_text(estimate: float, lower: float, upper: float) -> str:
    """As "0.712 (0.680 to 0.741)"."""
    if np.isnan(estimate):
        return "undefined"
    if np.isnan(lower + upper):
        return _alike(estimate)[0]
    return "{} ({} to {})".format(*_alike(estimate, lower, upper))


def group_tables(groups: Mapping[Any, Findings]) -> list[tuple[str, pd.DataFrame]]:
    """For a summary, by heading: the main metrics in each group, pooled, and in a new group."""
    metrics, pooled = next(iter(groups.values())).metrics, pooled_table(groups)
    sizes = sizes_table(groups).map(lambda count: f"{count:,.10g}").rename(columns={"nobs": "n"})
    tables = []
    for name in main_metrics(metrics):
        mean, blank = pooled.loc[[name]].to_numpy()[0], [""] * len(sizes.columns)
        rows = [
            [*size, *_cells(*each.metrics[name][:3])]
            for size, each in zip(sizes.to_numpy(), groups.values(), strict=True)
        ]
        rows += [[*blank, *_cells(*mean[:3])], [*blank, *_cells(np.nan, *mean[3:5])]]
        index = [*map(str, groups), *closing_rows(len(groups))]
        tables.append((f"{name} by group", pd.DataFrame(rows, index, [*sizes, *_COLUMNS])))
    return tables


def _cells(estimate: float, lower: float, upper: float) -> list[str]:
    if abs(estimate) < _ROUNDING * (upper - lower):
        estimate = 0
    return ["" if np.isnan(value) else number(value) for value in (estimate, lower, upper)]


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
