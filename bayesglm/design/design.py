"""The response, design matrix, weights and offset that a formula and data define."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesglm._messages import check_choice, warn
from bayesglm._types import Floats
from bayesglm.design import rows as row_choice
from bayesglm.design.columns import select
from bayesglm.design.expression import Scope
from bayesglm.design.recipe import Recipe
from bayesglm.design.rows import Dropped
from bayesglm.design.screening import screen
from bayesglm.design.source import Source, expressions_of
from bayesglm.design.terms import Encoder
from bayesglm.design.variable import Variable

_WEIGHTS = ("freq_weights", "var_weights")


class Response(NamedTuple):
    """The left-hand side: a matrix of numbers, or positions among levels."""

    name: str
    values: Floats
    levels: list[Any] | None


@dataclass(frozen=True)
class Design:
    """Everything about an analysis that does not depend on the family."""

    recipe: Recipe
    response: Response
    matrix: Floats
    offset: Floats
    freq_weights: Floats
    var_weights: Floats
    index: "pd.Index[Any]"
    dropped: Dropped
    kept: tuple[int, ...]  # the terms that are in every model
    heredity: str

    @property
    def encoder(self) -> Encoder:
        """The terms and their columns."""
        return self.recipe.encoder

    def resampled(self, counts: Floats) -> "Design":
        """The same design with other frequencies."""
        return dataclasses.replace(self, freq_weights=counts)


def build(
    source: Source, keep: str | Iterable[str], heredity: str, missing: str, has_trials: bool
) -> Design:
    """Build the design. `has_trials` says that variance weights count binomial trials."""
    check_choice("heredity", heredity, ["strong", "weak", "none"])
    formula, frame = source.formula, source.frame
    expressions = expressions_of(formula, Scope(frame.columns, source.captured))
    names = list(dict.fromkeys(name for e in expressions.values() for name in e.columns))
    extra = {key: row_choice.row_values(key, value, frame) for key, value in source.extra.items()}
    rows = source.rows
    for key in set(_WEIGHTS) & set(extra):
        rows = rows & (extra[key] != 0)
    labelled = {v if isinstance(v := source.extra[k], str) else k: x for k, x in extra.items()}
    rows, dropped = row_choice.complete_rows(frame, names, labelled, rows, missing)
    if dropped.count:
        warn(f"Dropped {dropped}. All models use the other {rows.sum():,}.")
    data, index = select(frame, names, rows), frame.index[rows]
    extra = {key: values[rows] for key, values in extra.items()}
    for key, values in extra.items():
        row_choice.check_range(key, values, index)
    freq, var = (extra.get(key, np.ones(len(index))) for key in _WEIGHTS)

    left = Variable.learn(expressions.pop(formula.response), data, freq)
    response = Response(left.name, np.asarray(left.values(data, index), float), left.levels)
    counts = freq * var if has_trials else freq
    if has_trials and response.values.shape[1:] == (2,):
        counts = counts * np.abs(response.values).sum(axis=1)
    variables = {code: Variable.learn(e, data, counts) for code, e in expressions.items()}
    coded = {code: variable.values(data, index) for code, variable in variables.items()}
    for code, variable in variables.items():
        screen(variable, coded[code], counts.sum(), code in formula.implied)
    encoder = Encoder(formula.terms, variables)
    keywords = {k: v if isinstance(v, str) else None for k, v in source.extra.items()}
    recipe = Recipe(
        encoder,
        [variables[code] for code in formula.offsets],
        {key: column for key, column in keywords.items() if key not in _WEIGHTS},
    )
    matrix = encoder.assemble(coded, len(index), range(len(encoder.terms)))
    offset = recipe.offset(data, index, extra)
    for code, variable in variables.items():
        variable.check_rowwise(data, coded[code])
    kept = set(encoder.find(keep))
    if heredity == "strong":
        kept |= {parent for term in kept for parent in encoder.terms[term].parents}
    return Design(
        recipe, response, matrix, offset, freq, var, index, dropped, tuple(sorted(kept)), heredity
    )
