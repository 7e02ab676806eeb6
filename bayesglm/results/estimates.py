"""Coefficients, intervals, draws and predictions: what one model and an average have in common."""

from abc import ABC, abstractmethod
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from bayesglm._caching import cached_property
from bayesglm._parallel import Control
from bayesglm._types import Floats, Masks
from bayesglm.design.design import Design
from bayesglm.design.recipe import NewRows
from bayesglm.likelihoods.base import Fits
from bayesglm.likelihoods.fitting import EngineLikelihood
from bayesglm.likelihoods.kernels.state import Status
from bayesglm.priors.rules import CriterionRule
from bayesglm.results.analysis import Analysis
from bayesglm.results.averaged_prediction import AveragedPrediction, Gaps
from bayesglm.results.bayes_factors import BayesFactors
from bayesglm.results.g_prior import mixture_of
from bayesglm.results.kind import CoefficientMap
from bayesglm.results.mixture import Mixture, Moments
from bayesglm.results.prediction import Extras, Prediction, Predictor
from bayesglm.results.quantiles import tails_of
from bayesglm.results.ridge import RidgeBayesFactors, ridge_mixture
from bayesglm.results.shrinkage import GPriorShrinkage

_COEFFICIENTS_AT_ONCE = 32
#: Each draw of a row's missing values is predicted from so many components.
_COMPONENTS_FOR_DRAWS = 1024


Rows: TypeAlias = slice | list[int]


def _in_parts(matrix: Floats) -> list[Floats]:
    return np.split(matrix, range(_COEFFICIENTS_AT_ONCE, len(matrix), _COEFFICIENTS_AT_ONCE))


class WeightedModels(NamedTuple):
    """Models to average over."""

    fits: Fits
    weights: Floats


class StoredEstimates(NamedTuple):
    """What a saved model holds in place of the rows to estimate from."""

    models: WeightedModels
    moments: Moments
    extras: Extras
    #: Those of a single model.
    mle: Floats | None
    log_bf: float | None = None


class Estimates(ABC):
    """The posterior of the coefficients, on the scale of the user's own columns."""

    def __init__(
        self, analysis: Analysis, bayes_factors: BayesFactors, stored: StoredEstimates | None
    ) -> None:
        self.analysis, self.bayes_factors, self._stored = analysis, bayes_factors, stored

    @property
    @abstractmethod
    def models(self) -> WeightedModels:
        """The models that it averages over."""

    @property
    @abstractmethod
    def terms(self) -> list[int]:
        """The terms whose coefficients are reported."""

    @property
    @abstractmethod
    def design_columns(self) -> list[int]:
        """The columns whose coefficients are reported."""

    @cached_property
    def mixture(self) -> Mixture:
        """The posterior in the basis."""
        fits, weights = self.models
        if self._stored is not None:
            shrinkage = GPriorShrinkage(self.bayes_factors, fits)
            return Mixture(weights, self._stored.moments, shrinkage, np.zeros(len(weights), int))
        return self._estimate()

    def _estimate(self) -> Mixture:
        if isinstance(self.bayes_factors, RidgeBayesFactors):
            return ridge_mixture(*self.models, self.bayes_factors, self.analysis.likelihoods)
        return mixture_of(*self.models, self.bayes_factors, self.analysis.likelihoods)

    @cached_property
    def extras(self) -> Extras:
        """See `Kind.extras`."""
        if self._stored is not None:
            return self._stored.extras
        return self.analysis.kind.extras(self.mixture, self.analysis.likelihoods)

    @property
    def predictor(self) -> Predictor:
        """All that prediction needs."""
        analysis = self.analysis
        return Predictor(analysis.basis, self.mixture, analysis.kind.linear, lambda: self.extras)

    @cached_property
    def coefficients(self) -> CoefficientMap:
        """Those that are reported."""
        analysis = self.analysis
        names, columns, matrix = analysis.kind.coefficient_map(
            analysis.recipe.encoder.column_names, analysis.basis
        )
        rows = [k for column in self.design_columns for k in np.flatnonzero(columns == column)]
        if rows != list(range(len(matrix))):  # with wide data a copy is huge
            matrix = matrix[rows]
        return CoefficientMap([names[row] for row in rows], columns[rows], matrix)

    def rows_of(self, term: int) -> list[int]:
        """The positions of a term's coefficients."""
        columns = self.analysis.recipe.encoder.terms[term].columns
        return np.flatnonzero(np.isin(self.coefficients.columns, columns)).tolist()

    @property
    def why_unshrunk(self) -> str | None:
        """Why g shrinks none of its coefficients, if that is so. Separation is another matter."""
        if not self.analysis.space.n_terms:
            return "there are no terms to select from"
        if isinstance(self.bayes_factors.rule, CriterionRule):
            return "AIC and BIC only weigh models"
        return None if self.models.fits.df.any() else "no candidate term is in the model"

    @property
    def shrinkage(self) -> float:
        """The mean of g / (g + 1) over its models."""
        fits, weights = self.models
        return float(weights @ self.analysis.shrinkage_of(self.bayes_factors, fits))

    @property
    def params(self) -> "pd.Series[float]":
        """The posterior means."""
        names, _, matrix = self.coefficients
        return pd.Series(matrix @ self.mixture.mean, index=pd.Index(names))

    @property
    def covariance(self) -> pd.DataFrame:
        """The posterior covariance."""
        names, _, matrix = self.coefficients
        values = matrix @ self.mixture.covariance @ matrix.T
        return pd.DataFrame(values, pd.Index(names), pd.Index(names))

    @property
    def bse(self) -> "pd.Series[float]":
        """The posterior standard deviations."""
        return self.errors_of(slice(None))

    def errors_of(self, rows: Rows) -> "pd.Series[float]":
        """The posterior standard deviations of the coefficients at these positions."""
        names, _, matrix = self.coefficients
        variances = [self.mixture.variances(part) for part in _in_parts(matrix[rows])]
        return pd.Series(np.sqrt(np.concatenate(variances).clip(0)), index=pd.Index(names)[rows])

    def conf_int(self, alpha: float, rows: Rows = slice(None)) -> pd.DataFrame:
        """Equal-tailed credible intervals of the coefficients at these positions."""
        tails, (names, _, matrix) = tails_of(alpha), self.coefficients
        limits = [np.zeros((0, 2))]
        for part in filter(len, _in_parts(matrix[rows])):
            limits.append(np.column_stack(self.mixture.project(part).quantiles(tails)))
        return pd.DataFrame(np.vstack(limits), index=pd.Index(names)[rows])

    @property
    def ratio_names(self) -> dict[int, str]:
        """By position, the coefficients whose exp compares two rows that can exist."""
        encoder, (names, columns, _) = self.analysis.recipe.encoder, self.coefficients
        found = {k: name for k, name in enumerate(names) if columns[k] > 0}
        for number, term in enumerate(encoder.terms):
            if term.forms:
                rows = self.rows_of(number)
                is_line = set(columns[rows]) == {term.columns[term.forms[0].columns[0]]}
                unit = encoder.variables[term.codes[0]].shift_and_scale[1]
                for k in rows:
                    if is_line:
                        found[k] += f" per {unit:g}"
                    else:
                        del found[k]
        return found

    def prediction(
        self, rows: NewRows, gaps: Gaps | None, which: str, horizon: float | None
    ) -> Prediction:
        """For rows whose `gaps`, if they have any, are filled."""
        kind, predictor = self.analysis.kind, self.predictor
        filled = kind.prediction(predictor, rows, which, horizon)
        if gaps is None:
            return filled
        if horizon is None and which == "mean":  # a risk by some time is thinned in its own way
            predictor = predictor._replace(mixture=self.mixture.thinned(_COMPONENTS_FOR_DRAWS))
        return AveragedPrediction(
            filled, gaps, lambda x: kind.prediction(predictor, x, which, horizon)
        )

    def predict_design(
        self, design: Design, gaps: Gaps | None = None, horizon: float | None = None
    ) -> Floats:
        """What is predicted for a design's rows, as its kind's scorer takes it."""
        return self.prediction(
            design.as_new_rows(), gaps, "mean", horizon
        ).predicted_mean.to_numpy()


def _maximum(likelihood: EngineLikelihood, mask: Masks, control: Control) -> Floats:
    found = likelihood.estimate(mask, np.zeros(1))
    control.tick(1)
    return np.bincount(found.columns[0], found.beta[0], likelihood.n_parameters).astype(float)


class Average(Estimates):
    """An average over models, with a coefficient for every column."""

    def __init__(
        self,
        analysis: Analysis,
        bayes_factors: BayesFactors,
        models: WeightedModels,
        stored: StoredEstimates | None = None,
    ) -> None:
        super().__init__(analysis, bayes_factors, stored)
        self._models = models

    @property
    def models(self) -> WeightedModels:
        return self._models

    @property
    def terms(self) -> list[int]:
        return list(range(len(self.analysis.recipe.encoder.terms)))

    @property
    def design_columns(self) -> list[int]:
        return list(range(len(self.analysis.recipe.encoder.column_names)))


class SingleModel(Estimates):
    """One model. If the search did not fit it, that is done when it is needed."""

    def __init__(
        self,
        analysis: Analysis,
        bayes_factors: BayesFactors,
        mask: Masks,
        probability: float,
        fits: Fits | None,
        stored: StoredEstimates | None = None,
    ) -> None:
        super().__init__(analysis, bayes_factors, stored)
        self.mask, self.probability = mask, probability
        self._fits = stored.models.fits if stored else fits

    @property
    def models(self) -> WeightedModels:
        self._fits = self._fits or self.analysis.likelihood.fit(self.mask)
        return WeightedModels(self._fits, np.ones(1))

    @property
    def terms(self) -> list[int]:
        return self.analysis.terms(self.mask)

    @property
    def design_columns(self) -> list[int]:
        return self.analysis.columns(self.mask)

    @property
    def names(self) -> tuple[str, ...]:
        """Those of its terms."""
        return self.analysis.names(self.mask)

    @property
    def lr(self) -> float:
        """The likelihood ratio statistic against the reference model."""
        return float(self.models.weights @ self.models.fits.lr)

    @property
    def df(self) -> int:
        """The rank that it adds to the reference model."""
        return int(self.models.fits.df.max())

    @property
    def log_bf(self) -> float:
        """The log Bayes factor in its favour."""
        return float(self.bayes_factors.log_bf(self.models.fits)[0])

    @property
    def is_separated(self) -> bool:
        """Whether it has no maximum likelihood estimates."""
        return bool(np.any(self.models.fits.status == Status.SEPARATED))

    @cached_property
    def mle(self) -> Floats:
        """The maximum likelihood estimates of its `coefficients`; NaN if it has none."""
        if self._stored is not None and self._stored.mle is not None:
            return self._stored.mle
        matrix = self.coefficients.matrix
        if self.is_separated:
            return np.full(len(matrix), np.nan)
        likelihoods, (fits, weights) = self.analysis.likelihoods, self.models
        items = [(source, masks) for source, _, masks in likelihoods.runs(fits.masks, 1)]
        return matrix @ (
            weights @ np.array(likelihoods.map(_maximum, items, len(items), "estimates"))
        )
