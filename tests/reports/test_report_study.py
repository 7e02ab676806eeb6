"""A report's effects, checks, evaluations and validations."""

import html
import re

import pandas as pd
import pytest
from helpers import REFERENCE
from matplotlib import pyplot

import bayesglm as bg

DATA = pd.read_csv(REFERENCE / "effects_data.csv")
pytestmark = pytest.mark.filterwarnings("ignore::bayesglm.BayesGLMWarning")


@pytest.fixture
def sections(tmp_path):
    """Each section's words, by its heading."""

    def sections(model, *arguments, **keywords):
        bg.report(model, tmp_path / "page.html", *arguments, **keywords)
        assert not pyplot.get_fignums()
        page = (tmp_path / "page.html").read_text("utf-8")
        assert "<script" not in page
        assert "Not drawn" not in page
        parts = [html.unescape(re.sub("<[^>]+>", " ", x)) for x in re.split("</?h2>", page)[1:]]
        return {name: " ".join(x.split()) for name, x in zip(parts[::2], parts[1::2], strict=True)}

    return sections


def interval(row, form="#.3g"):
    return "{:{form}} ({:{form}} to {:{form}})".format(*row, form=form)


@pytest.fixture(scope="module")
def logistic():
    return bg.glm("y ~ rcs(age, 3) * sex + marker", DATA, "binomial").fit()


def test_the_development_of_a_logistic_model(logistic, sections):
    study = bg.validate(logistic.model, ["full", "hyper-g/n"], groups=DATA.centre, held_out=True)
    other = logistic.evaluate(DATA[::2])
    found = sections(logistic, study, evaluations={"<script>half": other})
    effects = found["Effects, averaged over the models"]
    assert f"sex = male {interval(logistic.effects().iloc[1])}" in effects
    assert re.findall("curve of (.*?), against", effects) == ["rcs(age, 3)"]
    size = logistic.minimum_sample_size().loc["minimum"]
    assert f"meets all {size.observations:.0f} ({size.events:.0f})" in found["Sample size"]
    assert size.observations > 300
    assert "falls short of the minimum for an R² of 0.15" in found["Sample size"]
    assert interval(logistic.evaluate().table.loc["auc"], ".3f") in found["Apparent performance"]
    assert "By group: hyper-g/n bma AUC in each group when it was left out" in found["Validation"]
    held_out = study.evaluation("hyper-g/n").table.loc["auc"]
    assert interval(held_out, ".3f") in found["Validation"]
    assert f"AUC {interval(other.table.loc['auc'], '.3f')}" in found["Evaluation: <script>half"]
    assert "Proportional hazards" not in found


def test_the_development_of_a_cox_model(sections):
    crossing = DATA.assign(time=DATA.time.where(DATA.sex == "male", DATA.time**2 / 2))
    results = bg.coxph("Surv(time, dead) ~ log(marker) + sex + centre", crossing).fit()
    found = sections(results, bg.validate(results.model, "hyper-g/n", 3, horizon=4, stability=True))
    equation = " ".join(results.mpm.equation(horizon=4).split())
    assert equation in found["The median probability model"]
    chisq = results.check_proportional_hazards().loc["sex", "chisq"]
    assert f"sex {chisq:.2f} 1" in found["Proportional hazards"]
    assert "against proportional hazards for: sex." in found["Proportional hazards"]
    assert "Risks by 4" in found["Apparent performance"]
    assert "Stability: hyper-g/n bma" in found["Validation"]


def test_the_evaluation_of_a_loaded_model(logistic, sections, tmp_path):
    logistic.project("rcs(age, 3) + marker").save(tmp_path / "model")
    model = bg.load(tmp_path / "model")
    evaluation = model.evaluate(DATA.assign(age=DATA.age.mask(DATA.index < 4)), groups="centre")
    found = sections(model, evaluation)
    size, auc = evaluation.group_sizes.loc["b"], evaluation.by_group.loc["b", "auc"]
    assert (
        f"b {size.nobs:g} {size.events:g} {interval(auc, '.3f')}" in found["Evaluation on new data"]
    )
    assert "Left out: 4 rows" in found["Evaluation on new data"]
    assert "projected" in found["Methods"]
    assert "Calibration slope in each group" in found["Evaluation on new data"]
    assert " ".join(model.equation().split()) in found["The model"]
    assert "Data" not in found


def test_a_file_without_quartiles_is_still_evaluated(sections, data):
    old = bg.load(REFERENCE / "format-1-glm.bgm")
    assert "Fit and save it again" in sections(old, evaluations=[old.evaluate(data)])["The model"]


def test_mistakes_are_explained(logistic, tmp_path):
    of_other = bg.glm("real ~ age", DATA).fit().evaluate(DATA)
    for model, keywords, message in [
        (logistic, {"evaluations": of_other}, "of a model for real, not y"),
        (logistic, {"evaluations": DATA}, "not a DataFrame"),
        (logistic, {"horizon": 5}, "Only a Cox model"),
        (logistic.mpm, {}, "takes evaluations alone"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            bg.report(model, tmp_path / "page.html", **keywords)
    assert not (tmp_path / "page.html").exists()
