"""Each plot shows the results' own numbers, on the axes that it is given."""

import itertools

import numpy as np
import pytest
from helpers import assert_close, simulate, wide
from matplotlib import pyplot
from scipy import integrate

import bayesglm as bg
from bayesglm import plots

OF_TERMS = [plots.inclusion, plots.model_space, plots.coefficients, plots.mcmc]


@pytest.fixture(scope="module")
def results():
    data = simulate().rename(columns={"b": r"$\nonsense$"})
    return bg.glm(r"y ~ a + `$\nonsense$` + f", data, "binomial").fit(search="mcmc")


@pytest.fixture(scope="module")
def many():
    return bg.glm("y ~ .", wide(400, 100, [1, 1, 0.5]), "binomial").fit()


def labels(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def line(ax, label):
    return next(each for each in ax.lines if each.get_label() == label)


@pytest.mark.parametrize("plot", [*OF_TERMS, plots.g, plots.model_size, plots.calibration])
def test_it_draws_on_the_given_axes_and_keeps_names_as_text(results, plot):
    figure, ax = pyplot.subplots()
    assert plot(results, ax=ax) is ax
    assert pyplot.get_fignums() == [figure.number]
    figure.canvas.draw()  # fails if the name is read as mathematics
    with pytest.raises(TypeError, match="not a BayesGLM"):
        plot(results.model)


@pytest.mark.parametrize("plot", OF_TERMS)
@pytest.mark.parametrize(("limit", "shown"), [(30, 30), (None, 100)])
def test_a_hundred_terms_stay_legible(many, plot, limit, shown):
    ax = plot(many, max_terms=limit)
    ax.figure.canvas.draw()
    boxes = [label.get_window_extent() for label in ax.get_yticklabels()]
    assert len(boxes) == shown
    assert not any(a.overlaps(b) for a, b in itertools.pairwise(boxes))
    assert ax.get_yticklabels()[0].get_fontsize() >= 9
    assert ax.get_ylabel() == ("30 of 100 terms" if limit else "")


def test_inclusion(results):
    ax = plots.inclusion(results)
    assert_close([bar.get_width() for bar in ax.patches], results.inclusion_probs[labels(ax)])
    ax = plots.inclusion(results, ["local-eb", "zs-adapted"])
    expected = results.reweight("zs-adapted").inclusion_probs[labels(ax)]
    assert_close(line(ax, "zs-adapted").get_xdata(), expected)
    assert line(ax, "zs-adapted").get_marker() != line(ax, "local-eb").get_marker()


def test_model_space(results):
    ax = plots.model_space(results)
    widths = [sum(np.ptp(p.vertices[:, 0]) for p in row.get_paths()) for row in ax.collections]
    assert_close(widths, results.inclusion_probs[labels(ax)], atol=1e-9)


def test_coefficients(results):
    model = results.submodel(["a", "f"])
    ax = plots.coefficients(model, ratios=True)
    assert (labels(ax), ax.get_xscale()) == (["a", "f[T.mid]", "f[T.top]"], "log")
    assert_close(np.array(ax.collections[0].get_segments())[:, :, 0], np.exp(model.conf_int()[1:]))


def test_g_and_model_size(results):
    x, y = line(plots.g(results), "posterior").get_data()
    assert integrate.trapezoid(y, np.log(x)) == pytest.approx(1, abs=0.02)
    ax = plots.model_size(results)
    mean = sum(size * bar.get_height() for size, bar in enumerate(ax.patches))
    assert mean == pytest.approx(results.inclusion_probs.sum())
    assert_close(line(ax, "prior").get_ydata(), 0.25, atol=1e-12)


def test_mcmc(results):
    ax = plots.mcmc(results)
    chains = [line(ax, f"chain {k}").get_xdata() for k in (1, 2, 3, 4)]
    assert_close(np.mean(chains, axis=0), results.diagnostics.frequency[labels(ax)], atol=1e-4)


@pytest.mark.parametrize(("response", "family"), [("y", "binomial"), ("count", "poisson")])
@pytest.mark.filterwarnings("ignore:'count' is overdispersed")
def test_calibration(data, response, family):
    results, new = bg.glm(f"{response} ~ a + b", data, family).fit(), simulate(500, seed=1)
    points = line(plots.calibration(results, new, bins=5), "groups, 95% interval")
    table = new.assign(p=results.predict(new)).sort_values("p")[["p", response]].to_numpy()
    assert_close(points.get_xydata(), table.reshape(5, 100, 2).mean(axis=1), atol=1e-12)


def test_calibration_with_two_distinct_predictions(data):
    ax = plots.calibration(bg.glm("y ~ s", data, "binomial").fit())
    observed = line(ax, "groups, 95% interval").get_ydata()
    assert_close(np.sort(observed), np.sort(data.groupby("s").y.mean()), atol=1e-12)


@pytest.mark.filterwarnings("ignore:.*dominate the mean")
def test_comparison(results):
    study = bg.validate(results.model, ["full", "aic"], n_boot=5)
    ax = plots.comparison(study, "auc", reference="full")
    points = {y: x for each in ax.lines[:4] for x, y in each.get_xydata()}
    assert_close([points[k] for k in range(4)], study.table.auc - study.table.auc.iloc[0], 1e-12)


def test_calibration_of_a_few_distinct_predictions_has_groups_alone(data):
    ax = plots.calibration(bg.glm("y ~ f", data, "binomial").fit().submodel("f"))
    assert "smooth" not in ax.get_legend_handles_labels()[1]
