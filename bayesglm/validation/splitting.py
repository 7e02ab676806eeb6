"""From the arguments of `validate` to its scheme."""

from typing import Any

import numpy as np
import pandas as pd

from bayesglm._messages import check_choice, check_count, counted, listing
from bayesglm.design.design import Design
from bayesglm.design.rows import aligned
from bayesglm.design.source import Source
from bayesglm.formula.values import as_categories, plain
from bayesglm.validation import schemes

_SMALLEST_FOLD = 5
_ROUNDING_OF_COUNTS = 1e-6


def groups_of(groups: Any, source: Source, design: Design) -> tuple["pd.Categorical | None", str]:
    """Each row's group, and a note on the groups of the subset that have no row left."""
    if groups is None:
        return None, ""
    if isinstance(groups, str):
        raise TypeError(f"groups takes the values, as in groups=data[{groups!r}].")
    given = aligned("groups", groups, source.frame.index, source.dialect.settles_types)
    values = given.iloc[design.positions]
    if values.isna().any():
        raise ValueError(
            f"groups is missing in {counted(int(values.isna().sum()), 'row')}. Fill it in, or "
            "leave those rows out of the model."
        )
    group, offered = as_categories(values).remove_unused_categories(), given[source.rows].dropna()
    if not len(lost := offered[~offered.isin(values)].unique()):
        return group, ""
    count, dropped = len(group.categories), design.dropped
    note = (
        f"{len(lost):,} of {counted(count + len(lost), 'group')} have no row left to analyse, so "
        f"the study covers {count:,}. Lost: {listing(map(plain, lost))}. "
    ) + (
        f"The model drops {dropped}; leave out the terms that whole groups lack."
        if dropped.count
        else "Their rows have a weight of zero."
    )
    if count < 2:
        raise ValueError(f"No group can be left out. {note}")
    return group, note


def scheme_for(
    name: str | None,
    design: Design,
    seed: int,
    n_boot: int,
    folds: int | None,
    repeats: int | None,
    groups: "pd.Categorical | None",
) -> schemes.Scheme:
    """The scheme that is named, or that the other arguments imply."""
    if np.abs(design.freq_weights - design.freq_weights.round()).max() > _ROUNDING_OF_COUNTS:
        raise ValueError("Resampling draws observations, so freq_weights must be whole numbers.")
    counts = design.freq_weights.round().astype(int)
    kinds = {kind.name: kind for kind in (schemes.OutOfBag, schemes.Optimism)}
    has_folds = folds is not None or repeats is not None
    name = (
        name
        or (
            schemes.Groups
            if groups is not None
            else schemes.KFold
            if has_folds
            else schemes.OutOfBag
        ).name
    )
    check_choice("scheme", name, [*kinds, schemes.KFold.name, schemes.Groups.name])
    if (name == schemes.Groups.name) != (groups is not None):
        raise ValueError("groups and scheme='leave-one-group-out' go together. Pass groups alone.")
    if has_folds and name != schemes.KFold.name:
        raise ValueError(f"folds and repeats are for scheme='k-fold', not {name!r}. Omit them.")
    if groups is not None:
        if len(groups.categories) < 2:
            raise ValueError("groups has one value only, so no group can be left out.")
        labels = [
            x if isinstance(x := plain(g), int | float) else str(g) for g in groups.categories
        ]
        return schemes.Groups(counts, seed, np.asarray(groups.codes), labels)
    if name in kinds:
        return kinds[name](counts, seed, check_count("n_boot", n_boot))
    folds, repeats = (10 if value is None else value for value in (folds, repeats))
    if check_count("folds", folds, least=2) * _SMALLEST_FOLD > counts.sum():
        raise ValueError(
            f"Each fold is scored on its own, so it needs {_SMALLEST_FOLD} observations; {folds} "
            f"folds of {counts.sum()} have fewer. Use fewer folds, and more repeats."
        )
    response = design.response.values.reshape(len(counts), -1)[:, -1]
    return schemes.KFold(counts, seed, folds, check_count("repeats", repeats), response)
