"""A written model gives what `predict` gives."""

import json
import re
import subprocess

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import REFERENCE, assert_close, simulate
from hypothesis import assume, given
from hypothesis import strategies as st
from running import function_of, in_python, in_r, in_spreadsheet, numbers_in, program

import bayesglm as bg
from bayesglm._messages import collecting_warnings

LINKS = sm.families.links
DATA = simulate(200).assign(
    age=lambda d: (50 + 10 * d.a).round(),
    k=lambda d: np.digitize(d.real, [9.5, 10.5]),
    t=lambda d: d.c > 0.2,
    skewed=lambda d: np.exp(3 * d.c),
    band=lambda d: pd.cut(d.b, [-9, 0, 1, 9]),
    stage=lambda d: pd.Categorical(d.f, ["top", "mid", "unused", "low"], ordered=True),
)
GAPS = DATA.assign(b=DATA.b.mask(DATA.index % 4 == 0))
VARIABLES = """
b; f; t; band; factor(k); C(f, Sum); relevel(f, "top"); stage > "mid"; rcs(age, 4); ns(b, 3)
bs(c, 4); poly(age, 3); scale(b); cut(c, 3); log(positive); I(age^2 / 100); I(age > 50 & f != "low")
pmin(b, 0.5); lsp(age, 50); ns(skewed, 3); together(b, t); ifelse(t, b, c); as.numeric(stage)
"""
AWKWARD = ["blood pressure", "class", "np", "lp", "=1+1", 'a"b\\', "µg", "x\ty\n#", "$%_{~^}&", "c"]
LEVELS = ["a", "A", "", "None", "=2*3", 'it\'s "so"\\', "é\n}%", "a\tb", "1", "x" * 300]


def full(function, left, right, data=DATA, *args, **options):
    with collecting_warnings():
        return function(f"{left} ~ {right}", data, *args, keep=right, **options).fit().mpm


def predicted(model, data, horizons=None):
    with collecting_warnings():
        found = [model.predict(data, horizon=each) for each in horizons or [None]]
    return np.column_stack(found)


def in_text(text, data):
    """What a reader gets from the printed digits: the last line before the notes."""
    names = {"max": np.maximum, "min": np.minimum, "exp": np.exp, "log": np.log, **dict(data)}
    for line in text.split("\n\n")[0].replace("\n    ", " ").splitlines():
        name, value = line.split(" = ", 1)
        value = value.replace("^", "**").replace(" = ", " == ").replace("[", "(").replace("]", ")")
        names[name] = eval(value, names)
    return names[name]


@given(
    st.lists(
        st.lists(
            st.sampled_from(re.split("; |\n", VARIABLES.strip())),
            min_size=1,
            max_size=2,
            unique=True,
        ),
        min_size=1,
        max_size=3,
    ),
    st.sampled_from(["*", ":"]),
)
def test_any_formula_in_python(terms, operator):
    right = " + ".join(operator.join(f"I({x})" if '" ' in x + " " else x for x in t) for t in terms)
    new = DATA.assign(age=DATA.age * 1.5 - 25, b=DATA.b * 2, c=DATA.c * 1.2)
    model = full(bg.glm, "real", right)
    expected = predicted(model, new)
    with collecting_warnings() as warned:
        found = in_python(model.equation("python"), new)
    assume(not warned)  # the columns are so nearly collinear that rounding shows
    assert_close(found, expected, atol=1e-7 * np.abs(expected).max())


@pytest.mark.parametrize(
    ("response", "family"),
    [
        *(("y", name) for name in ("binomial", "probit", "cloglog")),
        *(("y", sm.families.Binomial(link())) for link in (LINKS.LogLog, LINKS.Cauchy, LINKS.Log)),
        ("y", sm.families.Binomial(LINKS.LogC())),
        ("y", sm.families.Binomial(LINKS.Identity(), check_link=False)),
        *(("positive", name) for name in ("gamma", "inverse-gaussian")),
        ("count", sm.families.Poisson(LINKS.Sqrt())),
        ("count", sm.families.NegativeBinomial(LINKS.NegativeBinomial(0.3), alpha=0.3)),
        ("positive", sm.families.Tweedie(LINKS.Power(0.3), var_power=1.5)),
    ],
)
def test_links_also_where_they_give_no_mean(response, family):
    model, new = full(bg.glm, response, "c", DATA, family), pd.DataFrame({"c": [-400, -1, 1, 400]})
    found = in_python(model.equation("python"), new)
    np.testing.assert_allclose(found, predicted(model, new), 1e-9, 1e-12)


@pytest.fixture(scope="module")
def models():
    """By name: a model, its horizons, and its columns."""
    imputed = {"missing": bg.Impute(m=3, seed=1)}
    times, cox, rate = [0.01, 0.8, 1.2], "Surv(positive, y)", "count ~ a + offset(b / 9)"
    with collecting_warnings():
        curved = bg.glm("y ~ fp(age) + rcs(b, 4) * f", DATA, "binomial").fit()
        return {
            "logistic": (curved.submodel("fp(age)[-2, -2] + rcs(b, 4) * f"), None, "age b f"),
            "probit": (full(bg.glm, "y", "t + band", DATA, "probit"), None, "t band"),
            "rate": (
                bg.glm(rate, DATA, "poisson", keep="a", exposure="positive").fit().mpm,
                None,
                "a b positive",
            ),
            "ratio": (full(bg.coxph, cox, "ns(a, 2) + f"), None, "a f"),
            "strata": (
                bg.coxph(f"{cox} ~ a + strata(f, t)", DATA, keep="a").fit().mpm,
                times,
                "a f t",
            ),
            "ordinal": (full(bg.ordinal, "k", "a + f"), None, "a f"),
            "mnlogit": (full(bg.mnlogit, "f", "a + factor(k)"), None, "a k"),
            "ridge": (bg.glm("y ~ a", DATA, "binomial").fit(prior="ridge").mpm, None, "a"),
            "imputed": (full(bg.glm, "y", "a + b", GAPS, "binomial", **imputed), None, "a b"),
            "imputed cox": (full(bg.coxph, cox, "a + b", GAPS, **imputed), times, "a b"),
            "imputed ordinal": (full(bg.ordinal, "k", "a + b", GAPS, **imputed), None, "a b"),
        }


@pytest.fixture(scope="module")
def awkward():
    random = np.random.default_rng(0)
    data = pd.DataFrame(random.normal(size=(100, len(AWKWARD))), columns=AWKWARD)
    data["class"] = LEVELS * 10
    return bg.BayesGLM(random.normal(size=100), data, keep=AWKWARD).fit().mpm, data


def jobs_in(language, models):
    rows = DATA[:25].assign(band=DATA.band.astype(str))
    return [
        (model.equation(language, horizon=times), rows[names.split()])
        for model, times, names in models.values()
    ]


def expected_of(models):
    return [predicted(model, DATA[:25], times) for model, times, _ in models.values()]


def test_every_kind_in_python(models, awkward):
    for (source, rows), expected in zip(
        jobs_in("python", models), expected_of(models), strict=True
    ):
        assert_close(in_python(source, rows), expected, atol=1e-10)
        alone = function_of(source)(**rows.iloc[3])
        alone = list(alone.values()) if isinstance(alone, dict) else [alone]
        assert {type(each) for each in alone} == {float}
        assert_close(alone, expected[3], atol=1e-10)
    model, data = awkward
    assert_close(in_python(model.equation("python"), data, AWKWARD), predicted(model, data), 1e-10)


def test_every_kind_in_r(models, awkward, tmp_path):
    (model, data), jobs = awkward, jobs_in("r", models)
    unknown = jobs[0][0], jobs[0][1].assign(f="Low")
    *found, odd, refused = in_r([*jobs, (model.equation("r"), data), unknown], tmp_path)
    for ours, expected in zip(found, expected_of(models), strict=True):
        assert_close(ours, expected, atol=1e-10)
    assert_close(odd, predicted(model, data), atol=1e-10)
    assert refused == 'f must be one of "low", "mid", "top".'


def test_every_kind_in_a_spreadsheet(models, awkward, tmp_path):
    (model, data), jobs = awkward, jobs_in("excel", models)
    bad = pd.DataFrame({"age": [50, None, "50", -1], "b": 0, "f": ["Low", "low", "low", "low"]})
    codes = pd.DataFrame({"g": [f"hospital number {k}" for k in range(300)] * 3, "y": range(900)})
    wide = full(bg.glm, "y", "g", codes)
    long = wide.equation("excel")
    assert len(long) > 16000 > 8192 > max(map(len, long.split("\t")))
    more = [(model.equation("excel"), data), (jobs[0][0], bad), (long, codes[["g"]][::100])]
    *found, odd, refused, split = in_spreadsheet(jobs + more, tmp_path)
    for rows, (_, inputs), expected in zip(found, jobs, expected_of(models), strict=True):
        assert_close(numbers_in(rows, inputs.shape[1], expected.shape[1]), expected, atol=1e-10)
    assert list(odd[0][: len(AWKWARD)]) == AWKWARD
    assert_close(numbers_in(odd, len(AWKWARD), 1), predicted(model, data), atol=1e-10)
    assert [row[3] for row in refused[1:]] == ["#N/A"] * 4
    assert [row[4].split()[0] for row in refused[1:]] == ["f", "age", "age", "fp(age)"]
    assert_close(numbers_in(split, 1, 1), predicted(wide, codes[::100]), atol=1e-8)


@pytest.mark.parametrize("right", ["rcs(age, 5) * f", "ns(skewed, 4) + bs(age, 5) + poly(age, 2)"])
def test_the_printed_digits_are_enough(right):
    model = full(bg.glm, "y", right, DATA, "binomial")
    assert_close(in_text(model.equation(), DATA), model.predict(DATA), atol=1e-5)
    assert np.abs(in_text(model.equation(digits=2), DATA) - model.predict(DATA)).max() > 1e-4


def test_terms_that_cancel_get_more_digits_and_at_last_a_warning():
    data = DATA.assign(year=1950 + DATA.age)
    model = full(bg.glm, "y", "poly(year, 3, raw=TRUE)", data, "binomial")
    assert_close(in_text(model.equation(), data), model.predict(data), atol=1e-5)
    model = full(bg.glm, "y", "poly(year, 4, raw=TRUE)", data, "binomial")
    with pytest.warns(bg.BayesGLMWarning, match="cancel about"):
        model.equation("python")


def test_a_limit_keeps_all_its_digits():
    text = full(bg.glm, "real", "I(a > median(a))").equation(digits=2)
    assert float(re.search(r"\[a > (.*)\]", text)[1]) == DATA.a.median()


def test_latex_compiles(models, awkward, tmp_path):
    parts = [source for source, _ in jobs_in("latex", models)] + [awkward[0].equation("latex")]
    head = "\\documentclass{article}\\usepackage{amsmath}\\begin{document}\n"
    (tmp_path / "paper.tex").write_text(head + "\n".join(parts) + "\\end{document}", "utf-8")
    command = [program("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1000:]


@pytest.mark.parametrize("name", ["imputed", "imputed cox", "imputed ordinal"])
def test_the_difference_that_pooling_makes_is_stated(models, name):
    model, times, _ = models[name]
    stated = float(re.search(r"differ by up to (\S+) in", model.equation(horizon=times))[1])
    rows = GAPS.dropna()
    pooled = in_python(model.equation("python", horizon=times, pooled=True), rows)
    assert stated / 3 < np.abs(pooled - predicted(model, rows, times)).max() < stated * 1.05


def test_the_coefficients_are_the_params(models):
    model = models["imputed ordinal"][0]
    text = model.equation()
    assert all(f"{abs(value):.8g}" in text for value in model.params)


def test_a_loaded_model_has_the_same_equation(tmp_path):
    right = "rcs(age, 4) + t + I(f == 'top') + cut(c, 3)"
    results = bg.coxph(f"Surv(positive, y) ~ {right} + strata(k)", DATA, keep=right).fit()
    results.save(tmp_path / "model")
    assert bg.load(tmp_path / "model").mpm.equation(horizon=1) == results.mpm.equation(horizon=1)


@pytest.mark.parametrize("name", ["knots", "plain", "precedence", "swallowed", "weights"])
def test_a_model_of_format_1_keeps_its_reading(name):
    data = pd.DataFrame(json.loads((REFERENCE / "dialect-1/expected.json").read_text())["data"])
    with collecting_warnings():
        model = bg.load(REFERENCE / "dialect-1" / f"{name}.bgm").map
    assert_close(in_python(model.equation("python"), data), predicted(model, data), atol=1e-9)


def test_a_projected_model():
    model = bg.glm("y ~ rcs(age, 4) + b + f", DATA, "binomial").fit().project("rcs(age, 4) + f")
    assert_close(in_python(model.equation("python"), DATA), predicted(model, DATA), atol=1e-10)


def test_a_recalibrated_model_has_its_new_baseline(models):
    model = models["ratio"][0].recalibrate(DATA[:150], slope=True)
    found = in_python(model.equation("python", horizon=1), DATA)
    assert_close(found, predicted(model, DATA, [1]), atol=1e-10)


def test_offsets_given_as_arrays_become_arguments():
    data = DATA.rename(columns={"a": "offset"})
    given = {"offset": DATA.b / 9, "exposure": DATA.positive}
    model = full(bg.glm, "count", "I(offset)", data, "poisson", **given)
    found = function_of(model.equation("python"))(
        offset=data.offset, offset_=given["offset"], exposure=given["exposure"]
    )
    assert_close(found, model.predict(data, **given), rtol=1e-10)


def test_a_sum_of_many_items():
    items = pd.DataFrame(np.random.default_rng(0).integers(0, 5, (30, 120))).add_prefix("q")
    model = full(bg.glm, "y", f"I({' + '.join(items)})", items.assign(y=range(30)))
    assert_close(in_python(model.equation("python"), items), predicted(model, items), atol=1e-9)


def test_a_reader_learns_the_coding_and_the_plain_name_of_the_response():
    text = full(bg.ordinal, "ordered(f, levels=c('top', 'mid', 'low'))", "s").equation()
    assert "P(f = top) = F(top)" in text
    assert "Coded 0 or 1: s." in text


def test_a_level_that_has_more_than_15_digits():
    data = DATA.assign(dose=DATA.k / 3)
    model = full(bg.glm, "real", "factor(dose)", data)
    assert_close(in_python(model.equation("python"), data), predicted(model, data), atol=1e-9)


def test_a_model_without_terms():
    model = bg.glm("y ~ c", DATA, "binomial").fit().submodel([])
    assert_close(function_of(model.equation("python"))(), DATA.y.mean(), atol=1e-9)


def test_a_baseline_far_from_1_keeps_its_digits():
    model = bg.coxph("Surv(positive, y) ~ a + offset(b + 40)", DATA, keep="a").fit().mpm
    source = model.equation("python", horizon=1)
    assert_close(in_python(source, DATA), predicted(model, DATA, [1]), atol=1e-10)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"f": "Low"}, 'f must be one of "low", "mid", "top"'),
        ({"f": ["low", None]}, "f must be one of"),
        ({"k": 3}, "k must be one of 0, 1, 2"),
        ({"t": 2}, "t must be false"),
        ({"b": np.nan}, "b must be a finite number"),
        ({"b": "1"}, "b must be a finite number"),
        ({"c": -5}, "needs c > -5"),
        ({"positive": -1}, "undefined"),
    ],
)
def test_what_predict_refuses_is_refused(change, message):
    right = "f + factor(k) + t + b + cut(c, c(-5, 0, 5)) + I(log(positive) > 0)"
    predict = function_of(full(bg.glm, "real", right).equation("python"))
    with pytest.raises(ValueError, match=message):
        predict(**{"f": "low", "k": 1, "t": True, "b": 0, "c": 0, "positive": 1} | change)


def test_what_has_no_written_form_is_refused_by_name():
    def log(x):
        return np.log(x + 1)

    data = DATA.assign(day=pd.Timestamp("2020-01-01") + pd.to_timedelta(DATA.age, "D"))
    for right, name in {
        "log(age)": r"log\(age\) cannot be written out, since it uses your own log\(\)",
        "cr(age, df=3, constraints='center')": r"uses cr\(\)",
        "as.numeric(day)": "'day', which may hold dates",
        "I(day > '2020-02-15')": "dates or identifiers in 'day'",
        "I(age.rank())": "the other rows",
    }.items():
        model = bg.glm(f"real ~ {right}", data, keep=right).fit().mpm
        with pytest.raises(ValueError, match=name):
            model.equation("python")


def test_a_link_of_ones_own_is_refused():
    class Own(LINKS.Logit):
        pass

    model = full(bg.glm, "y", "a", DATA, sm.families.Binomial(Own(), check_link=False))
    with pytest.raises(ValueError, match="your own link"):
        model.equation()


def test_pooled_takes_no_word_for_true(models):
    with pytest.raises(TypeError, match="pooled must be True or False"):
        models["probit"][0].equation("python", pooled="no")


def test_horizons(models):
    model = models["strata"][0]
    with pytest.raises(ValueError, match="horizon must be a finite number"):
        model.equation(horizon=np.array(1.0))
    with pytest.raises(ValueError, match="No row was followed at the horizon 99"):
        model.equation(horizon=[1, 99])
    with pytest.raises(ValueError, match="Only Cox models"):
        models["probit"][0].equation(horizon=1)
    late = DATA.positive.max()
    with pytest.warns(bg.BayesGLMWarning, match="outside the follow-up of the strata"):
        found = in_python(model.equation("python", horizon=late), DATA)
    assert 0 < np.isnan(found).mean() < 1
    np.testing.assert_allclose(found, predicted(model, DATA, [late]), 1e-9)
