"""What a search is given, and the table of models that it returns."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import gammaln, softmax

from bayesglm._parallel import Control, Pool
from bayesglm._types import Floats, Ints, Masks
from bayesglm.design.space import ModelSpace
from bayesglm.design.terms import Encoder
from bayesglm.likelihoods.base import Fits, Likelihood
from bayesglm.priors.curves import ScaleGrid
from bayesglm.priors.on_models import ModelWeights
from bayesglm.priors.rules import BayesFactorRule
from bayesglm.search import costs

_TASK_MICROSECONDS = 30_000
#: A model starts from its neighbours in the same run, which a run's first models lack. So however
#: slow the fits, runs are this long, unless that leaves fewer than the second number to share out.
_EFFICIENT_RUN, _ENOUGH_RUNS = 2048, 64


class Job(NamedTuple):
    """The inputs of a search. Workers get a copy."""

    likelihood: Likelihood
    encoder: Encoder
    weights: ModelWeights
    rule: BayesFactorRule
    seed: int
    #: With data-based Bayes factors: the g at which results need each model's approximation.
    nodes: Floats | None = None
    #: If there are any, chains move over these scales, and the `rule` does not guide them.
    scales: ScaleGrid | None = None
    #: Whether those are scales of the ridge prior, and not of the g-prior.
    is_ridge: bool = False

    @property
    def space(self) -> ModelSpace:
        """The models to search among."""
        return self.weights.space

    @property
    def n_laplace(self) -> int:
        """The number of `nodes`."""
        return 0 if self.nodes is None else len(self.nodes)

    @property
    def fit_cost(self) -> float:
        """Roughly the microseconds that fitting a model of middling size takes."""
        n_columns = min(int(self.space.largest_df()[self.space.max_size]), 60)
        # A change of form is no drop of a column, so it starts further from its maximum.
        return self.likelihood.cost * (5 + n_columns / 2) * (2 if self.space.curves else 1)

    def cost_of(self, n_columns: Floats | Ints) -> Floats:
        """Roughly the microseconds for models of these sizes, separation and Laplace included."""
        cost, n_events = self.likelihood.cost, self.likelihood.n_events
        total = self.fit_cost + self.n_laplace * costs.newton_fit(cost, n_columns)
        return total + costs.separation(cost, n_columns, n_events) if n_events else total

    @property
    def model_cost(self) -> float:
        """The mean of that over all models, if each term is in half of them."""
        space = self.space
        sizes = np.arange(space.max_size + 1)
        shares = softmax(-gammaln(sizes + 1) - gammaln(space.n_terms - sizes + 1))
        return float(shares @ self.cost_of(sizes * sum(space.n_columns) / max(space.n_terms, 1)))


class Assessment(NamedTuple):
    """How far to trust the posterior that a table gives under some priors."""

    omitted_mass: float
    note: str | None = None
    warning: str | None = None
    diagnostics: dict[str, Floats] | None = None  # each has a value for each candidate
    by_chain: Floats | None = None  # each chain's inclusion frequencies


@dataclass(frozen=True)
class SearchResult:
    """Every model of a space."""

    method: ClassVar[str] = "exhaustive"
    fits: Fits
    max_size: int  # no larger model was considered

    @property
    def n_fitted(self) -> int:
        """The number of distinct models fitted."""
        return len(self.fits.lr)

    @property
    def log_correction(self) -> Floats | float:
        """Added to each model's log prior weight and log Bayes factor to give its posterior."""
        return 0.0

    @property
    def log_scaled_correction(self) -> Floats:
        """That for each model, scaled so that the posterior sums to the marginal likelihood."""
        return np.zeros(len(self.fits.lr))

    def assess(self, log_joint: Floats, rule: BayesFactorRule, weights: ModelWeights) -> Assessment:
        """How exact the posterior is, given each model's log prior weight plus log Bayes factor."""
        return Assessment(0.0)

    def log_prior_total(self, weights: ModelWeights) -> float:
        """The logarithm of the sum of the prior weights of all models under consideration."""
        return weights.log_total

    def prior_inclusion(self, weights: ModelWeights) -> Floats:
        """Each candidate's prior probability among those models."""
        return weights.inclusion_probs()

    def prior_by_size(self, weights: ModelWeights) -> Floats:
        """The prior probability of each number of candidates, from 0."""
        totals = weights.space.log_totals(weights.logits)
        return np.exp(totals + weights.by_size[: len(totals)] - weights.log_total)


@dataclass(frozen=True)
class KnownResult(SearchResult):
    """A search of which only the outcome is known."""

    name: str
    count: int
    correction: Floats | float
    assessment: Assessment

    @property
    def method(self) -> str:  # type: ignore[override]
        return self.name

    @property
    def n_fitted(self) -> int:
        return self.count

    @property
    def log_correction(self) -> Floats | float:
        return self.correction

    def assess(self, log_joint: Floats, rule: BayesFactorRule, weights: ModelWeights) -> Assessment:
        return self.assessment


class Search:
    """The settings of a way to choose the models to fit."""


@functools.singledispatch
def run_search(search: Search, job: Job, pool: Pool) -> SearchResult:
    """Search. Each class of settings registers its own function. `pool` shares `job`."""
    raise TypeError(f"{type(search).__name__} is not one of the searches of bayesglm.search.")


def joined(parts: Sequence[Fits]) -> Fits:
    """One table from several."""
    return Fits(*(np.concatenate(field) for field in zip(*parts, strict=True)))


def fit_all(job: Job, masks: Masks, pool: Pool) -> Fits:
    """Fit models in runs that depend on the problem alone, so that n_jobs changes no digit."""
    length = max(_TASK_MICROSECONDS / job.fit_cost, min(_EFFICIENT_RUN, len(masks) / _ENOUGH_RUNS))
    step = 2 ** int(np.clip(np.log2(length), 7, 14))
    runs = [masks[start : start + step] for start in range(0, len(masks), step)]
    return joined(pool.map(_fit_run, runs))


def _fit_run(job: Job, masks: Masks, control: Control) -> Fits:
    fits = job.likelihood.fit(masks, control.stop)
    control.tick(len(masks))
    return fits


def refit_unfinished(job: Job, fits: Fits) -> Fits:
    """Fit anew, by the slow path, the models that a fitter left as NaN."""
    if len(rows := np.flatnonzero(np.isnan(fits.lr))):
        _, fits.lr[rows], fits.df[rows], fits.status[rows] = job.likelihood.fit(fits.masks[rows])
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
