"""Write out one call in a variable's code, given the values of its arguments."""

import functools
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesglm.equations import curves, functions, tree
from bayesglm.equations.cases import Cases, tabulate
from bayesglm.equations.tree import Node, Polynomial, Unwritable, call
from bayesglm.equations.values import (
    Converter,
    Group,
    Matrix,
    Number,
    Truth,
    Untyped,
    parsed,
    varies,
)
from bayesglm.formula.calls import Summary, Transform, match
from bayesglm.formula.functions.factors import positions
from bayesglm.formula.values import is_factor

_Levels = Sequence[Any]
#: Their first argument's values are their own levels, unless they have learned others.
_FACTORS = {"C", "factor", "ordered", "as_ordered", "droplevels", "relevel", "as_character"}
#: Their levels are those of their arguments, joined.
_JOINED = {"interaction", "strata", "strat"}
_UNCHANGED = {"I", "offset"}
_NUMERIC = {"as_numeric", "as_double", "as_integer"}
#: The other functions that give each row a value from that row alone, and take no number.
_OF_CASES = {"tolower", "toupper", "as_logical", "xor"}
_POLYNOMIALS: dict[str, Callable[..., list[Polynomial]]] = {
    "poly": curves.polynomial,
    "pol": curves.polynomial,
    "lsp": curves.linear_spline,
    "%ia%pol": curves.polynomial,
    "%ia%lsp": curves.linear_spline,
    "%ia%rcs": curves.harrell,
}
_SPLINES: dict[str, Callable[..., list[Polynomial]]] = {
    "ns": curves.natural_spline,
    "rcs": curves.natural_spline,
    "bs": curves.b_spline,
}
#: A number or a truth value within a joined label. As "1.2" may join 1 and 2, all readings count.
_WITHIN_LABEL = [r"-?\d+", r"(?<!\d)(?=(-?\d+(?:\.\d+)?(?:e[-+]\d+)?))", r"True|False|TRUE|FALSE"]


class Calls:
    """The calls in one variable."""

    def __init__(self, converter: Converter) -> None:
        self.to, expression = converter, converter.variable.expression
        self.dialect, self.learned = expression.dialect, expression.learned
        self.captured = expression.captured

    def levels_within(self, site: int, function: Any, levels: _Levels, count: int) -> list[_Levels]:
        """For each argument, the values that it may take if the call has these `levels`."""
        name, count = functions.name_of(function, self.dialect), max(count, 1)
        if isinstance(function, Transform) and self.learned[site].get("levels"):
            return [self.learned[site]["levels"]] * count
        if name == "as_character":
            return [list(map(parsed, levels))]
        if name == "together":
            return [coding.levels or () for coding in self.to.variable.codings]
        if name in _JOINED and (count > 1 or name == "interaction"):
            return _parts_of(levels, count)
        return [levels if name in _FACTORS | _JOINED | _UNCHANGED else ()] * count

    def apply(
        self,
        site: int,
        function: Any,
        args: list[Any],
        kwargs: dict[str, Any],
        inner: list[_Levels],
    ) -> Any:
        """The call's value. `inner` is from `levels_within`."""
        name, given = functions.name_of(function, self.dialect), [*args, *kwargs.values()]
        if isinstance(function, Transform) and name is not None:
            x = match(function.learn, args, kwargs, skip=1)[0][0]
            return self._transform(name, function, x, self.learned[site], inner[0])
        if not varies(given):
            if isinstance(function, Summary):  # one that has learned nothing, as range(3) has not
                return function.learn(np.zeros(0), args, kwargs)
            return function(*args, **kwargs)
        if name in _UNCHANGED:
            return given[0]
        if name in _FACTORS | _JOINED:
            return self._factor(function, args, kwargs, inner)
        if name in ("together", "cbind", "[,", "%ia%", "sum") and not kwargs:
            return self._of_columns(name, function, args)
        if name in _NUMERIC:
            self._refuse_dates(given[0])
        args, kwargs = [*map(self.to.typed, args)], {k: self.to.typed(x) for k, x in kwargs.items()}
        if name in ("ifelse", "np.where") and args and isinstance(args[0], Number):
            args[0] = Truth(self.to.condition(args[0]))
        given, write = [*args, *kwargs.values()], functions.written(name, self.dialect)
        is_known = write is not None or name in _OF_CASES | _NUMERIC
        if is_known and all(isinstance(x, Cases | Truth) or not varies(x) for x in given):
            return self.tabulated(function, args, kwargs)
        if name in _NUMERIC:
            return given[0]
        if name in ("as_logical", "xor"):
            first, *other = (tree.indicator(self.to.condition(x)) for x in given)
            return Truth(call("unequal", first, *other) if other else self.to.condition(given[0]))
        if write is None:
            raise Unwritable(self._called(name, function))
        return self._of_numbers(write, self._called(name, function), args, kwargs)

    def _called(self, name: str | None, function: Any) -> str:
        own = (f"your own {key}" for key, value in self.captured.items() if value is function)
        spelt = name and name.replace("as_", "as.")
        return f"{spelt or next(own, getattr(function, '__name__', 'a function'))}()"

    def _of_numbers(
        self, write: Callable[..., Node], name: str, args: list[Any], kwargs: dict[str, Any]
    ) -> Number:
        def node(value: Any) -> Node | None:
            return None if value is None else self.to.number(value)

        nodes = [*map(node, args)], {key: node(x) for key, x in kwargs.items()}
        try:
            positional, named = match(write, *nodes)
        except ValueError:
            raise Unwritable(f"{name} with these arguments") from None
        return Number(write(*positional, **named))

    def tabulated(self, function: Any, args: Sequence[Any], kwargs: Mapping[str, Any]) -> Cases:
        """Call the model's own function on the cases of the arguments that vary."""
        given: dict[int | str, Any] = dict([*enumerate(args), *kwargs.items()])
        keys = [key for key, value in given.items() if varies(value)]

        def compute(*columns: Any) -> Any:
            filled = given | dict(zip(keys, columns, strict=True))
            return function(
                *(filled[k] for k in range(len(args))), **{k: filled[k] for k in kwargs}
            )

        return tabulate(compute, [self.to.cases(given[key]) for key in keys])

    def method(self, owner: Any, name: str, args: list[Any]) -> Any:
        """A column's method, as in (age > 50).astype(int)."""
        owner = self.to.typed(owner)
        if name in ("astype", "isin") and isinstance(owner, Cases | Truth) and not varies(args):
            return self.tabulated(lambda x: getattr(pd.Series(x), name)(*args), [owner], {})
        if isinstance(owner, Number) and name == "abs":
            return Number(call("abs", owner.node))
        if isinstance(owner, Number) and name == "astype" and args[0] is float:
            return owner
        raise Unwritable(f".{name}()")

    def _factor(
        self, function: Any, args: list[Any], kwargs: dict[str, Any], inner: list[_Levels]
    ) -> Cases:
        lists = [x for x in [*args, *kwargs.values()] if isinstance(x, list | tuple | range)]

        def as_cases(value: Any, levels: _Levels) -> Any:
            return (
                self.to.cases(value, list(lists[0]) if lists else levels)
                if varies(value)
                else value
            )

        if any(map(varies, lists)):
            raise Unwritable("a list of columns")
        args = [as_cases(x, levels) for x, levels in zip(args, inner, strict=False)]
        return self.tabulated(function, args, {k: as_cases(x, inner[0]) for k, x in kwargs.items()})

    def _of_columns(self, name: str, function: Any, args: list[Any]) -> Any:
        if name == "together":
            return Group(args)
        if name == "cbind":
            return Matrix([column for each in args for column in self.to.columns(each)])
        if name == "sum" and isinstance(args[0], list | tuple):
            return Number(tree.total(map(self.to.number, [*args[1:], *args[0]])))
        if name == "[," and isinstance(args[0], Matrix) and not varies(args[1]):
            places = function(np.arange(len(args[0].columns))[None], args[1])
            return Matrix([args[0].columns[k] for k in np.ravel(places)])
        if name == "%ia%":
            a, b = args
            return Matrix(
                [
                    tree.times(left, right)
                    for i, left in enumerate(a.columns)
                    for j, right in enumerate(b.columns)
                    if i < a.n_linear or j < b.n_linear
                ]
            )
        raise Unwritable("a subscript" if name == "[," else f"{name}()")

    def _refuse_dates(self, value: Any) -> None:
        """Dates would be taken for truth values or numbers, and each language counts them anew."""
        inputs = tree.walk([value.node]) if isinstance(value, Number) else ()
        names = [value.name] if isinstance(value, Untyped) else []
        names += [x.name for x in inputs if isinstance(x, tree.Input)]
        for name in names:
            if self.to.may_be_date(name):
                raise Unwritable(f"as.numeric() of {name!r}, which may hold dates")

    def _transform(
        self, name: str, function: Transform, x: Any, learned: dict[str, Any], levels: _Levels
    ) -> Any:
        apply = functools.partial(function.apply, **learned)
        if name == "%ia%linear":
            return self._linear_side(x, learned["levels"])
        if name in _NUMERIC:
            self._refuse_dates(x)
            if learned["units"] is not None:
                raise Unwritable("a difference of dates")
            if not isinstance(x, Cases | Truth):
                number = self.to.number(x)
                return Number(call("trunc", number) if name == "as_integer" else number)
        if not function.is_numeric:
            return self.tabulated(apply, [self.to.cases(x, levels)], {})
        if isinstance(x, Cases) and is_factor(x.values):
            x = self.tabulated(lambda column: column.astype(float), [x], {})
        return self._curve(name, self.to.number(x), learned, apply)

    def _linear_side(self, x: Any, levels: list[Any] | None) -> Matrix:
        if levels is None:
            return Matrix(self.to.columns(x), 1)
        places = self.tabulated(positions, [self.to.cases(x, levels), levels], {})
        conditions = self.to.indicators(places, range(1, len(levels) + 1))[1:]
        return Matrix([{(tree.indicator(each),): 1.0} for each in conditions], len(conditions))

    def _curve(self, name: str, x: Node, learned: dict[str, Any], apply: Any) -> Any:
        if name in ("scale", "center"):
            return Number(curves.rescaled(x, **learned))
        if name in _POLYNOMIALS:
            return Matrix(_POLYNOMIALS[name](x, **learned), n_linear=1)
        if name in _SPLINES:
            return Matrix(_SPLINES[name](x, self.to.fitted_range(x), **learned))
        if name == "fp":
            self.to.require(call("greater", x, 0.0 - learned["shift"]))
            return Matrix(curves.fractional(x, **learned))
        if name == "cut":
            return self._cut(curves.named(x), learned["breaks"], learned.get("right", True), apply)
        raise Unwritable(f"{name}()")

    def _cut(self, x: Node, breaks: list[float], right: bool, apply: Any) -> Cases:
        # The dialects differ on which outer break belongs to an interval, so the function is asked.
        for end, sides in ((0, ("at_least", "greater")), (-1, ("at_most", "less"))):
            if np.isfinite(breaks[end]):
                is_open = pd.isna(apply(np.array([breaks[end]])))[0]
                self.to.require(call(sides[int(is_open)], x, breaks[end]))
        conditions, points = curves.intervals(x, breaks, right)
        return Cases.of_conditions(conditions, apply(points))


def _parts_of(labels: _Levels, count: int) -> list[_Levels]:
    """What each of `count` parts of some joined labels may be. Too many candidates do no harm."""
    for separator in (", ", "."):
        parts = [str(label).split(separator) for label in labels]
        if parts and all(len(each) == count for each in parts):
            return [list(map(parsed, column)) for column in zip(*parts, strict=True)]
    words = {x for label in labels for way in _WITHIN_LABEL for x in re.findall(way, str(label))}
    return [list(map(parsed, sorted(words)))] * count
