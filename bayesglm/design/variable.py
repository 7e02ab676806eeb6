"""One variable of a formula: its kind, its levels or columns, and its values on any data."""

import ast
import copy
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import patsy

from bayesglm._messages import listing, suggestion
from bayesglm._types import Bools, Floats, Ints
from bayesglm.design.columns import Columns, where
from bayesglm.formula import fractional
from bayesglm.formula.expression import Expression
from bayesglm.formula.syntax import label
from bayesglm.formula.tokens import column_of
from bayesglm.formula.values import Factor, Together, as_categories, plain, standard

#: Values on some rows may differ by this share from those on all, as sums are ordered otherwise.
_ROUNDING = 1e-9


@dataclass
class Coding:
    """How the values of a variable, or of a member of `together`, become numbers."""

    name: str
    levels: list[Any] | None = None  # None for numbers
    contrast: Any = None
    n_columns: int = 1
    fp_degree: int = 0
    is_ordered: bool = True  # the levels have an order that the user gave or that numbers have
    empty: tuple[Any, ...] = ()  # declared levels that do not occur

    @classmethod
    def of(cls, name: str, value: Any) -> "Coding":
        """Learn the coding from the data. Levels that do not occur are left out."""
        if not isinstance(value, Factor):
            if np.ndim(value) == 2:
                return cls(name, n_columns=np.shape(value)[1])
            value = standard(value)
            if value.dtype.kind == "f":
                return cls(name)
            kind = pd.api.types.infer_dtype(value)
            if kind.startswith(("date", "time", "period", "complex")):
                raise ValueError(
                    f"{name!r} holds {kind} values. Convert it to a number, such as days since a "
                    f"start, or write C({name}) to treat it as categories."
                )
        categories = as_categories(value)
        levels = [plain(level) for level in categories.remove_unused_categories().categories]
        contrast = value.contrast if isinstance(value, Factor) else None
        coding = cls(name, levels, contrast)
        coding.is_ordered = bool(categories.ordered) or not any(isinstance(x, str) for x in levels)
        coding.empty = tuple(categories.categories.difference(levels, sort=False))
        coding._check_reference_level()
        return coding

    def _check_reference_level(self) -> None:
        # Patsy reads a number that is no level as a position, so a slip would pass unnoticed.
        reference = getattr(self.contrast, "reference", None)
        levels = self.levels or []
        is_position = isinstance(reference, int) and all(isinstance(x, str) for x in levels)
        if reference is not None and reference not in levels and not is_position:
            raise ValueError(
                f"The reference level {reference!r} of {self.name} does not occur in the data, "
                f"which have {listing(levels)}."
            )

    def put_reference_first(self) -> None:
        """A response has no contrasts: its reference is its first level."""
        if self.contrast is None or self.levels is None:
            return
        if self.contrast is not patsy.Treatment and not isinstance(self.contrast, patsy.Treatment):
            raise ValueError(f"The response {self.name} cannot have contrasts. Leave them out.")
        first = self.levels[np.abs(self.contrast_matrix().matrix).sum(axis=1).argmin()]
        self.levels = sorted(self.levels, key=lambda level: level != first)
        self.contrast, self.is_ordered = None, False

    def contrast_matrix(self, full: bool = False) -> patsy.ContrastMatrix:
        """The coding of the levels beside an intercept, or in `full`."""
        contrast = self.contrast or patsy.Treatment
        contrast = contrast() if isinstance(contrast, type) else contrast
        return (contrast.code_with_intercept if full else contrast.code_without_intercept)(
            self.levels
        )

    def column_names(self) -> list[str]:
        """The names of its columns as a main effect."""
        if self.levels is not None:
            return [self.name + suffix for suffix in self.contrast_matrix().column_suffixes]
        if self.fp_degree:
            return [self.name + suffix for suffix in fractional.column_suffixes(self.fp_degree)]
        if self.n_columns == 1:
            return [self.name]
        return [f"{self.name}[{number}]" for number in range(self.n_columns)]

    def encode(self, value: Any, index: "pd.Index[Any]") -> Floats | Ints:
        """A (row, column) matrix of numbers, or each row's position among the levels."""
        if np.shape(value.values if isinstance(value, Factor) else value)[:1] != (len(index),):
            raise ValueError(
                f"{self.name} does not give one value for each row. Note that min() and max() give "
                "one for all rows, and pmin() and pmax() one for each."
            )
        return self._numbers(value, index) if self.levels is None else self._codes(value, index)

    def is_defined(self, value: Any) -> Bools:
        """The rows that `encode` would accept."""
        if self.levels is None:
            numbers = np.asarray(value, dtype=float).reshape(-1, self.n_columns)
            return np.asarray(np.isfinite(numbers).all(axis=1))
        categories, levels = as_categories(value), set(self.levels)
        is_known = np.array([*(level in levels for level in categories.categories), False])
        return np.asarray(is_known[categories.codes])

    def _numbers(self, value: Any, index: "pd.Index[Any]") -> Floats:
        try:
            numbers = np.asarray(value, dtype=float).reshape(len(index), self.n_columns)
        except (TypeError, ValueError) as error:
            raise ValueError(f"{self.name!r} must be numeric, as when fitted: {error}.") from None
        if (bad := ~np.isfinite(numbers).all(axis=1)).any():
            raise ValueError(
                f"{self.name} is infinite or undefined in {where(index, bad)}. Change the "
                "transformation, as in log(x + 1), or leave these rows out."
            )
        return numbers

    def _codes(self, value: Any, index: "pd.Index[Any]") -> Ints:
        categories, levels = as_categories(value), self.levels or []
        if (undefined := categories.codes < 0).any():
            raise ValueError(f"{self.name} falls in no category in {where(index, undefined)}.")
        position = {level: number for number, level in enumerate(levels)}
        lookup = np.array([position.get(level, -1) for level in categories.categories], dtype=int)
        codes = lookup[categories.codes]
        if (unseen := codes < 0).any():
            level = plain(categories[int(unseen.argmax())])
            alike = [known for known in levels if str(known) == str(level)]
            advice = f"Did you mean {alike[0]!r}?" if alike else suggestion(level, map(str, levels))
            raise ValueError(
                f"{self.name} has a level that the model was not fitted with, {level!r}, in "
                f"{where(index, codes < 0)}. {advice}"
            )
        return codes


class Variable:
    """An expression with the coding that it had in the data."""

    def __init__(self, expression: Expression, codings: Sequence[Coding], is_group: bool) -> None:
        self.expression, self.codings, self.is_group = expression, list(codings), is_group
        self.name = label(expression.code)
        #: False if one row's value depends on other rows, so that new rows have none.
        self.is_rowwise = True

    @classmethod
    def learn(cls, expression: Expression, data: Columns, weights: Floats) -> "Variable":
        """Evaluate an expression for the first time."""
        value = expression.evaluate(data, weights)
        calls = (node for node in ast.walk(expression.tree) if isinstance(node, ast.Call))
        fps = [call for call in calls if getattr(call.func, "id", "") == "fp"]
        if fps not in ([], [expression.tree]):
            raise ValueError(f"fp() inside {expression.code} is not supported. Make it a term.")
        if not isinstance(value, Together):
            coding = Coding.of(label(expression.code), value)
            coding.fp_degree = expression.learned[0]["degree"] if fps else 0
            return cls(expression, [coding], is_group=False)
        assert isinstance(expression.tree, ast.Call)
        names = [
            ast.unparse(_Unquote().visit(copy.deepcopy(member))) for member in expression.tree.args
        ]
        return cls(expression, list(map(Coding.of, names, value.members)), is_group=True)

    @property
    def levels(self) -> list[Any] | None:
        """The levels of a categorical variable."""
        return None if self.is_group else self.codings[0].levels

    @property
    def shift_and_scale(self) -> tuple[float, float]:
        """Those of a fractional polynomial."""
        learned = self.expression.learned[0]
        return learned["shift"], learned["scale"]

    @property
    def width(self) -> int:
        """The number of its columns as a main effect, in the usual coding."""
        return sum(x.n_columns if x.levels is None else len(x.levels) - 1 for x in self.codings)

    def column_names(self) -> list[str]:
        """The names of its columns as a main effect."""
        return [name for coding in self.codings for name in coding.column_names()]

    def values(self, data: Columns, index: "pd.Index[Any]") -> Floats | Ints:
        """See `Coding.encode`. A group is a matrix, whatever its members are."""
        if not self.is_rowwise:
            raise ValueError(
                f"{self.name} depends on the other rows of the data, so it cannot be computed for "
                "new ones. Make it a column, or use fixed numbers or the built-in scale() and "
                "center(), which any function of yours with those names hides."
            )
        value = self.expression.evaluate(data)
        if not self.is_group:
            return self.codings[0].encode(value, index)
        parts = []
        for coding, member in zip(self.codings, value.members, strict=True):
            part = coding.encode(member, index)
            parts.append(part if coding.levels is None else coding.contrast_matrix().matrix[part])
        return np.hstack(parts)

    def is_defined(self, data: Columns) -> Bools:
        """The rows that have finite values and known levels. A function may refuse all at once."""
        value = self.expression.evaluate(data)
        members = zip(self.codings, value.members if self.is_group else [value], strict=True)
        return np.asarray(np.all([coding.is_defined(x) for coding, x in members], axis=0))

    def check_rowwise(self, data: Columns, values: Floats | Ints) -> None:
        """Find out whether some rows on their own have the `values` that they had among all."""
        if column_of(self.expression.tree) is not None:
            return
        ranked = np.argsort(values.reshape(len(values), -1)[:, 0], kind="stable")
        for rows in (ranked[-1:], ranked[:1], ranked[len(ranked) // 2 :: -1][:200]):
            some = {name: standard(data[name].iloc[rows]) for name in self.expression.columns}
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    again = self.values(some, pd.Index(rows))
                scale = np.abs(values[rows]).max()
                self.is_rowwise = np.allclose(again, values[rows], rtol=0, atol=_ROUNDING * scale)
            except ValueError:
                self.is_rowwise = False


class _Unquote(ast.NodeTransformer):
    def visit_Call(self, node: ast.Call) -> ast.AST:
        column = column_of(node)
        return self.generic_visit(node) if column is None else ast.Name(column)
