"""Marginal likelihoods under a normal prior on the candidates' coefficients."""

from dataclasses import dataclass

import numpy as np

from bayesglm import _masks
from bayesglm._types import Floats, Ints, Masks
from bayesglm.likelihoods.engine import Engine
from bayesglm.likelihoods.kernels import compiler
from bayesglm.likelihoods.kernels.laplace import LaplaceFitter, approximate_all, new_fitter
from bayesglm.likelihoods.kernels.state import Status


@dataclass(frozen=True)
class Laplace:
    """Laplace's approximation, with the engine's penalty over g as the prior's precision.

    `kernels.laplace` has the formula. It is exact for linear models.
    """

    engine: Engine
    #: None if it is unknown, and integrated out.
    dispersion: float | None
    #: The reference model's residual degrees of freedom.
    dof: float
    #: A bound on the Newton decrement, in units of likelihood ratio. It is tighter than a fit's,
    #: since the error of the information at the mode goes with its root.
    tolerance: float = 1e-7

    def _misfit(self, deviance: Floats | float) -> Floats:
        if self.dispersion is None:
            return np.asarray(self.dof * np.log(deviance))
        return np.asarray(deviance / self.dispersion)

    @property
    def _reference_value(self) -> float:
        reference = self.engine.reference
        return float(np.linalg.slogdet(reference.inverse)[1] - self._misfit(reference.deviance)) / 2

    def fitter(self, n_columns: int) -> LaplaceFitter:
        """For a compiled search among models of up to so many candidate columns."""
        numbers = self.tolerance, self.dispersion or 0.0, self.dof, self._reference_value
        return new_fitter(self.engine.problem, n_columns, *numbers)

    def log_bf(self, masks: Masks, g: Floats, stop: Ints | None = None) -> Floats:
        """Against the reference model, for each model and each rising g; NaN if it has no mode."""
        widths = np.bincount(self.engine.problem.term_of[self.engine.n_reference :]).astype(float)
        fitter = self.fitter(int(_masks.sum_over_terms(masks, widths).max(initial=0)))
        values = np.zeros((len(masks), len(g)))
        stop = np.zeros(1, dtype=np.int64) if stop is None else stop
        own = np.array(masks, dtype=np.uint64, order="C")
        compiler.call(approximate_all, fitter, own, np.array(g, dtype=float), values, stop)
        if len(failed := np.flatnonzero(np.isnan(values).any(axis=1))) and not stop[0]:
            values[failed] = self._with_fallback(masks[failed], g, stop)
        return values

    def _with_fallback(self, masks: Masks, g: Floats, stop: Ints) -> Floats:
        """The same through the engine, which has a slower solver for the modes that it misses."""
        engine, repeated = self.engine, np.repeat(masks, len(g), axis=0)
        found = engine.run(repeated, self.tolerance, np.tile(1 / g, len(masks)), stop)
        place, size = np.arange(found.columns.shape[1]), found.size[:, None]
        found.inverse[:, place, place] += place >= size
        columns, size = found.columns[:: len(g)], size[:: len(g)]
        penalty = engine.problem.penalty[columns[:, :, None], columns[:, None, :]]
        penalty[:, place, place] += (place < engine.n_reference) | (place >= size)
        prior = np.linalg.slogdet(penalty)[1][:, None] - (size - engine.n_reference) * np.log(g)
        logs = np.linalg.slogdet(found.inverse)[1] - self._misfit(found.deviance)
        logs[found.status == Status.FAILED] = np.nan
        return (logs.reshape(len(masks), len(g)) + prior) / 2 - self._reference_value
