"""The forest plot of effects, and curves by level."""

import numpy as np
import pandas as pd
import pytest
from helpers import REFERENCE, assert_close

import bayesglm as bg

DATA = pd.read_csv(REFERENCE / "effects_data.csv")


@pytest.fixture(scope="module")
def results():
    return bg.glm("y ~ rcs(age, 4) * sex + log(marker) + centre", DATA, "binomial").fit()


def labels(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def test_the_forest_plot_draws_the_table(results):
    ax, table = bg.plots.effects(results, alpha=0.1), results.effects(alpha=0.1)
    assert labels(ax)[1] == "age: 63.08 vs 47.9, at sex = male"
    assert (ax.get_xscale(), ax.get_xlabel()) == ("log", "Odds ratio, with 90% credible interval")
    assert_close(ax.lines[-1].get_xdata(), table["odds_ratio"], atol=1e-12)
    ends = [segment[:, 0] for segment in ax.collections[-1].get_segments()]
    assert_close(ends, table[["lower", "upper"]], atol=1e-12)
    assert labels(ax.child_axes[0])[1] == "{:.2f} ({:.2f} to {:.2f})".format(*table.iloc[1])


def test_it_keeps_the_clearest_effects(results):
    ax = bg.plots.effects(results, ["centre", "marker"], max_variables=1)
    assert (labels(ax), ax.get_ylabel()) == (["marker: 1.972 vs 0.5"], "1 of 2 predictors")
    with pytest.raises(ValueError, match="no terms"):
        bg.plots.effects(results.submodel([]))


def test_a_curve_for_each_level(results):
    ax = bg.plots.curve(results, "age", [40, 70], ratios=True)
    assert [x.get_text() for x in ax.get_legend().get_texts()] == ["sex = female", "sex = male"]
    assert (ax.get_yscale(), ax.get_ylabel()) == ("log", "Odds ratio against 54.5")
    men = results.contrast({"age": [40, 70]}, {"age": 54.5}, at={"sex": "male"})
    assert_close(ax.lines[2].get_ydata(), men["odds_ratio"], rtol=1e-9)


def test_names_are_not_read_as_mathematics_and_many_curves_are_drawn():
    data = DATA.assign(sex=DATA.sex + r" $\nosuch$", many=(np.arange(len(DATA)) % 9).astype(str))
    nominal = bg.mnlogit("grade ~ age * sex", data).fit()
    for ax in (bg.plots.effects(nominal), bg.plots.curve(nominal, "age")):
        ax.figure.canvas.draw()
    assert len(ax.lines) == 1 + 2 * 3
    assert len(bg.plots.curve(bg.glm("real ~ age * many", data).fit(), "age").lines) == 1 + 9


@pytest.mark.parametrize(("shift", "scale"), [(0, "symlog"), (1, "log")])
def test_a_long_tail_does_not_hide_most_rows(results, shift, scale):
    data = DATA.assign(level=(DATA.marker**2 * 30).round() + shift)
    ax = bg.plots.curve(bg.glm("real ~ log1p(level)", data).fit(), "level")
    x = ax.lines[1].get_xdata()
    assert (ax.get_xscale(), x[0], x[-1]) == (scale, shift, data.level.max())
    assert 0.4 < np.mean(x <= data.level.median()) < 0.6
    assert bg.plots.curve(results, "age").get_xscale() == "linear"
