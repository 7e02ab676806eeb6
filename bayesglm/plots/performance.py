"""The comparison of the methods in a study."""

import numpy as np
import pandas as pd

from bayesglm._messages import check_choice
from bayesglm.evaluation.wording import METRICS
from bayesglm.plots import canvas
from bayesglm.plots.canvas import GREY, Axes
from bayesglm.validation.validation import Validation

_IDEAL = {"calibration_slope": 1.0, "calibration_intercept": 0.0, "observed_expected": 1.0}
_HIGHER_IS_BETTER = ("auc", "concordance", "harrell_c", "uno_c", "scaled_brier_score")


def comparison(
    validation: Validation,
    metric: str | None = None,
    reference: str | tuple[str, str] | None = None,
    *,
    ax: "Axes | None" = None,
) -> Axes:
    """Each method's performance in a validation, ± 2 Monte Carlo errors.

    Parameters
    ----------
    validation : Validation
        From `bayesglm.validate`.
    metric : str, optional
        A column of its `table`. The default is the log score, or where there is none the
        deviance or the Brier score, or else the first column.
    reference : str or tuple of str, optional
        A row of that table, as in `Validation.compare`. The plot then shows each method's paired
        difference from it.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.
    """
    canvas.expect(validation, Validation, "the result of bayesglm.validate")
    values, errors = validation.table, validation.mc_errors
    default = next(m for m in ("log_score", "deviance", "brier_score", *values) if m in values)
    metric = check_choice("metric", metric or default, values.columns)
    label = METRICS.get(metric, (metric,))[0]
    if reference is not None:
        paired = validation.compare(reference)
        values, errors = (pd.DataFrame(paired[part]) for part in ("difference", "mc_error"))
        label += (
            f" minus that of {reference if isinstance(reference, str) else ' '.join(reference)}"
        )
    ax, place = canvas.rows(ax, [" ".join(pair) for pair in values.index]), np.arange(len(values))
    strategy, middle, margin = values.index.get_level_values(1), values[metric], 2 * errors[metric]
    for number, name in enumerate(["map", "mpm", "bma", None, "projected"]):
        rows = strategy == name if name else ~strategy.isin(["map", "mpm", "bma", "projected"])
        look = canvas.style(number)
        ax.hlines(place[rows], (middle - margin)[rows], (middle + margin)[rows], look["color"])
        ax.plot(middle[rows], place[rows], **look)
    if (ideal := _IDEAL.get(metric) if reference is None else 0.0) is not None:
        ax.axvline(ideal, color=GREY, linewidth=1)
    if metric not in _IDEAL:
        label += " (higher is better)" if metric in _HIGHER_IS_BETTER else " (lower is better)"
    ax.set_xlabel(label, parse_math=False)
    ax.locator_params(axis="x", nbins=6)
    ax.grid(True, axis="y", color="0.92")
    return ax
