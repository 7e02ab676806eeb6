"""What an evaluation says of its numbers and of its rows."""

import numpy as np
import pytest

from bayesglm.evaluation.wording import interval_text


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
