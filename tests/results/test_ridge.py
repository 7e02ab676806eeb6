"""The ridge prior, against integrals and importance sampling that share no code with it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, by_model, simulate, wide
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats
from statsmodels.tools.numdiff import approx_hess

import bayesglm as bg
from bayesglm.likelihoods import fitting
from bayesglm.likelihoods.fitting import EngineLikelihood
from bayesglm.search import joint


def standardised(data, columns):
    x = data[columns].to_numpy(float)
    return (x - x.mean(axis=0)) / x.std(axis=0), x.std(axis=0)


def prior_on_grid(logs, median):
    tau = np.exp(logs)
    return tau, stats.halfcauchy(scale=median).logpdf(tau) + logs + np.log(logs[1] - logs[0])


def exact_linear(x, y, median=0.25):
    """The log Bayes factor, and the slopes' mean and covariance, by the SVD and a fine grid."""
    tau, log_prior = prior_on_grid(np.arange(-16, 16, 0.01), median)
    y, dof = y - y.mean(), len(y) - 1
    u, d, vt = np.linalg.svd(x, full_matrices=False)
    z, gain = u.T @ y, 1 + (tau[:, None] * d) ** 2
    rss = np.sum((y - u @ z) ** 2) + (z**2 / gain).sum(axis=1)
    logs = log_prior - np.log(gain).sum(axis=1) / 2 - dof / 2 * np.log(rss / (y @ y))
    weights, means = special.softmax(logs), (z * d * tau[:, None] ** 2 / gain) @ vt
    within = (vt.T * (weights * rss / (dof - 2) @ (tau[:, None] ** 2 / gain))) @ vt
    mean = weights @ means
    return special.logsumexp(logs), mean, within + ((means - mean).T * weights) @ (means - mean)


@pytest.mark.parametrize(
    ("n", "noise", "overlap"),
    [(25, 1, 0.5), (40, 30, 0), (60, 1, 0.999), (80, 1e-4, 0.5), (20_000, 0.5, 0.5), (50, 1, 1)],
)
@pytest.mark.filterwarnings("ignore:.*(collinear|linear combination)")
def test_linear_models_against_the_integral(n, noise, overlap):
    random = np.random.default_rng(n)
    a, b, c = random.normal(size=(3, n))
    data = pd.DataFrame({"a": 5 * a, "b": overlap * a + (1 - overlap**2) ** 0.5 * b, "c": c + 9})
    data["y"] = a + 0.3 * c + noise * random.normal(size=n)
    model = bg.glm("y ~ a + b + c", data).fit("ridge").submodel("a + b + c")
    x, spread = standardised(data, ["a", "b", "c"])
    log_bf, mean, cov = exact_linear(x, data.y.to_numpy())
    errors = np.sqrt(np.diag(cov))
    assert model.log_bf == pytest.approx(log_bf, abs=0.01)
    assert_close((model.params[1:] * spread - mean) / errors, 0, atol=0.02)
    # bse is the scale of a Student distribution, as under the g-prior.
    assert_close(model.bse[1:] * spread * np.sqrt((n - 1) / (n - 3)), errors, rtol=0.04)


def likelihood_of(kind, data, x):
    """A model, its log-likelihood for rows of parameters, and where those with a flat prior start.

    The slopes come last.
    """
    n, grade = len(data), np.digitize(data.real, [9.5, 10.6])
    data, terms = data.assign(grade=grade), "a + b + c"
    if kind in ("binomial", "poisson"):
        name, partition = {
            "binomial": ("y", lambda eta: np.logaddexp(0, eta)),
            "poisson": ("count", np.exp),
        }[kind]

        def glm(p):
            eta = p[:, :1] + p[:, 1:] @ x.T
            return eta @ data[name].to_numpy() - partition(eta).sum(axis=1)

        return bg.glm(f"{name} ~ {terms}", data, kind), glm, [0.0]
    if kind == "cox":
        order, events = np.argsort(data.real.to_numpy()), data.s.to_numpy()

        def cox(p):
            eta = (p @ x.T)[:, order[::-1]]
            return (eta - np.logaddexp.accumulate(eta, axis=1)) @ events[order[::-1]]

        return bg.coxph(f"Surv(real, s) ~ {terms}", data), cox, []
    if kind == "ordinal":

        def ordinal(p):
            cuts = np.column_stack([np.full(len(p), -np.inf), p[:, :2], np.full(len(p), np.inf)])
            eta = p[:, 2:] @ x.T
            mass = special.expit(cuts[:, grade + 1] - eta) - special.expit(cuts[:, grade] - eta)
            return np.log(mass.clip(1e-300)).sum(axis=1)

        return bg.ordinal(f"grade ~ {terms}", data), ordinal, [-1.0, 1.0]

    def multinomial(p):
        eta = p[:, None, :2] + x @ p[:, 2:].reshape(len(p), -1, 2)
        eta = np.concatenate([0 * eta[..., :1], eta], axis=2)
        return (eta[:, np.arange(n), grade] - special.logsumexp(eta, axis=2)).sum(axis=1)

    return bg.mnlogit(f"grade ~ {terms}", data), multinomial, [0.0, 0.0]


def sampled(log_likelihood, start, correlation):
    """The log marginal likelihood and the slopes' moments. Tau is summed out of their prior."""
    tau, log_prior = prior_on_grid(np.arange(-7, 5, 0.1), 0.5)
    count, flat = len(correlation), len(start)
    precision = np.linalg.inv(correlation)
    constant = np.linalg.slogdet(precision / (2 * np.pi))[1] / 2

    def squares(p):
        return np.einsum("ki,ij,kj->k", p[:, flat:], precision, p[:, flat:])

    def loss(p):
        return float(squares(p[None])[0] / 2 - log_likelihood(p[None])[0])

    if not count + flat:
        return log_likelihood(np.zeros((1, 0)))[0], None, None
    mode = optimize.minimize(loss, np.r_[start, np.zeros(count)]).x
    proposal = stats.multivariate_t(mode, 1.5 * np.linalg.inv(approx_hess(mode, loss)), 6, seed=0)
    draws = proposal.rvs(6000).reshape(6000, -1)
    prior = log_prior - count * np.log(tau) - squares(draws)[:, None] / tau**2 / 2
    logs = log_likelihood(draws) + constant + special.logsumexp(prior, axis=1)
    logs -= proposal.logpdf(draws)
    weights = special.softmax(logs)
    mean = weights @ draws[:, flat:]
    errors = np.sqrt(weights @ (draws[:, flat:] - mean) ** 2)
    return special.logsumexp(logs) - np.log(len(draws)), mean, errors


@pytest.mark.parametrize("kind", ["binomial", "poisson", "cox", "ordinal", "multinomial"])
@pytest.mark.filterwarnings("ignore:.*dispers")
def test_against_importance_sampling(kind):
    data = simulate(200, seed=1)
    x, spread = standardised(data, ["a", "b", "c"])
    model, log_likelihood, start = likelihood_of(kind, data, x)
    within = np.array([[1, 0.5], [0.5, 1]]) if kind == "multinomial" else np.eye(1)
    whole, mean, errors = sampled(log_likelihood, start, np.kron(np.eye(3), within))
    null = sampled(likelihood_of(kind, data, x[:, :0])[1], start, np.eye(0))[0]
    found = model.fit("ridge").submodel("a + b + c")
    slopes = found.params.index[found.params.index.str.contains(r"\b[abc]\b")]
    slopes = sorted(slopes, key=lambda name: name.split(":")[-1].strip())
    spread = np.repeat(spread, len(within))
    assert found.log_bf == pytest.approx(whole - null, abs=0.07)
    assert_close((found.params[slopes] * spread - mean) / errors, 0, atol=0.15)
    assert_close(found.bse[slopes] * spread, errors, rtol=0.06)


@given(st.integers(0, 1000), st.sampled_from(["mid", "top"]), st.floats(1e-3, 1e3))
def test_coding_and_units_change_nothing(seed, level, unit):
    data = simulate(120, seed)
    first = bg.glm("y ~ f * a + poly(c, 2)", data, "binomial", keep="a").fit("ridge")
    other = data.assign(a=data.a * unit + 3, c=data.c * unit)
    formula = f"y ~ relevel(f, '{level}') * a + together(c, I(c^2))"
    second = bg.glm(formula, other, "binomial", keep="a").fit("ridge")
    assert_close(second.inclusion_probs, first.inclusion_probs, atol=1e-4)
    assert_close(second.predict(), first.predict(), atol=1e-4)


def test_the_first_category_changes_nothing(data):
    data["k"] = np.where(data.real > 10.5, "u", np.where(data.y, "v", "w"))
    first = bg.mnlogit("k ~ a + b + f", data).fit("ridge")
    second = bg.mnlogit("k ~ a + b + f", data.replace({"u": "z"})).fit("ridge")
    assert_close(second.inclusion_probs, first.inclusion_probs, atol=1e-4)
    assert_close(second.predict()[["z", "v", "w"]], first.predict(), atol=1e-4)


@pytest.mark.parametrize(("response", "family"), [("real", "gaussian"), ("positive", "gamma")])
def test_the_units_of_the_response_change_nothing(data, response, family):
    first, second = (
        bg.glm(f"I({unit} * {response}) ~ a + b + f", data, family).fit("ridge")
        for unit in (1, 500)
    )
    assert_close(second.inclusion_probs, first.inclusion_probs, atol=1e-4)
    assert_close(second.predict(), 500 * first.predict(), rtol=1e-4)


def test_a_fractional_polynomial_has_the_prior_of_its_columns(data):
    data["x"] = data.positive + 1
    data["out"] = (data.x - 2) ** 2 + data.c
    curved = bg.glm("out ~ fp(x, 2)", data).fit("ridge")
    plain = bg.glm("out ~ poly(x, 2)", data).fit("ridge")
    expected = plain.submodel("poly(x, 2)").log_bf
    assert curved.submodel("fp(x, 2)[1, 2]").log_bf == pytest.approx(expected, abs=1e-3)


@pytest.fixture(scope="module")
def tall():
    """With rows enough for a surrogate, and a rare column that the expansion misjudges."""
    data = wide(900, 7, [0.5, -0.3, 0.2], seed=3, correlation=0.3)
    data["rare"] = (np.arange(900) < 14) * np.where(np.arange(900) < 12, data.y, 1)
    return bg.glm("y ~ .", data, "binomial")


def test_the_surrogate_leaves_the_bayes_factors_alone(tall, monkeypatch):
    quick = by_model(tall.fit("ridge", search="exhaustive"), "log_bf")
    monkeypatch.setattr(EngineLikelihood, "ridge_surrogate", None)
    slow = by_model(tall.fit("ridge", search="exhaustive"), "log_bf")
    gaps = np.array([quick[terms] - slow[terms] for terms in slow])
    assert 0 < np.abs(gaps).max() < 0.01


@pytest.mark.parametrize("least_share", [0, 2])
def test_chains_find_the_enumerated_posterior(tall, least_share, monkeypatch):
    """With a surrogate that has half the information, and after it has been turned down."""
    sound = fitting.expansion
    monkeypatch.setattr(fitting, "expansion", lambda *x: replace(sound(*x), dispersion=2.0))
    monkeypatch.setattr(joint, "_LEAST_EFFECTIVE_SHARE", least_share)
    search = bg.search.MCMC(20_000, estimator="frequency")
    sampled, exact = (tall.fit("ridge", search=each) for each in (search, "exhaustive"))
    assert_close(sampled.inclusion_probs, exact.inclusion_probs, atol=0.02)
    assert_close(sampled.predict(), exact.predict(), atol=0.02)


def test_summary_states_the_prior_and_tau(data):
    results = bg.glm("real ~ a + b + f", data).fit("ridge")
    text = " ".join(str(results.summary()).split())
    assert "median 0.25 residual standard deviations. Bayes factors are data-based, exact." in text
    assert f"Median of tau: {np.sqrt(results.g / len(data)):.3g}" in text
    assert "test-based" not in text


def test_what_does_not_go_with_it_is_refused_by_name(data):
    model = bg.glm("y ~ a + b", data, "binomial")
    results = model.fit("ridge")
    for call, words in [
        (lambda: model.fit("ridge", bayes_factor="test"), "no test-based"),
        (lambda: model.fit("ridge", search="prune"), "with prior='ridge'"),
        (lambda: model.fit().reweight("ridge"), r"fit\(prior='ridge'\)"),
        (lambda: results.reweight("bic"), r"fit\(prior='bic'\)"),
        (results.check_bayes_factors, "data-based already"),
        (lambda: bg.priors.log_bf10(3, 1, 50, "ridge"), "no function of a likelihood ratio"),
    ]:
        with pytest.raises(ValueError, match=words):
            call()
    uniform = model.fit("ridge", "uniform").inclusion_probs
    assert_close(results.reweight(model_prior="uniform").inclusion_probs, uniform, atol=1e-12)


@pytest.mark.filterwarnings("ignore:There are more columns")
def test_a_nearly_perfect_fit_beyond_the_nodes_is_refused():
    data = wide(20, 24, [])
    data["y"] = data.x0 + 1e-6 * data.y
    with pytest.raises(ValueError, match="too nearly perfectly"):
        bg.glm("y ~ .", data).fit("ridge", search=[["x0"], ["x1"]])
