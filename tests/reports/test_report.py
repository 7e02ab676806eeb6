"""The HTML report."""

import re
from html.parser import HTMLParser

import numpy as np
import pytest
import statsmodels.api as sm
from helpers import assert_close
from matplotlib import pyplot

import bayesglm as bg


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.text, self.equations = [], [], "", []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.sources += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data + " "
        if self.tags[-1:] == ["pre"] and "=" in data:
            self.equations.append(data)


@pytest.fixture
def page(tmp_path):
    def page(results, *more):
        bg.report(results, tmp_path / "report.html", *more)
        assert not pyplot.get_fignums()
        return Page(tmp_path / "report.html")

    return page


def test_its_contents(data, page):
    data.loc[:4, "b"] = np.nan
    with pytest.warns(bg.BayesGLMWarning, match="Dropped"):
        model = bg.glm(
            "y ~ real + a + b + c", data, "binomial", subset=data.index < 280, keep="real"
        )
    results = model.fit(seed=7)
    found = page(results, bg.validate(model, "full", 3, seed=11))
    text = " ".join(found.text.split())
    for part in (
        "Outside the subset 20 With missing values 5 Rows analysed 275",
        "Held et al. 2015",
        "3 bootstrap samples",
        "Seed of the search 7 Seed of the validation 11",
    ):
        assert part in text
    row = re.search(r"equal model weights.*? b((?: [\d.]+){5})", text)[1].split()
    others = [
        results,
        *map(results.reweight, ["local-eb", "hyper-g", "zs-adapted"]),
        results.reweight(model_prior="uniform"),
    ]
    assert_close([float(x) for x in row], [each.inclusion_probs["b"] for each in others], atol=6e-4)
    assert found.equations == [results.mpm.equation()]
    assert len(found.sources) == 6
    assert all(source.startswith("data:image/") for source in found.sources)


def test_the_equations_of_other_models(data, page):
    cox = bg.coxph("Surv(positive, y) ~ real + a", data, keep="real + a").fit()
    data["k"] = np.digitize(data.real, [9.5, 10.5])
    for results in (cox, bg.ordinal("k ~ a + b", data).fit(), bg.mnlogit("k ~ a + b", data).fit()):
        assert page(results).equations == [results.mpm.equation()]


def test_a_term_without_a_written_form_is_named(data, page):
    found = page(bg.glm("real ~ standardize(a)", data).fit())
    assert "standardize(a) cannot be written out" in found.text


@pytest.mark.parametrize("right", ["1", "fp(a) + ns(b, 2) + f"])
def test_other_formulas(data, page, right):
    assert ("averaged curve of fp(a)" in page(bg.glm(f"real ~ {right}", data).fit()).text) == (
        right != "1"
    )


def test_names_and_levels_stay_text(data, page):
    names = {"a": '"><script>x</script>', "real": "<b>$y"}
    data = data.rename(columns=names).replace({"f": {"top": "z<iframe>"}})
    found = page(bg.glm(f"`<b>$y` ~ fp(`{names['a']}`, 1) + f", data).fit())
    assert not {"script", "b", "iframe"} & set(found.tags)
    assert all(text in found.text for text in (*names.values(), "z<iframe>"))


def test_a_validation_of_other_data_is_refused(data, page):
    with pytest.raises(ValueError, match="other data"):
        page(bg.glm("real ~ a", data).fit(), bg.validate(bg.glm("real ~ a", data[1:]), "full", 2))


def test_a_validation_of_another_link_is_refused(data, page):
    study = bg.validate(bg.glm("y ~ a", data, "binomial"), "full", 2)
    probit = sm.families.Binomial(sm.families.links.Probit())
    with pytest.raises(ValueError, match="another family or link"):
        page(bg.glm("y ~ a", data, probit).fit(), study)


def test_it_says_what_the_equation_needs(data, page):
    data = data.assign(fate=data.y.map({0: "dead", 1: "well"}), w=2, tiny=data.a * 1e-7)
    right = "scale(tiny) + C(f, Sum)"
    model = bg.glm(f"fate ~ {right}", data, "binomial", keep=right, freq_weights="w", offset="b")
    text = page(model.fit(), bg.validate(model, "step-aic", 2)).text
    for part in (
        "risk of fate being well = 1 / (1 + exp(-lp))",
        f"{abs(data.tiny.mean()):.11g}) / ",
        '[f = "top"]',
        "The offset was b. Rows had frequency weights, from w.",
        f"well: {2 * data.y.sum()} (",
        "We validated these methods: step-aic.",
    ):
        assert part in text
