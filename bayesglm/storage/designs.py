"""A design's recipe and basis as plain values, and back. No row of the data is among them."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import patsy

from bayesglm.design import misread
from bayesglm.design.basis import Basis, Dependency
from bayesglm.design.recipe import DesignRecipe
from bayesglm.design.rows import Dropped
from bayesglm.design.summaries import ColumnSummary
from bayesglm.design.terms import Encoder
from bayesglm.design.variable import Coding, Variable
from bayesglm.formula import allowed, fractional
from bayesglm.formula.dialect import CURRENT, Dialect, numbered
from bayesglm.formula.expression import Expression
from bayesglm.formula.scope import Scope
from bayesglm.formula.syntax import is_call
from bayesglm.storage.schema import SavedDesign, SavedVariable

_MAX_DEGREE = 10
_MAX_OTHER_LEVELS = 10**5  # of strata and the response, which have no columns


@dataclass(frozen=True)
class _Contrast:
    """A coding of levels, in the form that patsy asks for."""

    matrices: list[patsy.ContrastMatrix]

    def code_without_intercept(self, levels: Any) -> patsy.ContrastMatrix:
        return self.matrices[0]

    def code_with_intercept(self, levels: Any) -> patsy.ContrastMatrix:
        return self.matrices[1]


def _plain_levels(name: str, levels: Any) -> list[Any]:
    if not all(map(allowed.is_plain, levels)):
        raise ValueError(f"The levels of {name} cannot be saved. Make them text or numbers.")
    return list(levels)


def _describe_coding(coding: Coding) -> dict[str, Any]:
    described = {"name": coding.name, "n_columns": coding.n_columns, "fp_degree": coding.fp_degree}
    if coding.levels is None:
        return described
    matrices = (
        [] if coding.contrast is None else [coding.contrast_matrix(full) for full in (False, True)]
    )
    contrasts = [{"matrix": x.matrix, "suffixes": x.column_suffixes} for x in matrices]
    return described | {"levels": _plain_levels(coding.name, coding.levels), "contrasts": contrasts}


def _coding(saved: dict[str, Any], limit: int) -> Coding:
    if not (
        0 <= saved["fp_degree"] <= fractional.MAX_DEGREE
        and max(saved["n_columns"], len(saved.get("levels", ()))) <= limit
    ):
        raise ValueError("a variable has more columns than the model")
    matrices = [
        patsy.ContrastMatrix(x["matrix"], x["suffixes"]) for x in saved.get("contrasts", [])
    ]
    contrast = _Contrast(matrices) if matrices else None
    return Coding(
        saved["name"], saved.get("levels"), contrast, saved["n_columns"], saved["fp_degree"]
    )


def _describe_variable(variable: Variable) -> SavedVariable:
    expression = variable.expression
    if piece := allowed.forbidden(expression.tree, expression.captured, expression.dialect):
        raise ValueError(
            f"The formula cannot be saved: {variable.name} uses {piece}, and a saved model may "
            "only use the built-in functions (ns and scale, but not cr or standardize). Compute "
            "it as a column of the data instead, or use pickle."
        )

    for learned in expression.learned.values():
        if isinstance(learned, dict):
            _plain_levels(variable.name, [learned.get("reference"), *(learned.get("levels") or ())])

    def captured(value: Any) -> dict[str, Any]:
        name = None if allowed.is_plain(value) else allowed.numpy_name(value)
        return {"value": np.array(value, object).tolist()} if name is None else {"numpy": name}

    return {
        "code": expression.code,
        "columns": expression.columns,
        "captured": [[name, captured(value)] for name, value in expression.captured.items()],
        "learned": [
            [site, x if isinstance(x, dict) else np.asarray(x)]
            for site, x in expression.learned.items()
        ],
        "categories": [
            [name, _plain_levels(name, kind.categories), kind.ordered]
            for name, kind in expression.categories.items()
        ],
        "labels": list(expression.labels.items()),
        "codings": [_describe_coding(coding) for coding in variable.codings],
        "is_group": variable.is_group,
        "is_rowwise": variable.is_rowwise,
    }


def _variable(saved: SavedVariable, limit: int, dialect: Dialect) -> Variable:
    known = {"": np, **{name: getattr(np, name) for name in allowed.NUMPY}}
    captured = {
        name: known[x["numpy"]] if "numpy" in x else x["value"] for name, x in saved["captured"]
    }
    if piece := allowed.forbidden(
        dialect.translate(saved["code"], saved["columns"]), captured, dialect
    ):
        raise ValueError(f"its formula uses {piece[:60]}, which a saved model may not")
    expression = Expression(
        saved["code"], Scope(saved["columns"], captured, dialect, trusted=False)
    )
    expression.learned = {site: x if isinstance(x, dict) else x[()] for site, x in saved["learned"]}
    expression.categories = {
        name: pd.CategoricalDtype(*kind) for name, *kind in saved["categories"]
    }
    expression.labels = dict(saved["labels"])
    variable = Variable(
        expression, [_coding(x, limit) for x in saved["codings"]], saved["is_group"]
    )
    variable.is_rowwise = saved["is_rowwise"]
    return variable


def _describe_summaries(summaries: dict[str, ColumnSummary] | None) -> list[Any] | None:
    if summaries is None:
        return None
    return [[name, *x] for name, x in summaries.items() if all(map(allowed.is_plain, x.values))]


def _summaries(saved: list[Any] | None) -> dict[str, ColumnSummary] | None:
    if saved is None:
        return None
    found = {name: ColumnSummary(*parts) for name, *parts in saved}
    for typical, values, labels in found.values():
        if typical not in values or len(values) != (3 if labels is None else len(labels)):
            raise ValueError("the summary of a column is damaged")
    return found


def write(recipe: DesignRecipe, basis: Basis, dropped: Dropped) -> SavedDesign:
    """Raises ValueError if the formula cannot be saved."""
    return {
        "dialect": recipe.dialect.number,
        "response": _describe_variable(recipe.response),
        "variables": [_describe_variable(each) for each in recipe.encoder.variables.values()],
        "terms": [term.codes for term in recipe.encoder.terms],
        "offsets": [variable.expression.code for variable in recipe.offsets],
        "strata": recipe.strata.expression.code if recipe.strata else None,
        "keywords": recipe.keywords,
        "kept": list(recipe.kept),
        "heredity": recipe.heredity,
        "ranges": list(recipe.ranges.items()),
        "binary": recipe.binary,
        "summaries": _describe_summaries(recipe.summaries),
        "dropped": [dropped.count, list(dropped.by_column.items())],
        "centre": basis.centre,
        "scale": basis.scale,
        "transform": basis.transform,
        "term_of": basis.term_of,
        "within_term": basis.within_term,
        "n_reference": basis.n_reference,
        "dependencies": [
            [d.column, d.others, d.coefficients, d.is_redundant] for d in basis.dependencies
        ],
    }


def read(saved: SavedDesign, exog_names: list[str] | None) -> tuple[DesignRecipe, Basis]:
    """The inverse of `write`. Only fitting needs a basis's root, so it has none."""
    recipe = _recipe(saved, exog_names)
    if (len(recipe.encoder.column_names), len(saved["term_of"])) != saved["transform"].shape:
        raise ValueError("its terms do not match its coefficients")
    if recipe.dialect is not CURRENT:
        has_counts = is_call(recipe.response.expression.code, "cbind")
        is_weighted = has_counts or any("weights" in key for key in recipe.keywords)
        recipe = dataclasses.replace(recipe, misread=misread.without_data(recipe, is_weighted))
    return recipe, Basis(
        saved["centre"],
        saved["scale"],
        saved["transform"],
        saved["term_of"],
        saved["within_term"],
        saved["n_reference"],
        root=np.zeros(0),
        rank_tolerance=0.0,
        dependencies=[Dependency(*each) for each in saved["dependencies"]],
    )


def _recipe(saved: SavedDesign, exog_names: list[str] | None) -> DesignRecipe:
    width, dialect = len(saved["centre"]), numbered(saved["dialect"])
    limit = width + _MAX_OTHER_LEVELS
    variables = {x["code"]: _variable(x, limit, dialect) for x in saved["variables"]}
    sizes = [
        [len(variables[code].codings[0].levels or variables[code].column_names()) for code in codes]
        for codes in saved["terms"]
    ]
    if any(len(each) > _MAX_DEGREE or math.prod(each) > 2 ** len(each) * width for each in sizes):
        raise ValueError("a term has more columns than the model")
    return DesignRecipe(
        Encoder([tuple(codes) for codes in saved["terms"]], variables),
        _variable(saved["response"], limit, dialect),
        [variables[code] for code in saved["offsets"]],
        variables[saved["strata"]] if saved["strata"] else None,
        saved["keywords"],
        dict(saved["ranges"]),
        saved["binary"],
        tuple(saved["kept"]),
        saved["heredity"],
        exog_names,
        summaries=_summaries(saved.get("summaries")),
    )
