"""Projections against independent fits to the average's predictions."""

import numpy as np
import patsy
import pytest
import statsmodels.api as sm
from helpers import assert_close, statsmodels_fit, subsets, wide
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import MODELS, TERMS, sample, with_gaps
from scipy import optimize, special
from sklearn.linear_model import LogisticRegression

import bayesglm as bg
from bayesglm.models.results import posterior_of
from bayesglm.refitting.divergence import Divergence
from bayesglm.refitting.kind_losses import loss_of
from bayesglm.refitting.loss import minimise

DATA = sample()
FEW = {"draws": 20}
links = sm.families.links


@pytest.mark.parametrize(
    ("response", "family"),
    [
        ("y", sm.families.Binomial()),
        ("y", sm.families.Binomial(links.CLogLog())),
        ("y", sm.families.Binomial(links.Cauchy())),
        ("real", sm.families.Gaussian()),
        ("count", sm.families.NegativeBinomial(alpha=0.25)),
        ("positive", sm.families.Gamma(links.Log())),
    ],
)
def test_glm_is_statsmodels_fit_to_the_predictions(response, family):
    options = {"offset": DATA["shift"], "freq_weights": DATA.w}
    formula = f"{response} ~ {TERMS}"
    results = bg.glm(formula, DATA, family, keep="c", offset="shift", freq_weights="w").fit()
    short, data = results.project("a + f", **FEW), DATA.assign(mean=results.predict())
    fit, reference = (
        statsmodels_fit("mean", terms, data, family, **options) for terms in ("acf", "c")
    )
    assert short.terms == ("a", "c", "f")
    assert_close(short.params, fit.params[short.params.index], atol=1e-6)
    assert_close(short.predict(DATA), fit.fittedvalues, atol=1e-6)
    missed = np.array([fit.deviance, reference.deviance])
    if results.scale != 1:  # each has its own dispersion
        missed = np.log1p(missed / DATA.w.sum() / results.scale)
    assert_close(short.share, 1 - missed[0] / missed[1], atol=1e-8)


def test_binomial_counts_weigh_as_their_trials():
    data = DATA.assign(dead=DATA.y * DATA.w, alive=(1 - DATA.y) * DATA.w)
    counts = bg.glm(f"cbind(dead, alive) ~ {TERMS}", data, "binomial").fit(scale=1)
    rows = MODELS["logistic"](data.loc[data.index.repeat(data.w)]).fit()
    assert_close(counts.project("a", **FEW).params, rows.project("a", **FEW).params, atol=1e-6)


def test_cox_is_poisson_regression_on_the_expected_events_of_each_risk_set():
    formula = f"Surv(entry, time, event) ~ {TERMS} + strata(s)"
    data = DATA.head(120).assign(event=lambda d: d.event * (d.time <= 6))
    results = bg.coxph(formula, data, ties="breslow", offset="shift", freq_weights="w").fit()
    short, data = results.project("a + f", **FEW), data.assign(risk=np.exp(results.predict()))
    sets = data[data.event == 1].groupby(["s", "time"]).w.sum().rename("deaths").reset_index()
    long = data.merge(sets.rename(columns={"time": "at"}).reset_index(names="set"), on="s")
    long = long[(long.entry < long["at"]) & (long["at"] <= long.time)]
    long["mean"] = long.deaths * long.risk / (long.w * long.risk).groupby(long.set).transform("sum")
    options = {"offset": long["shift"], "freq_weights": long.w}
    fit, reference = (
        statsmodels_fit("mean", ["C(set)", *terms], long, sm.families.Poisson(), **options)
        for terms in ("af", "")
    )
    assert_close(short.params, fit.params[short.params.index], atol=1e-6)
    assert_close(short.share, 1 - fit.deviance / reference.deviance, atol=1e-7)
    from_start = fit.fittedvalues[long.entry == 0].groupby([long.a]).sum()
    rows = data[(data.entry == 0) & (data.time >= 6)]
    assert_close(short.predict(rows, horizon=6), 1 - np.exp(-from_start[rows.a]), atol=1e-6)


def test_efron_projection_of_the_full_fit_is_the_smaller_fit():
    """The full fit's expected events have the same sums with each column as the observed ones."""
    formula = f"Surv(entry, time, event) ~ {TERMS} + strata(s)"
    results = bg.coxph(formula, DATA, freq_weights="w").fit("aic", search=[list("abcf")])
    assert_close(results.project("a + f", **FEW).params, results.submodel("a + f").mle, atol=1e-6)


def test_ordinal_minimises_the_cross_entropy():
    results = MODELS["ordinal"](DATA, offset="shift", freq_weights="w").fit()
    target, short = results.predict().to_numpy(), results.project("a + c", **FEW)

    def cross_entropy(values):
        eta = DATA[["a", "c"]].to_numpy() @ values[2:] + DATA["shift"].to_numpy()
        shares = np.diff(special.expit(values[:2] - eta[:, None]), prepend=0, append=1)
        return -DATA.w @ special.xlogy(target, shares).sum(axis=1) / len(DATA)

    found = optimize.minimize(cross_entropy, [-1, 1, 0, 0], options={"gtol": 1e-7})
    assert_close(short.params, found.x, atol=1e-5)


def test_multinomial_is_scikit_learns_fit_to_weighted_categories():
    results = MODELS["multinomial"](DATA, freq_weights="w").fit()
    x, weights = DATA[["a", "c"]].to_numpy(), results.predict().mul(DATA.w, axis=0).to_numpy()
    fit = LogisticRegression(C=1e12, tol=1e-10, max_iter=1000)
    fit.fit(np.repeat(x, 3, axis=0), np.tile([0, 1, 2], len(x)), weights.ravel())
    assert_close(results.project("a + c", **FEW).predict(), fit.predict_proba(x), atol=1e-5)


@pytest.mark.parametrize("name", MODELS)
def test_one_model_is_its_own_projection(name):
    results = MODELS[name](DATA).fit(search=[["a", "f"]])
    short = results.project("a + f", draws=400)
    assert_close(short.params, results.mpm.params, atol=1e-6)
    assert_close(short.bse, results.mpm.bse, rtol=0.12)  # the draws' own error is 3.5%
    assert_close(short.share, 1, atol=1e-9)


def test_linear_uncertainty_is_that_of_a_linear_map():
    results = MODELS["linear"](DATA).fit()
    short = results.project("b + c", draws=2000)
    x = patsy.dmatrix(TERMS, DATA, return_type="dataframe")[results.params.index]
    to_short = np.linalg.lstsq(x[short.params.index], x)[0]
    expected = to_short @ results.cov_params().to_numpy() @ to_short.T
    expected += sm.OLS(results.predict(), x[short.params.index]).fit().cov_HC0
    assert_close(short.bse, np.sqrt(np.diag(expected)), rtol=0.05)
    # What a and f explained is noise to it, so a new observation's interval must widen.
    table = short.get_prediction(new := sample(4000, seed=1)).summary_frame()
    width = (table.obs_ci_upper - table.obs_ci_lower).mean() / 2
    assert_close(width, 1.97 * np.std(DATA.real - short.predict()), rtol=0.02)
    assert_close(new.real.between(table.obs_ci_lower, table.obs_ci_upper).mean(), 0.95, atol=0.025)


@pytest.mark.parametrize("name", MODELS)
def test_error_from_the_rows_is_that_of_their_bootstrap(name):
    """The average is held fixed, and only the rows on which it is projected are drawn again."""
    average = posterior_of(MODELS[name](DATA, freq_weights="w").fit(search=[list("abf")])).average
    analysis, random, bits = average.analysis, np.random.default_rng(0), frozenset([1, 2])
    design, divergence = analysis.design, Divergence(average)
    own, centre = divergence.positions(bits), divergence.project(bits)
    loss, x = loss_of(analysis.kind, design), analysis.basis.columns(design.matrix)
    eta, found = loss.linear(x, average.mixture.mean), []
    columns = np.flatnonzero(np.isin(analysis.space.bits_of(analysis.basis), [-1, *bits]))
    for counts in random.poisson(design.freq_weights, (150, len(x))):
        loss = loss_of(analysis.kind, design.take(np.arange(len(x)), counts * 1.0))
        objective = loss.objective(loss.against(loss.expected(eta)), x[:, columns])
        found.append(minimise(objective, centre.parameters[own], 1e-3).parameters)
    errors = np.sqrt(np.diag(divergence.covariance_from_rows(centre)))
    assert_close(errors, np.std(found, axis=0), rtol=0.18, atol=1e-9)  # three of its own errors


def test_draws_are_seeded_and_leave_the_coefficients_alone():
    results = MODELS["logistic"](DATA).fit()
    first, again, other = (results.project(seed=seed, **FEW) for seed in (None, 0, 1))
    assert first.bse.equals(again.bse)
    assert first.params.equals(other.params)
    assert not first.bse.equals(other.bse)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.floats(0.5, 0.98))
def test_no_fewer_terms_keep_the_share(seed, share):
    data = wide(150, 5, [1, -0.8, 0.5, 0.3], seed, correlation=0.5)
    results = bg.glm("y ~ .", data, "gaussian").fit()
    short, mean = results.project(share=share, **FEW), results.predict()

    def kept(terms):
        fit = sm.OLS(mean, data.assign(one=1)[["one", *terms]]).fit()
        missed = np.log1p(np.array([fit.ssr, fit.centered_tss]) / len(data) / results.scale)
        return 1 - missed[0] / missed[1]

    assert short.share == pytest.approx(kept(short.terms))
    assert short.share >= share
    smaller = [each for each in subsets(results.model.terms) if len(each) < len(short.terms)]
    assert max(map(kept, smaller)) < share


def test_a_small_effect_counts_if_the_noise_is_smaller():
    data = DATA.assign(z=DATA.a + DATA.c / 20 + DATA.real / 1000)
    assert bg.glm("z ~ a + c + s", data).fit().project(**FEW).terms == ("a", "c")


def test_a_proxy_leaves_when_its_parts_have_come():
    noise = np.random.default_rng(5).normal(size=(2, len(DATA)))
    data = DATA.assign(proxy=DATA.a + DATA.c + 0.6 * noise[0], z=DATA.a + DATA.c + noise[1] / 2)
    short = bg.glm("z ~ proxy + a + c", data).fit().project(**FEW)
    assert short.path.terms.tolist() == [(), ("proxy",), ("a", "c")]
    assert "+ a + c - proxy" in str(short.summary())


@pytest.mark.parametrize(("heredity", "size"), [("strong", 3), ("weak", 2), ("none", 1)])
def test_heredity_holds(heredity, size):
    data = DATA.assign(z=DATA.a * DATA.c + DATA["shift"] / 3)
    short = bg.glm("z ~ a * c + b", data, heredity=heredity).fit().project(**FEW)
    assert "a:c" in short.terms
    assert len(short.terms) == size


@pytest.mark.parametrize(("truth", "form"), [("1 / x", "[-1]"), ("(x - 2) ** 2", "[1, 2]")])
def test_fractional_polynomial_takes_the_powers_that_it_needs(truth, form):
    data = DATA.assign(x=np.linspace(0.5, 3.5, len(DATA)))
    data["z"] = data.eval(truth) + data.c / 100
    short = bg.glm("z ~ fp(x) + b", data).fit().project(**FEW)
    assert short.terms == (f"fp(x){form}",)
    assert_close(short.predict(), data.eval(truth), atol=0.02)


@pytest.mark.filterwarnings("ignore:The 5 imputations")
def test_imputed_rows_stand_for_the_predictors():
    data = with_gaps(DATA)
    results = MODELS["logistic"](data, missing=bg.Impute(m=5)).fit("bic", search=[list("abcf")])
    own = posterior_of(results).likelihoods
    column = own.first.design.encoder.column_names.index("b")
    stack = DATA.loc[np.tile(DATA.index, 5)].reset_index(drop=True)
    stack["b"] = np.concatenate([own.one(k).design.matrix[:, column] for k in range(5)])
    fit = statsmodels_fit("y", "bf", stack.assign(y=results.predict(stack)), sm.families.Binomial())
    short = results.project("b + f", **FEW)
    assert_close(short.params, fit.params[short.params.index], atol=1e-6)
    assert short.predict(data, missing="impute").notna().all()


@pytest.mark.filterwarnings("ignore:The 5 imputations")
def test_imputed_cox_has_one_baseline_for_all_imputations():
    results = MODELS["cox"](with_gaps(DATA), missing=bg.Impute(m=5)).fit(search=[["a", "b"]])
    short, rows = results.project("a + b", **FEW), DATA[DATA.s == 0]
    risk = short.predict(rows, horizon=5)
    assert_close(risk, results.predict(rows, horizon=5), atol=0.01)
    assert np.ptp(np.log(-np.log1p(-risk)) - short.predict(rows)) < 1e-9


def test_noise_gives_no_terms():
    short = bg.glm("y ~ .", wide(300, 6, [], seed=1), "binomial").fit().project(**FEW)
    assert short.terms == ()
    assert "No term was chosen" in str(short.summary())


def test_separation_and_collinear_terms_leave_it_finite():
    data = DATA.head(40).assign(y=lambda d: 1 * (d.a > 0), twice=lambda d: 2 * d.a)
    with pytest.warns(bg.BayesGLMWarning):
        results = bg.glm("y ~ a + twice + c", data, "binomial").fit()
    one, both = (results.project(terms, **FEW) for terms in ("a", "a + twice"))
    assert_close(both.predict(), one.predict(), atol=1e-6)
    assert np.isfinite(both.conf_int()).all(axis=None)


def test_unreachable_share_warns():
    results = MODELS["logistic"](DATA).fit()
    with pytest.warns(bg.BayesGLMWarning, match="No one model keeps"):
        assert results.project(share=1 - 1e-9, **FEW).share > 0.999


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"terms": "a", "share": 0.9}, ValueError, "either terms or share"),
        ({"share": 95}, ValueError, "between 0 and 1"),
        ({"terms": 0.9}, TypeError, "write share="),
        ({"terms": ["age"]}, ValueError, "age"),
        ({"draws": 1}, ValueError, "at least 20"),
        ({"shar": 0.9}, TypeError, "Did you mean 'share'"),
    ],
)
def test_bad_arguments(options, error, message):
    with pytest.raises(error, match=message):
        MODELS["logistic"](DATA).fit().project(**options)


def test_ridge_average():
    results = MODELS["logistic"](DATA).fit("ridge")
    short = results.project(**FEW)
    fit = statsmodels_fit(
        "y", short.terms, DATA.assign(y=results.predict()), sm.families.Binomial()
    )
    assert_close(short.predict(), fit.fittedvalues, atol=1e-7)
    assert_close(results.project(TERMS, draws=500).bse, results.bse, rtol=0.12)
