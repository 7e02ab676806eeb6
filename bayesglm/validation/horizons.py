"""Refuse, before any resample is fitted, a horizon at which none could be scored."""

import pandas as pd

from bayesglm.design.design import Design
from bayesglm.evaluation.horizon import check_horizon
from bayesglm.likelihoods.risk_sets import read_follow_up
from bayesglm.results.kind import Kind
from bayesglm.validation import schemes


def checked_horizon(
    horizon: float | None, kind: Kind, design: Design, scheme: schemes.Scheme
) -> float | None:
    """A `horizon` argument as a float."""
    if horizon is None:
        return None
    if not kind.needs_horizon:
        raise ValueError(f"horizon is for Cox models, not for bg.{kind.name}. Omit it.")
    horizon = check_horizon(design, horizon)
    if (
        end := pd.Series(read_follow_up(design).exits).groupby(design.strata).max().min()
    ) < horizon:
        raise ValueError(
            f"The horizon, {horizon:g}, is past the follow-up of a stratum, which ends at {end:g}. "
            "Lower the horizon, or merge strata."
        )
    if isinstance(scheme, schemes.Groups):
        groups = pd.Series(scheme.group)
        is_alone = groups.groupby(design.strata).transform("nunique") == 1
        if is_alone.groupby(groups).any().all():
            raise ValueError(
                "Each group has a stratum of its own, so a group that is left out has no baseline "
                "hazard, and no risks. Omit the horizon, or take the groups out of strata()."
            )
    return horizon
