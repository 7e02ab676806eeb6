"""The summaries of projected and recalibrated models."""

import itertools

import pandas as pd

from bayesglm.refitting.derived import Derived, Projection
from bayesglm.refitting.projection import LEAST_GAIN
from bayesglm.results.overview import coefficient_table
from bayesglm.results.summary import Facts, Summary


def summary_of_derived(estimates: Derived, alpha: float) -> Summary:
    """See `DerivedResults.summary`."""
    history = estimates.history
    assert history.projection is not None
    right = [("Prior on g", history.prior), *_projection_facts(history.projection)]
    notes = [*_projection_notes(history.projection), *history.notes]
    table = coefficient_table(estimates, alpha, with_ratios=True)
    more = _path_tables(history.projection)
    return Summary("Projected model", history.facts, right, table, notes, more)


def _projection_facts(projection: Projection) -> Facts:
    wanted = projection.wanted
    return [
        ("Average's gain", f"{projection.gain:,.2f}"),
        ("Share kept", f"{projection.path[-1][1]:.1%}"),
        ("Terms", "as given" if wanted is None else f"fewest for {100 * wanted:g}%"),
        ("Draws projected", f"{projection.n_draws:,}"),
    ]


def _projection_notes(projection: Projection) -> list[str]:
    notes = [
        "It is fitted to the average's predictions. The gain is the deviance between those and "
        "the reference model's. Intervals are for the best equation in these terms, and do not "
        "cover what the other terms would add."
    ]
    if projection.wanted is not None and projection.gain < LEAST_GAIN:
        notes.append(
            "No term was chosen, since the average gains less over the reference model than one "
            "useless column would by chance."
        )
    return notes


def _path_tables(projection: Projection) -> list[tuple[str, pd.DataFrame]]:
    """The search's path, if it has one."""
    if projection.wanted is None or len(projection.path) == 1:
        return []
    changes, rows = [], []
    for (before, _), (after, share) in itertools.pairwise(projection.path):
        added = [f"+ {name}" for name in after if name not in before]
        changes.append(" ".join(added + [f"- {name}" for name in before if name not in after]))
        rows.append([f"{len(after)}", f"{share:.1%}"])
    table = pd.DataFrame(rows, changes, ["terms", "share kept"])
    return [("The best model found of each size, as a change from the one before", table)]
