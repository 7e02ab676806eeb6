"""The plots of imputations show the data's own numbers, and the others work after imputation."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import bayesglm as bg
from bayesglm import plots

pytestmark = pytest.mark.filterwarnings("ignore:The .* imputations are worth")

FOLDER = Path(__file__).parents[1] / "reference" / "mice"
NAME = r"$\nonsense$"
DATA, LONG = (
    pd.read_csv(FOLDER / name).rename(columns={"marker": NAME}) for name in ("data.csv", "long.csv")
)
OF_IMPUTATIONS = [plots.missing_patterns, plots.imputed_values, plots.imputation_trace]


def fit(missing, data=DATA, **keywords):
    return bg.glm(f"y ~ age + `{NAME}` + site", data, "binomial", missing=missing).fit(**keywords)


@pytest.fixture(scope="module")
def results():
    return fit(bg.Impute(10), search=bg.search.MCMC(iterations=2000))


@pytest.fixture(scope="module")
def supplied():
    return fit(bg.Impute(completed=LONG))


def test_bars_are_as_wide_as_the_missing_shares(supplied):
    ax = plots.missing_patterns(supplied)
    names = [label.get_text() for label in ax.get_yticklabels()]
    widths = [sum(np.ptp(x.vertices[:, 0]) for x in row.get_paths()) for row in ax.collections]
    assert names == [NAME, "site"]
    assert widths == pytest.approx(list(DATA[names].isna().mean()))
    assert plots.missing_patterns(supplied, max_terms=1).get_ylabel() == "1 of 2 predictors"


def imputed_by_mice(name):
    return LONG[name][(LONG[".imp"] > 0) & np.tile(DATA[name].isna(), 6)]


def test_histograms_are_of_the_observed_and_the_imputed_values(supplied):
    ax = plots.imputed_values(supplied)
    for patch, values in zip(
        ax.patches, [DATA[NAME].dropna(), imputed_by_mice(NAME)], strict=False
    ):
        shares, edges, _ = patch.get_data()
        assert shares == pytest.approx(np.histogram(values, edges)[0] / len(values))


def test_bars_are_the_shares_of_the_levels(supplied):
    bars = plots.imputed_values(supplied, "site").containers
    for own, values in zip(bars, [DATA["site"], imputed_by_mice("site")], strict=True):
        assert own.datavalues == pytest.approx(values.value_counts(normalize=True).sort_index())


def test_kept_sweeps_average_to_the_imputed_mean(results):
    kept = plots.imputation_trace(results, NAME).lines[-1].get_ydata()
    assert kept.mean() == pytest.approx(results.imputation.numbers["mean"][NAME, "imputed"])


def test_trace_is_by_default_of_the_largest_r_hat(results):
    r_hat = results.imputation.convergence["r_hat"]
    assert f"R-hat {r_hat.max():.2f}" in plots.imputation_trace(results).get_xlabel()
    assert "Deviance" in plots.imputation_trace(results, "(deviance)").get_ylabel()


@pytest.mark.parametrize("plot", OF_IMPUTATIONS)
def test_names_stay_text_on_the_given_axes(results, plot):
    ax = pyplot.subplots()[1]
    assert plot(results, *[NAME] * (plot is not plots.missing_patterns), ax=ax) is ax
    ax.figure.canvas.draw()


@pytest.mark.parametrize("plot", OF_IMPUTATIONS)
def test_refusals_leave_no_figure(results, plot, tmp_path):
    results.save(tmp_path / "m.bgm")
    with pytest.raises(ValueError, match="loaded model holds no data"):
        plot(bg.load(tmp_path / "m.bgm"))
    with pytest.raises(ValueError, match="Nothing was imputed"):
        plot(fit("impute", DATA.dropna()))
    with pytest.raises(TypeError, match="not a Submodel"):
        plot(results.mpm)
    if plot is not plots.missing_patterns:
        with pytest.raises(ValueError, match="incomplete column"):
            plot(results, "age")
    assert not pyplot.get_fignums()


def test_g_after_loading_lacks_only_the_global_estimate(results, tmp_path):
    results.save(tmp_path / "m.bgm")
    fitted, loaded = (plots.g(each).lines for each in (results, bg.load(tmp_path / "m.bgm")))
    assert [line.get_label() for line in loaded] == ["prior", "posterior", "g = n"]
    assert fitted[2].get_label().startswith("global EB")
    assert loaded[1].get_ydata() == pytest.approx(fitted[1].get_ydata())


def test_supplied_imputations_have_no_trace(supplied):
    with pytest.raises(ValueError, match="made elsewhere have no chains"):
        plots.imputation_trace(supplied)


@pytest.mark.parametrize(
    "plot",
    [
        *(plots.inclusion, plots.model_space, plots.coefficients),
        *(plots.model_size, plots.mcmc),
        lambda results: plots.coefficients(results.mpm, ratios=True),
        lambda results: plots.curve(results, NAME),
        lambda results: plots.calibration(results, DATA, missing="impute"),
    ],
)
def test_other_plots_are_the_same_after_loading(results, plot, tmp_path):
    results.save(tmp_path / "m.bgm")
    figures = [plot(each).figure for each in (results, bg.load(tmp_path / "m.bgm"))]
    for figure in figures:
        figure.canvas.draw()
    assert np.array_equal(*(figure.canvas.buffer_rgba() for figure in figures))
