"""A report's sections on the sample size and on proportional hazards."""

from collections.abc import Iterator

import pandas as pd

from bayesglm._messages import collecting_warnings, counted
from bayesglm.kinds.sample_size import USUAL_SHARE
from bayesglm.models.regression import RegressionResults
from bayesglm.models.results import BayesGLMResults
from bayesglm.reports import page

#: Nagelkerke's R²: what Riley et al. (2020) suggest by default, and two that promise more.
_ANTICIPATED = (USUAL_SHARE, 0.3, 0.5)
_ROWS = {
    "shrinkage": "Expected shrinkage of at most 10%",
    "optimism": "Optimism of R² at most 0.05",
    "overall risk": "Overall risk to within 0.05",
    "residual sd": "Residual standard deviation to within 10%",
    "mean": "Mean to within 10%",
    "minimum": "Minimum, which meets all",
    "actual": "This study",
}
_LEVEL, _LEAST_P = 0.05, 0.001


def sample_size(results: BayesGLMResults, horizon: float | None) -> Iterator[str]:
    """Riley's criteria under several assumptions, since the anticipated R² is the authors'."""
    try:
        tables = {
            x: results.minimum_sample_size(nagelkerke=x, horizon=horizon) for x in _ANTICIPATED
        }
    except ValueError as error:
        yield page.text(str(error))
        return
    first = tables[USUAL_SHARE]
    has_events, actual = "events" in first, int(first["observations"]["actual"])
    yield page.text(
        f"The observations{' (and events)' * has_events} that the criteria of Riley et al. (2020) "
        f"ask for {counted(int(first['parameters'].iloc[0]), 'candidate parameter')}, by the R² "
        f"{'of Nagelkerke ' * has_events}that could be anticipated. Those authors suggest "
        f"{USUAL_SHARE} where nothing is known."
        + (f" The overall risk is that by {horizon:g}." if horizon else "")
    )

    def cells(table: pd.DataFrame) -> "pd.Series[str]":
        sizes = table["observations"].map("{:,}".format)
        return sizes + table["events"].map(" ({:,})".format) if has_events else sizes

    yield page.table(pd.DataFrame({f"R² = {x}": cells(t) for x, t in tables.items()}).rename(_ROWS))
    met = [x for x, table in tables.items() if table["observations"]["minimum"] <= actual]
    missed = [x for x in tables if x not in met]
    verdicts = {"reaches": met, "falls short of": missed}
    parts = [
        f"{verb} the minimum for an R² of {_either(values)}"
        for verb, values in verdicts.items()
        if values
    ]
    yield page.text(f"The sample {', and '.join(parts)}.")


def _either(values: list[float]) -> str:
    *others, last = map(str, values)
    return f"{', '.join(others)} or {last}" if others else last


def proportional_hazards(results: BayesGLMResults) -> Iterator[str]:
    """For the median probability model, and for that of all terms if it differs."""
    yield page.text(
        "Score tests of a trend in each term's coefficients over time, on the Kaplan-Meier scale, "
        "at the maximum likelihood estimates (Grambsch and Therneau 1994). The p-values are not "
        "adjusted for the number of tests. Where hazards are not proportional, a hazard ratio is "
        "an average over the follow-up, so look at the calibration at each horizon of interest."
        + (
            " The imputations' tests are pooled. Imputation assumes proportional hazards, which "
            "makes the test of an incomplete predictor conservative."
        )
        * bool(results.imputation)
    )
    yield from _tests(results.mpm, "The median probability model")
    if len(results.mpm.terms) < len(results.model.terms):
        yield from _tests(results, "The model with every term")


def _tests(model: RegressionResults, title: str) -> Iterator[str]:
    yield page.text(title, "h3")
    try:
        with collecting_warnings() as caveats:
            table = model.check_proportional_hazards()
    except ValueError as error:
        yield page.text(str(error))
        return
    p = table["p"].map(lambda p: f"< {_LEAST_P}" if p < _LEAST_P else f"{p:.3f}")
    shown = pd.DataFrame({"χ²": table["chisq"].map("{:.2f}".format), "df": table["df"], "p": p})
    yield page.table(shown.replace("nan", "").set_axis([*table.index[:-1], "All together"]))
    if len(doubtful := table.index[:-1][table["p"][:-1] < _LEVEL]):
        names = ", ".join(doubtful)
        yield page.text(
            f"At p < {_LEVEL}, the data speak against proportional hazards for: {names}."
        )
    yield from map(page.text, dict.fromkeys(caveats))
