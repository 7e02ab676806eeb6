"""Predictions of Cox models."""

from typing import Any

import numpy as np
import pandas as pd

from bayesglm._caching import cached_property
from bayesglm._messages import check_number, collecting_warnings, warn
from bayesglm._parallel import Control
from bayesglm._types import Bools, Floats, Ints
from bayesglm.kinds.link_kernels import CompiledLink, Link, spread_of_mean
from bayesglm.kinds.survival_curves import average_survival
from bayesglm.likelihoods.cox import Baseline, CoxLikelihood
from bayesglm.likelihoods.fitting import EngineLikelihood
from bayesglm.likelihoods.kernels.vector_math import MAX_EXPONENT, MIN_EXPONENT
from bayesglm.results.likelihoods import Likelihoods
from bayesglm.results.mixture import Mixture, thin
from bayesglm.results.prediction import (
    INTERVALS,
    MODELS_FOR_INTERVALS,
    STREAMED,
    Extras,
    Prediction,
)
from bayesglm.results.quantiles import tails_of

#: A risk is the inverse of this link at the log of the cumulative hazard.
_CLOGLOG = CompiledLink(int(Link.CLOGLOG), MIN_EXPONENT, MAX_EXPONENT)
#: As saved models name the fields of a `Baseline`.
_BASELINE_FIELDS = (
    "strata",
    "times",
    "starts",
    "ends",
    "hazards",
    "average",
    "variance",
    "gradient",
)


def baseline_extras(mixture: Mixture, likelihoods: Likelihoods) -> Extras:
    """The components that stand for a mixture, their weights, and their baseline hazards."""
    rows, weights = thin(mixture.weights, MODELS_FOR_INTERVALS)
    means, source = mixture.means[rows], mixture.source[rows]
    items = [(k, (means[source == k], weights @ means)) for k in np.unique(source).tolist()]
    parts = likelihoods.map(_baseline, items, len(items), "baselines")
    shares = np.bincount(source, weights)[np.unique(source)]
    averages, variances, gradients = (
        np.array(each) for each in list(zip(*parts, strict=True))[-3:]
    )
    average = shares @ averages
    baseline = parts[0]._replace(
        hazards=np.hstack([part.hazards for part in parts]),
        average=average,
        variance=shares @ (variances + (averages - average) ** 2),
        gradient=np.tensordot(shares, gradients, 1),
    )
    values = dict(zip(_BASELINE_FIELDS, baseline, strict=True))
    return {"baseline": {"rows": rows, "weights": weights, "values": values}}


def _baseline(
    likelihood: EngineLikelihood, item: tuple[Floats, Floats], control: Control
) -> Baseline:
    assert isinstance(likelihood, CoxLikelihood)
    control.tick(1)
    return likelihood.baseline(*item)


class CoxPrediction(Prediction):
    """The log hazard ratio against the average row or, given a horizon, the risk by then."""

    def _check_horizon(self) -> None:
        if self._horizon is not None:
            check_number("horizon", self._horizon)
            if self._is_linear:
                raise ValueError(
                    "A horizon asks for a risk. Leave out either it or which='linear'."
                )

    @cached_property
    def _baseline(self) -> tuple[Mixture, Baseline]:
        own = self._predictor.extras()["baseline"]
        baseline = Baseline(*(own["values"][name] for name in _BASELINE_FIELDS))
        return self._mixture.some(own["rows"], own["weights"]), baseline

    def _followed(self, times: Floats) -> Bools:
        """By stratum and time, whether the fitted data say anything about it."""
        starts, ends = self._baseline[1].starts[:, None], self._baseline[1].ends[:, None]
        return ((times >= starts) | (times == 0)) & (times <= ends)

    def _places(self, times: Floats) -> Ints:
        """By stratum and time, the last event's place; -1 before the first, -2 out of follow-up."""
        baseline = self._baseline[1]
        places = np.full((len(baseline.ends), len(times)), -2)
        for stratum, followed in enumerate(self._followed(times)):
            own = np.r_[-1, np.flatnonzero(baseline.strata == stratum)]
            last = own[np.searchsorted(baseline.times[own[1:]], times, side="right")]
            places[stratum] = np.where(followed, last, -2)
        strata = np.unique(self._rows.strata)
        if len(short := strata[(places[strata] == -2).any(axis=1)]):
            start, end = baseline.starts[short].max(), max(baseline.ends[short].min(), 0)
            begins = f"starts at {start:g} and " * bool(0 < start < np.inf)
            warn(f"Follow-up {begins}ends at {end:g} for some rows. Other times are left as NaN.")
        return places

    def survival(self, times: Any = None) -> pd.DataFrame:
        mixture, baseline = self._baseline
        if times is None:
            times = np.unique(np.r_[0, baseline.times])
            times = times[self._followed(times)[np.unique(self._rows.strata)].all(axis=0)]
        times = np.atleast_1d(np.asarray(times, dtype=float))
        if times.ndim > 1 or not len(times) or not np.all(np.isfinite(times) & (times >= 0)):
            raise ValueError("times must be a list of finite numbers that are not negative.")
        used, places = np.unique(self._places(times), return_inverse=True)
        places, hazards = places.reshape(-1, len(times)), _hazards_at(baseline.hazards, used)

        def average(x: Floats, offset: Floats, strata: Ints) -> list[Floats]:
            eta = self._predictor.linear(x) @ mixture.means.T
            eta += offset[:, None]
            return [average_survival(mixture.weights, eta, hazards, places[strata])]

        cells = len(mixture.weights) * (1 + len(times) // STREAMED) + len(times)
        values = self._by_chunks(average, cells + mixture.means.shape[1], len(times))
        columns = pd.Index(times, name="time")
        return pd.DataFrame(values.clip(0, 1, out=values), self._rows.index, columns, copy=False)

    @property
    def predicted_mean(self) -> "pd.Series[float]":
        if self._horizon is None:
            return self._linear_mean().rename("log_hazard_ratio")
        return 1 - self.survival(self._horizon).iloc[:, 0].rename("risk")

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        # With a horizon, the interval includes the uncertainty of the baseline hazard.
        if self._horizon is None:
            return self._linear_frame(alpha)
        (mixture, baseline), tails = self._baseline, tails_of(alpha)
        with collecting_warnings():  # the mean gives them
            places = self._places(np.array([self._horizon]))[:, 0]
        centre = mixture.mean

        def summarise(x: Floats, offset: Floats, strata: Ints) -> list[Floats]:
            # To first order, log hazard(beta) = log hazard(centre) - typical (beta - centre).
            place = places[strata].clip(0)
            hazard = baseline.average[place]
            typical = baseline.gradient[place] / hazard[:, None]
            found = mixture.project(self._predictor.linear(x) - typical)
            found = found._replace(variance=found.variance + baseline.variance[place] / hazard**2)
            shift = offset + np.log(hazard) + typical @ centre
            spread = spread_of_mean(_CLOGLOG, _risk_and_slope, found, shift)
            values = [spread, *(_risk(limit + shift) for limit in found.quantiles(tails))]
            return [
                np.select([places[strata] >= 0, places[strata] == -1], [x, 0], np.nan)
                for x in values
            ]

        return self._frame(self._by_chunks(summarise, mixture.cells, 3), INTERVALS)


def _risk(log_hazard: Floats) -> Floats:
    return -np.expm1(-np.exp(np.minimum(log_hazard, MAX_EXPONENT)))


def _risk_and_slope(log_hazard: Floats) -> tuple[Floats, Floats]:
    log_hazard = np.minimum(log_hazard, MAX_EXPONENT)
    return _risk(log_hazard), np.exp(log_hazard - np.exp(log_hazard))


def _hazards_at(hazards: Floats, places: Ints) -> Floats:
    """The rows at these places; see `_places` for the negative ones."""
    found = hazards[places.clip(0)]
    found[places == -1], found[places == -2] = 0.0, np.nan
    return found
