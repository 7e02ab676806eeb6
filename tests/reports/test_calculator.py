"""The calculator's script gives what `get_prediction` gives, and its page says what is wrong."""

import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
import statsmodels.api as sm
from helpers import assert_close, simulate
from scipy import stats

import bayesglm as bg
from bayesglm._messages import collecting_warnings
from bayesglm.reports.calculator import posterior
from bayesglm.reports.calculator.fields import widened

DATA = simulate(200).assign(
    age=lambda d: 50 + 10 * d.a, k=lambda d: np.digitize(d.real, [9.5, 10.5]), t=lambda d: d.c > 0
)
GAPS = DATA.assign(b=DATA.b.mask(DATA.index % 4 == 0))
ROWS = DATA[:4]
COX = "Surv(positive, y) ~ "


def program(*names):
    found = [path for name in names if (path := shutil.which(name))]
    return found[0] if found else pytest.skip(f"{names[0]} is not on PATH")


@pytest.fixture
def page(tmp_path):
    def page(results, **options):
        bg.calculator(results, tmp_path / "page.html", **options)
        return (tmp_path / "page.html").read_text("utf-8")

    return page


def run(page, code):
    """The value of some code in the page's script, without a browser."""
    script = re.search("<script>(.*)start\\(MODEL\\);\n</script>", page, re.DOTALL)[1]
    script += f"console.log(JSON.stringify({code}))"
    done = subprocess.run([program("node")], input=script, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr[-1000:]
    return json.loads(done.stdout)


def outputs(page, rows):
    names = re.findall('<label for="input\\d+">(.*?)</label>', page)
    values = json.dumps((rows[names] * 1).to_numpy(object).tolist())
    return [each["outputs"] for each in run(page, f"{values}.map(predictorOf(MODEL))")]


def computed(page, rows=ROWS):
    """By row and output: the prediction and its limits."""
    return np.array(
        [[[x["mean"], *x["limits"]] for x in row] for row in outputs(page, rows)], float
    )


def expected(results, horizons=None, alpha=0.05, rows=ROWS):
    frames = [
        results.get_prediction(rows, horizon=x).summary_frame(alpha) for x in horizons or [None]
    ]
    names = ("mean", "mean_ci_lower", "mean_ci_upper")
    return np.stack([np.column_stack([x[name] for x in frames]) for name in names], axis=2)


def imputed(function, *args):
    return function(*args, missing=bg.Impute(m=3, seed=1)).fit()


MODELS = {
    "logistic": lambda: bg.glm("y ~ fp(age) + b * f + t", DATA, "binomial").fit(prior="hyper-g"),
    "one model": lambda: bg.glm("y ~ rcs(age, 4) + f", DATA, "probit", keep="f").fit().map,
    "linear": lambda: bg.glm("real ~ a + b + s", DATA[:14]).fit(),
    "gamma": lambda: bg.glm("positive ~ a + c", DATA, "gamma").fit(),
    "rate": lambda: bg.glm("count ~ a + b", DATA, "quasipoisson", exposure="positive").fit(),
    "ridge": lambda: bg.glm("y ~ a + f", DATA, "binomial").fit(prior="ridge"),
    "projected": lambda: bg.glm("y ~ a + b + f", DATA, "binomial").fit().project("a + f"),
    "imputed": lambda: imputed(bg.glm, "y ~ a + b", GAPS, "binomial"),
    "no terms": lambda: bg.glm("y ~ a", DATA, "binomial").fit().submodel([]),
    "cox": lambda: bg.coxph(COX + "ns(a, 2) + b + offset(c / 5) + strata(f)", DATA).fit(),
    "cox imputed": lambda: imputed(bg.coxph, COX + "a + b", GAPS).map,
    "cox recalibrated": lambda: (
        bg.coxph(COX + "a + b", DATA).fit().recalibrate(simulate(150, 1), slope=True)
    ),
    "ordinal": lambda: bg.ordinal("k ~ a + f + offset(c / 5)", DATA).fit(),
    "mnlogit": lambda: bg.mnlogit("k ~ a + f", DATA).fit(),
}


@pytest.mark.parametrize("name", MODELS)
def test_it_agrees_with_get_prediction(name, page):
    with collecting_warnings():
        results, horizons = MODELS[name](), [0.01, 1.2] if "cox" in name else None
    found = computed(page(results, horizon=horizons, alpha=0.1))
    wanted = expected(results, horizons, alpha=0.1)
    assert_close(found[..., 0], wanted[..., 0], atol=1e-6)
    # The draws behind a category's limits are kept to 16 bits.
    assert_close(found, wanted, atol=5e-5 if name in ("ordinal", "mnlogit") else 2e-6)


def test_a_linear_model_has_an_interval_for_an_observation(page):
    results = MODELS["linear"]()
    found = [row[0]["observation"] for row in outputs(page(results), ROWS)]
    assert_close(found, results.get_prediction(ROWS).summary_frame().iloc[:, -2:], atol=2e-6)


def test_a_loaded_model_has_the_same_page(page, tmp_path):
    results = MODELS["cox"]()
    results.save(tmp_path / "model")
    loaded = bg.load(tmp_path / "model")
    assert_close(computed(page(loaded, horizon=1.2)), expected(results, [1.2]), atol=2e-6)


def test_a_large_average_is_thinned_with_little_loss(page, monkeypatch):
    results = bg.glm("y ~ a + b + c + f + t + s + real + positive + count", DATA, "binomial").fit()
    whole = page(results)
    monkeypatch.setattr(posterior, "_NUMBERS_FOR_MEANS", 500)
    monkeypatch.setattr(posterior, "_NUMBERS_FOR_INTERVALS", 3000)
    with pytest.warns(bg.BayesGLMWarning, match="To keep the page small"):
        thinned, wanted = page(results), expected(results)
    assert len(thinned) < len(whole) / 2
    assert_close(computed(thinned)[..., 0], wanted[..., 0], atol=2e-4)
    assert_close(computed(thinned), wanted, atol=0.01)


def test_its_distribution_functions(page):
    z, dof = [-30, -8, -3, -2.99, -0.5, 0, 1.9, 6], [1, 2.5, 30, 1e4, 1e6]
    students = f"{dof}.map(n => {z}.map(z => studentCdf(z, n)))"
    code = f"[{z}.map(normalCdf), {students}, normalQuantile(1e-9)]"
    normal, student, quantile = run(page(MODELS["no terms"]()), code)
    assert_close(normal, stats.norm.cdf(z), rtol=1e-11)
    assert_close(student, [stats.t.cdf(z, each) for each in dof], rtol=1e-7)
    assert_close(quantile, stats.norm.ppf(1e-9), rtol=1e-11)


def test_no_valid_mean_is_no_number(page):
    family = sm.families.Binomial(sm.families.links.Log())
    with collecting_warnings():
        results = bg.glm("y ~ a", DATA, family, keep="a").fit()
    assert "no valid prediction" in outputs(page(results), ROWS.assign(a=20))[0][0]["problem"]


def test_it_holds_no_value_of_a_patient(page):
    results = bg.coxph(COX + "age + bs(b, 3)", DATA, keep="age + bs(b, 3)").fit()
    numbers = np.array(re.findall(r"\d+\.\d{3,}", page(results, horizon=1)), float)
    values = np.abs(DATA[["age", "b", "positive"]].to_numpy().ravel())
    assert len(numbers) > 3
    assert not np.isclose(numbers[:, None], values, rtol=1e-6).any()


@pytest.mark.parametrize(
    ("fitted", "shown"),
    [
        ((19.03, 108.2), (15, 110)),
        ((1, 4), (1, 4)),
        ((0.034, 912), (0.03, 950)),
        ((-2.71, -0.013), (-2.8, -0.01)),
        ((0.1, 0.7), (0.1, 0.7)),
    ],
)
def test_ranges_are_widened_to_round_numbers(fitted, shown):
    assert widened(*fitted) == shown


def test_a_baseline_that_rests_on_one_patient_is_withheld(page):
    lone = DATA.index == DATA.query("y == 1").positive.sub(1).abs().idxmin()
    data, time = DATA.assign(f=DATA.f.mask(lone, "rare")), DATA.positive[lone].item()
    with collecting_warnings():
        results = bg.coxph(COX + "a + strata(f)", data, keep="a").fit()
    with pytest.warns(bg.BayesGLMWarning, match="no risk by .* in the strata 'rare'"):
        written = page(results, horizon=time)
    assert run(written, "MODEL.posterior.baselines[0].map(Object.keys)")[2] == ["problem"]
    assert_close(computed(written), expected(results, [time]), atol=2e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 1}, "Only Cox"),
        ({"labels": {"agee": "Age"}}, "Did you mean 'age'"),
        ({"ranges": {"age": (90, 18)}}, "a lower and a higher number"),
        ({"ranges": {"f": (0, 1)}}, "has levels"),
        ({"choices": {"f": {"Low": "x"}}}, "its levels are 'low'"),
        ({"choices": {"age": {"old": "x"}}}, "takes numbers"),
        ({"alpha": 5}, "alpha"),
    ],
)
def test_bad_arguments_write_nothing(options, message, page, tmp_path):
    with pytest.raises(ValueError, match=message):
        page(bg.glm("y ~ age + f", DATA, "binomial").fit(), **options)
    assert not list(tmp_path.iterdir())


def test_choices_keep_their_values_and_order(page):
    results = bg.glm("y ~ s + f + t", DATA, "binomial").fit()
    written = page(results, choices={"s": {1: "woman", 0: "man"}, "f": {"top": "high"}})
    assert re.findall('<option value="\\d">(.*?)<', written) == [
        "woman",
        "man",
        "high",
        "no",
        "yes",
    ]
    assert run(written, "MODEL.fields.map(x => reading(x, '0').value)") == [1, "top", 0]


def test_a_cox_model_needs_a_horizon(page):
    with pytest.raises(ValueError, match="horizon="):
        page(bg.coxph(COX + "a", DATA).fit())


#: Types into the page, which it holds in a frame, and writes down what it shows each time.
DRIVER = """<iframe src="page.html"></iframe><pre></pre><script>
window.onload = () => {
  const page = frames[0].document, shown = [];
  for (const entries of %s) {
    page.querySelectorAll("input, select").forEach((control, k) => {
      control.value = entries[k];
      control.dispatchEvent(new Event("change", { bubbles: true }));
    });
    const all = (query, key) => [...page.querySelectorAll(query)].map((each) => each[key]);
    const words = page.getElementById("result").textContent;
    shown.push([words, all("data", "value"), all("[aria-invalid=true]", "id")]);
  }
  const elements = page.querySelectorAll("b, img, script").length;
  const found = [shown, elements, page.body.innerText];
  document.querySelector("pre").textContent = JSON.stringify(found);
};
</script>"""


def test_in_a_browser(page, tmp_path):
    browser, odd = program("chromium", "chromium-browser", "google-chrome"), "</script><b>x<!--"
    data = DATA.rename(columns={"age": odd}).replace({"f": {"top": "z<img src=x>"}})
    results = bg.glm(f"y ~ log(`{odd}`) + f", data, "binomial").fit()
    page(results, title="<b>", description="<b>", ranges={odd: (0, 90)})
    typed = [["61,5", "2"], ["", "0"], ["91", "0"], ["6l", ""], ["1,500", "0"], ["0", "0"]]
    (tmp_path / "driver.html").write_text(DRIVER % json.dumps(typed))
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom"
    flags += " --disable-background-networking --disable-component-update"
    flags += " --allow-file-access-from-files"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    places = [f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "driver.html").as_uri()]
    done = subprocess.run([browser, *flags.split(), *places], capture_output=True, encoding="utf-8")
    shown, elements, words = json.loads(html.unescape(re.search("<pre>(.*)</pre>", done.stdout)[1]))
    (text, numbers, marked), *refused = shown
    wanted = expected(results, rows={odd: [61.5], "f": ["z<img src=x>"]})[0, 0]
    assert_close(np.array(numbers, float), wanted, atol=2e-6)
    assert "{:.1%}95% credible interval: {:.1%} to {:.1%}".format(*wanted) in text
    assert (marked, elements) == ([], 1)
    assert odd in words
    reasons = [f"needed: {odd}", "from 0 to 90", "not a number", "comma", "infinite or undefined"]
    for (text, numbers, _), reason in zip(refused, reasons, strict=True):
        assert reason in text
        assert numbers == []
    assert [len(marked) for *_, marked in refused] == [1, 1, 2, 1, 0]
