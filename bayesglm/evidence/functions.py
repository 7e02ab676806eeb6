"""Bayes factor functions: Datta, Shudde and Johnson (2023).

Under H1 a statistic's noncentrality has a prior that vanishes at zero. It is a normal moment prior
for z and t, and a gamma prior for chi-squared and F. Its scale tau^2 puts its mode at the effect
size omega, and it is the more concentrated there the larger r is.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from bayesglm._maximise import maximise
from bayesglm._messages import check_number
from bayesglm._types import Floats
from bayesglm.evidence import arguments
from bayesglm.evidence.result import BayesFactor, format_ratio
from bayesglm.evidence.special import log_hypergeometric, log_tilted_normal, log_tilted_student

_MAX_R = 1000


class Maximum(NamedTuple):
    """The effect size that the data support most, and the evidence for it."""

    omega: Any
    log_bf10: Any


@dataclass(frozen=True, repr=False, eq=False)
class BayesFactorFunction:
    """The Bayes factor for each effect size omega on which H1 might be centred.

    Arrays of statistics give one function each; `combine` makes one of them all.
    """

    _formula: Callable[..., Floats]  # of omega, r, the size and the other arrays
    _arrays: list[Floats]  # the size, which is the noncentrality at omega = 1; the statistic; ...
    _r: float | None  # None to estimate it
    _is_combined: bool = False

    def _each(self, omega: Floats, r: Any) -> Floats:
        """With the studies on a first axis, and `omega` and `r` broadcast against it."""
        extra = (np.newaxis,) * (omega.ndim - 1)
        return arguments.where_known(
            self._formula, omega, r, *(a.ravel()[(slice(None), *extra)] for a in self._arrays)
        )

    def r(self, omega: ArrayLike) -> Any:
        """The r used at each effect size. An estimate is the marginal MAP, (6), at most 1,000."""
        values = arguments.at_least("omega", omega, 0)
        if self._r is not None:
            return np.full(values.shape, self._r)[()]

        def estimate(flat: Floats) -> Floats:
            def posterior(log_r: Floats) -> Floats:
                r = np.exp(log_r)
                return self._each(flat[None, :, None], r).sum(axis=0) - np.log1p(r**2)

            return np.exp(maximise(posterior, 0 * flat, 0 * flat + np.log(_MAX_R), 9, 5)[0])

        return arguments.where_known(estimate, values)[()]

    def log_bf10(self, omega: ArrayLike) -> Any:
        """The log evidence against H0. It has the statistics' shape, then that of `omega`."""
        values = arguments.at_least("omega", omega, 0)
        logs = self._each(values[None], self.r(values))
        return (
            logs.sum(axis=0) if self._is_combined else logs.reshape(self._shape + values.shape)
        )[()]

    def at(self, omega: ArrayLike) -> BayesFactor:
        """The Bayes factor at these effect sizes."""
        return BayesFactor(self.log_bf10(omega))

    def combine(self, r: float | None = None) -> "BayesFactorFunction":
        """The product over replicated studies, with this `r` or by default its estimate."""
        return replace(self, _r=None if r is None else _checked_r(r), _is_combined=True)

    @property
    def _shape(self) -> tuple[int, ...]:
        return () if self._is_combined else self._arrays[0].shape

    @property
    def _resolution(self) -> float:
        """The effect size that the least precise study can just detect."""
        return float(np.nanmin(self._arrays[0]) ** -0.5)

    def _rows(self, log_omega: Floats) -> Floats:
        """At a row of effect sizes for each function."""
        omega = np.exp(log_omega)
        return self.log_bf10(omega) if self._is_combined else self._each(omega, self._r)

    def _range(self) -> tuple[Floats, Floats]:
        """For each function, the log effect sizes between which it can be above 1."""
        size, statistic = (a.ravel() for a in self._arrays[:2])
        low, high = (
            np.log(1e-4 / np.sqrt(size)),
            np.log(10 * (1 + np.abs(statistic)) / np.sqrt(size)),
        )
        return (
            (low.min(keepdims=True), high.max(keepdims=True)) if self._is_combined else (low, high)
        )

    def maximum(self) -> Maximum:
        """The highest point. It is at omega = 0 if no effect size is favoured over H0."""
        log_omega, top = maximise(self._rows, *self._range(), rounds=8)
        omega, top = np.where(top <= 0, 0, np.exp(log_omega)), np.maximum(top, 0)
        return Maximum(omega.reshape(self._shape)[()], top.reshape(self._shape)[()])

    def crossings(self, bf10: float = 1) -> Floats:
        """The positive effect sizes, in order, at which one function equals `bf10`."""
        if self._shape:
            raise ValueError("crossings needs one function. Pass one statistic, or use combine().")
        level, (low, high), best = (
            np.log(check_number("bf10", bf10)),
            self._range(),
            self.maximum().omega,
        )
        if np.isnan(best):
            return np.full(1, np.nan)

        def gap(log_omega: Any) -> Any:
            return self.log_bf10(np.exp(log_omega)) - level

        while gap(high[0]) > 0 and high[0] < 200:
            high = high + 4
        grid = np.sort(np.r_[np.linspace(low[0], high[0], 80), np.log([best] if best else [])])
        changes = np.flatnonzero(np.diff(gap(grid) > 0))
        return np.exp([optimize.brentq(gap, grid[k], grid[k + 1]) for k in changes])

    def __repr__(self) -> str:
        if self._shape:
            return f"<{self._arrays[0].size:,} Bayes factor functions>"
        omega, top = self.maximum()
        if not omega > 0:
            return "Bayes factor function: " + (
                "undefined" if np.isnan(top) else "no effect size is favoured over H0"
            )
        return f"Bayes factor function: BF10 peaks at {format_ratio(top)}, at omega = {omega:.3g}"


def _checked_r(r: Any) -> float:
    if np.ndim(r) or np.isnan(arguments.at_least("r", r, 1)):
        raise ValueError(f"r must be one number of at least 1, not {r!r}.")
    return float(r)


def _function(formula: Callable[..., Floats], r: float, **arrays: Any) -> BayesFactorFunction:
    return BayesFactorFunction(formula, arguments.together(**arrays), _checked_r(r))


def _sided(half: Callable[[Floats], Floats], tilt: Floats, sided: Floats) -> Floats:
    """From the integral over positive effects, relative to its value with no data."""
    logs = half(tilt)
    return (logs if sided[0] == 1 else np.logaddexp(logs, half(-tilt)) - np.log(2)) - half(0 * tilt)


def _z(omega: Floats, r: Floats, size: Floats, z: Floats, sided: Floats) -> Floats:
    """(1), as an integral: its series overflows, and cancels on a test's wrong side."""
    tau2 = size * omega**2 / (2 * r)
    tilt = z * np.sqrt(tau2 / (1 + tau2))
    return _sided(lambda x: log_tilted_normal(2 * r + 1, x), tilt, sided) - (r + 0.5) * np.log1p(
        tau2
    )


def _t(omega: Floats, r: Floats, size: Floats, t: Floats, df: Floats, sided: Floats) -> Floats:
    """The same for t; two-sided, it is the first term of (2)."""
    tau2 = size * omega**2 / (2 * r)
    tilt, slack = (
        t * np.sqrt(tau2 / (1 + tau2) / (t**2 + df)),
        (df + t**2 / (1 + tau2)) / (df + t**2),
    )

    def half(x: Floats) -> Floats:
        return log_tilted_student(2 * r + 1, df, x, np.where(x == 0, 1, slack))

    return _sided(half, tilt, sided) - (r + 0.5) * np.log1p(tau2)


def _gamma(
    omega: Floats, r: Floats, size: Floats, h: Floats, df: Floats, df2: Floats | None = None
) -> Floats:
    """(3), and with `df2` (4)."""
    shape = df / 2 + r
    tau2 = np.maximum(size * omega**2 / (2 * (shape - 1)), 1e-300)
    h = np.maximum(h, 1e-300)
    log_x = np.log(h / 2) if df2 is None else -np.log1p(df2 / df / h.clip(1e-250))
    above = [shape] if df2 is None else [shape, (df + df2) / 2]
    return log_hypergeometric(above, df / 2, log_x - np.log1p(1 / tau2)) - shape * np.log1p(tau2)


def _sizes(n: ArrayLike, n2: ArrayLike | None) -> tuple[Floats, Floats]:
    """The precision of a standardised mean or difference, and the df of its t test."""
    if n2 is None:
        size = arguments.whole("n", n, 1)
        return size, size - 1
    first, second = arguments.together(
        n=arguments.whole("n", n, 1), n2=arguments.whole("n2", n2, 1)
    )
    return first * second / (first + second), first + second - 2


def bff_z(
    z: ArrayLike, n: ArrayLike, n2: ArrayLike | None = None, *, sided: int = 2, r: float = 1
) -> BayesFactorFunction:
    """For a z test of one sample of `n`, or of two of `n` and `n2`. Omega is Cohen's d.

    `sided=1` tests for a positive effect; for a negative one, change the statistic's sign.

    Examples
    --------
    >>> bff_z(2.6, n=50)
    Bayes factor function: BF10 peaks at 10, at omega = 0.287
    """
    return _function(
        _z, r, n=_sizes(n, n2)[0], z=arguments.finite("z", z), sided=arguments.sides(sided)
    )


def bff_t(
    t: ArrayLike,
    n: ArrayLike,
    n2: ArrayLike | None = None,
    *,
    df: ArrayLike | None = None,
    sided: int = 2,
    r: float = 1,
) -> BayesFactorFunction:
    """As `bff_z`, for a t test. `df` is n - 1, or n + n2 - 2, unless it is given."""
    size, usual = _sizes(n, n2)
    freedom = arguments.positive(
        "df, which n gives," if df is None else "df", usual if df is None else df
    )
    return _function(
        _t, r, n=size, t=arguments.finite("t", t), df=freedom, sided=arguments.sides(sided)
    )


def bff_correlation(
    correlation: ArrayLike, n: ArrayLike, *, sided: int = 2, r: float = 1
) -> BayesFactorFunction:
    """For a sample correlation, by Fisher's z. Omega is arctanh of the true correlation."""
    values = arguments.checked("correlation", correlation, lambda x: abs(x) < 1, "between -1 and 1")
    values, size = arguments.together(correlation=values, n=arguments.whole("n", n, 4) - 3)
    return bff_z(np.arctanh(values) * np.sqrt(size), size, sided=sided, r=r)


def bff_coefficient(
    t: ArrayLike, n: ArrayLike, k: ArrayLike, *, sided: int = 2, r: float = 1
) -> BayesFactorFunction:
    """For the t of one of `k` coefficients in a linear model. Omega is Cohen's partial f."""
    rows, columns = arguments.together(n=arguments.whole("n", n, 3), k=arguments.whole("k", k, 1))
    df = arguments.positive("n - k - 1", rows - columns - 1)
    return bff_t(t, df, df=df, sided=sided, r=r)


def bff_chi2(chi2: ArrayLike, n: ArrayLike, df: ArrayLike, *, r: float = 1) -> BayesFactorFunction:
    """For a chi-squared or likelihood ratio test. The noncentrality is n df omega^2."""
    size, freedom = arguments.together(
        n=arguments.whole("n", n, 1), df=arguments.whole("df", df, 1)
    )
    return _function(
        _gamma, r, n=size * freedom, chi2=arguments.at_least("chi2", chi2, 0), df=freedom
    )


def bff_f(
    f: ArrayLike, n: ArrayLike, df1: ArrayLike, df2: ArrayLike, *, r: float = 1
) -> BayesFactorFunction:
    """For an F test. The noncentrality is n df1 omega^2 / 2."""
    size, first = arguments.together(
        n=arguments.whole("n", n, 2), df1=arguments.whole("df1", df1, 1)
    )
    values, second = arguments.at_least("f", f, 0), arguments.positive("df2", df2)
    return _function(_gamma, r, n=size * first / 2, f=values, df1=first, df2=second)
