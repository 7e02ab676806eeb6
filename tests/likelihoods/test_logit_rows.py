"""The compiled logit row functions, against SciPy."""

import numpy as np
import pytest
from helpers import assert_close
from scipy import special

from bayesglm.likelihoods.families import Family
from bayesglm.likelihoods.kernels import rows
from bayesglm.likelihoods.row_functions import RowFunction


@pytest.mark.parametrize("y", [0.0, 1.0])
def test_the_logit_rows_over_the_whole_range(y):
    eta = np.r_[np.linspace(-40, 40, 161), -299, 299, -1e4, 1e4]
    for kind in (rows.Kind.LOGIT, rows.Kind.BINARY_LOGIT):
        function = RowFunction(Family.of("binomial"))
        function.kind, sign = int(kind), 2 * y - 1
        evaluate = function.bound(np.full(len(eta), y), np.ones(len(eta)))
        deviance, score, curvature = evaluate(eta)
        assert_close(deviance, -2 * special.log_expit(sign * eta).sum(), rtol=1e-14)
        assert_close(score, sign * special.expit(-sign * eta), atol=1e-130, rtol=1e-13)
        assert_close(curvature, special.expit(eta) * special.expit(-eta), atol=1e-130, rtol=1e-13)
        assert np.isnan(evaluate(np.r_[np.nan, eta[1:]])[0])
