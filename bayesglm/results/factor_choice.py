"""What bayes_factor="auto" stands for: decided from the sample's shape, never from any fit.

benchmarks/small_samples.py has the simulations behind the limits.
"""

import dataclasses
import math

from bayesglm._messages import warn
from bayesglm.likelihoods.fitting import EngineLikelihood
from bayesglm.priors.rules import CriterionRule
from bayesglm.results.analysis import Analysis
from bayesglm.results.bayes_factors import BayesFactors
from bayesglm.results.likelihoods import FitSettings
from bayesglm.results.ridge import RidgeBayesFactors
from bayesglm.search.base import Search
from bayesglm.search.prune import Prune

#: The test-based factor is used from so many events for each candidate column, or rows of a
#: continuous response.
_LEAST_EVENTS, _LEAST_ROWS = 5, 10
#: So few columns hardly overfit, and half as many are then enough.
_FEW_COLUMNS = 3
#: Sums of weights that should be whole may fall short by this share.
_ROUNDING = 1e-9


def chosen(analysis: Analysis, search: Search, obstacle: str | None = None) -> FitSettings:
    """The analysis's settings, with "auto" replaced by "test" or "data" and the reason for it.

    `obstacle` is any cause that the caller knows of for keeping to the test-based factor.
    """
    settings, likelihood = analysis.settings, analysis.likelihoods.first
    if settings.bayes_factor != "auto":
        return settings
    if not (n_columns := sum(analysis.space.n_columns)):
        return dataclasses.replace(settings, bayes_factor="test")
    if likelihood.n_events is None:
        count, unit, least = likelihood.nobs, "rows", float(_LEAST_ROWS)
    else:
        count, unit, least = likelihood.n_events, likelihood.events_name, _LEAST_EVENTS
    each = count / n_columns * (1 + _ROUNDING)
    least /= 2 if n_columns <= _FEW_COLUMNS else 1
    shape = f"{_rounded_down(each)} {unit} for each candidate column"
    if isinstance(search, Prune):
        obstacle = "search='prune' works with no others"
    if each >= least:
        factor, reason = "test", f"there are {shape}"
    elif obstacle := obstacle or _obstacle(likelihood):
        factor, reason = "test", f"{obstacle}, though there are only {shape}"
    else:
        factor = "data"
        reason = f"there are only {shape}; below {least:g}, test-based ones favour large models"
    return dataclasses.replace(settings, bayes_factor=factor, reason=reason)


def _rounded_down(value: float) -> str:
    """So that 4.99 is not shown as the 5 that it falls short of."""
    if value >= 10:
        return f"{math.floor(value):,}"
    return f"{math.floor(value * 10) / 10:g}" if value >= 1 else f"{min(value, 0.99):.2g}"


def _obstacle(likelihood: EngineLikelihood) -> str | None:
    if not likelihood.has_modes:
        return "with this family and link a model may have no posterior mode"
    if likelihood.n_events is None and likelihood.scale is not None:
        return "data-based ones differ little when all models share one dispersion"
    return None


def explanation(analysis: Analysis, bayes_factors: BayesFactors) -> str | None:
    """A sentence on which Bayes factors these are, and why if the user left that open."""
    settings = analysis.settings
    since = f", since {settings.reason}" if settings.reason else ""
    how = "exact" if analysis.sample.is_linear else "by Laplace's approximation"
    if isinstance(bayes_factors, RidgeBayesFactors):
        unit = " residual standard deviations" if analysis.sample.scale is None else ""
        return (
            "Under the ridge prior, coefficients of standardised columns are N(0, tau^2), and tau "
            f"is half-Cauchy with median {bayes_factors.scale.tau:.3g}{unit}. Bayes factors are "
            f"data-based, {how}."
        )
    if bayes_factors.name == "data":
        return f"Bayes factors are data-based, {how}{since}."
    if not since or isinstance(bayes_factors.rule, CriterionRule):
        return None
    if settings.bayes_factor == "data":
        return "Bayes factors are test-based, since bias_correction goes with no others."
    return f"Bayes factors are test-based{since}."


def warn_if_crowded(analysis: Analysis) -> None:
    """If test-based factors must weigh many columns. With yet more, the size limit has warned."""
    n_columns = analysis.basis.n_reference + sum(analysis.space.n_columns) // analysis.kind.width
    nobs, is_test = analysis.sample.nobs, analysis.settings.bayes_factor == "test"
    if is_test and max(nobs / 2, 3) < n_columns < nobs:
        other = "" if _obstacle(analysis.likelihoods.first) else "bayes_factor='data', "
        warn(
            f"There are {n_columns} columns for {nobs:,.0f} {analysis.kind.unit}. Test-based "
            f"Bayes factors favour large models in so small a sample. Use {other}fewer terms, or "
            "model_prior=bg.priors.BetaBinomial(max_size=...)."
        )
