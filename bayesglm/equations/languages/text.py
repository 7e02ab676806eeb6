"""An equation as plain text, for people to read."""

import re
from collections.abc import Iterator, Sequence
from typing import ClassVar

from bayesglm.equations.inputs import Domain, Inputs
from bayesglm.equations.languages.printer import (
    ELEMENTARY,
    OPERATORS,
    Level,
    Printer,
    Text,
    one_line,
)
from bayesglm.equations.model import Equation
from bayesglm.equations.tree import Node, Operation, Step, walk

#: For the operations whose meaning a reader cannot take for granted.
_EXPLANATIONS = {
    "indicator": "[A] is 1 if A holds, and 0 otherwise.",
    "log": "log is the natural logarithm.",
    "pnorm": "Phi is the standard normal distribution function.",
    "qnorm": "PhiInverse is the standard normal quantile function.",
    "remainder": "mod(a, b) is a - b * floor(a / b).",
    **dict.fromkeys(("rint", "scaled_rint"), "round takes halves to the even neighbour."),
    "round": "round(x, d) rounds x to d decimals, as R does.",
    "signif": "signif(x, d) rounds x to d significant digits, as R does.",
}


class Plain(Printer):
    """Ordinary notation."""

    operators: ClassVar = {
        **OPERATORS,
        "or": Text(" or ", Level.OR),
        "and": Text(" and ", Level.AND),
        "equal": Text(" = ", Level.COMPARISON),
    }
    templates: ClassVar = {
        **{name: f"{name}({{}})" for name in (*ELEMENTARY, "ceiling")},
        **{name: f"{name}({{}}, {{}})" for name in ("min", "max", "round", "signif")},
        "rint": "round({})",
        "remainder": "mod({}, {})",
        "pnorm": "Phi({})",
        "qnorm": "PhiInverse({})",
        "not": "not({})",
        "indicator": "[{}]",
        "choose": "({1} if {0}, otherwise {2})",
    }
    words = ("true", "false", "undefined", "infinity")
    #: A level is in a set.
    membership = "{} in {{{}}}"

    def input(self, name: str) -> str:
        return name if re.fullmatch(r"[^\W\d][\w.]*", name) else f"`{one_line(name)}`"

    def string(self, text: str) -> str:
        return f'"{one_line(text)}"'

    def new_step_name(self, step: Step) -> str:
        return self.fresh(f"{step.name}({one_line(step.index)})" if step.index else step.name)

    def operation(self, name: str, operands: Sequence[Node]) -> Text:
        if name == "in":
            subject, levels = self(operands[0], Level.SUM), ", ".join(map(self, operands[1:]))
            return Text(self.membership.format(subject, levels), Level.COMPARISON)
        if name == "quotient":
            return self.write(Operation("floor", (Operation("divide", tuple(operands)),)))
        return super().operation(name, operands)

    def options(self, step: Step) -> list[tuple[str, str]]:
        """Each value with its condition, if the step chooses among several."""
        value = step.value
        parts = value.operands if isinstance(value, Operation) and value.name == "select" else ()
        return [(self(x), self(when)) for when, x in zip(parts[::2], parts[1::2], strict=True)]

    def allowed(self, domain: Domain) -> str:
        """Completes "x must be"."""
        if domain.levels is None:
            return "a finite number"
        if domain.is_logical:
            return " or ".join(f"{'true' if x else 'false'} ({x:g})" for x in domain.levels)
        return f"one of {self.listed(domain.levels)}"


def complaints(inputs: Inputs) -> tuple[dict[str, str], dict[Node, str]]:
    """What code says of each input that is not allowed, and of each requirement that is not met."""
    plain = Plain(inputs)
    return (
        {x: f"{plain.input(x)} must be {plain.allowed(own)}." for x, own in inputs.domains.items()},
        {x: f"{one_line(name)} needs {plain(x)}." for x, name in inputs.requirements.items()},
    )


def notes(equation: Equation) -> Iterator[str]:
    """The sentences below a printed equation."""
    nodes = walk(output.value for output in equation.outputs)
    used = {node.name for node in nodes if isinstance(node, Operation)}
    yield from dict.fromkeys(text for name, text in _EXPLANATIONS.items() if name in used)
    of_inputs, of_requirements = complaints(equation.inputs)
    yield from (of_inputs[name] for name, x in equation.inputs.domains.items() if x.levels)
    yield from of_requirements.values()
    yield from map(one_line, equation.notes)


def write(equation: Equation, digits: int | None) -> str:
    """The steps, the predictions, and what a reader must know to compute them."""
    plain, lines = Plain(equation.inputs, digits), []
    for step in equation.steps:
        parts = [f"{x} if {condition}" for x, condition in plain.options(step)] or plain.lines(step)
        lines.append(f"{plain(step)} = " + "\n    ".join(parts))
    lines += [f"{one_line(output.label)} = {plain(output.value)}" for output in equation.outputs]
    return "\n".join([*lines, "", *notes(equation)]).rstrip()
