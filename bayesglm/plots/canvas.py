"""What the plots share: axes, colours, and rows of labels."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from bayesglm._messages import check_count
from bayesglm._types import Floats, Ints

if TYPE_CHECKING:
    import matplotlib.axes

Axes: TypeAlias = "matplotlib.axes.Axes"
#: Okabe and Ito's colours, which colour-blind readers can tell apart. Shapes differ as well.
COLOURS = BLUE, RED, *_ = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000"
GREY = "#666666"
_MARKERS = "os^DvPX*"
_LONGEST_LABEL, _LONGEST_PHRASE = 40, 56
#: Ratios are drawn up to here, lest the limit of a separated model squeeze all the others.
FARTHEST_RATIO = 1e4
DASHES = "-", "--", "-.", ":"


def style(number: int) -> dict[str, Any]:
    """The points of one series among several."""
    colour, marker = COLOURS[number % len(COLOURS)], _MARKERS[number % len(_MARKERS)]
    return {"color": colour, "marker": marker, "markersize": 5, "linestyle": "none"}


def expect(value: object, kind: type, description: str) -> None:
    """Refuse to plot the wrong kind of object."""
    if not isinstance(value, kind):
        raise TypeError(f"This plot takes {description}, not a {type(value).__name__}.")


def axes(ax: "Axes | None", height: float = 4.0, width: float = 6.5) -> Axes:
    """The given axes, or those of a new figure."""
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError:
            raise ImportError("Plots need matplotlib: pip install matplotlib.") from None
        ax = pyplot.subplots(figsize=(width, height), layout="constrained")[1]
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def rows(ax: "Axes | None", labels: Sequence[str], inches: float = 0.22) -> Axes:
    """Axes with a row for each label, from the top, in type as large as the rows allow."""
    if not len(labels):
        raise ValueError("The model has no terms to plot.")
    ax = axes(ax, 1.5 + inches * len(labels))
    points = 72 * ax.bbox.height / ax.figure.dpi / len(labels)
    half = _LONGEST_LABEL // 2
    short = [x if len(x) <= _LONGEST_LABEL else f"{x[:half]}…{x[-half:]}" for x in labels]
    ax.set_yticks(range(len(labels)), short, fontsize=min(10, points), parse_math=False)
    ax.set_ylim(len(labels) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    ax.set_axisbelow(True)
    return ax


def shortened(phrase: str) -> str:
    """Its start, if it is too long for a row or a legend."""
    return phrase if len(phrase) <= _LONGEST_PHRASE else phrase[: _LONGEST_PHRASE - 1] + "…"


def largest(values: Floats, limit: int | None) -> tuple[Ints, str]:
    """The positions of the largest values, largest first, and a label if some are left out."""
    order = np.argsort(-values.round(9), kind="stable")
    if limit is None or check_count("max_terms", limit) >= len(values):
        return order, ""
    return order[:limit], f"{limit} of {len(values)} terms"


def legend(ax: Axes) -> None:
    """A legend above the axes, where it hides nothing."""
    count = 4 if len(ax.get_legend_handles_labels()[1]) == 4 else 3
    box = ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=count, frameon=False, fontsize=9)
    for text in box.get_texts():
        text.set_parse_math(False)


def log_axis(ax: Axes, is_vertical: bool = False) -> None:
    """A logarithmic axis with plain numbers, as ratios are printed."""
    from matplotlib import ticker

    (ax.set_yscale if is_vertical else ax.set_xscale)("log")
    axis = ax.yaxis if is_vertical else ax.xaxis
    low, high = axis.get_view_interval()
    if high / low < 4:
        axis.set_major_locator(ticker.AutoLocator())
    elif high / low < 12:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
    elif high / low < 1000:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(ticker.NullLocator())
