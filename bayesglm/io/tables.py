"""Read a table of data from a file as people really save it."""

import datetime
import importlib
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from bayesglm._archive import PathLike
from bayesglm._messages import listing, rejecting_unknown_keywords, suggestion, warn
from bayesglm.io import text as text_files
from bayesglm.io.layout import find_table, trim
from bayesglm.io.values import Converter, decimal_marks

_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_LABELLED = {".dta": "dta", ".sav": "sav", ".zsav": "sav", ".sas7bdat": "sas7bdat", ".xpt": "xport"}


@rejecting_unknown_keywords
def read_table(
    path: PathLike,
    *,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    sheet: str | None = None,
    na_values: str | Iterable[Any] = (),
    text: str | Iterable[str] = (),
) -> pd.DataFrame:
    """Read CSV, TSV, Excel, Parquet, Stata, SPSS or SAS data, by the file's extension.

    The keywords are needed only where a message asks for one.

    Parameters
    ----------
    sep, decimal, encoding
        The separator of cells, the decimal mark, and the encoding of text.
    header
        The number of the line or row with the columns' names, counted from 1.
    sheet
        The name of a workbook's sheet.
    na_values
        Further values that mean missing, in any column, such as -99.
    text
        Columns to keep as text, as they are spelt.
    """
    file, suffix = Path(path).expanduser(), Path(path).suffix.lower()
    if not file.is_file():
        near = (
            suggestion(file.name, [x.name for x in file.parent.glob("*")])
            if file.parent.is_dir()
            else ""
        )
        raise FileNotFoundError(
            f"There is no file {path}. {near if near.startswith('Did') else ''}".strip()
        )
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}.")
    missing = [
        str(x)
        for x in (
            na_values
            if isinstance(na_values, Iterable) and not isinstance(na_values, str)
            else [na_values]
        )
    ]
    if suffix == ".parquet" or suffix in _LABELLED:
        frame = (
            _guarded(file, "pyarrow", pd.read_parquet)
            if suffix == ".parquet"
            else _labelled(file, encoding, missing)
        )
        return _tidy(frame, Converter(decimal, ".", missing), missing, _names(text, frame))
    if suffix in _WORKBOOKS:
        rows, sep = _workbook(file, sheet), None
    else:
        rows, sep = text_files.split(text_files.decode(file.read_bytes(), encoding), sep)
    cells = find_table(rows, header)
    as_text = _names(text, cells)
    marks = decimal_marks(
        x for name in cells.columns.difference(as_text) for x in cells[name].unique()
    )
    has_commas = any(
        re.fullmatch(r"[-+]?\d+,\d{3}", x) for name in cells for x in cells[name].unique()
    )
    # Where semicolons separate the cells, 1.234 is as likely to be above a thousand.
    usual = min(marks) if len(marks) == 1 else None if marks or has_commas or sep == ";" else "."
    converter = Converter(decimal, usual, missing)
    frame = pd.DataFrame(
        {name: converter.convert(cells[name], name in as_text) for name in cells.columns}
    )
    frame = frame.reset_index(drop=True)
    return frame.set_index("").rename_axis(None) if "" in frame else frame


def _names(text: str | Iterable[str], frame: pd.DataFrame) -> list[str]:
    names = [text] if isinstance(text, str) else list(text)
    for name in set(names) - set(frame.columns):
        raise ValueError(f"The file has no column {name!r}. {suggestion(name, frame.columns)}")
    return names


def _guarded(file: Path, package: str, read: Any) -> Any:
    try:
        importlib.import_module(package)
    except ImportError:
        raise ImportError(
            f"Reading {file.suffix} needs: pip install {package.replace('_', '-')}"
        ) from None
    try:
        return read(file)
    except Exception as error:  # each reader has errors of its own
        raise ValueError(
            f"{file.name} cannot be read as a {file.suffix} file ({error}). Check its extension, "
            "and that it is whole and has no password."
        ) from error


def _cell(value: Any) -> str:
    """A workbook's cell as text that can be read in one way only."""
    if isinstance(value, float):
        return (
            "" if value != value else re.sub(r"\.\d{3}$", r"\g<0>0", repr(value).removesuffix(".0"))
        )
    return value.isoformat() if isinstance(value, datetime.date) else str(value)


def _workbook(file: Path, sheet: str | None) -> dict[int, list[str]]:
    options: dict[str, Any] = {
        "header": None,
        "dtype": object,
        "na_filter": False,
        "engine": "calamine",
    }
    sheets = _guarded(file, "python_calamine", lambda path: pd.read_excel(path, None, **options))
    used = [name for name, frame in sheets.items() if frame.size] or list(sheets)[:1]
    used = [name for name in used if min(sheets[name].shape) > 1] or used  # not a page of notes
    if sheet is None and len(used) > 1:
        raise ValueError(f"{file.name} has the sheets {listing(used)}. Choose one with sheet=.")
    if sheet is not None and sheet not in sheets:
        raise ValueError(f"{file.name} has no sheet {sheet!r}. {suggestion(sheet, used)}")
    return {
        k + 1: [*map(_cell, row)]
        for k, row in enumerate(sheets[sheet or used[0]].to_numpy().tolist())
    }


def _labelled(file: Path, encoding: str | None, missing: list[str]) -> pd.DataFrame:
    """A column whose values all have labels becomes categories, in the order of their codes."""

    def read(path: Path) -> Any:
        reader = getattr(
            importlib.import_module("pyreadstat"), f"read_{_LABELLED[path.suffix.lower()]}"
        )
        return reader(str(path), encoding=encoding)

    frame, about = _guarded(file, "pyreadstat", read)
    for name, labels in about.variable_value_labels.items():
        column = _without(frame[name], missing)
        codes = sorted(column.dropna().unique())
        if all(code in labels for code in codes):
            frame[name] = pd.Categorical(
                column.map(labels), list(dict.fromkeys(labels[code] for code in codes))
            )
        elif labelled := [
            f"{_cell(float(x)) if not isinstance(x, str) else x} = {labels[x]}"
            for x in codes
            if x in labels
        ]:
            warn(
                f"Column {name!r} has labels for some values only, {listing(labelled, limit=3)}, "
                "so its codes were kept. If one means missing, pass it in na_values=."
            )
    return frame


def _without(column: "pd.Series[Any]", missing: list[str]) -> "pd.Series[Any]":
    numbers = pd.to_numeric(pd.Series(missing, dtype=object), errors="coerce").dropna().tolist()
    return column.mask(column.isin([*missing, *numbers])) if missing else column


def _tidy(
    frame: pd.DataFrame, converter: Converter, missing: list[str], as_text: list[str]
) -> pd.DataFrame:
    """In a file with types, only the columns of text need the care that a text file gets."""
    for name, column in frame.items():
        is_text = (
            not isinstance(column.dtype, pd.CategoricalDtype)
            and pd.api.types.infer_dtype(column) == "string"
        )
        if is_text or name in as_text:
            cells = column.astype(object).map(lambda x: "" if pd.isna(x) else trim(_cell(x)))
            frame[name] = converter.convert(
                cells.set_axis(range(1, len(cells) + 1)), name in as_text
            ).array
        else:
            frame[name] = _without(column, missing)
    return frame
