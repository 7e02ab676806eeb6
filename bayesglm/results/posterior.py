"""The posterior over models."""

import contextlib
import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayesglm import _masks
from bayesglm._caching import cached_property
from bayesglm._messages import counted, listing, warn
from bayesglm._types import Floats, Ints, Masks
from bayesglm.design.space import FractionalTerm
from bayesglm.likelihoods.kernels.state import Status
from bayesglm.priors import on_g
from bayesglm.priors.on_models import ModelPriorLike
from bayesglm.priors.ridge import RidgeRule
from bayesglm.priors.rules import FixedRule, MixtureRule
from bayesglm.results import g_posterior, odds
from bayesglm.results.analysis import Analysis
from bayesglm.results.bayes_factors import BayesFactors
from bayesglm.results.estimates import Average, SingleModel, StoredEstimates, WeightedModels
from bayesglm.results.mixture import thin
from bayesglm.results.trouble import describe_trouble
from bayesglm.search.base import Assessment, SearchResult

MODELS_FOR_ESTIMATES = 16384
_MODELS_FOR_G = 2048
_COVARIANCE_ENTRIES = 8e6  # bounds the memory when the models are large
_MEANS = 2e7  # and this when the columns are many
_ROUNDING = 1e-12  # by which a probability of exactly one half may fall short of it


class ModelPosterior:
    """The models of a search, weighed under a prior on g and one on models."""

    def __init__(
        self,
        analysis: Analysis,
        search: SearchResult,
        prior: on_g.PriorLike,
        model_prior: ModelPriorLike,
        bayes_factors: BayesFactors | None = None,
        stored: Mapping[str, StoredEstimates] | None = None,
        own_log_bf: Floats | None = None,
    ) -> None:
        """A loaded model has `stored` estimates for "bma", "mpm" and "map", and `own_log_bf`."""
        self._stored_own_log_bf = own_log_bf
        self.analysis, self.search, self._stored = analysis, search, stored or {}
        self.prior, self.model_prior = prior, model_prior
        self.model_weights = analysis.weights(model_prior)
        if self.model_weights.space.max_size > search.max_size:
            raise ValueError(
                f"Only models of up to {counted(search.max_size, 'term')} were fitted. Give the "
                f"new model_prior max_size={search.max_size}, or fit again."
            )
        self.bayes_factors, logs, self.assessment = self._weigh(
            bayes_factors or analysis.bayes_factors(prior)
        )
        self._log_weights = logs
        #: One for each of `masks`.
        self.probabilities: Floats = np.exp(logs - logs.max())
        self.probabilities /= self.probabilities.sum()

    def _weigh(self, bayes_factors: BayesFactors) -> tuple[BayesFactors, Floats, Assessment]:
        """The Bayes factors given all models, and the log posterior up to a constant."""
        search, log_joint = self.search, self.model_weights.log_weights(self.masks)
        adapted = bayes_factors.adapted(search.fits, log_joint + search.log_correction)
        log_joint += adapted.log_bf(search.fits)
        if (logs := log_joint + search.log_correction).max() == -np.inf:
            raise ValueError("model_prior allows none of the fitted models. Raise its max_size.")
        return adapted, logs, search.assess(log_joint, bayes_factors.rule, self.model_weights)

    def _log_bf_and_shrinkage(self, rows: Ints) -> tuple[Floats, Floats]:
        fits = self.search.fits.take(rows)
        return self.bayes_factors.log_bf(fits), self.analysis.shrinkage_of(self.bayes_factors, fits)

    def reweighted(self, prior: on_g.PriorLike, model_prior: ModelPriorLike) -> "ModelPosterior":
        """The same fits under other priors."""
        if isinstance(self.analysis.rule(prior), RidgeRule) != (self.bayes_factors.name == "ridge"):
            raise ValueError(
                "The ridge prior and the priors on g need different fits, so one cannot be "
                f"reweighted to the other. Use .model.fit(prior={prior!r})."
            )
        return self._reweighted(prior, model_prior)

    def _reweighted(self, prior: on_g.PriorLike, model_prior: ModelPriorLike) -> "ModelPosterior":
        return ModelPosterior(self.analysis, self.search, prior, model_prior)

    @property
    def masks(self) -> Masks:
        """The models."""
        return self.search.fits.masks

    @property
    def prior_name(self) -> str:
        """As in a summary."""
        return on_g.describe(self.prior)

    @property
    def model_prior_name(self) -> str:
        """As in a summary."""
        return str(self.model_prior).replace(", max_size=None", "")

    @cached_property
    def trouble(self) -> dict[Status, str]:
        """A sentence or two for each kind of trouble that the fits had."""
        return describe_trouble(
            self.analysis, self.search.fits, self.probabilities, self.bayes_factors.name
        )

    def warn(self) -> None:
        """Give the warnings of a new fit."""
        for status, note in self.trouble.items():
            if status != Status.RETRIED:
                warn(note)
        for note in self.warnings:
            warn(note)

    @property
    def warnings(self) -> list[str]:
        """Why its probabilities may be imprecise under these priors."""
        return list(filter(None, [self.assessment.warning]))

    # Terms

    @cached_property
    def inclusion(self) -> Floats:
        """Each candidate's probability."""
        n_terms = self.analysis.space.n_terms
        return _masks.sum_over_models(self.masks, self.probabilities, n_terms).clip(0, 1)

    def _by_term(self, values: Floats, name: str) -> "pd.Series[float]":
        names = list(self.analysis.recipe.encoder.term_names)
        return pd.Series(self.analysis.by_term(values), names, name=name)

    @property
    def inclusion_probs(self) -> "pd.Series[float]":
        """Each term's probability."""
        return self._by_term(self.inclusion, "inclusion_prob")

    @property
    def prior_inclusion_probs(self) -> "pd.Series[float]":
        """Each term's prior probability."""
        values = self.search.prior_inclusion(self.model_weights)
        return self._by_term(values, "prior_inclusion_prob")

    @cached_property
    def _prior_log_odds(self) -> Floats:
        return odds.prior_log_odds(self.search, self.model_weights)

    @cached_property
    def _odds(self) -> tuple[Floats, list[str]]:
        """Each term's posterior over prior odds, and the terms for which the search cannot tell."""
        space, names = self.analysis.space, self.analysis.recipe.encoder.term_names
        is_open = np.isfinite(self._prior_log_odds)
        log_odds = odds.log_odds(self.masks, self._log_weights, space.n_terms)
        values = np.full(len(names), np.nan)
        with np.errstate(over="ignore", invalid="ignore"):
            values[list(space.terms)] = np.where(
                is_open, np.exp(log_odds - self._prior_log_odds), np.nan
            )
        is_rough = is_open & odds.unresolved(log_odds, self.assessment)
        return values, [names[space.terms[k]] for k in np.flatnonzero(is_rough)]

    def inclusion_bf10(self) -> "pd.Series[float]":
        """Each term's posterior over prior odds. It warns of those that the search cannot tell."""
        (values, rough), names = self._odds, self.analysis.recipe.encoder.term_names
        if rough:
            warn(
                f"inclusion_bf10 may be off by any factor for {listing(rough)}: so near a "
                "probability of 0 or 1, the odds depend on models that the search passed over. "
                "Use search='exhaustive', or compare the log_bf of two submodels."
            )
        return pd.Series(values, list(names), name="inclusion_bf10", copy=True)

    @cached_property
    def own_log_bf(self) -> Floats:
        """By candidate, the log Bayes factor of the median model against that model without it.

        It is NaN for one that the model lacks, or that heredity or a list of models forces on it.
        """
        if self._stored_own_log_bf is not None:
            return self._stored_own_log_bf
        space, whole = self.analysis.space, self.mpm
        logs = np.full(space.n_terms, np.nan)
        for candidate in np.flatnonzero(_masks.unpack(whole.mask, space.n_terms)[0]).tolist():
            mask = whole.mask & ~space.all_bits(candidate)
            if self._prior_log_odds[candidate] == np.inf or not space.allows(mask)[0]:
                continue
            # A model that the search left out has no Bayes factor if it was loaded from format 1,
            # or if Laplace's approximation fails. Neither should stop a summary.
            with contextlib.suppress(ValueError):
                smaller = self.single(mask)
                if all(Status.FAILED not in each.models.fits.status for each in (whole, smaller)):
                    logs[candidate] = whole.log_bf - smaller.log_bf
        return logs

    def _form_probs(self, curve: FractionalTerm) -> Floats:
        """The probability of the term's absence, and of each form."""
        form = self.analysis.space.form_of(self.masks, curve)
        return np.bincount(form + 1, self.probabilities, len(curve.forms) + 1).astype(float)

    def form_probs(self) -> pd.DataFrame:
        """For each fp(), the probabilities that it is absent, linear and nonlinear."""
        space, names = self.analysis.space, self.analysis.recipe.encoder.term_names
        rows = [[*p[:2], p[2:].sum()] for p in map(self._form_probs, space.curves)]
        index = [names[space.terms[curve.candidate]] for curve in space.curves]
        return pd.DataFrame(rows, index, ["absent", "linear", "nonlinear"])

    # Models

    def best(self, n: int | None) -> Ints:
        """The places of the most probable models; of equals, the smaller first."""
        probabilities, limit = self.probabilities, self.model_weights.space.max_size
        rows = np.flatnonzero(self.analysis.space.sizes(self.masks) <= limit)
        if n is not None and n < len(rows):
            rows = rows[probabilities[rows] >= np.partition(probabilities[rows], -n)[-n]]
        return rows[np.lexsort((_masks.sizes(self.masks[rows]), -probabilities[rows]))][:n]

    def top_models(self, n: int | None) -> pd.DataFrame:
        """The `table` of the `best`."""
        return self.table(self.best(n))

    def table(self, rows: Ints) -> pd.DataFrame:
        """The models at these places; see `BayesGLMResults.top_models`."""
        masks, lr, df, _ = self.search.fits.take(rows)
        log_bf, shrinkage = self._log_bf_and_shrinkage(rows)
        log_total = self.search.log_prior_total(self.model_weights)
        return pd.DataFrame(
            {
                "terms": self.analysis.names_of_each(masks),
                "df": df.astype(int),
                "lr": lr,
                "log_bf": log_bf,
                "prior_prob": np.exp(self.model_weights.log_weights(masks) - log_total),
                "post_prob": self.probabilities[rows],
                "shrinkage": shrinkage,
            }
        )

    def thinned(self, budget: int) -> Average:
        """The average over at most so many models, which stand for all."""
        rows, weights = thin(self.probabilities, budget)
        models = WeightedModels(self.search.fits.take(rows), weights)
        return Average(self.analysis, self.bayes_factors, models)

    @cached_property
    def average(self) -> Average:
        """The estimates averaged over the models."""
        if stored := self._stored.get("bma"):
            return Average(self.analysis, self.bayes_factors, stored.models, stored)
        sizes = self.search.fits.df + self.analysis.sample.n_reference + 2.0
        entries = float(self.probabilities @ sizes**2) / 2
        budget = min(_COVARIANCE_ENTRIES / entries, _MEANS / self.analysis.sample.n_parameters)
        return self.thinned(int(np.clip(budget, 256, MODELS_FOR_ESTIMATES)))

    def single(self, mask: Masks, stored: StoredEstimates | None = None) -> SingleModel:
        """The estimates of one model."""
        rows = np.flatnonzero((self.masks == mask).all(axis=1))
        fits = self.search.fits.take(rows) if len(rows) else None
        probability = float(self.probabilities[rows].sum())
        return SingleModel(self.analysis, self.bayes_factors, mask, probability, fits, stored)

    @cached_property
    def mpm(self) -> SingleModel:
        """The median probability model. A fractional polynomial has its most probable form."""
        if stored := self._stored.get("mpm"):
            return self.single(stored.models.fits.masks[:1], stored)
        space = self.analysis.space
        chosen = set(np.flatnonzero(self.inclusion >= 0.5 - _ROUNDING).tolist())
        for candidate in reversed(space.parents_first(range(space.n_terms))):
            # Under weak heredity an interaction can pass while each of its parents falls short.
            if candidate in chosen and not space.may_enter(space.mask(chosen), candidate)[0]:
                chosen.add(max(space.parents[candidate], key=lambda k: self.inclusion[k]))
        mask = space.mask(chosen)
        for curve in (curve for curve in space.curves if curve.candidate in chosen):
            mask |= space.form_masks(curve)[self._form_probs(curve)[1:].argmax()]
        return self.single(mask)

    @cached_property
    def map(self) -> SingleModel:
        """The most probable model."""
        if stored := self._stored.get("map"):
            return self.single(stored.models.fits.masks[:1], stored)
        masks = self.masks[self.probabilities == self.probabilities.max()]
        return self.single(masks[[_masks.sizes(masks).argmin()]])

    # g

    @property
    def g(self) -> float:
        """Its value if all models share one, and otherwise its posterior median."""
        if isinstance(self.bayes_factors.rule, FixedRule):
            return float(self.bayes_factors.rule.value)
        return g_posterior.median(self.bayes_factors, *self.thinned(_MODELS_FOR_G).models)

    def global_g(self) -> float:
        """The global EB estimate from the models fitted; NaN under the ridge prior."""
        if self.bayes_factors.name == "ridge":
            return math.nan
        rule = self.reweighted("global-eb", self.model_prior).bayes_factors.rule
        assert isinstance(rule, FixedRule)
        return rule.value

    def g_densities(self, g: Floats) -> Floats:
        """A column for the prior, and one for the posterior."""
        if not isinstance(self.bayes_factors.rule, MixtureRule):
            raise ValueError(f"With prior {self.prior_name}, g has no density. Use .g instead.")
        return g_posterior.densities(self.bayes_factors, *self.average.models, g)
