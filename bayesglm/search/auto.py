"""Choose a search by its estimated cost, which depends on the problem and never on the clock."""

import contextlib
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesglm._messages import check_choice, warn
from bayesglm._parallel import Pool
from bayesglm.search.base import Job, Search, SearchResult, run_search
from bayesglm.search.exhaustive import Exhaustive
from bayesglm.search.listed import Listed, ListedResult
from bayesglm.search.mcmc import MCMC, chain_length, sample, usual_cost
from bayesglm.search.prune import (
    BudgetExceeded,
    Prune,
    PrunedResult,
    forecast,
    obstacle,
    prune_from,
)
from bayesglm.search.samples import SampledResult
from bayesglm.search.shortcut import try_pruning
from bayesglm.search.tree import Root

# Budgets, in nominal microseconds of one core.
_ENUMERATION, _PRUNING, _ANNOUNCED = 60e6, 300e6, 900e6
_LAPLACE_ENUMERATION, _QUICK_ENUMERATION = 10e6, 5e6
#: Under the ridge prior, a search that is one of many gets this share. Their errors average out.
_BRIEF_EFFORT = 0.4
_FEW_MODELS, _MAX_MODELS = 2**10, 2**22
_MCMC_FIT = 1.0  # about a quarter of the moves need a fit, which costs four of enumeration's


@dataclass(frozen=True)
class Auto(Search):
    """Enumerate if that is cheap, else prune if a proof is in reach, else sample."""

    #: A search that is one of many prunes even where enumeration would be cheap.
    prefers_pruning: bool = False

    def __repr__(self) -> str:
        return f"Auto(hurried={self.prefers_pruning})"  # as checkpoints spell it


@run_search.register
def _choose(search: Auto, job: Job, pool: Pool) -> SearchResult:
    space, chains = job.space, MCMC()
    sampling = chains.chains * chain_length(chains, space) * _MCMC_FIT
    count = math.exp(min(space.log_count, 100)) if space.log_count >= 0 else math.inf
    if job.n_laplace:
        is_brief = job.is_ridge and search.prefers_pruning
        return _choose_for_laplace(job, pool, count, _BRIEF_EFFORT if is_brief else 1)
    # Where pruning cannot help, enumeration gets its budget.
    time = _PRUNING if space.curves else _ENUMERATION
    # The count comes from its logarithm, so half a model allows for rounding.
    if count <= min(max(time / job.fit_cost, 64), _MAX_MODELS) + 0.5:
        may_prune = count > _FEW_MODELS and _may_prune(job)
        if may_prune and search.prefers_pruning:
            return run_search(Prune(), job, pool)
        is_slow = count * job.fit_cost > _QUICK_ENUMERATION and space.max_size == space.n_terms
        if may_prune and is_slow and (found := try_pruning(job, pool, count)):
            return found
        _announce(count * job.model_cost, "Enumeration")
        return run_search(Exhaustive(), job, pool)
    # An exact answer is worth as much work as sampling would take, however much that is.
    budget = int(min(max(_PRUNING / job.fit_cost, sampling), 2 * _MAX_MODELS))
    if _may_prune(job):
        root, pruning = Root.of(job, pool), Prune(max_models=budget)
        if (expected := forecast(pruning, job, pool, root)) <= budget / 2:
            _announce(expected * job.model_cost, "Pruning")
            with contextlib.suppress(BudgetExceeded), pool.reporting(None, "models"):
                return prune_from(pruning, job, pool, root)
    if count <= sampling:
        _announce(count * job.model_cost, "Enumeration")
        return run_search(Exhaustive(), job, pool)
    # Under the test-based factor, chains settle among the smallest models that separate.
    settled = min(space.largest_df()[space.max_size], job.likelihood.n_events or 0)
    _announce(sampling * float(job.cost_of(np.array(settled))), "MCMC")
    return run_search(chains, job, pool)


def _choose_for_laplace(job: Job, pool: Pool, count: float, effort: float) -> SearchResult:
    """Enumeration makes many approximations of each model, and a chain one for each move."""
    sampling = effort * usual_cost(job)
    if (enumeration := count * job.model_cost) <= max(effort**2 * _LAPLACE_ENUMERATION, sampling):
        _announce(enumeration, "Enumeration")
        return run_search(Exhaustive(), job, pool)
    _announce(sampling, "MCMC")
    return sample(MCMC(), job, pool, effort)


def _may_prune(job: Job) -> bool:
    """Under a low limit on size, most of pruning's fits would be of models that it excludes."""
    return obstacle(job) is None and job.space.max_size > job.space.n_terms // 2


def _announce(cost: float, method: str) -> None:
    if cost > _ANNOUNCED:
        warn(
            f"{method} is starting, and may need roughly {cost / 60e6:,.0f} minutes of one core. "
            "Ctrl-C stops it. For less work, use fewer terms, keep=, or "
            "search=bg.search.MCMC(iterations=...)."
        )


_NAMED: dict[str, Callable[[], Search]] = {
    "auto": Auto,
    "exhaustive": Exhaustive,
    "prune": Prune,
    "mcmc": MCMC,
}
RESULTS = {
    result.method: result for result in (SearchResult, PrunedResult, SampledResult, ListedResult)
}


def search_for(search: Any) -> Search:
    """The search that a `search` argument stands for."""
    if isinstance(search, str):
        return _NAMED[check_choice("search", search.lower(), _NAMED)]()
    if isinstance(search, Search):
        return search
    if isinstance(search, Iterable):
        return Listed(search)
    raise TypeError(
        "search must be a name such as 'prune', an object such as bg.search.Prune(tol=1e-4), or a "
        f"list of models, not {search!r}."
    )
