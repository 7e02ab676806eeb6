"""How far the mean of several sets of coefficients predicts from the sets together."""

import numpy as np

from bayesglm.equations.baselines import baseline_at
from bayesglm.results.estimates import Estimates
from bayesglm.results.mixture import Mixture


def largest_gap(estimates: Estimates, horizons: list[float]) -> float | None:
    """Over the fitted rows, as the first imputation completes them. None if it holds no rows."""
    analysis, predictor = estimates.analysis, estimates.predictor
    if analysis.likelihoods_if_any is None:
        return None
    rows, mean = analysis.design.as_new_rows(), estimates.mixture.mean
    if horizons:
        baseline = baseline_at(estimates, horizons)
        x = predictor.linear(analysis.basis.columns(rows.matrix))
        ratios = np.exp(x @ baseline.mixture.mean + rows.offset)
        hazards = np.prod(baseline.hazards**baseline.mixture.weights, axis=2)
        pooled = -np.expm1(-hazards[:, rows.strata] * ratios)
    else:
        point = Mixture.of_normals(np.ones(1), mean[None], np.zeros((1, len(mean), len(mean))))
        one = analysis.kind.prediction(predictor._replace(mixture=point), rows, "mean", None)
        pooled = np.array([one.predicted_mean])
    times: list[float | None] = [*horizons] or [None]
    averaged = [estimates.prediction(rows, None, "mean", x).predicted_mean for x in times]
    return float(np.nanmax(np.abs(pooled - np.array(averaged))))
