"""The curve of one variable, the others held still."""

from typing import Any

import numpy as np
import pandas as pd

from bayesglm._messages import check_number
from bayesglm._types import Floats
from bayesglm.results import settings
from bayesglm.results.contrasts import design_rows
from bayesglm.results.effects import curve_table, read_at
from bayesglm.results.estimates import Estimates
from bayesglm.results.prediction import INTERVALS, MODELS_FOR_INTERVALS, spread_of
from bayesglm.results.quantiles import tails_of

_POINTS = 101
_COMPONENTS = 4 * MODELS_FOR_INTERVALS
_MAX_CURVES = 6  # that one plot can tell apart


def column_of_curve(estimates: Estimates, name: str) -> str:
    """The numeric column that a user means by its name or by that of its term."""
    recipe = estimates.analysis.recipe
    encoder = recipe.encoder
    read = [name]
    if name not in encoder.columns_read(range(len(encoder.terms))):
        read = encoder.columns_read(encoder.find(name))
    if len(read) > 1:
        raise ValueError(f"{name} reads several columns. Name one of them, such as {read[0]!r}.")
    if read[0] not in recipe.ranges:
        raise ValueError(f"A curve needs a numeric variable; {read[0]!r} is not. See effects().")
    return read[0]


def reference_of(estimates: Estimates, column: str, reference: float | None) -> float | None:
    """The value at which a curve is zero, or None if it is centred over the fitted rows."""
    if reference is not None:
        return check_number("reference", reference, low=-np.inf)
    recipe = estimates.analysis.recipe
    reads = (recipe.encoder.columns_read([term]) for term in range(len(recipe.encoder.terms)))
    is_alone = all(columns == [column] for columns in reads if column in columns)
    if is_alone and estimates.analysis.kind.has_linear_predictor:
        return None
    return float(settings.summary_of(recipe, column, "give reference= and at=").typical)


def partial_curve(
    estimates: Estimates, name: str, values: Any, alpha: float, reference: float | None, at: Any
) -> pd.DataFrame:
    """See `RegressionResults.curve`."""
    recipe, column = estimates.analysis.recipe, column_of_curve(estimates, name)
    grid = np.linspace(*recipe.ranges[column], _POINTS) if values is None else _checked(values)
    index = pd.Index(grid, name=column)
    if (zero := reference_of(estimates, column, reference)) is None:
        read_at(recipe, at)  # nothing that it holds can matter, but it may be misspelt
        return _centred(estimates, index, alpha)
    table = curve_table(estimates, column, list(index), zero, at, alpha, _COMPONENTS, _MAX_CURVES)
    if not any(table.index.get_level_values("at")):
        table = table.droplevel("at")
    names = [column if level == "value" else level for level in table.index.names]
    return table.rename_axis(names).set_axis(["mean", *INTERVALS], axis=1)


def _checked(values: Any) -> Floats:
    rule = "values must be a flat list of finite numbers, none of them missing."
    try:
        grid = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise ValueError(rule) from None
    if grid.ndim > 1 or not np.isfinite(grid).all():
        raise ValueError(rule)
    return grid


def _centred(estimates: Estimates, index: "pd.Index[float]", alpha: float) -> pd.DataFrame:
    analysis, mixture, name = estimates.analysis, estimates.mixture, str(index.name)
    basis, encoder = analysis.basis, analysis.recipe.encoder
    terms = [k for k in range(len(encoder.terms)) if name in encoder.columns_read([k])]
    own = [column for number in terms for column in encoder.terms[number].columns]
    change = np.zeros((len(index), len(basis.centre)))
    matrix = design_rows(analysis.recipe, index.to_frame(), terms, {name})
    change[:, own] = basis.standardise(matrix)[:, own]
    x = analysis.kind.linear(change @ basis.transform)
    tails = tails_of(alpha)
    found = mixture.thinned(_COMPONENTS).project(x)
    limits = found.quantiles(tails)
    table = [
        x @ mixture.mean,
        spread_of(found.weights, found.mean, found.variance),
        *limits,
    ]
    return pd.DataFrame(np.column_stack(table), index, ["mean", *INTERVALS])
