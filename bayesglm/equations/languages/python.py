"""An equation as the source of a Python function, which takes numbers or whole columns."""

import keyword
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

from bayesglm.equations.inputs import Domain, Inputs
from bayesglm.equations.languages.printer import (
    ELEMENTARY,
    OPERATORS,
    Level,
    Printer,
    Text,
    one_line,
    varies_by_set,
)
from bayesglm.equations.languages.text import complaints
from bayesglm.equations.model import Equation
from bayesglm.equations.tree import Node, Operation, Parameter, Step, operands_of
from bayesglm.formula.values import plain

_HELPERS = {
    "_require": """
def _require(holds, message):
    if not np.all(holds):
        raise ValueError(message)
""",
    "_number": """
def _number(value, message, levels=None):
    _require(np.asarray(value).dtype.kind in "biufO", message)
    numbers = np.asarray(value, dtype=float)
    _require(np.isfinite(numbers) if levels is None else np.isin(numbers, levels), message)
    return numbers
""",
    "_label": """
def _label(value, message, levels):
    spelt = np.vectorize(lambda x: None if x is None or x != x else str(x), otypes=[object])
    labels = np.asarray(spelt(np.asarray(value, dtype=object)), dtype=object)
    _require(np.isin(labels, np.array(levels, dtype=object)), message)
    return labels
""",
    "_result": """
def _result(value):
    return value if np.ndim(value) else float(value)
""",
}
_OTHERS = "columns"  # takes the columns whose names Python does not allow for an argument


class Python(Printer):
    """NumPy's operations."""

    operators: ClassVar = {**OPERATORS, "power": Text(" ** ", Level.POWER)}
    templates: ClassVar = {
        **{name: f"np.{name}({{}})" for name in (*ELEMENTARY, "log1p", "expm1", "rint")},
        **{f"a{name}": f"np.arc{name}({{}})" for name in ("sin", "cos", "tan", "sinh")},
        "ceiling": "np.ceil({})",
        "min": "np.minimum({}, {})",
        "max": "np.maximum({}, {})",
        "remainder": "np.mod({}, {})",
        "quotient": "np.floor_divide({}, {})",
        "pnorm": "special.ndtr({})",
        "qnorm": "special.ndtri({})",
        "is_nan": "np.isnan({})",
        "not": "np.logical_not({})",
        "indicator": "np.where({}, 1.0, 0.0)",
        "choose": "np.where({}, {}, {})",
    }
    words = ("True", "False", "np.nan", "np.inf")
    knows_undefined = False
    reserved = frozenset({"np", "special", "_SETS", "__debug__", *_HELPERS, *keyword.kwlist})

    def __init__(self, inputs: Inputs, digits: int | None) -> None:
        super().__init__(inputs, digits)
        #: The columns that are arguments under their own names. Python would respell some others.
        self.keywords = [
            name
            for name in self.domains
            if name.isidentifier()
            and name not in self.reserved
            and unicodedata.normalize("NFKC", name) == name
        ]
        self.others = self.fresh(_OTHERS)
        self.locals = {x: x if x in self.keywords else self.identifier(x) for x in self.domains}
        self.set = self.fresh("b")

    def input(self, name: str) -> str:
        return self.locals[name]

    def string(self, text: str) -> str:
        return repr(text)

    def parameter(self, position: int) -> str:
        return f"{self.set}[{position}]"

    def operation(self, name: str, operands: Sequence[Node]) -> Text:
        if name in ("and", "or") and operands:  # & and | bind more tightly than comparisons
            symbol, level = self.operators[name]
            return Text(symbol.join(self(each, Level.ATOM) for each in operands), level)
        if name == "multiply" and _is_estimate(operands[0]):  # which makes a condition a number
            parts = [self(operands[0], Level.SUM), *map(self._factor, operands[1:])]
            return Text(" * ".join(parts), Level.SUM if parts[0][0] == "-" else Level.PRODUCT)
        return super().operation(name, operands)

    def _factor(self, node: Node) -> str:
        is_indicator = isinstance(node, Operation) and node.name == "indicator"
        if is_indicator and self.holds(condition := operands_of(node)[0]) == condition:
            return self(condition, Level.ATOM)
        return self(node, Level.POWER)

    def reading(self, name: str, domain: Domain, message: str) -> str:
        """The statement that checks one input."""
        given = name if name in self.keywords else f"{self.others}.get({name!r})"
        levels = "" if domain.levels is None else f", [{self.listed(domain.levels)}]"
        helper = "_label" if domain.is_text else "_number"
        return f"{self.input(name)} = {helper}({given}, {message!r}{levels})"

    def statements(self, step: Step) -> Iterator[str]:
        """Compute a step, and check it."""
        name, lines = self(step), self.lines(step)
        value = lines[0] if len(lines) == 1 else "(\n    " + "\n    ".join(lines) + "\n)"
        yield f"{name} = {value}"
        if step.must_be_finite:
            yield f"_require(np.isfinite({name}), 'A term is infinite or undefined.')"


def _is_estimate(node: Node) -> bool:
    return isinstance(node, Parameter) or getattr(node, "is_estimate", False)


def _key(key: Any) -> str:
    value = plain(key)
    return repr(value if isinstance(value, str | int | float) else str(value))


def _body(equation: Equation, python: Python) -> Iterator[str]:
    of_inputs, of_requirements = complaints(equation.inputs)
    yield from (python.reading(x, own, of_inputs[x]) for x, own in python.domains.items())
    for condition, message in of_requirements.items():
        yield f"_require({python(python.holds(condition))}, {message!r})"
    steps = equation.steps
    yield from (x for step in steps if not varies_by_set(step) for x in python.statements(step))
    if len(equation.weights) == 1:
        values = [python(output.value) for output in equation.outputs]
    else:
        values, weight = [python.fresh("mean") for _ in equation.outputs], python.fresh("weight")
        yield " = ".join([*values, "0.0"])
        yield f"for {weight}, *{python.set} in np.array(_SETS):"
        inner = [x for step in steps if varies_by_set(step) for x in python.statements(step)]
        for name, output in zip(values, equation.outputs, strict=True):
            inner.append(f"{name} = {name} + {weight} * {python(output.value, Level.POWER)}")
        yield from (textwrap.indent(each, "    ") for each in inner)
    if equation.outputs[0].key is None:
        yield f"return _result({values[0]})"
    else:
        pairs = zip(equation.outputs, values, strict=True)
        yield "return {\n" + "".join(f"    {_key(x.key)}: _result({y}),\n" for x, y in pairs) + "}"


def write(equation: Equation, digits: int | None) -> str:
    """A module that defines `predict`."""
    python = Python(equation.inputs, digits)
    arguments = ["*", *python.keywords] * bool(python.keywords)
    arguments += [f"**{python.others}"] * (len(python.keywords) < len(python.domains))
    labels = "; ".join(output.label for output in equation.outputs)
    comments = [f"# {one_line(each)}" for each in (f"Gives: {labels}.", *equation.notes)]
    body = textwrap.indent("\n".join([*comments, *_body(equation, python)]), "    ")
    imports = "import numpy as np\n" + "from scipy import special\n" * ("special.ndtr" in body)
    function = f'@np.errstate(all="ignore")\ndef predict({", ".join(arguments)}):\n{body}\n'
    helpers = [text.lstrip() for name, text in _HELPERS.items() if name in body + "_require"]
    if len(equation.weights) > 1:
        rows = "".join(f"    [{python.listed(row)}],\n" for row in equation.sets)
        helpers.append(f"# Each row has a weight, and then its coefficients.\n_SETS = [\n{rows}]\n")
    return "\n\n".join([imports, function, *helpers])
