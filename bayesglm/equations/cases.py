"""Values that have only a few cases, such as a factor's.

A table has a row for each case. The formula's own functions are applied to those rows, so labels,
orders and comparisons of text need no second implementation.
"""

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesglm._messages import collecting_warnings
from bayesglm.equations.inputs import Domain, Inputs
from bayesglm.equations.tree import (
    ALWAYS,
    Input,
    Node,
    Unwritable,
    all_of,
    any_of,
    call,
    one_of,
)
from bayesglm.formula.values import Factor

#: Combinations of several columns' levels beyond this number would make an equation of megabytes.
_MAX_CASES = 200_000
_OPPOSITES = {
    "less": "at_least",
    "at_least": "less",
    "greater": "at_most",
    "at_most": "greater",
    "equal": "unequal",
    "unequal": "equal",
}


@dataclass(frozen=True, eq=False)
class Question:
    """Conditions of which at most one holds. They may ask which level a `subject` has."""

    conditions: tuple[Node, ...]
    subject: Node | None = None
    levels: tuple[float | str, ...] = ()

    def has_answer(self, answers: Iterable[int]) -> Node:
        """Whether one of these conditions holds."""
        if self.subject is None:
            return any_of(self.conditions[k] for k in sorted(answers))
        return one_of(self.subject, [self.levels[k] for k in sorted(answers)])


@dataclass(frozen=True)
class Cases:
    """The value that goes with each combination of answers. Others have no value."""

    questions: tuple[Question, ...]
    answers: list[tuple[int, ...]]
    values: Any  # a column with a row for each, as the formula's functions take it

    @classmethod
    def of_levels(cls, subject: Node, values: "pd.Series[Any]") -> "Cases":
        """The cases in which `subject` has each of these values."""
        levels = Domain.of(values).levels or ()
        question = Question(tuple(one_of(subject, [x]) for x in levels), subject, levels)
        return cls((question,), [(k,) for k in range(len(levels))], values)

    @classmethod
    def of_conditions(cls, conditions: Sequence[Node], values: Any) -> "Cases":
        """Exactly one of the conditions must always hold."""
        return cls((Question(tuple(conditions)),), [(k,) for k in range(len(conditions))], values)

    @classmethod
    def of_truth(cls, condition: Node) -> "Cases":
        """False and true."""
        name, operands = getattr(condition, "name", ""), getattr(condition, "operands", ())
        other = call(_OPPOSITES[name], *operands) if name in _OPPOSITES else call("not", condition)
        return cls.of_conditions([other, condition], pd.Series([False, True]))

    def take(self, rows: Sequence[int]) -> "Cases":
        """Some of the cases."""
        return Cases(self.questions, [self.answers[k] for k in rows], _take(self.values, rows))

    def require(self, inputs: Inputs, variable: str) -> None:
        """Make the equation refuse whatever is none of the cases."""
        for question, used in zip(self.questions, self._used(), strict=True):
            if isinstance(question.subject, Input):
                levels = tuple(question.levels[k] for k in sorted(used))
                inputs.add(question.subject.name, Domain(levels))
            elif question.subject is not None or len(used) < len(question.conditions):
                inputs.require(question.has_answer(used), variable)
        inputs.require(self.condition(range(len(self.answers))), variable)

    def condition(self, rows: Iterable[int]) -> Node:
        """Whether one of these cases holds, given that `require` has been met."""
        return _condition(self.questions, self._used(), [self.answers[k] for k in rows])

    def _used(self) -> list[set[int]]:
        return [set(column) for column in zip(*self.answers, strict=True)]


def _condition(
    questions: Sequence[Question], used: Sequence[set[int]], answers: list[tuple[int, ...]]
) -> Node:
    """Answers to the first question that leave the same condition on the others are named once."""
    if not questions:
        return ALWAYS
    others: dict[int, list[tuple[int, ...]]] = {}
    for row in answers:
        others.setdefault(row[0], []).append(row[1:])
    groups: dict[Node, set[int]] = {}
    for first, rest in others.items():
        groups.setdefault(_condition(questions[1:], used[1:], rest), set()).add(first)
    return any_of(
        rest if firsts == used[0] else all_of([questions[0].has_answer(firsts), rest])
        for rest, firsts in groups.items()
    )


def _take(values: Any, rows: Sequence[int]) -> Any:
    places = np.array(rows, dtype=int)
    if isinstance(values, Factor):
        return Factor(values.values[places], values.contrast)
    if isinstance(values, pd.Series):
        return values.iloc[places].reset_index(drop=True)
    return values[places]


def tabulate(function: Callable[..., Any], tables: Sequence[Cases]) -> Cases:
    """Apply a function of columns to all combinations of cases, but those that it refuses."""
    questions, combinations = _combinations(tables)

    def compute(rows: Sequence[int]) -> Any:
        places = zip(*(combinations[k][1] for k in rows), strict=True)
        with np.errstate(all="ignore"), collecting_warnings():
            return function(*(_take(x.values, own) for x, own in zip(tables, places, strict=True)))

    rows = _accepted(compute, list(range(len(combinations))))
    if not rows:
        raise Unwritable("a column whose possible values the model has not recorded")
    return Cases(questions, [combinations[k][0] for k in rows], compute(rows))


def _accepted(compute: Callable[[list[int]], Any], rows: list[int]) -> list[int]:
    try:
        compute(rows)
    except (ValueError, TypeError):
        if len(rows) <= 1:
            return []
        middle = len(rows) // 2
        return _accepted(compute, rows[:middle]) + _accepted(compute, rows[middle:])
    return rows


def _combinations(
    tables: Sequence[Cases],
) -> tuple[tuple[Question, ...], list[tuple[tuple[int, ...], tuple[int, ...]]]]:
    """All questions, and each consistent set of answers with its row in each table."""
    if np.prod([float(len(table.answers)) for table in tables]) > _MAX_CASES:
        raise Unwritable("too many combinations of levels")
    questions = tuple(dict.fromkeys(each for table in tables for each in table.questions))
    found = []
    for rows in itertools.product(*(range(len(table.answers)) for table in tables)):
        given = {
            pair
            for table, row in zip(tables, rows, strict=True)
            for pair in zip(table.questions, table.answers[row], strict=True)
        }
        if len(given) == len(questions):
            found.append((tuple(map(dict(given).__getitem__, questions)), rows))
    return questions, found
