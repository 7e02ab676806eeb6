"""The commands for saved models, and the options for evaluation, projection and the ridge prior."""

import html
import json
from pathlib import Path

import pandas as pd
import pytest
from helpers import assert_close, simulate
from test_cli import run  # noqa: F401

import bayesglm as bg

pytestmark = pytest.mark.filterwarnings("default::bayesglm.BayesGLMWarning")
FIT = "fit data.csv 'y ~ ns(a, 2) + b + f' --family binomial --save model"


@pytest.fixture
def cli(run):  # noqa: F811
    return run


@pytest.fixture
def other(cli):
    rows = simulate(seed=1)
    rows.to_csv("other.csv", index=False)
    return rows


def test_evaluate_prints_what_the_library_gives(cli, other):
    cli(FIT)
    expected = bg.load("model").mpm.evaluate(other, groups="f")
    line = "evaluate model other.csv --strategy mpm --groups f"
    assert cli(line)[0] == f"{expected.summary()}\n"
    found = json.loads(cli(line + " --json")[0], parse_constant=pytest.fail)
    assert_close(pd.DataFrame(found["table"]).T, expected.table, atol=1e-9)
    assert_close(pd.DataFrame(found["by_group"])["lower"], expected.by_group["lower"], atol=1e-9)
    assert_close(
        pd.DataFrame(found["net_benefit"]["y"])["model"], expected.net_benefit()["model"], 1e-9
    )


def test_evaluate_writes_a_report(cli, other):
    cli("fit data.csv 'Surv(positive, y) ~ a + f' --save model")
    cli("evaluate model other.csv --horizon 1 --report page.html")
    page = html.unescape(Path("page.html").read_text("utf-8"))
    auc = bg.load("model").evaluate(other, 1).table.loc["auc", "estimate"]
    assert all(part in page for part in ("Evaluation: other.csv", f"{auc:.3f} (", "Net benefit"))


def test_evaluate_reads_the_outcome_as_it_was_fitted(cli, data, other):
    for name, rows in {"old": data, "new": other}.items():
        labels = rows.y.map({0: "alive", 1: "dead"})
        rows.assign(y=labels if name == "old" else labels.str.upper(), times=2).to_csv(
            f"{name}.csv", sep=";", decimal=",", index=False
        )
    cli("fit old.csv 'y ~ a' --family binomial --save model")
    found = json.loads(cli("evaluate model new.csv --freq-weights times --json")[0])
    assert (found["nobs"], found["events"]) == (600, 2 * other.y.sum())


def test_a_projection_is_saved_recalibrated_and_written_out(cli, data, other):
    projected = bg.glm("y ~ ns(a, 2) + b + f", data, "binomial").fit().project(share=0.5)
    found = json.loads(cli(FIT + " --project 0.5 --json")[0])
    assert tuple(found["projected"]["terms"]) == projected.terms == bg.load("model").terms
    assert [row["variable"] for row in found["effects"]] == ["a", "b", "f", "f"]
    expected = projected.recalibrate(other, slope=True)
    found = json.loads(cli("recalibrate model other.csv --slope --save new --json")[0])
    assert_close(pd.DataFrame(found["recalibration"]).T, expected.recalibration, atol=1e-6)
    risks = pd.DataFrame(json.loads(cli("predict new other.csv --json")[0]))["prediction"]
    assert_close(risks, expected.predict(other), atol=1e-6)
    assert cli("equation new --language r")[0].strip() == bg.load("new").equation("r").strip()
    assert "does not apply" in cli("predict new other.csv --strategy mpm", status=2)[1][0]


def test_the_calculator_is_the_librarys(cli):
    cli("fit data.csv 'Surv(positive, y) ~ a + f' --save model")
    cli("calculator model page.html --horizon 1 --horizon 1.2 --title Relapse")
    bg.calculator(bg.load("model"), "own.html", horizon=[1, 1.2], title="Relapse")
    assert Path("page.html").read_bytes() == Path("own.html").read_bytes()


def test_the_ridge_prior_goes_through_to_the_report(cli, data):
    output = cli("fit data.csv 'real ~ a + b' --prior ridge --report page.html")[0]
    assert output == f"{bg.glm('real ~ a + b', data).fit('ridge').summary()}\n"
    page = Path("page.html").read_text("utf-8")
    assert "ridge prior" in page
    assert not any(words in page for words in ("g-prior", "priors on g", "g/(g + 1)"))


def test_validate_takes_clusters_a_horizon_stability_and_projection(cli, data):
    rows = data[["y", "a"]].assign(positive=data.positive / 2**data.a, patient=data.index // 2)
    rows.to_csv("visits.csv", index=False)
    line = "validate visits.csv 'Surv(positive, y) ~ .' --n-boot 3 --clusters patient --horizon 1"
    found = json.loads(cli(line + " --stability --project --json")[0])
    model = bg.coxph("Surv(positive, y) ~ a", rows)
    expected = bg.validate(
        model, "hyper-g/n", 3, clusters=rows.patient, horizon=1, stability=True, project=True
    )
    assert_close(pd.DataFrame(found["table"])["uno_c"], expected.table["uno_c"], atol=1e-9)
    assert_close(pd.DataFrame(found["stability"])["mape"], expected.stability["mape"], atol=1e-9)


def test_validate_prints_each_group(cli, data):
    found = json.loads(cli("validate data.csv 'real ~ a' --groups f --held-out --json")[0])
    expected = bg.validate(bg.glm("real ~ a", data), "hyper-g/n", groups=data.f)
    table = pd.DataFrame(found["by_group"]).query("strategy == 'bma'")
    assert_close(table["estimate"], expected.by_group()["estimate"], atol=1e-9)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("evaluate model other.csv --report model", "must be different files"),
        ("recalibrate model other.csv --save other.csv", "must be different files"),
        ("recalibrate model other.csv --save model", "must be different files"),
        ("calculator model model", "must be different files"),
        ("evaluate model other.csv --groups ff", "Did you mean 'f'"),
        ("evaluate model other.csv --horizon 2", "Only a Cox model"),
        ("evaluate model blind.csv", "lack the columns 'y'"),
        ("evaluate other.csv model", "not a model saved by bayesglm"),
        ("equation model --strategy bma", "no one equation"),
        ("fit data.csv 'real ~ a' --project 95", "between 0 and 1"),
        ("fit data.csv 'real ~ a' --horizon 1 --report page.html", "Only a Cox model"),
        ("fit data.csv 'Surv(positive, y) ~ a' --horizon 1", "is for --report"),
    ],
)
def test_a_mistake_gives_one_line(cli, other, line, message):
    cli(FIT)
    other.drop(columns="y").to_csv("blind.csv", index=False)
    before = Path("model").read_bytes()
    output, messages = cli(line, status=2)
    assert (output, len(messages), Path("model").read_bytes()) == ("", 1, before)
    assert message in messages[0]
