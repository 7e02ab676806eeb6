"""Intrinsic moment tests, against the paper's sums in high precision and against integration."""

import itertools
import os
from pathlib import Path

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from helpers import assert_close
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from bayesglm import evidence as ev

NODES, WEIGHTS = special.roots_sh_legendre(60)


def precise(cells, p0, b, h, t):
    """Equations (6) to (10), or (14) to (20)."""

    def integral(shapes):
        def other(power):
            return mp.mpf(p0) ** power if p0 else mp.beta(shapes[2] + power, shapes[3])

        terms = (
            (-1) ** j * mp.binomial(2 * h, j) * mp.beta(shapes[0] + j, shapes[1]) * other(2 * h - j)
            for j in range(2 * h + 1)
        )
        return mp.fsum(terms)

    def null(events, others):
        return (
            mp.mpf(p0) ** events * (1 - mp.mpf(p0)) ** others
            if p0
            else mp.beta(b + events, b + others) / mp.beta(b, b)
        )

    with mp.workdps(70):
        total, b = 0, mp.mpf(b)
        for x in itertools.product(range(t + 1), repeat=len(cells) // 2):
            shapes = [shape for k in x for shape in (b + k, b + t - k)]
            weight = mp.fprod(mp.binomial(t, k) for k in x) * null(sum(x), len(x) * t - sum(x))
            total += (
                weight
                * integral([s + c for s, c in zip(shapes, cells, strict=True)])
                / integral(shapes)
            )
        return float(mp.log(total / null(sum(cells[::2]), sum(cells[1::2]))))


@pytest.mark.parametrize(
    ("y", "n"), [(0, 12), (12, 12), (2_500_000, 10**7), (2_504_000, 10**7), (0, 10**7)]
)
@pytest.mark.parametrize("h", [0, 1, 3])
def test_large_counts_and_empty_cells(y, n, h):
    assert ev.one_proportion(y, n, 0.25, h, 5).log_bf10 == pytest.approx(
        precise([y, n - y], 0.25, 1, h, 5), abs=1e-6
    )
    for other in (y, n // 4):
        expected = precise([y, n - y, other, n - other], None, 0.5, h, 2)
        assert ev.two_proportions(y, n, other, n, h, 2, b=0.5).log_bf10 == pytest.approx(
            expected, abs=1e-6
        )


@given(
    st.lists(st.integers(0, 300), min_size=4, max_size=4),
    st.floats(0.2, 4),
    st.integers(0, 3),
    st.integers(0, 4),
)
def test_any_settings(cells, b, h, t):
    y1, z1, y2, z2 = cells[0], cells[1] + 1, cells[2] + 1, cells[3]
    result = ev.two_proportions(y1, y1 + z1, y2, y2 + z2, h, t, b)
    assert result.log_bf10 == pytest.approx(precise([y1, z1, y2, z2], None, b, h, t), abs=1e-8)
    assert result.log_bf10 == pytest.approx(
        ev.two_proportions(z2, y2 + z2, z1, y1 + z1, h, t, b).log_bf10, abs=1e-9
    )


def test_the_default_training_sizes():
    assert [ev.one_proportion(3, 9, 0.5, h).t for h in range(3)] == [0, 8, 13]
    assert [ev.two_proportions(3, 9, 2, 5, h).t for h in range(3)] == [0, 6, 11]


def test_the_density_and_the_mean_of_one_proportion():
    result = ev.one_proportion(7, 12, 0.25)
    prior, ratio = (
        result.prior_density(NODES) * WEIGHTS,
        (NODES / 0.25) ** 7 * ((1 - NODES) / 0.75) ** 5,
    )
    assert (prior.sum(), prior @ ratio, result.prior_density(0.25)) == pytest.approx(
        (1, result.bf10, 0)
    )
    assert result.posterior_means(0.8) == pytest.approx(
        (4 * 0.25 + prior @ (ratio * NODES)) / (4 + result.bf10)
    )


def test_the_density_and_the_means_of_two_proportions():
    result, (first, second) = ev.two_proportions(2, 10, 8, 11), np.meshgrid(NODES, NODES)
    prior = result.prior_density(first, second) * np.outer(WEIGHTS, WEIGHTS)
    joint = (
        prior * first**2 * (1 - first) ** 8 * second**8 * (1 - second) ** 3 / special.beta(11, 12)
    )
    assert (prior.sum(), joint.sum()) == pytest.approx((1, result.bf10))
    expected = [(11 / 23 + np.sum(joint * theta)) / (1 + result.bf10) for theta in (first, second)]
    assert_close(result.posterior_means(), expected, atol=1e-10)


def test_the_leave_one_out_score():
    def means(y1, n1, y2, n2):
        return ev.two_proportions(y1, n1, y2, n2).posterior_means()

    terms = (
        2 * np.log(means(1, 9, 0, 7)[0])
        + 8 * np.log1p(-means(2, 9, 0, 7)[0])
        + 7 * np.log1p(-means(2, 10, 0, 6)[1])
    )
    assert ev.two_proportions(2, 10, 0, 7).loo_score() == pytest.approx(terms / 17)


def test_sensitivity():
    table = ev.two_proportions(5, 17, 5, 15).sensitivity()
    assert list(table.index) == list(range(6, 22))
    assert table.log_bf10[21] == pytest.approx(ev.two_proportions(5, 17, 5, 15, t=21).log_bf10)
    assert table.prob_h0.is_monotonic_decreasing
    assert ev.one_proportion(500, 10**4, 0.05).sensitivity().index[[0, -1]].tolist() == [8, 10008]


def test_the_ulcer_trials():
    """Section 5 gives the range and median of the gains, and the range of the last four."""
    path = Path(os.environ.get("BAYESGLM_DATA", "")) / "ulcer.csv"
    if not path.is_file():
        pytest.skip("BAYESGLM_DATA does not name a folder with ulcer.csv")
    y1, n1, y2, n2 = counts = pd.read_csv(path, index_col=0).to_numpy().T
    order = np.argsort(np.abs(y1 / n1 - y2 / n2))
    local, first, second = (ev.two_proportions(*counts[:, order], h) for h in range(3))
    published = [(first, [-0.1, 0.5, 3.8, -8.6, -0.4]), (second, [0, 0.7, 4.9, -13.1, -0.8])]
    for test, expected in published:
        gain = 100 * (test.loo_score(fixed_weights=True) - local.loo_score(fixed_weights=True))
        summary = [*np.quantile(gain[:-4], [0, 0.5, 1]), *np.quantile(gain[-4:], [0, 1])]
        assert_close(summary, expected, atol=0.05)
        assert abs(np.median(100 * (test.loo_score() - local.loo_score())[:-4])) < 0.1
    assert np.all(first.prob_h0()[:10] > local.prob_h0()[:10])


def test_arrays_and_nan():
    result = ev.two_proportions([2, np.nan], 10, 8, [[11], [12]])
    assert result.log_bf10[1, 0] == pytest.approx(ev.two_proportions(2, 10, 8, 12).log_bf10)
    for values in (result.log_bf10, result.loo_score(), *result.posterior_means()):
        assert np.isnan(values).tolist() == [[False, True]] * 2


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ((11, 10, 0.5), "y cannot be above its total n"),
        ((0.3, 10, 0.5), "y must be a whole"),
        ((0, 0, 0.5), "n must be"),
        ((1, 5, 1), "p0 must be"),
        ((1, 5, 0.5, -1), "h must be"),
    ],
)
def test_bad_input(values, message):
    with pytest.raises(ValueError, match=message):
        ev.one_proportion(*values)
