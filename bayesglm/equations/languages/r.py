"""An equation as the source of an R function, which takes numbers or whole columns."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from typing import ClassVar

from bayesglm.equations.inputs import Domain, Inputs
from bayesglm.equations.languages.printer import (
    ELEMENTARY,
    Level,
    Printer,
    Text,
    one_line,
    varies_by_set,
)
from bayesglm.equations.languages.text import complaints
from bayesglm.equations.model import Equation
from bayesglm.equations.tree import Input, Node, Step, walk
from bayesglm.formula.values import spelling

#: A function called predict would hide R's own.
NAME = "predict_outcome"
_HELPERS = """\
.require <- function(holds, message) if (!isTRUE(all(holds))) stop(message, call. = FALSE)
.column <- function(x) {
  .require(length(x) %in% c(1, .n), "The arguments differ in length.")
  rep_len(x, .n)
}
.number <- function(x, message, levels = NULL) {
  if (is.factor(x)) x <- suppressWarnings(as.numeric(as.character(x)))
  .require(is.numeric(x) || is.logical(x), message)
  .require(if (is.null(levels)) is.finite(x) else x %in% levels, message)
  .column(as.numeric(x))
}
.label <- function(x, message, levels) {
  .require(as.character(x) %in% levels, message)
  .column(as.character(x))
}"""
_KEYWORDS = frozenset(
    [
        "if",
        "else",
        "repeat",
        "while",
        "function",
        "for",
        "in",
        "next",
        "break",
        "TRUE",
        "FALSE",
        "NULL",
        "Inf",
        "NaN",
        "NA",
        "NA_integer_",
        "NA_real_",
        "NA_character_",
        "NA_complex_",
    ]
)
_SAME_NAME = (*ELEMENTARY, "log1p", "expm1", "ceiling", "plogis", "qlogis", "pnorm", "qnorm")


class R(Printer):
    """Base R."""

    templates: ClassVar = {
        **{name: f"{name}({{}})" for name in _SAME_NAME},
        **{name: f"{name}({{}}, {{}})" for name in ("round", "signif")},
        "rint": "round({})",
        "min": "pmin({}, {})",
        "max": "pmax({}, {})",
        "not": "(!({}))",
        "indicator": "({})",
        "choose": "ifelse({}, {}, {})",
    }
    words = ("TRUE", "FALSE", "NaN", "Inf")
    reserved = _KEYWORDS

    def __init__(self, inputs: Inputs, digits: int | None) -> None:
        super().__init__(inputs, digits)
        self.arguments = {name: self._argument(name) for name in self.domains}
        self.set = self.fresh("b")

    def _argument(self, name: str) -> str:
        if re.fullmatch(r"[A-Za-z][A-Za-z0-9._]*", name) and name not in _KEYWORDS:
            return name
        # Backticks cannot hold every character, and the helpers' names and ... start with a dot.
        if not name.isprintable() or name[:1] in ("", "."):
            return self.identifier(name)
        return "`" + name.replace("\\", "\\\\").replace("`", "\\`") + "`"

    def input(self, name: str) -> str:
        return self.arguments[name]

    def string(self, text: str) -> str:
        marked = text.replace("\\", "\\\\").replace('"', '\\"')
        return '"' + "".join(x if " " <= x <= "~" else f"\\U{{{ord(x):x}}}" for x in marked) + '"'

    def parameter(self, position: int) -> str:
        return f"{self.set}[{position + 2}]"  # after the weight

    def operation(self, name: str, operands: Sequence[Node]) -> Text:
        if name in ("remainder", "quotient"):
            symbol = " %% " if name == "remainder" else " %/% "
            return Text(symbol.join(self(each, Level.ATOM) for each in operands), Level.PRODUCT)
        if name == "choose" and _is_constant(operands[0]):  # ifelse is as long as its condition
            return Text("(if ({}) {} else {})".format(*map(self, operands)))
        return super().operation(name, operands)

    def reading(self, name: str, domain: Domain, message: str) -> str:
        """The statement that checks one input."""
        own, helper = self.input(name), ".label" if domain.is_text else ".number"
        levels = "" if domain.levels is None else f", c({self.listed(domain.levels)})"
        return f"{own} <- {helper}({own}, {self.string(message)}{levels})"

    def statements(self, step: Step) -> Iterator[str]:
        """Compute a step, and check it."""
        name, lines = self(step), self.lines(step)
        value = lines[0] if len(lines) == 1 else "(\n  " + "\n  ".join(lines) + "\n)"
        yield f"{name} <- {value}"
        if step.must_be_finite:
            yield f'.require(is.finite({name}), "A term is infinite or undefined.")'


def _is_constant(node: Node) -> bool:
    return not any(isinstance(each, Input) for each in walk([node]))


def _body(equation: Equation, r: R) -> Iterator[str]:
    of_inputs, of_requirements = complaints(equation.inputs)
    if r.arguments:
        yield f".n <- max(lengths(list({', '.join(r.arguments.values())})))"
    yield _HELPERS
    yield from (r.reading(name, domain, of_inputs[name]) for name, domain in r.domains.items())
    yield from (f".require({r(x)}, {r.string(text)})" for x, text in of_requirements.items())
    steps = equation.steps
    yield from (x for step in steps if not varies_by_set(step) for x in r.statements(step))
    values = [r(output.value) for output in equation.outputs]
    if r.arguments and any(_is_constant(output.value) for output in equation.outputs):
        values = [f".column({value})" for value in values]
    result = values[0]
    if equation.outputs[0].key is not None:
        names = ", ".join(r.string(spelling(output.key)) for output in equation.outputs)
        result = "`colnames<-`(cbind(\n  " + ",\n  ".join(values) + f"\n), c({names}))"
    if len(equation.weights) == 1:
        yield result
        return
    yield "# Each row has a weight, and then its coefficients."
    yield ".sets <- list(\n" + ",\n".join(f"  c({r.listed(row)})" for row in equation.sets) + "\n)"
    yield f".mean <- 0\nfor ({r.set} in .sets) {{"
    inner = [x for step in steps if varies_by_set(step) for x in r.statements(step)]
    yield textwrap.indent("\n".join([*inner, f".mean <- .mean + {r.set}[1] * ({result})"]), "  ")
    yield "}\n.mean"


def write(equation: Equation, digits: int | None) -> str:
    """The definition of one function, with its helpers inside."""
    r = R(equation.inputs, digits)
    labels = "; ".join(output.label for output in equation.outputs)
    renamed = [
        f"{x} is the column {name}." for name, x in r.arguments.items() if x != name and x[0] != "`"
    ]
    comments = [f"# {one_line(each)}" for each in (f"Gives: {labels}.", *equation.notes, *renamed)]
    body = textwrap.indent("\n".join([*comments, *_body(equation, r)]), "  ")
    return f"{NAME} <- function({', '.join(r.arguments.values())}) {{\n{body}\n}}\n"
