"""One metric in each group, and over the groups."""

import numpy as np
import pandas as pd

from bayesglm._messages import check_choice, rejecting_unknown_keywords
from bayesglm.evaluation.evaluation import Evaluation
from bayesglm.evaluation.wording import METRICS, interval_text, range_text, title_of
from bayesglm.plots import canvas
from bayesglm.plots.canvas import BLUE, GREY, RED, Axes
from bayesglm.validation.validation import Validation


@rejecting_unknown_keywords
def forest(
    evaluation: Evaluation | Validation,
    metric: str | None = None,
    *,
    method: str | tuple[str, str] | None = None,
    ax: "Axes | None" = None,
) -> Axes:
    """A metric in each group, its random-effects mean, and the prediction interval for a new group.

    Parameters
    ----------
    evaluation : Evaluation or Validation
        From `evaluate` or `bayesglm.validate`, with `groups`.
    metric : str, optional
        One of those in its `by_group`. The default is the first, the AUC or concordance.
    method : str or tuple of str, optional
        For a validation, as in `Validation.by_group`.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.
    """
    if isinstance(evaluation, Validation):
        return draw_forest(evaluation.by_group(method), evaluation.pooled(method), metric, ax)
    canvas.expect(evaluation, Evaluation, "the result of evaluate or of bayesglm.validate")
    if method is not None:
        raise ValueError("method is for a validation, but an evaluation is of one model. Omit it.")
    by_group, pooled = evaluation.by_group, evaluation.pooled
    if by_group is None or pooled is None:
        raise ValueError("This evaluation has no groups. Pass groups to evaluate.")
    return draw_forest(by_group, pooled, metric, ax)


def draw_forest(
    by_group: pd.DataFrame,
    pooled: pd.DataFrame,
    metric: str | None = None,
    ax: "Axes | None" = None,
) -> Axes:
    """From tables like those of an `Evaluation`."""
    names = by_group.index.unique("metric")
    metric = check_choice("metric", names[0] if metric is None else metric, names)
    rows = pd.DataFrame(by_group.xs(metric, level="metric"))
    labels = [str(label) for label in rows.index]
    texts = [interval_text(*row) for row in rows.to_numpy()]
    mean = pooled.reindex([metric]).iloc[0]
    if is_pooled := bool(np.isfinite(mean["estimate"])):
        labels += ["", "Pooled"]
        texts += ["", interval_text(mean["estimate"], mean["lower"], mean["upper"])]
    if reach := range_text(mean["prediction_lower"], mean["prediction_upper"]):
        labels, texts = [*labels, "A new group"], [*texts, reach]
    ax, place = canvas.rows(ax, labels, 0.26), np.arange(len(rows))
    ax.hlines(place, rows["lower"], rows["upper"], BLUE)
    ax.plot(rows["estimate"], place, **canvas.style(0))
    if is_pooled:
        corners = mean[["lower", "estimate", "upper", "estimate"]].to_numpy()
        ax.fill(corners, len(rows) + 1 + np.array([0, 0.35, 0, -0.35]), color=RED)
    if reach:
        ends = mean[["prediction_lower", "prediction_upper"]].to_numpy()
        ax.plot(ends, [len(rows) + 2] * 2, color=RED, marker="|", markersize=8)
    name = metric.partition(" (")[0]
    if (ideal := METRICS.get(name, (name, None))[1]) is not None:
        ax.axvline(ideal, color=GREY, linewidth=1, zorder=0)
    if name == "observed_expected" and np.all(rows["estimate"].dropna() > 0):
        canvas.log_axis(ax)
    else:
        ax.locator_params(axis="x", nbins=5)
    ax.set_xlabel(f"{title_of(metric)}, 95% interval", parse_math=False)
    size, beside = ax.get_yticklabels()[0].get_fontsize(), ax.get_yaxis_transform()
    for number, text in enumerate(texts):
        ax.text(1.02, number, text, transform=beside, va="center", fontsize=0.9 * float(size))
    return ax
