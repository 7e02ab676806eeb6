"""The posterior of models and coefficients over imputations."""

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse
from scipy.special import logsumexp, softmax

from bayesglm._caching import cached_property
from bayesglm._parallel import Control
from bayesglm._types import Floats, Ints, Masks
from bayesglm.likelihoods.base import Fits
from bayesglm.likelihoods.fitting import EngineLikelihood
from bayesglm.priors.on_g import PriorLike
from bayesglm.priors.on_models import ModelPriorLike
from bayesglm.results.analysis import Analysis, no_data
from bayesglm.results.bayes_factors import BayesFactors
from bayesglm.results.estimates import Average, SingleModel, StoredEstimates, WeightedModels
from bayesglm.results.imputed_likelihoods import ImputedLikelihoods
from bayesglm.results.likelihoods import tagged
from bayesglm.results.mixture import Mixture, thin
from bayesglm.results.pooling import Pairs, Pooled, Searched, pool
from bayesglm.results.posterior import ModelPosterior
from bayesglm.search.base import Assessment, joined


class ImputedPosterior(ModelPosterior):
    """Its models are the distinct ones. Its estimates mix over pairs of model and imputation."""

    def __init__(
        self,
        analysis: Analysis,
        pooled: Pooled,
        prior: PriorLike,
        model_prior: ModelPriorLike,
        bayes_factors: BayesFactors,
        searches: Sequence[Searched] = (),
        pairs: Pairs | None = None,
        stored: Mapping[str, StoredEstimates] | None = None,
        own_log_bf: Floats | None = None,
    ) -> None:
        """A loaded one has `stored` estimates in place of the `searches` and their `pairs`."""
        self.pooled, self.searches, self._pairs = pooled, searches, pairs
        super().__init__(
            analysis, pooled.result, prior, model_prior, bayes_factors, stored, own_log_bf
        )

    @classmethod
    def of(
        cls,
        analysis: Analysis,
        searches: Sequence[Searched],
        prior: PriorLike,
        model_prior: ModelPriorLike,
        bayes_factors: BayesFactors | None = None,
    ) -> "ImputedPosterior":
        """From the search of each imputation."""
        bayes_factors = bayes_factors or analysis.bayes_factors(prior)
        pooled, pairs, adapted = pool(
            analysis, searches, bayes_factors, analysis.weights(model_prior)
        )
        return cls(analysis, pooled, prior, model_prior, adapted, tuple(searches), pairs)

    def _weigh(self, bayes_factors: BayesFactors) -> tuple[BayesFactors, Floats, Assessment]:
        logs = self.model_weights.log_weights(self.masks) + self.pooled.log_bf
        return bayes_factors, logs, self.pooled.assessment

    def _log_bf_and_shrinkage(self, rows: Ints) -> tuple[Floats, Floats]:
        return self.pooled.log_bf[rows], self.pooled.shrinkage[rows]

    @property
    def warnings(self) -> list[str]:
        return [*super().warnings, *filter(None, [self.pooled.facts.warning])]

    def _reweighted(self, prior: PriorLike, model_prior: ModelPriorLike) -> ModelPosterior:
        self.analysis.require_data()
        return self.of(self.analysis, self.searches, prior, model_prior)

    @property
    def likelihoods(self) -> ImputedLikelihoods:
        """With the incomplete data and their imputations. Raises ValueError for a loaded model."""
        likelihoods = self.analysis.likelihoods
        assert isinstance(likelihoods, ImputedLikelihoods)
        return likelihoods

    @property
    def pairs(self) -> Pairs:
        """Raises ValueError for a loaded model."""
        return self._pairs or no_data()

    def thinned(self, budget: int) -> Average:
        if self._pairs is None:
            fits, probabilities = self.average.models
        else:
            fits, probabilities, _ = self._pairs
        rows, weights = thin(probabilities, budget)
        models = WeightedModels(fits.take(rows), weights)
        return _ImputedAverage(self.analysis, self.bayes_factors, models)

    def single(self, mask: Masks, stored: StoredEstimates | None = None) -> SingleModel:
        mask = mask[:, : self.masks.shape[1]]  # a stored one is tagged
        rows = np.flatnonzero((self.masks == mask).all(axis=1))
        probability = float(self.probabilities[rows].sum())
        model = _ImputedModel(self.analysis, self.bayes_factors, mask, probability, None, stored)
        model.pairs = self._pairs
        return model


class _ImputedAverage(Average):
    def _estimate(self) -> Mixture:
        return _with_finite_m(super()._estimate(), self.models.fits)


class _ImputedModel(SingleModel):
    """One model, with a component for each imputation."""

    pairs: Pairs | None

    @cached_property
    def _against_full(self) -> tuple[Fits, Floats]:
        """Its fit to each imputation, and its log Bayes factor against the full model there."""
        pairs = self.pairs or no_data()
        known = pairs.fits.take((pairs.fits.masks[:, :-1] == self.mask).all(axis=1))
        lacking = sorted(set(range(len(pairs.offsets))) - set(known.masks[:, -1].tolist()))
        items = [(number, self.mask) for number in lacking]
        found = self.analysis.likelihoods.map(_fit, items, len(items), "models") if items else []
        fits = joined([known, *map(tagged, found, lacking)])
        fits = fits.take(np.argsort(fits.masks[:, -1]))
        return fits, self.bayes_factors.log_bf(fits) + pairs.offsets

    @property
    def models(self) -> WeightedModels:
        if self._stored is not None:
            return self._stored.models
        fits, logs = self._against_full
        rows, weights = thin(softmax(logs), len(logs))
        return WeightedModels(fits.take(rows), weights)

    @property
    def log_bf(self) -> float:
        if self._stored is not None and self._stored.log_bf is not None:
            return self._stored.log_bf
        return float(
            logsumexp(self._against_full[1]) - logsumexp((self.pairs or no_data()).offsets)
        )

    def _estimate(self) -> Mixture:
        return _with_finite_m(super()._estimate(), self.models.fits)


def _fit(likelihood: EngineLikelihood, masks: Masks, control: Control) -> Fits:
    control.tick(len(masks))
    return likelihood.fit(masks, control.stop)


def _with_finite_m(mixture: Mixture, fits: Fits) -> Mixture:
    """Widen the spread between imputations to Rubin's (1 + 1/m) B, with B the unbiased variance.

    A mixture's own spread is (1 - 1/m) B. Each model's components move away from their own mean,
    so the coefficients that it lacks stay at zero.
    """
    m = max(1 / np.sum(np.bincount(mixture.source, mixture.weights) ** 2), 2)
    model = np.unique(fits.masks[:, :-1], axis=0, return_inverse=True)[1].ravel()
    shares = mixture.weights / np.bincount(model, mixture.weights)[model]
    averaging = sparse.csr_array((shares, (model, np.arange(len(model)))))
    deviations = sparse.csr_array(mixture.means - (averaging @ mixture.means)[model])
    base = mixture.moments.base + (np.sqrt((m + 1) / (m - 1)) - 1) * deviations
    return dataclasses.replace(mixture, moments=mixture.moments._replace(base=base))
