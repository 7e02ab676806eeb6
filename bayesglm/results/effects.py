"""Which settings `contrast` and `effects` compare, and how their rows are named."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesglm._messages import collecting_warnings, listing, warn
from bayesglm._types import Floats
from bayesglm.design.recipe import DesignRecipe
from bayesglm.results import contrasts, settings
from bayesglm.results.contrasts import Pairs
from bayesglm.results.estimates import Estimates
from bayesglm.results.settings import Setting

#: A table goes by level of only so many modifiers as have at most this many combinations.
MAX_COMBINATIONS = 12
_GIVE_IT = "give its value in at="


class Level(NamedTuple):
    """A value of a column, with its name."""

    value: Any
    label: str


class Place(NamedTuple):
    """Where the modifiers of an effect are held."""

    setting: Setting
    label: str


def _levels(recipe: DesignRecipe, name: str, values: Iterable[Any]) -> list[Level]:
    return [Level(value, settings.describe(recipe, name, value)) for value in values]


def _usual_levels(recipe: DesignRecipe, name: str, remedy: str) -> list[Level]:
    """Its levels, or its distinct quartiles."""
    _, values, labels = settings.summary_of(recipe, name, remedy)
    if labels is None:
        return _levels(recipe, name, dict.fromkeys(values))
    return list(map(Level, values, labels))


def _typical(recipe: DesignRecipe, name: str) -> list[Level]:
    typical = settings.summary_of(recipe, name, _GIVE_IT).typical
    return [level for level in _usual_levels(recipe, name, _GIVE_IT) if level.value == typical]


def _places(levels: Mapping[str, Sequence[Level]]) -> list[Place]:
    """Every combination. Its label starts with the columns that vary."""
    names = sorted(levels, key=lambda name: len(levels[name]) == 1)
    return [
        Place(
            {name: level.value for name, level in zip(names, chosen, strict=True)},
            ", ".join(f"{name} = {x.label}" for name, x in zip(names, chosen, strict=True)),
        )
        for chosen in itertools.product(*(levels[name] for name in names))
    ]


def _pairs(
    changed: list[str], sides: Sequence[tuple[Setting, Setting]], places: Sequence[Place]
) -> Pairs:
    first, second = ([x.setting | each[k] for x in places for each in sides] for k in (0, 1))
    return Pairs(changed, first, second)


def read_at(recipe: DesignRecipe, at: Any) -> dict[str, list[Level]]:
    """The user's `at`."""
    given = {} if at is None else settings.read_setting(recipe, "at", at)
    return {name: _levels(recipe, name, values) for name, values in given.items()}


def contrast_table(
    estimates: Estimates, setting: Any, reference: Any, at: Any, alpha: float
) -> pd.DataFrame:
    """See `RegressionResults.contrast`."""
    recipe = estimates.analysis.recipe
    sides = _sides(recipe, setting, reference)
    names, given = list(sides[0][0]), read_at(recipe, at)
    if twice := [name for name in names if name in given]:
        raise ValueError(f"{twice[0]!r} is in the settings and in at. Give it in one place.")
    changed = [name for name in names if any(a[name] != b[name] for a, b in sides)]
    _refuse_strata(recipe, changed)
    others = [x for x in settings.modifiers(recipe, estimates.terms, changed) if x not in names]
    places = _places(given | {x: _typical(recipe, x) for x in others if x not in given})

    def words(side: Setting) -> str:
        return ", ".join(f"{x} = {settings.describe(recipe, x, side[x])}" for x in names)

    labels = {
        "comparison": [f"{words(a)} vs {words(b)}" for _ in places for a, b in sides],
        "at": [place.label for place in places for _ in sides],
    }
    change = contrasts.differences(estimates, _pairs(changed, sides, places))
    return contrasts.posterior_table(estimates, change, labels, alpha)


def _sides(recipe: DesignRecipe, setting: Any, reference: Any) -> list[tuple[Setting, Setting]]:
    """Pair the user's two settings, in which one value stands for a list of any length."""
    first = settings.read_setting(recipe, "setting", setting)
    second = settings.read_setting(recipe, "reference", reference)
    if odd := sorted(first.keys() ^ second.keys()):
        raise ValueError(
            f"Only one of the two settings has {listing(odd)}. Give a value in both or, to hold a "
            "column still, in at=."
        )
    if not first:
        raise ValueError("The settings are empty. Write contrast({'age': 60}, {'age': 20}).")
    lengths = {len(values) for side in (first, second) for values in side.values()}
    if len(lengths - {1}) > 1:
        raise ValueError(
            f"The lists in the settings have different lengths: {listing(sorted(lengths - {1}))}. "
            "Give each column one value, or one for each comparison."
        )

    def row(side: dict[str, list[Any]], k: int) -> Setting:
        return {name: side[name][k % len(side[name])] for name in first}

    return [(row(first, k), row(second, k)) for k in range(max(lengths))]


def _refuse_strata(recipe: DesignRecipe, changed: Iterable[str]) -> None:
    for name in changed:
        if recipe.strata and name in recipe.strata.expression.columns:
            raise ValueError(
                f"Each level of {name!r} has a baseline hazard of its own, so it has no hazard "
                "ratio. Hold it still, or compare predicted risks."
            )


def _comparisons(recipe: DesignRecipe, name: str) -> list[tuple[Level, Level]]:
    """Each level against the reference, or the quartiles; if those are equal, the range."""
    remedy = "give the values to contrast()"
    levels = _usual_levels(recipe, name, remedy)
    if settings.summary_of(recipe, name, remedy).labels is not None:
        return [(level, levels[0]) for level in levels[1:]]
    if len(levels) == 1:
        levels = _levels(recipe, name, recipe.ranges[name])
    return [(levels[-1], levels[0])]


def places_for(
    estimates: Estimates,
    name: str,
    sides: Sequence[tuple[Setting, Setting]],
    given: Mapping[str, list[Level]],
    limit: int = MAX_COMBINATIONS,
) -> list[Place]:
    """Each level or quartile of the modifiers, or of those that alter this effect most."""
    recipe = estimates.analysis.recipe
    others = settings.modifiers(recipe, estimates.terms, [name])
    free = {x: _usual_levels(recipe, x, _GIVE_IT) for x in others if x not in given}
    chosen = {x: given[x] if x in given else _typical(recipe, x) for x in others}
    held = {x: levels[:1] for x, levels in chosen.items()}

    def influence(other: str) -> float:
        pairs = _pairs([name], sides, _places(held | {other: free[other]}))
        with collecting_warnings():  # the table itself gives them
            x = contrasts.in_basis(estimates, contrasts.differences(estimates, pairs))
        means = (x @ estimates.mixture.mean).reshape(len(free[other]), -1)
        return float(np.ptp(means, axis=0).max())

    fits = math.prod(map(len, (chosen | free).values())) <= limit
    for other in free if fits else sorted(free, key=influence, reverse=True):
        count = math.prod(map(len, chosen.values()))
        if count == 1 or count * len(free[other]) <= limit:
            chosen[other] = free[other]
    return _places(chosen)


def variables_of(estimates: Estimates, variables: str | Iterable[str] | None) -> list[str]:
    """The columns that the user names or, by default, all that have an effect to state."""
    recipe = estimates.analysis.recipe
    if variables is not None:
        names = list(dict.fromkeys([variables] if isinstance(variables, str) else variables))
        for name in names:
            settings.check_predictor(recipe, name)
        _refuse_strata(recipe, names)
        return names
    names = settings.columns_of(recipe, estimates.terms)
    if recipe.summaries is None:
        return names
    encoder, known = recipe.encoder, recipe.summaries
    unusable = {
        name
        for term in estimates.terms
        if not known.keys() >= set(encoder.columns_read([term]))
        or not all(encoder.variables[code].is_rowwise for code in encoder.terms[term].codes)
        for name in encoder.columns_read([term])
    }
    if lost := [name for name in names if name in unusable]:
        warn(
            f"No effect is given for {listing(lost)}: a term reads dates or identifiers, or "
            "depends on the other rows. Compute that term as a column of the data."
        )
    return [name for name in names if name not in unusable]


def effects_table(
    estimates: Estimates, variables: str | Iterable[str] | None, at: Any, alpha: float
) -> pd.DataFrame:
    """See `RegressionResults.effects`."""
    recipe = estimates.analysis.recipe
    given, rows = read_at(recipe, at), list[tuple[str, str, str]]()
    changes: list[Floats] = [np.zeros((0, len(recipe.encoder.column_names)))]
    for name in variables_of(estimates, variables):
        comparisons = _comparisons(recipe, name)
        sides = [({name: a.value}, {name: b.value}) for a, b in comparisons]
        places = places_for(estimates, name, sides, given) if sides else []
        for a, b in comparisons:
            rows += [(name, f"{a.label} vs {b.label}", place.label) for place in places]
        if sides:
            change = contrasts.differences(estimates, _pairs([name], sides, places))
            by_side = change.reshape(len(places), len(sides), -1).swapaxes(0, 1)
            changes.append(by_side.reshape(change.shape))
    labels = {x: [row[k] for row in rows] for k, x in enumerate(["variable", "comparison", "at"])}
    return contrasts.posterior_table(estimates, np.vstack(changes), labels, alpha)


def curve_table(
    estimates: Estimates,
    name: str,
    grid: Sequence[float],
    reference: float,
    at: Any,
    alpha: float,
    budget: int,
    limit: int,
) -> pd.DataFrame:
    """Each value of the `grid` against the `reference`, at up to about `limit` places."""
    sides = [({name: value}, {name: reference}) for value in grid]
    places = places_for(estimates, name, sides, read_at(estimates.analysis.recipe, at), limit)
    labels: dict[str, list[Any]] = {"at": [x.label for x in places for _ in grid]}
    labels["value"] = [*grid] * len(places)
    change = contrasts.differences(estimates, _pairs([name], sides, places))
    return contrasts.posterior_table(estimates, change, labels, alpha, budget)
