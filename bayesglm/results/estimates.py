"""Coefficients, intervals, draws and predictions: what one model and an average have in common."""

import functools
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import pandas as pd

from bayesglm._messages import check_count, check_number, rejecting_unknown_keywords
from bayesglm._parallel import Pool
from bayesglm._types import Floats
from bayesglm.design.design import Design
from bayesglm.design.source import ROW_KEYWORDS
from bayesglm.design.terms import Term
from bayesglm.likelihoods.base import Fits
from bayesglm.priors.rules import Rule
from bayesglm.results.analysis import Analysis
from bayesglm.results.mixture import Mixture
from bayesglm.results.prediction import Prediction, new_rows, predict_design
from bayesglm.results.scores import Scorer

_COEFFICIENTS_AT_ONCE = 32


class Estimated(ABC):
    """The posterior of the coefficients, on the scale of the user's own columns."""

    _analysis: Analysis
    _rule: Rule
    _results: Any  # those that it is part of

    @abstractmethod
    def _models(self) -> tuple[Fits, Floats]:
        """The models to average over, and their weights."""

    @property
    @abstractmethod
    def _terms(self) -> list[int]:
        """The terms whose coefficients are reported."""

    @functools.cached_property
    def _mixture(self) -> Mixture:
        analysis = self._analysis
        with Pool(analysis.likelihood, analysis.n_jobs, analysis.progress) as pool:
            return Mixture.of(*self._models(), self._rule, len(analysis.basis.term_of), pool)

    @functools.cached_property
    def _columns(self) -> tuple["pd.Index[str]", Floats]:
        """The coefficients' names, and the matrix that takes the basis to them."""
        encoder = self._analysis.design.encoder
        columns = [0, *(column for term in self._terms for column in encoder.terms[term].columns)]
        names = pd.Index([encoder.column_names[column] for column in columns])
        return names, self._analysis.basis.coefficients[columns]

    def _names_of(self, term: Term) -> list[str]:
        """The names of a term's coefficients."""
        return [self._analysis.design.encoder.column_names[column] for column in term.columns]

    @property
    def nobs(self) -> float:
        """The number of observations. Frequency weights and binomial trials count."""
        count = self._analysis.likelihood.nobs
        return round(count) if abs(count - round(count)) < 1e-6 else count

    @property
    def params(self) -> "pd.Series[float]":
        """Posterior means of the coefficients."""
        names, matrix = self._columns
        return pd.Series(matrix @ (self._mixture.weights @ self._mixture.means), index=names)

    @property
    def bse(self) -> "pd.Series[float]":
        """Posterior standard deviations of the coefficients."""
        variances = np.diag(self.cov_params())
        return pd.Series(np.sqrt(variances.clip(0)), index=self._columns[0])

    def cov_params(self) -> pd.DataFrame:
        """The posterior covariance of the coefficients."""
        names, matrix = self._columns
        return pd.DataFrame(matrix @ self._mixture.covariance @ matrix.T, names, names)

    @rejecting_unknown_keywords
    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Equal-tailed 1 - `alpha` credible intervals, in columns 0 and 1 as in statsmodels.

        A limit is exactly 0 where the models without the term hold that quantile.
        """
        tails = check_number("alpha", alpha, high=1) / 2, 1 - alpha / 2
        names, matrix = self._columns
        limits = []
        for start in range(0, len(matrix), _COEFFICIENTS_AT_ONCE):
            components = self._mixture.project(matrix[start : start + _COEFFICIENTS_AT_ONCE])
            limits.append(np.column_stack([components.quantile(tail) for tail in tails]))
        return pd.DataFrame(np.vstack(limits), index=names)

    def ratios(self, alpha: float = 0.05) -> pd.DataFrame:
        """Odds, rate, risk or hazard ratios: exp of the coefficients and of their limits."""
        family = self._analysis.likelihood.family
        if family.ratio_name is None:
            raise ValueError(
                f"With the {type(family.link).__name__} link, exp(coefficient) is not a ratio. "
                "Use params and conf_int()."
            )
        table = np.column_stack([self.params, self.conf_int(alpha)])[1:]
        columns = [family.ratio_name.replace(" ", "_"), "lower", "upper"]
        with np.errstate(over="ignore"):
            return pd.DataFrame(np.exp(table), self._columns[0][1:], columns)

    @rejecting_unknown_keywords
    def sample(
        self, size: int = 4000, seed: int | np.random.Generator | None = None
    ) -> pd.DataFrame:
        """Independent posterior draws of the coefficients, and in the last column of g.

        That column is called "g", or "g_prior" if a coefficient has that name.
        """
        names, matrix = self._columns
        draws, g = self._mixture.draw(check_count("size", size), np.random.default_rng(seed))
        columns = [*names, "g_prior" if "g" in names else "g"]
        return pd.DataFrame(np.column_stack([draws @ matrix.T, g]), columns=columns)

    @rejecting_unknown_keywords
    def get_prediction(
        self, data: Any = None, *, which: str = "mean", offset: Any = None, exposure: Any = None
    ) -> Prediction:
        """Like `predict`, but its `summary_frame()` has standard errors and intervals."""
        rows = new_rows(self._analysis, self._terms, data, offset=offset, exposure=exposure)
        return Prediction(self._analysis, self._mixture, rows, which)

    @rejecting_unknown_keywords
    def predict(
        self, data: Any = None, *, which: str = "mean", offset: Any = None, exposure: Any = None
    ) -> "pd.Series[float]":
        """Predict for new rows, or for the fitted ones. A row with a missing value gets NaN.

        Parameters
        ----------
        data
            Needs only the columns that these terms use.
        which
            "mean" for the response's scale, or "linear" for the linear predictor.
        offset, exposure
            Needed if the model was given them as arrays; columns are read from `data`.
        """
        return self.get_prediction(
            data, which=which, offset=offset, exposure=exposure
        ).predicted_mean

    def _observed(self, data: Any, *extra: Any) -> tuple[Design, Floats]:
        """The design of data that have the response, or of the fitted rows, and the predictions."""
        analysis, design = self._analysis, self._analysis.design
        given = dict(zip(ROW_KEYWORDS, extra, strict=True))
        if data is not None:
            analysis.likelihood.family.check_exposure(given["exposure"])
            design = design.on(analysis.model._as_frame(data), self._terms, given)
        elif any(value is not None for value in given.values()):
            raise ValueError("Weights and offsets describe new rows, so pass the data as well.")
        return design, predict_design(analysis, self._mixture, design)

    @rejecting_unknown_keywords
    def score(
        self,
        data: Any = None,
        *,
        offset: Any = None,
        exposure: Any = None,
        freq_weights: Any = None,
        var_weights: Any = None,
    ) -> "pd.Series[float]":
        """The metrics of `bayesglm.validate` on external data, which must hold the response.

        Without data they are the apparent ones, which flatter the model. The keywords are needed
        if the model was given them as arrays.
        """
        design, predicted = self._observed(data, offset, exposure, freq_weights, var_weights)
        return pd.Series(Scorer(design, self._analysis.likelihood.family)(predicted))
