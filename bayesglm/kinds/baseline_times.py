"""Read a Cox model's baseline at any times."""

import numpy as np

from bayesglm._types import Bools, Floats, Ints
from bayesglm.likelihoods.cox import Baseline
from bayesglm.results.mixture import Mixture
from bayesglm.results.prediction import Extras

#: The places of the times that have no row in the baseline.
BEFORE_EVENTS, NOT_FOLLOWED = -1, -2


def stored_baseline(mixture: Mixture, extras: Extras) -> tuple[Mixture, Baseline]:
    """The components that have a baseline of their own, and those baselines."""
    own = extras["baseline"]
    return mixture.some(own["rows"], own["weights"]), Baseline(**own["values"])


def is_followed(baseline: Baseline, times: Floats) -> Bools:
    """By stratum and time, whether the fitted data say anything about it."""
    starts, ends = baseline.starts[:, None], baseline.ends[:, None]
    return ((times >= starts) | (times == 0)) & (times <= ends)


def places_of(baseline: Baseline, times: Floats) -> Ints:
    """By stratum and time, the row of the last event."""
    places = np.empty((len(baseline.ends), len(times)), dtype=int)
    for stratum, followed in enumerate(is_followed(baseline, times)):
        own = np.r_[BEFORE_EVENTS, np.flatnonzero(baseline.strata == stratum)]
        last = own[np.searchsorted(baseline.times[own[1:]], times, side="right")]
        places[stratum] = np.where(followed, last, NOT_FOLLOWED)
    return places


def values_at(values: Floats, places: Ints) -> Floats:
    """The rows of a cumulative field: 0 before the first event, and NaN outside follow-up."""
    found = np.array(values[places.clip(0)], dtype=float)
    found[places == BEFORE_EVENTS], found[places == NOT_FOLLOWED] = 0.0, np.nan
    return found
