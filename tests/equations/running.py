"""Run written equations in their own languages. Each gives a (row, output) array."""

import json
import os
import shutil
import subprocess
from importlib import resources

import numpy as np
import openpyxl
import pytest
from openpyxl.formula.translate import Translator


def program(name):
    if (found := shutil.which(name)) is None:
        pytest.skip(f"{name} is not on PATH")
    return found


def function_of(source):
    namespace = {}
    exec(source, namespace)
    return namespace["predict"]


def in_python(source, data, names=None):
    """`names` are the columns to pass, if not those of the function's keywords."""
    predict = function_of(source)
    code = predict.__wrapped__.__code__
    found = predict(**{x: data[x] for x in names or code.co_varnames[: code.co_kwonlyargcount]})
    columns = list(found.values()) if isinstance(found, dict) else [found]
    return np.column_stack([np.broadcast_to(column, len(data)) for column in columns])


def in_r(jobs, folder):
    """Each job is a source and a data frame of its arguments. An error gives its message."""
    rscript = program("Rscript")
    for number, (source, _) in enumerate(jobs):
        (folder / f"{number}.R").write_text(source, "utf-8")
    columns = [[data[name].tolist() for name in data] for _, data in jobs]
    (folder / "jobs.json").write_text(json.dumps(columns, default=str))
    script = """
    if (!requireNamespace("jsonlite", quietly = TRUE)) quit(status = 3)
    jobs <- jsonlite::read_json("jobs.json")
    found <- lapply(seq_along(jobs), function(k) tryCatch(suppressWarnings({
      source(paste0(k - 1, ".R"), encoding = "UTF-8")
      as.matrix(do.call(predict_outcome, lapply(jobs[[k]], unlist)))
    }), error = conditionMessage))
    jsonlite::write_json(found, "found.json", digits = NA, na = "null", auto_unbox = TRUE)
    """
    (folder / "run.R").write_text(script)
    environment = os.environ | {"LC_ALL": "C.UTF-8", "R_ENABLE_JIT": "0"}
    done = subprocess.run([rscript, "run.R"], cwd=folder, env=environment, capture_output=True)
    if done.returncode == 3:
        pytest.skip("R lacks jsonlite")
    assert done.returncode == 0, done.stderr
    found = json.loads((folder / "found.json").read_text("utf-8"))
    return [x if isinstance(x, str) else np.array(x, dtype=float) for x in found]


def in_spreadsheet(jobs, folder):
    """Each job is two pasted rows and the inputs. It gives the sheet's rows, headings first."""
    soffice, book = program("soffice"), openpyxl.Workbook()
    book.remove(book.active)
    for source, data in jobs:
        sheet = book.create_sheet()
        headings, formulas = (line.split("\t") for line in source.removesuffix("\n").split("\n"))
        sheet.append(headings)
        movers = [x and Translator(x, "A2") for x in formulas]
        for row, values in enumerate(data.astype(object).to_numpy().tolist(), 2):
            cells = [x and x.translate_formula(row_delta=row - 2) for x in movers]
            sheet.append([*values, *cells[len(values) :]])
            for cell, value in zip(sheet[row], values, strict=False):
                if isinstance(value, str):
                    cell.data_type = "s"  # also if it starts with =
    book.save(folder / "in.xlsx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [soffice, profile, "--headless", "--convert-to", "xlsx", "--outdir", "out", "in.xlsx"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    computed = openpyxl.load_workbook(folder / "out" / "in.xlsx", data_only=True)
    return [list(sheet.values) for sheet in computed]


def numbers_in(rows, start, count):
    """Some columns below the headings, with NaN for errors."""
    cells = [row[start : start + count] for row in rows[1:]]
    return np.array([[x if isinstance(x, int | float) else np.nan for x in row] for row in cells])


def in_node(jobs):
    """Each job is a function of an array of inputs, and a data frame of them."""
    numerics = resources.files("bayesglm.reports") / "calculator" / "numerics.js"
    calls = [
        f"{json.dumps((data * 1).to_numpy(object).tolist())}.map({source})" for source, data in jobs
    ]
    script = f"{numerics.read_text('utf-8')}\nconsole.log(JSON.stringify([{','.join(calls)}]))"
    done = subprocess.run([program("node")], input=script, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return [np.array(each, dtype=float) for each in json.loads(done.stdout)]
