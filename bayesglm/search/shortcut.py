"""Prune to a negligible bound where enumeration would be possible, but slow."""

import contextlib
import dataclasses

import numpy as np

from bayesglm._parallel import Pool
from bayesglm.likelihoods.kernels.state import Status
from bayesglm.search.base import Job, SearchResult
from bayesglm.search.prune import (
    BudgetExceeded,
    Prune,
    PrunedResult,
    forecast,
    obstacle,
    prune_from,
    resume,
)
from bayesglm.search.tree import Root

#: Leaving out this mass changes a probability by less than the deviances' own error does.
NEGLIGIBLE = 1e-8
#: Pruning may fit this share of the models. Each costs about twice what it does in an enumeration.
_SHARE = 1 / 4
#: A proof of up to so many fits is done sooner than it could be forecast.
_QUICK = 1024


def try_pruning(job: Job, pool: Pool, count: float) -> PrunedResult | None:
    """The proof, unless it takes a good part of the `count` of models."""
    root, pruning = Root.of(job, pool), Prune(NEGLIGIBLE, max(int(_SHARE * count), 1))
    quick = Prune(NEGLIGIBLE, min(_QUICK, pruning.max_models))
    for attempt in (quick, pruning):
        if attempt is quick or forecast(attempt, job, pool, root) <= attempt.max_models / 2:
            with contextlib.suppress(BudgetExceeded), pool.reporting(None, "models"):
                return _as_shortcut(prune_from(attempt, job, pool, root))
    return None


def tighten(job: Job, pool: Pool, found: PrunedResult) -> PrunedResult | None:
    """The same proof under the job's priors, if it can be had from the one `found`."""
    if obstacle(job) or job.space.max_size != found.max_size:
        return None
    if not len(found.skipped_lr):
        return found
    budget = int(_SHARE * np.exp(job.space.log_count)) + found.n_visited
    with contextlib.suppress(BudgetExceeded), pool.reporting(None, "models"):
        return _as_shortcut(resume(Prune(NEGLIGIBLE, budget), job, pool, found))
    return None


def _as_shortcut(found: SearchResult) -> PrunedResult | None:
    """A fit that failed leaves no proof."""
    assert isinstance(found, PrunedResult)
    has_failed = Status.FAILED in found.fits.status
    return None if has_failed else dataclasses.replace(found, is_shortcut=True)
