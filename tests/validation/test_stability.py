"""How far each row's prediction moves, against bootstrap fits made by hand."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import assert_close, simulate, statsmodels_fit
from matplotlib import pyplot

import bayesglm as bg
from bayesglm.validation import stability

# With so weak a signal some samples have no calibration slope, or a wild one.
pytestmark = pytest.mark.filterwarnings("ignore:.*(left a metric undefined|dominate the mean)")
FORMULA, BINOMIAL = "y ~ a + b + f", sm.families.Binomial()


@pytest.fixture
def model(data):
    return bg.glm(FORMULA, data, "binomial")


def samples(data, count):
    for number in range(count):
        yield data.iloc[np.random.default_rng([0, number]).integers(len(data), size=len(data))]


def by_hand(original, resampled):
    resampled, original = np.array(resampled), np.asarray(original)
    lower, upper = np.percentile(resampled, [2.5, 97.5], axis=0)
    return np.column_stack([original, lower, upper, np.abs(resampled - original).mean(axis=0)])


@pytest.mark.parametrize("scheme", ["out-of-bag", "optimism"])
def test_against_statsmodels(data, scheme, monkeypatch):
    monkeypatch.setattr(stability, "_CELLS_AT_ONCE", 400)
    data.index = "P" + data.index.astype(str).rename("patient")
    model = bg.glm(FORMULA, data, "binomial")
    study = bg.validate(model, ["bic", "full"], 6, scheme=scheme, stability=True)
    original, *risks = (
        statsmodels_fit("y", list("abf"), rows.reset_index(), BINOMIAL).predict(data).to_numpy()
        for rows in (data, *samples(data, 6))
    )
    table, expected = study.stability_by_row("full", threshold=0.4), by_hand(original, risks)
    assert_close(table.iloc[:, :4], expected, atol=1e-6)
    assert_close(table.reclassified, np.mean((np.array(risks) >= 0.4) != (original >= 0.4), axis=0))
    pd.testing.assert_index_equal(table.index, data.index)
    overall = expected[:, 3].mean(), expected[:, 3].max(), np.mean(expected[:, 2] - expected[:, 1])
    assert_close(study.stability.loc["full", "mle"], overall, atol=1e-6)
    assert f"{overall[0]:.4f}" in str(study.summary()).partition("Stability")[2]
    assert "only 6 samples it is too narrow" in " ".join(str(study.summary()).split())
    plain = bg.validate(model, ["bic", "full"], 6, scheme=scheme)
    pd.testing.assert_frame_equal(study.scores, plain.scores, check_exact=True)


def test_the_default_is_the_average_of_the_first_method(model):
    study = bg.validate(model, ["hyper-g/n", "full"], 2, stability=True)
    assert_close(study.stability_by_row().original, model.fit().predict(), atol=1e-6)
    assert study.stability_by_row("hyper-g/n").equals(study.stability_by_row(("hyper-g/n", "bma")))


def test_it_is_the_spread_over_new_data_sets():
    """In a linear model that spread is known: a mean absolute error of sqrt(2 h / pi)."""
    data = simulate(1000)
    study = bg.validate(bg.glm("real ~ a + b + f", data), "full", 100, stability=True)
    assert "narrow" not in str(study.summary())
    leverage = statsmodels_fit("real", list("abf"), data, None).get_hat_matrix_diag()
    assert study.stability.mape.item() == pytest.approx(np.sqrt(2 * leverage / np.pi).mean(), 0.08)


def test_a_cox_model_s_risks(data):
    formula = "Surv(positive, y) ~ a + b"
    study = bg.validate(bg.coxph(formula, data), "hyper-g/n", 3, horizon=1, stability=True)
    original, *risks = (
        bg.coxph(formula, rows).fit().predict(data, horizon=1) for rows in (data, *samples(data, 3))
    )
    assert_close(study.stability_by_row(), by_hand(original, risks), atol=1e-6)
    with pytest.raises(ValueError, match="by some horizon"):
        bg.validate(bg.coxph(formula, data), stability=True)


def test_each_category_has_its_own(data):
    model = bg.mnlogit("f ~ a", data, keep="a")
    study = bg.validate(model, "hyper-g/n", 3, stability=True)
    tables = {name: study.stability_by_row(category=name) for name in ("low", "mid", "top")}
    for name, table in tables.items():
        assert_close(table.original, model.fit().predict()[name], atol=1e-6)
    assert study.stability.mape.iloc[-1] == pytest.approx(pd.concat(tables).mape.mean())
    with pytest.raises(ValueError, match="one of 'low', 'mid', 'top' as category"):
        study.stability_by_row()


def test_a_row_of_several_patients_counts_for_all(data):
    data = data.sort_values(["f", "s", "y"])
    cells = data.groupby(["f", "s"]).y.agg(events="sum", trials="size")
    grouped = cells.assign(f=cells.index.get_level_values(0), s=cells.index.get_level_values(1))
    models = (
        bg.glm("cbind(events, trials - events) ~ f + s", grouped, "binomial"),
        bg.glm("y ~ f + s", data, "binomial"),
    )
    first, second = (bg.validate(model, "full", 4, stability=True) for model in models)
    assert_close(first.stability, second.stability, atol=1e-6)
    pd.testing.assert_index_equal(first.stability_by_row().index, cells.index)


def test_incomplete_rows_are_predicted_without_their_outcomes(data):
    data.loc[:29, "a"] = np.nan
    data.loc[:1, ["b", "f", "y"]] = [[0.5, "low", 0], [0.5, "low", 1]]
    model = bg.glm(FORMULA, data, "binomial", missing=bg.Impute(m=2))
    table = bg.validate(model, "full", 2, stability=True).stability_by_row()
    assert len(table.dropna()) == 300
    assert_close(table.loc[0], table.loc[1], atol=1e-6)


def test_a_large_study_follows_some_rows(model, monkeypatch):
    every = bg.validate(model, "bic", 3, stability=True)
    monkeypatch.setattr(stability, "_BUDGET", 4 * 3 * 120)
    for asked, count in ((True, 120), (7, 7), (1000, 300)):
        study = bg.validate(model, "bic", 3, stability=asked)
        table = study.stability_by_row()
        assert len(table) == count
        assert_close(table, every.stability_by_row().loc[table.index], atol=1e-6)
        text = " ".join(str(study.summary()).split())
        assert (f"random {count} of the 300 rows" in text) == (count < 300)


def test_it_resumes_and_pickles(model, tmp_path):
    path = tmp_path / "study.jsonl"
    whole = bg.validate(model, "full", 4, stability=True, checkpoint=path)
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:4])[:-9])
    resumed = bg.validate(model, "full", 4, stability=True, checkpoint=path, n_jobs=2)
    assert pickle.loads(pickle.dumps(resumed)).stability_by_row().equals(whole.stability_by_row())
    for other in (False, 10):
        with pytest.raises(ValueError, match="with other 'stability'"):
            bg.validate(model, "full", 4, stability=other, checkpoint=path)


def test_without_it_nothing_is_kept_of_any_row(model, tmp_path):
    study = bg.validate(model, "full", 1, checkpoint=tmp_path / "study")
    assert len(json.dumps(json.loads((tmp_path / "study").read_text().splitlines()[1]))) < 400
    assert not hasattr(study, "stability")
    for ask in (study.stability_by_row, lambda: bg.plots.stability(study)):
        with pytest.raises(ValueError, match="stability=True"):
            ask()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stability": True, "folds": 3}, "bootstrap samples"),
        ({"stability": 0.5}, "whole number"),
        ({"stability": "yes"}, "whole number"),
    ],
)
def test_bad_requests(model, options, message):
    with pytest.raises(ValueError, match=message):
        bg.validate(model, "full", **options)


def test_the_plot(data, model):
    study = bg.validate(model, "full", 20, stability=True)
    table, ax = study.stability_by_row(threshold=0.4), bg.plots.stability(study, threshold=0.4)
    points, (_, lower, upper, *_) = ax.collections[0].get_offsets(), ax.lines
    assert np.abs(np.diff(points)).mean() == pytest.approx(table.mape.mean())
    for line, limit in ((lower, table.lower), (upper, table.upper)):
        assert np.mean(np.interp(table.original, *line.get_data()) - limit) == pytest.approx(
            0, abs=0.005
        )
    assert f"{table.reclassified.mean():.1%}" in ax.get_legend().get_texts()[1].get_text()
    few = bg.validate(bg.glm("y ~ f", data, "binomial"), "full", 3, stability=True)
    assert len(bg.plots.stability(few).collections[1].get_segments()) == 3
    with pytest.raises(ValueError, match="between 0 and 1"):
        bg.plots.stability(study, threshold=40)
    pyplot.close("all")
