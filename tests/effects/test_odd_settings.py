"""Values and columns for which a contrast or a curve could mislead."""

import numpy as np
import pandas as pd
import pytest
from helpers import REFERENCE

import bayesglm as bg

DATA = pd.read_csv(REFERENCE / "effects_data.csv")


@pytest.fixture(scope="module")
def results():
    return bg.glm("y ~ age + marker + stage", DATA, "binomial").fit()


@pytest.mark.parametrize("values", [[np.nan, 50], [50, None], [[40, 50]], ["old"], [np.inf]])
@pytest.mark.parametrize("reference", [None, 60])
def test_a_curve_refuses_values_that_are_not_numbers(results, values, reference):
    with pytest.raises(ValueError, match="flat list of finite numbers"):
        results.curve("age", values, reference=reference)


@pytest.mark.parametrize(
    ("more", "keywords"),
    [("+ offset(log(marker))", {}), ("", {"offset": "marker"}), ("", {"exposure": "marker"})],
)
def test_it_warns_of_a_column_that_is_in_the_offset_too(more, keywords):
    fitted = bg.glm(f"y ~ marker {more}", DATA, "poisson", **keywords).fit()
    for ask in (fitted.effects, fitted.curve):
        with pytest.warns(bg.BayesGLMWarning, match="The offset also depends on 'marker'"):
            ask("marker")


@pytest.mark.parametrize("reference", [None, 60])
def test_a_curve_warns_of_a_column_that_makes_the_strata_too(reference):
    fitted = bg.coxph("Surv(time, dead) ~ age + strata(age > 60)", DATA).fit()
    with pytest.warns(bg.BayesGLMWarning, match="baseline hazard also depends on 'age'"):
        fitted.curve("age", reference=reference)


@pytest.mark.parametrize("reference", [None, 60])
def test_a_curve_warns_of_another_unit(results, reference):
    with pytest.warns(bg.BayesGLMWarning, match="Check its unit"):
        results.curve("age", [600, 720], reference=reference)


def test_a_misspelt_level_is_refused_even_where_it_makes_no_difference(results):
    with pytest.raises(ValueError, match=r"In at, stage has a level .* 'iii'. Did you mean 'III'"):
        results.contrast({"age": 70}, {"age": 40}, at={"stage": "iii"})
