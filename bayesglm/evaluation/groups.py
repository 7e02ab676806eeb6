"""Each group's metrics, and a random-effects meta-analysis of them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from bayesglm._maximise import maximise
from bayesglm._messages import listing
from bayesglm._types import Floats
from bayesglm.evaluation.findings import COLUMNS, Findings
from bayesglm.evaluation.intervals import SCALES, TAILS, Estimate
from bayesglm.formula.values import plain

#: Each round of the search for tau narrows it fourfold. These leave it within rounding error.
_ROUNDS = 16
#: A tau whose log likelihood is not this far above that of 0 comes from rounding error.
_LEAST_GAIN = 1e-10


class Pooled(NamedTuple):
    """The mean over groups with its 95% interval, and the interval for a new group's value."""

    estimate: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    prediction_lower: float = np.nan
    prediction_upper: float = np.nan
    tau: float = np.nan  # the standard deviation between groups, on the metric's scale
    i_squared: float = np.nan
    groups: int = 0


def pool(estimates: Sequence[Estimate]) -> Pooled:
    """Pool those with a standard error. It takes two, and three for a prediction interval.

    The interval is Hartung and Knapp's, but never narrower than the usual standard error makes it,
    since few groups can agree by chance. The prediction interval has k - 2 degrees of freedom.
    """
    usable = [each for each in estimates if np.isfinite(each.error)]
    if (count := len(usable)) < 2:
        return Pooled(groups=count)
    scale = SCALES[usable[0].scale]
    values = scale.forward(np.array([each.value for each in usable]))
    variances = np.array([each.error for each in usable]) ** 2
    tau = _between_groups(values, variances)
    weights = 1 / (variances + tau**2)
    mean = weights @ values / weights.sum()
    variance = max(weights @ (values - mean) ** 2 / (count - 1), 1) / weights.sum()
    confidence = special.stdtrit(count - 1, TAILS) * np.sqrt(variance)
    reach = special.stdtrit(count - 2, TAILS) if count > 2 else np.full(2, np.nan)
    with np.errstate(over="ignore"):
        found = scale.back(mean + np.r_[0, confidence, reach * np.sqrt(variance + tau**2)])
    precision = 1 / variances
    typical = (count - 1) / (precision.sum() - precision @ precision / precision.sum())
    return Pooled._make([*found.tolist(), tau, tau**2 / (tau**2 + typical), count])


def _between_groups(values: Floats, variances: Floats) -> float:
    """The standard deviation of the true values, by restricted maximum likelihood."""

    def log_likelihood(taus: Floats) -> Floats:
        weights = 1 / (variances + taus[..., None] ** 2)
        total = weights.sum(axis=-1)
        gaps = values - (weights @ values / total)[..., None]
        return (np.sum(np.log(weights) - weights * gaps**2, axis=-1) - np.log(total)) / 2

    # It cannot exceed the range of the estimates.
    highest = np.array([np.ptp(values)])
    (tau,), (peak,) = maximise(log_likelihood, np.zeros(1), highest, rounds=_ROUNDS)
    return float(tau) if peak > log_likelihood(np.zeros(1))[0] + _LEAST_GAIN else 0.0


def group_labels(groups: pd.Categorical) -> list[Any]:
    """As plain numbers or text, which a checkpoint or a pickle can hold."""
    return [x if isinstance(x := plain(g), int | float) else str(g) for g in groups.categories]


def by_group_table(groups: Mapping[Any, Findings]) -> pd.DataFrame:
    """A row for each group and metric."""
    rows = {(label, k): x[:3] for label, each in groups.items() for k, x in each.metrics.items()}
    labels, metrics = list(groups), list(next(iter(groups.values())).metrics)
    # Levels in the order given keep the index sorted, as pandas needs it for slices.
    codes = np.indices((len(labels), len(metrics))).reshape(2, -1).tolist()
    index = pd.MultiIndex([labels, metrics], codes, names=["group", "metric"])
    return pd.DataFrame(list(rows.values()), index, COLUMNS)


def pooled_table(groups: Mapping[Any, Findings]) -> pd.DataFrame:
    """A row for each metric that can be pooled."""
    names = [name for name, each in next(iter(groups.values())).metrics.items() if each.scale]
    rows = [pool([each.metrics[name] for each in groups.values()]) for name in names]
    return pd.DataFrame(rows, pd.Index(names, name="metric"))


def sizes_table(groups: Mapping[Any, Findings]) -> pd.DataFrame:
    """Each group's observations, and its events if the response is one event."""
    sizes = [(each.nobs, each.events) for each in groups.values()]
    table = pd.DataFrame(sizes, _labels(groups), ["nobs", "events"], dtype=float)
    return table.dropna(axis="columns")


def group_notes(groups: Mapping[Any, Findings]) -> list[str]:
    """Which groups are too small, and which are missing from a pooled value."""
    notes = []
    if limited := [label for label, each in groups.items() if each.notes]:
        notes.append(
            f"In {len(limited):,} of {len(groups):,} groups the data are thin: {listing(limited)}. "
            f"In {limited[0]!r}: {groups[limited[0]].notes[0]}"
        )
    if left_out := [
        label
        for label, each in groups.items()
        if any(x.scale and np.isnan(x.error) for x in each.metrics.values())
    ]:
        notes.append(
            f"Some metrics have no interval in {listing(left_out)}, and are pooled without "
            f"{'it' if len(left_out) == 1 else 'them'}. That can bias them; merge small groups."
        )
    return notes


def _labels(groups: Mapping[Any, Findings]) -> "pd.Index[Any]":
    return pd.Index(list(groups), name="group", tupleize_cols=False)
