"""An equation as two rows of a spreadsheet: headings, and formulas to fill down.

The cells are separated by tabs, so that they can be pasted into A1. The formulas use only functions
that Excel and LibreOffice both have had for long.
"""

import itertools
import math
import re
from collections.abc import Sequence
from typing import ClassVar

from bayesglm.equations import tree
from bayesglm.equations.inputs import Domain, Inputs
from bayesglm.equations.languages.definitions import may_be_undefined
from bayesglm.equations.languages.printer import (
    ELEMENTARY,
    OPERATORS,
    Level,
    Printer,
    Text,
    varies_by_set,
)
from bayesglm.equations.languages.text import complaints
from bayesglm.equations.model import Equation, Output
from bayesglm.equations.tree import Constant, Input, Node, Parameter, Step, call

#: Excel allows a formula 8,192 characters, 64 levels of functions and 255 arguments. A part that
#: passes one of these gets a cell of its own, so three parts and a guard stay within the limits.
_MAX_LENGTH, _MAX_DEPTH, _MAX_OPERANDS = 2500, 40, 100
#: Excel allows 255 characters between quotes, and counts some characters twice.
_MAX_STRING = 120
_MAX_MESSAGE = 200
_MAX_COLUMNS = 16384
_ASSOCIATIVE = ("add", "and", "or", "join")
#: A spreadsheet takes numbers that agree to 15 digits for equal, which changes what these do with
#: ties. A remainder is safe if its divisor has an exact binary form.
_INEXACT = {"round": "round() to digits", "scaled_rint": "round() to digits", "signif": "signif()"}
_BINARY_PLACES = 2**10


def _letters(column: int) -> str:
    """A, B, ..., Z, AA, ... from 0."""
    before, last = divmod(column, 26)
    return (_letters(before - 1) if before else "") + chr(ord("A") + last)


def _depth(formula: str) -> int:
    steps = (1 if x == "(" else -1 for x in re.findall("[()]", re.sub('"[^"]*"', "", formula)))
    return max(itertools.accumulate(steps), default=0)


def _refusal(what: str) -> ValueError:
    return ValueError(
        f"The formula uses {what}, which a spreadsheet would compute otherwise. Compute it as a "
        "column of the data instead, or choose another language."
    )


class Spreadsheet(Printer):
    """Formulas for row 2. It keeps the cells that they refer to."""

    operators: ClassVar = {
        **{name: Text(x.strip(), level) for name, (x, level) in OPERATORS.items()},
        "equal": Text("=", Level.COMPARISON),
        "unequal": Text("<>", Level.COMPARISON),
        "join": Text("&", Level.COMPARISON),
    }
    templates: ClassVar = {
        **{name: f"{name.upper()}({{}})" for name in (*ELEMENTARY, "not")},
        "log": "LN({})",
        "log2": "LOG({},2)",
        "floor": "INT({})",
        "min": "MIN({},{})",
        "max": "MAX({},{})",
        "remainder": "MOD({},{})",
        "pnorm": "NORMSDIST({})",
        "qnorm": "NORMSINV({})",
        "indicator": "IF({},1,0)",
        "choose": "IF({},{},{})",
        "is_same": "EXACT({},{})",  # = would take "a" for "A"
        "is_number": "ISNUMBER({})",
        "complaint": 'IF(IFERROR({},FALSE),"",{})',
    }
    words = ("TRUE", "FALSE", "NA()", "")

    def __init__(self, inputs: Inputs, digits: int | None) -> None:
        super().__init__(inputs, digits)
        #: By address, each column's heading and, unless it is an input, its formula.
        self.headings: dict[str, str] = {}
        self.formulas: dict[str, str] = {}
        self._places = {name: self.new_cell(name) for name in self.domains}
        self._parts: dict[str, str] = {}

    def new_cell(self, heading: str) -> str:
        """Add a column, and give its address."""
        address = f"{_letters(len(self.headings))}2"
        self.headings[address] = heading
        return address

    def new_step_name(self, step: Step) -> str:
        return self.new_cell(self.fresh(f"{step.name}({step.index})" if step.index else step.name))

    def input(self, name: str) -> str:
        return f"N({self._places[name]})" if self.domains[name].is_logical else self._places[name]

    def string(self, text: str) -> str:
        # A tab or the end of a line would end the cell.
        pieces = re.findall(f"[\0-\x1f]|[^\0-\x1f]{{1,{_MAX_STRING}}}", text) or [""]
        quoted = (
            f"CHAR({ord(x)})" if x and x < " " else '"' + x.replace('"', '""') + '"' for x in pieces
        )
        return self.brackets("&".join(quoted)) if len(pieces) > 1 else next(quoted)

    def number(self, value: float, digits: int | None = None) -> Text:
        if math.isinf(value):
            raise _refusal("Inf")
        text, level = super().number(value, digits)
        return Text(text.upper(), level)

    def summands(self, operands: Sequence[Node]) -> list[str]:
        first, *others = super().summands(operands)
        return ["".join([first, *(each[0] + each[2:] for each in others)])]

    def write(self, node: Node) -> Text:
        found = super().write(node)
        if len(found.text) <= _MAX_LENGTH and _depth(found.text) <= _MAX_DEPTH:
            return found
        if found.text not in self._parts:
            self._parts[found.text] = address = self.new_cell(self.fresh("part"))
            self.formulas[address] = f"={found.text}"
        return Text(self._parts[found.text])

    def operation(self, name: str, operands: Sequence[Node]) -> Text:
        self._check_exactness(name, operands)
        if name == "equal" and any(isinstance(getattr(x, "value", 0), str) for x in operands):
            return super().operation("is_same", operands)
        if name == "is_given":  # N() makes an empty cell or text 0, and Excel's TRUE is no number
            place = self._places[getattr(operands[0], "name", "")]
            return Text(f"OR(ISLOGICAL({place}),ISNUMBER({place}))")
        if name in _ASSOCIATIVE and len(operands) > 2 and self._is_long(operands):
            middle = len(operands) // 2
            halves = operands[:middle], operands[middle:]
            return self.operation(name, [x[0] if len(x) == 1 else call(name, *x) for x in halves])
        if name in ("and", "or") and operands:
            first, *rest = operands
            if rest and any(map(may_be_undefined, rest)):  # AND() would fail on a part not needed
                others = rest[0] if len(rest) == 1 else call(name, *rest)
                branches = (others, tree.NEVER) if name == "and" else (tree.ALWAYS, others)
                return super().operation("choose", [first, *branches])
            return Text(f"{name.upper()}({','.join(map(self, operands))})")
        return super().operation(name, operands)

    def _is_long(self, operands: Sequence[Node]) -> bool:
        return (
            len(operands) > _MAX_OPERANDS or sum(len(self(x)) + 3 for x in operands) > _MAX_LENGTH
        )

    def _check_exactness(self, name: str, operands: Sequence[Node]) -> None:
        if name in _INEXACT:
            raise _refusal(_INEXACT[name])
        if name in ("remainder", "quotient"):
            divisor = operands[1]
            if not isinstance(divisor, Constant) or float(divisor.value) * _BINARY_PLACES % 1:
                raise _refusal("%% or %/% with a divisor that is no whole number")


def _is_allowed(name: str, domain: Domain) -> Node:
    x = Input(name)
    is_known = [] if domain.levels is None else [tree.one_of(x, domain.levels)]
    is_given = [] if domain.is_text else [call("is_given" if domain.is_logical else "is_number", x)]
    return tree.all_of([*is_given, *is_known])


def _problems(inputs: Inputs) -> Node:
    """Text that is empty if the row can be predicted."""
    of_inputs, of_requirements = complaints(inputs)
    checks = {_is_allowed(name, x): of_inputs[name] for name, x in inputs.domains.items()}
    parts = [
        call("complaint", condition, Constant(f"{_shortened(message)} "))
        for condition, message in (checks | of_requirements).items()
    ]
    return call("join", *parts) if len(parts) > 1 else parts[0] if parts else Constant("")


def _shortened(message: str) -> str:
    return message if len(message) <= _MAX_MESSAGE else message[:_MAX_MESSAGE] + "..."


def _unrolled(equation: Equation, output: Output) -> Node:
    """The output's mean over the sets of coefficients, each of which gets steps of its own."""
    if len(equation.weights) == 1:
        return output.value
    varying = [step for step in tree.steps_of([output.value]) if varies_by_set(step)]
    names = {(step.name, step.index) for step in varying}

    def in_set(number: int) -> Node:
        def change(node: Node) -> Node:
            if isinstance(node, Parameter):
                return Constant(float(equation.parameters[number, node.position]), True)
            if isinstance(node, Step) and (node.name, node.index) in names:
                index = f"{node.index}, " * bool(node.index) + f"set {number + 1}"
                return Step(node.name, node.value, index, node.must_be_finite)
            return node

        return call("multiply", equation.weights[number], tree.rewritten(output.value, change))

    return tree.total(map(in_set, range(len(equation.weights))))


def write(equation: Equation, digits: int | None) -> str:
    """The inputs, the predictions, any problem with the inputs, and then the steps."""
    sheet = Spreadsheet(equation.inputs, digits)
    values = {sheet.new_cell(x.label): _unrolled(equation, x) for x in equation.outputs}
    problems = sheet.new_cell(sheet.fresh("problems"))
    values |= {sheet(step): step.value for step in tree.steps_of(list(values.values()))}
    sheet.formulas[problems] = f"={sheet(_problems(equation.inputs))}"
    for address, value in values.items():
        sheet.formulas[address] = f'=IF({problems}="",{sheet(value)},NA())'
    if len(sheet.headings) > _MAX_COLUMNS:
        raise ValueError("The equation needs more columns than a sheet has. Pass pooled=True.")
    # Pasted text could be read as a formula, a number or a date, so most headings are quoted.
    headings = [
        x if re.fullmatch("(?i)(?!true$|false$)[a-z][a-z_]*", x) else f"={sheet.string(x)}"
        for x in sheet.headings.values()
    ]
    formulas = [sheet.formulas.get(address, "") for address in sheet.headings]
    return "\t".join(headings) + "\n" + "\t".join(formulas) + "\n"
