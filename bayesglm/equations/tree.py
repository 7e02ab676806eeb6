"""The expression tree in which an equation is held, whatever language it is printed in.

An operation gives either a number or a condition, and `indicator` takes the second to the first.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Constant:
    """A number, or a level's text."""

    value: float | str
    #: Only an estimate may be rounded for print as far as the user asks.
    is_estimate: bool = False


@dataclass(frozen=True)
class Input:
    """A column of the data."""

    name: str


@dataclass(frozen=True)
class Parameter:
    """An estimate that differs between the sets of coefficients that a prediction averages over."""

    position: int


@dataclass(frozen=True)
class Step:
    """A value that is computed on a line of its own, under a name such as S0(5)."""

    name: str
    value: "Node"
    index: str = ""
    must_be_finite: bool = False


@dataclass(frozen=True)
class Operation:
    """An operator or a function. `languages.printer` lists them."""

    name: str
    operands: tuple["Node", ...]


Node: TypeAlias = Constant | Input | Parameter | Step | Operation
#: A weighted sum of products. The empty product is 1.
Polynomial: TypeAlias = dict[tuple[Node, ...], float]

ALWAYS, NEVER = Operation("and", ()), Operation("or", ())
UNDEFINED = Constant(math.nan)


class Unwritable(ValueError):
    """Something has no written form. The message names it, and completes "it uses ..."."""


def call(name: str, *operands: Node | float) -> Operation:
    """An operation, where plain numbers stand for constants."""
    return Operation(
        name, tuple(x if isinstance(x, Node) else Constant(float(x)) for x in operands)
    )


def total(parts: Iterable[Node]) -> Node:
    """Their sum."""
    found = tuple(parts)
    return Operation("add", found) if len(found) > 1 else found[0] if found else Constant(0.0)


def product(parts: Sequence[Node]) -> Node:
    """Their product."""
    return call("multiply", *parts) if len(parts) > 1 else parts[0] if parts else Constant(1.0)


def shifted(x: Node, origin: float) -> Node:
    """x - origin."""
    return call("add", x, -origin) if origin else x


def power(x: Node, exponent: float) -> Node:
    """x ^ exponent."""
    return x if exponent == 1 else call("power", x, exponent)


def all_of(conditions: Iterable[Node]) -> Node:
    """Whether all hold."""
    return _joined(conditions, ALWAYS, NEVER)


def any_of(conditions: Iterable[Node]) -> Node:
    """Whether one holds."""
    return _joined(conditions, NEVER, ALWAYS)


def _joined(conditions: Iterable[Node], neutral: Operation, decisive: Operation) -> Node:
    parts: dict[Node, None] = {}
    for each in conditions:
        is_alike = isinstance(each, Operation) and each.name == neutral.name
        parts |= dict.fromkeys(operands_of(each) if is_alike else [each])
    if decisive in parts:
        return decisive
    return next(iter(parts)) if len(parts) == 1 else Operation(neutral.name, tuple(parts))


def one_of(x: Node, levels: Iterable[float | str]) -> Node:
    """Whether x is one of the levels."""
    constants = [Constant(level) for level in levels]
    return call("equal" if len(constants) == 1 else "in", x, *constants) if constants else NEVER


def indicator(condition: Node) -> Node:
    """1 if it holds, and 0 otherwise."""
    if condition in (ALWAYS, NEVER):
        return Constant(float(condition == ALWAYS))
    return call("indicator", condition)


def select(options: Iterable[tuple[Node, Node]]) -> Node:
    """The value of the one option whose condition holds."""
    parts = [part for option in options for part in option]
    return parts[1] if parts[0] == ALWAYS else call("select", *parts)


def combination(parts: Iterable[tuple[float, Polynomial]]) -> Polynomial:
    """A weighted sum of polynomials."""
    found: Polynomial = {}
    for weight, part in parts:
        for factors, coefficient in part.items() if weight else ():
            found[factors] = found.get(factors, 0.0) + float(weight) * coefficient
    return found


def times(left: Polynomial, right: Polynomial) -> Polynomial:
    """The product of two polynomials."""
    return combination((y, {a + b: x for a, x in left.items()}) for b, y in right.items())


def as_node(polynomial: Polynomial) -> Node:
    """A polynomial as a sum."""
    parts = polynomial.items()
    return total(product(factors if x == 1 else [Constant(x), *factors]) for factors, x in parts)


def operands_of(node: Node) -> tuple[Node, ...]:
    """What it is computed from."""
    if isinstance(node, Step):
        return (node.value,)
    return node.operands if isinstance(node, Operation) else ()


def walk(nodes: Iterable[Node]) -> Iterator[Node]:
    """Every node in them once, each after those that it is computed from."""
    seen: set[Node] = set()

    def visit(node: Node) -> Iterator[Node]:
        if node not in seen:
            seen.add(node)
            for operand in operands_of(node):
                yield from visit(operand)
            yield node

    return (each for node in nodes for each in visit(node))


def steps_of(nodes: Iterable[Node]) -> list[Step]:
    """The steps in them, in an order in which they can be computed."""
    return [node for node in walk(nodes) if isinstance(node, Step)]


def rewritten(node: Node, change: Callable[[Node], Node]) -> Node:
    """With `change` applied to every node, from the leaves up."""
    if isinstance(node, Step):
        node = Step(node.name, rewritten(node.value, change), node.index, node.must_be_finite)
    elif isinstance(node, Operation):
        node = Operation(node.name, tuple(rewritten(each, change) for each in node.operands))
    return change(node)


def without_steps(node: Node) -> Node:
    """The same, in the inputs alone."""
    return rewritten(node, lambda each: each.value if isinstance(each, Step) else each)
