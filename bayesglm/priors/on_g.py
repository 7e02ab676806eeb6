"""Priors on g, as users name them."""

import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from bayesglm._messages import check_choice, check_number
from bayesglm._types import Floats
from bayesglm.priors.by_dimension import IntrinsicRule, RobustRule
from bayesglm.priors.quadrature import EDGES, integrate
from bayesglm.priors.ridge import RidgeRule
from bayesglm.priors.rules import (
    BayesFactorRule,
    CriterionRule,
    FixedRule,
    GlobalRule,
    LocalRule,
    MixtureRule,
)


class GPrior(ABC):
    """A prior on g that has settings. A subclass is a frozen dataclass that defines `rule`."""

    @abstractmethod
    def rule(self, n: float) -> BayesFactorRule:
        """The prior at one sample size. It is all that searches and results ask of a prior.

        Parameters
        ----------
        n : float
            The sample size.

        Returns
        -------
        BayesFactorRule
            It turns likelihood ratios into Bayes factors and shrinkage.
        """


@dataclass(frozen=True)
class LocalEB(GPrior):
    """Local empirical Bayes: each model gets the g that maximises its Bayes factor.

    Parameters
    ----------
    bias_correction : bool, default False
        Subtract the estimated excess of the test-based over the data-based log Bayes factor. It is
        accurate while lr is below n.

    Attributes
    ----------
    bias_correction : bool
        As given.

    References
    ----------
    Held, Sabanés Bové and Gravestock (2015), "Approximate Bayesian model selection with the
    deviance statistic", equations (12) and (17).

    Examples
    --------
    >>> round(float(log_bf10(12.5, df=2, n=400, prior=LocalEB())), 3)
    3.417
    """

    bias_correction: bool = False

    def rule(self, n: float) -> BayesFactorRule:
        return LocalRule(n if self.bias_correction else None)


@dataclass(frozen=True)
class IncInvGamma(GPrior):
    """The incomplete inverse gamma prior, proportional to (g + 1)^-(a + 1) exp(-b / (g + 1)).

    `IncInvGamma(1, 0)` is hyper-g, and `IncInvGamma(0.5, (n + 3) / 2)` is ZS adapted.

    Parameters
    ----------
    a : float
        Above 0.03. The smaller it is, the heavier the tail.
    b : float
        From 0 up. The larger it is, the less weight small values of g get.

    Attributes
    ----------
    a, b : float
        As given.

    References
    ----------
    Held, Sabanés Bové and Gravestock (2015), "Approximate Bayesian model selection with the
    deviance statistic".

    Examples
    --------
    >>> round(float(log_bf10(12.5, df=2, n=400, prior=IncInvGamma(1, 0))), 3)
    2.571
    """

    a: float
    b: float

    def __post_init__(self) -> None:
        # Below this, a noticeable share of the prior lies past the largest float.
        check_number("a", self.a, low=0.03)
        if self.b != 0:
            check_number("b, unless it is 0,", self.b)

    def rule(self, n: float) -> BayesFactorRule:
        return MixtureRule(lambda g: -(self.a + 1) * np.log1p(g) - self.b / (1 + g))


@dataclass(frozen=True)
class CCH(GPrior):
    """The confluent hypergeometric prior, with the arguments of `CCH` in the R package BAS.

    The density of u = 1 / (g + 1) is proportional to u^(a/2 - 1) (1 - u)^(b/2 - 1) exp(-s u / 2).
    `CCH(2, 2, 0)` is hyper-g, and `CCH(1, 2, n + 3)` is ZS adapted.

    Parameters
    ----------
    a : float
        Above 0.06. The smaller it is, the heavier the tail; 0.5 and 1 are usual.
    b : float
        Above 0.06. The larger it is, the larger g. For selection to be consistent when no term
        matters, `b` or `s` must grow with the sample size, as in b = n.
    s : float, default 0
        Any finite number. The larger it is, the less weight small values of g get.

    Attributes
    ----------
    a, b, s : float
        As given.

    References
    ----------
    Li and Clyde (2018), "Mixtures of g-priors in generalized linear models".

    Examples
    --------
    >>> round(float(log_bf10(12.5, df=2, n=400, prior=CCH(2, 2, 0))), 3)
    2.571
    """

    a: float
    b: float
    s: float = 0

    def __post_init__(self) -> None:
        # Below this, a noticeable share of the prior lies outside the range of floats.
        check_number("a", self.a, low=0.06)
        check_number("b", self.b, low=0.06)
        if not (isinstance(self.s, numbers.Real) and math.isfinite(self.s)):
            raise ValueError(f"s must be a finite number, not {self.s!r}.")

    def rule(self, n: float) -> BayesFactorRule:
        a, b, s = self.a / 2, self.b / 2, self.s / 2
        return MixtureRule(
            lambda g: -(a + 1) * np.log1p(g) - (b - 1) * np.log1p(1 / g) - s / (1 + g)
        )


@dataclass(frozen=True)
class Custom(GPrior):
    """Any proper prior on g.

    Parameters
    ----------
    log_density : callable
        Takes an array of g and returns the log density, up to a constant, and -inf outside its
        support. The `logpdf` of a frozen SciPy distribution will do.

    Attributes
    ----------
    log_density : callable
        As given.

    Examples
    --------
    >>> from scipy import stats
    >>> prior = Custom(stats.expon(scale=30).logpdf)
    >>> round(float(log_bf10(12.5, df=2, n=400, prior=prior)), 3)
    2.836
    """

    log_density: Callable[[Any], Any]

    def __post_init__(self) -> None:
        if not callable(self.log_density):
            raise TypeError("log_density must be a function of g, like scipy.stats.expon().logpdf.")

    def __repr__(self) -> str:
        return f"Custom({getattr(self.log_density, '__name__', '...')})"

    def _logs(self, g: Floats) -> Floats:
        with np.errstate(all="ignore"):
            try:
                logs = np.broadcast_to(np.asarray(self.log_density(g), dtype=float), g.shape)
            except (TypeError, ValueError):  # written for one number at a time
                logs = np.reshape([self.log_density(x) for x in g.ravel()], g.shape).astype(float)
        undefined = np.isnan(logs) | (logs == np.inf)
        if (inside := undefined & (g > 1e-15) & (g < 1e30)).any():
            raise ValueError(
                f"log_density is {logs[inside][0]} at g = {g[inside][0]:.4g}. It must be a number "
                "for every g > 0, or -inf outside the prior's support."
            )
        return np.where(undefined, -np.inf, logs)

    def rule(self, n: float) -> BayesFactorRule:
        # A fine scan finds the mode and the ends of the support, which panels could step over.
        scan = np.arange(-15, 30, 1e-3)
        logs = self._logs(np.exp(scan)) + scan
        ends = np.flatnonzero(np.diff(np.isfinite(logs)))[:100]
        edges = np.unique(np.r_[EDGES, scan[ends], scan[ends + 1], scan[logs.argmax()]])
        if not np.isfinite(logs).any():
            raise ValueError("log_density is -inf everywhere. For a single value, pass prior=g.")
        panels = integrate(lambda _, log_g: self._logs(np.exp(log_g)) + log_g, 1, edges)
        if panels.mean(1.0 * (np.abs(panels.points) > 600))[0] > 1e-7:
            raise ValueError(
                "log_density has no finite integral over g > 0, so Bayes factors are undefined. "
                "Use a proper prior."
            )
        return MixtureRule(self._logs, edges)


PriorLike: TypeAlias = str | float | GPrior

#: From the number of observations and the number of candidate columns to a rule.
NAMED: dict[str, Callable[[float, int], BayesFactorRule]] = {
    "local-eb": lambda n, p: LocalRule(None),
    "global-eb": lambda n, p: GlobalRule(),
    "hyper-g": lambda n, p: IncInvGamma(1, 0).rule(n),
    "hyper-g/n": lambda n, p: MixtureRule(lambda g: -2 * np.log(n + g)),
    "zs-adapted": lambda n, p: IncInvGamma(0.5, (n + 3) / 2).rule(n),
    "zellner-siow": lambda n, p: MixtureRule(lambda g: -1.5 * np.log(g) - n / 2 / (g + 1e-280)),
    "unit-information": lambda n, p: FixedRule(n),
    "ric": lambda n, p: FixedRule(p**2),
    "benchmark": lambda n, p: FixedRule(max(n, p**2)),
    "aic": lambda n, p: CriterionRule(2),
    "bic": lambda n, p: CriterionRule(math.log(n)),
    "ridge": lambda n, p: RidgeRule(),
}
#: These take the number of coefficients in the reference model too.
_BY_DIMENSION = {"robust": RobustRule, "intrinsic": IntrinsicRule}
NAMES = (*NAMED, *_BY_DIMENSION)


def rule_for(prior: PriorLike, n: float, n_columns: int, n_reference: int = 1) -> BayesFactorRule:
    """The rule that a `prior` argument stands for.

    Parameters
    ----------
    prior : str, float or GPrior
        A name, a fixed g, or a prior with settings.
    n : float
        The sample size.
    n_columns : int
        The number of candidate columns, which "ric" and "benchmark" use.
    n_reference : int, default 1
        The number of coefficients in the reference model, which "robust" and "intrinsic" use.

    Returns
    -------
    BayesFactorRule
        It turns likelihood ratios into Bayes factors and shrinkage.
    """
    if isinstance(prior, GPrior):
        return prior.rule(n)
    if isinstance(prior, numbers.Real):
        return FixedRule(check_number("A fixed g", prior))
    if isinstance(prior, str):
        name = check_choice("prior", prior.lower(), NAMES)
        if name in _BY_DIMENSION:
            return _BY_DIMENSION[name](n, n_columns, n_reference)
        return NAMED[name](n, n_columns)
    raise TypeError(
        "prior must be a name such as 'hyper-g/n', a number, or an object such as "
        f"bg.priors.LocalEB(), not {prior!r}. A prior on models goes in model_prior."
    )


def describe(prior: PriorLike) -> str:
    """A prior's name in a summary.

    Parameters
    ----------
    prior : str, float or GPrior
        As the user gave it.

    Returns
    -------
    str
        Such as "hyper-g/n" or "g = 100".
    """
    return f"g = {float(prior):g}" if isinstance(prior, numbers.Real) else str(prior)


def log_bf10(lr: ArrayLike, df: ArrayLike, n: float, prior: PriorLike = "hyper-g/n") -> Floats:
    """The log test-based Bayes factor in favour of the larger of two nested models.

    Parameters
    ----------
    lr, df : array_like
        The likelihood ratio statistic and its degrees of freedom. They broadcast.
    n : float
        The number of observations.
    prior : str, float or GPrior, default "hyper-g/n"
        As in `BayesGLM.fit`, except those that depend on a whole set of models: "global-eb", "ric"
        and "benchmark", or on the data: "ridge". "robust" and "intrinsic" take the smaller model to
        have one coefficient.

    Returns
    -------
    float or ndarray
        Natural logs. A positive one favours the larger model.

    References
    ----------
    Held, Sabanés Bové and Gravestock (2015), "Approximate Bayesian model selection with the
    deviance statistic".

    Examples
    --------
    >>> round(float(log_bf10(12.5, df=2, n=400)), 3)
    1.26
    """
    if isinstance(prior, str) and prior.lower() in ("global-eb", "ric", "benchmark"):
        raise ValueError(f"{prior!r} depends on the whole set of models. Pass its g as a number.")
    ratios, dfs = np.broadcast_arrays(np.asarray(lr, dtype=float), np.asarray(df, dtype=float))
    if not np.all(np.isfinite(ratios) & (ratios >= 0)):
        raise ValueError("lr must be finite and not negative.")
    if not np.all((dfs >= 1) & (dfs % 1 == 0)):
        raise ValueError("df must be a whole number of at least 1.")
    rule = rule_for(prior, check_number("n", n), 0)
    return rule.log_bf(ratios.ravel(), dfs.ravel().astype(int)).reshape(ratios.shape)[()]
