"""Recalibration against statsmodels, R's survival, and recalibrating each posterior draw."""

import sys

import numpy as np
import pandas as pd
import patsy
import pytest
import statsmodels.api as sm
from helpers import REFERENCE, assert_close, statsmodels_fit
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import MODELS, TERMS, sample, with_gaps
from statsmodels.discrete.conditional_models import ConditionalLogit
from statsmodels.miscmodels.ordinal_model import OrderedModel

import bayesglm as bg

DATA, NEW = sample(400), sample(300, seed=1)
links = sm.families.links


@pytest.mark.parametrize("slope", [False, True])
@pytest.mark.parametrize(
    ("response", "family"),
    [
        ("y", sm.families.Binomial()),
        ("y", sm.families.Binomial(links.Probit())),
        ("real", sm.families.Gaussian()),
        ("count", sm.families.NegativeBinomial(alpha=0.25)),
        ("positive", sm.families.Gamma(links.Log())),
    ],
)
def test_glm_is_statsmodels_regression_on_the_linear_predictor(response, family, slope):
    model = bg.glm(f"{response} ~ {TERMS}", DATA, family, keep="c", offset="shift")
    old = model.fit().submodel("a + f")
    rows = NEW.assign(Slope=old.predict(NEW, which="linear") - NEW["shift"])
    offset = rows["shift"] + rows.Slope * (not slope)
    fit = statsmodels_fit(
        response, ["Slope"] * slope, rows, family, offset=offset, freq_weights=rows.w
    )
    new = old.recalibrate(NEW, slope=slope, freq_weights="w")
    assert_close(new.recalibration.estimate, fit.params, atol=1e-6)
    assert_close(new.recalibration.se, fit.bse, rtol=1e-5)
    assert_close(new.predict(NEW), fit.fittedvalues, atol=1e-6)
    expected = old.params * fit.params.get("Slope", 1)
    expected["Intercept"] += fit.params["Intercept"]
    assert_close(new.params, expected, atol=1e-5)
    assert new.terms == old.terms


@pytest.mark.parametrize("name", ["y", "real"])
def test_one_column_leaves_nothing_of_the_first_sample(name):
    family = sm.families.Binomial() if name == "y" else sm.families.Gaussian()
    new = bg.glm(f"{name} ~ a", DATA, family).fit().mpm.recalibrate(NEW, slope=True)
    fit = statsmodels_fit(name, ["a"], NEW, family)
    assert_close(new.params, fit.params, atol=1e-7)
    assert_close(new.cov_params(), fit.cov_params(), atol=1e-8)
    if name == "real":
        found = new.get_prediction(NEW).summary_frame()
        assert_close(
            found,
            sm.OLS.from_formula("real ~ a", NEW).fit().get_prediction().summary_frame(),
            atol=1e-5,
        )


def cox_model():
    formula = f"Surv(entry, time, event) ~ {TERMS} + strata(s) + offset(shift)"
    return bg.coxph(formula, DATA).fit().submodel("a")


def test_cox_is_r_s_fit_to_the_linear_predictor():
    expected, old = pd.read_csv(REFERENCE / "recalibration.csv"), cox_model()
    level, sloped = (old.recalibrate(NEW, slope=k, freq_weights="w") for k in (False, True))
    assert_close(level.predict(NEW.head(4), horizon=5), expected.level_risk, atol=1e-8)
    assert_close(sloped.recalibration.loc["Slope"].iloc[:2], expected.iloc[0, :2], atol=1e-7)
    table = sloped.get_prediction(NEW.head(4), horizon=5).summary_frame()
    assert_close(table["mean"], expected.sloped_risk, atol=1e-7)
    assert_close(table.mean_se, expected.sloped_se, rtol=0.02)  # they differ in Efron's gradient


def test_cox_counts_the_events_that_the_old_baseline_expects():
    old = (
        bg.coxph(f"Surv(entry, time, event) ~ {TERMS} + strata(s)", DATA, ties="breslow").fit().mpm
    )
    assert_close(old.recalibrate(DATA).recalibration.estimate, 0, atol=1e-10)
    rows = NEW[NEW.time <= 15]
    survival = old.survival(rows, np.arange(16)).to_numpy()
    at_entry, at_exit = (
        survival[np.arange(len(rows)), rows[k].astype(int)] for k in ("entry", "time")
    )
    ratio = rows.event.sum() / np.log(at_entry / at_exit).sum()
    assert_close(old.recalibrate(rows).recalibration.estimate, np.log(ratio), atol=1e-10)


def test_ordinal_is_statsmodels_fit():
    old = MODELS["ordinal"](DATA).fit().mpm
    model = OrderedModel(NEW.grade, old.predict(NEW, which="linear").to_frame(), distr="logit")
    fit, new = model.fit(method="newton", disp=False), old.recalibrate(NEW, slope=True)
    assert_close(new.predict(NEW), fit.predict(), atol=1e-6)
    assert_close(new.recalibration.estimate["Slope"], fit.params.iloc[0], atol=1e-6)
    assert_close(new.recalibration.se["Slope"], fit.bse.iloc[0], rtol=0.02)  # observed information


def test_multinomial_is_a_conditional_logit_with_one_slope():
    old, rows = MODELS["multinomial"](DATA).fit().mpm, NEW.head(100)
    risks, category = old.predict(rows).to_numpy(), np.tile([0, 1, 2], len(rows))
    x = np.column_stack([category == 1, category == 2, np.log(risks / risks[:, :1]).ravel()])
    chosen = 1 * (category == rows.grade.to_numpy().repeat(3))
    model = ConditionalLogit(chosen, x, groups=np.arange(len(rows)).repeat(3))
    fit, new = model.fit(method="newton"), old.recalibrate(rows, slope=True)
    assert_close(new.recalibration[["estimate", "se"]].T, [fit.params, fit.bse], atol=1e-4)


@pytest.mark.parametrize("slope", [False, True])
def test_uncertainty_is_that_of_recalibrating_each_draw(slope):
    old = MODELS["linear"](sample(1500)).fit()
    rows = NEW.assign(a=NEW.a + 1, real=NEW.real + 2.6)  # elsewhere, so that errors carry over
    draws, random = old.sample(3000, seed=0)[old.params.index], np.random.default_rng(0)
    x = patsy.dmatrix(TERMS, rows, return_type="dataframe")[draws.columns].to_numpy()
    found = []
    for draw in draws.to_numpy():
        z = np.column_stack([x[:, 0], x @ draw][: 1 + slope])
        change, (squares,) = np.linalg.lstsq(z, rows.real.to_numpy() - x @ draw)[:2]
        change = random.multivariate_normal(change, np.linalg.inv(z.T @ z) * squares / len(z))
        found.append(draw * (1 + slope * change[-1]) + change[0] * (np.arange(len(draw)) == 0))
    new, fitted = old.recalibrate(rows, slope=slope), np.array(found) @ x[:20].T
    assert_close(new.bse, np.std(found, axis=0), rtol=0.06)
    assert_close(
        new.get_prediction(rows[:20]).summary_frame().mean_se, fitted.std(axis=0), rtol=0.06
    )


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(0, 100), st.sampled_from(["logistic", "ordinal", "multinomial"]))
def test_an_average_predicts_the_new_rows_mean(seed, name):
    old, rows = MODELS[name](sample(120, seed)).fit(), NEW[NEW.a > -0.5]
    new = old.recalibrate(rows)
    observed = rows.y.mean() if name == "logistic" else rows.grade.value_counts(True).sort_index()
    # A cumulative logit's likelihood does not match the shares exactly.
    assert_close(new.predict(rows).mean(), observed, atol=0.01 if name == "ordinal" else 1e-5)
    slopes = old.params.index[1 if name == "logistic" else 2 :]
    assert_close(new.cov_params().loc[slopes, slopes], old.cov_params().loc[slopes, slopes], 1e-12)


def test_an_average_keeps_its_mass_at_zero():
    old = MODELS["logistic"](DATA).fit()
    new = old.recalibrate(NEW, slope=True)
    absent = (new.sample(4000, seed=0)[["a", "b", "c"]] == 0).mean()
    assert_close(absent, 1 - old.inclusion_probs[absent.index], atol=0.025)
    assert_close(new.params[1:], old.params[1:] * new.recalibration.estimate["Slope"], atol=1e-12)
    assert_close(new.score(NEW)["calibration_slope"], 1, atol=0.01)


def test_the_second_of_two_recalibrations_decides():
    old = MODELS["linear"](DATA).fit().mpm
    twice, once = (x.recalibrate(NEW, slope=True) for x in (old.recalibrate(DATA[:50]), old))
    assert_close(twice.params, once.params, atol=1e-9)
    assert_close(twice.cov_params(), once.cov_params(), atol=1e-9)
    assert str(twice.summary()).count("The recalibration on") == 2


def test_units_and_origin_do_not_matter():
    def scaled(data):
        return data.assign(real=1e12 + 1e8 * data.real)

    plain = MODELS["linear"](DATA).fit().recalibrate(NEW, slope=True)
    large = MODELS["linear"](scaled(DATA)).fit().recalibrate(scaled(NEW), slope=True)
    assert_close(large.recalibration.loc["Slope"], plain.recalibration.loc["Slope"], rtol=1e-6)


@pytest.mark.filterwarnings("ignore:The 3 imputations")
def test_incomplete_rows_count_if_they_are_imputed():
    old = MODELS["logistic"](with_gaps(DATA), missing=bg.Impute(m=3)).fit().submodel("a + b")
    rows = with_gaps(NEW)
    new = old.recalibrate(rows, missing="impute")
    assert_close(new.predict(rows, missing="impute").mean(), rows.y.mean(), atol=1e-5)
    with pytest.warns(bg.BayesGLMWarning, match="Left out"):
        assert "240 observations" in str(old.recalibrate(rows).summary())


@pytest.mark.filterwarnings("ignore:The 3 imputations")
def test_imputed_cox_rows_give_what_complete_ones_would():
    def cohort(n, seed):
        data, random = sample(n, seed), np.random.default_rng([seed, 2])
        return data.assign(time=random.exponential(np.exp(-data.a - data.c)), event=1)

    model = bg.coxph("Surv(time, event) ~ a + c", cohort(1000, 0), missing=bg.Impute(m=3))
    old, rows = model.fit().mpm, cohort(2000, 1)
    gaps = rows.assign(a=rows.a.mask(rows.index % 2 == 0))
    with pytest.warns(bg.BayesGLMWarning, match="Missing values hide 2.%"):
        full, new = (old.recalibrate(x, slope=True, missing="impute") for x in (rows, gaps))
    assert_close(new.recalibration.estimate, full.recalibration.estimate, atol=0.05)
    assert_close(*(x.survival(rows[:50], [0.3, 1, 3]) for x in (new, full)), atol=0.02)


def test_summary_says_what_was_done():
    new = MODELS["logistic"](DATA).fit().project(draws=20).recalibrate(NEW, slope=True)
    text, slope = str(new.summary()), new.recalibration.estimate["Slope"]
    for part in ("Recalibrated projected model", "300 observations", "and slope", f"{slope:.4f}"):
        assert part in text
    with pytest.raises(ValueError, match="holds no data"):
        new.score()


@pytest.mark.parametrize(
    ("name", "rows", "slope", "message"),
    [
        ("logistic", NEW.assign(y=0), False, "no events"),
        ("logistic", NEW.assign(y=1), False, "only events"),
        ("cox", NEW.assign(event=0), False, "no events"),
        ("ordinal", NEW[NEW.grade != 1], False, "no one in the categories 1"),
        ("logistic", NEW.assign(y=NEW.a > 0), True, "separate"),
        ("cox", NEW.assign(time=100 - NEW.a).head(12), True, "separate"),
        ("linear", NEW.assign(a=1), True, "predict the same"),
        ("cox", NEW.assign(a=NEW.s), True, "predict the same"),
        ("linear", NEW.head(2), True, "no residual"),
        ("linear", NEW.drop(columns="real"), False, "lack the columns 'real'"),
        ("linear", None, False, "needs the new rows"),
    ],
)
def test_rows_that_cannot_do_it(name, rows, slope, message):
    with pytest.raises(ValueError, match=message):
        MODELS[name](DATA).fit().submodel("a").recalibrate(rows, slope=slope)


@pytest.mark.parametrize(
    ("name", "rows", "message"),
    [
        ("logistic", NEW.assign(y=1 - NEW.y), "changed its sign"),
        ("cox", NEW[NEW.s == 0], "lack the strata"),
        ("cox", NEW.assign(event=NEW.event * NEW.s), "no event in the strata"),
    ],
)
def test_doubtful_rows_warn(name, rows, message):
    with pytest.warns(bg.BayesGLMWarning, match=message):
        MODELS[name](DATA).fit().recalibrate(rows, slope=True)


if __name__ == "__main__":
    NEW.assign(score=cox_model().predict(NEW) - NEW["shift"]).to_csv(sys.argv[1])
