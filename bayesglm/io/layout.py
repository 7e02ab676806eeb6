"""Find the table in rows of cells: past titles and empty rows, and short of totals and notes."""

import collections
import itertools
import re
import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bayesglm._messages import counted, listing, warn

_TOTAL = re.compile(r"(grand )?(totals?|sum|mean|average|summe|gesamt)\W*", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?[\d.,]*\d")
_UNNAMED = re.compile(r"|Unnamed: 0|\.\.\.1")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u2060"))


def trim(cell: str) -> str:
    """Without padding or invisible marks, and with accents in their composed form."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE).replace("\xa0", " "))
    return cell.strip()


def _filled(row: Sequence[str]) -> int:
    return len(row) - row.count("")


def find_table(rows: Mapping[int, list[str]], header: int | None) -> pd.DataFrame:
    """The cells as text, with their line numbers as the index. An index column's name is ""."""
    rows = {line: row for line, cells in rows.items() if any(row := [trim(cell) for cell in cells])}
    if not rows:
        raise ValueError("The file is empty.")
    line = _header_line(rows) if header is None else header
    if line not in rows:
        raise ValueError(f"header={header!r} must be the number of a line with names, from 1.")
    names = rows[line]
    body = _without_footer(
        {k: row for k, row in rows.items() if k > line and row != names}, len(names)
    )
    body = _without_units(body)
    if not body:
        raise ValueError(f"There are no rows below the names in line {line}. Check header=.")
    if (
        names[0]
        and all(len(row) == len(names) + 1 for row in body.values())
        and any(row[-1] for row in body.values())
    ):
        labels = [row[0] for row in body.values()]
        if len(set(labels)) == len(labels):
            names = ["", *names]  # R's write.table gives the row names no heading
    _check_lengths(body, names)
    width = len(names)
    cells = np.array(
        [row[:width] + [""] * (width - len(row)) for row in body.values()], dtype=object
    )
    used = [k for k, name in enumerate(names) if name or (cells[:, k] != "").any()]
    names = [" ".join(names[k].split()) for k in used]
    names[0] = "" if _UNNAMED.fullmatch(names[0]) else names[0]
    if "" in names[1:]:
        raise ValueError(
            f"Column {used[names.index('', 1)] + 1} has values, but no name in line {line}. Name "
            "it, or if the names are in another line, pass that as header=."
        )
    if repeated := [name for name, count in collections.Counter(names).items() if count > 1]:
        raise ValueError(f"More than one column is called {listing(repeated)}. Rename them.")
    return pd.DataFrame(cells[:, used], list(body), names, dtype=object)


def _header_line(rows: Mapping[int, list[str]]) -> int:
    """The first row that is more than half full. A title is not."""
    first = list(rows.items())[:200]
    width = np.quantile([_filled(row) for _, row in first], 0.75, method="higher")
    line, names = next(
        (k, row) for k, row in first if _filled(row) > width / 2 or (width == 2 and row[:1] == [""])
    )
    numbers = sum(_NUMBER.fullmatch(name) is not None for name in names)
    if numbers >= max(_filled(names) / 3, 1):
        raise ValueError(
            f"Line {line} should hold the columns' names, but has numbers: "
            f"{listing(names, limit=4)}. Add a line of names, or pass header= with the number of "
            "the line that has them."
        )
    return line


def _without_units(body: dict[int, list[str]]) -> dict[int, list[str]]:
    """A first row with no digit, above rows with several columns of numbers, holds units."""
    first = list(itertools.islice(body.items(), 6))
    if len(first) < 3 or any(re.match(r"[-+<>]?[.,]?\d", cell) for cell in first[0][1]):
        return body
    (line, units), *rest = first
    below = zip(units, *(row for _, row in rest), strict=False)
    if (
        sum(
            unit.lower() not in ("", "na") and all(map(_NUMBER.fullmatch, cells))
            for unit, *cells in below
        )
        < 2
    ):
        return body
    warn(f"Line {line} has no numbers, like a row of units, and was left out: {listing(units, 4)}.")
    return {k: row for k, row in body.items() if k != line}


def _without_footer(body: dict[int, list[str]], width: int) -> dict[int, list[str]]:
    """Last rows that say "Total", or that hold one cell of words, are no observations."""
    while len(body) > 1:
        line = next(reversed(body))
        first = next(cell for cell in body[line] if cell)
        is_note = (
            _filled(body[line]) == 1
            and width > 1
            and re.search(r"[^\W\d]{3}.*\s|\s.*[^\W\d]{3}", first)
        )
        place = body[line].index(first)
        if (
            not (is_note or _TOTAL.fullmatch(first))
            or sum(row[place : place + 1] == [first] for row in body.values()) > 1
        ):
            break
        warn(f"Line {line}, {first[:40]!r}, looks like a total or a note, and was left out.")
        del body[line]
    return body


def _check_lengths(body: Mapping[int, list[str]], names: list[str]) -> None:
    width = max(k for k, name in enumerate(names) if name) + 1
    if long := [line for line, row in body.items() if any(row[len(names) :])]:
        raise ValueError(
            f"Line {long[0]} has {len(body[long[0]])} cells, but there are {width} names. Put "
            "quotes around a cell that holds the separator, or check sep= and header=."
        )
    if short := [line for line, row in body.items() if len(row) < width]:
        warn(
            f"{counted(len(short), 'line')}, first line {short[0]}, had fewer than {width} cells. "
            "The last columns were taken to be missing there; check that the file is whole."
        )
