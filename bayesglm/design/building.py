"""Learn a design from the data."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesglm._messages import check_choice, warn
from bayesglm._types import Bools, Floats, Ints
from bayesglm.design import misread, size
from bayesglm.design import rows as row_choice
from bayesglm.design.columns import Columns, select
from bayesglm.design.design import WEIGHTS, Design, Response
from bayesglm.design.recipe import DesignRecipe
from bayesglm.design.screening import screen
from bayesglm.design.source import Source, expressions_of
from bayesglm.design.summaries import summarise
from bayesglm.design.terms import Encoder
from bayesglm.design.variable import Variable
from bayesglm.formula.dialect import CURRENT
from bayesglm.formula.expression import Expression
from bayesglm.formula.limits import check_size


class AnalysedRows(NamedTuple):
    """The rows of the source that are analysed, and their weights, offset and exposure."""

    mask: Bools
    labels: "pd.Index[Any]"
    extra: dict[str, Floats]
    dropped: row_choice.Dropped

    def weights(self, keyword: str) -> Floats:
        """Ones, if none were given."""
        return self.extra.get(keyword, np.ones(len(self.labels)))


def build(
    source: Source, keep: str | Iterable[str], heredity: str, missing: str, has_trials: bool
) -> Design:
    """Build the design. `has_trials` says that variance weights count binomial trials."""
    check_choice("heredity", heredity, ["strong", "weak", "none"])
    formula, frame = source.formula, source.frame
    expressions = expressions_of(formula, source.scope())
    names = columns_of(expressions.values())
    rows = choose_rows(source, names, missing)
    if rows.dropped.count:
        outcome = expressions[formula.response].columns
        can_impute = any(name in names and name not in outcome for name in rows.dropped.by_column)
        remedy = " To keep those that lack only predictors, pass missing='impute'." * can_impute
        warn(f"Dropped {rows.dropped}. All models use the other {len(rows.labels):,}.{remedy}")
    data, index = select(frame, names, rows.mask, source.dialect), rows.labels
    left, response, counts = learn_response(
        expressions.pop(formula.response), data, rows, has_trials
    )
    variables = {code: Variable.learn(e, data, counts) for code, e in expressions.items()}
    size.check_design_size(formula.terms, variables, len(index))
    coded = {code: variable.values(data, index) for code, variable in variables.items()}
    for code, variable in variables.items():
        screen(variable, coded[code], counts.sum(), code in formula.implied)
    recipe = make_recipe(source, left, variables, data, len(index), keep, heredity)
    if source.dialect is not CURRENT:
        found = misread.on_data(recipe, data, select(frame, names, rows.mask, CURRENT), counts)
        recipe = dataclasses.replace(recipe, misread=found)
    matrix = recipe.encoder.assemble(coded, len(index), range(len(recipe.encoder.terms)))
    offset = recipe.offset(data, index, rows.extra)
    for code, variable in variables.items():
        variable.check_rowwise(data, coded[code])
    summaries = summarise(recipe.encoder, data, dict.fromkeys(data, counts))
    recipe = dataclasses.replace(recipe, summaries=summaries)
    return make_design(recipe, rows, response, matrix, offset, recipe.stratum(data, index))


def columns_of(expressions: Iterable[Expression]) -> list[str]:
    """The columns that they read, each once."""
    return list(dict.fromkeys(name for each in expressions for name in each.columns))


def choose_rows(source: Source, required: Iterable[str], missing: str) -> AnalysedRows:
    """The rows of the subset that have these columns, and weights other than zero."""
    frame, rows = source.frame, source.rows
    settle = source.dialect.settles_types
    extra = {
        key: row_choice.row_values(key, value, frame, settle) for key, value in source.extra.items()
    }
    for key in set(WEIGHTS) & set(extra):
        rows = rows & (extra[key] != 0)
    labelled = {v if isinstance(v := source.extra[k], str) else k: x for k, x in extra.items()}
    rows, dropped = row_choice.complete_rows(frame, required, labelled, rows, missing)
    extra = {key: values[rows] for key, values in extra.items()}
    for key, values in extra.items():
        row_choice.check_range(key, values, frame.index[rows])
    return AnalysedRows(rows, frame.index[rows], extra, dropped)


def learn_response(
    expression: Expression, data: Columns, rows: AnalysedRows, has_trials: bool
) -> tuple[Variable, Response, Floats]:
    """The left-hand side, its values, and the observations that each row stands for."""
    freq, var = map(rows.weights, WEIGHTS)
    left = Variable.learn(expression, data, freq)
    left.codings[0].put_reference_first()
    response = Response(left.name, np.asarray(left.values(data, rows.labels), float), left.levels)
    counts = freq * var if has_trials else freq
    if has_trials and response.values.shape[1:] == (2,):
        counts = counts * np.abs(response.values).sum(axis=1)
    return left, response, counts


def make_recipe(
    source: Source,
    left: Variable,
    variables: Mapping[str, Variable],
    data: Columns,
    n_rows: int,
    keep: str | Iterable[str],
    heredity: str,
) -> DesignRecipe:
    """Put the learned variables together. `data` has the observed values of each column."""
    formula = source.formula
    encoder = Encoder(formula.terms, variables)
    check_size("The design", n_rows, len(encoder.column_names), size.REMEDY)
    keywords = {k: v if isinstance(v, str) else None for k, v in source.extra.items()}
    strata = variables[formula.strata[0]] if formula.strata else None
    read = encoder.columns_read(range(len(encoder.terms)))
    ranges = {n: (data[n].min(), data[n].max()) for n in read if data[n].dtype.kind == "f"}
    offsets = [variables[code] for code in formula.offsets]
    binary = [n for n, ends in ranges.items() if ends[0] < ends[1] and _has_only(data[n], *ends)]
    return DesignRecipe(
        encoder,
        left,
        offsets,
        strata,
        keywords,
        ranges,
        binary,
        _kept(encoder, keep, heredity),
        heredity,
        source.exog_names,
    )


def make_design(
    recipe: DesignRecipe,
    rows: AnalysedRows,
    response: Response,
    matrix: Floats,
    offset: Floats,
    strata: Ints,
) -> Design:
    """The design of the analysed rows."""
    freq, var = map(rows.weights, WEIGHTS)
    positions = np.flatnonzero(rows.mask)
    return Design(
        recipe, response, matrix, offset, strata, freq, var, rows.labels, positions, rows.dropped
    )


def _has_only(column: "pd.Series[float]", low: float, high: float) -> bool:
    values = column.to_numpy()
    return bool(np.all((values == low) | (values == high)))


def _kept(encoder: Encoder, keep: str | Iterable[str], heredity: str) -> tuple[int, ...]:
    kept = set(encoder.find(keep))
    if curved := [encoder.terms[term].name for term in kept if encoder.terms[term].forms]:
        raise ValueError(
            f"keep={curved[0]!r} is not supported, since the reference model must have one form. "
            "Keep a spline instead, or give the term a high prior probability with Bernoulli."
        )
    if heredity == "strong":
        kept |= {parent for term in kept for parent in encoder.terms[term].parents}
    return tuple(sorted(kept))
