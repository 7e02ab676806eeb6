"""Resampling whole patients who have several rows."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import assert_close, simulate, statsmodels_fit
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import log_loss

import bayesglm as bg
from bayesglm.validation import schemes

FORMULA = "y ~ a + b + f"


@pytest.fixture
def visits(data):
    return data.assign(patient=np.random.default_rng(1).integers(80, size=len(data)))


def test_a_sample_is_of_whole_patients(visits):
    model = bg.glm(FORMULA, visits, "binomial")
    study = bg.validate(model, "full", 3, clusters=visits.patient[::-1])
    patients = visits.patient.unique()
    for number in range(3):
        drawn = np.random.default_rng([0, number]).choice(patients, len(patients))
        train = pd.concat([visits[visits.patient == each] for each in drawn], ignore_index=True)
        test = visits[~visits.patient.isin(drawn)]
        fit = statsmodels_fit("y", list("abf"), train, sm.families.Binomial())
        expected = log_loss(test.y, fit.predict(test))
        assert study.scores.loc[number].log_score.item() == pytest.approx(expected)
    assert f"Clusters: {len(patients)}" in " ".join(str(study.summary()).split())


@pytest.mark.parametrize(
    "options", [{"n_boot": 3}, {"n_boot": 3, "scheme": "optimism"}, {"folds": 3, "repeats": 1}]
)
def test_copies_of_a_patient_tell_nothing_new(data, options):
    thrice = pd.concat([data] * 3).rename_axis("patient").reset_index()
    once = bg.validate(bg.glm(FORMULA, data, "binomial"), "full", **options)
    model = bg.glm(FORMULA, thrice, "binomial")
    study = bg.validate(model, "full", clusters="P" + thrice.patient.astype(str), **options)
    assert_close(study.scores, once.scores, atol=1e-6)


@given(st.integers(0, 99), st.integers(2, 6))
def test_no_cluster_is_split(seed, folds):
    random = np.random.default_rng(seed)
    counts, cluster = random.integers(1, 4, 60), pd.factorize(random.integers(25, size=60))[0]
    dealing = schemes.KFold(counts, seed, folds, 1, random.random(60), cluster=cluster)
    splits = [dealing.split(number) for number in range(folds)]
    assert_close(sum(scored for _, scored in splits), counts)
    for fitted, scored in [*splits, schemes.OutOfBag(counts, seed, 1, cluster=cluster).split(0)]:
        assert set(cluster[fitted > 0]) == set(cluster) - set(cluster[scored > 0])
        assert (pd.Series(fitted / counts).groupby(cluster).nunique() == 1).all()


def test_it_removes_the_optimism_that_drawing_rows_leaves():
    """Ten useless traits of a patient seem to predict, since they tell which patient it is."""
    random, patient, aucs = np.random.default_rng(0), np.repeat(np.arange(60), 8), []
    for _ in range(12):
        rows = pd.DataFrame(random.normal(size=(60, 10))[patient]).add_prefix("x")
        rows["y"] = 1 * (3 * random.normal(size=60)[patient] + random.logistic(size=480) > 0)
        model = bg.glm("y ~ .", rows, "binomial")
        studies = (bg.validate(model, "full", 3, clusters=each) for each in (None, patient))
        aucs.append([study.table.auc.item() for study in studies])
    by_row, by_patient = np.mean(aucs, axis=0)
    assert by_row > 0.6
    assert by_patient == pytest.approx(0.5, abs=0.06)  # about two standard errors


def test_a_patient_s_spells_of_follow_up_stay_together():
    data = simulate(120).assign(time=lambda d: d.positive, start=0.0)
    first = data.assign(time=data.time / 2, y=0)
    spells = pd.concat([first, data.assign(start=data.time / 2)]).rename_axis("id").reset_index()
    whole = bg.validate(bg.coxph("Surv(time, y) ~ a + b", data), "full", 3)
    model = bg.coxph("Surv(start, time, y) ~ a + b", spells)
    assert_close(bg.validate(model, "full", 3, clusters=spells.id).scores, whole.scores, atol=1e-6)


def test_with_imputation(data):
    data.loc[:29, "b"] = np.nan
    model = bg.glm(FORMULA, data, "binomial", missing=bg.Impute(m=2))
    by_row, alone, paired = (
        bg.validate(model, "full", 1, clusters=x).scores
        for x in (None, np.arange(300), np.arange(300) // 2)
    )
    assert_close(alone, by_row, atol=1e-12)
    assert np.all(np.abs(paired - by_row) > 1e-6)


def test_a_checkpoint_knows_its_clusters(visits, tmp_path):
    model, path = bg.glm(FORMULA, visits, "binomial"), tmp_path / "study"
    bg.validate(model, "full", 2, clusters=visits.patient, checkpoint=path)
    bg.validate(model, "full", 2, clusters=1000 - visits.patient, checkpoint=path)
    for other in (None, visits.patient.to_numpy()[::-1]):
        with pytest.raises(ValueError, match="with other 'clusters'"):
            bg.validate(model, "full", 2, clusters=other, checkpoint=path)


def test_few_clusters_are_probably_centres(data):
    with pytest.warns(bg.BayesGLMWarning, match="only 10 clusters.*as groups"):
        bg.validate(bg.glm(FORMULA, data, "binomial"), "full", 1, clusters=np.arange(300) % 10)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"clusters": "patient"}, TypeError, r"clusters=data\['patient'\]"),
        ({"clusters": np.ones(300)}, ValueError, "one value"),
        ({"clusters": np.arange(299)}, ValueError, "one value for each"),
        ({"clusters": np.r_[np.nan, 1:300]}, ValueError, "clusters is missing in 1 row"),
        ({"clusters": np.arange(300) % 4, "folds": 5}, ValueError, "4 clusters cannot fill 5"),
        ({"clusters": np.arange(300), "groups": np.arange(300) % 3}, ValueError, "not both"),
        ({"groups": np.arange(300), "scheme": "optimism"}, ValueError, "pass clusters"),
    ],
)
def test_bad_clusters(data, options, error, message):
    with pytest.raises(error, match=message):
        bg.validate(bg.glm(FORMULA, data, "binomial"), "full", **options)
