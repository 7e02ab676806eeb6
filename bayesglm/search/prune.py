"""Branch and bound: skip whole subtrees of models, and prove how little they hold."""

import math
from collections.abc import Sequence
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
from bayesglm.priors.rules import GlobalRule, Rule
from bayesglm.search import compiled, descent
from bayesglm.search.base import (
    Assessment,
    Job,
    Search,
    Table,
    drop_one,
    fit_all,
    joined,
    settled,
    strongest_first,
)
from bayesglm.search.descent import Subtrees, Tree

_MAX_TERMS = 64
_SLACK = 1e-4  # added to the log bound, to cover the error of the deviances and of the quadrature
_TASKS = 8
_TASK_MICROSECONDS = 60_000
# The skipped mass grows about as this power of the threshold. That only guides the search.
_ELASTICITY = 0.8


class BudgetExceeded(ValueError):
    """The proof needs more models than are allowed."""


@dataclass(frozen=True)
class PrunedTable(Table):
    """The models fitted, and the subtrees skipped: enough to bound their mass under any prior."""

    method: ClassVar[str] = "prune"
    n_visited: int  # includes models too large for the prior, fitted only for their bound
    tol: float
    order: Ints
    skipped_masks: Masks
    skipped_levels: Ints
    skipped_lr: Floats
    skipped_df: Ints

    @property
    def n_fitted(self) -> int:
        return self.n_visited

    def assess(self, log_joint: Floats, rule: Rule, weights: ModelWeights) -> Assessment:
        lr = self.skipped_lr
        if not len(lr):
            return Assessment(0.0, "Pruning fitted every model.")
        if isinstance(rule, GlobalRule) or np.any(self.fits.status == Status.FAILED):
            cause = "global EB" if isinstance(rule, GlobalRule) else "fits that failed"
            return Assessment(
                math.nan, f"With {cause}, the mass that pruning skipped has no bound."
            )
        skipped = Subtrees(self.skipped_masks, self.skipped_levels, lr, self.skipped_df, lr * 0)
        skipped = writable(skipped)
        tree = _tree(weights, rule, self.order, lr.min(), lr.max())
        compiler.call(descent.bound, tree, skipped, _counts(tree))
        omitted = float(expit(_log_sum(skipped.log_mass) + _SLACK - _log_sum(log_joint)))
        note = f"Proven: the models not fitted hold at most {omitted:.2g} of the posterior."
        warning = "Pruning was done for other priors. Fit again with these to get a tight bound."
        is_loose = omitted > max(10 * self.tol, 0.01)
        return Assessment(omitted, *((None, f"{note} {warning}") if is_loose else (note,)))


@dataclass(frozen=True)
class Prune(Search):
    """Branch and bound, until the models not fitted provably hold at most `tol` of the posterior.

    That also bounds the error of each inclusion probability. It works best when some terms are
    clearly needed: the work about doubles with each term that is not. It gives up with an error
    after `max_models` fits.
    """

    tol: float = 1e-3
    max_models: int = 2**23

    def __post_init__(self) -> None:
        check_number("tol", self.tol, high=1)
        check_count("max_models", self.max_models)

    def _run(self, job: Job, pool: Pool) -> Table:
        if reason := obstacle(job):
            raise ValueError(f"search='prune' does not work {reason}. Use search='mcmc'.")
        with pool.reporting(None, "models"):
            return self._run_from(job, pool, *drop_one(job, pool))

    def _run_from(self, job: Job, pool: Pool, full_lr: float, losses: Floats) -> Table:
        space, order = job.space, strongest_first(job, losses)
        n_columns = sum(space.n_columns)
        # Below this lr, no saving in df brings a model near the best.
        least_lr = max(full_lr - n_columns * math.log(job.likelihood.nobs + full_lr) - 60, 0.0)
        tree = _tree(job.weights, job.rule, np.array(order), least_lr, full_lr + _SLACK)
        nested = np.vstack([space.mask(order[:size]) for size in range(space.n_terms, -1, -1)])
        threshold = _log_evidence(job, fit_all(job, nested, pool)) + math.log(self.tol)
        frontier, parts, log_evidence = _new_subtrees(1), [], -math.inf
        frontier.masks[:], frontier.lr[:], frontier.log_mass[:] = (
            nested[0],
            full_lr + _SLACK,
            np.inf,
        )
        n_visited = 0
        while True:
            light, heavy = _split(frontier, threshold)
            lights = [light]
            while len(heavy.lr):
                if n_visited >= self.max_models:
                    raise BudgetExceeded(
                        f"Pruning fitted {n_visited:,} models without proving tol={self.tol:g}: too "
                        "many terms are neither clearly in nor out. Use search='mcmc', or "
                        "bg.search.Prune with a larger tol or max_models."
                    )
                answers = pool.map(_descend, _tasks(job, tree, heavy, threshold))
                n_visited += sum(len(fits.lr) for fits, *_ in answers)
                parts += [fits for fits, *_ in answers]
                log_evidence = _log_sum(np.array([log_evidence, *(a[1] for a in answers)]))
                light, heavy = _split(_joined([skipped for *_, skipped in answers]), threshold)
                lights.append(light)
            frontier = _joined(lights)
            excess = _log_sum(frontier.log_mass) + 2 * _SLACK - log_evidence - logit(self.tol)
            if not len(frontier.lr) or excess <= 0:
                break
            step = min((excess + 0.1) / _ELASTICITY, 7.0)
            threshold = min(threshold - step, np.nextafter(frontier.log_mass.max(), -np.inf))
        fits = joined(parts)
        fits = fits.take(_masks.sizes(fits.masks) <= space.max_size)
        return PrunedTable(fits, space.max_size, n_visited, self.tol, tree.order, *frontier[:4])


def obstacle(job: Job) -> str | None:
    """What rules pruning out, if anything does."""
    if isinstance(job.rule, GlobalRule):
        return "with prior='global-eb', whose g depends on the models not fitted"
    if job.space.n_terms > _MAX_TERMS:
        return f"with more than {_MAX_TERMS} terms, and there are {job.space.n_terms}"
    if sum(job.space.n_columns) >= job.likelihood.nobs - 1:
        return "with as many columns as rows, since its bounds start from the full model"
    return None


def _tree(weights: ModelWeights, rule: Rule, order: Ints, low: float, high: float) -> Tree:
    n_columns = max(sum(weights.space.n_columns), 1)
    table = compiled.new_table(n_columns, high)
    compiled.fill_table(table, rule.envelope(), np.arange(1, n_columns + 1), low, high)
    table[0] = np.maximum(table[1], 0)  # a bound of 0 on df covers the reference model and df 1
    return Tree(compiled.Terms.of(weights), np.array(order, np.int64), table, float(low))


def _counts(tree: Tree) -> Floats:
    n_terms = len(tree.order)
    return np.zeros((n_terms + 1, int(tree.terms.n_columns.sum()) - n_terms + 1))


def _tasks(job: Job, tree: Tree, heavy: Subtrees, threshold: float) -> list[tuple[Any, ...]]:
    """Deal the subtrees out by weight. A task that runs out of room hands the rest back."""
    room = int(np.clip(_TASK_MICROSECONDS / job.fit_cost, 32, 2**14))
    count = max(min(_TASKS, len(heavy.lr)), 4 * len(heavy.lr) // room)
    ranked = np.argsort(-heavy.log_mass, kind="stable")
    hands = [np.sort(ranked[first::count]) for first in range(count)]
    room = room if count > 1 else min(room, 64)
    return [(tree, Subtrees(*(field[hand] for field in heavy)), threshold, room) for hand in hands]


def _descend(job: Job, task: tuple[Any, ...], control: Control) -> tuple[Fits, float, Subtrees]:
    tree, entries, threshold, room = writable(task)
    n_terms, counts = len(tree.order), _counts(tree)
    walker = job.likelihood.walker(n_terms + 2, sum(job.space.n_columns))
    pending = _new_subtrees((n_terms + 1) ** 2)
    scratch = descent.Scratch(
        pending, pending.levels.astype(np.int64), counts, job.space.mask([])[0]
    )
    found, skipped = Fits.empty(room, 1), _new_subtrees(len(entries.lr) + room * n_terms)
    n_found, n_skipped = compiler.call(
        descent.descend,
        walker,
        tree,
        entries,
        float(threshold),
        found,
        skipped,
        scratch,
        control.stop,
    )
    control.tick(n_found)
    fits = settled(job, found.take(np.arange(n_found)))
    return fits, _log_evidence(job, fits), Subtrees(*(x[:n_skipped].copy() for x in skipped))


def _log_evidence(job: Job, fits: Fits) -> float:
    return _log_sum(job.rule.log_bf(fits.lr, fits.df) + job.weights.log_weights(fits.masks))


def _log_sum(logs: Floats) -> float:
    top = logs.max(initial=-np.inf)
    return float(top + np.log(np.exp(logs - top).sum())) if np.isfinite(top) else float(top)


def _new_subtrees(count: int) -> Subtrees:
    masks, levels, df = np.zeros((count, 1), np.uint64), *np.zeros((2, count), np.int16)
    return Subtrees(masks, levels, np.zeros(count), df, np.zeros(count))


def _joined(parts: Sequence[Subtrees]) -> Subtrees:
    return Subtrees(*map(np.concatenate, zip(*parts, strict=True)))


def _split(subtrees: Subtrees, threshold: float) -> tuple[Subtrees, Subtrees]:
    heavy = subtrees.log_mass > threshold
    return Subtrees(*(x[~heavy] for x in subtrees)), Subtrees(*(x[heavy] for x in subtrees))
