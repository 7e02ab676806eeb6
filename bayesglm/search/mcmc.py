"""Stochastic search: several Markov chains over models."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesglm._messages import check_choice, check_count
from bayesglm._parallel import Control, Pool
from bayesglm._types import Floats, Ints
from bayesglm.design.space import ModelSpace
from bayesglm.likelihoods.base import Fits
from bayesglm.likelihoods.kernels import compiler
from bayesglm.search import compiled, costs
from bayesglm.search.base import Job, Search, SearchResult, joined, refit_unfinished, run_search
from bayesglm.search.chain import COUNT, Chain, advance
from bayesglm.search.exhaustive import Exhaustive
from bayesglm.search.informed import adapt, neighbours_of
from bayesglm.search.joint import sample_jointly
from bayesglm.search.moves import N_UNIFORMS, Proposer, new_proposer
from bayesglm.search.samples import BATCHES, SampledResult, after_burn_in, distinct, unseen_mass

#: Under data-based Bayes factors, a chain of the default length ends early once it has cost so many
#: microseconds. With more observations than the second, it gets more in proportion.
_CHAIN_BUDGET, _BUDGET_OBSERVATIONS = 12e6, 300
#: Chains under those factors spend most of their time among models of about so many columns.
_USUAL_COLUMNS = 8
#: Beyond so many terms a chain is no longer, since it learns which few to propose. It also returns
#: only the models that it was at: the others would take gigabytes, and hold next to nothing.
_MANY_TERMS = 1000
#: The table of Bayes factors reaches this lr. A model beyond it has its factor computed in Python.
_MAX_TABULATED_LR = 1e12
#: The table is filled by whole units of log(1 + lr). This keeps rounding from crossing their ends.
_INSIDE = 1e-9


@dataclass(frozen=True)
class MCMC(Search):
    """Metropolis chains that add, drop and swap terms.

    Parameters
    ----------
    iterations : int, optional
        For each chain, after a burn-in of a tenth as many. The default grows with the terms;
        under data-based Bayes factors it is cut short if the chains dwell among very large models.
    chains : int
        At least two, so that they can be compared. One starts from the reference model, and the
        others from random models.
    estimator : str
        "frequency" weighs models by their visits. "renormalised" weighs all fitted models exactly,
        which is better if they hold nearly all the mass and biased if not. "auto" decides by that.

    Examples
    --------
    >>> import statsmodels.api as sm
    >>> import bayesglm as bg
    >>> grades = sm.datasets.spector.load_pandas().data
    >>> model = bg.glm("GRADE ~ .", grades, "binomial")
    >>> results = model.fit(search=bg.search.MCMC(iterations=5000, chains=2), seed=1)
    >>> results.mpm.terms
    ('GPA', 'PSI')
    """

    iterations: int | None = None
    chains: int = 4
    estimator: str = "auto"

    def __post_init__(self) -> None:
        if self.iterations is not None:
            check_count("iterations", self.iterations, least=BATCHES)
        check_count("chains", self.chains, least=2)
        check_choice("estimator", self.estimator, ["auto", "frequency", "renormalised"])


def chain_length(search: MCMC, space: ModelSpace) -> int:
    """The moves of each chain after its burn-in."""
    n_terms = max(space.n_terms + 8 * len(space.curves), 10)
    return search.iterations or min(1200 * n_terms, 27_000 + 300 * min(n_terms, _MANY_TERMS))


def _budget(job: Job) -> float:
    return _CHAIN_BUDGET * max(job.likelihood.n_observations / _BUDGET_OBSERVATIONS, 1)


def usual_cost(job: Job) -> float:
    """Roughly the microseconds that the default chains take with Laplace's approximation."""
    search, n_columns = MCMC(), min(job.space.largest_df()[job.space.max_size], _USUAL_COLUMNS)
    each = float(costs.newton_fit(job.likelihood.cost, np.array(n_columns)))
    return search.chains * min(chain_length(search, job.space) * each, _budget(job))


@run_search.register
def _sample(search: MCMC, job: Job, pool: Pool) -> SearchResult:
    return sample(search, job, pool)


def sample(search: MCMC, job: Job, pool: Pool, effort: float = 1) -> SearchResult:
    """Run the chains for this share of their length."""
    if job.space.max_size == 0:
        return run_search(Exhaustive(), job, pool)
    length = int(effort * chain_length(search, job.space))
    n_moves, budget = length + length // 10, math.inf
    if search.iterations is None and job.nodes is not None:
        budget = effort * _budget(job)
    if job.scales is not None:
        return sample_jointly(job, pool, search.chains, n_moves, budget, search.estimator)
    neighbours = neighbours_of(job)
    with pool.reporting(search.chains * n_moves, "moves"):
        runs = pool.map(
            _run_chain, [(k, n_moves, budget, neighbours) for k in range(search.chains)]
        )
    everything = joined([run.fits for run in runs])
    first, place = distinct(everything.masks)
    starts = np.cumsum([0, *(len(run.fits.lr) for run in runs)])
    models, batches, counts = zip(*_visits([run.trace for run in runs]), strict=True)
    model = np.concatenate([place[at + own] for at, own in zip(starts, models, strict=False)])
    batch = np.concatenate([BATCHES * k + own for k, own in enumerate(batches)])
    count = np.concatenate(counts)
    unseen = unseen_mass(count, np.bincount(place)[model])
    log_target = np.concatenate([run.log_target for run in runs])[first]
    table = SampledResult(
        everything.take(first), job.space.max_size, log_target, model, batch, count, unseen, ""
    )
    return table.with_estimator(search.estimator, job.space.n_terms)


def _visits(traces: list[Ints]) -> Iterator[tuple[Ints, Ints, Ints]]:
    """For each chain: its models, and how often it was at each in each batch."""
    for trace in after_burn_in(traces):
        batch = np.arange(len(trace)) * BATCHES // len(trace)
        keys, visits = np.unique(trace * BATCHES + batch, return_counts=True)
        yield keys // BATCHES, keys % BATCHES, visits


class _Run(NamedTuple):
    """A chain's models, and its place among them after each move."""

    fits: Fits
    log_target: Floats
    trace: Ints


def _new_chain(space: ModelSpace, proposer: Proposer, n_moves: int) -> Chain:
    room = min(n_moves, 2**space.n_bits) + 1
    return Chain(
        Fits.empty(room, len(proposer.proposal)),
        np.zeros(room),
        np.zeros(2 ** (room.bit_length() + 1), dtype=np.int32),
        np.array([0, 0, space.sizes(proposer.proposal[None])[0], 1], dtype=np.int64),
        proposer,
    )


def _run_chain(job: Job, task: tuple[int, int, float, Ints], control: Control) -> _Run:
    (number, n_moves, budget, neighbours), space = task, job.space
    random = np.random.default_rng([job.seed, number])
    chain = _new_chain(space, new_proposer(space, neighbours, number, random), n_moves)
    trace = np.zeros(n_moves, dtype=np.int64)
    n_columns = int(space.largest_df()[space.max_size])
    fitter, terms = job.likelihood.model_fitter(2, n_columns), compiled.Terms.of(job.weights)
    table, meter = compiled.new_table(n_columns, _MAX_TABULATED_LR), costs.Meter(n_moves, budget)
    while len(out := trace[meter.next_moves]) and not control.stop[0]:
        uniforms, done, known = random.random((len(out), N_UNIFORMS)), 0, int(chain.state[COUNT])
        while not control.stop[0]:
            arguments = fitter, terms, table, chain, uniforms[done:], out[done:], control.stop
            done += compiler.call(advance, *arguments)
            if done == len(out):
                break
            _supply_target(job, chain, table)
        new = costs.newton_fit(job.likelihood.cost, chain.fits.df[known : chain.state[COUNT]])
        adapt(chain.proposer, meter.made, meter.made + len(out))
        meter.record(meter.spent + float(new.sum()))
        control.tick(len(out))
    kept, trace = np.arange(chain.state[COUNT]), trace[: meter.made]
    if space.n_terms > _MANY_TERMS:
        kept, trace = np.unique(trace, return_inverse=True)
    fits = chain.fits.take(kept)
    return _Run(fits, chain.log_target[kept] + space.log_form_priors(fits.masks), trace)


def _supply_target(job: Job, chain: Chain, table: Floats) -> None:
    """Finish the newest model, and extend the table of Bayes factors around it."""
    place = int(chain.state[COUNT]) - 1
    masks, lr, df, _ = refit_unfinished(job, chain.fits.take(slice(place, place + 1)))
    log_prior = job.weights.log_weights(masks) - job.space.log_form_priors(masks)
    chain.log_target[place] = (job.rule.log_bf(lr, df) + log_prior)[0]
    unit = math.floor(math.log1p(lr[0]))
    low, high = math.expm1(unit + _INSIDE), math.expm1(unit + 1 - _INSIDE)
    compiled.fill_table(table, job.rule, df, low, high)
