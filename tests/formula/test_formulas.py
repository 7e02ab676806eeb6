"""Formulas as R users type them."""

import numpy as np
import pandas as pd
import patsy
import pytest
import statsmodels.api as sm
from helpers import assert_close, statsmodels_fit

import bayesglm as bg


def full_model(formula, data, family="binomial", **options):
    model = bg.glm(formula, data, family, **options)
    return model.fit(prior="aic").submodel(model.terms)


@pytest.mark.parametrize(
    ("right", "terms"),
    [
        (".", ("a", "b", "f")),
        (". - b", ("a", "f")),
        (". + log(abs(a))", ("a", "b", "f", "log(abs(a))")),
        ("a * f", ("a", "f", "a:f")),
        ("(a + b + f)^2 - a:f", ("a", "b", "f", "a:b", "b:f")),
        (".^2", ("a", "b", "f", "a:b", "a:f", "b:f")),
        ("f / a", ("f", "f:a")),
        ("a + a + I(a^2) + I(a ** 2)", ("a", "I(a^2)")),
        ("together(a, f) + b", ("together(a, f)", "b")),
        ("1", ()),
    ],
)
def test_terms(data, right, terms):
    assert bg.glm(f"y ~ {right}", data[["y", "a", "b", "f"]], "binomial").terms == terms


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("I(a^2) + I(-b^2)", "I(a**2) + I(b**2)"),
        ("poly(a, 3)", "a + I(a**2) + I(a**3)"),
        ("poly(a, degree=2, raw=TRUE)", "a + I(a**2)"),
        ("factor(s) + as.factor(f)", "C(s) + C(f)"),
        ("log(positive) + sqrt(positive)", "np.log(positive) + np.sqrt(positive)"),
        ("bs(a, df=5)", "bs(a, df=5)"),
        ("ns(a, knots=c(-1, 0.5))", "cr(a, knots=[-1, 0.5])"),
        ("rcs(a, c(-1, 0, 1))", "cr(a, knots=[0], lower_bound=-1, upper_bound=1)"),
        ("I(a > 0 & b < 1) + I(f %in% c('low', 'top'))", "I((a > 0) & (b < 1)) + I(f != 'mid')"),
        ("cut(a, c(-Inf, 0, 1, Inf))", "I(a > 0) + I(a > 1)"),
        ("ifelse(s == 1, a, b) + pmax(c, 0)", "np.where(s == 1, a, b) + np.maximum(c, 0)"),
        ("a * f * s", "a * f * s"),
        ("f / a", "f / a"),
        ("f:factor(s)", "f * C(s)"),
        ("together(a, b, f)", "a + b + f"),
    ],
)
def test_columns_span_what_statsmodels_spans(data, ours, theirs):
    fit = statsmodels_fit("y", [theirs], data.assign(), sm.families.Binomial(), eval_env=0)
    model = full_model(f"y ~ {ours}", data)
    assert model.df == fit.df_model
    assert_close(model.predict(), fit.fittedvalues, atol=1e-6)
    assert_close(model.predict(data.iloc[[7]]), fit.fittedvalues[7], atol=1e-6)


def test_poly_has_the_columns_that_r_gives():
    # R: poly(1:5, 2)[, 2]
    x = np.arange(1.0, 6)
    y = 3 * np.array([0.5345225, -0.2672612, -0.5345225, -0.2672612, 0.5345225])
    y += 0.01 * np.array([1, -4, 6, -4, 1])
    model = full_model("y ~ poly(x, 2)", {"x": x, "y": y}, "gaussian")
    assert_close(model.mle, [0, 0, 3], atol=1e-6)


def test_odd_column_names(data):
    names = {"a": "blood pressure", "b": "age.at.entry", "c": "class", "s": "Größe", "y": "dead?"}
    odd = data[list(names)].rename(columns=names)
    expected = bg.glm("y ~ a + b + c + s", data, "binomial").fit()
    for right in ("`blood pressure` + age.at.entry + class + Größe", "."):
        results = bg.glm(f"`dead?` ~ {right}", odd, "binomial").fit()
        assert list(results.inclusion_probs.index) == list(names.values())[:4]
        assert_close(results.predict(odd), expected.predict(data), atol=1e-12)
        assert results.submodel("blood pressure").terms == ("blood pressure",)


def test_the_callers_functions_and_values_are_captured(data):
    threshold = 0.5

    def hinge(x, at):
        return np.maximum(x - at, 0)

    model = (
        bg.glm("y ~ hinge(a, threshold)", data, "binomial").fit().submodel(["hinge(a, threshold)"])
    )
    expected = bg.glm("y ~ h", data.assign(h=hinge(data.a, 0.5)), "binomial").fit().submodel("h")
    threshold = 100  # noqa: F841 (a later change must not reach the model)
    assert_close(model.predict(data), expected.predict(), atol=1e-12)


@pytest.mark.parametrize(
    "term", ["I(a - mean(a))", "scale(a)", "standardize(a)", "I(a > median(a))"]
)
def test_summaries_are_those_of_the_fitted_data(data, term):
    model = full_model(f"y ~ {term}", data)
    assert_close(model.predict(data[:2]), model.predict()[:2], atol=1e-12)


def test_a_function_of_other_rows_is_not_predicted_wrongly(data):
    def standardised(x):
        return (x - x.mean()) / x.std()

    results = bg.glm("y ~ standardised(a)", data, "binomial").fit()
    with pytest.raises(ValueError, match="depends on the other rows"):
        results.predict(data[:2])


@pytest.mark.parametrize(
    "convert",
    [
        lambda x: x.astype(bool),
        lambda x: x.astype("boolean"),
        lambda x: x.astype("Int64"),
        lambda x: x.astype("Float64"),
        lambda x: x.astype("uint8"),
        lambda x: x.astype(object),
        lambda x: x.astype("category"),
        lambda x: x.map({0: "no", 1: "yes"}),
        lambda x: x.map({0: "no", 1: "yes"}).astype("string"),
        lambda x: pd.Categorical.from_codes(x, ["well", "ill"]),
    ],
)
def test_column_types_as_response_and_predictor(data, convert):
    expected = bg.glm("y ~ a + s", data, "binomial").fit()
    other = data.assign(y=convert(data.y), s=convert(data.s))
    results = bg.glm("y ~ a + s", other, "binomial").fit()
    assert_close(results.params, expected.params, atol=1e-9)
    assert_close(results.predict(other[:3]), expected.predict(data[:3]), atol=1e-9)


def test_the_summary_names_the_event(data):
    data["y"] = data.y.map({0: "alive", 1: "dead"})
    assert "The event is y = dead." in str(bg.glm("y ~ a", data, "binomial").fit().summary())


def test_coefficients_are_named_as_in_statsmodels(data):
    names = patsy.dmatrix("a * C(f) + C(s, Sum)", data).design_info.column_names
    assert set(full_model("y ~ a * C(f) + C(s, Sum)", data).params.index) == set(names)


@pytest.mark.parametrize("subset", ["a > 0", lambda d: d.a > 0, lambda d: d.index[d.a > 0]])
def test_subset(data, subset):
    results = bg.glm("y ~ b", data, "binomial", subset=subset(data) if callable(subset) else subset)
    expected = bg.glm("y ~ b", data[data.a > 0], "binomial")
    assert_close(results.fit().params, expected.fit().params, atol=1e-12)


def test_a_series_of_weights_is_matched_by_index(data):
    weights = pd.Series(np.arange(len(data)) % 3 + 1)
    fits = [
        bg.glm("y ~ a", data, "binomial", freq_weights=w).fit() for w in (weights, weights[::-1])
    ]
    assert_close(fits[0].params, fits[1].params)


def test_later_changes_to_the_data_do_not_reach_the_model(data):
    model = bg.glm("y ~ a", data, "binomial")
    before = model.fit().params
    data.loc[:, "a"] = 0.0
    assert_close(model.fit().params, before)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("a + b", "has no response"),
        ("y ~ ", "no right-hand side"),
        ("y ~ a - 1", "has no intercept"),
        ("y ~ 0 + a", "has no intercept"),
        ("y ~ a + (1 | f)", "Random effects"),
        ("y ~ log(a", "never closed"),
        ("y ~ a b", "backticks"),
        ("y ~ a + y", "also a predictor"),
        ("y ~ postive", "Did you mean 'positive'"),
        ("y ~ . - cuont", "Did you mean 'count'"),
        ("y ~ lgo(positive)", "Did you mean 'log'"),
        ("y ~ log(a)", r"log\(a\) is infinite or undefined in \d+ rows"),
        ("y ~ log(f)", "'f' is not numeric"),
        ("y ~ I(f == 1)", "compares text with a number"),
        ("y ~ C(f, Treatment('high'))", "does not occur"),
        ("y ~ ns(s, 3)", "knots"),
        ("y + s ~ a", "cbind"),
        ("y ~ I(s %in% c('1'))", "compares text with a number"),
        ("y ~ is.na(a)", "Fill or flag"),
        ("y ~ a.fillna(0)", "Fill or flag"),
    ],
)
def test_bad_formulas(data, formula, message):
    with pytest.raises(ValueError, match=message):
        bg.glm(formula, data, "binomial")


def test_a_bare_power_is_pointed_out(data):
    with pytest.warns(bg.BayesGLMWarning, match=r"I\(a\^2\)"):
        assert bg.glm("y ~ a^2", data, "binomial").terms == ("a",)


def test_a_functions_globals_and_mutable_values_are_captured(data):
    names = {"__name__": "__main__", "np": np, "bg": bg, "data": data, "AT": 0.5}
    names["SCORES"] = {"low": 1, "mid": 2, "top": 5}
    exec("def hinge(x): return np.maximum(x - AT, 0)", names)
    results = eval("bg.glm('y ~ hinge(a) + f.map(SCORES)', data, 'binomial').fit()", names)
    names["AT"], names["SCORES"]["top"] = -1, 0
    assert_close(results.predict(data), results.predict(), atol=1e-12)


def test_new_rows_get_the_fitted_order_of_categories(data):
    ordered = data.assign(f=pd.Categorical(data.f, ["top", "low", "mid"], ordered=True))
    model = full_model("y ~ I(f >= 'low')", ordered)
    for new in (data, data.astype({"f": "category"})):
        assert_close(model.predict(new), model.predict(), atol=1e-12)
    with pytest.raises(ValueError, match="'odd' is not a category of 'f'"):
        model.predict({"f": "odd"})


@pytest.mark.parametrize(
    ("condition", "expected"),
    [("!(code %in% c(1, 'x'))", "s == 0"), ("-1 < a < b", "a > -1 and a < b")],
)
def test_conditions(data, condition, expected):
    model = bg.glm("real ~ c", data.assign(code=data.s.astype(str)), subset=condition)
    assert model.fit().nobs == len(data.query(expected))


def test_products_expand_wherever_terms_are_named(data):
    results = bg.glm("y ~ a * f + b", data, "binomial", heredity="none").fit(search=["b", "a * f"])
    assert results.submodel("a * f").terms == ("a", "f", "a:f") in list(results.top_models().terms)
    with pytest.raises(ValueError, match="no term 'a / f'"):
        results.submodel("a / f")


def test_unfamiliar_values_in_new_rows(data):
    results = bg.glm('real ~ I(f == "top") + a', data).fit()
    with pytest.warns(bg.BayesGLMWarning, match="fitted data lack, 'Top'.*Did you mean 'top'"):
        results.predict({"f": "Top", "a": 0})
    with pytest.warns(bg.BayesGLMWarning, match="'a' was fitted from.*as at 600"):
        results.predict({"f": "top", "a": 600})


@pytest.mark.parametrize("left", ["relevel(y, 1)", "C(y, Treatment(1))"])
def test_a_reference_level_on_the_response(data, left):
    flipped, usual = (bg.glm(f"{y} ~ a + b", data, "binomial").fit() for y in (left, "y"))
    assert_close(flipped.params, -usual.params, atol=1e-6)
    assert_close(flipped.score(data).auc, usual.score(data).auc, atol=1e-9)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("C(y, Sum) ~ a", "cannot have contrasts"),
        ("y ~ fp(a, df=4)", "no argument 'df'.*'degree'"),
        ("y ~ a + cluster(s)", "rows are taken to be independent"),
    ],
)
def test_what_other_packages_accept(data, formula, message):
    with pytest.raises(ValueError, match=message):
        bg.glm(formula, data, "binomial")


def test_terms_may_be_named_with_parentheses(data):
    results = bg.glm("real ~ s * (a + b) + c", data, keep="s * (a + b)").fit()
    assert results.submodel([]).terms == ("s", "a", "b", "s:a", "s:b")
