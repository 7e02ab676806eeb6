"""Compiled prediction, against SciPy and against the plain NumPy that serves small jobs."""

import warnings

import numba
import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, simulate, wide
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.genmod import families
from statsmodels.genmod.families import links

import bayesglm as bg
from bayesglm.likelihoods.kernels import compiler
from bayesglm.results import row_blocks
from bayesglm.results.draw_summaries import summarise_draws
from bayesglm.results.mixture import Mixture
from bayesglm.results.mixture_cdf import distribution_function
from bayesglm.results.quantiles import Components

pytestmark = pytest.mark.filterwarnings("ignore::bayesglm.BayesGLMWarning")
TERMS = "a + b + c + f + s"


def compiled(compute, always=True):
    """Its result with compiled code used for every job, or for none."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(row_blocks, "_LEAST_CELLS", 0 if always else np.inf)
        patch.setattr(row_blocks, "_LEAST_COMPONENTS", 0)
        return compute()


def assert_paths_agree(compute, atol=1e-12, rtol=1e-9):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # extreme rows overflow
        expected = compiled(compute, always=False)
        np.testing.assert_allclose(compiled(compute), expected, atol=atol, rtol=rtol)
    return expected


def awkward_rows():
    """Ordinary rows, then ever more extreme ones, and one with a gap."""
    rows = simulate(75, seed=1)
    rows.loc[45:, ["a", "b", "c"]] *= np.geomspace(2, 1e5, 30)[:, None]
    rows.loc[7, "a"] = np.nan
    return rows


@pytest.mark.parametrize("dof", [1, 2, 2.5, 7, 30, 59, 60, 200, 1e4, 1e8, np.inf])
def test_distribution_functions_match_scipy(dof):
    far = np.geomspace(1e-9, 1e6, 60)
    x = np.r_[-far, far, np.linspace(-8, 8, 161)]
    ones, law = np.ones((1, len(x))), stats.t(dof, 1, 2) if dof < np.inf else stats.norm(1, 2)
    function = compiled(lambda: distribution_function(np.ones(1), ones, 4 * ones, np.array([dof])))
    cdf, density = function(x, ones[0] > 0)
    assert_close(cdf, law.cdf(x), atol=1e-13)
    assert_close(cdf, law.cdf(x), atol=1e-20, rtol=1e-6)
    assert_close(density / np.sqrt(2 * np.pi), law.pdf(x), atol=1e-30, rtol=1e-7)


@given(st.integers(0, 10**6), st.sampled_from([1e-6, 0.025, 0.5, 0.975]), st.booleans())
def test_quantiles_split_the_mass(seed, probability, always):
    random = np.random.default_rng(seed)
    shape = count, _ = random.integers(1, 12), random.integers(1, 20)
    weights, dof = random.dirichlet(np.ones(count)), random.choice([2, 9, 300, np.inf], count)
    sd = np.exp(random.normal(0, 2, shape)) * (random.random(shape) < 0.8)
    mean = random.normal(0, 3, shape) * (sd > 0)
    mixtures = Components(weights, mean, sd**2, dof, np.ones(count))
    x = compiled(lambda: mixtures.quantiles([probability])[0], always)
    cdf = weights @ (stats.t.cdf(x, dof[:, None], mean, sd + (sd == 0)) * (sd > 0))
    point = weights @ (sd == 0)
    assert np.all(cdf + point * (x > 0) <= probability * (1 + 1e-6))
    assert np.all(cdf + point * (x >= 0) >= probability * (1 - 1e-6))


def test_projection_of_plain_normals():
    random = np.random.default_rng(0)
    means, roots = random.normal(size=(9, 4)), random.normal(size=(9, 4, 4))
    x, covariances = random.normal(size=(41, 4)), roots @ roots.swapaxes(1, 2)
    found = compiled(lambda: Mixture.of_normals(np.full(9, 1 / 9), means, covariances).project(x))
    assert_close(found.mean, means @ x.T, atol=1e-13)
    assert_close(found.variance, np.einsum("ri,kij,rj->kr", x, covariances, x), atol=1e-12)


@pytest.mark.parametrize(
    ("response", "family"),
    [
        *[("y", name) for name in ("binomial", "probit", "cloglog")],
        *[("y", families.Binomial(link())) for link in (links.LogLog, links.Log, links.Cauchy)],
        ("count", "poisson"),
        *[("count", families.Poisson(link())) for link in (links.Identity, links.Sqrt)],
        *[("positive", name) for name in ("gamma", "inverse-gaussian")],
        ("real", "gaussian"),
        ("real", families.Gaussian(links.InversePower())),
    ],
)
def test_every_link(response, family):
    results = bg.glm(f"{response} ~ {TERMS}", simulate(120), family).fit("hyper-g")
    table = assert_paths_agree(results.get_prediction(awkward_rows()).summary_frame)
    assert table.iloc[8:45].notna().all(axis=None)


def test_offsets():
    results = bg.glm(f"count ~ {TERMS} + offset(positive)", simulate(120), "poisson").fit()
    assert_paths_agree(results.get_prediction(awkward_rows()).summary_frame)


def test_separated_models_in_a_small_sample():
    data = wide(16, 6, [6, 6])
    results = bg.glm("y ~ .", data, "binomial").fit(bayes_factor="test")
    assert "limiting deviance" in str(results.summary())
    assert_paths_agree(results.get_prediction(pd.concat([data, 5 * data, 99 * data])).summary_frame)
    assert_paths_agree(results.conf_int)


def test_a_row_does_not_depend_on_the_others():
    results, rows = bg.glm(f"y ~ {TERMS}", simulate(120), "binomial").fit(), awkward_rows()
    whole = compiled(results.get_prediction(rows).summary_frame)
    for some in ([3], [74, 0], list(range(70, 8, -2))):
        part = compiled(results.get_prediction(rows.iloc[some]).summary_frame)
        assert_close(part, whole.iloc[some], atol=1e-13, rtol=1e-10)


def test_a_search_that_runs_out_of_newton_steps_ends_at_the_quantile():
    weights = np.array([0.0364, 0.6351, 0.0433, 0.0136, 0.2126, 0.059])
    mean = np.array([-0.5296, 1.5346, -1.1716, 2.1005, -5.0126, 2.6408])
    sd = np.array([0.3813, 0.0044, 3.6452, 0.8216, 5.8027, 1.4906])
    mixture = Components(weights, mean[:, None], sd[:, None] ** 2, np.full(6, np.inf), np.ones(6))
    levels = np.linspace(0.01, 0.99, 99)
    limits = np.array(mixture.quantiles(levels))
    assert_close(stats.norm.cdf(limits, mean, sd) @ weights, levels, atol=1e-8)


def test_cox_risks_and_curves():
    data = simulate(150).assign(time=lambda d: (d["count"] + d.positive) / (1 + d.s))
    formula = "Surv(time, y) ~ a + b + c + f + strata(s) + offset(real / 9)"
    results, rows = bg.coxph(formula, data).fit("hyper-g"), awkward_rows()
    late = data.groupby("s").time.max().mean()  # one stratum's follow-up has ended
    curves = assert_paths_agree(lambda: results.survival(rows, [0, 0.1, 1, 2, late, 99]))
    assert_close(curves[0].drop(7), 1, atol=1e-14)  # however great the hazard ratio
    assert 0 < curves[late].count() < curves[2].count()
    table = assert_paths_agree(results.get_prediction(rows, horizon=2).summary_frame)
    assert table.drop(7).notna().all(axis=None)


@pytest.mark.parametrize("n_categories", [2, 3, 5])
@pytest.mark.parametrize("kind", [bg.ordinal, bg.mnlogit])
def test_categories(kind, n_categories):
    data = simulate(150).assign(y=lambda d: pd.qcut(d.real, n_categories).cat.codes)
    formula = "y ~ a + b + c + f" + " + offset(s)" * (kind is bg.ordinal)
    results = kind(formula, data).fit()
    probabilities = assert_paths_agree(lambda: results.predict(awkward_rows())).drop(7)
    assert_close(probabilities.sum(axis=1), 1, atol=1e-13)


@given(st.integers(0, 10**6), st.integers(2, 3000), st.integers(-1, 9))
def test_summaries_of_draws_are_numpys(seed, count, decimals):
    draws = np.random.default_rng(seed).normal(size=(6, count)).round(decimals)  # with ties
    draws[1].sort()
    draws[2, ::3] = np.nan
    levels = [1e-20, 0.025, 0.3, 0.5, 0.975, 1.0]
    expected = [draws.std(axis=1), *np.quantile(draws, levels, axis=1)]
    found = compiled(lambda: summarise_draws(draws, levels))
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_the_ridge_prior():
    results = bg.glm("y ~ a + b + c", simulate(120), "binomial").fit("ridge")
    assert_paths_agree(results.get_prediction(awkward_rows()).summary_frame)


def test_a_saved_model_predicts_without_a_compiler(tmp_path, monkeypatch):
    data = wide(60, 12, [1])
    bg.glm("y ~ .", data, "binomial").fit(bayes_factor="test").save(tmp_path / "model.bgm")
    expected = bg.load(tmp_path / "model.bgm").get_prediction(data).summary_frame()
    monkeypatch.setattr(numba.config, "DISABLE_JIT", True)
    monkeypatch.setattr(compiler, "call", None)
    found = bg.load(tmp_path / "model.bgm").get_prediction(data).summary_frame()
    assert_close(found, expected, atol=1e-6)
