"""What an evaluation says of its numbers and of its rows."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import simulate

import bayesglm as bg
from bayesglm.evaluation.wording import interval_text

OLD, NEW = simulate(300, 0), simulate(300, 1)


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ((6.8e-4, 0, 0.011), "0.001 (0.000 to 0.011)"),
        ((-1e-12, -0.2, 0.2), "0.000 (-0.200 to 0.200)"),
        ((0.0012, 0.0011, 0.0014), "0.0012 (0.0011 to 0.0014)"),
        ((25100, 23000, 27400), "25100.0 (23000.0 to 27400.0)"),
        ((2e-7, 1e-7, 4e-7), "2.00e-07 (1.00e-07 to 4.00e-07)"),
        ((0.5, 0, np.inf), "0.500 (0.000 to inf)"),
        ((0, np.nan, np.nan), "0.000"),
    ],
)
def test_an_estimate_and_its_limits_have_one_format(values, text):
    assert interval_text(*values) == text


@pytest.fixture(scope="module")
def results():
    return bg.glm("y ~ a + b", OLD, "binomial").fit()


def test_it_warns_of_an_outcome_that_is_coded_the_other_way(results):
    assert not results.evaluate(NEW).notes
    with pytest.warns(bg.BayesGLMWarning, match="worse than chance"):
        results.evaluate(NEW.assign(y=1 - NEW.y))


def test_it_warns_of_risks_that_round_to_0_or_1():
    results = bg.glm("y ~ a + offset(b)", OLD, "binomial").fit()
    with pytest.warns(bg.BayesGLMWarning, match="within 1e-15 of 0 or 1"):
        results.evaluate(NEW.assign(b=NEW.b.mask(NEW.index < 5, 50)))


def test_it_names_the_event_which_is_that_of_the_fitted_data():
    def labelled(data, order):
        return data.assign(y=pd.Categorical(data.y.map({0: "alive", 1: "dead"}), order))

    results = bg.glm("y ~ a", labelled(OLD, ["dead", "alive"]), "binomial").fit()
    found = results.evaluate(labelled(NEW, ["alive", "dead"]))
    assert found.events == (NEW.y == 0).sum()
    assert "The event is y = alive." in str(found.summary())


def test_the_fitted_rows_are_not_called_new_when_they_are_passed(results):
    for model in (results, results.mpm, results.project()):
        assert "fitted rows" in str(model.evaluate(OLD, groups="s"))
        for other in (NEW, NEW.assign(y=OLD.y), pd.concat([OLD[:100], NEW])):
            assert "new data" in str(model.evaluate(other))


@pytest.mark.parametrize("missing", ["drop", "impute"])
def test_nor_are_they_after_imputation(missing):
    data = OLD.assign(a=OLD.a.mask(OLD.index % 9 == 0))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bg.BayesGLMWarning)  # few imputations; rows left out
        results = bg.glm("y ~ a + b", data, "binomial", missing=bg.Impute(m=2)).fit()
        assert "fitted rows" in str(results.evaluate(data, missing=missing))


def test_it_remarks_on_what_may_be_the_rows_of_a_recalibration(results):
    updated = results.recalibrate(NEW[:200])
    assert "recalibrated on just as many" in str(updated.evaluate(NEW[:200]))
    assert "recalibrated" not in str(updated.evaluate(NEW[200:]))


def test_an_intercept_of_zero_is_printed_without_its_rounding_error():
    summary = bg.glm("y ~ a", OLD, "binomial", keep="a").fit().evaluate().summary()
    assert re.search(r"calibration_intercept +0 ", str(summary))
