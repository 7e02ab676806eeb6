"""Riley and others' (2019, 2020) minimum sample size for developing a prediction model."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

from bayesglm._messages import check_number
from bayesglm._types import Floats
from bayesglm.kinds.cox import Cox
from bayesglm.kinds.glm import GLM
from bayesglm.likelihoods.response import Outcome, read_response
from bayesglm.likelihoods.risk_sets import read_follow_up
from bayesglm.results.analysis import Analysis

#: What Riley et al. (2020) suggest where nothing is known: this share of the largest possible R².
USUAL_SHARE = 0.15
#: The papers' limits: on the optimism of Nagelkerke's R², on the margin of error of the overall
#: risk, and on that of a continuous outcome's mean, as a share of that mean.
_OPTIMISM, _RISK_MARGIN, _MEAN_MARGIN = 0.05, 0.05, 0.1
_Z = 1.96  # as the papers round it
#: So many rows beyond the parameters estimate a residual standard deviation to within 10%.
_ROWS_FOR_SD = 234
_ROUNDING = 1e-9  # a size that is whole but for this is not rounded up
_NODES = 64  # of Gauss-Hermite quadrature, whose integrand here is smooth


class Anticipated(NamedTuple):
    """How well the model is expected to do. At most one is given."""

    r_squared: float | None
    nagelkerke: float | None
    auc: float | None

    def cox_snell(self, largest: float, prevalence: float | None = None) -> float:
        """Given the `largest` that the outcome allows."""
        if len(given := [name for name, x in self._asdict().items() if x is not None]) > 1:
            raise ValueError(f"{given[0]} and {given[1]} say the same thing. Give only one.")
        if self.auc is not None:
            if prevalence is None:
                raise ValueError("auc is for a binary response. Give r_squared or nagelkerke.")
            return _from_auc(check_number("auc", self.auc, 0.5, 1), prevalence)
        if self.r_squared is None:
            share = USUAL_SHARE if self.nagelkerke is None else self.nagelkerke
            return largest * check_number("nagelkerke", share, high=1)
        if check_number("r_squared", self.r_squared, high=1) >= largest:
            raise ValueError(
                f"With this share of events, Cox and Snell's r_squared is at most "
                f"{largest:.3f}. If {self.r_squared:g} is Nagelkerke's, give it as nagelkerke."
            )
        return float(self.r_squared)


class _Needs(NamedTuple):
    """The observations that each criterion asks for."""

    sizes: dict[str, float]
    r_squared: float
    events_each: float  # for one observation; NaN for a continuous response


def _entropy(risk: Floats | float) -> Floats:
    return np.asarray(special.entr(risk) + special.entr(np.subtract(1, risk)))


def _from_auc(auc: float, prevalence: float) -> float:
    """For a linear predictor that is normal, with one variance, in those with and without events.

    The likelihood ratio statistic per row is twice the entropy that the predictor removes.
    """
    gap = math.sqrt(2) * special.ndtri(auc)
    z, weights = special.roots_hermitenorm(_NODES)
    left = [
        weights @ _entropy(special.expit(special.logit(prevalence) + gap * z + side * gap**2 / 2))
        for side in (1, -1)
    ]
    entropy = (prevalence * left[0] + (1 - prevalence) * left[1]) / weights.sum()
    return -math.expm1(-2 * float(_entropy(prevalence) - entropy))


def _against_overfitting(
    count: int, r_squared: float, largest: float, shrinkage: float
) -> dict[str, float]:
    """From van Houwelingen's expected shrinkage, 1 - parameters / likelihood ratio statistic."""
    if r_squared >= shrinkage:
        raise ValueError(f"shrinkage must be above the anticipated R², which is {r_squared:.3f}.")
    targets = {"shrinkage": shrinkage, "optimism": r_squared / (r_squared + _OPTIMISM * largest)}
    if r_squared >= targets["optimism"]:
        raise ValueError(f"An R² of {r_squared:.3f} is too near 1 for Riley's criteria.")
    return {name: count / ((s - 1) * math.log1p(-r_squared / s)) for name, s in targets.items()}


def _binary(outcome: Outcome, count: int, anticipated: Anticipated, shrinkage: float) -> _Needs:
    risk = float(np.average(outcome.y, weights=outcome.counts))
    largest = -math.expm1(-2 * float(_entropy(risk)))
    r_squared = anticipated.cox_snell(largest, risk)
    sizes = _against_overfitting(count, r_squared, largest, shrinkage)
    sizes["overall risk"] = (_Z / _RISK_MARGIN) ** 2 * risk * (1 - risk)
    return _Needs(sizes, r_squared, risk)


def _survival(
    analysis: Analysis,
    count: int,
    anticipated: Anticipated,
    shrinkage: float,
    horizon: float | None,
) -> _Needs:
    """Event times are taken to be exponential, with the rate and the follow-up of the data."""
    (entries, exits, events), weights = (
        read_follow_up(analysis.design),
        analysis.design.freq_weights,
    )
    share = float(np.average(events, weights=weights))
    follow_up = float(np.average(exits - entries.clip(0), weights=weights))
    if not follow_up:
        raise ValueError("All follow-up times are 0, so there is no event rate.")
    largest = -math.expm1(2 * share * (math.log(share) - 1))
    r_squared = anticipated.cox_snell(largest)
    sizes = _against_overfitting(count, r_squared, largest, shrinkage)
    time = follow_up if horizon is None else check_number("horizon", horizon)
    if time > exits.max():
        raise ValueError(f"horizon {time:g} is past the end of follow-up, {exits.max():g}.")
    # The risk's interval is widest below it. Its lower limit is this much less cumulative hazard.
    hazard = share / follow_up * time
    room = float(np.logaddexp(0, hazard + math.log(_RISK_MARGIN)))
    sizes["overall risk"] = (_Z * hazard / room) ** 2 / share
    return _Needs(sizes, r_squared, share)


def _continuous(outcome: Outcome, count: int, anticipated: Anticipated, shrinkage: float) -> _Needs:
    r_squared = anticipated.cox_snell(1.0)

    def is_enough(n: int) -> bool:
        """By Copas's expected shrinkage, at the apparent R² that n rows would show."""
        unexplained = (1 - r_squared) * (n - count - 1) / (n - 1)
        return 1 + (count - 2) / (n * math.log(unexplained)) >= shrinkage

    # This many suffice even without the optimism of the apparent R². Fewer may do.
    n = max(count + 2, math.ceil((count - 2) / ((shrinkage - 1) * math.log1p(-r_squared))))
    while n > count + 2 and is_enough(n - 1):
        n -= 1
    sizes = {
        "shrinkage": n,
        "optimism": 1 + count * (1 - r_squared) / _OPTIMISM,
        "residual sd": _ROWS_FOR_SD + count,
    }
    y, weights = outcome.y, outcome.counts
    if y.min() >= 0 or y.max() <= 0:  # otherwise a share of the mean is no measure of precision
        mean = np.average(y, weights=weights)
        variance = np.average((y - mean) ** 2, weights=weights) * (1 - r_squared)
        ratio = variance / (_MEAN_MARGIN * mean) ** 2
        n = max(count + 2, math.floor(ratio * special.ndtri(0.975) ** 2))
        while n < ratio * stats.t.ppf(0.975, n - count - 1) ** 2:
            n += 1
        sizes["mean"] = n
    return _Needs(sizes, r_squared, math.nan)


def _candidate_parameters(analysis: Analysis) -> int:
    """Those of all terms. Each degree of an fp() has a power as well as a coefficient."""
    encoder = analysis.recipe.encoder
    return sum(
        2 * encoder.variables[term.codes[0]].codings[0].fp_degree
        or int(np.sum(analysis.basis.term_of == number))
        for number, term in enumerate(encoder.terms)
    )


def has_criteria(analysis: Analysis) -> bool:
    """Whether the papers cover its response."""
    kind = analysis.kind
    if not isinstance(kind, GLM):
        return isinstance(kind, Cox)
    return analysis.sample.is_linear or (kind.family.is_binomial and analysis.sample.scale == 1)


def riley_table(
    analysis: Analysis, anticipated: Anticipated, shrinkage: float, horizon: float | None
) -> pd.DataFrame:
    """See `RegressionResults.minimum_sample_size`."""
    kind, design, count = analysis.kind, analysis.design, _candidate_parameters(analysis)
    shrinkage = check_number("shrinkage", shrinkage, high=1)
    if not has_criteria(analysis):
        raise ValueError(
            "Riley's criteria are for linear and Cox models, and binomial ones without a "
            "dispersion. For this model, judge the overfitting with bg.validate."
        )
    if not count:
        raise ValueError("The formula has no terms, so there is nothing to overfit.")
    if not isinstance(kind, GLM):
        needs = _survival(analysis, count, anticipated, shrinkage, horizon)
    elif horizon is not None:
        raise ValueError("Only Cox models predict over time. Leave out horizon.")
    else:
        criteria = _binary if kind.family.is_binomial else _continuous
        needs = criteria(read_response(design, kind.family), count, anticipated, shrinkage)
    sizes = {name: math.ceil(size - _ROUNDING) for name, size in needs.sizes.items()}
    sizes |= {"minimum": max(sizes.values()), "actual": round(analysis.sample.n_observations)}
    table = pd.DataFrame({"observations": pd.Series(sizes)})
    if not math.isnan(needs.events_each):
        events = table["observations"] * needs.events_each
        table["events"] = np.ceil(events.round(6)).astype(int)
    return table.assign(parameters=count, r_squared=needs.r_squared)
