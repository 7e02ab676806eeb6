"""Predictions of Cox models."""

from typing import Any

import numpy as np
import pandas as pd

from bayesglm._caching import cached_property
from bayesglm._messages import check_number, collecting_warnings, warn
from bayesglm._parallel import Control
from bayesglm._types import Floats, Ints
from bayesglm.kinds.baseline_times import (
    BEFORE_EVENTS,
    NOT_FOLLOWED,
    is_followed,
    places_of,
    stored_baseline,
    values_at,
)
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
    return {"baseline": {"rows": rows, "weights": weights, "values": baseline._asdict()}}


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
        return stored_baseline(self._mixture, self._predictor.extras())

    def _places(self, times: Floats) -> Ints:
        """`places_of`, with a warning if some of these rows are not followed."""
        baseline = self._baseline[1]
        places = places_of(baseline, times)
        strata = np.unique(self._rows.strata)
        if len(short := strata[(places[strata] == NOT_FOLLOWED).any(axis=1)]):
            start, end = baseline.starts[short].max(), max(baseline.ends[short].min(), 0)
            begins = f"starts at {start:g} and " * bool(0 < start < np.inf)
            warn(f"Follow-up {begins}ends at {end:g} for some rows. Other times are left as NaN.")
        return places

    def survival(self, times: Any = None) -> pd.DataFrame:
        mixture, baseline = self._baseline
        if times is None:
            times = np.unique(np.r_[0, baseline.times])
            times = times[is_followed(baseline, times)[np.unique(self._rows.strata)].all(axis=0)]
        times = np.atleast_1d(np.asarray(times, dtype=float))
        if times.ndim > 1 or not len(times) or not np.all(np.isfinite(times) & (times >= 0)):
            raise ValueError("times must be a list of finite numbers that are not negative.")
        used, places = np.unique(self._places(times), return_inverse=True)
        places, hazards = places.reshape(-1, len(times)), values_at(baseline.hazards, used)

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
                np.select([places[strata] >= 0, places[strata] == BEFORE_EVENTS], [x, 0], np.nan)
                for x in values
            ]

        return self._frame(self._by_chunks(summarise, mixture.cells, 3), INTERVALS)


def _risk(log_hazard: Floats) -> Floats:
    return -np.expm1(-np.exp(np.minimum(log_hazard, MAX_EXPONENT)))


def _risk_and_slope(log_hazard: Floats) -> tuple[Floats, Floats]:
    log_hazard = np.minimum(log_hazard, MAX_EXPONENT)
    return _risk(log_hazard), np.exp(log_hazard - np.exp(log_hazard))
