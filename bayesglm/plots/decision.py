"""Decision curves."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesglm._messages import collecting_warnings, rejecting_unknown_keywords
from bayesglm.evaluation.evaluation import Evaluation, record_of
from bayesglm.evaluation.record import chosen
from bayesglm.plots import canvas
from bayesglm.plots.canvas import GREY, Axes

#: By default the thresholds reach this quantile of the risks, since few are treated beyond it.
_LAST, _POINTS = 0.98, 100
_DASHES = canvas.DASHES[:-1]  # the dots are for treating none


@rejecting_unknown_keywords
def decision_curve(
    evaluation: Evaluation | Mapping[str, Evaluation],
    thresholds: Any = None,
    *,
    event: Any = None,
    ax: "Axes | None" = None,
) -> Axes:
    """The net benefit of treating by a model's risks, beside that of treating all or none.

    Parameters
    ----------
    evaluation : Evaluation or dict
        From `evaluate`. To compare models on the same rows, their evaluations by name.
    thresholds : list of float, optional
        The risks at which one might treat. By default, from 0 to where few risks are higher.
    event : str, optional
        For a response with categories, as in `Evaluation.net_benefit`.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.
    """
    models = evaluation if isinstance(evaluation, Mapping) and evaluation else {"model": evaluation}
    for each in models.values():
        canvas.expect(each, Evaluation, "the result of evaluate, or a dict of such")
    return _draw(models, thresholds, event, ax)  # type: ignore[arg-type]


def _highest_threshold(evaluation: Evaluation, event: Any) -> float:
    record = record_of(evaluation)
    rows = chosen(record.calibrations, record.response, event)
    risk = np.quantile(rows.predicted, _LAST, weights=rows.weights, method="inverted_cdf")
    return float(np.clip(risk, 0, _LAST))


def _draw(models: Mapping[str, Evaluation], thresholds: Any, event: Any, ax: "Axes | None") -> Axes:
    if thresholds is None:
        last = max(_highest_threshold(each, event) for each in models.values())
        thresholds = np.linspace(0, last, _POINTS)
    with collecting_warnings():  # a curve ends where no one is followed to the horizon
        tables = {k: x.net_benefit(thresholds, event).sort_index() for k, x in models.items()}
    first, horizon = next(iter(tables.values())), next(iter(models.values())).horizon
    if not all(np.allclose(each["all"], first["all"]) for each in tables.values()):
        raise ValueError(
            "These evaluations differ in their rows or horizon, so their net benefits cannot be "
            "compared. Evaluate every model on the rows that are complete for all."
        )
    ax = canvas.axes(ax)
    marker = "o" if len(first) == 1 else ""
    for number, (label, table) in enumerate(tables.items()):
        colour, dashes = canvas.style(number)["color"], _DASHES[number % len(_DASHES)]
        ax.plot(table["model"], color=colour, linestyle=dashes, marker=marker, label=str(label))
    ax.plot(first["all"], color=GREY, linewidth=1, marker=marker, label="treat all")
    ax.plot(first["none"], color="black", linewidth=1, linestyle=":", label="treat none")
    if (top := max(each.max().max() for each in tables.values())) > 0:
        ax.set_ylim(-0.15 * top, 1.05 * top)  # treating all falls without limit
    what = ("" if horizon is None else f" by {horizon:g}") + ("" if event is None else f": {event}")
    ax.set_xlabel(f"Threshold risk{what}", parse_math=False)
    ax.set_ylabel("Net benefit")
    ax.margins(x=0)
    canvas.legend(ax)
    return ax
