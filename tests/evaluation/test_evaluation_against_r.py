"""Metrics, standard errors, bands and pooled values against R's, and net benefits against dcurves.

`write_r_values.R` and `write_dcurves_values.py` write the references.
"""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import REFERENCE, assert_close
from scipy.special import expit

import bayesglm as bg
from bayesglm.evaluation.evaluating import evaluate_predictions
from bayesglm.evaluation.evaluation import record_of
from bayesglm.evaluation.intervals import SCALES
from bayesglm.models.base import specification_of

FOLDER = REFERENCE / "evaluation"
ROWS, R = pd.read_csv(FOLDER / "rows.csv"), json.loads((FOLDER / "r.json").read_text())
LP = ROWS.lp.to_numpy()


def evaluated(model, predicted, **options):
    specification = specification_of(model)
    design = specification.design
    return evaluate_predictions(specification.kind, design, np.asarray(predicted), **options)


def binary(**options):
    return evaluated(bg.glm("y ~ lp", ROWS, "binomial"), ROWS.p, **options)


def cox():
    model = bg.coxph("Surv(time, dead) ~ lp", ROWS)
    return evaluated(model, LP, horizon=4, risks=ROWS.risk.to_numpy())


CASES = {
    "binary": binary,
    "quasi": lambda: evaluated(
        bg.glm("cbind(cured, trials - cured) ~ lp", ROWS, "quasibinomial"), ROWS.p
    ),
    "count": lambda: evaluated(
        bg.glm("count ~ lp", ROWS, "poisson", exposure="years"), ROWS.years * np.exp(LP)
    ),
    "real": lambda: evaluated(bg.glm("real ~ lp", ROWS, "gaussian"), LP),
    "ordinal": lambda: evaluated(
        bg.ordinal("grade ~ lp", ROWS), np.diff(expit([-0.5, 1] - LP[:, None]), prepend=0, append=1)
    ),
    "cox": cox,
    "strata": lambda: evaluated(
        bg.coxph("Surv(time, dead) ~ lp + strata(arm)", ROWS, ties="breslow"), LP
    ),
    "entry": lambda: evaluated(bg.coxph("Surv(entry, time, dead) ~ lp + strata(arm)", ROWS), LP),
    "offset": lambda: evaluated(bg.coxph("Surv(time, dead) ~ lp + offset(years)", ROWS), LP),
}
#: riskRegression's influence functions are asymptotic, and it divides by n - 1.
LOOSE = {("cox", "auc"), ("cox", "brier_score")}


@pytest.mark.parametrize("case", CASES)
def test_metrics_and_their_errors(case):
    metrics = record_of(CASES[case]()).findings.metrics
    for name, (value, *error) in R[case].items():
        ours = metrics[name]
        assert ours.value == pytest.approx(value, rel=1e-6), name
        if error:
            plain = ours.error / SCALES[ours.scale].slope(np.array(ours.value))
            assert plain == pytest.approx(error[0], rel=5e-3 if (case, name) in LOOSE else 1e-5), (
                name
            )


@pytest.mark.parametrize("case", ["binary", "cox"])
def test_the_band_at_the_ends_of_the_curve(case):
    (calibration,) = record_of(CASES[case]()).calibrations.values()
    assert_close(np.array(calibration.curve)[1:, [0, -1]].ravel(), R["bands"][case], rtol=1e-5)


def test_pooling_is_metafors():
    pooled = binary(groups=pd.Categorical(ROWS.centre)).pooled
    for name, expected in R["pooled"].items():
        assert_close(pooled.loc[name], expected, atol=1e-5)


@pytest.mark.parametrize("case", ["binary", "cox"])
def test_net_benefit_is_that_of_dcurves(case):
    theirs = pd.read_csv(FOLDER / "dcurves.csv", index_col="case").loc[case]
    theirs = theirs.pivot(index="threshold", columns="model", values="net_benefit")
    ours = CASES[case]().net_benefit(theirs.index)
    assert list(ours) == ["model", "all", "none"]
    assert_close(ours, theirs[list(ours)], atol=1e-10)


def test_a_pickle_of_the_first_format_opens():
    saved, fresh = pickle.loads((FOLDER / "format-1.pickle").read_bytes()), cox()
    expected = {name: values[0] for name, values in R["cox"].items()}
    assert saved.table.estimate.to_dict() == pytest.approx(expected)
    assert_close(saved.net_benefit([0.3, 0.5]), fresh.net_benefit([0.3, 0.5]), atol=1e-12)
    assert saved.group_sizes.nobs.to_dict() == ROWS.arm.value_counts().to_dict()
    assert "A new group" in str(saved)
