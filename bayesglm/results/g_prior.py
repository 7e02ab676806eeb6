"""The posterior of each model's coefficients under the g-prior, as a component of a mixture.

Within a model, the estimates are approximately normal with mean b and covariance V. Given that the
candidates' coefficients are zero, that normal has mean b0 and covariance V0. With t = g / (g + 1),
the posterior is

    N(b0 + t (b - b0), V0 + t (V - V0)).

So candidates' coefficients are multiplied by t, and the reference model's move to make up for it.
This is equation (11) of Held et al. (2015), with covariates centred by the working weights.
"""

from typing import Any

import numpy as np
from scipy import sparse

from bayesglm._parallel import Control
from bayesglm._types import Floats
from bayesglm.likelihoods.base import Estimates, Fits, Likelihood
from bayesglm.likelihoods.kernels.state import Status
from bayesglm.results.bayes_factors import BayesFactors
from bayesglm.results.likelihoods import Likelihoods
from bayesglm.results.mixture import Mixture, Moments
from bayesglm.results.shrinkage import GPriorShrinkage

RUN = 256  # models in one task
LEAST_SHRINKAGE_FACTOR = 1e-6  # it is divided by


def mixture_of(
    fits: Fits, weights: Floats, bayes_factors: BayesFactors, likelihoods: Likelihoods
) -> Mixture:
    """Estimate these models' coefficients.

    A separated model has no b. It gets the b and V for which the formula gives its
    posterior mode and curvature at the mean of t, or at g = n if the rule does not shrink.
    """
    t, n_columns = (
        np.clip(bayes_factors.shrinkage(fits)[0], LEAST_SHRINKAGE_FACTOR, 1),
        likelihoods.first.n_parameters,
    )
    separated = fits.status == Status.SEPARATED
    precision = np.where(t < 1, 1 / t - 1, 1 / likelihoods.first.nobs) * separated
    stretch = np.where(separated, 1 / t, 1.0)
    items = [
        (source, (masks, precision[run], stretch[run], n_columns))
        for source, run, masks in likelihoods.runs(fits.masks, RUN)
    ]
    parts = likelihoods.map(_estimate, items, len(t), "estimates")
    shrinkage = GPriorShrinkage(bayes_factors, fits)
    return Mixture(weights, Moments.stacked(parts), shrinkage, likelihoods.split(fits.masks)[0])


def moments_of(found: Estimates, stretch: Floats, n_columns: int) -> Moments:
    """With b - b0 and V - V0 multiplied by `stretch`. The arrays of `found` are used up.

    The rows are sparse, since in a wide problem each model holds few of the columns.
    """
    n_models, fixed = found.base.shape
    used = found.columns > 0
    used[:, 0] = True
    shift, cov_shift = found.beta, found.cov
    shift[:, :fixed] -= found.base
    cov_shift[:, :fixed, :fixed] -= found.base_cov

    def vectors(values: Floats) -> Any:
        held = used[:, : values.shape[1]]
        parts = (
            values[held],
            found.columns[:, : values.shape[1]][held],
            np.r_[0, held.sum(1).cumsum()],
        )
        return sparse.csr_array(parts, shape=(n_models, n_columns))

    def triangles(values: Floats) -> Any:
        i, j = np.tril_indices(values.shape[1])
        held, place = used[:, i], found.columns[:, i] * n_columns + found.columns[:, j]
        parts = values[:, i, j][held], place[held], np.r_[0, held.sum(1).cumsum()]
        return sparse.csr_array(parts, shape=(n_models, n_columns**2))

    return Moments(
        vectors(found.base),
        vectors(shift * stretch[:, None]),
        triangles(found.base_cov),
        triangles(cov_shift * stretch[:, None, None]),
        found.dispersion,
        found.dof,
    )


def _estimate(likelihood: Likelihood, item: tuple[Any, ...], control: Control) -> Moments:
    masks, precision, stretch, n_columns = item
    found = likelihood.estimate(masks, precision, control.stop)
    control.tick(len(masks))
    return moments_of(found, stretch, n_columns)
