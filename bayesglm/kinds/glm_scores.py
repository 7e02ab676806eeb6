"""How well predicted means and risks match the responses of some rows."""

import numpy as np
from scipy.special import xlogy

from bayesglm._types import Floats
from bayesglm.design.design import Design
from bayesglm.likelihoods.families import Family
from bayesglm.likelihoods.newton import regress
from bayesglm.likelihoods.response import read_response
from bayesglm.likelihoods.row_functions import RowFunction
from bayesglm.results.scores import LEAST_RISK, LEAST_SPREAD, Means, Scorer, ranks_of


class MeanScorer(Scorer):
    """Scores predicted means. A metric that these rows cannot define is NaN."""

    def __init__(self, design: Design, family: Family) -> None:
        outcome = read_response(design, family)
        self.rows = rows = np.flatnonzero(outcome.weights)
        self.y, self.weights, self.counts = (values[rows] for values in outcome[:3])
        self._freq_weights, self._var_weights = design.freq_weights[rows], design.var_weights[rows]
        # Risks are calibrated on the logit scale, whatever the link.
        self.family = Family.of("binomial") if family.is_binomial else family
        self._offset = design.offset[rows] * (not family.is_binomial)
        self._deviance = RowFunction(self.family).bound(self.y, self.weights)

    def __call__(self, predicted: Floats) -> dict[str, float]:
        with np.errstate(all="ignore"):
            metrics = self._of_risks if self.family.is_binomial else self._of_means
            return {name: float(value) for name, value in metrics(predicted[self.rows]).items()}

    def _of_risks(self, risk: Floats) -> dict[str, float]:
        y, shares = self.y, self.weights / self.weights.sum()
        bounded = risk.clip(LEAST_RISK, 1 - LEAST_RISK)
        return {
            "auc": _auc(risk, shares * y, shares * (1 - y)),
            **self._calibration(bounded),
            "log_score": -shares @ (xlogy(y, bounded) + xlogy(1 - y, 1 - bounded)),
            "brier_score": shares @ (y * (1 - risk) ** 2 + (1 - y) * risk**2),
        }

    def _of_means(self, mean: Floats) -> dict[str, float]:
        family, shares = self.family, self.counts / self.counts.sum()
        deviance = family.statsmodels.deviance(self.y, mean, self._var_weights, shares)
        metrics = {
            "mse": shares @ (self.y - mean) ** 2,
            "mae": shares @ np.abs(self.y - mean),
            **self._calibration(mean),
            "deviance": deviance if family.is_gaussian or np.all(mean > 0) else np.nan,
        }
        if family.is_count and not family.quasi:
            logs = family.statsmodels.loglike_obs(self.y, mean, self._var_weights)
            metrics["log_score"] = -shares @ logs
        return metrics

    def _calibration(self, mean: Floats) -> dict[str, float]:
        """Regress on the predictor for the slope, and beside it as an offset for the intercept."""
        eta, ones = self.family.link(mean), np.ones((len(mean), 1))
        slope = intercept = np.nan
        is_valid = self.family.is_gaussian or np.all(mean > 0)
        if is_valid and np.isfinite(eta).all():
            intercept = regress(self._deviance, ones, eta, np.zeros(1))[0]
            own = eta - self._offset
            if (spread := own.std()) > LEAST_SPREAD * np.abs(eta).max():
                x = np.column_stack([ones, (own - own.mean()) / spread])
                slope = 1 + regress(self._deviance, x, eta, np.zeros(2))[1] / spread
        return {"calibration_slope": slope, "calibration_intercept": intercept}

    def outcomes(self, predicted: Floats, horizon: float | None, risks: Floats | None) -> Means:
        parts = self.y, self.weights, self._freq_weights, self.family, self._offset
        return Means(predicted[self.rows], *parts)


def _auc(risk: Floats, events: Floats, others: Floats) -> float:
    """The chance that an event has the higher risk of a pair; a tie counts half."""
    if np.isnan(risk).any():
        return np.nan
    rank = ranks_of(np.log(risk) - np.log1p(-risk))
    cases, controls = np.bincount(rank, events), np.bincount(rank, others)
    return cases @ (np.cumsum(controls) - controls / 2) / (cases.sum() * controls.sum())
