"""One model's terms and sample, and the means to weigh its submodels."""

import dataclasses
import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NoReturn

import numpy as np

from bayesglm import _masks
from bayesglm._messages import counted
from bayesglm._types import Bools, Floats, Masks
from bayesglm.design.basis import Basis
from bayesglm.design.design import Design
from bayesglm.design.recipe import DesignRecipe
from bayesglm.design.rows import Dropped
from bayesglm.design.space import ModelSpace
from bayesglm.formula.fractional import suffix
from bayesglm.imputation.predictors import PredictorModel
from bayesglm.likelihoods.base import Fits
from bayesglm.likelihoods.fitting import EngineLikelihood, SampleFacts
from bayesglm.priors.on_g import PriorLike, rule_for
from bayesglm.priors.on_models import ModelPriorLike, ModelWeights, stated_size
from bayesglm.priors.ridge import RidgeRule
from bayesglm.priors.rules import BayesFactorRule
from bayesglm.results.bayes_factors import (
    BayesFactors,
    DataBasedBayesFactors,
    KnownMarginals,
    Marginals,
    is_test_based_only,
)
from bayesglm.results.kind import Kind
from bayesglm.results.likelihoods import FitSettings, Likelihoods, OneLikelihood
from bayesglm.results.ridge import RidgeBayesFactors, scale_of
from bayesglm.search.base import Job


def no_data() -> NoReturn:
    """Refuse what only the original data could answer."""
    raise ValueError(
        "A loaded model holds no data. It has the estimates that were saved, and predicts for the "
        "rows that you give it. For anything else, fit it again."
    )


@dataclass(frozen=True)
class Analysis:
    """Reweighted results share one. That of a loaded model lacks only the likelihoods."""

    kind: Kind
    recipe: DesignRecipe
    basis: Basis
    space: ModelSpace  # without any limit on size
    sample: SampleFacts
    dropped: Dropped
    settings: FitSettings
    likelihoods_if_any: Likelihoods | None
    #: The Laplace approximations so far, for data-based Bayes factors.
    known_marginals: KnownMarginals = field(default_factory=KnownMarginals)
    #: Gives the model for a new row's missing predictors, if imputation was asked for.
    predictor_model: Callable[[], PredictorModel] | None = None

    @classmethod
    def of(cls, kind: Kind, likelihoods: Likelihoods, settings: FitSettings) -> "Analysis":
        """The analysis of the likelihoods' rows."""
        first = likelihoods.first
        parts = first.design.recipe, first.basis, first.space, first.sample_facts
        return cls(kind.as_fitted(first), *parts, first.design.dropped, settings, likelihoods)

    @property
    def likelihoods(self) -> Likelihoods:
        """Raises ValueError for a loaded model."""
        return no_data() if self.likelihoods_if_any is None else self.likelihoods_if_any

    @property
    def likelihood(self) -> EngineLikelihood:
        """For work that has no form for imputed data, so that it never takes one imputation."""
        if not isinstance(self.likelihoods, OneLikelihood):
            raise ValueError("This is not supported with imputed data. Use missing='drop'.")
        return self.likelihoods.first

    @property
    def design(self) -> Design:
        """The fitted rows, with the first imputation if there are any."""
        return self.likelihoods.first.design

    def require_data(self) -> None:
        """Raise ValueError for a loaded model."""
        if self.likelihoods_if_any is None:
            no_data()

    @property
    def marginals(self) -> Marginals:
        """The data-based Bayes factors."""
        if not (self.sample.scale or self.sample.is_linear or self.known_marginals.ridge):
            raise ValueError(
                "bayes_factor='data' is not supported for a Gaussian family with this link and an "
                "unknown scale. Pass scale='pearson'."
            )
        return Marginals(self.sample, self.known_marginals, lambda: self.likelihoods)

    def bayes_factors(
        self, prior: PriorLike | BayesFactorRule, bayes_factor: str | None = None
    ) -> BayesFactors:
        """The Bayes factors that a `prior` argument stands for."""
        rule = prior if isinstance(prior, BayesFactorRule) else self.rule(prior)
        if isinstance(rule, RidgeRule):
            return RidgeBayesFactors(self.under_ridge().marginals)
        is_data = (bayes_factor or self.settings.bayes_factor) == "data"
        if bayes_factor is None and self.settings.reason and is_test_based_only(rule):
            is_data = False  # the user did not ask for data-based ones
        return DataBasedBayesFactors(rule, self.marginals) if is_data else BayesFactors(rule)

    def under_ridge(self) -> "Analysis":
        """The same, with marginal likelihoods under the ridge prior. It serves no other prior."""
        if self.known_marginals.ridge:
            return self
        known = KnownMarginals()
        known.ridge = scale_of(self.likelihoods.first)
        settings = dataclasses.replace(self.settings, bayes_factor="data", reason=None)
        return dataclasses.replace(self, settings=settings, known_marginals=known)

    def job(self, bayes_factors: BayesFactors, weights: ModelWeights) -> Job:
        """What a search needs."""
        encoder, seed = self.recipe.encoder, self.settings.seed
        job = Job(self.likelihoods.first, encoder, weights, bayes_factors.rule, seed)
        return bayes_factors.guiding(job)

    def rule(self, prior: PriorLike) -> BayesFactorRule:
        """The rule that a `prior` argument stands for."""
        return rule_for(prior, self.sample.nobs, sum(self.space.n_columns), self.sample.n_reference)

    def weights(self, model_prior: ModelPriorLike) -> ModelWeights:
        """The weights that a `model_prior` argument stands for."""
        size = min(stated_size(model_prior), self.space.n_terms, self.size_limit)
        space = dataclasses.replace(self.space, max_size=int(size))
        return ModelWeights.of(model_prior, space, self.recipe.encoder)

    @property
    def size_limit(self) -> int:
        """The most terms that a model may have, whatever the prior says.

        If the columns can fit any response, nearly saturated models have huge likelihood ratios
        by chance, which the chi-squared approximation takes for evidence.
        """
        room = self.sample.nobs - self.sample.n_reference
        largest = self.space.largest_df()
        if largest[-1] < room:
            return self.space.n_terms
        return int(np.searchsorted(largest, max(room / 4, min(room - 1, 1)), side="right")) - 1

    @property
    def size_note(self) -> str:
        """Explains `size_limit`."""
        return (
            f"There are more columns ({sum(self.space.n_columns):,}) than the "
            f"{self.sample.nobs:,.0f} {self.kind.unit} can fit, so models are limited to "
            f"{counted(self.size_limit, 'term')}, a quarter of those. To choose a lower limit, "
            "pass model_prior=bg.priors.BetaBinomial(max_size=...)."
        )

    def terms(self, masks: Masks) -> list[int]:
        """The formula's terms that are kept, or that any of these models holds."""
        return np.flatnonzero(self.holding(np.bitwise_or.reduce(masks, keepdims=True))[0]).tolist()

    def names(self, mask: Masks) -> tuple[str, ...]:
        """The names of one model's terms, kept ones included."""
        return self.names_of_each(mask)[0]

    def names_of_each(self, masks: Masks) -> list[tuple[str, ...]]:
        """`names` for many models."""
        names = np.tile(np.array(self.recipe.encoder.term_names, dtype=object), (len(masks), 1))
        for curve in self.space.curves:
            suffixes = np.array([suffix(form.powers) for form in curve.forms], dtype=object)
            names[:, self.space.terms[curve.candidate]] += suffixes[
                self.space.form_of(masks, curve)
            ]
        return list(
            map(tuple, map(itertools.compress, names.tolist(), self.holding(masks).tolist()))
        )

    def holding(self, masks: Masks) -> Bools:
        """Whether each model holds each of the formula's terms."""
        held = np.zeros((len(masks), len(self.recipe.encoder.terms)), dtype=bool)
        held[:, list(self.recipe.kept)] = True
        held[:, list(self.space.terms)] = _masks.unpack(masks, self.space.n_terms)
        return held

    def columns(self, mask: Masks) -> list[int]:
        """The design's columns in one model."""
        terms = self.recipe.encoder.terms
        held = {term: list(terms[term].columns) for term in self.terms(mask)}
        for curve in self.space.curves:
            if (term := self.space.terms[curve.candidate]) in held:
                form = curve.forms[self.space.form_of(mask, curve)[0]]
                held[term] = [terms[term].columns[k] for k in form.columns]
        return [0, *(column for columns in held.values() for column in columns)]

    def mask(self, names: str | Iterable[str]) -> Masks:
        """The model with these terms. Kept terms are in it whether named or not."""
        return self.space.named(names, self.recipe.encoder)

    def shrinkage_of(self, bayes_factors: BayesFactors, fits: Fits) -> Floats:
        """Each model's mean of g / (g + 1); 1 if there is no candidate for g to act on."""
        return bayes_factors.shrinkage(fits)[0] if self.space.n_terms else np.ones(len(fits.df))

    def by_term(self, values: Floats, kept: float = 1) -> Floats:
        """From a value for each candidate, one for each term. A constant one gets 0."""
        full = np.zeros(len(self.recipe.encoder.terms))
        full[list(self.recipe.kept)], full[list(self.space.terms)] = kept, values
        return full
