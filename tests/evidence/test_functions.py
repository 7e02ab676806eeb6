"""Bayes factor functions, against BFF 5.0.0, mpmath and numerical integration."""

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from helpers import REFERENCE, assert_close
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from scipy import integrate, optimize, stats

import bayesglm as bg
from bayesglm import evidence as ev


def test_the_reference_values():
    """Its chi-squared rows come from the closed form, since that package's disagree with it."""
    for row in pd.read_csv(REFERENCE / "bff_log_bayes_factors.csv").itertuples():
        sizes = (row.n,) if row.n > 0 else (row.n1, row.n2)
        if row.test in "zt":
            make = ev.bff_z if row.test == "z" else ev.bff_t
            function = make(
                row.statistic, *sizes, sided=1 if row.alternative == "greater" else 2, r=row.r
            )
        elif row.test == "chi2":
            function = ev.bff_chi2(row.statistic, row.n, row.df1, r=row.r)
        else:
            function = ev.bff_f(row.statistic, row.n, row.df1, row.df2, r=row.r)
        assert function.log_bf10(row.omega) == pytest.approx(row.log_bf10, abs=1e-8), row


def precise(test, x, n, r, omega, sided=2, k=4):
    """The hypergeometric forms. The digits cover the cancellation on a test's wrong side."""
    with mp.workdps(900 if x < 0 and (test == "z" or n > 100) else 60):
        x, n, r, omega, half = (mp.mpf(v) for v in (x, n, r, omega, 0.5))
        if test in "zt":
            tau2, shape = n * omega**2 / (2 * r), r + half
            y, gain = (
                x * mp.sqrt(tau2 / (1 + tau2)),
                2 * mp.gamma(r + 1) / mp.gamma(shape) * (sided == 1),
            )
            if test == "z":
                total = mp.hyp1f1(shape, half, y**2 / 2) + gain * y / mp.sqrt(2) * mp.hyp1f1(
                    r + 1, 1.5, y**2 / 2
                )
            else:
                y, gain = y / mp.sqrt(x**2 + n - 1), gain * mp.rf(n / 2, half)
                total = mp.hyp2f1(n / 2, shape, half, y**2, maxterms=10**6)
                total += gain * y * mp.hyp2f1((n + 1) / 2, r + 1, 1.5, y**2, maxterms=10**6)
        else:
            shape = k / 2 + r
            tau2 = n * k * omega**2 / (2 * (shape - 1)) / (2 if test == "F" else 1)
            y = tau2 / (1 + tau2)
            total = (
                mp.hyp1f1(shape, k / 2, y * x / 2)
                if test == "chi2"
                else mp.hyp2f1(shape, (k + n) / 2, k / 2, y * k * x / (n + k * x), maxterms=10**6)
            )
        return float(mp.log(total) - shape * mp.log1p(tau2))


def ours(test, x, n, r, omega, sided=2, k=4):
    if test in "zt":
        return getattr(ev, f"bff_{test}")(x, n, sided=sided, r=r).log_bf10(omega)
    return (ev.bff_chi2(x, n, k, r=r) if test == "chi2" else ev.bff_f(x, n, k, n, r=r)).log_bf10(
        omega
    )


@pytest.mark.parametrize("n", [3, 10**7])
@pytest.mark.parametrize(
    ("test", "x", "sided"),
    [
        *((t, x, s) for t in "zt" for x, s in [(60, 2), (60, 1), (-60, 1), (0, 2)]),
        ("chi2", 3600, 2),
        ("chi2", 0, 2),
        ("F", 900, 2),
        ("F", 1e-3, 2),
    ],
)
def test_where_the_hypergeometric_functions_overflow(test, x, sided, n):
    for r, omega in [(1, 0.02), (7.5, 40)]:
        assert ours(test, x, n, r, omega, sided) == pytest.approx(
            precise(test, x, n, r, omega, sided), abs=1e-6
        )


@given(
    st.sampled_from(["z", "t", "chi2", "F"]),
    st.floats(-2, 1.8),
    st.floats(0.4, 5),
    st.floats(1, 50),
    st.floats(-3, 1),
    st.integers(1, 40),
)
def test_anywhere(test, log_x, log_n, r, log_omega, k):
    values = test, 10**log_x * (1 if test in "zt" else 10), round(10**log_n), r, 10**log_omega, 2, k
    assert ours(*values) == pytest.approx(precise(*values), abs=1e-6)


def test_correlations_and_coefficients():
    def by_integration(density, statistic, size):
        prior = stats.chi(3, scale=np.sqrt(size * 0.3**2 / 2))  # the positive half of the prior
        return np.log(
            integrate.quad(lambda x: density(statistic, x) * prior.pdf(x), 0, 15)[0]
            / density(statistic, 0)
        )

    expected = by_integration(stats.norm.pdf, np.arctanh(0.35) * np.sqrt(47), 47)
    assert ev.bff_correlation(0.35, 50, sided=1).log_bf10(0.3) == pytest.approx(expected)
    expected = by_integration(lambda t, shift: stats.nct.pdf(t, 44, shift), 2.2, 44)
    assert ev.bff_coefficient(2.2, 50, 5, sided=1).log_bf10(0.3) == pytest.approx(expected)


def test_the_maximum_and_the_crossings():
    function = ev.bff_t(2.9, 30, 45)
    best = optimize.minimize_scalar(lambda omega: -function.log_bf10(omega), bounds=(0, 3))
    assert_close(function.maximum(), [best.x, -best.fun], atol=1e-4)
    for level, count in [(1, 1), (3, 2), (1e-9, 1), (1e3, 0)]:
        assert_close(
            function.log_bf10(function.crossings(level)), [np.log(level)] * count, atol=1e-8
        )
    assert ev.bff_z(0.3, 40).maximum() == (0, 0)
    assert len(ev.bff_z(0.3, 40).crossings()) == 0
    assert_close(bg.plots.bff(function).lines[-1].get_xdata(), best.x, atol=1e-4)
    pyplot.close("all")


def test_arrays_and_nan():
    functions = ev.bff_z([2.6, np.nan, 1], [50, 50, 9])
    logs = functions.log_bf10([0, 0.35, np.nan])
    assert logs[2, 1] == pytest.approx(ev.bff_z(1, 9).log_bf10(0.35))
    assert np.isnan(logs).tolist() == [[False, False, True], [True] * 3, [False, False, True]]
    assert np.isnan(functions.maximum().omega).tolist() == [False, True, False]
    assert logs[0, 0] == 0


@pytest.mark.parametrize("r", [1, 4, 15])
def test_r_is_recovered_from_simulated_replications(r):
    random, n, omega = np.random.default_rng(r), 2000, 0.3
    z = random.normal(np.sqrt(n * omega**2 / (2 * r) * random.chisquare(2 * r + 1, 600)))
    studies = ev.bff_z(z, n, sided=1)
    estimate = studies.combine().r(omega)
    assert estimate == pytest.approx(r, rel=0.25)
    assert studies.combine().log_bf10(omega) == pytest.approx(
        ev.bff_z(z, n, sided=1, r=estimate).log_bf10(omega).sum()
    )
    assert ev.bff_z(z[:1], n).combine().r(omega) == 1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ev.bff_z(2, 0), "n must be"),
        (lambda: ev.bff_t(2, 1), "df, which n gives"),
        (lambda: ev.bff_z(2, 10, r=0.5), "r must be"),
        (lambda: ev.bff_chi2(-1, 10, 2), "chi2 must be"),
        (lambda: ev.bff_correlation(1, 10), "correlation must be"),
        (lambda: ev.bff_coefficient(2, 5, 4), "n - k - 1 must be"),
        (lambda: ev.bff_z(2, 10).log_bf10(-1), "omega must be"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ValueError, match=message):
        make()
