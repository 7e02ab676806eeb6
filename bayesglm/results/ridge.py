"""Bayes factors and estimates under the ridge prior, which `priors.ridge` defines."""

import math
from typing import Any

import numpy as np
from scipy import special

from bayesglm._parallel import Control
from bayesglm._types import Floats, Ints
from bayesglm.likelihoods.base import Estimates, Fits
from bayesglm.likelihoods.fitting import EngineLikelihood
from bayesglm.likelihoods.kernels.state import Status
from bayesglm.priors import curves as by_g
from bayesglm.priors.ridge import TAU_OF_RATIOS, TAU_OF_SPREAD, RidgeScale
from bayesglm.priors.rules import MixtureRule
from bayesglm.results.bayes_factors import DataBasedBayesFactors, Marginals
from bayesglm.results.g_prior import LEAST_SHRINKAGE_FACTOR, RUN, moments_of
from bayesglm.results.likelihoods import Likelihoods
from bayesglm.results.mixture import Mixture, Moments
from bayesglm.results.shrinkage import GPriorShrinkage
from bayesglm.search.base import Job

#: Gauss-Hermite points and weights. Coefficients are averaged over those quantiles of g.
_POINTS, _WEIGHTS = special.roots_hermitenorm(5)
#: In a separated model, none is taken above so many times the harmonic mean of 1 + g. The far tail
#: of g would otherwise decide the variance.
_FURTHEST = 20
#: The quantiles are read off a grid of log g with this start and step, so many models at once.
_LEAST_LOG_G, _LOG_G_STEP, _MODELS_AT_ONCE = -16, 1 / 16, 512
#: If the columns can fit any response, the models that are allowed are taken to leave this share
#: of the variance. The nodes reach a thousand times further.
_LEAST_UNEXPLAINED = 1e-3
#: A posterior of g is refused if the harmonic mean of 1 + g is above this share of the last node.
_NEAR_THE_END = 0.05


def scale_of(likelihood: EngineLikelihood) -> RidgeScale:
    """The prior's scale for a sample."""
    n, dispersion = likelihood.nobs, likelihood.scale
    information = likelihood.column_information / (dispersion or 1)
    g = TAU_OF_RATIOS**2 * information if likelihood.has_ratios else TAU_OF_SPREAD**2 * n
    signal = likelihood.largest_signal()
    reach = n / _LEAST_UNEXPLAINED if math.isinf(signal) else max(n, signal)
    return RidgeScale(math.sqrt(g / information), g, reach)


class RidgeBayesFactors(DataBasedBayesFactors):
    """The marginal likelihood under the ridge prior."""

    name = "ridge"

    def __init__(self, marginals: Marginals) -> None:
        assert marginals.ridge is not None
        self.scale = marginals.ridge
        super().__init__(MixtureRule(self.scale.log_density), marginals)

    def guiding(self, job: Job) -> Job:
        return super().guiding(job)._replace(is_ridge=True)

    def rough_quantiles(self, fits: Fits, probabilities: Floats) -> Floats:
        """Of each model's posterior of g, to about 1%. It is much quicker than `quantile`."""
        edges = np.arange(_LEAST_LOG_G, math.log(by_g.nodes(self.scale.reach)[-1]), _LOG_G_STEP)
        g, values = np.exp(edges[1:] - _LOG_G_STEP / 2), self._marginals.values(fits)
        log_prior, found = self.scale.log_density(g) + np.log(g), []
        for start in range(0, len(values), _MODELS_AT_ONCE):
            rows = slice(start, start + _MODELS_AT_ONCE)
            logs = by_g.on_grid(fits.lr[rows], fits.df[rows], values[rows], g) + log_prior
            below = np.pad(special.softmax(logs, axis=1).cumsum(axis=1), ((0, 0), (1, 0)))
            found += [np.interp(probabilities, row, edges) for row in below]
        return np.asarray(np.exp(found))

    def _summarise(self, lr: Floats, df: Ints, values: Floats) -> Floats:
        found = super()._summarise(lr, df, values)
        is_beyond = np.exp(-found[:, 1]) > _NEAR_THE_END * by_g.nodes(self.scale.reach)[-1]
        if self._marginals.has_own_dispersions and is_beyond.any():
            raise ValueError(
                "Some models fit the response too nearly perfectly for the ridge prior. Use a "
                "prior on g, or remove the columns that restate the response."
            )
        return found


def ridge_mixture(
    fits: Fits, weights: Floats, bayes_factors: RidgeBayesFactors, likelihoods: Likelihoods
) -> Mixture:
    """Each model is one component, with the mean and covariance of its posterior over tau."""
    t, t_variance = bayes_factors.shrinkage(fits)
    g = bayes_factors.rough_quantiles(fits, special.ndtr(_POINTS))
    rows = fits.status == Status.SEPARATED
    g[rows] = np.minimum(g[rows], _FURTHEST / (1 - t[rows, None]))
    items = [
        (source, (masks, g[run], t[run].clip(LEAST_SHRINKAGE_FACTOR), t_variance[run]))
        for source, run, masks in likelihoods.runs(fits.masks, RUN // len(_POINTS))
    ]
    parts = likelihoods.map(_estimate, items, len(weights), "estimates")
    shrinkage = GPriorShrinkage(bayes_factors, fits)
    return Mixture(weights, Moments.stacked(parts), shrinkage, likelihoods.split(fits.masks)[0])


def _estimate(likelihood: EngineLikelihood, item: tuple[Any, ...], control: Control) -> Moments:
    masks, g, t, t_variance = item
    repeated = np.repeat(masks, len(_POINTS), axis=0)
    found = _over_g(likelihood.estimate(repeated, 1 / g.ravel(), control.stop, is_ridge=True))
    # A mixture adds the spread that the uncertain t gives to the shift, so that is taken out here.
    shift = found.beta.copy()
    shift[:, : found.base.shape[1]] -= found.base
    found.cov[:] -= (t_variance / t**2)[:, None, None] * shift[:, :, None] * shift[:, None, :]
    control.tick(len(masks))
    return moments_of(found, 1 / t, likelihood.n_parameters)


def _over_g(found: Estimates) -> Estimates:
    """From the modes at each model's quantiles of g, the moments over them."""
    count = len(_POINTS)

    def mean(values: Floats) -> Floats:
        by_point = values.reshape(-1, count, *values.shape[1:])
        return np.tensordot(_WEIGHTS / _WEIGHTS.sum(), by_point, (0, 1))

    beta = mean(found.beta)
    spread = found.beta - np.repeat(beta, count, axis=0)
    cov = mean(found.cov + spread[:, :, None] * spread[:, None, :])
    base, base_cov, dispersion = map(mean, (found.base, found.base_cov, found.dispersion))
    return Estimates(
        found.columns[::count], beta, cov, base, base_cov, dispersion, found.dof[::count]
    )
