"""An equation as LaTeX, for a paper. It needs the package amsmath."""

import re
from collections.abc import Sequence
from typing import ClassVar

from bayesglm.equations.languages.printer import ELEMENTARY, Level, Text, one_line
from bayesglm.equations.languages.text import Plain, notes
from bayesglm.equations.model import Equation
from bayesglm.equations.tree import Node, Step

_ESCAPES = {
    **{x: f"\\{x}" for x in "{}$&#%_"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
}


def escaped(text: str) -> str:
    """So that every character prints as itself, and none joins the next."""
    return re.sub("-(?=-)", "-{}", "".join(_ESCAPES.get(x, x) for x in one_line(text)))


class Latex(Plain):
    """Mathematical notation."""

    operators: ClassVar = {
        **Plain.operators,
        "or": Text(r" \text{ or } ", Level.OR),
        "and": Text(r" \text{ and } ", Level.AND),
        "unequal": Text(r" \ne ", Level.COMPARISON),
        "at_most": Text(r" \le ", Level.COMPARISON),
        "at_least": Text(r" \ge ", Level.COMPARISON),
        "multiply": Text(r" \cdot ", Level.PRODUCT),
    }
    templates: ClassVar = {
        **{x: rf"\operatorname{{{{{x}}}}}\left({{}}\right)" for x in (*ELEMENTARY, "not")},
        **{
            x: rf"\operatorname{{{{{x}}}}}\left({{}}, {{}}\right)"
            for x in ("min", "max", "round", "signif")
        },
        "sqrt": r"\sqrt{{{}}}",
        "abs": r"\left|{}\right|",
        "floor": r"\left\lfloor {}\right\rfloor",
        "ceiling": r"\left\lceil {}\right\rceil",
        "rint": r"\operatorname{{round}}\left({}\right)",
        "remainder": r"\operatorname{{mod}}\left({}, {}\right)",
        "pnorm": r"\Phi\left({}\right)",
        "qnorm": r"\Phi^{{-1}}\left({}\right)",
        "indicator": r"\left[{}\right]",
        "choose": r"\left(\begin{{cases}} {1} & \text{{if }} {0} \\ {2} & \text{{otherwise}}"
        r" \end{{cases}}\right)",
    }
    words = (r"\text{true}", r"\text{false}", r"\text{undefined}", r"\infty")
    membership = r"{} \in \{{{}\}}"

    def input(self, name: str) -> str:
        return rf"\text{{{escaped(name)}}}"

    def string(self, text: str) -> str:
        return rf"\text{{``{{}}{escaped(text)}{{}}''}}"

    def new_step_name(self, step: Step) -> str:
        return self.input(super().new_step_name(step))

    def brackets(self, text: str) -> str:
        return rf"\left({text}\right)"

    def number(self, value: float, digits: int | None = None) -> Text:
        text, level = super().number(value, digits)
        if parts := re.fullmatch(r"(-?[\d.]+)e([-+]\d+)", text):
            return Text(rf"{parts[1]} \times 10^{{{int(parts[2])}}}", min(level, Level.PRODUCT))
        return Text(text, level)

    def operation(self, name: str, operands: Sequence[Node]) -> Text:
        if name == "power":
            return Text(f"{self(operands[0], Level.ATOM)}^{{{self(operands[1])}}}", Level.POWER)
        if name == "divide":
            return Text(r"\frac{{{}}}{{{}}}".format(*map(self, operands)), Level.POWER)
        return super().operation(name, operands)


def write(equation: Equation, digits: int | None) -> str:
    """An align* environment with a line for each term, and a paragraph of notes."""
    latex, lines = Latex(equation.inputs, digits), []
    for step in equation.steps:
        options = [rf"{x} \quad \text{{if }} {when}" for x, when in latex.options(step)]
        first, *others = options or latex.lines(step)
        lines += [
            f"{latex(step)} &= {first}",
            *(rf"&\phantom{{{{}}={{}}}} {{}}{x}" for x in others),
        ]
    lines += [f"{latex.input(each.label)} &= {latex(each.value)}" for each in equation.outputs]
    body = "\\begin{align*}\n" + " \\\\\n".join(lines) + "\n\\end{align*}"
    return "\n".join([r"{\allowdisplaybreaks", body + "}", *map(escaped, notes(equation))]) + "\n"
