"""Resamples of incomplete data, which are imputed afresh from the rows to fit alone."""

import dataclasses
import functools
from collections.abc import Callable

import numpy as np

from bayesglm._types import Floats
from bayesglm.design.design import Design
from bayesglm.imputation.incomplete import Incomplete
from bayesglm.imputation.options import Impute
from bayesglm.priors.on_g import PriorLike
from bayesglm.priors.on_models import ModelPriorLike
from bayesglm.priors.rules import BayesFactorRule
from bayesglm.results import imputing
from bayesglm.results.analysis import Analysis
from bayesglm.results.imputed import ImputedPosterior
from bayesglm.results.imputed_likelihoods import ImputedLikelihoods
from bayesglm.results.likelihoods import FitSettings, OneLikelihood
from bayesglm.results.pooling import Searched
from bayesglm.results.posterior import ModelPosterior
from bayesglm.results.specification import Specification
from bayesglm.search.base import Search
from bayesglm.validation.resample import Fitted, Method, Resample

#: A resample has at most so many imputations. Their noise averages out over the resamples.
_M = 20


def imputations_per_resample(options: Impute) -> int:
    """Refuses imputations that were made elsewhere."""
    if options.completed is not None:
        raise ValueError(
            "Imputations made elsewhere have seen the rows that would be scored, and their "
            "outcomes, so the scores would be too good. Validate a model with missing='impute', "
            "which imputes again in each resample."
        )
    return min(options.m or _M, _M)


def resample_of(
    specification: Specification, rows: Incomplete, search: Search, settings: FitSettings
) -> Resample:
    """Impute these rows, if they have gaps."""
    if rows.is_complete:
        return Resample(specification.analysis_of(rows, settings), search)
    options = specification.options.missing
    assert isinstance(options, Impute)
    imputer = specification.imputer(settings, rows)
    imputations = imputing.impute(imputer, 0, imputations_per_resample(options), settings)
    analysis = specification.analysis_of(rows, settings, imputations)
    return _ImputedResample(analysis, search, imputer.full_terms)


class _ImputedResample(Resample):
    """Each imputation is an ordinary resample."""

    def __init__(self, analysis: Analysis, search: Search, full_terms: list[str]) -> None:
        super().__init__(analysis, search)
        likelihoods, full = analysis.likelihoods, analysis.mask(full_terms)
        assert isinstance(likelihoods, ImputedLikelihoods)
        self._parts, self._full = [], []
        for number, imputation in enumerate(likelihoods.imputations):
            settings = dataclasses.replace(analysis.settings, seed=analysis.settings.seed + number)
            own = OneLikelihood(likelihoods.one(number), settings)
            self._parts.append(Resample(Analysis.of(analysis.kind, own, settings), search))
            self._full.append((own.first.fit(full), imputation.chain))

    def posterior(
        self, prior: PriorLike, rule: BayesFactorRule, model_prior: ModelPriorLike
    ) -> ModelPosterior:
        searches = [
            Searched(part.posterior(prior, rule, model_prior).search, *full)
            for part, full in zip(self._parts, self._full, strict=True)
        ]
        bayes_factors = self.analysis.bayes_factors(rule)
        return self._noted(
            ImputedPosterior.of(self.analysis, searches, prior, model_prior, bayes_factors)
        )

    def fit(self, method: Method) -> list[Fitted]:
        """One without a posterior is fitted to each imputation, and its predictions averaged."""
        if method.is_bayesian:
            return method.fit(self)
        by_imputation = [method.fit(part) for part in self._parts]
        self.trouble.update(*(part.trouble for part in self._parts))
        return [_averaged(fits) for fits in zip(*by_imputation, strict=True)]


def _averaged(fits: tuple[Fitted, ...]) -> Fitted:
    """A term counts as selected if it was in at least half of the imputations."""
    predict = functools.partial(_mean_prediction, [fit.predict for fit in fits])
    selected = [fit.selected for fit in fits if fit.selected is not None]
    return Fitted(predict, 1.0 * (np.mean(selected, axis=0) >= 0.5) if selected else None)


def _mean_prediction(
    predictors: list[Callable[..., Floats]], design: Design, **options: float
) -> Floats:
    return np.asarray(sum(predict(design, **options) for predict in predictors)) / len(predictors)
