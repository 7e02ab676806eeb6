"""What the printers of all languages share: brackets, signs, numbers and the names of steps."""

import enum
import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import ClassVar, NamedTuple

from bayesglm.equations.inputs import Inputs
from bayesglm.equations.languages.definitions import DEFINITIONS, is_unknown
from bayesglm.equations.tree import (
    NEVER,
    Constant,
    Input,
    Node,
    Operation,
    Parameter,
    Step,
    call,
    operands_of,
    walk,
)

#: Functions of one number that most languages call by these names.
ELEMENTARY = (
    *("log", "log2", "log10", "exp", "sqrt", "abs", "sign", "floor", "trunc"),
    *("sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "acos", "atan", "asinh"),
)
#: Knots, centres and the like get so many more digits than the estimates, since a difference from
#: them loses the leading ones.
_MORE_DIGITS = 3
_ALL_DIGITS = 17
_COMPARISONS = ("equal", "unequal", "less", "at_most", "greater", "at_least", "in")


class Level(enum.IntEnum):
    """How tightly some text holds together, loosest first."""

    ANY = enum.auto()
    OR = enum.auto()
    AND = enum.auto()
    COMPARISON = enum.auto()
    SUM = enum.auto()
    PRODUCT = enum.auto()
    POWER = enum.auto()
    ATOM = enum.auto()


class Text(NamedTuple):
    """A node as it is printed."""

    text: str
    level: Level = Level.ATOM


OPERATORS: Mapping[str, Text] = {
    "or": Text(" | ", Level.OR),
    "and": Text(" & ", Level.AND),
    "equal": Text(" == ", Level.COMPARISON),
    "unequal": Text(" != ", Level.COMPARISON),
    "less": Text(" < ", Level.COMPARISON),
    "at_most": Text(" <= ", Level.COMPARISON),
    "greater": Text(" > ", Level.COMPARISON),
    "at_least": Text(" >= ", Level.COMPARISON),
    "add": Text(" + ", Level.SUM),
    "subtract": Text(" - ", Level.SUM),
    "multiply": Text(" * ", Level.PRODUCT),
    "divide": Text(" / ", Level.PRODUCT),
    "power": Text("^", Level.POWER),
}


def one_line(text: str) -> str:
    """With escapes for whatever could end a line or a comment, or not be seen."""
    return "".join(x if x.isprintable() else ascii(x)[1:-1] for x in text)


def varies_by_set(node: Node) -> bool:
    """Whether it differs between the sets of coefficients."""
    return any(isinstance(each, Parameter) for each in walk([node]))


class Printer:
    """A language gives each operation an operator, a template, or else its definition."""

    operators: ClassVar[Mapping[str, Text]] = OPERATORS
    #: Each holds together like an atom, and brackets its own operands.
    templates: ClassVar[Mapping[str, str]] = {}
    #: For true, false, an undefined number and infinity.
    words: ClassVar[tuple[str, str, str, str]]
    #: Whether a comparison with an undefined number is undefined by the language's own rules.
    knows_undefined: ClassVar[bool] = True
    #: The names that a step may not have.
    reserved: ClassVar[frozenset[str]] = frozenset()

    def __init__(self, inputs: Inputs, digits: int | None = None) -> None:
        """Without `digits`, numbers have all of theirs."""
        self.domains, self.requirements, self.digits = inputs.domains, inputs.requirements, digits
        self._taken = {*self.reserved, *self.domains}
        self._step_names: dict[Step, str] = {}

    # Names

    def fresh(self, wanted: str) -> str:
        """A name like the wanted one that nothing else has."""
        candidates = itertools.chain([wanted], (f"{wanted}{k}" for k in itertools.count(2)))
        name = next(each for each in candidates if each not in self._taken)
        self._taken.add(name)
        return name

    def identifier(self, wanted: str) -> str:
        """A fresh name that every programming language accepts."""
        plain = re.sub(r"\W+", "_", wanted, flags=re.ASCII).strip("_")
        return self.fresh(plain if plain[:1].isalpha() else f"x{plain}")

    def step_name(self, step: Step) -> str:
        """The same each time."""
        if step not in self._step_names:
            self._step_names[step] = self.new_step_name(step)
        return self._step_names[step]

    def new_step_name(self, step: Step) -> str:
        """For a step that has none yet."""
        return self.identifier(f"{step.name}_{step.index}")

    # What each language spells for itself

    def input(self, name: str) -> str:
        """A column."""
        raise NotImplementedError

    def string(self, text: str) -> str:
        """A level."""
        raise NotImplementedError

    def parameter(self, position: int) -> str:
        """An estimate in the current set of coefficients."""
        raise NotImplementedError

    def brackets(self, text: str) -> str:
        """Around text that must hold together."""
        return f"({text})"

    def number(self, value: float, digits: int | None = None) -> Text:
        """To so many significant digits, or else exactly."""
        if math.isnan(value):
            return Text(self.words[2])
        size = abs(value) if digits is None else float(f"{abs(value):.{min(digits, _ALL_DIGITS)}g}")
        text = self.words[3] if math.isinf(size) else repr(float(size)).removesuffix(".0")
        return Text(f"-{text}", Level.SUM) if value < 0 else Text(text)

    # Expressions

    def __call__(self, node: Node, level: Level = Level.ANY) -> str:
        """The node, in brackets if it holds together less tightly than `level`."""
        text, own = self.write(node)
        return text if own >= level else self.brackets(text)

    def write(self, node: Node) -> Text:
        """The node, without outer brackets."""
        match node:
            case Constant(value=str(text)):
                return Text(self.string(text))
            case Constant(value=value, is_estimate=is_estimate):
                digits = self.digits and self.digits + _MORE_DIGITS * (not is_estimate)
                return self.number(float(value), digits)
            case Input(name):
                return Text(self.input(name))
            case Parameter(position):
                return Text(self.parameter(position))
            case Step():
                return Text(self.step_name(node))
        assert isinstance(node, Operation)
        if node.name in _COMPARISONS and self.digits:
            # A rounded limit would put the rows that lie on it on the wrong side.
            digits, self.digits = self.digits, None
            exact = self.operation(node.name, node.operands)
            self.digits = digits
            return exact
        if node.name in ("indicator", "choose") and not self.knows_undefined:
            own, unknown = self.operation(node.name, node.operands), is_unknown(node.operands[0])
            if unknown != NEVER:
                return Text(self.templates["choose"].format(self(unknown), self.words[2], own.text))
            return own
        return self.operation(node.name, node.operands)

    def operation(self, name: str, operands: Sequence[Node]) -> Text:
        """One operation on these operands."""
        if name in ("and", "or") and not operands:
            return Text(self.words[name == "or"])
        if name in self.templates:
            return Text(self.templates[name].format(*map(self, operands)))
        if name == "negate":
            return Text(f"-{self(operands[0], Level.ATOM)}", Level.SUM)
        if name == "add":
            return Text(" ".join(self.summands(operands)), Level.SUM)
        if name not in self.operators:
            return self.write(DEFINITIONS[name](*operands))
        symbol, level = self.operators[name]
        first, *others = operands
        tighter = Level(level + 1)
        if level in (Level.COMPARISON, Level.POWER):
            return Text(symbol.join(self(each, tighter) for each in operands), level)
        # Floating point is not associative, so only the first operand goes without brackets.
        is_signed = level == Level.PRODUCT and _is_negative(first)
        parts = [
            self(first, Level.SUM if is_signed else level),
            *(self(x, tighter) for x in others),
        ]
        return Text(symbol.join(parts), Level.SUM if is_signed else level)

    def summands(self, operands: Sequence[Node]) -> list[str]:
        """The terms of a sum, each but the first with its sign in front."""
        parts = [self(operands[0], Level.SUM)]
        for each in operands[1:]:
            positive = _without_sign(each)
            parts.append(f"{'-' if positive else '+'} {self(positive or each, Level.PRODUCT)}")
        return parts

    def lines(self, step: Step) -> list[str]:
        """A step's value, with a line for each term if it is a long sum."""
        value = step.value
        if isinstance(value, Operation) and value.name == "select":
            value = DEFINITIONS["select"](*value.operands)
        is_sum = isinstance(value, Operation) and value.name == "add"
        is_long = is_sum and (step.must_be_finite or len(operands_of(value)) > 2)
        return self.summands(operands_of(value)) if is_long else [self(value)]

    def holds(self, condition: Node) -> Node:
        """Whether a requirement is known to be met."""
        unknown = NEVER if self.knows_undefined else is_unknown(condition)
        return condition if unknown == NEVER else call("and", condition, call("not", unknown))

    def listed(self, levels: Iterable[float | str]) -> str:
        """Some levels, with commas."""
        return ", ".join(
            self.string(x) if isinstance(x, str) else self.number(x).text for x in levels
        )


def _is_negative(node: Node) -> bool:
    return isinstance(node, Constant) and not isinstance(node.value, str) and node.value < 0


def _without_sign(node: Node) -> Node | None:
    """The negative of a negative number, or of a product that starts with one."""
    if isinstance(node, Constant) and _is_negative(node):
        return Constant(-float(node.value), node.is_estimate)
    if isinstance(node, Operation) and node.name == "multiply":
        first = _without_sign(node.operands[0])
        return first and call("multiply", first, *node.operands[1:])
    return None
