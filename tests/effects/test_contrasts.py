"""Contrasts and effects, against rms, statsmodels, predictions and posterior draws."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from helpers import REFERENCE, assert_close, simulate
from hypothesis import given
from hypothesis import strategies as st

import bayesglm as bg

DATA = pd.read_csv(REFERENCE / "effects_data.csv")
RMS = pd.read_csv(REFERENCE / "rms_contrasts.csv", index_col=["model", "name"])
RIGHT = "rcs(age, 4) * sex + log(marker) + stage"
OLD, YOUNG = {"age": 70}, {"age": 40}


def unshrunk(kind, right=RIGHT, data=DATA, **more):
    make, left, family = {
        "logistic": (bg.glm, "y", ["binomial"]),
        "linear": (bg.glm, "real", []),
        "ordinal": (bg.ordinal, "grade", []),
        "multinomial": (bg.mnlogit, "grade", []),
        "cox": (bg.coxph, "Surv(time, dead)", []),
    }[kind]
    return make(f"{left} ~ {right}", data, *family, keep=right, **more).fit()


@pytest.fixture(scope="module")
def averaged():
    return bg.glm("y ~ rcs(age, 4) * sex + fp(marker, 1) + stage + centre", DATA, "binomial").fit()


@pytest.mark.parametrize("kind", ["logistic", "linear", "ordinal", "cox"])
def test_they_agree_with_rms(kind):
    results, expected = unshrunk(kind), RMS.loc[kind]
    first = {"age": 80, "sex": "male", "marker": 3, "stage": "III"}
    second = {"age": 35, "sex": "female", "marker": 0.5, "stage": "II"}
    found = pd.concat(
        [
            results.contrast(OLD, YOUNG, at={"sex": ["female", "male"]}, ratios=False),
            results.contrast({"sex": "male"}, {"sex": "female"}, ratios=False),
            results.contrast(first, second, ratios=False),
        ]
    )
    assert_close(found, expected[:4], atol=2e-5)
    table = results.effects(at={"sex": "male", "age": DATA.age.median()}, ratios=False)
    assert_close(table.loc[["age", "marker", "stage"]], expected.iloc[[4, 5, 7, 8]], atol=2e-5)
    # rms compares with the commonest level, and we with the formula's reference.
    assert_close(table.loc["sex"].iloc[0, :2], expected.iloc[6, :2] * [-1, 1], atol=2e-5)


def test_a_multinomial_model_agrees_with_statsmodels():
    fit = smf.mnlogit("grade ~ age * sex", DATA).fit(disp=0, tol=1e-12)
    change = np.array([0, 0, 30, 30])  # Intercept, sex, age, age:sex
    table = unshrunk("multinomial", "age * sex").contrast(OLD, YOUNG, ratios=False)
    rows = np.kron(np.eye(3), change)
    assert list(table.index.get_level_values("category")) == ["1", "2", "3"]
    assert_close(table["difference"], change @ fit.params.to_numpy(), atol=1e-5)
    assert_close(table["se"] ** 2, np.diag(rows @ fit.cov_params().to_numpy() @ rows.T), rtol=1e-4)


def test_a_rate_ratio_agrees_with_statsmodels():
    formula = "w ~ np.log(marker) + I(age / marker)"
    fit = smf.glm(formula, DATA, family=sm.families.Poisson(), exposure=DATA.time).fit()
    results = bg.glm(formula, DATA, "poisson", exposure="time", keep=formula[4:]).fit()
    table = results.contrast({"marker": 2}, {"marker": 1})
    test = fit.t_test([0, np.log(2), -DATA.age.median() / 2])
    assert list(table.columns) == ["rate_ratio", "lower", "upper"]
    assert list(table.index) == [("marker = 2 vs marker = 1", "age = 54.5")]
    assert_close(table.iloc[0], np.exp([test.effect[0], *test.conf_int()[0]]), rtol=1e-5)


def test_an_average_agrees_with_its_draws(averaged):
    draws = averaged.sample(100_000, seed=0)
    table = averaged.effects("stage", ratios=False).iloc[1]
    own = draws["stage[T.III]"]
    assert_close(table, [own.mean(), own.std(), *own.quantile([0.025, 0.975])], atol=0.015)
    assert_close(averaged.effects("stage"), averaged.ratios().filter(like="stage", axis=0), 1e-9)


def test_models_without_the_variable_put_a_point_mass_at_no_effect():
    right = "age * sex + log(marker)"
    results = bg.glm(f"y ~ {right} + w * centre", DATA, "binomial", keep=right).fit(1e4, "uniform")
    assert results.inclusion_probs["centre"] < 0.01
    assert (results.effects("centre")[["lower", "upper"]] == 1).all(axis=None)


@given(st.integers(0, len(DATA) - 1), st.integers(0, len(DATA) - 1), st.booleans())
def test_any_two_rows_differ_as_their_predictions_do(averaged, first, second, is_single):
    results = averaged.mpm if is_single else averaged
    rows = DATA.iloc[[first, second]][["age", "sex", "marker", "stage", "centre"]]
    forth, back = (results.contrast(rows.iloc[k], rows.iloc[1 - k], ratios=False) for k in (0, 1))
    linear = results.predict(rows, which="linear").to_numpy()
    assert_close(forth["difference"], linear[0] - linear[1], atol=1e-9)
    assert_close(forth[["lower", "upper"]], -back[["upper", "lower"]], atol=1e-6)


def test_rows_say_where_the_others_are_held(averaged):
    assert list(averaged.effects().index) == [
        ("age", "63.08 vs 47.9", "sex = female"),
        ("age", "63.08 vs 47.9", "sex = male"),
        *(("sex", "male vs female", f"age = {age}") for age in (47.9, 54.5, 63.08)),
        ("marker", "1.972 vs 0.5", ""),
        *(("stage", f"{level} vs I", "") for level in ("II", "III")),
        *(("centre", f"{level} vs a", "") for level in "bc"),
    ]
    additive = averaged.submodel("rcs(age, 4) + sex")
    assert list(additive.effects().index.get_level_values("at")) == ["", ""]
    assert_close(additive.contrast({"stage": "III"}, {"stage": "I"}), 1)


def test_each_row_is_the_contrast_that_it_names():
    results = unshrunk("logistic", "stage * centre + stage * age")
    for (_, comparison, at), row in results.effects("stage").iterrows():
        held = dict(part.split(" = ") for part in at.split(", "))
        held["age"] = float(held["age"])
        first, second = ({"stage": level} for level in comparison.split(" vs "))
        assert_close(row, results.contrast(first, second, at=held).iloc[0], rtol=2e-3)


def test_of_many_modifiers_the_strongest_vary():
    data = DATA.assign(real=DATA.real + DATA.age * (DATA.centre == "b"))
    right = "age * marker + age * stage + age * w + age * centre"
    places = unshrunk("linear", right, data).effects("age").index
    held = pd.DataFrame(dict(x.split(" = ") for x in at.split(", ")) for *_, at in places)
    assert held.shape == (9, 4)
    assert set(held["centre"]) == set("abc")


def test_the_coding_of_the_formula_does_not_matter():
    plain = unshrunk("logistic", "age + I(age^2) + stage * sex").effects()
    other = unshrunk("logistic", "poly(age, 2) + C(stage, Sum) * C(sex, Helmert)").effects()
    assert list(plain.index) == list(other.index)
    assert_close(plain, other, rtol=1e-5)
    grouped = unshrunk("logistic", "together(age, stage)").effects()
    pd.testing.assert_frame_equal(grouped, unshrunk("logistic", "age + stage").effects(), rtol=1e-5)


def test_which_values_are_compared():
    data = DATA.assign(
        rare=(DATA.marker > 3) * DATA.marker,
        flag=DATA.centre == "a",
        year=2000 + DATA.time / 7,
        level=pd.Categorical(DATA.centre, ["c", "none", "b", "a"]),
    )
    right = "I(age > 75) + relevel(stage, 'III') + factor(w) + rare + flag + y + year"
    results = unshrunk("linear", right, data)
    assert list(results.effects().index.get_level_values("comparison")) == [
        *("age > 75 vs not age > 75", "I vs III", "II vs III", "2 vs 1", "3 vs 1"),
        *(f"{data.rare.max():.4g} vs 0", "True vs False", "1 vs 0"),
        "{:.3f} vs {:.3f}".format(*data.year.quantile([0.75, 0.25])),
    ]
    assert_close(results.effects("age")["difference"], results.params.iloc[1], atol=1e-9)
    banded = unshrunk("linear", "cut(age, c(0, 70, 80, 120)) + level", data)
    assert list(banded.effects().index.get_level_values("comparison")) == [
        *("(70.0, 80.0] vs (0.0, 70.0]", "(80.0, 120.0] vs (0.0, 70.0]", "b vs c", "a vs c")
    ]
    assert_close(banded.effects()["difference"], banded.params[1:], atol=1e-9)


def test_weights_count_as_repeated_rows():
    data = DATA.assign(w=np.where(DATA.sex == "female", 4, DATA.w))
    weighted = unshrunk("logistic", "age * sex", data, freq_weights="w")
    repeated = unshrunk("logistic", "age * sex", data.loc[data.index.repeat(data.w)])
    pd.testing.assert_frame_equal(weighted.effects(), repeated.effects(), rtol=1e-6)
    assert weighted.contrast(OLD, YOUNG).index[0][1] == "sex = female"


def test_what_the_data_cannot_tell_is_nan():
    data = DATA[(DATA.stage != "III") | (DATA.sex != "male")].assign(twin=2 * DATA.age)
    with pytest.warns(bg.BayesGLMWarning):
        results = unshrunk("logistic", "stage * sex + age + twin + marker", data)
    with pytest.warns(bg.BayesGLMWarning, match="NaN: 'stage III vs I sex = male'"):
        table = results.effects()
    assert [row[::2] for row in table.index[table.isna().all(axis=1)]] == [
        *(("stage", "sex = male"), ("sex", "stage = III"), ("age", ""), ("twin", ""))
    ]
    both = results.contrast({"age": 60, "twin": 120}, {"age": 50, "twin": 100})
    assert np.isfinite(both.to_numpy()).all()


def test_strata_have_no_hazard_ratio():
    data = DATA.assign(size=DATA.centre.map({"a": 10, "b": 20, "c": 50}))
    with pytest.warns(bg.BayesGLMWarning):
        results = bg.coxph(
            "Surv(time, dead) ~ age + size + age:centre + strata(centre)", data
        ).fit()
    with pytest.warns(bg.BayesGLMWarning, match="NaN: 'size"):
        assert list(results.effects().index.get_level_values(0)) == ["age"] * 3 + ["size"]
    with pytest.raises(ValueError, match="baseline hazard of its own"):
        results.contrast({"centre": "a"}, {"centre": "b"})


def test_imputed_data_follow_rubins_rules():
    random = np.random.default_rng(0)
    data = DATA[["y", "age", "sex"]].assign(age=DATA.age.mask(DATA.index % 3 == 0))
    fills = [pd.Series(random.permutation(DATA.age)) for _ in range(5)]
    frames = [data.assign(age=data.age.fillna(fill)) for fill in fills]
    results = unshrunk("logistic", "age * sex", data, missing=bg.Impute(completed=frames))
    width = np.ptp(data.age.quantile([0.25, 0.75]).to_numpy())
    fits = [smf.logit("y ~ age * sex", frame).fit(disp=0) for frame in frames]
    tests = [fit.t_test([0, 0, width, width]) for fit in fits]
    means, errors = np.array([[test.effect[0], test.sd[0, 0]] for test in tests]).T
    expected = means.mean(), np.sqrt((errors**2).mean() + 1.2 * means.var(ddof=1))
    assert_close(results.effects("age", ratios=False).iloc[1, :2], expected, rtol=1e-4)


def test_saved_and_pickled_models_give_the_same(averaged, tmp_path):
    averaged.save(tmp_path / "model")
    for other in (bg.load(tmp_path / "model"), pickle.loads(pickle.dumps(averaged))):
        pd.testing.assert_frame_equal(other.effects(), averaged.effects())
        pd.testing.assert_frame_equal(other.mpm.effects(), averaged.mpm.effects())


@pytest.mark.filterwarnings("ignore::bayesglm.BayesGLMWarning")
def test_a_file_without_quartiles_names_the_remedy(tmp_path):
    old = bg.load(REFERENCE / "format-1-glm.bgm")
    old.save(tmp_path / "again")
    for results in (old, bg.load(tmp_path / "again")):
        with pytest.raises(ValueError, match=r"Fit and save it again, or give the values to contr"):
            results.effects()
    with pytest.raises(ValueError, match=r"such as 'f'.* or give its value in at="):
        old.contrast({"b": 1}, {"b": 0})
    rows = simulate().iloc[[0, 0]].assign(b=[1, 0], f="top")
    found = old.contrast({"b": 1}, {"b": 0}, at={"f": "top"}, ratios=False)
    assert_close(found["difference"], old.predict(rows, which="linear") @ [1, -1], atol=1e-9)


def test_curves_go_by_level(averaged):
    table = averaged.curve("age", [40, 54.5, 70])
    assert table.index.names == ["at", "age"]
    expected = averaged.contrast(
        {"age": [40, 54.5, 70]}, {"age": 54.5}, at={"sex": ["female", "male"]}, ratios=False
    )
    assert_close(table, expected, atol=1e-9)
    centred, anchored = (averaged.curve("marker", [1, 2], reference=x)["mean"] for x in (None, 1))
    assert_close(anchored, centred - centred[1], atol=1e-9)


def test_terms_that_cannot_be_set_are_left_out_with_a_warning():
    results = bg.glm("real ~ I(age.rank()) + sex", DATA).fit()
    with pytest.warns(bg.BayesGLMWarning, match="No effect is given for 'age'"):
        assert list(results.effects().index.get_level_values(0)) == ["sex"]
    assert bg.glm("real ~ 1", DATA).fit().effects().empty


def test_odd_values_are_warned_of(averaged):
    with pytest.warns(bg.BayesGLMWarning, match="Check its unit"):
        averaged.contrast({"age": 840}, YOUNG)
    with pytest.warns(bg.BayesGLMWarning, match="offset also depends on 'age'"):
        bg.glm("real ~ age + offset(age / 10)", DATA).fit().contrast(OLD, YOUNG)


@pytest.mark.parametrize(
    ("arguments", "at", "message"),
    [
        (({"Age": 60}, {"Age": 20}), None, "Did you mean 'age'"),
        (({"age": 60, "sex": "male"}, YOUNG), None, "Only one of the two settings has 'sex'"),
        (({}, {}), None, "empty"),
        ((60, 20), None, "must be a dict"),
        (({"age": np.nan}, YOUNG), None, "needs a value"),
        (({"age": "60"}, YOUNG), None, "is numeric"),
        (({"age": [1, 2]}, {"age": [1, 2, 3]}), None, "different lengths"),
        (({"sex": "Male"}, {"sex": "female"}), None, "Did you mean 'male'"),
        ((OLD, YOUNG), {"age": 50}, "in one place"),
        ((OLD, YOUNG), {"gender": "male"}, "no predictor column 'gender'"),
        (({"marker": -5}, {"marker": 1}), None, "fp"),
        ((OLD, YOUNG, 95), None, "alpha"),
    ],
)
def test_mistakes_are_explained(averaged, arguments, at, message):
    with pytest.raises((ValueError, TypeError), match=message):
        averaged.contrast(*arguments, at=at)


def test_a_link_without_ratios_gives_differences():
    results = unshrunk("linear", "age")
    assert list(results.effects().columns) == ["difference", "se", "lower", "upper"]
    with pytest.raises(ValueError, match="not a ratio"):
        results.effects(ratios=True)


def test_a_summary_gives_no_ratio_for_a_column_that_cannot_change_alone():
    right = "rcs(age, 3) + sex * stage + log(marker) + centre + w + I(w^2)"
    model = unshrunk("logistic", right).mpm
    ratios = model.ratios()["odds_ratio"]
    shown = [name for name, x in ratios.items() if f" {x:.4f}\n" in str(model.summary())]
    assert shown == ["log(marker)", "centre[T.b]", "centre[T.c]"]


def test_ridge_projected_and_recalibrated_models_have_them_too(tmp_path):
    model = bg.glm("y ~ rcs(age, 3) * sex + log(marker)", DATA, "binomial")
    results, rows = model.fit(), DATA.iloc[[0, 5]][["age", "sex", "marker"]]
    results.recalibrate(DATA[::2], slope=True).save(tmp_path / "model")
    for each in (model.fit("ridge"), results.project(draws=50), bg.load(tmp_path / "model")):
        found = each.contrast(rows.iloc[0], rows.iloc[1], ratios=False).iloc[0]
        assert_close(found["difference"], each.predict(rows, which="linear") @ [1, -1], atol=1e-9)
        assert found["lower"] < found["difference"] < found["upper"]
        assert len(each.effects("marker")) == 1
