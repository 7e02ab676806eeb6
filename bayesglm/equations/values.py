"""The values that a formula's code can have while it is being written out, and their conversions.

Anything of another type is a constant, which is the same in every row.
"""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesglm.design.recipe import DesignRecipe
from bayesglm.design.variable import Variable
from bayesglm.equations import tree
from bayesglm.equations.cases import Cases
from bayesglm.equations.functions import as_condition
from bayesglm.equations.inputs import Domain, Inputs
from bayesglm.equations.tree import Constant, Input, Node, Polynomial, Unwritable
from bayesglm.formula.values import as_categories, is_factor, is_text, plain, rounded, standard

_TRUTH = {"True": True, "TRUE": True, "False": False, "FALSE": False}


@dataclass(frozen=True)
class Number:
    """One number for each row."""

    node: Node


@dataclass(frozen=True)
class Truth:
    """True or false in each row."""

    condition: Node


@dataclass(frozen=True)
class Matrix:
    """Several numbers for each row. On a side of %ia%, the first `n_linear` are the linear ones."""

    columns: list[Polynomial]
    n_linear: int = 0


@dataclass(frozen=True)
class Untyped:
    """A column of which the model has recorded neither a range nor labels.

    In a term it holds dates or identifiers or, in an old file without summaries, truth values.
    Offsets and strata have no ranges, so there it may hold numbers too.
    """

    name: str


@dataclass(frozen=True)
class Group:
    """The members of together()."""

    members: Sequence[Any]


def varies(value: Any) -> bool:
    """Whether it is no constant."""
    if isinstance(value, list | tuple):
        return any(map(varies, value))
    return isinstance(value, Number | Truth | Matrix | Untyped | Group | Cases)


def parsed(label: Any) -> Any:
    """The number or truth value that a label spells, or else the label."""
    if isinstance(label, str):
        with contextlib.suppress(ValueError):
            return _TRUTH[label] if label in _TRUTH else plain(float(label))
    return plain(label)


class Converter:
    """Converts the values in one variable, and notes the inputs and requirements that it meets."""

    def __init__(self, variable: Variable, recipe: DesignRecipe, inputs: Inputs) -> None:
        self.variable, self.recipe, self.inputs = variable, recipe, inputs
        self._in_terms = recipe.encoder.columns_read(range(len(recipe.encoder.terms)))
        self._columns: dict[str, Any] = {}

    def column(self, name: str) -> Any:
        """The same object each time, so that two uses of a factor are known to agree."""
        if name not in self._columns:
            self._columns[name] = self._column(name)
        return self._columns[name]

    def _column(self, name: str) -> Any:
        expression = self.variable.expression
        if name in expression.categories:
            kind = expression.categories[name]
            return self._levels(name, pd.Series(pd.Categorical(kind.categories, dtype=kind)))
        if name in expression.labels:
            return self._levels(name, standard(expression.labels[name]))
        if name in self.recipe.ranges:
            return Number(self.inputs.add(name, Domain()))
        if summary := (self.recipe.summaries or {}).get(name):
            return self._levels(name, standard(pd.Series(summary.values, dtype=object)))
        return Untyped(name)

    def _levels(self, name: str, values: "pd.Series[Any]") -> Cases:
        return Cases.of_levels(self.inputs.add(name, Domain.of(values)), values)

    def typed(self, value: Any) -> Any:
        """The same, but for an `Untyped`."""
        if not isinstance(value, Untyped):
            return value
        if value.name not in self._in_terms:
            return Number(self.inputs.add(value.name, Domain()))
        if self.recipe.summaries is not None:
            raise Unwritable(f"the dates or identifiers in {value.name!r}")
        self._columns[value.name] = self._levels(value.name, pd.Series([False, True]))
        return self._columns[value.name]

    def may_be_date(self, name: str) -> bool:
        """Whether nothing that the model has recorded says what the column holds."""
        return isinstance(self._column(name), Untyped)

    def require(self, condition: Node) -> None:
        """Make the equation refuse rows in which it does not hold."""
        self.inputs.require(condition, self.variable.name)

    def number(self, value: Any) -> Node:
        """Truth values count as 1 and 0."""
        match value := self.typed(value):
            case Number(node):
                return node
            case Truth(condition):
                return tree.indicator(condition)
            case Matrix([column]):
                return tree.as_node(column)
            case Cases(values=values) if not is_factor(values) and not is_text(values):
                return self._tabulated(value)
        if varies(value) or np.size(value) != 1 or np.asarray(value).dtype.kind not in "biuf":
            raise Unwritable("text, a date or several columns where one number is expected")
        return Constant(float(np.ravel(value)[0]))

    def _tabulated(self, cases: Cases) -> Node:
        cases.require(self.inputs, self.variable.name)
        numbers = pd.Series(np.ravel(cases.values) if np.ndim(cases.values) > 1 else cases.values)
        codes, distinct = pd.factorize(numbers.astype(float), use_na_sentinel=False)
        if len(codes) != len(cases.answers):
            raise Unwritable("several columns where one number is expected")
        if set(distinct) <= {0, 1}:
            return tree.indicator(cases.condition(np.flatnonzero(distinct[codes] == 1)))
        return tree.select(
            (cases.condition(np.flatnonzero(codes == k)), Constant(float(number)))
            for k, number in enumerate(distinct)
        )

    def condition(self, value: Any) -> Node:
        """A number is true unless it is 0."""
        number = self.number(value)
        if isinstance(number, Constant) and not np.isnan(number.value):
            return tree.ALWAYS if number.value else tree.NEVER
        return as_condition(number)

    def cases(self, value: Any, levels: Sequence[Any] = ()) -> Cases:
        """Numbers become cases only where `levels` has all the values that the model accepts."""
        if isinstance(value, Untyped) and levels:
            flags = [x for x in levels if isinstance(x, bool)]
            numbers = [x for x in levels if isinstance(x, int | float)]
            values = list(dict.fromkeys(flags or numbers or levels))
            return self._levels(value.name, standard(pd.Series(values, dtype=object)))
        match value := self.typed(value):
            case Cases():
                return value
            case Truth(condition):
                return Cases.of_truth(condition)
        numbers = [x for x in map(parsed, levels) if isinstance(x, int | float)]
        if not numbers:
            raise Unwritable("a factor of numbers whose levels the model has not recorded")
        subject = self.number(value)
        # A level has 15 digits, but the column holds a third in full.
        summaries = self.recipe.summaries or {}
        summary = summaries.get(subject.name) if isinstance(subject, Input) else None
        exact = {rounded(x): x for x in (summary.values if summary else ())}
        values = [float(exact.get(x, x)) for x in numbers]
        return Cases.of_levels(subject, standard(np.unique(values)))

    def indicators(self, value: Any, levels: Sequence[Any]) -> list[Node]:
        """For each level, whether the value has it. The equation will refuse any other."""
        cases = self.cases(value, levels)
        position = {level: number for number, level in enumerate(levels)}
        found = as_categories(cases.values)
        places = [position.get(x, position.get(rounded(x), -1)) for x in found.categories]
        codes = np.array([*places, -1])[found.codes]
        if len(set(codes) - {-1}) < len(levels):
            raise Unwritable("a column whose possible values the model has not recorded")
        cases, codes = cases.take(np.flatnonzero(codes >= 0).tolist()), codes[codes >= 0]
        cases.require(self.inputs, self.variable.name)
        return [cases.condition(np.flatnonzero(codes == k)) for k in range(len(levels))]

    def columns(self, value: Any) -> list[Polynomial]:
        """One or several numbers for each row."""
        return value.columns if isinstance(value, Matrix) else [{(self.number(value),): 1.0}]

    def fitted_range(self, node: Node) -> tuple[float, float] | None:
        """That of a plain column."""
        return self.recipe.ranges.get(node.name) if isinstance(node, Input) else None
