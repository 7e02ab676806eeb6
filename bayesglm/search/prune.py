"""Branch and bound: skip whole subtrees of models, and prove how little they hold."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.special import expit, logit

from bayesglm import _masks
from bayesglm._messages import check_count, check_number
from bayesglm._parallel import Control, Pool, writable
from bayesglm._types import Floats, Ints, Masks
from bayesglm.likelihoods.base import Fits
from bayesglm.likelihoods.kernels import compiler
from bayesglm.likelihoods.kernels.state import Status
from bayesglm.priors.on_models import ModelWeights
from bayesglm.priors.rules import BayesFactorRule, GlobalRule
from bayesglm.search import descent
from bayesglm.search.base import (
    Assessment,
    Job,
    Search,
    SearchResult,
    joined,
    refit_unfinished,
    run_search,
)
from bayesglm.search.descent import Subtrees, Tree
from bayesglm.search.tree import (
    LOG_BOUND_MARGIN,
    Root,
    log_joint,
    log_masses,
    log_sum,
    new_counts,
    new_subtrees,
    new_tree,
    pooled,
    take,
)

_MAX_TERMS = 64
_TASKS = 8
_TASK_MICROSECONDS = 60_000
# The skipped mass grows about as this power of the threshold. That only guides the search.
_ELASTICITY = 0.9
#: The log threshold is lowered for this much more than the excess, lest a round fall just short,
#: but by no more than the second at once, since a round's work grows with it.
_OVERSHOOT, _MAX_STEP = 0.05, 7.0
#: A forecast is good enough when its skipped mass exceeds `tol` by less than this, in log odds.
_FORECAST_EXCESS = 0.5
_MAX_FORECASTS = 10
#: The table of Bayes factors starts this far below the lowest skipped subtree's lr. A model further
#: down is bounded by the table's start, which is valid, and some exp(-15) of that subtree's bound.
_LR_MARGIN = 30
#: Under other priors, a bound is loose if it is above both so many times `tol` and this mass.
_LOOSE_FACTOR, _LOOSE_MASS = 10, 0.01


class BudgetExceeded(ValueError):
    """The proof needs more models than are allowed."""


@dataclass(frozen=True)
class PrunedResult(SearchResult):
    """The models fitted, and the subtrees skipped: enough to bound their mass under any prior."""

    method: ClassVar[str] = "prune"
    n_visited: int  # includes models too large for the prior, fitted only for their bound
    tol: float
    order: Ints
    skipped_masks: Masks
    skipped_levels: Ints
    skipped_lr: Floats
    skipped_df: Ints
    #: Whether it was run in place of an enumeration, which results then make if they need it.
    is_shortcut: bool = False

    @property
    def n_fitted(self) -> int:
        return self.n_visited

    def frontier(self, rule: BayesFactorRule, weights: ModelWeights) -> tuple[Tree, Subtrees]:
        """The subtrees skipped, with their bounds under these priors."""
        lr = self.skipped_lr
        tree = new_tree(weights, rule, self.order, max(lr.min() - _LR_MARGIN, 0), lr.max())
        skipped = Subtrees(self.skipped_masks, self.skipped_levels, lr, self.skipped_df, lr)
        return tree, skipped._replace(log_mass=log_masses(tree, skipped))

    def assess(self, log_joint: Floats, rule: BayesFactorRule, weights: ModelWeights) -> Assessment:
        if not len(self.skipped_lr):
            return Assessment(0.0, "Pruning fitted every model.")
        if isinstance(rule, GlobalRule) or np.any(self.fits.status == Status.FAILED):
            cause = "global EB" if isinstance(rule, GlobalRule) else "fits that failed"
            return Assessment(
                math.nan, f"With {cause}, the mass that pruning skipped has no bound."
            )
        masses = self.frontier(rule, weights)[1].log_mass
        omitted = float(expit(log_sum(masses) + LOG_BOUND_MARGIN - log_sum(log_joint)))
        note = f"Proven: the models not fitted hold at most {omitted:.2g} of the posterior."
        warning = "Pruning was done for other priors. Fit again with these to get a tight bound."
        is_loose = omitted > max(_LOOSE_FACTOR * self.tol, _LOOSE_MASS)
        return Assessment(omitted, *((None, f"{note} {warning}") if is_loose else (note,)))


@dataclass(frozen=True)
class Prune(Search):
    """Branch and bound, until the models not fitted provably hold at most `tol` of the posterior.

    It works best when some terms are clearly needed: the work about doubles with each term that
    is not.

    Parameters
    ----------
    tol : float
        The largest posterior probability to leave out. It also bounds the error of each inclusion
        probability.
    max_models : int
        The search gives up with an error after this many fits.

    Examples
    --------
    >>> import statsmodels.api as sm
    >>> import bayesglm as bg
    >>> grades = sm.datasets.spector.load_pandas().data
    >>> model = bg.glm("GRADE ~ .", grades, "binomial")
    >>> model.fit(search=bg.search.Prune(tol=0.01)).omitted_mass <= 0.01
    True
    """

    tol: float = 1e-3
    max_models: int = 2**23

    def __post_init__(self) -> None:
        check_number("tol", self.tol, high=1)
        check_count("max_models", self.max_models)


@run_search.register
def _prune(search: Prune, job: Job, pool: Pool) -> SearchResult:
    if reason := obstacle(job):
        raise ValueError(f"search='prune' does not work {reason}. Use search='auto'.")
    with pool.reporting(None, "models"):
        return prune_from(search, job, pool, Root.of(job, pool))


def forecast(search: Prune, job: Job, pool: Pool, root: Root) -> float:
    """Roughly the number of fits that the proof will take."""
    threshold, count = root.log_evidence + math.log(search.tol), 0.0
    for _ in range(_MAX_FORECASTS):
        count, log_odds = root.forecast(job, pool, threshold)
        if (excess := log_odds - logit(search.tol)) < _FORECAST_EXCESS or count > search.max_models:
            break
        threshold -= _step(excess)
    return count


def prune_from(search: Prune, job: Job, pool: Pool, root: Root) -> SearchResult:
    """Search from a root that is fitted already."""
    threshold = root.log_evidence + math.log(search.tol)
    return _descend_from(search, job, pool, root.tree, root.subtree, threshold, Fits.empty(0, 1), 0)


def resume(search: Prune, job: Job, pool: Pool, table: PrunedResult) -> SearchResult:
    """Go on with a search that was done for other priors, until the bound holds for these."""
    tree, frontier = table.frontier(job.rule, job.weights)
    ranked = np.sort(frontier.log_mass)
    # Keep skipping the lightest subtrees, up to half of what is allowed.
    allowed = log_sum(log_joint(job, table.fits)) + math.log(search.tol / 2)
    threshold = ranked[:-1][np.logaddexp.accumulate(ranked)[1:] <= allowed].max(initial=-np.inf)
    return _descend_from(search, job, pool, tree, frontier, threshold, table.fits, table.n_visited)


def _descend_from(
    search: Prune,
    job: Job,
    pool: Pool,
    tree: Tree,
    frontier: Subtrees,
    threshold: float,
    known: Fits,
    n_visited: int,
) -> SearchResult:
    space, parts, evidence = job.space, [known], log_sum(log_joint(job, known))
    while True:
        light, heavy = _split(frontier, threshold)
        lights = [light]
        while len(heavy.lr):
            if n_visited >= search.max_models:
                raise BudgetExceeded(
                    f"Pruning fitted {n_visited:,} models without proving tol={search.tol:g}: "
                    "too many terms are neither clearly in nor out. Use search='mcmc', or "
                    "bg.search.Prune with a larger tol or max_models."
                )
            answers = pool.map(_descend, _tasks(job, tree, heavy, threshold))
            n_visited += sum(len(fits.lr) for fits, *_ in answers)
            parts += [fits for fits, *_ in answers]
            evidence = log_sum(np.array([evidence, *(a[1] for a in answers)]))
            light, heavy = _split(pooled([skipped for *_, skipped in answers]), threshold)
            lights.append(light)
        frontier = pooled(lights)
        excess = log_sum(frontier.log_mass) + 2 * LOG_BOUND_MARGIN - evidence - logit(search.tol)
        if not len(frontier.lr) or excess <= 0:
            break
        threshold = min(threshold - _step(excess), np.nextafter(frontier.log_mass.max(), -np.inf))
    fits = joined(parts)
    fits = fits.take(_masks.sizes(fits.masks) <= space.max_size)
    return PrunedResult(fits, space.max_size, n_visited, search.tol, tree.order, *frontier[:4])


def obstacle(job: Job) -> str | None:
    """What rules pruning out, if anything does."""
    if isinstance(job.rule, GlobalRule):
        return "with prior='global-eb', whose g depends on the models not fitted"
    if job.nodes is not None:
        argument = "prior='ridge'" if job.is_ridge else "bayes_factor='data'"
        return f"with {argument}, which the likelihood ratio does not bound"
    if job.space.curves:
        return "with fp(), whose forms are not nested"
    if job.space.n_terms > _MAX_TERMS:
        return f"with more than {_MAX_TERMS} terms, and there are {job.space.n_terms}"
    if sum(job.space.n_columns) >= job.likelihood.nobs - 1:
        return "with as many columns as rows, since its bounds start from the full model"
    return None


def _step(excess: float) -> float:
    """How far to lower the log threshold, when the log of the skipped mass is so much too high."""
    return min((excess + _OVERSHOOT) / _ELASTICITY, _MAX_STEP)


def _tasks(job: Job, tree: Tree, heavy: Subtrees, threshold: float) -> list[tuple[Any, ...]]:
    """Deal the subtrees out by weight. A task that runs out of room hands the rest back."""
    room = int(np.clip(_TASK_MICROSECONDS / job.fit_cost, 32, 2**14))
    count = max(min(_TASKS, len(heavy.lr)), 4 * len(heavy.lr) // room)
    ranked = np.argsort(-heavy.log_mass, kind="stable")
    hands = [np.sort(ranked[first::count]) for first in range(count)]
    room = room if count > 1 else min(room, 64)
    return [(tree, take(heavy, hand), threshold, room) for hand in hands]


def _descend(job: Job, task: tuple[Any, ...], control: Control) -> tuple[Fits, float, Subtrees]:
    tree, entries, threshold, room = writable(task)
    n_terms, counts = len(tree.order), new_counts(tree)
    fitter = job.likelihood.model_fitter(n_terms + 3, sum(job.space.n_columns))
    pending = new_subtrees((n_terms + 1) ** 2)
    scratch = descent.Scratch(
        pending, pending.levels.astype(np.int64), counts, job.space.mask([])[0]
    )
    found, skipped = Fits.empty(room, 1), new_subtrees(len(entries.lr) + room * n_terms)
    arguments = fitter, tree, entries, float(threshold), found, skipped, scratch, control.stop
    n_found, n_skipped = compiler.call(descent.descend, *arguments)
    control.tick(n_found)
    fits = refit_unfinished(job, found.take(np.arange(n_found)))
    return fits, log_sum(log_joint(job, fits)), take(skipped, np.arange(n_skipped))


def _split(subtrees: Subtrees, threshold: float) -> tuple[Subtrees, Subtrees]:
    heavy = subtrees.log_mass > threshold
    return take(subtrees, ~heavy), take(subtrees, heavy)
