"""Summaries, as text for a terminal and as HTML for a notebook."""

import html
import itertools
import textwrap
from collections.abc import Sequence
from typing import TypeAlias

import pandas as pd

Facts: TypeAlias = list[tuple[str, str]]
_WIDTH = 78


class Summary:
    """A printable summary. `str` gives its text, and notebooks show it as a table."""

    #: Further tables, each with its heading. A pickle that has none gets this value.
    _more: Sequence[tuple[str, pd.DataFrame]] = ()

    def __init__(
        self,
        title: str,
        left: Facts,
        right: Facts,
        table: pd.DataFrame,
        notes: Sequence[str],
        more: Sequence[tuple[str, pd.DataFrame]] = (),
    ) -> None:
        self._title, self._table, self._notes, self._more = title, table, notes, more
        self._facts = list(itertools.zip_longest(left, right, fillvalue=("", "")))

    def as_text(self) -> str:
        """The summary for a terminal.

        Returns
        -------
        str
            Plain text.
        """
        tables = [_cells(table) for table in (self._table, *(table for _, table in self._more))]
        halves = [
            max(len(k) + len(v) + 3 for k, v in side) for side in zip(*self._facts, strict=True)
        ]
        width = max(_WIDTH, *(sum(_widths(cells)) for cells in tables), sum(halves) + 3)
        left = halves[0] + (width - 3 - sum(halves)) // 2

        def fact(pair: tuple[str, str], room: int) -> str:
            name, value = pair
            return f"{name}:{value:>{room - len(name) - 1}}" if name else " " * room

        facts = [f"{fact(a, left)}   {fact(b, width - left - 3)}" for a, b in self._facts]
        notes = [textwrap.fill(note, width, subsequent_indent="  ") for note in self._notes]
        rule = "=" * width
        lines = [self._title.center(width), rule, *facts, rule, *_lines(tables[0], width), rule]
        for (heading, _), cells in zip(self._more, tables[1:], strict=True):
            lines += [*textwrap.wrap(heading, width), *_lines(cells, width), rule]
        return "\n".join(line.rstrip() for line in [*lines, *notes])

    def as_html(self) -> str:
        """The summary for a page.

        Returns
        -------
        str
            An HTML fragment, in which names from the data stay text.
        """
        facts = "".join(
            "<tr>"
            + "".join(f"<th>{html.escape(k)}</th><td>{html.escape(v)}</td>" for k, v in pair)
            + "</tr>"
            for pair in self._facts
        )
        with pd.option_context("display.max_colwidth", None):
            table = self._table.to_html(border=0, escape=True)
            for heading, further in self._more:
                table += f"<p><strong>{html.escape(heading)}</strong></p>"
                table += further.to_html(border=0, escape=True)
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self._notes)
        caption = f"<caption>{html.escape(self._title)}</caption>"
        # The classes stop MathJax from reading a $ in a name as the start of a formula.
        opening = '<div class="tex2jax_ignore mathjax_ignore">'
        return f"{opening}<table>{caption}{facts}</table>{table}{notes}</div>"

    __str__ = __repr__ = as_text
    _repr_html_ = as_html


def _cells(table: pd.DataFrame) -> list[list[str]]:
    return [["", *table.columns], *table.reset_index().to_numpy().tolist()]


def _widths(cells: list[list[str]]) -> list[int]:
    """The least that each column needs."""
    return [max(len(row[k]) for row in cells) + 2 * (k > 0) for k in range(len(cells[0]))]


def _lines(cells: list[list[str]], width: int) -> list[str]:
    """A table that fills this width."""
    least = _widths(cells)
    spare = min((width - sum(least)) // (len(least) - 1), 3)
    widths = [each + spare for each in least[1:]]
    head, *body = (
        row[0].ljust(width - sum(widths)) + "".join(map(str.rjust, row[1:], widths))
        for row in cells
    )
    return [head, "-" * width, *body]


def number(value: float) -> str:
    """Four decimals, or an exponent where those would hide or swamp the value."""
    if value == 0:
        return "0"
    return f"{value:.4f}" if 1e-3 <= abs(value) < 1e4 else f"{value:.2e}"
