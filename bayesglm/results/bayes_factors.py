"""From fitted models to Bayes factors and the posterior of g, by the test or by the data."""

from collections.abc import Callable

import numpy as np
from scipy import special

from bayesglm._parallel import Control
from bayesglm._types import Floats, Ints, Masks
from bayesglm.design.space import ModelSpace
from bayesglm.likelihoods.base import NO_POSTERIOR_MODE, Fits
from bayesglm.likelihoods.fitting import EngineLikelihood, SampleFacts
from bayesglm.likelihoods.surrogate import log_bf_near_peaks
from bayesglm.priors import curves as by_g
from bayesglm.priors.interpolation import Interpolant
from bayesglm.priors.on_models import ModelWeights
from bayesglm.priors.ridge import RidgeScale
from bayesglm.priors.rules import (
    BayesFactorRule,
    CriterionRule,
    Curves,
    FixedRule,
    GlobalRule,
    LocalRule,
    MixtureRule,
    PointRule,
    curves_of_tests,
)
from bayesglm.results.likelihoods import Likelihoods, tagged
from bayesglm.search.base import Job, SearchResult
from bayesglm.search.joint import JointSample, nominal_df

_CHUNK, _RUN = 512, 128
#: Of the integral over g, which need be no more exact than what is integrated.
_CLOSED_FORM_TOLERANCE, _LAPLACE_TOLERANCE = 1e-10, 1e-5


class BayesFactors:
    """Test-based Bayes factors, which need only each model's lr and df."""

    #: As the `bayes_factor` argument has it.
    name = "test"

    def __init__(self, rule: BayesFactorRule) -> None:
        self.rule = rule

    def guiding(self, job: Job) -> Job:
        """The job, with what a search needs to follow these Bayes factors."""
        return job

    def completed(
        self, found: SearchResult, weights: ModelWeights, source: int | None = None
    ) -> SearchResult:
        """What a search that they guided has found, ready to weigh. `source` is its imputation."""
        return found

    def curves(self, fits: Fits) -> Curves:
        """The log Bayes factors as functions of g."""
        return curves_of_tests(fits.lr, fits.df)

    def log_bf(self, fits: Fits) -> Floats:
        """The log Bayes factors."""
        return self.rule.log_bf(fits.lr, fits.df)

    def shrinkage(self, fits: Fits) -> tuple[Floats, Floats]:
        """The posterior mean and variance of g / (g + 1)."""
        return self.rule.shrinkage(fits.lr, fits.df)

    def adapted(self, fits: Fits, log_prior: Floats) -> "BayesFactors":
        """The Bayes factors to use once all the models are known."""
        return BayesFactors(self.rule.adapted(fits.lr, fits.df, log_prior))

    def _g(self, fits: Fits) -> Floats:
        assert isinstance(self.rule, PointRule)
        return self.rule.g(fits.lr, fits.df)

    def quantile(self, fits: Fits, model: Ints, probability: Floats) -> Floats:
        """Quantiles of the posterior of g, each in the model at that position."""
        if not isinstance(self.rule, MixtureRule):
            return self._g(fits)[model]
        used, owner = np.unique(model, return_inverse=True)
        g = np.empty(len(model))
        for start in range(0, len(used), _CHUNK):
            some, rows = used[start : start + _CHUNK], owner // _CHUNK == start // _CHUNK
            curves, df = self.curves(fits.take(some)), fits.df[some]
            g[rows] = self.rule.quantiles(curves, df, owner[rows] - start, probability[rows])
        return g

    def averaged(self, fits: Fits, offsets: Floats) -> Curves:
        """One curve: the log of the sum of the Bayes factors, each times exp(offset)."""
        curves, everyone = self.curves(fits), np.arange(len(offsets))

        def total(_: Ints, g: Floats) -> Floats:
            parts = np.array_split(g.ravel(), 1 + g.size * len(offsets) // 2**18)
            logs = (curves(everyone, part[None]) + offsets[:, None] for part in parts)
            return np.concatenate([special.logsumexp(x, axis=0) for x in logs]).reshape(g.shape)

        return total

    def posterior(self, fits: Fits, weights: Floats) -> Curves:
        """The log of the posterior density of g over its prior density, averaged over models."""
        return self.averaged(fits, np.log(weights) - self.log_bf(fits))


class ByModel:
    """Remembers a row of numbers for each model that it has been asked about."""

    def __init__(self, masks: Masks | None = None, values: Floats | None = None) -> None:
        self.masks, self.values = masks, values

    def __call__(self, fits: Fits, compute: Callable[[Fits], Floats]) -> Floats:
        """The rows of these models, from `compute` for those that are new."""
        known = fits.masks[:0] if self.masks is None else self.masks
        place = np.searchsorted(_keys(known), _keys(fits.masks))
        is_new = place == len(known)
        is_new[~is_new] = (known[place[~is_new]] != fits.masks[~is_new]).any(axis=1)
        if is_new.any():
            masks, values = np.vstack([known, fits.masks[is_new]]), compute(fits.take(is_new))
            values = values if self.values is None else np.vstack([self.values, values])
            keys, first = np.unique(_keys(masks), return_index=True)
            self.masks, self.values = masks[first], values[first]
            place = np.searchsorted(keys, _keys(fits.masks))
        assert self.values is not None
        return self.values[place]


def _keys(masks: Masks) -> Masks:
    return np.ascontiguousarray(masks).view(f"V{8 * masks.shape[1]}")[:, 0]


class KnownMarginals(ByModel):
    """Each model's Laplace approximations at the nodes."""

    #: Whether to integrate them by the slower, adaptive rule alone, which format 1's digits need.
    is_adaptive = False
    #: If they are under the ridge prior, and not the g-prior.
    ridge: RidgeScale | None = None


class Marginals:
    """A likelihood's data-based Bayes factors by g. All priors on g share them."""

    def __init__(
        self, sample: SampleFacts, known: KnownMarginals, likelihoods: Callable[[], Likelihoods]
    ) -> None:
        """The `likelihoods` are asked for only if a model is not `known`."""
        self._sample, self._likelihoods, self._known = sample, likelihoods, known
        self.ridge, self.is_adaptive = known.ridge, known.is_adaptive
        self.has_own_dispersions = sample.scale is None
        #: Whether they are functions of lr and df.
        self.are_closed = self.has_own_dispersions and not self.ridge
        #: The argument of `curves.nodes`.
        self.reach = self.ridge.reach if self.ridge else sample.nobs

    def closed(self, lr: Floats, df: Ints) -> Curves:
        """The curves, if they `are_closed`."""
        return by_g.gaussian(lr, df, self._sample.nobs, self._sample.n_reference)

    def values(self, fits: Fits) -> Floats:
        """Otherwise, the Laplace approximations at the nodes."""
        return self._known(fits, self._approximate)

    def _approximate(self, fits: Fits) -> Floats:
        likelihoods = self._likelihoods()
        runs = [
            (source, (masks, by_g.nodes(self.reach), self.ridge))
            for source, _, masks in likelihoods.runs(fits.masks, _RUN)
        ]
        values = np.vstack(likelihoods.map(_laplace, runs, len(fits.lr), "marginal likelihoods"))
        if not np.isfinite(values).all():
            raise ValueError(
                f"{np.sum(~np.isfinite(values).all(axis=1)):,} models have {NO_POSTERIOR_MODE}"
            )
        return values * (fits.df > 0)[:, None]


def _laplace(
    likelihood: EngineLikelihood, item: tuple[Masks, Floats, RidgeScale | None], control: Control
) -> Floats:
    masks, g, ridge = item
    exact = likelihood.laplace(is_ridge=ridge is not None)
    if ridge and (surrogate := likelihood.ridge_surrogate):
        log_prior = ridge.log_density(g) + np.log(g)
        values = log_bf_near_peaks(exact, surrogate, masks, g, log_prior, control.stop)
    else:
        values = exact.log_bf(masks, g, control.stop)
    control.tick(len(masks))
    return values


def is_test_based_only(rule: BayesFactorRule) -> bool:
    """Whether it is a formula in lr and df, and no prior on g: AIC, BIC or the bias correction."""
    return isinstance(rule, CriterionRule) or (isinstance(rule, LocalRule) and bool(rule.n))


class DataBasedBayesFactors(BayesFactors):
    """Data-based Bayes factors: the marginal likelihood under the generalised g-prior."""

    name = "data"

    def __init__(self, rule: BayesFactorRule, marginals: Marginals) -> None:
        if is_test_based_only(rule):
            raise ValueError(
                "A data-based Bayes factor does not go with 'aic', 'bic' or bias_correction, which "
                "stand in for it. Choose a prior on g."
            )
        self.rule, self._marginals, self._known = rule, marginals, ByModel()
        self._interpolant = Interpolant(
            lambda lr, df: _summaries(rule, marginals, marginals.closed(lr, df), df).T
        )

    def guiding(self, job: Job) -> Job:
        if self._marginals.are_closed:
            return job._replace(rule=_Closed(self._of_statistics), nodes=np.zeros(0))
        nodes = by_g.nodes(self._marginals.reach)
        return job._replace(nodes=nodes, scales=self._grid(job.space))

    def _grid(self, space: ModelSpace) -> by_g.ScaleGrid:
        return by_g.grid_for(self.rule, self._marginals.reach, int(space.largest_df()[-1]))

    def completed(
        self, found: SearchResult, weights: ModelWeights, source: int | None = None
    ) -> SearchResult:
        if not isinstance(found, JointSample):
            return found
        fits, grid = found.fits, self._grid(weights.space)
        values = self._marginals.values(fits if source is None else tagged(fits, source))
        values = values if found.rough_log_bf is None else found.rough_log_bf
        line = nominal_df(weights.space, fits.masks).clip(max=len(grid.scales) - 1)
        combine = np.max if grid.maximises else special.logsumexp
        log_target = weights.log_weights(fits.masks)
        for each in np.unique(line):
            alike = np.flatnonzero(line == each)
            for rows in np.array_split(alike, 1 + len(alike) // _CHUNK):
                logs = by_g.on_grid(fits.lr[rows], fits.df[rows], values[rows], grid.scales[each])
                log_target[rows] += combine(logs + grid.log_weights, axis=1)
        return found.with_target(log_target, weights.space.n_terms)

    def curves(self, fits: Fits) -> Curves:
        if self._marginals.are_closed:
            return self._marginals.closed(fits.lr, fits.df)
        return by_g.interpolated(fits.lr, fits.df, self._marginals.values(fits))

    def _of_statistics(self, lr: Floats, df: Ints) -> Floats:
        if not isinstance(self.rule, MixtureRule):
            rule, marginals = self.rule, self._marginals
            return _chunked(
                lambda s: _summaries(rule, marginals, marginals.closed(lr[s], df[s]), df[s]),
                len(lr),
            )
        return np.column_stack([self._interpolant(lr, df, output) for output in range(3)])

    def _of(self, fits: Fits) -> Floats:
        if self._marginals.are_closed:
            return self._of_statistics(fits.lr, fits.df)

        def compute(new: Fits) -> Floats:
            values = self._marginals.values(new)
            return _chunked(
                lambda rows: self._summarise(new.lr[rows], new.df[rows], values[rows]), len(values)
            )

        return self._known(fits, compute)

    def _summarise(self, lr: Floats, df: Ints, values: Floats) -> Floats:
        found = np.full((len(lr), 3), np.nan)
        if isinstance(self.rule, MixtureRule) and not self._marginals.is_adaptive:
            for rows in self.rule.groups(df):
                found[rows] = by_g.trapezoid_summaries(self.rule, lr[rows], df[rows], values[rows])
        if len(rest := np.flatnonzero(np.isnan(found[:, 0]))):
            curves = by_g.interpolated(lr[rest], df[rest], values[rest])
            found[rest] = _summaries(self.rule, self._marginals, curves, df[rest])
        return found

    def log_bf(self, fits: Fits) -> Floats:
        return self._of(fits)[:, 0] * (fits.df > 0)

    def shrinkage(self, fits: Fits) -> tuple[Floats, Floats]:
        first, second = np.exp(self._of(fits)[:, 1:].T)
        return 1 - first, np.maximum(second - first**2, 0) * isinstance(self.rule, MixtureRule)

    def _g(self, fits: Fits) -> Floats:
        return np.expm1(-self._of(fits)[:, 1])

    def adapted(self, fits: Fits, log_prior: Floats) -> BayesFactors:
        if not isinstance(self.rule, GlobalRule):
            return self
        ceiling = np.where(fits.df > 0, self.log_bf(fits) + log_prior, -np.inf)
        near = ceiling >= ceiling.max() - 20 - np.log(len(ceiling))
        g = by_g.best_g(self.averaged(fits.take(near), log_prior[near]), 1)[0]
        return DataBasedBayesFactors(FixedRule(float(g)), self._marginals)


def _summaries(rule: BayesFactorRule, marginals: Marginals, curves: Curves, df: Ints) -> Floats:
    """For each model: the log Bayes factor, and the logs of E[1 - t] and E[(1 - t)^2]."""
    if isinstance(rule, MixtureRule):
        tolerance = _CLOSED_FORM_TOLERANCE if marginals.are_closed else _LAPLACE_TOLERANCE
        return rule.summaries(curves, df, tolerance).T
    count = len(df)
    fixed = isinstance(rule, FixedRule) and [rule.value] * count
    g = np.array(fixed or by_g.best_g(curves, count), dtype=float)[:, None]
    return np.hstack([curves(np.arange(count), g), -np.log1p(g), -2 * np.log1p(g)])


def _chunked(function: Callable[[slice], Floats], count: int) -> Floats:
    return np.vstack([function(slice(start, start + _CHUNK)) for start in range(0, count, _CHUNK)])


class _Closed(BayesFactorRule):
    """Data-based factors that are functions of lr and df, as a search sees them."""

    def __init__(self, summaries: Callable[[Floats, Ints], Floats]) -> None:
        self._summaries = summaries

    def log_bf(self, lr: Floats, df: Ints) -> Floats:
        return self._summaries(lr, df)[:, 0] * (df > 0)

    def shrinkage(self, lr: Floats, df: Ints) -> tuple[Floats, Floats]:
        first, second = np.exp(self._summaries(lr, df)[:, 1:].T)
        return 1 - first, second - first**2
