"""Run chains over the model and the scale, and keep as many of their models as can be afforded.

Results need each model's Bayes factor as a whole function of the scale, which takes many Laplace
approximations where the chain made one. So they get only the models that a chain was at, and of a
long chain only those at evenly spaced moves.

Where the likelihood has a surrogate, the chains move under that. Results then weigh each model kept
by its true Bayes factor over the surrogate's, which is importance sampling.
"""

import dataclasses
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesglm import _masks
from bayesglm._parallel import Control, Pool, writable
from bayesglm._types import Floats, Ints, Masks
from bayesglm.design.space import ModelSpace
from bayesglm.likelihoods.base import NO_POSTERIOR_MODE
from bayesglm.likelihoods.kernels import compiler
from bayesglm.likelihoods.laplace import Laplace
from bayesglm.search import compiled, costs, joint_chain
from bayesglm.search.base import Job, SearchResult, fit_all
from bayesglm.search.informed import adapt, neighbours_of
from bayesglm.search.joint_chain import CURRENT, ENTRY, NODE
from bayesglm.search.moves import new_proposer
from bayesglm.search.samples import BATCHES, SampledResult, after_burn_in, distinct, unseen_mass

#: The kept models may cost this share of what their chain did, or else so many microseconds.
_KEPT_SHARE, _KEPT_MICROSECONDS = 0.3, 200_000
#: The ridge prior spreads the posterior over many more models, so it gets this share.
_KEPT_SHARE_FOR_RIDGE = 2.0
#: A surrogate is tried on so many of its visits, and must leave this share of them effective.
_TRIED_VISITS, _LEAST_EFFECTIVE_SHARE = 128, 0.6
#: Whatever they cost, a chain keeps so many moves of each batch.
_LEAST_PER_BATCH = 4
#: On the Newton decrement at a mode. It leaves a log Bayes factor within about 0.005.
_TOLERANCE = 1e-4


@dataclass(frozen=True)
class JointSample(SearchResult):
    """The visits of chains over model and scale, until their models' Bayes factors are known."""

    visited: Ints
    batch: Ints
    count: Ints
    unseen: float
    estimator: str
    #: By model and node, if the chains moved under a surrogate.
    rough_log_bf: Floats | None

    def with_target(self, log_target: Floats, n_terms: int) -> SampledResult:
        """Given each model's log posterior, up to a constant, over the chains' grid of scales."""
        own = [getattr(self, field.name) for field in dataclasses.fields(self)[2:-1]]
        result = SampledResult(self.fits, self.max_size, log_target, *own)
        return result.with_estimator(self.estimator, n_terms)


class _Run(NamedTuple):
    """A chain's models, its place among them after each move, and what a move cost."""

    path: Masks
    trace: Ints
    microseconds: float  # without a surrogate
    node: int  # of the scale, at the end


def nominal_df(space: ModelSpace, masks: Masks) -> Ints:
    """Each model's df as a chain knows it before the fit: the most that its terms can have."""
    return _masks.sum_over_terms(masks, np.array(space.n_columns, dtype=float)).astype(np.int64)


def sample_jointly(
    job: Job, pool: Pool, chains: int, n_moves: int, budget: float, estimator: str
) -> JointSample:
    """Each chain makes `n_moves`, burn-in included, unless one spends its `budget` sooner."""
    neighbours = neighbours_of(job)

    def run_chains(is_rough: bool) -> list[_Run]:
        with pool.reporting(chains * n_moves, "moves"):
            tasks = [(k, n_moves, budget, neighbours, is_rough) for k in range(chains)]
            return pool.map(_run_chain, tasks)

    surrogate = job.likelihood.ridge_surrogate if job.is_ridge else None
    runs = run_chains(surrogate is not None)
    if surrogate and not _is_close(job, surrogate, runs):
        surrogate, runs = None, run_chains(False)
    traces = after_burn_in([run.trace for run in runs])
    kept = [_kept(job, run._replace(trace=own)) for run, own in zip(runs, traces, strict=True)]
    masks, batches, counts = zip(*kept, strict=True)
    chain = np.repeat(np.arange(chains), [len(each) for each in masks])
    everything, count = np.vstack(masks), np.concatenate(counts)
    first, model = distinct(everything)
    n_chains = np.bincount(np.unique(model * chains + chain) // chains)
    with pool.reporting(len(first), "models"):
        fits = fit_all(job, everything[first], pool)
    batch = BATCHES * chain + np.concatenate(batches)
    unseen = unseen_mass(count, n_chains[model])
    assert job.nodes is not None
    rough = surrogate.log_bf(fits.masks, job.nodes) if surrogate else None
    return JointSample(fits, job.space.max_size, model, batch, count, unseen, estimator, rough)


def _is_close(job: Job, surrogate: Laplace, runs: list[_Run]) -> bool:
    """Whether importance weights would be even enough, judged at the scale of a chain's end."""
    assert job.scales is not None
    traces = after_burn_in([run.trace for run in runs])
    step = max(len(runs) * len(traces[0]) // _TRIED_VISITS, 1)
    masks = np.vstack([run.path[own[::step]] for run, own in zip(runs, traces, strict=True)])
    g = job.scales.scales[0, [int(np.median([run.node for run in runs]))]]
    logs = job.likelihood.laplace(job.is_ridge).log_bf(masks, g) - surrogate.log_bf(masks, g)
    weights = np.exp(logs - logs.max())
    return bool(weights.mean() ** 2 >= _LEAST_EFFECTIVE_SHARE * np.mean(weights**2))


def _kept(job: Job, run: _Run) -> tuple[Masks, Ints, Ints]:
    """Models, with the batch of each and the number of moves that it stands for there."""
    first, model = distinct(run.path)
    masks, trace, length = run.path[first], model[run.trace], len(run.trace)
    each = job.cost_of(nominal_df(job.space, masks))
    share = _KEPT_SHARE_FOR_RIDGE if job.is_ridge else _KEPT_SHARE
    allowed = max(share * run.microseconds * length, _KEPT_MICROSECONDS)
    kept = np.arange(length)
    while each[np.unique(trace[kept])].sum() > allowed:
        if len(kept) < 2 * _LEAST_PER_BATCH * BATCHES:
            break
        kept = kept[::2]
    keys, place = np.unique(trace[kept] * BATCHES + kept * BATCHES // length, return_inverse=True)
    counts = np.bincount(place, np.diff(kept, append=length)).astype(np.int64)
    return masks[keys // BATCHES], keys % BATCHES, counts


def _run_chain(job: Job, task: tuple[int, int, float, Ints, bool], control: Control) -> _Run:
    (number, n_moves, budget, neighbours, is_rough), space = task, job.space
    assert job.scales is not None
    random, grid = np.random.default_rng([job.seed, number]), writable(job.scales)
    proposer = new_proposer(space, neighbours, number, random)
    df = int(space.largest_df()[space.max_size])
    size = int(space.sizes(proposer.proposal[None])[0])
    chain = joint_chain.new_chain(proposer, size, grid, n_moves, df)
    laplace = job.likelihood.ridge_surrogate if is_rough else job.likelihood.laplace(job.is_ridge)
    assert laplace is not None
    fitter = laplace.fitter(df)._replace(tolerance=_TOLERANCE)
    terms = compiled.Terms.of(job.weights)
    trace, meter = np.zeros(n_moves, dtype=np.int64), costs.Meter(n_moves, budget)
    each = costs.newton_fit(job.likelihood.cost, np.arange(df + 1))
    while len(out := trace[meter.next_moves]) and not control.stop[0]:
        uniforms, done = random.random((len(out), joint_chain.N_UNIFORMS)), 0
        while True:
            arguments = fitter, terms, grid, chain, uniforms[done:], out[done:], control.stop
            done += compiler.call(joint_chain.advance, *arguments)
            if done == len(out) or control.stop[0]:
                break
            _supply(laplace, job.space, chain, grid.scales)
        adapt(proposer, meter.made, meter.made + len(out))
        meter.record(float(chain.counts @ each))
        control.tick(len(out))
    path = chain.path[: chain.state[CURRENT] + 1].copy()
    return _Run(path, trace[: meter.made], meter.spent / max(meter.made, 1), chain.state[NODE])


def _supply(
    laplace: Laplace, space: ModelSpace, chain: joint_chain.JointChain, scales: Floats
) -> None:
    """Make the approximation that the compiled solver failed at."""
    cache, entry = chain.cache, chain.state[ENTRY]
    mask = cache.masks[[entry]]
    line = min(int(nominal_df(space, mask)[0]), len(scales) - 1)
    value = laplace.log_bf(mask, scales[line, cache.nodes[[entry]]])[0, 0]
    if not np.isfinite(value):
        raise ValueError(f"Some models have {NO_POSTERIOR_MODE}")
    cache.log_bf[entry] = value
