"""The ridge prior goes wherever a prior on g does."""

import json
import pickle

import numpy as np
import pytest
from helpers import REFERENCE, assert_close, simulate

import bayesglm as bg


def model_of(kind, **options):
    data = simulate(150).assign(grade=lambda d: np.digitize(d.real, [9.5, 10.6]))
    if options:
        data.loc[::7, "b"] = np.nan
    return {
        "linear": lambda: bg.glm("real ~ a + b + f", data, **options),
        "logistic": lambda: bg.glm("y ~ a + b + f", data, "binomial", **options),
        "cox": lambda: bg.coxph("Surv(real, s) ~ a + b + f", data, **options),
        "multinomial": lambda: bg.mnlogit("grade ~ a + b + f", data, **options),
    }[kind]()


@pytest.mark.filterwarnings("ignore:The 6 imputations")
@pytest.mark.parametrize("options", [{}, {"missing": bg.Impute(m=6)}])
@pytest.mark.parametrize("kind", ["linear", "logistic", "cox", "multinomial"])
def test_saved_and_pickled_results_are_the_same(kind, options, tmp_path):
    results, new = model_of(kind, **options).fit("ridge"), simulate(5, seed=1)
    results.save(tmp_path / "m.bgm")
    for other in (bg.load(tmp_path / "m.bgm"), pickle.loads(pickle.dumps(results))):
        assert str(other.summary()) == str(results.summary())
        assert_close(other.mpm.sample(9, seed=0), results.mpm.sample(9, seed=0), rtol=1e-6)
        frames = [each.get_prediction(new).summary_frame() for each in (other, results)]
        assert_close(*frames, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:The 6 imputations")
def test_a_few_gaps_move_little():
    whole = model_of("logistic").fit("ridge")
    imputed = model_of("logistic", missing=bg.Impute(m=6)).fit("ridge")
    assert_close(imputed.params, whole.params, atol=0.06)
    assert np.abs(whole.params - model_of("logistic").fit().params).max() > 0.06


@pytest.mark.filterwarnings("ignore:.*left a metric undefined")
def test_validation_fits_it_as_fit_does():
    data = simulate(150)
    half, priors = np.arange(150) < 75, ["hyper-g", "ridge"]
    study = bg.validate(model_of("logistic"), priors, groups=half * 1, bayes_factor="data")
    for prior in priors:
        scores = [
            bg.glm("y ~ a + b + f", data[rows], "binomial")
            .fit(prior, bayes_factor="data")
            .score(data[~rows])["log_score"]
            for rows in (half, ~half)
        ]
        found = study.table.loc[(prior, "bma"), "log_score"]
        assert found == pytest.approx(np.mean(scores), rel=1e-6)


@pytest.mark.parametrize("name", ["ridge.bgm", "ridge.pickle"])
def test_files_of_format_2_give_what_they_gave(name):
    """Never regenerate them."""
    path = REFERENCE / "format-2-ridge" / name
    expected = json.loads(path.with_name("expected.json").read_text())
    results = bg.load(path) if path.suffix == ".bgm" else pickle.loads(path.read_bytes())
    assert results.g == pytest.approx(expected["g"], rel=1e-6)
    assert_close(results.inclusion_probs, expected["inclusion"], atol=1e-6)
    table = results.get_prediction(expected["rows"]).summary_frame()
    assert_close(table, expected["table"], atol=1e-5)
