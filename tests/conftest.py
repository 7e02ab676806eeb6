import os
from pathlib import Path

import hypothesis
import matplotlib
import pytest
from helpers import GUSTO, simulate
from matplotlib import pyplot

import bayesglm as bg

matplotlib.use("agg")
os.environ.pop("TQDM_DISABLE", None)  # some tests wait for a progress bar in another process
hypothesis.settings.register_profile(
    "quick", max_examples=20, deadline=None, derandomize=True, database=None
)
hypothesis.settings.register_profile("thorough", max_examples=500, deadline=None, database=None)
hypothesis.settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


def require(name):
    """Tests never download data."""
    folder = os.environ.get("BAYESGLM_DATA")
    if not (folder and Path(folder, name).is_file()):
        pytest.skip(f"BAYESGLM_DATA does not name a folder with {name}")


@pytest.fixture(scope="session")
def west():
    require("gusto1.csv")
    return bg.datasets.load_gusto()


@pytest.fixture(scope="session")
def tbi():
    require("tbi.csv")
    return bg.datasets.load_tbi()


@pytest.fixture(scope="session")
def west_model(west):
    return bg.glm(GUSTO["formula"], west, family="binomial")


@pytest.fixture(scope="session")
def west_results(west_model):
    return west_model.fit()


@pytest.fixture
def data():
    return simulate()


@pytest.fixture(autouse=True)
def closing_figures():
    yield
    pyplot.close("all")
