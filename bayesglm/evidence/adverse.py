"""The hierarchical screen of adverse events: Spitzner (2019, section 5.1), by quadrature.

An event's log odds are phi + theta under control and phi - theta under treatment. Both are normal
about 0, with variance tau^2 (1 + (1 / X + 1 / Y) / 5), where X and Y are chi-squared on 6 df. All
the phi share theirs. All the theta share X, and each body system has its own Y.

Each theta is 0 with calibrated prior odds of 1 / tau. The multiplicity adjustment multiplies a
model's probability by k!, with k the number of zeros. As k! is the mean of u^k for an exponential
u, the events are again independent given u, and Gauss-Laguerre quadrature over u is exact.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial import legendre
from numpy.typing import ArrayLike
from scipy import special, stats
from scipy.interpolate import make_interp_spline

from bayesglm._messages import check_number, rejecting_unknown_keywords
from bayesglm._types import Floats, Ints
from bayesglm.evidence import arguments

_MAX_EVENTS = 500
_NODES, _WEIGHTS = legendre.leggauss(8)
#: Takes a function's values at the nodes to its integrals from -1 up to each node.
_RUNNING = legendre.legval(
    _NODES, legendre.legint(np.linalg.inv(legendre.legvander(_NODES, 7)), lbnd=-1)
).T


@rejecting_unknown_keywords
def adverse_events(
    y_control: ArrayLike,
    n_control: ArrayLike,
    y_treated: ArrayLike,
    n_treated: ArrayLike,
    system: ArrayLike,
    *,
    scale: float = 100,
    adjust: bool = True,
    calibrated: bool = True,
) -> pd.DataFrame:
    """For each type of event, the probabilities that treatment's rate is equal, higher and lower.

    Parameters
    ----------
    y_control, n_control, y_treated, n_treated
        For each type, the subjects who had it, and all subjects, in each arm.
    system
        Each type's body system.
    scale
        The prior's scale on the log odds, from 1 to 10,000.
    adjust
        Whether to adjust for the number of types.
    calibrated
        False gives ordinary Bayes factors, which favour equal rates ever more as `scale` grows.
    """
    if check_number("scale", scale, high=10_000.5) < 1:
        raise ValueError(f"scale must be at least 1, not {scale}.")
    control = arguments.counts("y_control", y_control, "n_control", n_control)
    treated = arguments.counts("y_treated", y_treated, "n_treated", n_treated)
    codes: Any = pd.factorize(pd.Series(np.ravel(np.array(system, dtype=object))))[0]
    *counts, codes = arguments.together(
        y_control=control[0],
        n_control=control[1],
        y_treated=treated[0],
        n_treated=treated[1],
        system=codes,
    )
    if codes.ndim > 1 or len(codes) > _MAX_EVENTS:
        raise ValueError(f"y_control and y_treated must be lists of up to {_MAX_EVENTS} counts.")
    known, shares = ~np.isnan(counts).any(axis=0) & (codes >= 0), np.full((len(codes), 3), np.nan)
    if known.any():
        groups = np.unique(codes[known], return_inverse=True)[1]
        odds = _null_odds(int(known.sum()), adjust, -np.log(scale) * calibrated)
        shares[known] = _screen(np.transpose(counts)[known], groups, scale, odds)
    index = y_control.index if isinstance(y_control, pd.Series) else None
    return pd.DataFrame(shares, index, ["prob_equal", "prob_higher", "prob_lower"])


def _null_odds(count: int, adjust: bool, log_odds: float) -> Iterator[tuple[float, float]]:
    """The log prior odds of equal rates, and their log weight, at each value of u."""
    nodes, weights = special.roots_laguerre(count // 2 + 1) if adjust else ([1.0], [1.0])
    for u, weight in zip(nodes, weights, strict=True):
        if u < count + 8 * count**0.5 + 20 and weight > 0:
            yield np.log(u) + log_odds, np.log(weight)


def _screen(counts: Floats, groups: Ints, scale: float, odds: Any) -> Floats:
    # The variances are heavy-tailed, and the data may need them to reach 100 or so.
    log_x = np.arange(-np.log(3000 / scale**2 + 1) - 5, 3.8, 0.2)
    part, log_weight = np.exp(-log_x) / 5, stats.chi2.logpdf(np.exp(log_x), 6) + log_x
    pairs, pair_weights = np.log1p(part[:, None] + part), np.exp(log_weight[:, None] + log_weight)
    # Likelihoods are computed on a grid of the log variance, and carried to the pairs by a spline.
    grid = np.arange(0, pairs.max() + 0.3, 0.3)
    to_pairs = make_interp_spline(grid, np.eye(len(grid)), 5)(pairs.ravel())
    variances = scale**2 * np.exp(grid)
    marginals = np.array(
        [_log_marginals(row, variances) for row in counts]
    )  # event, kind, phi, theta
    # Phi's variance enters through one sum of two parts, so its weights can be pooled.
    levels, level_weights = _pooled(pairs.ravel(), pair_weights.ravel())
    marginals = np.einsum(
        "lg,ekgt->eklt", make_interp_spline(grid, np.eye(len(grid)), 5)(levels), marginals
    )
    members, totals, shares = np.eye(groups.max() + 1)[groups], [], []
    for log_odds, log_u_weight in odds:
        weighted = marginals + np.array([log_odds, 0, 0])[:, None, None]
        either = special.logsumexp(weighted, axis=1)
        systems = np.tensordot(members.T, either, 1) @ to_pairs.T
        systems = (
            systems.reshape(*systems.shape[:2], *pairs.shape) + log_weight
        )  # system, phi, X, Y
        given_x = special.logsumexp(systems, axis=3)
        joint = given_x.sum(axis=0) + log_weight + np.log(level_weights)[:, None]
        totals.append(special.logsumexp(joint))
        posterior = np.exp(systems + (joint - totals[-1] - given_x)[..., None])
        on_grid = posterior.reshape(*systems.shape[:2], -1) @ to_pairs
        shares.append(
            np.einsum("eklt,elt->ek", np.exp(weighted - either[:, None]), on_grid[groups])
        )
        totals[-1] += log_u_weight
    return np.tensordot(special.softmax(totals), shares, 1).clip(0, 1)


def _pooled(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Each narrow bin of weighted values as two points with the same mean and variance."""
    bins = np.unique((values / 0.2).astype(int), return_inverse=True)[1]
    total = np.bincount(bins, weights)
    mean = np.bincount(bins, weights * values) / total
    sd = np.sqrt(np.bincount(bins, weights * (values - mean[bins]) ** 2) / total)
    return np.r_[mean - sd, mean + sd], np.r_[total, total] / 2


def _log_marginals(counts: Floats, variances: Floats) -> Floats:
    """For equal, higher and lower rates under treatment, by the variances of phi and of theta."""
    y1, n1, y2, n2 = counts
    arms = [(y1, n1), (y2, n2), (y1 + y2, n1 + n2)]
    steps = np.array([-9, -5, -2.5, 0, 2.5, 5, 9])
    near = [
        special.logit((y + 0.5) / (n + 1)) + steps * np.sqrt(1 / (y + 0.5) + 1 / (n - y + 0.5))
        for y, n in arms
    ]
    far = 2.0 ** np.arange(np.log2(9 * np.sqrt(2 * variances.max())) + 1)
    edges = np.unique(np.hstack([*near, -far, 0, far]))
    half = np.diff(edges)[:, None] / 2
    eta, weights = (edges[:-1, None] + half * (1 + _NODES)).ravel(), (half * _WEIGHTS).ravel()
    first, second, both = (
        y * special.log_expit(eta) + (n - y) * special.log_expit(-eta) for y, n in arms
    )

    def log_normal(x: Floats) -> Floats:
        return -(x[:, None] ** 2 / variances + np.log(2 * np.pi * variances)) / 2

    equal = special.logsumexp((both + np.log(weights))[:, None] + log_normal(eta), axis=0)
    i, j = np.nonzero(np.outer(first > first.max() - 45, second > second.max() - 45))
    # The share of each pair of nodes that lies where the control arm's odds are the lower.
    within = (_RUNNING / _WEIGHTS)[j % len(_NODES), i % len(_NODES)]
    share = np.where(i // len(_NODES) == j // len(_NODES), within, i < j)
    mass = np.exp(first[i] - first.max() + second[j] - second.max()) * weights[i] * weights[j] / 2
    phi, theta = (np.exp(log_normal((eta[i] + sign * eta[j]) / 2)) for sign in (1, -1))
    parts = np.array([(phi.T * mass * side) @ theta for side in (share, 1 - share)])
    logs = (
        np.log(np.maximum(parts, 1e-15 * parts.sum(axis=0) + 1e-300)) + first.max() + second.max()
    )
    return np.array([equal[:, None] + 0 * variances, *logs])
