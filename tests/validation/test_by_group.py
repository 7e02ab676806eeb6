"""Leaving out one centre at a time, against fitting and evaluating each by hand."""

import json
import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import REFERENCE, assert_close, simulate, statsmodels_fit
from matplotlib import pyplot
from scipy.special import expit, logit

import bayesglm as bg

FORMULA, BINOMIAL = "y ~ a + b", sm.families.Binomial()
SHIFTS = {"north": -1.0, "south": 1.0, "east": 0.0, "west": 0.3}


@pytest.fixture(scope="module")
def centres():
    data, random = simulate(800), np.random.default_rng(1)
    data["centre"] = random.choice(list(SHIFTS), len(data))
    eta = data.a + data.centre.map(SHIFTS)
    data["y"] = 1 * (random.random(len(data)) < expit(eta))
    data["time"] = random.exponential(np.exp(-eta))
    return data.assign(event=random.random(len(data)) < 0.8)


@pytest.fixture(scope="module")
def study(centres):
    model = bg.glm(FORMULA, centres, "binomial")
    return bg.validate(model, ["hyper-g/n", "full"], groups=centres.centre, held_out=True)


def test_each_centre_s_intercept_and_the_risks_are_those_of_statsmodels(centres, study):
    risks = pd.Series(np.nan, centres.index)
    for name, own in centres.groupby("centre"):
        risk = statsmodels_fit("y", ["a", "b"], centres.drop(own.index), BINOMIAL).predict(own)
        fit = sm.GLM(own.y, np.ones(len(own)), BINOMIAL, offset=logit(risk)).fit()
        found = study.by_group("full").loc[name, "calibration_intercept"]
        assert found.estimate == pytest.approx(fit.params.item())
        assert_close(found[["lower", "upper"]], fit.conf_int().iloc[0], atol=0.03)
        assert study.group_sizes.loc[name].tolist() == [len(own), own.y.sum()]
        risks[own.index] = risk
    held_out, treated = study.evaluation("full"), centres.y[risks >= 0.5]
    brier = np.mean((centres.y - risks) ** 2)
    assert held_out.table.estimate["brier_score"] == pytest.approx(brier)
    assert held_out.net_benefit(0.5).model.item() == pytest.approx(sum(2 * treated - 1) / 800)
    assert_close(held_out.pooled, study.pooled("full"), atol=1e-5)


def test_the_summary_shows_what_the_mean_hides(study):
    pooled = study.pooled().loc["calibration_intercept"]
    assert abs(study.table.calibration_intercept["hyper-g/n", "bma"]) < 0.1
    assert pooled.prediction_lower < -1 < 1 < pooled.prediction_upper
    for method, name in ((None, "hyper-g/n bma"), ("full", "full mle")):
        text, table = str(study.summary(method)).partition(f": {name}")[2], study.by_group(method)
        for value in table.loc["north", "calibration_intercept"]:
            assert f"{value:.4f}" in text
    assert f"{pooled.prediction_upper:.4f}" in study.summary().as_html()


def test_the_forest_plot(study):
    ax = bg.plots.forest(study, "calibration_slope", method="full")
    slopes = study.by_group("full").xs("calibration_slope", level="metric")
    assert [label.get_text() for label in ax.get_yticklabels()][:4] == sorted(SHIFTS)
    assert_close(ax.lines[0].get_xdata(), slopes.estimate)
    with pytest.raises(ValueError, match="method is for"):
        bg.plots.forest(study.evaluation(), method="full")
    pyplot.close("all")


@pytest.mark.parametrize(
    ("make", "options"),
    [
        (lambda rows: bg.glm("real ~ a + b", rows), {}),
        (lambda rows: bg.glm("cbind(y, 2 - y) ~ a", rows, "binomial"), {}),
        (lambda rows: bg.ordinal("I(y + s) ~ a", rows), {}),
        (lambda rows: bg.coxph("Surv(time, event) ~ a + b", rows), {}),
        (lambda rows: bg.coxph("Surv(time, event) ~ a + b", rows), {"horizon": 0.5}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*dispers")
def test_every_kind(centres, make, options):
    study = bg.validate(make(centres), "hyper-g/n", groups=centres.centre, held_out=True, **options)
    own = centres[centres.centre == "east"]
    expected = make(centres.drop(own.index)).fit().evaluate(own, **options).table
    pd.testing.assert_frame_equal(study.by_group().loc["east"], expected, atol=1e-5)
    assert_close(study.evaluation().by_group.loc["east"].fillna(9), expected.fillna(9), atol=1e-4)
    assert "east" in str(study.summary())


def test_held_out_log_hazard_ratios_have_one_reference(centres):
    """Centres with other patients would otherwise be set against other averages."""
    centres = centres.assign(centre=pd.qcut(centres.a, 3, labels=False), event=True)
    formula, ratios = "Surv(time, event) ~ a", []
    for _, own in centres.groupby("centre"):
        others = centres.drop(own.index)
        slope = sm.PHReg(others.time, others[["a"]]).fit().params.item()
        ratios.append(slope * (own.a - centres.a.mean()))
    expected = sm.PHReg(centres.time, pd.concat(ratios).sort_index().to_frame()).fit().params.item()
    study = bg.validate(bg.coxph(formula, centres), "full", groups=centres.centre, held_out=True)
    assert study.evaluation().table.estimate["calibration_slope"] == pytest.approx(expected, 1e-4)


def test_a_centre_that_never_measured_a_predictor_is_scored(centres):
    gaps = centres.assign(b=centres.b.mask(centres.centre == "east"))
    model = bg.glm(FORMULA, gaps, "binomial", missing=bg.Impute(m=2))
    study = bg.validate(model, "hyper-g/n", groups=gaps.centre, held_out=True)
    estimates = study.by_group().estimate.unstack()[study.scores.columns]
    assert_close(estimates, study.scores.xs("bma", level="strategy"), atol=1e-6)
    assert study.evaluation().nobs == study.group_sizes.nobs.sum() == 800


def test_the_ridge_prior_and_a_projection(centres):
    def make(rows):
        return bg.coxph("Surv(time, event) ~ a + b", rows)

    halves, options = centres.index % 2, {"horizon": 0.5}
    study = bg.validate(make(centres), "ridge", groups=halves, project=["a"], **options)
    results, own = make(centres[halves == 0]).fit("ridge"), centres[halves == 1]
    for method, fitted in (("ridge", results), (("ridge", "projected"), results.project("a"))):
        assert_close(
            study.by_group(method).loc[1], fitted.evaluate(own, **options).table, atol=2e-3
        )


@pytest.mark.filterwarnings("ignore:.*(left a metric undefined|could not be fitted|No resample)")
def test_centres_that_are_tiny_or_cannot_be_left_out(centres):
    rows = centres.assign(centre=centres.centre.mask(centres.index == 0, "tiny"))
    study = bg.validate(bg.glm(FORMULA, rows, "binomial"), "full", groups=rows.centre)
    assert study.trouble["skipped"] == 0
    assert study.pooled().groups["auc"] == 4
    assert "'tiny'" in str(study.summary())
    rows = centres.assign(y=centres.y * (centres.centre == "east"))
    study = bg.validate(
        bg.glm(FORMULA, rows, "binomial"), "full", groups=rows.centre, held_out=True
    )
    assert "east" not in study.group_sizes.index
    assert "left out: 'east'" in " ".join(study.evaluation().notes)


@pytest.mark.parametrize("held_out", [False, True])
def test_it_resumes_and_pickles(centres, study, tmp_path, held_out):
    model, path = bg.glm(FORMULA, centres, "binomial"), tmp_path / "study.jsonl"
    options = {"groups": centres.centre, "checkpoint": path}
    bg.validate(model, "full", held_out=held_out, **options)
    lines = path.read_bytes().splitlines(keepends=True)
    assert ("held out" in json.loads(lines[1])) == held_out
    path.write_bytes(b"".join(lines[:3]))
    opened = pickle.loads(pickle.dumps(bg.validate(model, "full", held_out=held_out, **options)))
    assert opened.pooled().equals(study.pooled("full"))
    if held_out:
        assert opened.evaluation().table.equals(study.evaluation("full").table)
    with pytest.raises(ValueError, match="with other 'held_out'"):
        bg.validate(model, "full", held_out=not held_out, **options)


def test_a_checkpoint_without_intervals_resumes_and_pools_nothing(tmp_path):
    """The release wrote the first two groups of this study. Never regenerate the file."""
    path, data = shutil.copy(REFERENCE / "checkpoint-1-groups.jsonl", tmp_path), simulate().round(3)
    model = bg.glm(FORMULA, data, "binomial")
    resumed = bg.validate(model, "full", groups=data.f, checkpoint=path)
    assert_close(resumed.scores, bg.validate(model, "full", groups=data.f).scores, atol=1e-6)
    assert "no intervals by group" in str(resumed.summary())
    with pytest.raises(ValueError, match="new checkpoint"):
        resumed.pooled()


def test_asking_for_what_a_study_lacks(centres):
    model = bg.glm(FORMULA, centres, "binomial")
    study = bg.validate(model, "full", 1)
    assert not hasattr(study, "group_sizes")
    for ask in (study.by_group, study.pooled, study.evaluation, lambda: bg.plots.forest(study)):
        with pytest.raises(ValueError, match="with groups"):
            ask()
    with pytest.raises(ValueError, match="pass groups too"):
        bg.validate(model, held_out=True)
    with pytest.raises(TypeError, match=r"results\.evaluate"):
        bg.validate(model, groups=centres.centre, held_out=centres)
