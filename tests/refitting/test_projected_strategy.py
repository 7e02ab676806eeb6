"""The strategy "projected" of a validation."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close
from samples import MODELS, sample, with_gaps

import bayesglm as bg

DATA = sample(240)
HALVES = np.arange(len(DATA)) % 2
ROW = ("hyper-g/n", "projected")


@pytest.mark.parametrize(
    ("name", "project", "options"),
    [
        ("linear", True, {}),
        ("cox", 0.6, {"share": 0.6}),
        ("ordinal", "b + c", {"terms": "b + c"}),
    ],
)
def test_each_resample_is_projected_as_a_user_would(name, project, options):
    study = bg.validate(
        MODELS[name](DATA), "hyper-g/n", groups=HALVES, search="exhaustive", project=project
    )
    models = [MODELS[name](DATA[k != HALVES]).fit().project(draws=20, **options) for k in (0, 1)]
    scores = pd.DataFrame([model.score(DATA[k == HALVES]) for k, model in enumerate(models)])
    assert_close(study.table.loc[ROW][scores.columns], scores.mean(), atol=1e-5)
    chosen = [np.isin(list("abcf"), model.terms) for model in models]
    assert_close(study.term_frequencies[ROW], np.mean(chosen, axis=0))


def test_it_is_only_added_on_request_and_changes_no_other_row():
    model = MODELS["linear"](with_gaps(DATA), missing=bg.Impute(m=2))
    plain, more = (bg.validate(model, ["hyper-g/n", "full"], 2, project=k) for k in (False, True))
    assert more.table.drop(index=[ROW]).equals(plain.table)
    assert more.table.loc[ROW].notna().all()


def test_a_checkpoint_belongs_to_one_share(tmp_path):
    options = {"methods": "hyper-g/n", "n_boot": 2, "checkpoint": tmp_path / "study.jsonl"}
    first = bg.validate(MODELS["linear"](DATA), project=0.9, **options)
    assert bg.validate(MODELS["linear"](DATA), project=0.9, **options).table.equals(first.table)
    with pytest.raises(ValueError, match="methods"):
        bg.validate(MODELS["linear"](DATA), project=0.8, **options)


@pytest.mark.parametrize(
    ("methods", "project", "message"),
    [("full", True, "needs an average"), ("bic", 2, "between 0 and 1"), ("bic", ["age"], "age")],
)
def test_bad_requests(methods, project, message):
    with pytest.raises(ValueError, match=message):
        bg.validate(MODELS["linear"](DATA), methods, project=project)
