"""The summaries of projected and recalibrated models."""

import itertools

import numpy as np
import pandas as pd
from scipy import stats

from bayesglm.refitting.derived import Derived, DerivedModel, History, Projection, Recalibration
from bayesglm.refitting.projection import LEAST_GAIN
from bayesglm.results.overview import coefficient_table
from bayesglm.results.quantiles import tails_of
from bayesglm.results.summary import Facts, Summary, number

_TERMS = 30


def title_of(history: History) -> str:
    """Such as "Recalibrated median probability model"."""
    title = "Projected model" if history.projection else history.source
    return f"Recalibrated {title.lower()}" if history.recalibrations else title


def summary_of_derived(estimates: Derived, alpha: float) -> Summary:
    """See `DerivedResults.summary`."""
    history, is_one = estimates.history, isinstance(estimates, DerivedModel)
    table = coefficient_table(estimates, alpha, with_ratios=is_one)
    right, notes, more = [("Prior", history.prior)], [], []
    if history.projection:
        right += _projection_facts(history.projection)
        notes += _projection_notes(history.projection)
        more += _path_tables(history.projection)
    if history.recalibrations:
        right += _recalibration_facts(history.recalibrations[-1], estimates)
        notes += _recalibration_notes(history, is_one)
        more += [_recalibration_table(x, alpha) for x in history.recalibrations if x.names]
    if not is_one:
        table = table.iloc[shown := _rows_to_show(estimates)]
        if hidden := len(estimates.coefficients.names) - len(shown):
            notes.append(f"Not shown: {hidden:,} coefficients, of fp() or of the weakest terms.")
    return Summary(title_of(history), history.facts, right, table, notes + history.notes, more)


def _rows_to_show(average: Derived) -> list[int]:
    """The intercepts and the strongest terms. An fp()'s averaged coefficients would mean little."""
    terms = average.analysis.recipe.encoder.terms
    strength = (average.params / average.bse).abs().fillna(0).to_numpy()
    rows = [average.rows_of(k) for k in average.terms if not terms[k].forms]
    strongest = sorted(rows, key=lambda own: -strength[own].max(initial=0))[:_TERMS]
    intercepts = np.flatnonzero(average.coefficients.columns == 0).tolist()
    return sorted(itertools.chain(intercepts, *strongest))


def recalibration_frame(recalibration: Recalibration, alpha: float) -> pd.DataFrame:
    """What it estimated, with standard errors and Wald's limits."""
    values, errors = recalibration.estimates, recalibration.errors
    margin = stats.t.ppf(tails_of(alpha)[1], recalibration.dof) * errors
    table = {"estimate": values, "se": errors, "lower": values - margin, "upper": values + margin}
    return pd.DataFrame(table, pd.Index(recalibration.names))


def _recalibration_facts(latest: Recalibration, estimates: Derived) -> Facts:
    facts = [("Recalibrated on", f"{latest.n_observations:,.10g} observations")]
    if latest.n_events is not None:
        facts.append(("Their events", f"{latest.n_events:,.10g}"))
    if np.isfinite(latest.dof):
        facts.append(("Their scale", f"{estimates.mixture.moments.dispersion[0]:.4g}"))
    count = int(np.sum(estimates.coefficients.columns == 0))
    level = {0: "baseline", 1: "intercept"}.get(count, "intercepts")
    return [*facts, ("Updated", level + " and slope" * latest.has_slope)]


def _recalibration_table(recalibration: Recalibration, alpha: float) -> tuple[str, pd.DataFrame]:
    table = recalibration_frame(recalibration, alpha).map(number)
    names = ["estimate", "std err", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
    count = f"{recalibration.n_observations:,.10g}"
    return f"The recalibration on {count} observations", table.set_axis(names, axis=1)


def _recalibration_notes(history: History, is_one: bool) -> list[str]:
    notes = [
        "Recalibration multiplied the coefficients by any slope, and then added its intercepts to "
        "theirs or replaced the baseline hazard. The coefficients shown are the result, and their "
        "intervals allow for the errors of both samples. Other facts are of the first sample."
    ]
    if is_one and not history.projection:
        notes.append("Estimates take no account of how the model was chosen.")
    return notes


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
        "It is fitted to the average's predictions. The gain is twice their log likelihood ratio "
        "against the reference model's, if they are right. Intervals are for the best equation in "
        "these terms, and do not cover what the other terms would add."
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
