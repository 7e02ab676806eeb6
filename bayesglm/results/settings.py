"""Settings of the predictors: which columns modify another's effect, and where they are held."""

import ast
import collections
import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayesglm._messages import listing, suggestion
from bayesglm.design.recipe import DesignRecipe
from bayesglm.design.summaries import ColumnSummary
from bayesglm.design.variable import Variable
from bayesglm.formula.tokens import column_of
from bayesglm.formula.values import plain

#: A value for each of some columns.
Setting: TypeAlias = dict[str, Any]
_DIGITS = 4


def columns_of(recipe: DesignRecipe, terms: Iterable[int]) -> list[str]:
    """The columns that these terms read, without those that also make the strata."""
    strata = recipe.strata.expression.columns if recipe.strata else []
    return [name for name in recipe.encoder.columns_read(terms) if name not in strata]


def modifiers(recipe: DesignRecipe, terms: Iterable[int], names: Collection[str]) -> list[str]:
    """The other columns on which the effect of changing these depends."""
    encoder, found = recipe.encoder, list[str]()
    for term in terms:
        members = [_members(encoder.variables[code]) for code in encoder.terms[term].codes]
        for k, own in enumerate(members):
            others = [x for each in members[:k] + members[k + 1 :] for part in each for x in part]
            for part in own:
                found += [*part, *others] if set(part) & set(names) else []
    return [name for name in dict.fromkeys(found) if name not in names]


def _members(variable: Variable) -> list[list[str]]:
    """The columns of each part. Those of together(a, b) are added up, so they do not interact."""
    tree, columns = variable.expression.tree, variable.expression.columns
    if not variable.is_group or not isinstance(tree, ast.Call):
        return [columns]

    def read(member: ast.expr) -> list[str]:
        names = {column_of(node) or getattr(node, "id", None) for node in ast.walk(member)}
        return [name for name in columns if name in names]

    return [read(member) for member in tree.args]


def entangled_terms(recipe: DesignRecipe, terms: Collection[int]) -> list[int]:
    """Those with a column that cannot change alone, as in a spline or an interaction."""
    encoder = recipe.encoder
    readers = collections.Counter(name for k in terms for name in encoder.columns_read([k]))

    def is_entangled(number: int) -> bool:
        codes = encoder.terms[number].codes
        codings = encoder.variables[codes[0]].codings
        is_basis = any(each.n_columns > 1 and not each.fp_degree for each in codings)
        is_shared = any(readers[name] > 1 for name in encoder.columns_read([number]))
        return len(codes) > 1 or is_basis or is_shared

    return list(filter(is_entangled, terms))


def summary_of(recipe: DesignRecipe, name: str, remedy: str) -> ColumnSummary:
    """Raises ValueError, with the `remedy`, if the model knows no typical values of the column."""
    if recipe.summaries is None:
        raise ValueError(
            f"This model was saved without the quartiles and levels of its predictors, such as "
            f"{name!r}. Fit and save it again, or {remedy}."
        )
    if name not in recipe.summaries:
        raise ValueError(f"Column {name!r} has no typical value, as dates have none; {remedy}.")
    return recipe.summaries[name]


def check_predictor(recipe: DesignRecipe, name: Any) -> None:
    """Refuse what is no column of a term."""
    known = recipe.encoder.columns_read(range(len(recipe.encoder.terms)))
    if name in known:
        return
    for variable in filter(None, [*recipe.offsets, recipe.strata]):
        if name in variable.expression.columns:
            raise ValueError(
                f"{name!r} only enters {variable.name}, which has no coefficient. Leave it out, "
                "or compare predictions."
            )
    raise ValueError(f"The formula has no predictor column {name!r}. {suggestion(name, known)}")


def read_setting(recipe: DesignRecipe, argument: str, given: Any) -> dict[str, list[Any]]:
    """The user's dict, with a list of values for each column."""
    if not isinstance(given, Mapping | pd.Series | pd.DataFrame):
        raise TypeError(
            f"{argument} must be a dict from columns to values, such as {{'age': 60}}, not a "
            f"{type(given).__name__}."
        )
    setting = {}
    for name, value in given.items():
        check_predictor(recipe, name)
        values = list(value) if pd.api.types.is_list_like(value) else [value]
        if not values or any(np.ndim(x) or pd.isna(x) for x in values):
            raise ValueError(f"{argument} needs a value, or a flat list of values, for {name!r}.")
        if name in recipe.ranges and (text := [x for x in values if isinstance(x, str)]):
            raise ValueError(f"Column {name!r} is numeric, but {argument} has {listing(text)}.")
        setting[str(name)] = [plain(x) for x in values]
        _check_labels(recipe, argument, str(name), setting[str(name)])
    return setting


def _check_labels(recipe: DesignRecipe, argument: str, name: str, values: list[Any]) -> None:
    """Those of a column of text. A result is named by them, even where they make no difference."""
    summary = (recipe.summaries or {}).get(name)
    if summary is None or not all(isinstance(x, str) for x in summary.values):
        return
    if odd := [x for x in values if x not in summary.values]:
        raise ValueError(
            f"In {argument}, {name} has a level that the model was not fitted with, {odd[0]!r}. "
            f"{suggestion(odd[0], summary.values)}"
        )


def describe(recipe: DesignRecipe, name: str, value: Any) -> str:
    """A value in words. A number has enough digits to place it within the column's range."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    low, high = recipe.ranges.get(name, (0, 0))
    ratio = abs(value) / (high - low) if high > low and math.isfinite(value) else 0
    digits = _DIGITS + (math.ceil(math.log10(ratio)) if ratio > 1 else 0)
    return f"{float(f'{value:.{digits}g}'):.15g}"
