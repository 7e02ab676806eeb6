"""What a search is given, and the table of models that it returns."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from bayesglm._parallel import Control, Pool
from bayesglm._types import Floats, Masks
from bayesglm.design.space import ModelSpace
from bayesglm.design.terms import Encoder
from bayesglm.likelihoods.base import Fits, Likelihood
from bayesglm.priors.on_models import ModelWeights
from bayesglm.priors.rules import Rule

_TASK_MICROSECONDS = 30_000


class Job(NamedTuple):
    """The inputs of a search. Workers get a copy."""

    likelihood: Likelihood
    encoder: Encoder
    weights: ModelWeights
    rule: Rule
    seed: int

    @property
    def space(self) -> ModelSpace:
        """The models to search among."""
        return self.weights.space

    @property
    def fit_cost(self) -> float:
        """Roughly the microseconds that fitting a model of middling size takes."""
        return self.likelihood.cost * (5 + self.space.largest_df()[self.space.max_size] / 2)


@dataclass(frozen=True)
class Table:
    """Every model of a space."""

    method: ClassVar[str] = "exhaustive"
    fits: Fits
    max_size: int  # no larger model was considered

    @property
    def n_fitted(self) -> int:
        """The number of distinct models fitted."""
        return len(self.fits.lr)

    def log_measure(self, weights: ModelWeights) -> Floats:
        """What multiplies each Bayes factor in the posterior, in logs: by default the prior."""
        return weights.log_weights(self.fits.masks)

    def omitted_mass(self, rule: Rule, weights: ModelWeights, log_evidence: float) -> float:
        """A bound on the posterior probability of the other models, given these models' sum."""
        return 0.0

    def log_prior_total(self, weights: ModelWeights) -> float:
        """The logarithm of the sum of the prior weights of all models under consideration."""
        return weights.log_total

    def prior_inclusion(self, weights: ModelWeights) -> Floats:
        """Each candidate's prior probability among those models."""
        return weights.inclusion_probs()

    def notes(self, probabilities: Floats, omitted_mass: float) -> list[str]:
        """What a summary should say about how exact the search is."""
        return []

    def warnings(self, probabilities: Floats, omitted_mass: float) -> list[str]:
        """Why the posterior from this table cannot be trusted, if it cannot."""
        return []


class Search(ABC):
    """A way to choose the models to fit."""

    @abstractmethod
    def _run(self, job: Job, pool: Pool) -> Table:
        """Search. `pool` shares `job` with its tasks."""


def joined(parts: Sequence[Fits]) -> Fits:
    """One table from several."""
    return Fits(*(np.concatenate(field) for field in zip(*parts, strict=True)))


def fit_all(job: Job, masks: Masks, pool: Pool) -> Fits:
    """Fit models in runs that depend on the problem alone, so that n_jobs changes no digit."""
    step = 2 ** int(np.clip(np.log2(_TASK_MICROSECONDS / job.fit_cost), 7, 14))
    runs = [masks[start : start + step] for start in range(0, len(masks), step)]
    return joined(pool.map(_fit_run, runs))


def _fit_run(job: Job, masks: Masks, control: Control) -> Fits:
    fits = job.likelihood.fit(masks, control.stop)
    control.tick(len(masks))
    return fits


def drop_one(job: Job, pool: Pool) -> tuple[float, Floats]:
    """The full model's likelihood ratio, and how much of it goes with each candidate."""
    space = job.space
    full = space.mask(range(space.n_terms))
    masks = np.vstack([full, *(full ^ space.mask([term]) for term in range(space.n_terms))])
    lr = fit_all(job, masks, pool).lr
    return float(lr[0]), lr[0] - lr[1:]


def strongest_first(job: Job, losses: Floats) -> list[int]:
    """The candidates by their likelihood ratio for each column, but parents before children."""
    strength = losses / np.array(job.space.n_columns, dtype=float)
    return job.space.parents_first(np.argsort(-strength, kind="stable").tolist())
