"""A report's sections on performance: apparent, in resamples, and on other data."""

import functools
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from bayesglm import plots
from bayesglm._messages import collecting_warnings
from bayesglm.evaluation.evaluation import Evaluation, record_of
from bayesglm.evaluation.wording import (
    POOLING_NOTE,
    closing_rows,
    interval_text,
    main_metrics,
    range_text,
    title_of,
)
from bayesglm.models.results import BayesGLMResults, posterior_of
from bayesglm.plots.forest_plot import draw_forest
from bayesglm.reports import page
from bayesglm.validation.validation import Validation, settings_of

_MAX_EVENTS = 4  # of a response with categories, each of which has a decision curve


def apparent(results: BayesGLMResults, horizons: Sequence[float]) -> Iterator[str]:
    """The average and the median probability model, on their own rows."""
    if results.imputation:
        yield page.text(
            "The prediction for an incomplete row is averaged over its missing predictors, given "
            "its other predictors but not its outcome."
        )
    yield page.text("On the rows that were fitted, which flatters any model, with 95% intervals:")
    times: Sequence[float | None] = horizons
    for horizon in times or [None]:
        if horizon is not None:
            yield page.text(f"Risks by {horizon:g}", "h3")
        models = {"averaged": results, "median probability model": results.mpm}
        try:
            with collecting_warnings() as caveats:
                found = {name: model.evaluate(horizon=horizon) for name, model in models.items()}
        except ValueError as error:
            yield page.text(str(error))
            continue
        yield _side_by_side(found)
        yield from map(page.text, dict.fromkeys(caveats))
        if results.model.terms:
            yield from _calibration(found["averaged"], "Apparent calibration of the averaged model")
            yield from _decisions(found, "Apparent net benefit")
    if posterior_of(results).analysis.kind.needs_horizon and not horizons:
        yield page.text("Calibration and net benefit are of risks by some time. Give a horizon.")


def _side_by_side(evaluations: Mapping[str, Evaluation]) -> str:
    columns = {
        name: {str(metric): interval_text(*row) for metric, row in each.table.iterrows()}
        for name, each in evaluations.items()
    }
    table = page.table(pd.DataFrame(columns).rename(title_of))
    if (horizon := next(iter(evaluations.values())).horizon) is None:
        return table
    return table + page.text(
        "The concordance and the calibration slope are of the linear predictor, over all "
        f"follow-up. The others are of the risks by {horizon:g}."
    )


def _calibration(evaluation: Evaluation, what: str) -> Iterator[str]:
    if record_of(evaluation).calibrations:
        yield page.figure_if_possible(
            lambda: plots.calibration(evaluation), f"{what}: observed against predicted."
        )


def _decisions(evaluations: Mapping[str, Evaluation], what: str) -> Iterator[str]:
    events = record_of(next(iter(evaluations.values()))).events_with_risks
    for event in events[:_MAX_EVENTS]:
        chosen = event if len(events) > 1 else None
        yield page.figure_if_possible(
            functools.partial(plots.decision_curve, evaluations, event=chosen),
            f"{what} of treating those whose risk reaches each threshold.",
        )
    if len(events) > _MAX_EVENTS:
        yield page.text(f"These are the first {_MAX_EVENTS} of {len(events)} decision curves.")


def _groups(by_group: pd.DataFrame, pooled: pd.DataFrame, sizes: pd.DataFrame) -> str:
    """A row for each group, then the mean and the prediction interval."""
    names = {"nobs": "n", "events": "Events"}
    columns = {names[str(key)]: [*x.map("{:,.10g}".format), "", ""] for key, x in sizes.items()}
    for metric in main_metrics(by_group.index.unique("metric")):
        mean = pooled.reindex([metric]).to_numpy(float)[0]
        rows = [*by_group.xs(metric, level="metric").to_numpy(), mean[:3]]
        columns[title_of(metric)] = [*(interval_text(*row) for row in rows), range_text(*mean[3:5])]
    table = pd.DataFrame(columns, [*map(str, sizes.index), *closing_rows(len(sizes))])
    return page.table(table.map(lambda cell: cell.replace(" to ", "\xa0to\xa0")))  # wraps whole


def _forests(by_group: pd.DataFrame, pooled: pd.DataFrame, when: str) -> Iterator[str]:
    for metric in main_metrics(by_group.index.unique("metric")):
        yield page.figure_if_possible(
            functools.partial(draw_forest, by_group, pooled, metric),
            f"{title_of(metric)} in each group{when}, with the random-effects mean and the "
            "prediction interval for a new group.",
        )


def external(evaluation: Evaluation) -> Iterator[str]:
    """One evaluation: its metrics, calibration, net benefit and groups."""
    record = record_of(evaluation)
    events = "" if evaluation.events is None else f", with {evaluation.events:,.10g} events"
    by = "" if evaluation.horizon is None else f" by time {evaluation.horizon:g}"
    yield page.text(f"On {record.source}: {evaluation.nobs:,.10g} observations{events}{by}.")
    yield from map(page.text, record.remarks)
    yield _side_by_side({"estimate (95% interval)": evaluation})
    yield from map(page.text, evaluation.notes)
    yield from _calibration(evaluation, "Calibration")
    yield from _decisions({"model": evaluation}, "Net benefit")
    if not record_of(evaluation).calibrations:
        yield page.text("Calibration and net benefit are of risks by some time. Give a horizon.")
    if evaluation.by_group is not None and evaluation.pooled is not None:
        yield page.text("By group", "h3")
        yield _groups(evaluation.by_group, evaluation.pooled, pd.DataFrame(evaluation.group_sizes))
        yield page.text(POOLING_NOTE)
        yield from _forests(evaluation.by_group, evaluation.pooled, "")


def _own_method(results: BayesGLMResults, validation: Validation) -> tuple[str, str]:
    """The average under the results' own prior, if that was validated, or else the first method."""
    rows = list(validation.table.index)
    for name in (posterior_of(results).prior_name, rows[0][0]):
        if (name, "bma") in rows:
            return name, "bma"
    return rows[0][0], rows[0][1]


def internal(results: BayesGLMResults, validation: Validation) -> Iterator[str]:
    """A validation: the methods compared, then one of them by group and its stability."""
    method = _own_method(results, validation)
    name = " ".join(method)
    yield validation.summary(method).as_html()
    has_errors = bool(validation.mc_errors.notna().to_numpy().any())
    if has_errors or len(validation.table.index.unique("method")) > 1:
        yield page.figure(
            lambda: plots.comparison(validation),
            "Out-of-sample performance"
            + (", with two Monte Carlo errors on either side." if has_errors else "."),
        )
    if hasattr(validation, "group_sizes"):
        yield page.text(f"By group: {name}", "h3")
        tables = validation.by_group(method), validation.pooled(method)
        yield from _forests(*tables, " when it was left out")
    if settings_of(validation).get("held_out"):
        yield page.text(f"All groups' held-out predictions together: {name}", "h3")
        yield from _held_out(validation, method)
    if "followed" in settings_of(validation):
        yield page.text(f"Stability: {name}", "h3")
        yield from _stability(validation, method)


def _held_out(validation: Validation, method: tuple[str, str]) -> Iterator[str]:
    try:
        found = validation.evaluation(method)
    except ValueError as error:
        yield page.text(str(error))
        return
    yield _side_by_side({"estimate (95% interval)": found})
    yield from _calibration(found, "Calibration of the held-out predictions")
    yield from _decisions({" ".join(method): found}, "Held-out net benefit")


def _stability(validation: Validation, method: tuple[str, str]) -> Iterator[str]:
    categories = settings_of(validation)["followed"]["categories"] or [None]
    for category in categories[:_MAX_EVENTS]:
        yield page.figure_if_possible(
            functools.partial(plots.stability, validation, method, category=category),
            "Each patient's prediction from the fit to all rows, against those from the fits to "
            "the bootstrap samples, with their selection repeated.",
        )
