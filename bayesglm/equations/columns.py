"""The columns of a design, its offset and its strata, in the data's own columns."""

import contextlib
import functools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from bayesglm._types import Floats
from bayesglm.design.recipe import DesignRecipe
from bayesglm.design.terms import Part
from bayesglm.design.variable import Coding, Variable
from bayesglm.equations import tree
from bayesglm.equations.inputs import Domain, Inputs
from bayesglm.equations.reading import Reader
from bayesglm.equations.tree import Node, Polynomial, Unwritable, call
from bayesglm.equations.values import Converter, Group


class WrittenDesign(NamedTuple):
    """Some columns of the design matrix are `products @ weights`; the others are zero."""

    inputs: Inputs
    products: list[tuple[Node, ...]]  # the first is the empty one, which is 1
    weights: Floats
    offsets: list[Node]
    #: For each stratum, whether a row is in it.
    strata: list[Node]


def written_design(
    recipe: DesignRecipe, terms: Iterable[int], held: Iterable[int]
) -> WrittenDesign:
    """The columns `held` of these terms. Raises ValueError for what cannot be written out."""
    writer, held = _Writer(recipe), set(held)
    columns: dict[int, Polynomial] = {0: {(): 1.0}}
    for term in (recipe.encoder.terms[number] for number in terms):
        own = [column for parts in term.products for column in writer.product(parts)]
        columns |= {k: x for k, x in zip(term.columns, own, strict=True) if k in held}
    products = list(dict.fromkeys(factors for column in columns.values() for factors in column))
    row = {factors: number for number, factors in enumerate(products)}
    weights = np.zeros((len(products), len(recipe.encoder.column_names)))
    for number, column in columns.items():
        weights[[row[factors] for factors in column], number] = list(column.values())
    strata: list[Node] = writer.levels(recipe.strata) if recipe.strata else [tree.ALWAYS]
    return WrittenDesign(writer.inputs, products, weights, writer.offsets(), strata)


class _Writer:
    """Reads each variable once."""

    def __init__(self, recipe: DesignRecipe) -> None:
        self.recipe, self.inputs = recipe, Inputs()
        self.numbers = functools.cache(self._numbers)
        self.levels = functools.cache(self._levels)

    @contextlib.contextmanager
    def _reading(self, variable: Variable) -> Iterator[tuple[Converter, Any]]:
        try:
            if not variable.is_rowwise:
                raise Unwritable("the other rows of the data")
            converter = Converter(variable, self.recipe, self.inputs)
            yield converter, Reader(converter).read(variable.levels or ())
        except Unwritable as error:
            raise ValueError(
                f"{variable.name} cannot be written out, since it uses {error}. Compute it as a "
                "column of the data instead, or use the built-in functions."
            ) from None

    def _levels(self, variable: Variable) -> list[Node]:
        with self._reading(variable) as (to, value):
            return to.indicators(value, variable.levels or ())

    def _numbers(self, variable: Variable) -> list[Polynomial]:
        with self._reading(variable) as (to, value):
            members = value.members if isinstance(value, Group) else [value]
            pairs = zip(variable.codings, members, strict=True)
            return [column for coding, member in pairs for column in _member(to, coding, member)]

    def product(self, parts: list[Part]) -> list[Polynomial]:
        """All products of a column of each part, with the first varying fastest."""
        found: list[Polynomial] = [{(): 1.0}]
        for code, contrast, _ in parts:
            variable = self.recipe.encoder.variables[code]
            own = (
                self.numbers(variable)
                if contrast is None
                else _coded(self.levels(variable), contrast)
            )
            found = [tree.times(left, right) for right in own for left in found]
        return found

    def offsets(self) -> list[Node]:
        """Those of the formula, and then those of the keywords."""
        found = [tree.as_node(self.numbers(variable)[0]) for variable in self.recipe.offsets]
        for keyword in ("offset", "exposure"):
            if keyword in self.recipe.keywords:
                name = self.recipe.keywords[keyword] or self._unused(keyword)
                given = self.inputs.add(name, Domain())
                if keyword == "exposure":
                    self.inputs.require(call("greater", given, 0), "The exposure")
                found.append(call("log", given) if keyword == "exposure" else given)
        return found

    def _unused(self, name: str) -> str:
        """For an array, which must not be taken for a column that is called like its keyword."""
        taken = {x for variable in self.recipe.variables for x in variable.expression.columns}
        while name in taken or name in self.recipe.keywords.values():
            name += "_"
        return name


def _member(to: Converter, coding: Coding, value: Any) -> list[Polynomial]:
    if coding.levels is not None:
        return _coded(to.indicators(value, coding.levels), coding.contrast_matrix().matrix)
    columns = to.columns(value)
    if len(columns) != coding.n_columns:
        raise Unwritable("a function of several columns")
    return columns


def _coded(conditions: list[Node], contrast: Floats) -> list[Polynomial]:
    """A factor's columns. Whatever its contrasts, they are sums of its levels' indicators."""
    indicators: list[Polynomial] = [{(tree.indicator(condition),): 1.0} for condition in conditions]
    return [tree.combination(zip(column, indicators, strict=True)) for column in contrast.T]
