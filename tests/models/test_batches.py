"""Very many rows are encoded in batches, which shows in nothing but the memory."""

import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import simulate

import bayesglm as bg
from bayesglm.design import batches, recipe
from bayesglm.design.terms import Encoder
from bayesglm.results import new_rows, prediction


def use_batches(monkeypatch, size):
    for module in (batches, recipe, new_rows):
        monkeypatch.setattr(module, "BATCH", size)
    monkeypatch.setattr(prediction, "_CELLS", 3 * size)


def outcome(compute):
    """Its result or its error, and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = compute()
        except ValueError as error:
            result = str(error)
    return result, sorted(str(each.message) for each in caught)


@pytest.fixture
def rows():
    rows = simulate(200, seed=3).set_axis([f"p{k}" for k in range(200)])
    rows.loc[["p3", "p150"], "a"] = np.nan
    rows.loc[["p20", "p21", "p180"], "b"] = 90.0
    return rows.astype({"c": "float32", "s": "Int64"}).assign(twice=2 * rows.a + (rows.c > 1))


def test_values_and_warnings_are_the_same(data, rows, monkeypatch):
    formula = "count ~ a + twice + bs(b, df=4) + I(c > 0.3) + f + s + offset(real / 9)"
    with pytest.warns(bg.BayesGLMWarning):
        results = bg.glm(
            formula, data.assign(twice=2 * data.a), "poisson", exposure="positive"
        ).fit()
    expected, messages = outcome(lambda: results.predict(rows))
    assert len(messages) == 4
    use_batches(monkeypatch, 37)
    found, found_messages = outcome(lambda: results.predict(rows))
    pd.testing.assert_series_equal(found, expected, rtol=1e-11)
    assert found_messages == messages


@pytest.mark.parametrize(("column", "value"), [("f", "new"), ("b", np.inf), ("positive", -1.0)])
def test_errors_count_all_rows(data, rows, monkeypatch, column, value):
    results = bg.glm("y ~ b + f + log(positive)", data, "binomial").fit()
    rows.loc[["p60", "p199"], column] = value
    expected = outcome(lambda: results.predict(rows))[0]
    assert "2 rows" in expected
    use_batches(monkeypatch, 37)
    assert outcome(lambda: results.predict(rows))[0] == expected


def test_survival_curves_with_strata_and_imputed_rows(data, rows, monkeypatch):
    impute = bg.Impute(m=2, seed=0)
    results = bg.coxph("Surv(positive, y) ~ a + c + strata(f)", data, missing=impute).fit()
    expected = results.survival(rows, [0.5, 1], missing="impute")
    use_batches(monkeypatch, 37)
    pd.testing.assert_frame_equal(results.survival(rows, [0.5, 1], missing="impute"), expected)


def test_the_design_matrix_is_never_whole(data, monkeypatch):
    model, sizes, encode = bg.glm("y ~ bs(a, df=5) + b", data, "binomial").fit(), [], Encoder.matrix

    def counting(self, columns, index, terms):
        sizes.append(len(index))
        return encode(self, columns, index, terms)

    use_batches(monkeypatch, 40)
    monkeypatch.setattr(Encoder, "matrix", counting)
    model.predict(data)
    assert max(sizes) <= 40 < len(data) <= sum(sizes)
