"""Each predictor's typical value, and the values between which its effect is stated."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesglm._types import Floats, Ints
from bayesglm.design.columns import Columns
from bayesglm.design.terms import Encoder
from bayesglm.design.variable import Variable
from bayesglm.formula.functions.summaries import Sample
from bayesglm.formula.values import as_categories, identifies_rows, plain

_QUARTILES = (0.25, 0.5, 0.75)


class ColumnSummary(NamedTuple):
    """A column of the fitted data, in which a row counts as often as its weight says."""

    #: The median, or the most frequent level.
    typical: Any
    #: The three quartiles, or a value for each level with the reference first.
    values: list[Any]
    #: The levels' names; None for quartiles.
    labels: list[str] | None


def summarise(
    encoder: Encoder, data: Columns, counts: Mapping[str, Floats]
) -> dict[str, ColumnSummary]:
    """From the observed values of the columns that terms read. Dates and identifiers lack one."""
    readers: dict[str, list[Variable]] = {}
    for code in dict.fromkeys(code for term in encoder.terms for code in term.codes):
        for name in encoder.variables[code].expression.columns:
            readers.setdefault(name, []).append(encoder.variables[code])
    found = {name: _summary(name, data[name], counts[name], own) for name, own in readers.items()}
    return {name: summary for name, summary in found.items() if summary is not None}


def _summary(
    name: str, column: "pd.Series[Any]", counts: Floats, readers: list[Variable]
) -> ColumnSummary | None:
    if not counts.any():
        return None
    sizes = [len(x.levels) for each in readers for x in each.codings if x.levels]
    factors = [x for x in readers if x.levels and x.is_rowwise and x.expression.columns == [name]]
    ranks = [_ranks(factor, {name: column}) for factor in factors]
    is_factor = bool(sizes) and column.nunique() in sizes
    if column.dtype.kind != "f":
        is_open = column.dtype.kind in "mM" or identifies_rows(column.nunique(), counts.sum())
        return _levels(column, counts, ranks) if is_factor or not is_open else None
    values = column.to_numpy()
    if is_factor or np.isin(values, [values.min(), values.max()]).all():
        return _levels(column, counts, ranks)
    if len(factors) == len(readers):
        return _bands(name, values, counts, factors, ranks)
    is_plain = np.all(counts == 1)  # then the values need not be sorted
    found = (
        np.quantile(values, _QUARTILES)
        if is_plain
        else Sample(values, counts).quantiles(_QUARTILES)
    )
    return ColumnSummary(float(found[1]), found.tolist(), None)


def _ranks(factor: Variable, data: Columns) -> Ints:
    """Each row's place among the factor's levels, with -1 for the reference."""
    codes = np.asarray(factor.values(data, next(iter(data.values())).index), int)
    if factor.codings[0].contrast is None:
        return codes
    is_reference = ~factor.codings[0].contrast_matrix().matrix.any(axis=1)
    return np.where(is_reference[codes], -1, codes)


def _levels(column: "pd.Series[Any]", counts: Floats, ranks: list[Ints]) -> ColumnSummary:
    """Every value, in the order of the factors that the formula makes of it."""
    categories = as_categories(column).remove_unused_categories()
    codes, first = np.unique(categories.codes, return_index=True)
    order = np.lexsort([codes, *(each[first] for each in reversed(ranks))])
    values = [plain(categories.categories[code]) for code in order]
    commonest = int(np.bincount(categories.codes, counts)[order].argmax())
    return ColumnSummary(values[commonest], values, [str(value) for value in values])


def _bands(
    name: str, values: Floats, counts: Floats, factors: list[Variable], ranks: list[Ints]
) -> ColumnSummary:
    """For numbers that only enter in bands, as by cut(). Both quartiles may lie in one of them."""
    key = np.zeros(len(values), int)
    for each in ranks:
        key = np.unique(key * (each.max() + 2) + each + 1, return_inverse=True)[1]
    totals = np.bincount(key, counts)
    bands = [Sample(values[key == k], counts[key == k]) for k in np.flatnonzero(totals)]
    middles = [float(band.ranked(np.ceil(band.size / 2))) for band in bands]
    data = {name: pd.Series(middles)}
    names = [_level_names(factor, data) for factor in factors]
    labels = [" and ".join(parts) for parts in zip(*names, strict=True)]
    return ColumnSummary(middles[int(totals[totals > 0].argmax())], middles, labels)


def _level_names(factor: Variable, data: Columns) -> list[str]:
    levels = factor.levels or []
    found = [levels[int(code)] for code in factor.values(data, next(iter(data.values())).index)]
    if not all(isinstance(level, bool) for level in levels):
        return [str(level) for level in found]
    condition = factor.name[2:-1] if factor.name.startswith("I(") else factor.name
    return [condition if level else f"not {condition}" for level in found]
