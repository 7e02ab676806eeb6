"""The summary of a study: its heading, its tables as text, and its notes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesglm.evaluation import groups
from bayesglm.evaluation.findings import Findings
from bayesglm.evaluation.wording import POOLING_NOTE, group_tables

Facts = list[tuple[str, str]]
Titled = tuple[str, pd.DataFrame]

_MEANS_OF_GROUPS = "The first table averages the groups by size, so errors of opposite sign cancel."
_HEADINGS = {
    "calibration_slope": "cal. slope",
    "calibration_intercept": "cal. int.",
    "harrell_c": "Harrell C",
    "uno_c": "Uno C",
    "observed_expected": "O/E",
    "scaled_brier_score": "scaled brier",
}


def heading(settings: Mapping[str, Any], n_fitted: int, omitted_mass: float) -> tuple[Facts, Facts]:
    """The left and the right column."""
    bound = "no proof" if np.isnan(omitted_mass) else f"{omitted_mass:.2g}"
    left = [("Scheme", settings["scheme"]), ("Resamples", f"{n_fitted:,}")]
    right = [("Seed", str(settings["seed"])), ("Largest omitted mass", bound)]
    if horizon := settings.get("horizon"):
        left.append(("Horizon", f"{horizon:g}"))
    if clusters := settings.get("clusters"):
        right.append(("Clusters", f"{clusters['count']:,}"))
    if imputation := settings.get("imputation"):
        left.append(("Imputations in each", str(imputation["m"])))
    return left, right


def main_table(means: pd.DataFrame, mc_errors: pd.DataFrame) -> pd.DataFrame:
    """The means under short headings, and each metric's largest Monte Carlo error."""
    table = _with_flat_index(means)
    if (errors := mc_errors.max()).notna().any():
        table.loc["largest MC error"] = errors
    table.columns = pd.Index([_HEADINGS.get(c, c.replace("_", " ")) for c in table.columns])
    return _as_text(table)


def stability_table(stability: pd.DataFrame) -> Titled:
    """How far each method's predictions move."""
    moves = stability.set_axis(["MAPE", "largest MAPE", "95% range"], axis=1)
    return "Stability of the predictions", _as_text(_with_flat_index(moves))


def by_group(name: str, findings: dict[Any, Findings]) -> tuple[list[Titled], list[str]]:
    """The tables and notes of the method with this name, in the groups that were left out."""
    tables = [(f"{title}: {name}", each) for title, each in group_tables(findings)]
    return tables, [_MEANS_OF_GROUPS, POOLING_NOTE, *groups.group_notes(findings)]


def _with_flat_index(table: pd.DataFrame) -> pd.DataFrame:
    return table.set_axis([" ".join(pair) for pair in table.index])


def _as_text(table: pd.DataFrame) -> pd.DataFrame:
    return table.map(lambda x: f"{x:.4f}" if abs(x) < 1e4 else f"{x:.3e}")
