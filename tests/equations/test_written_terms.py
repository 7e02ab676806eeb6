"""Every expression that formulas are tested on gives the design's own columns when written out."""

import dataclasses
import functools
import json
import os
import re

import numpy as np
import pandas as pd
import pytest
from helpers import REFERENCE
from running import in_node, in_python, in_r, in_spreadsheet, numbers_in

from bayesglm._messages import collecting_warnings
from bayesglm.design.building import build
from bayesglm.design.source import gather
from bayesglm.design.variable import Variable
from bayesglm.equations import tree
from bayesglm.equations.columns import written_design
from bayesglm.equations.languages import python, r, spreadsheet
from bayesglm.equations.languages.javascript import JavaScript
from bayesglm.equations.model import Equation, Output
from bayesglm.formula.dialect import CURRENT, FIRST
from bayesglm.formula.expression import Expression
from bayesglm.formula.syntax import Formula, label
from bayesglm.formula.values import standard

R = json.loads((REFERENCE / "r-formulas.json").read_text())
OLD = json.loads((REFERENCE / "dialect-1" / "expected.json").read_text())["values"]
DATA = pd.DataFrame(R["rows"]).assign(y=np.arange(12.0))
#: A quick run tries only one in so many of these files' expressions.
IS_THOROUGH = os.environ.get("HYPOTHESIS_PROFILE") == "thorough"
STEP = 1 if IS_THOROUGH else 25
MORE = """
strata(k, g); interaction(k / 2, s); factor(k / 2); C(k, Sum); C(g, Helmert); C(age > 50, Sum)
together(g, log(age), factor(k), x > 0); rcs(age, 3) %ia% g; rcs(age, 3) %ia% pol(x, 2)
lsp(age, c(30, 60)) %ia% factor(k); ns(log(age), 3); bs(x, knots=c(0, 1), degree=0); bs(age, 6)
bs(age, degree=1, df=3); ns(exp(age / 8), 3); bs(exp(age / 8), 5); poly(age, 5); fp(x); fp(age, 3)
poly(age, 3)[, 2]; poly(age, 3)[:, 1]; cbind(x, age^2, 1 * s); sum([x, s, age > 50])
c(3, 1, 7, 2)[k + 1]; ifelse(x > 0, log(x), 0); x > 0 & log(x) > 0; x <= 0 | sqrt(x) > 1
ifelse(x > 1, "hi", tolower(g)); np.clip(x, 0, None); np.cbrt(x); np.round(x, 1); np.round(age, -1)
np.where(s, x, -x); np.square(x); (x > 0).astype(int); g.isin(["a", "b"]); 20 < age < 60
x - (age - k); x / (age * 2); -x^2; (-x)^2; 2^-x; as.numeric(cut(age, 3))
cut(x, c(-2.5, 0, 7.25), include.lowest=TRUE); cut(x, c(-3, 0, 8), labels=FALSE); as.numeric(s)
ifelse(k, 'a', 'b'); as.character(s); signif(x, 2); round(x, 1); round(x); age %/% 10; -age %% 7
qnorm(age / 101)
"""
OWN = re.split(r"; |\n", MORE.strip())
#: These pass through an undefined or infinite number in some rows, where an equation may give none.
MAY_LACK_A_NUMBER = r"(sqrt|log)\(|/|%%|\^-"


def design_of(code, dialect):
    """On the rows where the code has a value. None if it makes no term."""
    formula, data = Formula("y", ((code,),)), DATA
    with collecting_warnings():
        try:
            source = dataclasses.replace(gather(formula, data, {}, {}, None), dialect=dialect)
            columns = {name: standard(data[name]) for name in source.frame}
            variable = Variable.learn(Expression(code, source.scope()), columns, np.ones(12))
            rows = variable.is_defined(columns)
            design = build(dataclasses.replace(source, rows=rows), (), "strong", "drop", False)
        except ValueError:
            return None
    return design if len(design.index) > 2 and design.matrix.shape[1] > 1 else None


def equation_for(design):
    """Its outputs are the design's columns."""
    columns = range(design.matrix.shape[1])
    written = written_design(design.recipe, [0], columns)
    sums = (
        dict(zip(written.products, written.weights[:, k].tolist(), strict=True)) for k in columns
    )
    outputs = [
        Output(str(k), tree.as_node({x: w for x, w in each.items() if w}), k)
        for k, each in enumerate(sums)
    ]
    return Equation(written.inputs, outputs[1:], np.ones(1), np.zeros((1, 0)), [])


@functools.cache
def written(dialect_number):
    """By code: the equation, its inputs and the expected columns; and what was refused."""
    dialect = {1: FIRST, 2: CURRENT}[dialect_number]
    codes = list(OLD) if dialect is FIRST else [code for code, _ in R["values"]]
    found, refused = {}, {}
    codes = [code for code in codes if code != "as.character(x / 3)"]  # no x / 3 is its level
    for code in [*codes[::STEP], *OWN]:
        if (design := design_of(code, dialect)) is not None:
            try:
                equation = equation_for(design)
            except ValueError as error:
                refused[code] = str(error)
            else:
                inputs = DATA.loc[design.index, list(equation.inputs.domains)]
                found[code] = equation, inputs, design.matrix[:, 1:]
    return found, refused


def wrong(cases, results):
    """Those that give another number, or none where they should give one."""
    found = {}
    for (code, (*_, expected)), result in zip(cases.items(), results, strict=True):
        is_close = np.isclose(np.nan if isinstance(result, str) else result, expected, 1e-9, 1e-9)
        if re.search(MAY_LACK_A_NUMBER, code) and code not in OWN:
            is_close |= isinstance(result, str) or np.isnan(result)
        if not is_close.all():
            found[code] = result, expected
    return found


@pytest.mark.parametrize("dialect", [1, 2])
def test_python(dialect):
    cases, refused = written(dialect)
    assert len(cases) > 20 * len(refused) or dialect == 1
    assert len(cases) > 25
    assert dialect == 1 or not set(refused) & set(OWN)
    assert all(message.startswith(label(code)) for code, message in refused.items())
    results = [in_python(python.write(x, None), inputs) for x, inputs, _ in cases.values()]
    assert wrong(cases, results) == {}


def test_r(tmp_path):
    cases = written(2)[0]
    jobs = [(r.write(equation, None), inputs) for equation, inputs, _ in cases.values()]
    assert wrong(cases, in_r(jobs, tmp_path)) == {}


def test_javascript():
    cases = written(2)[0]
    jobs = [
        (JavaScript(equation.inputs).function([x.value for x in equation.outputs]), inputs)
        for equation, inputs, _ in cases.values()
    ]
    assert wrong(cases, in_node(jobs)) == {}


@pytest.mark.skipif(not IS_THOROUGH, reason="it is slow: set HYPOTHESIS_PROFILE=thorough")
def test_a_spreadsheet(tmp_path):
    cases, jobs = {}, []
    for code, (equation, inputs, expected) in written(2)[0].items():
        try:
            jobs.append((spreadsheet.write(equation, None), inputs))
            cases[code] = inputs, expected
        except ValueError as error:
            assert re.search("round|signif|%|Inf", code), error  # noqa: PT017
    sheets = zip(in_spreadsheet(jobs, tmp_path), cases.values(), strict=True)
    results = [numbers_in(rows, x.shape[1], expected.shape[1]) for rows, (x, expected) in sheets]
    assert wrong(cases, results) == {}
