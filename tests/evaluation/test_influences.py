"""Fast sums against plain ones, influences against differences, and intervals against the truth."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit
from statsmodels.duration.survfunc import SurvfuncRight

import bayesglm as bg
from bayesglm.evaluation.assessing import assessed
from bayesglm.evaluation.censoring import kaplan_meier
from bayesglm.evaluation.concordance import concordance
from bayesglm.evaluation.evaluating import assess
from bayesglm.evaluation.groups import pool
from bayesglm.evaluation.horizon import HorizonScorer
from bayesglm.evaluation.intervals import SCALES, Estimate
from bayesglm.likelihoods.families import Family
from bayesglm.likelihoods.risk_sets import FollowUp
from bayesglm.models.base import specification_of
from bayesglm.results.scores import Means


@given(st.integers(0, 10_000), st.integers(2, 40), st.booleans())
def test_concordance_counts_every_pair(seed, n, is_delayed):
    random = np.random.default_rng(seed)
    exits, events = random.integers(1, 8, n) * 1.0, random.integers(0, 2, n) * 1.0
    entries = np.floor(exits * random.random(n)) if is_delayed else np.full(n, -np.inf)
    ranks, strata, (counts, weights) = (
        random.integers(0, 9, n),
        random.integers(0, 2, n),
        random.random((2, n)),
    )
    time = exits[:, None]
    outlives = ((exits > time) | ((exits == time) & (events == 0))) & (entries < time)
    pairs = (events * weights)[:, None] * outlives * (strata[:, None] == strata)
    agrees = (np.sign(ranks[:, None] - ranks) + 1) / 2
    found = concordance(ranks, FollowUp(entries, exits, events), counts, strata, weights)
    if not pairs.any():
        assert np.isnan(found.value)
        return
    total = counts @ pairs @ counts
    assert found.value == pytest.approx(counts @ (pairs * agrees) @ counts / total, abs=1e-10)
    excess = pairs * (agrees - found.value)
    assert_close(found.influence, (excess + excess.T) @ counts / total, atol=1e-8)


def test_kaplan_meier_with_delayed_entry():
    random = np.random.default_rng(0)
    exits, events = random.integers(1, 12, 200) * 1.0, random.integers(0, 2, 200) * 1.0
    entries = np.floor(exits * random.random(200) ** 3) - 0.5
    curve = SurvfuncRight(exits, events, entry=entries)
    place = np.flatnonzero(curve.surv_times == 7).item()
    found = kaplan_meier(FollowUp(entries, exits, events), np.ones(200), 7)
    assert_close(found, [1 - curve.surv_prob[place], curve.surv_prob_se[place]], atol=1e-12)


def jackknifed(metrics, n):
    """Standard errors from the derivatives of the metrics by each row's frequency."""
    step = 1e-5
    moves = [
        pd.Series(metrics(1 + step * row)) - pd.Series(metrics(1 - step * row)) for row in np.eye(n)
    ]
    return np.sqrt((pd.DataFrame(moves) ** 2).sum()) / (2 * step)


def plain_error(estimate):
    return estimate.error / SCALES[estimate.scale].slope(np.array(estimate.value))


def test_errors_at_a_horizon_allow_for_the_estimated_censoring():
    random, n = np.random.default_rng(1), 40
    risks = random.random(n)
    rows = pd.DataFrame({"x": risks, "t": random.integers(1, 9, n), "d": random.random(n) < risks})
    design = specification_of(bg.coxph("Surv(t, d) ~ x", rows)).design
    errors = jackknifed(lambda w: HorizonScorer(design.take(np.arange(n), w), 6)(risks), n)
    for name, found in HorizonScorer(design, 6).estimates(risks).items():
        if name != "uno_c":  # its weights count as fixed, as in R
            assert plain_error(found) == pytest.approx(errors[name], rel=1e-5), name


@pytest.mark.parametrize(
    ("make", "names"),
    [
        (
            lambda x: bg.glm("I(y > 0) ~ x", x, "binomial"),
            ["observed_expected", "scaled_brier_score"],
        ),
        (
            lambda x: bg.glm("y ~ x", x, "poisson", var_weights="v"),
            ["observed_expected", "r_squared"],
        ),
        (lambda x: bg.ordinal("y ~ x", x), ["scaled_brier_score", "brier_score", "log_score"]),
    ],
)
def test_errors_of_ratios(make, names, monkeypatch):
    monkeypatch.setattr("bayesglm.evaluation.means.smooth_of", lambda rows: None)  # for speed
    random, n = np.random.default_rng(1), 20
    rows = pd.DataFrame(
        {"x": random.normal(size=n), "y": np.arange(n) % 3, "v": 1 + random.random(n)}
    )
    specification = specification_of(make(rows))
    kind, design = specification.kind, specification.design
    predicted = random.dirichlet([3, 3, 3], n)
    predicted = predicted if kind.name == "ordinal" else predicted[:, 0]

    def metrics(counts):
        # Binomial frequencies that are nearly whole would be rounded.
        return assess(kind, design.take(np.arange(n), 1.5 * counts), predicted).metrics

    errors = jackknifed(lambda w: {k: x.value for k, x in metrics(w).items()}, n)
    found = metrics(np.ones(n))
    assert_close([plain_error(found[name]) for name in names], errors[names] / 1.5**0.5, rtol=1e-5)


@pytest.mark.parametrize("shift", [0, 0.6])
def test_the_interval_of_the_calibration_index_covers_and_is_short(shift):
    random, ones, family = np.random.default_rng(0), np.ones(600), Family.of("binomial")
    eta = random.normal(size=100_000)
    true, found = np.mean(expit(eta + shift) - expit(eta)), []
    for eta in random.normal(size=(60, 600)):
        y = 1.0 * random.binomial(1, expit(eta + shift))
        found.append(assessed(Means(expit(eta), y, ones, ones, family, 0 * ones))[0].metrics["ici"])
    lower, upper = np.transpose([each[1:3] for each in found])
    assert np.mean((lower <= true) & (true <= upper)) >= 0.88
    assert np.mean(upper - lower) < 0.09


def test_groups_that_agree_have_no_spread_and_keep_their_error():
    found = pool([Estimate.normal(1 + k / 1000, 0.2) for k in range(4)])
    assert (found.tau, found.i_squared) == (0, 0)
    assert found.upper - found.estimate == pytest.approx(3.182446 * 0.1)  # t with 3 degrees
