"""Starts from neighbouring models: they save passes over the data, and change no deviance."""

import ctypes

import numpy as np
import pytest
import statsmodels.api as sm
from helpers import assert_close, wide
from hypothesis import given
from hypothesis import strategies as st

import bayesglm as bg
from bayesglm.likelihoods.kernels import extrapolation, rows
from bayesglm.likelihoods.kernels.state import Status
from bayesglm.models.base import specification_of

TOLERANCE, TIGHT = 1e-5, 1e-11


def enumeration(data, family="binomial", formula="y ~ .", terms=None):
    """The engine, and the models in the order of an enumeration."""
    specification = specification_of(bg.glm(formula, data, family))
    likelihood = specification.kind.likelihood(specification.design, specification.basis, None)
    space = likelihood.space
    return likelihood._engine, space.subsets(space.parents_first(terms or range(space.n_terms)))


def passes_per_model(engine, masks):
    data, calls = engine.problem.rows, []
    compiled = rows.ROW_FUNCTION(data.function)

    @rows.ROW_FUNCTION
    def counting(*arguments):
        calls.append(1)
        return compiled(*arguments)

    address = ctypes.cast(counting, ctypes.c_void_p).value
    engine.problem = engine.problem._replace(rows=data._replace(function=address))
    engine.run(masks, TOLERANCE, None, None)
    engine.problem = engine.problem._replace(rows=data)
    return len(calls) / len(data.blocks) / len(masks)


def test_most_models_take_one_pass():
    assert passes_per_model(*enumeration(wide(1000, 10, [0.8, 0.4, 0.2], correlation=0.3))) < 1.45


def test_collinear_columns_do_not_spoil_the_start():
    data = wide(1000, 10, [0.8, 0.4, 0.2])
    data["x7"], data["x9"] = data.x6 + 0.01 * data.x7, data.x8 + 0.01 * data.x9
    assert passes_per_model(*enumeration(data)) < 1.3


def test_the_start_is_exact_for_a_quadratic_deviance():
    engine, masks = enumeration(wide(200, 8, [1, 1], correlation=0.95), "gaussian")
    # Its rows are compressed to a few, and it needs no solver. Undo both.
    data = engine.problem.rows._replace(blocks=np.tile(engine.problem.rows.blocks, (50, 1, 1)))
    engine.problem = engine.problem._replace(rows=data, quadratic=False, max_deviance=np.inf)
    assert passes_per_model(engine, masks) <= 1 + 2 / len(masks)


def test_terms_beyond_the_first_word_of_a_mask():
    engine, masks = enumeration(wide(1000, 70, [0.5]), terms=range(60, 70))
    assert masks.shape[1] == 2
    assert passes_per_model(engine, masks) < 1.3


def test_a_batch_too_large_to_remember_is_fitted_all_the_same(monkeypatch):
    engine, masks = enumeration(wide(1000, 8, [0.8, 0.4, 0.2], correlation=0.3))
    expected, passes = (
        engine.run(masks, TOLERANCE, None, None).deviance,
        passes_per_model(engine, masks),
    )
    monkeypatch.setattr(extrapolation, "_MAX_COEFFICIENTS", 100)
    assert_close(engine.run(masks, TOLERANCE, None, None).deviance, expected, atol=3e-6)
    assert passes_per_model(engine, masks) > passes + 0.2


def awkward(case):
    data = wide(600, 7, [1, 0.5, 0.3], correlation=0.4, seed=1)
    if case == "twins":
        data["x6"] = data.x5 + 1e-3 * data.x6
    elif case == "aliased":
        data["x6"] = data.x4 + data.x5
    elif case == "rare":
        data.loc[40:, "y"] = 0
    elif case == "heavy tails":
        data.iloc[:, :7] = np.exp(1.5 * data.iloc[:, :7])
    elif case == "separated":
        data["x4"] = ((data.index < 30) & (data.y == 0)) * 1.0
    return data


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("case", ["plain", "twins", "aliased", "rare", "heavy tails", "separated"])
@pytest.mark.parametrize("family", [sm.families.Binomial(), sm.families.Poisson()])
def test_deviances_are_those_of_statsmodels(case, family):
    data = awkward(case)
    engine, masks = enumeration(data, family)
    found = engine.run(masks, TOLERANCE, None, None)
    held = masks >> np.arange(7, dtype=np.uint64) & np.uint64(1) == 1
    x = data.drop(columns="y").to_numpy()
    for index in range(3, len(masks), 6):
        columns = np.c_[np.ones(len(x)), x[:, held[index]]]
        expected = sm.GLM(data.y.to_numpy(), columns, family).fit(tol=1e-10).deviance
        assert_close(found.deviance[index], expected, atol=3e-6)
    assert np.array_equal(found.status == Status.SEPARATED, held[:, 4] & (case == "separated"))


@pytest.fixture(scope="module")
def with_heredity():
    data = awkward("aliased").assign(f=np.arange(600) % 3)
    with pytest.warns(bg.BayesGLMWarning, match="Collinear"):
        engine, masks = enumeration(data, formula="y ~ x0 * x1 + C(f) + x2 + x3 + x4 + x5 + x6")
    alone = [engine.run(mask[None], TIGHT, None, None).deviance[0] for mask in masks]
    return engine, masks, np.array(alone)


@given(st.lists(st.tuples(st.integers(0, 319), st.integers(1, 200), st.sampled_from([1, 2, -1]))))
def test_any_pieces_of_an_enumeration_give_what_each_model_gives_alone(with_heredity, pieces):
    """Pieces overlap, skip and run backwards, so a cube's corners are often not where sought."""
    engine, masks, alone = with_heredity
    places = np.arange(len(masks))
    chosen = np.concatenate([places, *(places[a : a + n][::step] for a, n, step in pieces)])
    found = engine.run(masks[chosen], TOLERANCE, None, None)
    assert_close(found.deviance, alone[chosen], atol=3e-6)
