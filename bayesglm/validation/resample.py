"""One resample's data, the model search that its methods share, and what a method is."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from bayesglm._types import Floats
from bayesglm.likelihoods.kernels.state import Status
from bayesglm.priors.on_g import PriorLike
from bayesglm.priors.on_models import ModelPriorLike
from bayesglm.priors.rules import BayesFactorRule
from bayesglm.results.analysis import Analysis
from bayesglm.results.estimates import Estimates
from bayesglm.results.posterior import ModelPosterior
from bayesglm.search.base import Search, SearchResult, run_search
from bayesglm.search.prune import BudgetExceeded, Prune, PrunedResult, obstacle, resume

_NOTICEABLE_WEIGHT = 0.01  # of the troubled models in an average


class Resample:
    """The rows to fit. It notes what goes wrong, for the study to count."""

    def __init__(self, analysis: Analysis, search: Search) -> None:
        self.analysis, self._search = analysis, search
        #: By kind of Bayes factors, since one's search may cost too much to weigh by another.
        self._found: dict[str, SearchResult] = {}
        self.trouble: set[str] = set()
        self.omitted_mass = 0.0

    def posterior(
        self, prior: PriorLike, rule: BayesFactorRule, model_prior: ModelPriorLike
    ) -> ModelPosterior:
        """That under some priors, from the fits so far and as few more as will do."""
        analysis = self.analysis
        bayes_factors = analysis.bayes_factors(rule)
        job = analysis.job(bayes_factors, analysis.weights(model_prior))
        pool, found = analysis.settings.pool(job), self._found.get(bayes_factors.name)

        def weigh(found: SearchResult) -> ModelPosterior:
            self._found[bayes_factors.name] = found = bayes_factors.completed(found, job.weights)
            return ModelPosterior(analysis, found, prior, model_prior, bayes_factors)

        if (
            found is None
            or found.max_size < job.space.max_size
            or (isinstance(found, PrunedResult) and obstacle(job))
        ):
            posterior = weigh(run_search(self._search, job, pool))
        else:
            posterior = weigh(found)
            if isinstance(found, PrunedResult):
                is_loose = posterior.assessment.omitted_mass > found.tol
                if is_loose and found.max_size == job.space.max_size:
                    pruning = self._search if isinstance(self._search, Prune) else Prune()
                    with contextlib.suppress(BudgetExceeded):
                        posterior = weigh(resume(pruning, job, pool, found))
            elif posterior.assessment.warning:
                posterior = weigh(run_search(self._search, job, pool))
        return self._noted(posterior)

    def _noted(self, posterior: ModelPosterior) -> ModelPosterior:
        if posterior.assessment.warning:
            self.trouble.add("inexact search")
        self.omitted_mass = float(np.maximum(self.omitted_mass, posterior.assessment.omitted_mass))
        return posterior

    def fit(self, method: "Method") -> list["Fitted"]:
        """One for each of the method's strategies."""
        return method.fit(self)

    def predictor(self, estimates: Estimates) -> Callable[..., Floats]:
        """Predicts from these estimates."""
        fits, weights = estimates.models
        for status, name in ((Status.SEPARATED, "separation"), (Status.FAILED, "failed fit")):
            if weights[fits.status == status].sum() > _NOTICEABLE_WEIGHT:
                self.trouble.add(name)
        return estimates.predict_design


class Fitted(NamedTuple):
    """What one strategy made of a resample."""

    #: Takes a design and, where risks are by some time, the keyword `horizon`.
    predict: Callable[..., Floats]
    #: For each of the formula's terms: 1 or 0, or its inclusion probability. None if unknown.
    selected: Floats | None


class Method(ABC):
    """A method has one or more strategies."""

    strategies: tuple[str, ...]
    #: Whether it works from `Resample.posterior` alone, which pools any imputations.
    is_bayesian: ClassVar[bool] = False

    def obstacle(self, analysis: Analysis) -> str | None:
        """Why it cannot be used on these data, if it cannot."""
        return None

    def fingerprint(self, analysis: Analysis) -> Any:
        """Plain values that tell it from another method of the same name."""
        return None

    @abstractmethod
    def fit(self, resample: Resample) -> list[Fitted]:
        """One for each strategy."""
