"""A Cox model's risks by some time, scored in each resample."""

import numpy as np
import pytest
from helpers import assert_close, simulate
from matplotlib import pyplot
from statsmodels.duration.survfunc import SurvfuncRight

import bayesglm as bg

FORMULA, HORIZON = "Surv(time, event) ~ a + b", 0.8


@pytest.fixture
def times():
    data, random = simulate(), np.random.default_rng(1)
    failure, end = random.exponential(np.exp(-0.8 * data.a)), random.uniform(0, 3, len(data))
    return data.assign(time=np.minimum(failure, end), event=1 * (failure < end))


def bootstrap(data, number):
    drawn = np.random.default_rng([0, number]).integers(len(data), size=len(data))
    return data.iloc[drawn], data.drop(drawn)


def metrics(results, rows, names):
    return results.evaluate(rows, horizon=HORIZON).table.estimate[names]


@pytest.mark.parametrize("formula", [FORMULA, FORMULA + " + strata(s)"])
def test_each_resample_has_its_own_baseline(times, formula):
    model = bg.coxph(formula, times)
    study = bg.validate(model, "hyper-g/n", 2, horizon=HORIZON)
    for number in range(2):
        train, test = bootstrap(times, number)
        results, scores = bg.coxph(formula, train).fit(), study.scores.loc[number].iloc[-1]
        assert_close(scores, metrics(results, test, scores.index), atol=1e-6)
        curve = SurvfuncRight(test.time, test.event)
        observed = 1 - curve.surv_prob[curve.surv_times <= HORIZON][-1]
        expected = results.predict(test, horizon=HORIZON).mean()
        assert scores.observed_expected == pytest.approx(observed / expected)
    assert_close(study.scores.iloc[:, :2], bg.validate(model, "hyper-g/n", 2).scores)
    assert "Horizon: 0.8" in " ".join(str(study.summary()).split())


def test_optimism(times):
    model = bg.coxph(FORMULA, times)
    study = bg.validate(model, "hyper-g/n", 1, scheme="optimism", horizon=HORIZON)
    names, train = study.table.columns, bootstrap(times, 0)[0]
    results = bg.coxph(FORMULA, train).fit()
    optimism = metrics(results, train, names) - metrics(results, times, names)
    assert_close(study.table.iloc[-1], metrics(model.fit(), times, names) - optimism, atol=1e-6)
    assert "higher is better" in bg.plots.comparison(study, "uno_c").get_xlabel()
    assert bg.plots.comparison(study).get_xlabel() == "Brier score (lower is better)"
    pyplot.close("all")


def test_with_imputation(times):
    """A useless predictor has the gaps, so the scores are nearly those of the complete data."""
    gaps = bg.coxph(FORMULA, times.assign(b=times.b[30:]), missing=bg.Impute(m=2))
    studies = (
        bg.validate(model, ["hyper-g/n", "full"], 1, horizon=HORIZON)
        for model in (gaps, bg.coxph(FORMULA, times))
    )
    assert_close(*(study.table.iloc[:, 2:] for study in studies), atol=0.02)


def test_a_group_that_is_followed_longer_than_all_others(times):
    times.loc[times.f != "top", "time"] /= 10
    with pytest.warns(bg.BayesGLMWarning) as caught:
        study = bg.validate(bg.coxph(FORMULA, times), "full", groups=times.f, horizon=HORIZON)
    assert any("In 1 resample, some scored rows had no risk" in str(x.message) for x in caught)
    assert study.scores.auc.isna().all()
    assert study.scores.concordance.notna().sum() == 3


def test_a_checkpoint_knows_its_horizon(times, tmp_path):
    model = bg.coxph(FORMULA, times)
    bg.validate(model, "full", 1, horizon=1, checkpoint=tmp_path / "study")
    bg.validate(model, "full", 1, horizon=np.float32(1), checkpoint=tmp_path / "study")
    for other in (None, 2):
        with pytest.raises(ValueError, match="with other 'horizon'"):
            bg.validate(model, "full", 1, horizon=other, checkpoint=tmp_path / "study")


def test_bad_horizons(times):
    stratified = bg.coxph(FORMULA + " + strata(time > 0.5)", times)
    by_centre = bg.coxph(FORMULA + " + strata(f)", times)
    for model, options, message in [
        (bg.coxph(FORMULA, times), {"horizon": 30}, "past the follow-up"),
        (bg.coxph(FORMULA, times), {"horizon": 1e-9}, "no event by the horizon"),
        (bg.coxph(FORMULA, times), {"horizon": [1, 2]}, "finite number"),
        (stratified, {"horizon": 1}, "follow-up of a stratum"),
        (by_centre, {"horizon": 1, "groups": times.f}, "no baseline"),
        (bg.glm("y ~ a", times, "binomial"), {"horizon": 1}, "for Cox models"),
    ]:
        with pytest.raises(ValueError, match=message):
            bg.validate(model, "full", **options)
