"""Operations in terms of simpler ones, for the languages that lack them."""

from collections.abc import Callable

from bayesglm.equations.tree import (
    NEVER,
    Constant,
    Node,
    Operation,
    Step,
    all_of,
    any_of,
    call,
    indicator,
    operands_of,
    total,
)

#: These give an undefined number for some finite operands.
_PARTIAL = {
    *("log", "log2", "log10", "log1p", "sqrt", "asin", "acos", "qlogis", "qnorm"),
    *("divide", "remainder", "quotient", "power"),
}


def _plogis(x: Node) -> Node:
    is_difference = isinstance(x, Operation) and x.name == "subtract"
    negative = call("subtract", *operands_of(x)[::-1]) if is_difference else call("negate", x)
    return call("divide", 1, call("add", 1, call("exp", negative)))


def _rint(x: Node) -> Node:
    """Halves go to the even number."""
    below = call("floor", x)
    rest, is_odd = call("subtract", x, below), call("equal", call("remainder", below, 2), 1)
    goes_up = any_of([call("greater", rest, 0.5), all_of([call("equal", rest, 0.5), is_odd])])
    return call("add", below, indicator(goes_up))


def _round(x: Node, places: Constant) -> Node:
    """As in `formula.functions.arithmetic`: the nearer of two stored numbers, or the even one."""
    size, power = call("abs", x), 10.0 ** float(places.value)
    below = call("floor", call("multiply", size, power))
    down = call("divide", below, power)
    up = call("divide", call("ceiling", call("multiply", size, power)), power)
    gaps = call("subtract", up, size), call("subtract", size, down)
    is_odd = call("equal", call("remainder", below, 2), 1)
    goes_up = any_of([call("less", *gaps), all_of([call("equal", *gaps), is_odd])])
    return call("multiply", call("sign", x), call("choose", goes_up, up, down))


def _signif(x: Node, digits: Constant) -> Node:
    size = call("choose", call("equal", x, 0), 1, call("abs", x))
    places = call("subtract", float(digits.value) - 1, call("floor", call("log10", size)))
    power = call("power", 10, call("abs", places))  # exact, as a negative power is not
    small = call("divide", call("rint", call("multiply", x, power)), power)
    large = call("multiply", call("rint", call("divide", x, power)), power)
    return call("choose", call("at_least", places, 0), small, large)


def _select(*parts: Node) -> Node:
    pairs = zip(parts[::2], parts[1::2], strict=True)
    return total(call("choose", condition, value, 0) for condition, value in pairs)


DEFINITIONS: dict[str, Callable[..., Node]] = {
    "plogis": _plogis,
    "qlogis": lambda x: call("log", call("divide", x, call("subtract", 1, x))),
    "log1p": lambda x: call("log", call("add", 1, x)),
    "expm1": lambda x: call("subtract", call("exp", x), 1),
    "ceiling": lambda x: call("negate", call("floor", call("negate", x))),
    # Not floor(a / b), since a / b may round up to a whole number that a falls short of.
    "quotient": lambda a, b: call(
        "rint", call("divide", call("subtract", a, call("remainder", a, b)), b)
    ),
    "rint": _rint,
    "scaled_rint": lambda x: call("rint", x),
    "round": _round,
    "signif": _signif,
    "select": _select,
    "in": lambda x, *levels: any_of(call("equal", x, level) for level in levels),
    "unequal": lambda a, b: call("not", call("equal", a, b)),
}


def may_be_undefined(node: Node) -> bool:
    """Whether finite inputs can leave it without a value."""
    if isinstance(node, Constant):
        return node.value != node.value
    if isinstance(node, Step) and node.must_be_finite:
        return False
    if isinstance(node, Operation) and node.name in _PARTIAL:
        last = node.operands[-1]
        value = float(last.value) if isinstance(last, Constant) else 0.0
        if not value or (node.name == "power" and (value < 0 or value % 1)):
            return True
    return any(map(may_be_undefined, operands_of(node)))


def is_unknown(condition: Node) -> Node:
    """Whether a condition rests on an undefined number, by R's rules for NA.

    Python and JavaScript would call such a comparison false, and go on to a wrong prediction.
    """
    if not isinstance(condition, Operation) or not may_be_undefined(condition):
        return NEVER
    parts = condition.operands
    if condition.name == "not":
        return is_unknown(parts[0])
    if condition.name in ("and", "or"):
        # It is known once one part decides it.
        yielding = parts if condition.name == "and" else [call("not", part) for part in parts]
        undecided = [any_of([is_unknown(each), each]) for each in yielding]
        return all_of([any_of(map(is_unknown, parts)), *undecided])
    return any_of(call("is_nan", part) for part in parts if may_be_undefined(part))
