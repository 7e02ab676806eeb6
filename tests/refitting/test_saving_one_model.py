"""Submodels, projections and recalibrations come back whole from files and pickles."""

import io
import json
import pickle

import pytest
from helpers import REFERENCE, assert_close
from samples import MODELS, outputs, sample, with_gaps

import bayesglm as bg
from bayesglm.storage import archive

DATA, NEW = sample(), sample(150, seed=1)
pytestmark = pytest.mark.filterwarnings("ignore:The 3 imputations")


def assert_comes_back(model, path):
    model.save(path)
    loaded, expected = bg.load(path), outputs(model, NEW)
    loaded.save(path)
    for copy in (loaded, bg.load(path), *(pickle.loads(pickle.dumps(x)) for x in (model, loaded))):
        assert (type(copy), repr(copy)) == (type(model), repr(model))
        assert outputs(copy, NEW) == expected
    return loaded


@pytest.mark.parametrize("name", ["linear", "cox", "ordinal"])
def test_projection(name, tmp_path):
    short = MODELS[name](DATA).fit().project(draws=20)
    assert assert_comes_back(short, tmp_path / "m").path.equals(short.path)


@pytest.mark.parametrize("missing", ["drop", bg.Impute(m=3)], ids=["complete", "imputed"])
@pytest.mark.parametrize(("name", "bayes_factor"), [("logistic", "data"), ("cox", "test")])
def test_submodel_that_the_search_left_out(name, bayes_factor, missing, tmp_path):
    model = MODELS[name](DATA if missing == "drop" else with_gaps(DATA), missing=missing)
    one = model.fit(search=[["a"], ["a", "b"]], bayes_factor=bayes_factor).submodel("b + f")
    loaded = assert_comes_back(one, tmp_path / "m")
    assert (loaded.lr, loaded.log_bf, loaded.mle.tolist()) == (one.lr, one.log_bf, one.mle.tolist())


def test_pickle_holds_a_formula_that_no_file_can(tmp_path):
    short = bg.glm("real ~ a + b.abs()", DATA).fit().project(draws=20)
    with pytest.raises(ValueError, match="cannot be saved"):
        short.save(tmp_path / "m")
    assert outputs(pickle.loads(pickle.dumps(short)), NEW) == outputs(short, NEW)


def test_loaded_results_cannot_be_projected(tmp_path):
    MODELS["linear"](DATA).fit().save(tmp_path / "m")
    with pytest.raises(ValueError, match="holds no data"):
        bg.load(tmp_path / "m").project()


@pytest.mark.parametrize("key", ["mask", "projection", "moments"])
def test_damaged_file_is_refused(key, tmp_path):
    MODELS["linear"](DATA).fit().project(draws=20).save(path := tmp_path / "m")
    document = archive.unpack(io.BytesIO(path.read_bytes()))
    document["derived"][key] = None
    path.write_bytes(archive.pack(document))
    with pytest.raises(ValueError, match="not as bayesglm saves it"):
        bg.load(path)


@pytest.mark.parametrize("name", ["cox", "multinomial"])
def test_recalibration_of_fitted_and_loaded_results(name, tmp_path):
    results = MODELS[name](DATA).fit(search=[["a"], ["a", "c"]])
    results.save(tmp_path / "old")
    loaded = bg.load(tmp_path / "old")
    for old, same in [(results, loaded), (results.mpm, loaded.mpm)]:
        new = old.recalibrate(NEW, slope=True)
        assert outputs(same.recalibrate(NEW, slope=True), NEW) == outputs(new, NEW)
        assert assert_comes_back(new, tmp_path / "new").recalibration.equals(new.recalibration)


def test_recalibration_of_a_loaded_projection(tmp_path):
    MODELS["cox"](DATA).fit().project(draws=20).save(tmp_path / "old")
    assert_comes_back(bg.load(tmp_path / "old").recalibrate(DATA).recalibrate(NEW), tmp_path / "m")


@pytest.mark.parametrize(
    "file", ["submodel.bgm", "projected.bgm", "recalibrated.bgm", "both.pickle"]
)
def test_files_of_format_2_give_what_they_gave(file):
    """Never regenerate them."""
    path = REFERENCE / "format-2-one-model" / file
    expected = json.loads(path.with_name("expected.json").read_text())
    model = bg.load(path) if path.suffix == ".bgm" else pickle.loads(path.read_bytes())
    horizon = 5 if path.stem in ("projected", "both") else None
    table = model.get_prediction(expected["rows"], horizon=horizon).summary_frame()
    assert repr(model) == expected[path.stem]["repr"]
    assert_close(table, expected[path.stem]["table"], atol=1e-5)
    assert repr(model)[1:].split(":")[0].strip(">") in str(model.summary())
