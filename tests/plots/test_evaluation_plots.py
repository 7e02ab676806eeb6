"""Plots of evaluations show the numbers of their tables."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, simulate

import bayesglm as bg
from bayesglm import plots

OLD, NEW = simulate(), simulate(600, seed=1)
NAME = r"$\bad{$"  # fails if it is read as mathematics


@pytest.fixture(scope="module")
def results():
    return bg.glm("y ~ a + b", OLD, "binomial").fit()


@pytest.fixture(scope="module")
def found(results):
    return results.evaluate(NEW, groups=NEW.f.replace("mid", NAME))


def line(ax, label):
    return next(each for each in ax.lines if each.get_label() == label).get_xydata()


def test_an_evaluation_has_the_calibration_plot_of_its_results():
    results = bg.coxph("Surv(positive, y) ~ a + b", OLD).fit()
    direct = plots.calibration(results, NEW, horizon=1, bins=4)
    evaluated = plots.calibration(results.evaluate(NEW, 1), bins=4)
    for label in ("smooth", "groups, 95% interval"):
        assert_close(line(evaluated, label), line(direct, label))
    assert evaluated.get_xlabel() == direct.get_xlabel() == "Predicted risk by 1"
    with pytest.raises(ValueError, match="Pass horizon to evaluate"):
        plots.calibration(results.evaluate(NEW))
    with pytest.raises(ValueError, match="has its own data and horizon"):
        plots.calibration(results.evaluate(NEW, 1), horizon=2)


def test_calibration_shows_its_whole_curve_a_band_and_the_risks(results, found):
    ax, risks = plots.calibration(found), results.predict(NEW)
    smooth, band = line(ax, "smooth"), ax.collections[-1].get_paths()[0]
    assert band.contains_points(smooth[1:-1]).all()
    assert ax.get_xlim()[0] < smooth.min() < smooth.max() < ax.get_ylim()[1]
    for patch, event in zip(ax.patches[-2:], (1, 0), strict=True):
        tops, edges, base = patch.get_data()
        counts = np.histogram(risks[NEW.y == event], edges)[0]
        assert_close(
            (tops - base) / np.ptp(np.r_[tops, base]), (2 * event - 1) * counts / counts.max(), 1e-9
        )


def test_one_event_of_a_response_with_categories():
    old, new = (x.assign(f=x.f.where(x.real > 10, NAME)) for x in (OLD, NEW))
    results = bg.mnlogit("f ~ a", old).fit()
    found = results.evaluate(new)
    ax = plots.calibration(found, event=NAME, bins=1)
    expected = [[results.predict(new)[NAME].mean(), (new.f == NAME).mean()]]
    assert_close(line(ax, "groups, 95% interval"), expected, 1e-12)
    ax.figure.canvas.draw()
    plots.decision_curve(found, event=NAME).figure.canvas.draw()


def test_decision_curves(results, found):
    other, thresholds = results.submodel("b").evaluate(NEW), [0.4, 0.2, 0.3]
    ax = plots.decision_curve({"both": found, NAME: other}, thresholds)
    ax.figure.canvas.draw()
    for label, each, column in [
        ("both", found, "model"),
        (NAME, other, "model"),
        ("treat all", found, "all"),
    ]:
        assert_close(line(ax, label), each.net_benefit(sorted(thresholds))[column].reset_index())
    last = line(plots.decision_curve(found), "model")[-1, 0]
    assert (results.predict(NEW) > last).mean() == pytest.approx(0.02, abs=0.005)
    with pytest.raises(ValueError, match="differ in their rows"):
        plots.decision_curve({"a": found, "b": results.evaluate(NEW[:300])})
    with pytest.raises(TypeError, match="takes the result of evaluate"):
        plots.decision_curve(results)


@pytest.mark.parametrize("metric", ["auc", "observed_expected"])
def test_forest(found, metric):
    ax = plots.forest(found, metric)
    ax.figure.canvas.draw()
    table, pooled = found.by_group.xs(metric, level="metric"), found.pooled.loc[metric]
    assert [x.get_text() for x in ax.get_yticklabels()] == [
        *table.index,
        "",
        "Pooled",
        "A new group",
    ]
    assert_close(ax.lines[0].get_xdata(), table.estimate)
    assert_close([x[:, 0] for x in ax.collections[0].get_segments()], table[["lower", "upper"]])
    assert_close(ax.patches[0].get_xy()[:3, 0], pooled[["lower", "estimate", "upper"]])
    assert_close(ax.lines[1].get_xdata(), pooled[["prediction_lower", "prediction_upper"]])


def test_forest_with_little_to_show(results, found):
    assert len(plots.forest(found, "ici").get_yticklabels()) == 3
    with pytest.warns(bg.BayesGLMWarning):
        thin = results.evaluate(NEW, groups=pd.cut(NEW.y, 2))
    assert [x.get_text() for x in plots.forest(thin).texts] == ["undefined"] * 2
    with pytest.raises(ValueError, match="Pass groups to evaluate"):
        plots.forest(results.evaluate(NEW))
    with pytest.raises(ValueError, match="Did you mean 'auc'"):
        plots.forest(found, "AUC")
