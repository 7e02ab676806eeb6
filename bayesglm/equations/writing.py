"""Check a request for an equation, build the equation, and print it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from bayesglm._messages import check_choice, check_count, collecting_warnings, warn
from bayesglm.equations.baselines import horizons_of, is_list
from bayesglm.equations.languages import latex, python, r, spreadsheet, text
from bayesglm.equations.model import Equation, equation_of, is_linear
from bayesglm.equations.pooling import largest_gap
from bayesglm.results.equation import InverseLink, ResponseFunction
from bayesglm.results.estimates import Estimates

_WRITERS: dict[str, Callable[[Equation, int | None], str]] = {
    "text": text.write,
    "latex": latex.write,
    "python": python.write,
    "r": r.write,
    "excel": spreadsheet.write,
}
_FOR_READERS = ("text", "latex")
#: A spline may cancel three digits, which leaves a linear predictor good to about 1e-5.
_DIGITS_FOR_READERS = 8
#: Terms may cancel so many of each other's digits before more are printed.
_USUAL_LOSS = 2
#: Beyond this loss, double precision may leave fewer than six digits.
_GRAVE_LOSS = 8


def written(
    estimates: Estimates, language: str, horizon: Any, digits: int | None, pooled: bool
) -> str:
    """See `OneModel.equation`."""
    language = language.lower() if isinstance(language, str) else language
    write = _WRITERS[check_choice("language", language, _WRITERS)]
    digits = None if digits is None else check_count("digits", digits)
    if pooled not in (True, False):
        raise TypeError(f"pooled must be True or False, not {pooled!r}.")
    function = estimates.analysis.kind.response_function(estimates.analysis.recipe)
    horizons, lost = horizons_of(horizon, function), _digits_lost(estimates, function)
    if language in _FOR_READERS:
        digits, pooled = digits or _DIGITS_FOR_READERS + max(lost - _USUAL_LOSS, 0), True
    equation = equation_of(estimates, horizons, is_list(horizon), pooled)
    count = len(estimates.mixture.weights)
    if count > 1 and not is_linear(estimates, horizons):
        equation.notes.append(_of_sets(estimates, horizons, count, pooled))
    if lost > _GRAVE_LOSS:
        warn(
            f"The model's terms cancel about {lost} of each other's digits, so rounding may take "
            "the equation more than 1e-6 from predict. Centre the variables of high powers, or "
            "drop terms that are nearly collinear."
        )
    return write(equation, digits)


def _digits_lost(estimates: Estimates, function: ResponseFunction) -> int:
    """How many digits the terms cancel in a typical row, as the powers of a calendar year do."""
    analysis, (_, columns, matrix) = estimates.analysis, estimates.coefficients
    basis, mean = analysis.basis, estimates.mixture.mean
    size = np.abs(matrix @ mean) @ (np.abs(basis.centre) + basis.scale)[columns]
    # Under a power link the linear predictor has the response's unit; otherwise it has none.
    has_unit = isinstance(function, InverseLink) and function.link == "Power"
    unit = float(np.linalg.norm(mean)) if has_unit else 1.0
    return math.ceil(math.log10(size / unit)) if size > unit else 0


def _of_sets(estimates: Estimates, horizons: list[float], count: int, pooled: bool) -> str:
    if not pooled:
        return f"Like the model's predict, it averages over {count:,} sets of coefficients."
    with collecting_warnings():  # the equation has given them
        gap = largest_gap(estimates, horizons)
    return (
        f"These coefficients are the means of {count:,} sets, whereas the model's predict averages "
        "the predictions of those sets. The two differ "
        + ("a little." if gap is None else f"by up to {gap:.2g} in the fitted rows.")
    )
