"""What went wrong in a study's resamples, counted and in words."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from bayesglm._messages import counted, listing
from bayesglm._types import Floats
from bayesglm.storage.checkpoints import Record

#: Each kind of trouble, and the rule for it.
_RULES = {
    "skipped": "could not be fitted, and count for no method",
    "undefined metric": "left a metric undefined, as when the rows scored lack a class or a model "
    "predicts a constant; it is averaged over the others",
    "unseen level": "lacked a level of the rows scored, which got the term's average effect",
    "separation": "had separated models, estimated by their posterior mode",
    "failed fit": "had a fit that did not converge, which was used as it stood",
    "inexact search": "had a search with a loose bound, or chains that disagreed",
}
#: These are noted in the summary, but give no warning.
HARMLESS = ("unseen level", "separation")
#: A mean calibration slope that is further from the median is pointed out.
_SKEW = 0.5


def counts(resamples: Sequence[Record]) -> dict[str, int]:
    """The number with each kind of trouble."""
    return {kind: sum(kind in record["trouble"] for record in resamples) for kind in _RULES}


def reason(record: Record) -> str:
    """Why a resample was skipped."""
    method = f"Method {record['method']!r} failed. " if "method" in record else ""
    return f"{method}{record['reason']}"


def notes(
    settings: Mapping[str, Any], resamples: Sequence[Record], table: pd.DataFrame, scores: Floats
) -> dict[str, str]:
    """By kind of trouble. `scores` are by resample and cell of the `table` of their means."""
    total = len(settings["resamples"])
    found = {
        kind: f"{count:,} of {counted(total, 'resample')} {_RULES[kind]}."
        for kind, count in counts(resamples).items()
        if count
    }
    if skipped := [record for record in resamples if "reason" in record]:
        if settings["scheme"] == "leave-one-group-out":
            groups = (settings["resamples"][record["number"]] for record in skipped)
            found["skipped"] += f" So these groups were not scored: {listing(groups)}."
        if 2 * len(skipped) > total:
            found["skipped"] += " The others are not typical, so do not rely on their scores."
        found["skipped"] += f" The first: {reason(skipped[0])}"
    if lost := settings.get("lost groups"):
        found["lost groups"] = lost
    if len(never := table.columns[table.isna().all()]):
        found["undefined metric"] = (
            f"No resample defines {listing(never)}. The rows scored may be too few, or lack a "
            "class: use fewer and larger folds or groups."
        )
    if count := sum(any(record.get("lacks risks", ())) for record in resamples):
        found["no risks"] = (
            f"In {counted(count, 'resample')}, some scored rows had no risk, since no fitted "
            "row of their stratum was followed to the horizon. A lower horizon may help."
        )
    slopes = scores[:, :, list(table.columns).index("calibration_slope")]
    medians, means = pd.DataFrame(slopes).median(), table["calibration_slope"].to_numpy()
    if (gaps := (medians - means).abs()).max() > _SKEW:
        k = int(gaps.argmax())
        found["skew"] = (
            f"A few resamples dominate the mean calibration slope: for {table.index[k]} it is "
            f"{means[k]:.3g}, but the median is {medians[k]:.3g}. See .scores."
        )
    return found
