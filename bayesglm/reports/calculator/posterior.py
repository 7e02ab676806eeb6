"""The posterior as the page needs it: enough for `predict` and for `get_prediction`'s intervals."""

from typing import Any

import numpy as np

from bayesglm._messages import listing, warn
from bayesglm._types import Bools, Floats
from bayesglm.equations.baselines import BaselineAt, baseline_at
from bayesglm.equations.columns import WrittenDesign
from bayesglm.kinds.category_prediction import posterior_draws
from bayesglm.reports.calculator import packing
from bayesglm.results.equation import (
    InverseLink,
    ProportionalHazards,
    ResponseFunction,
    Softmax,
    Thresholds,
)
from bayesglm.results.estimates import Estimates
from bayesglm.results.mixture import Mixture
from bayesglm.results.prediction import MODELS_FOR_INTERVALS

#: So many numbers may go to the prediction, and to its interval. They make about 0.3 and 4 MB.
_NUMBERS_FOR_MEANS, _NUMBERS_FOR_INTERVALS = 40_000, 750_000
_LEAST_COMPONENTS, _LEAST_DRAWS = 32, 2000
#: A rise in the baseline hazard is a mean over those at risk at its events. With fewer events than
#: the first of these, and fewer at risk than the second, it comes close to describing one patient.
_FEW_EVENTS, _FEW_AT_RISK = 3, 20


def described(
    estimates: Estimates, function: ResponseFunction, design: WrittenDesign, horizons: list[float]
) -> dict[str, Any]:
    """Plain values. `form` names the function of `prediction.js` that uses them."""
    analysis, mixture = estimates.analysis, estimates.mixture
    x: Floats = design.weights @ analysis.basis.coefficients
    x = x if isinstance(function, Softmax) else analysis.kind.linear(x)
    found = {"width": x.shape[1], "products": packing.rows(x, "f8")}
    match function:
        case InverseLink():
            return found | {
                "form": "link",
                "low": function.low,
                "high": function.high,
                "isPower": function.link == "Power" and function.setting != 1,
                "hasNormalErrors": function.is_linear,
                "means": _means(_for_means(mixture), mixture),
                "spread": _spread(_for_intervals(mixture.thinned(MODELS_FOR_INTERVALS))),
            }
        case Thresholds(categories) | Softmax(categories):
            draws = posterior_draws(mixture)
            count = max(2 * _NUMBERS_FOR_INTERVALS // draws.any(axis=0).sum(), _LEAST_DRAWS)
            return found | {
                "form": "thresholds" if isinstance(function, Thresholds) else "softmax",
                "categories": len(categories),
                "means": _means(_for_means(mixture), mixture),
                "draws": packing.draws(draws[:count]),
            }
        case ProportionalHazards():
            baseline = baseline_at(estimates, horizons)
            return found | {
                "form": "hazards",
                "means": _means(baseline.mixture, baseline.mixture),
                "spread": _spread(_for_intervals(baseline.mixture)),
                "baselines": _baselines(baseline, estimates),
            }


def _within(mixture: Mixture, numbers: Any, budget: int) -> Mixture:
    """Fewer components that stand for all, if the `numbers` of each come to more than `budget`."""
    if numbers.sum() <= budget:
        return mixture
    return mixture.thinned(max(int(budget / (mixture.weights @ numbers)), _LEAST_COMPONENTS))


def _for_means(mixture: Mixture) -> Mixture:
    return _within(mixture, np.count_nonzero(mixture.means, axis=1) + 1, _NUMBERS_FOR_MEANS)


def _for_intervals(mixture: Mixture) -> Mixture:
    numbers = sum(np.diff(part.indptr) for part in mixture.moments[:4])
    if (fewer := _within(mixture, numbers, _NUMBERS_FOR_INTERVALS)) is not mixture:
        warn(
            f"To keep the page small, its intervals come from {len(fewer.weights):,} models, where "
            f"get_prediction takes {len(mixture.weights):,}. A limit may differ by some hundredths "
            "of the interval's width. One model, such as mpm or project(), needs no such cut."
        )
    return fewer


def _means(some: Mixture, whole: Mixture) -> dict[str, Any]:
    """With the shift that gives `some` the mean of the `whole`, and so its first-order effect."""
    return {
        "weights": packing.packed(some.weights),
        "rows": packing.rows(some.means),
        "correction": packing.packed(whole.mean - some.mean),
    }


def _spread(mixture: Mixture) -> dict[str, Any]:
    """What `Mixture.project` works from."""
    (component, weights, t, t_variance), moments = mixture.strata, mixture.moments
    width = moments.base.shape[1]
    return {
        "component": packing.packed(component, "u4"),
        "weights": packing.packed(weights),
        "t": packing.packed(t),
        "tVariance": packing.packed(t_variance),
        "dof": packing.packed(moments.dof),
        "dispersion": packing.packed(moments.dispersion),
        "base": packing.rows(moments.base),
        "shift": packing.rows(moments.shift),
        "baseRoots": packing.roots(moments.base_cov, width),
        "shiftRoots": packing.roots(moments.cov_shift, width),
    }


def _is_too_revealing(baseline: BaselineAt) -> Bools:
    """By horizon and stratum. Two horizons reveal their difference, so that is what is judged."""
    found = np.zeros(baseline.average.shape, dtype=bool)
    shown = np.zeros((2, baseline.average.shape[1]))
    for k in np.argsort(baseline.horizons):
        own = np.array([baseline.average[k], baseline.variance[k]])
        # If d events each have n at risk, the hazard rises by d / n and its variance by d / n^2.
        rise, variance = own - shown
        found[k] = (rise**2 < _FEW_EVENTS * variance) & (rise < _FEW_AT_RISK * variance)
        shown = np.where(found[k] | np.isnan(rise), shown, own)
    return found


def _baselines(baseline: BaselineAt, estimates: Estimates) -> list[list[Any]]:
    """By horizon and stratum: the baseline, or why there is none."""
    withheld, strata = _is_too_revealing(baseline), estimates.analysis.recipe.strata
    for horizon, row in zip(baseline.horizons, withheld, strict=True):
        if row.any():
            names = np.array(strata.levels, dtype=object)[row] if strata else []
            warn(
                f"The page gives no risk by {horizon:g}"
                + f" in the strata {listing(names)}" * bool(strata)
                + ". The baseline rests on so few patients there that it could disclose their "
                "predictors. Choose horizons with more events between them, or merge strata."
            )

    def one(place: tuple[int, int]) -> dict[str, Any]:
        average = baseline.average[place]
        if np.isnan(average):
            return {"problem": "The model's patients like this one were not followed at this time."}
        if withheld[place]:
            return {"problem": "Too few of the model's patients were followed to this time."}
        if average == 0:
            return {"isBeforeEvents": True}
        typical = baseline.gradient[place] / average
        return {
            "hazards": packing.packed(baseline.hazards[place] / average, "f4"),
            "average": average,
            "typical": packing.packed(typical),
            "shift": np.log(average) + typical @ baseline.mixture.mean,
            "variance": baseline.variance[place] / average**2,
        }

    n_horizons, n_strata = withheld.shape
    return [[one((k, stratum)) for stratum in range(n_strata)] for k in range(n_horizons)]
