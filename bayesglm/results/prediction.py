"""Predictions for new rows, and their intervals."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd

from bayesglm._messages import check_choice, check_number, listing, warn
from bayesglm._types import Floats
from bayesglm.design.columns import where
from bayesglm.design.design import Design
from bayesglm.design.recipe import NewRows
from bayesglm.likelihoods.kernels.rows import Kind
from bayesglm.results.analysis import Analysis
from bayesglm.results.mixture import Mixture

_CELLS = 2**18  # models times rows handled at once
_MODELS_FOR_INTERVALS = 1024


def new_rows(analysis: Analysis, terms: Collection[int], data: Any, **given: Any) -> NewRows:
    """The design of new data, or of the fitted rows if there are none."""
    design = analysis.design
    if data is None:
        if any(value is not None for value in given.values()):
            raise ValueError("offset and exposure describe new rows, so pass the data as well.")
        return _rows_of(design)
    analysis.likelihood.family.check_exposure(given["exposure"])
    rows = design.recipe.apply(analysis.model._as_frame(data), terms, given)
    held = {0, *(column for term in terms for column in design.encoder.terms[term].columns)}
    for column, others, coefficients, _ in analysis.basis.dependencies:
        if held >= {column, *others} and len(design.index) > analysis.basis.transform.shape[1]:
            involved = [0, column, *others]
            standardised = analysis.basis.standardise(rows.matrix)[:, involved]
            broken = np.abs(standardised @ coefficients[involved]) > 1e-3
            if broken.any():
                names = listing(design.encoder.column_names[j] for j in involved[1:])
                warn(
                    f"The fitted data cannot tell the effect of {names} apart, and "
                    f"{where(rows.index[rows.complete], broken)} of the new data depend on it. "
                    "Those predictions are arbitrary."
                )
    return rows


def _rows_of(design: Design) -> NewRows:
    return NewRows(design.index, np.ones(len(design.index), bool), design.matrix, design.offset)


def predict_design(analysis: Analysis, mixture: Mixture, design: Design) -> Floats:
    """The predicted means of a design's rows."""
    return Prediction(analysis, mixture, _rows_of(design), "mean").predicted_mean.to_numpy()


class Prediction:
    """Predictions with their uncertainty; see `get_prediction`."""

    def __init__(self, analysis: Analysis, mixture: Mixture, rows: NewRows, which: str) -> None:
        self._analysis, self._mixture, self._rows = analysis, mixture, rows
        self._is_linear = check_choice("which", which, ["mean", "linear"]) == "linear"
        self._family = analysis.likelihood.family

    def _by_chunks(
        self, function: Callable[[Floats, Floats], Any], cells: int, width: int
    ) -> Floats:
        """Apply `function` to the basis columns and offsets of the complete rows."""
        rows, step = self._rows, max(1, _CELLS // cells)
        values = np.full((len(rows.index), width), np.nan)
        places = np.flatnonzero(rows.complete)
        for start in range(0, len(places), step):
            part = slice(start, start + step)
            x = self._analysis.basis.columns(rows.matrix[part])
            values[places[part]] = np.column_stack(function(x, rows.offset[part]))
        return values

    @property
    def predicted_mean(self) -> "pd.Series[float]":
        """The average of the models' predictions at their shrunken coefficients."""
        weights, means = self._mixture.weights, self._mixture.means
        if self._is_linear or self._family.kind == Kind.GAUSSIAN:
            weights, means = np.ones(1), (weights @ means)[None]

        def average(x: Floats, offset: Floats) -> list[Floats]:
            eta = x @ means.T + offset[:, None]
            if self._is_linear:
                return [eta @ weights]
            mean = self._family.mean(eta)
            invalid = ~self._family.is_valid(eta, mean) @ weights
            return [np.where(invalid > 1e-6, np.nan, np.nan_to_num(mean) @ weights)]

        values = self._by_chunks(average, len(weights) + means.shape[1], 1)[:, 0]
        if (outside := np.isnan(values) & self._rows.complete).any():
            warn(
                f"The {type(self._family.link).__name__} link gives no valid mean in "
                f"{where(self._rows.index, outside)}, which are left as NaN. They lie too far from "
                "the fitted data; a log or logit link has no such limit."
            )
        return pd.Series(values, index=self._rows.index)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The prediction, its posterior standard deviation, and a 1 - `alpha` credible interval.

        Linear models also get an interval for a new observation of weight 1.
        """
        tails = check_number("alpha", alpha, high=1) / 2, 1 - alpha / 2
        family, mixture = self._family, self._mixture.thinned(_MODELS_FOR_INTERVALS)
        names = ["mean_se", "mean_ci_lower", "mean_ci_upper"]
        if family.kind == Kind.GAUSSIAN:
            names += ["obs_ci_lower", "obs_ci_upper"]

        def summarise(x: Floats, offset: Floats) -> list[Floats]:
            found = mixture.project(x)
            found = found._replace(mean=found.mean + offset)
            mean, variance = found.mean, found.variance
            limits = [found.quantile(tail) for tail in tails]
            if not self._is_linear:
                mean, variance = family.mean(mean), variance * family.slope(mean) ** 2
                limits = family.mean_limits(*limits)
            if family.kind == Kind.GAUSSIAN:
                noisy = found._replace(variance=found.variance + found.dispersion[:, None])
                limits += [noisy.quantile(tail) for tail in tails]
            spread = found.weights @ (variance + (mean - found.weights @ mean) ** 2)
            return [np.sqrt(spread), *limits]

        values = self._by_chunks(summarise, mixture.cells, len(names))
        frame = pd.DataFrame(values, index=self._rows.index, columns=names)
        frame.insert(0, "mean", self.predicted_mean.to_numpy())
        return frame

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """The credible interval alone."""
        return self.summary_frame(alpha)[["mean_ci_lower", "mean_ci_upper"]]
