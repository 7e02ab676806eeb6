"""Predictions of generalised linear models."""

import numpy as np
import pandas as pd
from statsmodels.genmod.families import links

from bayesglm._messages import warn
from bayesglm._types import Floats, Ints
from bayesglm.design.columns import where
from bayesglm.design.recipe import NewRows
from bayesglm.kinds import single_precision
from bayesglm.kinds.link_kernels import CompiledLink, Link, average_mean, spread_of_mean
from bayesglm.likelihoods.families import Family
from bayesglm.likelihoods.kernels.rows import Kind as RowKind
from bayesglm.likelihoods.kernels.vector_math import MIN_EXPONENT
from bayesglm.results.prediction import (
    INTERVALS,
    MODELS_FOR_INTERVALS,
    Prediction,
    Predictor,
    cells_of_average,
    in_chunks,
)
from bayesglm.results.quantiles import tails_of
from bayesglm.results.row_blocks import is_worth_compiling

#: Models with no valid mean are ignored while they hold less than this share of the posterior.
_NEGLIGIBLE = 1e-6

#: By exact type, since statsmodels derives many links from Logit.
_LINKS = {
    links.Logit: Link.LOGIT,
    links.Probit: Link.PROBIT,
    links.CLogLog: Link.CLOGLOG,
    links.LogLog: Link.LOGLOG,
    links.Log: Link.LOG,
}
_POWERS = {1.0: Link.IDENTITY, 0.5: Link.SQRT, -1.0: Link.INVERSE, -2.0: Link.INVERSE_SQUARED}
#: Compiled code takes a power's linear predictors up to this, whose square is finite.
_LARGEST = 1e150


def _compiled_link(family: Family) -> CompiledLink | None:
    """None for a link that has no compiled code."""
    if family.is_custom:
        return None
    if isinstance(family.link, links.Power):
        code = _POWERS.get(family.link.power)
        if code is None or (family.is_binomial and family.link.power < 0):
            return None
        return CompiledLink(int(code), 0.0, 1.0 if family.is_binomial else _LARGEST)
    if (code := _LINKS.get(type(family.link))) is None:
        return None
    is_bounded = code == Link.LOG and family.is_binomial
    return CompiledLink(int(code), MIN_EXPONENT, 0.0 if is_bounded else -MIN_EXPONENT)


class GLMPrediction(Prediction):
    """The mean of the response."""

    def __init__(
        self, family: Family, predictor: Predictor, rows: NewRows, which: str, horizon: float | None
    ) -> None:
        super().__init__(predictor, rows, which, horizon)
        self._family, self._has_normal_errors = family, family.kind == RowKind.GAUSSIAN
        self._link = _compiled_link(family)

    @property
    def predicted_mean(self) -> "pd.Series[float]":
        if self._is_linear or self._has_normal_errors:
            return self._linear_mean()
        family, cells = self._family, cells_of_average(self._mixture)
        values = self._by_chunks(lambda x, offset, _: [self._average(x, offset)], cells, 1)[:, 0]
        if (outside := np.isnan(values) & self._rows.complete).any():
            warn(
                f"The {type(family.link).__name__} link gives no valid mean in "
                f"{where(self._rows.index, outside)}, which are left as NaN. They lie too far from "
                "the fitted data; a log or logit link has no such limit."
            )
        return pd.Series(values, index=self._rows.index)

    def _average(self, x: Floats, offset: Floats) -> Floats:
        """Each way leaves NaN for the next, slower one where it cannot vouch for a row."""
        mixture, link, values = self._mixture, self._link, np.full(len(x), np.nan)
        if link and link.code == Link.LOGIT and single_precision.suits(mixture):
            values = single_precision.average_risk(mixture, x, offset)
        left = np.flatnonzero(np.isnan(values))
        if link and is_worth_compiling(len(mixture.weights), len(left)):
            means = mixture.packed_means
            values[left] = average_mean(link, mixture.weights, means, x[left], offset[left])
        for part in in_chunks(np.flatnonzero(np.isnan(values)), len(mixture.weights)):
            values[part] = self._average_by_link(x[part], offset[part])
        return np.minimum(values, 1.0) if self._family.is_binomial else values

    def _average_by_link(self, x: Floats, offset: Floats) -> Floats:
        weights, family = self._mixture.weights, self._family
        eta = x @ self._mixture.means.T
        eta += offset[:, None]
        mean = family.mean(eta)
        is_valid = family.is_valid(eta, mean)
        if is_valid.all() and np.isfinite(mean).all():
            return mean @ weights
        return np.where(~is_valid @ weights > _NEGLIGIBLE, np.nan, np.nan_to_num(mean) @ weights)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        if self._is_linear or self._has_normal_errors:
            return self._linear_frame(alpha)
        tails, family = tails_of(alpha), self._family
        mixture = self._mixture.thinned(MODELS_FOR_INTERVALS)

        def summarise(x: Floats, offset: Floats, _: Ints) -> list[Floats]:
            found = mixture.project(x)
            limits = (limit + offset for limit in found.quantiles(tails))
            spread = spread_of_mean(
                self._link, lambda eta: (family.mean(eta), family.slope(eta)), found, offset
            )
            return [spread, *family.mean_limits(*limits)]

        return self._frame(self._by_chunks(summarise, mixture.cells, 3), INTERVALS)
