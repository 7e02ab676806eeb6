"""What the commands share: their options, the file of data, and the files to write."""

import importlib.util
import os
from argparse import Namespace
from collections.abc import Iterable
from typing import Any

import pandas as pd

from bayesglm import _api as api
from bayesglm.cli.destinations import check_destinations
from bayesglm.models.regression import RegressionResults
from bayesglm.tables import reading
from bayesglm.tables.options import Options, check_names

FILE_OPTIONS = ("sep", "decimal", "encoding", "header", "sheet")


def given(options: Namespace, *names: str) -> dict[str, Any]:
    """Those of these options that have a value."""
    return {name: value for name in names if (value := getattr(options, name)) is not None}


def read_data(options: Namespace, text: Iterable[str] = (), **more: Any) -> pd.DataFrame:
    """The command's file, in which these columns stay text."""
    keywords = given(options, *FILE_OPTIONS, "na_values")
    return reading.read(options.file, Options(text=[*options.text, *text], **keywords, **more))


def column(data: pd.DataFrame, name: str) -> "pd.Series[Any]":
    """One that an option names."""
    check_names([name], data)
    return data[name]


def check_outputs(options: Namespace) -> None:
    """Before any long work: can the files be written, and would they replace something else?"""
    known = vars(options)
    inputs = {"The data": options.file, "The model": known.get("model")}
    inputs |= {f"File {k} of --completed": x for k, x in enumerate(known.get("completed") or (), 1)}
    outputs = {f"--{x}": known.get(x) for x in ("report", "save", "checkpoint")}
    check_destinations(*({k: path for k, path in x.items() if path} for x in (inputs, outputs)))
    if known.get("report") and importlib.util.find_spec("matplotlib") is None:
        raise ImportError("--report needs matplotlib: pip install matplotlib.")


def write_report(options: Namespace, results: RegressionResults, **keywords: Any) -> None:
    """If one was asked for."""
    if options.report:
        os.environ.setdefault("MPLBACKEND", "agg")
        api.report(results, options.report, **keywords)
