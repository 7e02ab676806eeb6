"""A Cox model's baseline hazard at a few horizons, and nothing of the times between them."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesglm._messages import check_number, listing, warn
from bayesglm._types import Floats
from bayesglm.kinds.baseline_times import NOT_FOLLOWED, places_of, stored_baseline, values_at
from bayesglm.results.equation import ProportionalHazards, ResponseFunction
from bayesglm.results.estimates import Estimates
from bayesglm.results.mixture import Mixture


class BaselineAt(NamedTuple):
    """By horizon and stratum. All is 0 before the first event, and NaN outside follow-up."""

    horizons: list[float]
    #: The components that have a baseline of their own.
    mixture: Mixture
    hazards: Floats  # cumulative, and lastly by component
    #: As in `likelihoods.cox.Baseline`.
    average: Floats
    variance: Floats
    gradient: Floats


def is_list(horizon: Any) -> bool:
    """Whether a `horizon` argument lists times, be it only one."""
    return pd.api.types.is_list_like(horizon)


def horizons_of(horizon: Any, function: ResponseFunction) -> list[float]:
    """Check a `horizon` argument: None, one time or several."""
    if horizon is None:
        return []
    if not isinstance(function, ProportionalHazards):
        raise ValueError("Only Cox models predict over time. Leave out horizon, or use bg.coxph.")
    if not (given := list(horizon) if is_list(horizon) else [horizon]):
        raise ValueError("horizon is empty. Give one time or several, as in horizon=[1, 5].")
    return list(dict.fromkeys(check_number("horizon", each) for each in given))


def baseline_at(estimates: Estimates, horizons: list[float]) -> BaselineAt:
    """Raises ValueError for a horizon at which no stratum was followed."""
    mixture, baseline = stored_baseline(estimates.mixture, estimates.extras)
    places = places_of(baseline, np.array(horizons)).T
    strata = estimates.analysis.recipe.strata
    for horizon, row in zip(horizons, places != NOT_FOLLOWED, strict=True):
        if not row.any():
            raise ValueError(
                f"No row was followed at the horizon {horizon:g}: follow-up runs from "
                f"{baseline.starts.min():g} to {baseline.ends.max():g}. Choose a time within it."
            )
        if strata is not None and not row.all():
            short = [x for x, is_in in zip(strata.levels or (), row, strict=True) if not is_in]
            warn(
                f"The horizon {horizon:g} lies outside the follow-up of the strata "
                f"{listing(short)}, so they get no risk by then."
            )
    fields = baseline.hazards, baseline.average, baseline.variance, baseline.gradient
    return BaselineAt(horizons, mixture, *(values_at(each, places) for each in fields))
