"""The metrics of predicted probabilities of several categories."""

from collections.abc import Mapping

import numpy as np

from bayesglm.evaluation.concordance import concordance_with
from bayesglm.evaluation.intervals import Estimate, Statistic, average, mean_of
from bayesglm.evaluation.means import area_under_curve, calibration_metrics, calibration_slope
from bayesglm.evaluation.smooth import Smooth
from bayesglm.results.scores import LEAST_RISK, Categories, ranks_of


def category_metrics(rows: Categories, smooths: Mapping[str, Smooth | None]) -> dict[str, Estimate]:
    """Those of the whole response, and then those of each event, named like "auc (above mild)"."""
    predicted, y, counts = rows.predicted, rows.y, rows.counts
    areas = {name: area_under_curve(event) for name, event in rows.events.items()}
    slopes = [calibration_slope(event)[0] for event in rows.events.values()]
    own = predicted[np.arange(len(y)), y]
    shares = np.bincount(y, counts) / counts.sum()
    log_score, brier, null = (
        mean_of(values, counts, counts)
        for values in (
            -np.log(own.clip(LEAST_RISK)),
            (predicted**2).sum(axis=1) + 1 - 2 * own,
            shares @ shares + 1 - 2 * shares[y],
        )
    )
    scaled = brier.over(null).complement() if np.ptp(y) else Statistic(np.nan, own)
    metrics = {"auc": average(list(areas.values())).estimate(counts, "logit")}
    if rows.is_ordered:
        ranks = ranks_of(predicted @ np.arange(predicted.shape[1]))
        metrics["concordance"] = concordance_with(ranks, y * 1.0, counts).estimate(counts, "logit")
    metrics |= {
        "calibration_slope": average(slopes).estimate(counts),
        "log_score": log_score.estimate(counts, "log"),
        "brier_score": brier.estimate(counts, "log"),
        "scaled_brier_score": scaled.estimate(counts, "log of complement"),
    }
    for name, event in rows.events.items():
        found = {"auc": areas[name].estimate(counts, "logit")}
        found |= calibration_metrics(event, smooths[name])
        metrics |= {f"{metric} ({name})": each for metric, each in found.items()}
    return metrics
