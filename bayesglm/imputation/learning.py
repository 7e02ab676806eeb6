"""Learn a design's knots, levels and ranges from the observed values of incomplete data."""

import contextlib
import dataclasses
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bayesglm._messages import check_choice, listing, warn
from bayesglm._types import Bools, Floats
from bayesglm.design import building, size
from bayesglm.design.columns import Columns, missing_by_column, select
from bayesglm.design.design import Design
from bayesglm.design.recipe import DesignRecipe
from bayesglm.design.screening import screen
from bayesglm.design.source import Source, expressions_of
from bayesglm.design.summaries import summarise
from bayesglm.design.variable import Variable
from bayesglm.formula.expression import Expression
from bayesglm.formula.syntax import is_call, label
from bayesglm.imputation.coding import Coder, evaluate
from bayesglm.imputation.support import MAX_LEVELS, Continuous, Support, learn_support

_N_PROBES = 8


class Inputs(NamedTuple):
    """All that `learn` needs: the arguments of `building.build`, and the auxiliary columns."""

    source: Source
    keep: tuple[str, ...]
    heredity: str
    has_trials: bool
    auxiliary: tuple[str, ...]


class Learned(NamedTuple):
    """A design whose terms of incomplete columns are zero, and its columns as floats."""

    design: Design
    coder: Coder
    values: dict[str, Floats]


class _Observed(NamedTuple):
    """The analysed rows that have each column, and its values there."""

    known: dict[str, Bools]
    data: Columns

    def jointly(self, names: list[str]) -> tuple[Columns, Bools]:
        """The columns in the rows that have them all."""
        rows = np.all([self.known[name] for name in names], axis=0)
        data = {n: self.data[n][rows[self.known[n]]].reset_index(drop=True) for n in names}
        return data, rows

    def recycled(self, names: list[str], n_rows: int) -> Columns:
        """Each column's observed values, evenly repeated to one length."""
        picks = {n: np.arange(n_rows) * len(self.data[n]) // n_rows for n in names}
        return {n: self.data[n].iloc[picks[n]].reset_index(drop=True) for n in names}


def learn(inputs: Inputs) -> Learned:
    """As `building.build`, but a row needs only its outcome, weights, offset and stratum."""
    source, keep, heredity, has_trials, auxiliary = inputs
    check_choice("heredity", heredity, ["strong", "weak", "none"])
    formula = source.formula
    expressions = expressions_of(formula, source.scope())
    in_formula = building.columns_of(expressions.values())
    if both := [name for name in auxiliary if name in in_formula]:
        raise ValueError(
            f"The formula uses {listing(both)}, so imputation does too. Remove it from auxiliary."
        )
    needed = [formula.response, *formula.offsets, *formula.strata]
    rows = building.choose_rows(
        source, building.columns_of(map(expressions.__getitem__, needed)), "drop"
    )
    index = rows.labels
    if rows.dropped.count:
        warn(
            f"Dropped {rows.dropped}, since only predictors are imputed. All models use the other "
            f"{len(index):,}."
        )
    observed = _observe(source, [*in_formula, *auxiliary], rows.mask)
    left, response, counts = building.learn_response(
        expressions.pop(formula.response), observed.data, rows, has_trials
    )
    variables = {code: _learn_variable(e, observed, counts) for code, e in expressions.items()}
    size.check_design_size(formula.terms, variables, len(index))
    subsets, coded = {}, {}
    for code, variable in variables.items():
        subsets[code], known = observed.jointly(variable.expression.columns)
        coded[code] = variable.values(subsets[code], index[known])
        screen(variable, coded[code], counts[known].sum(), code in formula.implied)
    recipe = building.make_recipe(
        source, left, variables, observed.data, len(index), keep, heredity
    )
    offset = recipe.offset(observed.data, index, rows.extra)
    strata = recipe.stratum(observed.data, index)
    for code, own in coded.items():
        variables[code].check_rowwise(subsets[code], own)
    by_column = {name: counts[known] for name, known in observed.known.items()}
    summaries = summarise(recipe.encoder, observed.data, by_column)
    recipe = dataclasses.replace(recipe, summaries=summaries)

    names = [*building.columns_of(expressions.values()), *auxiliary]
    supports, values = _learn_supports(recipe, names, observed, counts)
    coder = Coder(recipe.encoder, supports)
    gaps = [name for name in names if not observed.known[name].all()]
    changing = coder.terms_reading(gaps)
    _require_rowwise(recipe, changing)
    fixed = [term for term in range(len(recipe.encoder.terms)) if term not in changing]
    matrix = recipe.encoder.assemble(coded, len(index), fixed)
    design = building.make_design(recipe, rows, response, matrix, offset, strata)
    return Learned(design, coder, values)


def _observe(source: Source, names: list[str], rows: Bools) -> _Observed:
    lacking = missing_by_column(source.frame, names)
    if empty := [name for name in names if lacking[name][rows].all()]:
        raise ValueError(
            f"No analysed row has a value of {listing(empty)}, so there is nothing to impute it "
            "from. Leave it out."
        )
    data = {n: select(source.frame, [n], rows & ~lacking[n], source.dialect)[n] for n in names}
    return _Observed({name: ~lacking[name][rows] for name in names}, data)


def _learn_variable(expression: Expression, observed: _Observed, counts: Floats) -> Variable:
    names = expression.columns
    data, rows = observed.jointly(names)
    if not rows.any():
        raise ValueError(
            f"No row has all of {listing(names)}, which {label(expression.code)} needs. Leave it "
            "out, or give each column a term of its own."
        )
    if is_call(expression.code, "together") and not rows.all():
        # A member may have a level that occurs only where another member is missing.
        recycled = observed.recycled(names, len(rows))
        with contextlib.suppress(ValueError):
            return Variable.learn(expression, recycled, np.full(len(rows), counts.mean()))
    return Variable.learn(expression, data, counts[rows])


def _learn_supports(
    recipe: DesignRecipe, names: list[str], observed: _Observed, counts: Floats
) -> tuple[dict[str, Support], dict[str, Floats]]:
    supports, values = {}, {}
    readers: dict[str, list[Variable]] = {name: [] for name in names}
    for variable in recipe.encoder.variables.values():
        for name in variable.expression.columns:
            readers[name].append(variable)
    for name in names:
        column, known = observed.data[name], observed.known[name]
        sizes = [len(x.levels) for each in readers[name] for x in each.codings if x.levels]
        is_factor = bool(sizes) and column.nunique() in sizes
        support, floats = learn_support(name, column, counts[known], is_factor)
        if not (support.is_modelled or (known.all() and readers[name])):
            raise ValueError(
                f"Column {name!r} holds dates or more than {MAX_LEVELS} levels, which imputation "
                "cannot model. Convert it to a number, merge its levels, or leave it out."
            )
        if isinstance(support, Continuous):
            support = _within_domain(support, readers[name], floats)
        supports[name], values[name] = support, np.full(len(known), np.nan)
        values[name][known] = floats
    return supports, values


def _within_domain(support: Continuous, readers: list[Variable], values: Floats) -> Continuous:
    """End the support at the observed extreme on a side where the formula is undefined further out.

    A fractional polynomial always ends there below, since its negative powers explode.
    """
    alone = [x for x in readers if len(x.expression.columns) == 1 and x.is_rowwise]
    supports: Mapping[str, Support] = {support.name: support}

    def is_defined(start: float, end: float) -> bool:
        probes = np.linspace(start, end, _N_PROBES)
        data = {support.name: probes.round() if support.is_whole else probes}
        return all(evaluate(variable, supports, data)[1].all() for variable in alone)

    least, most = float(values.min()), float(values.max())
    has_powers = any(variable.codings[0].fp_degree for variable in alone)
    return dataclasses.replace(
        support,
        low=support.low if is_defined(support.low, least) and not has_powers else least,
        high=support.high if is_defined(most, support.high) else most,
    )


def _require_rowwise(recipe: DesignRecipe, terms: list[int]) -> None:
    encoder = recipe.encoder
    for code in (code for term in terms for code in encoder.terms[term].codes):
        if not (variable := encoder.variables[code]).is_rowwise:
            raise ValueError(
                f"{variable.name} depends on the other rows of the data, so it cannot be computed "
                "beside imputed values. Make it a column, or use fixed numbers or scale()."
            )
