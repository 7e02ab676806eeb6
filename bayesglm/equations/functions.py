"""The formula's functions of numbers, as operations of the tree.

A function is known by what it is and not by what it is called, so a user's own `log` is refused.
"""

import builtins
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from bayesglm.equations.tree import Constant, Node, Unwritable, call, indicator
from bayesglm.formula.dialect import Dialect

#: By R's name, which is also the operation's, with NumPy's or SciPy's function of the same meaning.
_OF_ONE: dict[str, Any] = {
    **{name: getattr(np, name) for name in ("log2", "log10", "log1p", "exp", "expm1", "sqrt")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "sinh")},
    **{name: getattr(np, name) for name in ("abs", "sign", "floor", "trunc")},
    "ceiling": np.ceil,
    "plogis": special.expit,
    "qlogis": special.logit,
    "pnorm": special.ndtr,
    "qnorm": special.ndtri,
}
_NUMPY = (
    *("log", "round", "around", "rint", "square", "cbrt", "power", "minimum", "maximum", "clip"),
    "where",
)


def name_of(function: Any, dialect: Dialect) -> str | None:
    """A built-in function's name, or "np." and the name of one that only NumPy has."""
    known = [
        *_OF_ONE.items(),
        ("abs", builtins.abs),
        *((f"np.{name}", getattr(np, name)) for name in _NUMPY),
        *dialect.built_in.items(),
        *dialect.reserved.items(),
    ]
    return next((name for name, each in known if each is function), None)


def _fixed(node: Node, what: str) -> float:
    if not isinstance(node, Constant):
        raise Unwritable(f"{what} that differs between rows")
    return float(node.value)


def _log(x: Node, base: Node | None = None) -> Node:
    return call("log", x) if base is None else call("divide", call("log", x), call("log", base))


def _exact_log(x: Node, base: Node | None = None) -> Node:
    """So that the logarithm of 1000 is 3, and not just below."""
    exact = {Constant(2.0): "log2", Constant(10.0): "log10"}
    return call(exact[base], x) if isinstance(base, Constant) and base in exact else _log(x, base)


def _round(x: Node, digits: Node | None = None, *, decimals: Node | None = None) -> Node:
    given = decimals or digits or Constant(0.0)
    places = np.floor(_fixed(given, "a number of digits") + 0.5)
    return call("round", x, places) if places else call("rint", x)


def _numpy_round(a: Node, decimals: Node | None = None) -> Node:
    """NumPy scales, rounds and scales back, which decides some ties otherwise than R."""
    if not (places := _fixed(decimals or Constant(0.0), "a number of digits")):
        return call("rint", a)
    there, back = ("multiply", "divide") if places > 0 else ("divide", "multiply")
    return call(back, call("scaled_rint", call(there, a, 10.0 ** abs(places))), 10.0 ** abs(places))


def _signif(x: Node, digits: Node | None = None) -> Node:
    return call("signif", x, max(np.rint(_fixed(digits or Constant(6.0), "a number of digits")), 1))


def _extreme(name: str) -> Callable[..., Node]:
    def extreme(x: Node, *others: Node, na_rm: Node | None = None) -> Node:
        return functools.reduce(functools.partial(call, name), others, x)

    return extreme


def _clip(a: Node, a_min: Node | None, a_max: Node | None) -> Node:
    a = a if a_min is None else call("max", a, a_min)
    return a if a_max is None else call("min", a, a_max)


def _choose(test: Node, yes: Node, no: Node) -> Node:
    return call("choose", as_condition(test), yes, no)


def as_condition(number: Node) -> Node:
    """A number is true unless it is 0."""
    operands = getattr(number, "operands", ())
    if operands and number == indicator(operands[0]):
        return operands[0]
    return call("unequal", number, 0)


def _of_one(name: str) -> Callable[[Node], Node]:
    return lambda x: call(name, x)


_FUNCTIONS: dict[str, Callable[..., Node]] = {
    **{name: _of_one(name) for name in _OF_ONE},
    **dict.fromkeys(("pmin", "np.minimum"), _extreme("min")),
    **dict.fromkeys(("pmax", "np.maximum"), _extreme("max")),
    **dict.fromkeys(("ifelse", "np.where"), _choose),
    **dict.fromkeys(("np.round", "np.around"), _numpy_round),
    "log": _exact_log,
    "round": _round,
    "signif": _signif,
    "np.log": _of_one("log"),
    "np.rint": _of_one("rint"),
    "np.square": lambda x: call("power", x, 2),
    "np.cbrt": lambda x: call("multiply", call("sign", x), call("power", call("abs", x), 1 / 3)),
    "np.power": lambda x1, x2: call("power", x1, x2),
    "np.clip": _clip,
}


def written(name: str | None, dialect: Dialect) -> Callable[..., Node] | None:
    """The function of nodes that takes the same arguments as the one with this name, if any."""
    return _log if name == "log" and dialect.number == 1 else _FUNCTIONS.get(name or "")
