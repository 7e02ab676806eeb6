"""A report's section on the data: which rows were analysed, and what their columns are like."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bayesglm._types import Floats
from bayesglm.design.columns import missing_by_column
from bayesglm.design.rows import row_values
from bayesglm.formula.functions.summaries import quantiles
from bayesglm.formula.values import as_categories
from bayesglm.models.base import specification_of
from bayesglm.models.results import BayesGLMResults
from bayesglm.reports import page, wording

_MAX_LEVELS = 8


def section(results: BayesGLMResults) -> Iterator[str]:
    """The counts of rows, and a summary of each column."""
    own = specification_of(results.model)
    design, source = own.design, own.source
    # Imputation gives each patient of an incomplete row a row, and those share its position.
    positions = np.unique(design.positions)
    given, chosen, used = len(source.frame), int(source.rows.sum()), len(positions)
    dropped = wording.dropped_rows(results) if own.incomplete else "With missing values"
    counts = {
        "Rows supplied": given,
        "Outside the subset": given - chosen,
        "With a weight of zero": chosen - design.dropped.count - used,
        dropped: design.dropped.count,
        "Rows analysed": used,
    }
    if own.incomplete:
        lacking = design.positions[own.incomplete.incomplete_rows]
        counts["Of those, with imputed predictors"] = len(np.unique(lacking))
    yield page.table(
        pd.Series({name: f"{count:,}" for name, count in counts.items() if count}).to_frame()
    )
    factors = {
        name for v in design.encoder.variables.values() if v.levels for name in v.expression.columns
    }
    frame, unit = source.frame.iloc[positions], "rows"
    weights: Floats = np.ones(used)
    if (frequencies := source.extra.get("freq_weights")) is not None:
        weights = row_values("freq_weights", frequencies, source.frame)[positions]
        unit = "weighted counts"
    outcome = own.recipe.response.expression.columns
    gaps = missing_by_column(frame, sorted(frame.columns, key=lambda name: name not in outcome))
    summaries = [
        _describe(frame[name][~gap], weights[~gap], name in factors) for name, gap in gaps.items()
    ]
    in_dropped = [f"{design.dropped.by_column.get(name, 0):,}" for name in gaps]
    if own.incomplete is None:
        columns, where = {"Missing": in_dropped}, "In the rows analysed"
    else:
        columns, where = {"Rows dropped": in_dropped} if design.dropped.count else {}, "Observed"
        columns["Missing in the rows analysed"] = [f"{gap.sum():,}" for gap in gaps.values()]
    columns[f"{where}: median (quartiles), or {unit} by level"] = summaries
    yield page.table(pd.DataFrame(columns, list(gaps)), words=True)


def _describe(column: "pd.Series[Any]", weights: Floats, is_factor: bool) -> str:
    if column.dtype.kind in "fiu" and column.nunique() > (_MAX_LEVELS if is_factor else 2):
        low, middle, high = quantiles(column.to_numpy(float), weights, np.array([0.25, 0.5, 0.75]))
        return f"{middle:.4g} ({low:.4g} to {high:.4g})"
    levels = as_categories(column).remove_unused_categories()
    counts = np.bincount(levels.codes, weights)
    if len(counts) > _MAX_LEVELS:
        return f"{len(counts):,} levels"
    return "; ".join(
        f"{level}: {count:,.7g} ({count / counts.sum():.0%})"
        for level, count in zip(levels.categories, counts, strict=True)
    )
