"""The posterior after pruning that stood in for an enumeration, which it makes if it must."""

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from bayesglm._caching import cached_property
from bayesglm._types import Masks
from bayesglm.priors.on_g import PriorLike
from bayesglm.priors.on_models import ModelPriorLike
from bayesglm.results.analysis import Analysis
from bayesglm.results.bayes_factors import BayesFactors
from bayesglm.results.estimates import SingleModel, StoredEstimates
from bayesglm.results.posterior import ModelPosterior
from bayesglm.search.base import SearchResult, run_search
from bayesglm.search.exhaustive import Exhaustive
from bayesglm.search.prune import PrunedResult
from bayesglm.search.shortcut import tighten


def weighed(
    analysis: Analysis,
    search: SearchResult,
    prior: PriorLike,
    model_prior: ModelPriorLike,
    bayes_factors: BayesFactors | None = None,
) -> ModelPosterior:
    """The posterior of a search of complete data."""
    is_shortcut = isinstance(search, PrunedResult) and search.is_shortcut
    cls = _ShortcutPosterior if is_shortcut else ModelPosterior
    return cls(analysis, search, prior, model_prior, bayes_factors)


class _ShortcutPosterior(ModelPosterior):
    """It gives every answer that the enumeration would."""

    search: PrunedResult

    @cached_property
    def _enumerated(self) -> ModelPosterior:
        job = self.analysis.job(self.bayes_factors, self.model_weights)
        with self.analysis.settings.pool(job) as pool:
            found = run_search(Exhaustive(), job, pool)
        return ModelPosterior(self.analysis, found, self.prior, self.model_prior)

    def _reweighted(self, prior: PriorLike, model_prior: ModelPriorLike) -> ModelPosterior:
        analysis = self.analysis
        job = analysis.job(analysis.bayes_factors(prior), analysis.weights(model_prior))
        with analysis.settings.pool(job) as pool:
            found = tighten(job, pool, self.search)
        return weighed(analysis, found or self._enumerated.search, prior, model_prior)

    def global_g(self) -> float:
        priors = self.prior, self.model_prior
        return ModelPosterior(self.analysis, self.search, *priors, self.bayes_factors).global_g()

    def inclusion_bf10(self) -> "pd.Series[float]":
        return self._enumerated.inclusion_bf10() if self._odds[1] else super().inclusion_bf10()

    def top_models(self, n: int | None) -> pd.DataFrame:
        rows = self.best(n)
        if len(rows) == n and self.probabilities[rows[-1]] >= self.assessment.omitted_mass:
            return self.table(rows)
        return self._enumerated.top_models(n)

    def single(self, mask: Masks, stored: StoredEstimates | None = None) -> SingleModel:
        model = super().single(mask, stored)
        if not model.probability and self.analysis.space.allows(mask)[0]:
            log_weight = self.model_weights.log_weights(mask)[0] + model.log_bf
            model.probability = float(np.exp(log_weight - logsumexp(self._log_weights)))
        return model
