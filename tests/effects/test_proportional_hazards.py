"""The score test of proportional hazards, against R's cox.zph."""

import numpy as np
import pandas as pd
import pytest
from helpers import REFERENCE, assert_close
from scipy import stats

import bayesglm as bg
from bayesglm.kinds.proportional_hazards import _pooled

DATA = pd.read_csv(REFERENCE / "effects_data.csv")
CASES = list(
    pd.read_csv(REFERENCE / "cox_zph.csv").groupby(["formula", "ties", "transform", "weighted"])
)
PLAIN = "Surv(time, dead) ~ age + sex + log(marker) + stage"


@pytest.mark.parametrize(("case", "expected"), CASES, ids=[str(case) for case, _ in CASES])
def test_it_agrees_with_cox_zph(case, expected):
    formula, ties, transform, is_weighted = case
    model = bg.coxph(formula, DATA, ties=ties, freq_weights="w" if is_weighted else None)
    table = model.fit().check_proportional_hazards(transform)
    assert sorted(table.index) == sorted(expected["term"])
    assert_close(table.loc[expected["term"]], expected[["chisq", "df", "p"]], rtol=1e-5)


def test_one_model_is_checked_alone_whatever_is_kept():
    larger = bg.coxph(PLAIN + " + fp(w, 1) + centre", DATA, keep="stage").fit()
    found = larger.submodel("age + sex + log(marker)").check_proportional_hazards()
    pd.testing.assert_frame_equal(
        found, bg.coxph(PLAIN, DATA).fit().check_proportional_hazards(), rtol=1e-5
    )
    assert larger.check_proportional_hazards().loc["fp(w, 1)", "df"] == 1


def test_a_fractional_polynomial_is_checked_in_its_form():
    results = bg.coxph("Surv(time, dead) ~ fp(marker) + sex", DATA).fit()
    found = results.submodel("fp(marker)[0, 2] + sex").check_proportional_hazards()
    plain = bg.coxph("Surv(time, dead) ~ together(log(marker), I(marker^2)) + sex", DATA).fit()
    assert_close(found, plain.check_proportional_hazards(), rtol=1e-5)


def test_nearly_collinear_columns_keep_their_degrees_of_freedom():
    data = DATA.assign(height=170 + DATA.age / 5)
    results = bg.coxph("Surv(time, dead) ~ fp(height, 3)", data).fit(search=[[]])
    found = results.submodel("fp(height, 3)[1, 2, 3]").check_proportional_hazards()
    cubic = bg.coxph("Surv(time, dead) ~ poly(height, 3)", data).fit()
    assert_close(found, cubic.check_proportional_hazards(), rtol=1e-4)


def test_imputations_are_pooled():
    data = DATA[["time", "dead", "age", "sex"]]
    gappy, formula = (
        data.assign(age=data.age.mask(data.index < 150)),
        "Surv(time, dead) ~ age + sex",
    )

    def check(rows, **more):
        return bg.coxph(formula, rows, keep="age + sex", **more).fit().check_proportional_hazards()

    assert_close(check(gappy, missing=bg.Impute(completed=[data] * 3)), check(data), rtol=1e-6)
    other = gappy.fillna({"age": 55 + 30 * (data.sex == "male") * (data.time < 2)})
    pooled = check(gappy, missing=bg.Impute(completed=[data, other, data]))
    assert pooled.loc["age", "chisq"] < check(other).loc["age", "chisq"] / 3
    assert pooled.loc["age", "p"] > stats.chi2.sf(pooled.loc["age", "chisq"], 1)


def test_the_pooling_of_one_coefficient_is_rubins():
    estimates = np.array([0.3, 0.5, 0.1, 0.6])
    between = 1.25 * estimates.var(ddof=1)
    t = estimates.mean() / np.sqrt(0.04 + between)
    p = 2 * stats.t.sf(t, 3 * (1 + 0.04 / between) ** 2)
    assert_close(_pooled(estimates[:, None], np.array([[0.04]])), [t**2, 1, p], rtol=1e-12)


@pytest.mark.filterwarnings("ignore::bayesglm.BayesGLMWarning")
def test_what_has_no_information_has_no_test():
    data = DATA.assign(spared=(DATA.dead == 0) & (DATA.w == 1), twin=2 * DATA.age)
    table = (
        bg.coxph("Surv(time, dead) ~ age + spared + twin", data).fit().check_proportional_hazards()
    )
    assert table["df"].to_dict() == {"age": 1, "spared": 0, "GLOBAL": 1}
    assert np.isnan(table.loc["spared", "p"])
    at_once = bg.coxph("Surv(time, dead) ~ age", DATA.assign(time=2 - DATA.dead)).fit()
    assert at_once.check_proportional_hazards()["p"].isna().all()


@pytest.mark.filterwarnings("ignore::bayesglm.BayesGLMWarning")
def test_mistakes_are_explained(tmp_path):
    results = bg.coxph(PLAIN, DATA.assign(time=DATA.time - 0.25)).fit()
    results.save(tmp_path / "model")
    for checked, transform, message in [
        (results, "kaplan", "Unknown transform"),
        (results, "log", "time 0"),
        (results.submodel([]), "km", "no terms"),
        (bg.load(tmp_path / "model"), "km", "holds no data"),
        (results.recalibrate(DATA), "km", "Call it on the results of fit"),
        (bg.glm("real ~ age", DATA).fit(), "km", "bg.coxph"),
        (bg.coxph(PLAIN, DATA.assign(dead=DATA.index < 4)).fit(), "km", "too few"),
    ]:
        with pytest.raises(ValueError, match=message):
            checked.check_proportional_hazards(transform)
