"""A report's account of a model: what its predictors do, and its equation."""

import functools
from collections.abc import Iterator, Sequence

import pandas as pd

from bayesglm import plots
from bayesglm._messages import collecting_warnings, listing
from bayesglm.formula.tokens import column_of
from bayesglm.models.one_model import OneModel
from bayesglm.models.regression import RegressionResults
from bayesglm.models.view import estimates_of
from bayesglm.reports import page
from bayesglm.results.contrasts import in_words
from bayesglm.results.estimates import Estimates

_MAX_CURVES = 12
_HEADINGS = {"variable": "Predictor", "comparison": "Comparison", "at": "Others held at"}


def section(results: RegressionResults, with_plots: bool = True) -> Iterator[str]:
    """The table of effects, their forest plot, and the curves."""
    try:
        with collecting_warnings() as caveats:
            table = results.effects()
    except ValueError as error:  # as for a file without quartiles
        yield page.text(str(error))
        return
    if table.empty:
        yield from map(
            page.text, caveats or ["There is no predictor whose effect could be stated."]
        )
        return
    yield page.text(_how_to_read(results, table))
    yield _table(table)
    yield from map(page.text, dict.fromkeys(caveats))
    if with_plots:
        yield page.figure(lambda: plots.effects(results), "The effects in the table above.")
        yield from _curves(results, list(table.index.unique("variable")))


def _how_to_read(results: RegressionResults, table: pd.DataFrame) -> str:
    interacts = any(table.index.get_level_values("at"))
    sentences = [
        "A continuous predictor's upper quartile is compared with its lower, and any other's "
        "levels with the reference.",
        "Where a predictor interacts, the table says where the others are held; elsewhere that "
        "makes no difference."
        if interacts
        else "These effects are the same wherever the other predictors are held.",
        "Each category is compared with the first." * ("category" in table.index.names),
        "The average counts the models without a predictor as no effect, so a limit can lie "
        "exactly there." * (not isinstance(results, OneModel)),
    ]
    return " ".join(filter(None, sentences))


def _table(effects: pd.DataFrame) -> str:
    name = str(effects.columns[0])
    cells = [in_words(*row) for row in effects[[name, "lower", "upper"]].to_numpy()]
    what = "Difference in the linear predictor" if name == "difference" else name.replace("_", " ")
    table = effects.index.to_frame(index=False).rename(
        columns={**_HEADINGS, "category": "Category"}
    )
    table[f"{what.capitalize()} (95% credible interval)"] = cells
    if (table[_HEADINGS["at"]] == "").all():
        del table[_HEADINGS["at"]]
    first, second = table["Predictor"], table["Comparison"]
    is_new = first != first.shift()
    table["Comparison"] = second.where(is_new | (second != second.shift()), "")
    table = table.set_axis(first.where(is_new, "").tolist()).drop(columns="Predictor")
    return page.table(table.rename_axis(columns="Predictor"), words=True)


def _curved(estimates: Estimates, names: Sequence[str]) -> dict[str, str]:
    """The continuous columns that are more than a straight line, with their first term's name."""
    recipe, found = estimates.analysis.recipe, {}
    encoder, summaries = recipe.encoder, recipe.summaries or {}
    for name in (name for name in names if summaries[name].labels is None):
        terms = [k for k in estimates.terms if name in encoder.columns_read([k])]
        variables = [encoder.variables[code] for k in terms for code in encoder.terms[k].codes]
        if any(column_of(x.expression.tree) != name and not x.is_group for x in variables):
            alone = [k for k in terms if encoder.columns_read([k]) == [name]]
            found[name] = encoder.terms[alone[0]].name if len(alone) == 1 else name
    return found


def _curves(results: RegressionResults, names: Sequence[str]) -> Iterator[str]:
    estimates = estimates_of(results)
    curved, ratios = _curved(estimates, names), estimates.analysis.kind.ratio_name is not None
    summaries = estimates.analysis.recipe.summaries or {}
    which = "curve" if isinstance(results, OneModel) else "averaged curve"
    for name in list(curved)[:_MAX_CURVES]:
        median = summaries[name].typical
        yield page.figure_if_possible(
            functools.partial(plots.curve, results, name, reference=median, ratios=ratios),
            f"The {which} of {curved[name]}, against its median. The middle half of the "
            "fitted rows lie in the grey strip.",
        )
    if rest := list(curved)[_MAX_CURVES:]:
        yield page.text(f"The curves of {listing(rest)} are not drawn; see bayesglm.plots.curve.")


def equation(model: OneModel, horizons: Sequence[float]) -> Iterator[str]:
    """Written out, with a Cox model's baseline at the `horizons`."""
    try:
        with collecting_warnings() as caveats:
            written = model.equation(horizon=list(horizons) or None)
    except ValueError as error:  # it names what has no written form
        yield page.text(str(error))
        return
    yield page.text(written, "pre")
    yield from map(page.text, dict.fromkeys(caveats))
    if estimates_of(model).analysis.kind.needs_horizon and not horizons:
        yield page.text("A risk also needs the baseline survival. For that, give a horizon.")
