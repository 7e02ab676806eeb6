"""The metrics of predicted means and risks."""

import numpy as np
from scipy.special import xlogy

from bayesglm._types import Floats
from bayesglm.evaluation.calibration import Calibration
from bayesglm.evaluation.concordance import auc, concordance_with
from bayesglm.evaluation.intervals import Estimate, Statistic, mean_of, scaled_brier
from bayesglm.evaluation.regressions import fit_means
from bayesglm.evaluation.smooth import Curve, Smooth
from bayesglm.results.scores import LEAST_RISK, LEAST_SPREAD, Means, ranks_of


def linear_predictor(rows: Means) -> Floats | None:
    """The link of the predictions, or None if some lie outside its domain."""
    family, mean = rows.family, rows.predicted
    if family.is_binomial:
        return family.link(mean.clip(LEAST_RISK, 1 - LEAST_RISK))
    eta = family.link(mean)
    return eta if (family.is_gaussian or np.all(mean > 0)) and np.isfinite(eta).all() else None


def smooth_of(rows: Means) -> Smooth | None:
    """The calibration curve, on the scale of the link."""
    if (eta := linear_predictor(rows)) is None:
        return None
    return Smooth(eta, rows.weights, rows.counts, rows.family, lambda x: fit_means(rows, x, eta)[0])


def calibration_of(rows: Means, smooth: Smooth | None) -> Calibration:
    """What the plots show of them."""
    curve = smooth.curve() if smooth else Curve()
    parts = rows.predicted, rows.y, rows.weights, rows.counts
    return Calibration(*parts, rows.family.is_binomial, curve)


def calibration_slope(rows: Means) -> tuple[Statistic, Estimate]:
    """The coefficient of the linear predictor, with any offset left at 1."""
    eta = linear_predictor(rows)
    if eta is None or (own := eta - rows.offset).std() <= LEAST_SPREAD * np.abs(eta).max():
        return Statistic(np.nan, rows.y * np.nan), Estimate(scale="identity")
    x = np.column_stack([np.ones(len(own)), (own - own.mean()) / own.std()])
    (beta, covariance), influence = fit_means(rows, x, eta)
    slope, error = 1 + beta[1] / own.std(), np.sqrt(covariance[1, 1]) / own.std()
    return Statistic(slope, influence[:, 1] / own.std()), Estimate.normal(slope, error)


def _calibration_intercept(rows: Means) -> Estimate:
    """Its error is the sandwich even for single trials: this model is wrong if the slope is."""
    if (eta := linear_predictor(rows)) is None:
        return Estimate(scale="identity")
    fit, influence = fit_means(rows, np.ones((len(eta), 1)), eta)
    return Statistic(fit.beta[0], influence[:, 0]).estimate(rows.counts)


def calibration_metrics(rows: Means, smooth: Smooth | None) -> dict[str, Estimate]:
    """A ratio of observed to expected is left out where the response may be negative."""
    metrics = {
        "calibration_slope": calibration_slope(rows)[1],
        "calibration_intercept": _calibration_intercept(rows),
    }
    if not rows.family.is_gaussian:
        observed, expected = (
            mean_of(x, rows.weights, rows.counts) for x in (rows.y, rows.predicted)
        )
        metrics["observed_expected"] = observed.over(expected).estimate(rows.counts, "log")
    return metrics | {"ici": smooth.index() if smooth else Estimate()}


def area_under_curve(rows: Means) -> Statistic:
    """For single trials, its variance is DeLong's."""
    risk, events, others = rows.predicted, rows.weights * rows.y, rows.weights * (1 - rows.y)
    area, by_event, by_other = auc(ranks_of(np.log(risk) - np.log1p(-risk)), events, others)

    def part(weights: Floats, derivatives: Floats) -> Floats:
        size = rows.counts[weights > 0].sum()  # a sample variance divides by one less
        return weights / rows.counts * derivatives * np.sqrt(size / (size - 1))

    return Statistic(area, part(events, by_event) + part(others, by_other))


def risk_metrics(rows: Means, smooth: Smooth | None) -> dict[str, Estimate]:
    """For a binomial response."""
    risk, y, counts = rows.predicted, rows.y, rows.counts
    bounded = risk.clip(LEAST_RISK, 1 - LEAST_RISK)
    observed, log_score, brier = (
        mean_of(values, rows.weights, counts)
        for values in (
            y,
            -xlogy(y, bounded) - xlogy(1 - y, 1 - bounded),
            y * (1 - risk) ** 2 + (1 - y) * risk**2,
        )
    )
    scaled = scaled_brier(brier, observed) if np.any(y < 1) else Statistic(np.nan, y)
    return {
        "auc": area_under_curve(rows).estimate(counts, "logit"),
        **calibration_metrics(rows, smooth),
        "log_score": log_score.estimate(counts, "log"),
        "brier_score": brier.estimate(counts, "logit"),
        "scaled_brier_score": scaled.estimate(counts, "log of complement"),
    }


def mean_metrics(rows: Means, smooth: Smooth | None) -> dict[str, Estimate]:
    """For a count or a continuous response. As in `score`, mse and mae ignore variance weights."""
    family, mean, y, counts = rows.family, rows.predicted, rows.y, rows.counts
    precision = rows.weights / counts

    def loss(values: Floats) -> Statistic:
        return mean_of(values, counts, counts)

    mse, variance = loss((y - mean) ** 2), loss((y - loss(y).value) ** 2)
    explained = mse.over(variance).complement() if np.ptp(y) else Statistic(np.nan, y)
    ranks = ranks_of(mean / (np.abs(mean).max() or 1))
    is_valid = family.is_gaussian or np.all(mean > 0)
    deviances = family.statsmodels.resid_dev(y, mean, precision) ** 2 if is_valid else y * np.nan
    metrics = {
        "concordance": concordance_with(ranks, y, counts).estimate(counts, "logit"),
        **calibration_metrics(rows, smooth),
        "mse": mse.estimate(counts, "log"),
        "mae": loss(np.abs(y - mean)).estimate(counts, "log"),
        "r_squared": explained.estimate(counts, "log of complement"),
        "deviance": loss(deviances).estimate(counts, "log"),
    }
    if family.is_count and not family.quasi:
        logs = family.statsmodels.loglike_obs(y, mean, precision)
        metrics["log_score"] = loss(-logs).estimate(counts, "log")
    return metrics
