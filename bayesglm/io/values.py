"""From columns of text to numbers, booleans, dates and labels."""

import re
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import pandas as pd

from bayesglm._messages import listing, warn
from bayesglm.design.screening import resembles_number

#: Missing in any column, whatever their case. "None" and "unknown" can be levels, so are not here.
_MISSING = {
    "",
    "na",
    "n/a",
    "n.a.",
    "nan",
    "null",
    "<na>",
    ".",
    "?",
    "missing",
    "#n/a",
    "#na",
    "#null!",
    "#div/0!",
    "#value!",
    "#num!",
    "#ref!",
    "\\n",
}
_DASHES = {"-", "--", "\u2013", "\u2014"}  # missing, unless "+" shows that they mean negative
_BINARY = {"yes", "no", "y", "n", "true", "false", "male", "female", "m", "f"}
_TRUTH = {"true": True, "false": False}


def _pattern(decimal: str) -> re.Pattern[str]:
    mark, group = re.escape(decimal), "[ '\u202f\u2019" + (",]" if decimal == "." else ".]")
    digits = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+)({mark}\d*)?|{mark}\d+"
    return re.compile(rf"[-+\u2212]?(({digits})([eE][-+]?\d+)?|[iI]nf(inity)?)", re.ASCII)


_NUMBER = {decimal: _pattern(decimal) for decimal in ".,"}


def _number(cell: str, decimal: str) -> float | None:
    if not _NUMBER[decimal].fullmatch(cell):
        return None
    cell = cell.replace("." if decimal == "," else ",", "").replace(decimal, ".")
    return float(re.sub("[ '\u202f\u2019]", "", cell).replace("\u2212", "-"))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that can only be decimal points in some cell, as in 1,5 but not in 1,500."""
    found: set[str] = set()
    for cell in cells:
        for mark, other in (".,", ",."):
            if (
                mark in cell
                and mark not in found
                and _NUMBER[mark].fullmatch(cell)
                and not _NUMBER[other].fullmatch(cell)
            ):
                found.add(mark)
    return found


class Converter:
    """Converts the columns of one file."""

    def __init__(self, decimal: str | None, usual: str | None, na_values: Collection[str]) -> None:
        """`decimal` is the user's word, and `usual` the mark that the file as a whole suggests."""
        self._decimal, self._usual, self._na_values = decimal, usual, set(na_values)

    def convert(self, column: "pd.Series[Any]", is_text: bool) -> "pd.Series[Any]":
        """Each distinct cell is looked at once."""
        codes, found = pd.factorize(column)
        cells: list[str] = found.tolist()
        missing = {"", "na"} if is_text else _MISSING | (set() if "+" in cells else _DASHES)
        known = [
            cell for cell in cells if cell.lower() not in missing and cell not in self._na_values
        ]
        values = dict(zip(known, known, strict=True)) if is_text else self._values(column, known)
        return (
            pd.Series([values.get(cell, np.nan) for cell in cells])
            .take(codes)
            .set_axis(column.index)
        )

    def _values(self, column: "pd.Series[Any]", cells: list[str]) -> dict[str, Any]:
        marks = decimal_marks(cells)
        decimal = self._decimal or (min(marks) if len(marks) == 1 else self._usual)
        numbers = {cell: _number(cell, decimal or ".") for cell in cells}
        strays = [cell for cell, number in numbers.items() if number is None]
        if not strays:
            if decimal is None and (unsure := [c for c in cells if _number(c, ",") != numbers[c]]):
                raise ValueError(
                    f"{_place(column, unsure[0])}, which could have a decimal mark or a thousands "
                    "separator. Pass decimal='.' or decimal=','."
                )
            codes = {x for x in self._na_values if _number(x, decimal or ".") is not None}
            gone = {_number(x, decimal or ".") for x in codes}
            return {c: _plain(c, x) for c, x in numbers.items() if x is not None and x not in gone}
        if all(cell.lower() in _TRUTH for cell in cells):
            return {cell: _TRUTH[cell.lower()] for cell in cells}
        if all(re.fullmatch(r"\d{4}-\d\d-\d\d([ T][\d:.]+)?", cell) for cell in cells):
            dates = pd.to_datetime(pd.Series(cells), format="ISO8601", errors="coerce")
            if dates.notna().all():
                return dict(zip(cells, dates, strict=True))
        if 2 * sum(map(resembles_number, cells)) > len(cells) or (2 * len(strays) <= len(cells)):
            warn(
                f"{_place(column, strays[0])} among numbers, so it was read as text. If that means "
                f"missing, pass na_values={strays[:3]}; if these are categories, "
                f"text=[{column.name!r}]."
            )
        return _one_spelling(column, cells)


def _plain(cell: str, number: float) -> int | float:
    """Whole numbers stay whole, and long identifiers keep all their digits."""
    return int(cell) if re.fullmatch(r"[-+]?\d{1,18}", cell) else number


def _place(column: "pd.Series[Any]", cell: str) -> str:
    return (
        f"Column {column.name!r} has {cell!r} in line {column.index[column.tolist().index(cell)]}"
    )


def _one_spelling(column: "pd.Series[Any]", cells: list[str]) -> dict[str, str]:
    """Labels that differ only in case or spacing get their commonest spelling."""
    counts = column.value_counts().to_dict()
    groups: dict[str, list[str]] = {}
    for cell in sorted(cells, key=lambda cell: (-counts[cell], cell)):
        groups.setdefault(" ".join(cell.casefold().split()), []).append(cell)
    mixed = [group for key, group in groups.items() if len(group) > 1 and key not in _BINARY]
    if any(len(group[0]) < 3 for group in mixed):  # such as the genotypes AA, Aa and aa
        warn(
            f"Column {column.name!r} has the labels {listing(mixed[0])}, which were kept apart. If "
            f"they are the same, mend the file; if not, text=[{column.name!r}] says so."
        )
        return dict(zip(cells, cells, strict=True))
    if mixed:
        warn(
            f"Column {column.name!r} has the labels {listing(mixed[0])}, which were taken to be "
            f"the same. To keep them apart, pass text=[{column.name!r}]."
        )
    return {cell: group[0] for group in groups.values() for cell in group}
