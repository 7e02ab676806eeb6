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
