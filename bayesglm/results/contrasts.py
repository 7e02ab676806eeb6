"""The posterior of the difference in the linear predictor between two settings of the predictors.

The difference is linear in the coefficients, whatever splines and products lie between, so its
posterior is the coefficients' mixture, projected.
"""

import dataclasses
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesglm._messages import listing, warn
from bayesglm._types import Bools, Floats
from bayesglm.design.recipe import DesignRecipe
from bayesglm.results.estimates import Estimates
from bayesglm.results.prediction import spread_of
from bayesglm.results.quantiles import tails_of
from bayesglm.results.settings import Setting, summary_of

_CELLS = 2**20  # components times contrasts handled at once
#: A contrast breaks a dependency among the fitted columns if it misses it by this share of its own
#: size. That is far above rounding, and far below any real departure.
_BROKEN_DEPENDENCY = 1e-5


class Pairs(NamedTuple):
    """Settings to compare, which differ in the `changed` columns alone."""

    changed: list[str]
    first: Sequence[Setting]
    second: Sequence[Setting]


def differences(estimates: Estimates, pairs: Pairs) -> Floats:
    """The design's rows of the first settings less those of the second."""
    recipe, count = estimates.analysis.recipe, len(pairs.first)
    encoder, changed = recipe.encoder, set(pairs.changed)
    terms = [term for term in estimates.terms if changed & set(encoder.columns_read([term]))]
    if not terms:
        return np.zeros((count, len(encoder.column_names)))
    frame, names = pd.DataFrame([*pairs.first, *pairs.second]), encoder.columns_read(terms)
    # A member of together() that bears on no changed column cancels, whatever its value is.
    for name in set(names) - set(frame.columns):
        frame[name] = summary_of(recipe, name, "give its value in at=").typical
    frame.index = pd.Index([*range(count)] * 2)
    matrix = design_rows(recipe, frame, terms, changed)
    return matrix[:count] - matrix[count:]


def design_rows(
    recipe: DesignRecipe, frame: pd.DataFrame, terms: Collection[int], changed: set[str]
) -> Floats:
    """These terms' columns, with a warning if a `changed` column acts outside the terms too."""
    in_offset = {name for each in recipe.offsets for name in each.expression.columns}
    in_offset.update(filter(None, map(recipe.keywords.get, ("offset", "exposure"))))
    in_strata = recipe.strata.expression.columns if recipe.strata else []
    for part, names in {"offset": in_offset, "baseline hazard": in_strata}.items():
        if both := sorted(changed.intersection(names)):
            warn(f"The {part} also depends on {listing(both)}. That part is not included.")
    return dataclasses.replace(recipe, offsets=[], strata=None).apply(frame, terms, {}).matrix


def is_estimable(estimates: Estimates, change: Floats) -> Bools:
    """False where the fitted rows say nothing of a difference, as for a cell that has none."""
    analysis, held = estimates.analysis, set(estimates.design_columns)
    basis = analysis.basis
    scaled, fine = change / basis.scale, np.ones(len(change), dtype=bool)
    # With more columns than rows all depend on each other, but no one model holds them all.
    is_wide = analysis.sample.nobs <= len(basis.term_of)
    for column, others, coefficients, is_redundant in basis.dependencies:
        if column in held and (is_redundant or (held >= set(others) and not is_wide)):
            # One that holds only within strata has no coefficients.
            gap = scaled @ coefficients if coefficients.any() else scaled[:, column]
            fine &= np.abs(gap) <= _BROKEN_DEPENDENCY * np.abs(scaled).max(axis=1)
    return fine


def categories_of(estimates: Estimates) -> list[str]:
    """Those that each have a linear predictor; none if there is only one predictor."""
    analysis = estimates.analysis
    if analysis.kind.has_linear_predictor:
        return []
    blank = [""] * len(analysis.recipe.encoder.column_names)
    names = analysis.kind.coefficient_map(blank, analysis.basis).names[: analysis.kind.width]
    return [name.strip()[1:-1] for name in names]


def in_basis(estimates: Estimates, change: Floats) -> Floats:
    """The rows that take the parameters to each difference, category by category within it."""
    _, columns, matrix = estimates.coefficients
    slopes, width = np.flatnonzero(columns > 0), estimates.analysis.kind.width
    parts = [change[:, columns[slopes[k::width]]] @ matrix[slopes[k::width]] for k in range(width)]
    return np.stack(parts, axis=1).reshape(-1, matrix.shape[1])


def posterior_table(
    estimates: Estimates,
    change: Floats,
    labels: Mapping[str, Sequence[Any]],
    alpha: float,
    budget: int | None = None,
) -> pd.DataFrame:
    """The `difference`, `se`, `lower` and `upper` of each row, from `budget` components or all."""
    tails, x, whole = tails_of(alpha), in_basis(estimates, change), estimates.mixture
    mixture = whole if budget is None else whole.thinned(budget)
    values, step = np.zeros((len(x), 4)), max(1, _CELLS // mixture.cells)
    values[:, 0] = x @ whole.mean
    for start in range(0, len(x), step):
        found = mixture.project(x[start : start + step])
        spread = spread_of(found.weights, found.mean, found.variance)
        values[start : start + step, 1:] = np.column_stack([spread, *found.quantiles(tails)])
    width, fine = estimates.analysis.kind.width, is_estimable(estimates, change)
    if not fine.all():
        values[~fine.repeat(width)] = np.nan
        rows = [" ".join(filter(None, map(str, row))) for row in zip(*labels.values(), strict=True)]
        warn(
            f"These are NaN: {listing(np.array(rows, object)[~fine], limit=3)}. The fitted rows "
            "lack that combination of levels, or cannot tell those columns apart."
        )
    levels = {name: [x for x in own for _ in range(width)] for name, own in labels.items()}
    if categories := categories_of(estimates):
        levels["category"] = categories * len(change)
    index = pd.MultiIndex.from_arrays(list(levels.values()), names=list(levels))
    return pd.DataFrame(values + 0.0, index, ["difference", "se", "lower", "upper"])


def on_scale(estimates: Estimates, table: pd.DataFrame, ratios: bool | None) -> pd.DataFrame:
    """A `posterior_table` as ratios, if those are wanted or, by default, if the link has them."""
    if not wants_ratios(estimates, ratios):
        return table
    name = str(estimates.analysis.kind.ratio_name).replace(" ", "_")
    with np.errstate(over="ignore"):
        values = np.exp(table[["difference", "lower", "upper"]].to_numpy())
    return pd.DataFrame(values, table.index, [name, "lower", "upper"])


def wants_ratios(estimates: Estimates, ratios: bool | None) -> bool:
    """Raises ValueError if they are asked of a link that has none."""
    has_ratios = estimates.analysis.kind.ratio_name is not None
    if ratios and not has_ratios:
        raise ValueError("With this link, exp(difference) is not a ratio. Leave out ratios=True.")
    return has_ratios if ratios is None else bool(ratios)


def in_words(estimate: float, lower: float, upper: float) -> str:
    """An estimate with its interval, to three significant digits."""

    def number(value: float) -> str:
        if 1e3 <= abs(value) < 1e6:
            return f"{value:,.0f}"
        return f"{value:#.3g}".rstrip(".") if value else "0"

    if np.isnan(estimate):
        return "not estimable"
    return f"{number(estimate)} ({number(lower)} to {number(upper)})"
