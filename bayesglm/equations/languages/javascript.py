"""Expressions in JavaScript, for the calculator. Its script defines the functions named here."""

import json
from collections.abc import Sequence
from typing import ClassVar

from bayesglm.equations.languages.printer import ELEMENTARY, OPERATORS, Level, Printer, Text
from bayesglm.equations.tree import Node, steps_of


def literal(value: object) -> str:
    """Plain values as code in which no text can end a script element."""
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")


class JavaScript(Printer):
    """The inputs are the array x, in their order."""

    operators: ClassVar = {
        **OPERATORS,
        "or": Text(" || ", Level.OR),
        "and": Text(" && ", Level.AND),
        "equal": Text(" === ", Level.COMPARISON),
        "unequal": Text(" !== ", Level.COMPARISON),
        "power": Text(" ** ", Level.POWER),
    }
    templates: ClassVar = {
        **{name: f"Math.{name}({{}})" for name in (*ELEMENTARY, "log1p", "expm1")},
        "ceiling": "Math.ceil({})",
        "min": "Math.min({}, {})",
        "max": "Math.max({}, {})",
        "remainder": "remainder({}, {})",
        "pnorm": "normalCdf({})",
        "qnorm": "normalQuantile({})",
        "is_nan": "Number.isNaN({})",
        "not": "(!({}))",
        "indicator": "({} ? 1 : 0)",
        "choose": "({} ? {} : {})",
    }
    words = ("true", "false", "NaN", "Infinity")
    knows_undefined = False
    reserved = frozenset({"x"})

    def input(self, name: str) -> str:
        return f"x[{list(self.domains).index(name)}]"

    def string(self, text: str) -> str:
        return literal(text)

    def function(self, values: Sequence[Node]) -> str:
        """A function that gives these values as an array."""
        steps = [f"const {self(step)} = {self(step.value)}; " for step in steps_of(values)]
        return f"(x) => {{ {''.join(steps)}return [{', '.join(map(self, values))}]; }}"
