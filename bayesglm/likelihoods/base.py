"""What searches and results may ask of a likelihood."""

from typing import NamedTuple, Protocol

import numpy as np

from bayesglm._types import Bools, Floats, Ints, Masks
from bayesglm.likelihoods.kernels.model_fitter import ModelFitter
from bayesglm.likelihoods.laplace import Laplace

NO_POSTERIOR_MODE = (
    "no posterior mode that Laplace's approximation can use. Try another link, or a prior on g "
    "with bayes_factor='test'."
)


class Fits(NamedTuple):
    """Fitted models, measured from the reference model. This is all that a search yields."""

    masks: Masks
    lr: Floats
    df: Ints
    status: Ints  # see kernels.state.Status

    @classmethod
    def empty(cls, count: int, n_words: int) -> "Fits":
        """Room for a compiled search to fill."""
        masks = np.zeros((count, n_words), np.uint64)
        return cls(masks, np.zeros(count), np.zeros(count, np.int16), np.zeros(count, np.int8))

    def take(self, rows: Ints | Bools | slice) -> "Fits":
        """Some of the models."""
        return Fits(self.masks[rows], self.lr[rows], self.df[rows], self.status[rows])


class Estimates(NamedTuple):
    """Coefficients of the basis columns, padded with zeros to the largest model's size.

    `base` and `base_cov` are the mean and covariance of the same normal approximation given that
    the candidates' coefficients are zero.
    """

    columns: Ints
    beta: Floats
    cov: Floats
    base: Floats
    base_cov: Floats
    dispersion: Floats
    dof: Floats  # of the dispersion's estimate; infinite if it is known


class Likelihood(Protocol):
    """Fits any subset of the candidate terms. Threads may share one."""

    #: The sample size that priors use.
    nobs: float
    n_observations: float
    #: Roughly the microseconds that a fit takes for each of its columns.
    cost: float
    #: What limits the information in a discrete response; None for a continuous one.
    n_events: float | None

    def fit(self, masks: Masks, stop: Ints | None = None) -> Fits:
        """Fit these models; depth-first order is fastest. Setting `stop[0]` abandons the work."""

    def directions(self) -> Floats:
        """A unit vector for each candidate. Their products are its first column's correlations."""

    def model_fitter(self, depth: int, n_columns: int) -> ModelFitter:
        """For a compiled search: `depth` slots for models of up to so many candidate columns."""

    def estimate(
        self, masks: Masks, precision: Floats, stop: Ints | None = None, is_ridge: bool = False
    ) -> Estimates:
        """Maximum likelihood where `precision` is 0, else the mode at g = 1 / `precision`."""

    def laplace(self, is_ridge: bool = False) -> Laplace:
        """Its marginal likelihoods, under the g-prior or the ridge prior."""

    @property
    def ridge_surrogate(self) -> Laplace | None:
        """A quick, rough `laplace` under the ridge prior, where one pays; see `surrogate`."""
