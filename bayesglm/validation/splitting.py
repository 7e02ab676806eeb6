"""From the arguments of `validate` to its scheme."""

from typing import Any

import numpy as np
import pandas as pd

from bayesglm._messages import check_choice, check_count, counted, listing, warn
from bayesglm._types import Ints
from bayesglm.design.design import Design
from bayesglm.design.rows import aligned
from bayesglm.design.source import Source
from bayesglm.evaluation.groups import group_labels
from bayesglm.formula.values import as_categories, plain
from bayesglm.validation import schemes

_SMALLEST_FOLD = 5
_ROUNDING_OF_COUNTS = 1e-6
#: With fewer, the clusters that a bootstrap sample happens to miss decide its scores.
_FEW_CLUSTERS = 20
_BOOTSTRAPS = {kind.name: kind for kind in (schemes.OutOfBag, schemes.Optimism)}


def _labels(
    argument: str, labels: Any, source: Source, design: Design
) -> tuple["pd.Series[Any]", "pd.Series[Any]"]:
    """Those of the user's rows, and those of the design's."""
    if isinstance(labels, str):
        raise TypeError(f"{argument} takes the values, as in {argument}=data[{labels!r}].")
    given = aligned(argument, labels, source.frame.index, source.dialect.settles_types)
    values = given.iloc[design.positions]
    if values.isna().any():
        raise ValueError(
            f"{argument} is missing in {counted(int(values.isna().sum()), 'row')}. Fill it in, or "
            "leave those rows out of the model."
        )
    return given, values


def clusters_of(clusters: Any, source: Source, design: Design) -> Ints | None:
    """Each row's cluster. They are numbered as they appear, so their names change no result."""
    if clusters is None:
        return None
    cluster, names = pd.factorize(_labels("clusters", clusters, source, design)[1])
    if len(names) < 2:
        raise ValueError(
            "clusters has one value only, so there is nothing to resample. Give each row's patient."
        )
    return np.asarray(cluster)


def groups_of(groups: Any, source: Source, design: Design) -> tuple["pd.Categorical | None", str]:
    """Each row's group, and a note on the groups of the subset that have no row left."""
    if groups is None:
        return None, ""
    given, values = _labels("groups", groups, source, design)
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
    cluster: Ints | None,
) -> schemes.Scheme:
    """The scheme that is named, or that the other arguments imply."""
    if np.abs(design.freq_weights - design.freq_weights.round()).max() > _ROUNDING_OF_COUNTS:
        raise ValueError("Resampling draws observations, so freq_weights must be whole numbers.")
    counts = design.freq_weights.round().astype(int)
    name = _name(name, groups is not None, folds is not None or repeats is not None)
    if groups is not None:
        if cluster is not None:
            raise ValueError(
                "Pass groups to leave out one centre at a time, or clusters to resample whole "
                "patients, but not both. A group that is left out keeps its patients whole."
            )
        return _leaving_out(groups, counts, seed)
    if name in _BOOTSTRAPS:
        if cluster is not None and (count := int(cluster.max()) + 1) < _FEW_CLUSTERS:
            warn(
                f"A bootstrap of only {count} clusters is unreliable, since each sample lacks a "
                "third of them. If they are centres, pass them as groups instead."
            )
        return _BOOTSTRAPS[name](counts, seed, check_count("n_boot", n_boot), cluster=cluster)
    folds, repeats = (10 if value is None else value for value in (folds, repeats))
    _check_folds(check_count("folds", folds, least=2), counts, cluster)
    response = design.response.values.reshape(len(counts), -1)[:, -1]
    repeats = check_count("repeats", repeats)
    return schemes.KFold(counts, seed, folds, repeats, response, cluster=cluster)


def _name(name: str | None, has_groups: bool, has_folds: bool) -> str:
    implied = schemes.Groups if has_groups else schemes.KFold if has_folds else schemes.OutOfBag
    name = check_choice(
        "scheme", name or implied.name, [*_BOOTSTRAPS, schemes.KFold.name, schemes.Groups.name]
    )
    if (name == schemes.Groups.name) != has_groups:
        raise ValueError(
            "groups and scheme='leave-one-group-out' go together. Pass groups alone; or, to keep "
            "a patient's rows together in another scheme, pass clusters."
        )
    if has_folds and name != schemes.KFold.name:
        raise ValueError(f"folds and repeats are for scheme='k-fold', not {name!r}. Omit them.")
    return name


def _leaving_out(groups: pd.Categorical, counts: Ints, seed: int) -> schemes.Groups:
    if len(groups.categories) < 2:
        raise ValueError("groups has one value only, so no group can be left out.")
    return schemes.Groups(counts, seed, np.asarray(groups.codes), group_labels(groups))


def _check_folds(folds: int, counts: Ints, cluster: Ints | None) -> None:
    if folds * _SMALLEST_FOLD > counts.sum():
        raise ValueError(
            f"Each fold is scored on its own, so it needs {_SMALLEST_FOLD} observations; {folds} "
            f"folds of {counts.sum()} have fewer. Use fewer folds, and more repeats."
        )
    if cluster is not None and folds > (count := int(cluster.max()) + 1):
        raise ValueError(f"{count} clusters cannot fill {folds} folds. Use fewer folds.")
