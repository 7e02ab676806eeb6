"""What every likelihood does with its engine: from deviances to likelihood ratios and estimates."""

import copy
import math
from typing import Any, NamedTuple

import numpy as np

from bayesglm._caching import cached_property
from bayesglm._messages import listing
from bayesglm._types import Floats, Ints, Masks
from bayesglm.design.basis import Basis
from bayesglm.design.design import Design
from bayesglm.design.space import ModelSpace
from bayesglm.likelihoods.base import Estimates, Fits
from bayesglm.likelihoods.engine import Engine
from bayesglm.likelihoods.kernels.model_fitter import ModelFitter, fitter_address
from bayesglm.likelihoods.kernels.state import Status, new_states, new_workspace
from bayesglm.likelihoods.laplace import Laplace
from bayesglm.likelihoods.ridge import ridge_problem
from bayesglm.likelihoods.surrogate import expansion
from bayesglm.priors.curves import nodes

# Bounds on the Newton decrement, in units of likelihood ratio. The decrement is then subtracted,
# so the error is far smaller. The tight one is used where it costs little time.
_TOLERANCE, TIGHT_TOLERANCE = 1e-5, 1e-11
_SMALL_JOB = 2e4  # microseconds
#: A surrogate pays from this `cost`, which is that of some 400 rows of a GLM. With fewer events or
#: rows for each parameter than the second, it is seldom close enough.
_COST_FOR_SURROGATE, _OBSERVATIONS_FOR_SURROGATE = 0.25, 2
#: Below this share of the reference model's sum of squares, residuals are 1e-10 of the response's
#: spread, which no measurement achieves.
PERFECT_FIT = 1e-20


class SampleFacts(NamedTuple):
    """What results need to know of a likelihood, without its rows."""

    nobs: float
    n_observations: float
    scale: float | None
    is_linear: bool
    n_reference: int
    n_parameters: int
    facts: list[tuple[str, str]]
    notes: list[str]


class EngineLikelihood:
    """Implements `Likelihood`. A subclass sets the attributes here and adopts an engine."""

    #: The sample size that priors use, and the number of observations.
    nobs: float
    n_observations: float
    cost: float
    #: The events of a survival or count response, and the rows outside the largest category of a
    #: categorical one. None for a continuous one.
    n_events: float | None = None
    #: What to call those in a message.
    events_name = "events"
    #: Names and values for the summary, and notes below it.
    facts: list[tuple[str, str]]
    notes: list[str]
    #: None if each Gaussian model estimates its own.
    scale: float | None = 1.0
    is_linear = False  # Gaussian, with the identity link
    has_modes = True  # every model has a posterior mode inside the range of its mean
    has_ratios = True  # its coefficients are log ratios of odds, hazards or rates of events
    _level = 0.0  # taken out of the response, and to be added to the intercept
    _n_rows: float  # for a dispersion's degrees of freedom

    def __init__(self, design: Design, basis: Basis, width: int, *arguments: Any) -> None:
        """Each column has `width` parameters. The `arguments` follow the basis in a subclass's."""
        self.design, self.basis, self._arguments = design, basis, (design, basis, *arguments)
        self.space = ModelSpace.of(design.recipe, basis, width)
        self.notes, self._width = [], width

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process builds its own engine, whose addresses mean nothing elsewhere."""
        return type(self), self._arguments

    def _adopt(self, engine: Engine) -> None:
        if engine.reference.status in (Status.SEPARATED, Status.FAILED):
            kept = listing(self.design.encoder.terms[term].name for term in self.design.kept)
            raise ValueError(
                f"The reference model, with keep=[{kept}], has no finite estimates: its terms "
                "separate the response. Merge rare levels, or take the term out of keep."
            )
        self._engine, self.n_reference = engine, engine.n_reference
        self.n_parameters = len(engine.problem.term_of)

    @property
    def sample_facts(self) -> SampleFacts:
        """Its attributes of the same names."""
        sizes = self.nobs, self.n_observations, self.scale, self.is_linear
        return SampleFacts(*sizes, self.n_reference, self.n_parameters, self.facts, self.notes)

    def _check_residual(self, residual: float, total: float) -> None:
        """Called where each model estimates its own dispersion."""

    def _tolerance(self, n_models: int) -> float:
        is_small = n_models * self.cost * self.n_parameters < _SMALL_JOB
        return TIGHT_TOLERANCE if is_small else _TOLERANCE

    def fit(self, masks: Masks, stop: Ints | None = None) -> Fits:
        """See `Likelihood`."""
        count = max(len(masks), 2 ** min(self.space.n_bits, 40))
        found = self._engine.run(masks, self._tolerance(count), None, stop)
        total, df = self._engine.reference.deviance, found.size - np.int16(self.n_reference)
        if found.stop[0]:
            lr = found.deviance
        elif self.scale is None:
            self._check_residual(found.deviance.min(initial=total), total)
            lr = self.nobs * np.log(total / found.deviance)
        else:
            lr = (total - found.deviance) / self.scale
        return Fits(masks, np.where(df > 0, np.maximum(lr, 0), 0.0), df, found.status)

    def directions(self) -> Floats:
        """See `Likelihood`."""
        first = np.argmax(self.basis.term_of == np.array(self.space.terms)[:, None], axis=1)
        return np.ascontiguousarray(self.basis.root[:, first].T)

    def model_fitter(self, depth: int, n_columns: int) -> ModelFitter:
        """See `Likelihood`."""
        problem, total = self._engine.problem, float(self._engine.reference.deviance)
        stack = new_states(depth + 1, self.n_reference + n_columns)
        return ModelFitter(
            fitter_address(),
            problem,
            stack,
            new_workspace(problem, stack),
            self._tolerance(2 ** min(self.space.n_bits, 40)),
            reference_deviance=total,
            reference_size=self.n_reference,
            lr_factor=self.nobs if self.scale is None else 1 / self.scale,
            lr_from_logs=self.scale is None,
            least_deviance=PERFECT_FIT * total if self.scale is None else -math.inf,
        )

    def estimate(
        self, masks: Masks, precision: Floats, stop: Ints | None = None, is_ridge: bool = False
    ) -> Estimates:
        """See `Likelihood`."""
        engine = self._ridge[0] if is_ridge else self._engine
        found = engine.run(masks, self._tolerance(len(masks) * 4), precision, stop)
        dof: Any = np.full(len(masks), np.inf)
        if self.scale is None:
            # Coefficients with a proper prior use up no degree of freedom.
            used = np.full(len(masks), self.n_reference) if is_ridge else found.size
            dof = np.maximum(self._n_rows - used, 1)
            dispersion = found.deviance / dof
        else:
            dispersion = np.full(len(masks), self.scale)
        found.beta[:, 0] += self._level
        found.base[:, 0] += self._level
        factor = dispersion[:, None, None]
        cov, base_cov = found.inverse * factor, found.base_inverse * factor
        return Estimates(found.columns, found.beta, cov, found.base, base_cov, dispersion, dof)

    def laplace(self, is_ridge: bool = False) -> Laplace:
        """See `Likelihood`."""
        engine = self._ridge[0] if is_ridge else self._engine
        return Laplace(engine, self.scale, self.nobs - self.n_reference)

    @cached_property
    def ridge_surrogate(self) -> Laplace | None:
        """See `Likelihood`."""
        is_large = self.n_parameters * _OBSERVATIONS_FOR_SURROGATE <= (self.n_events or self.nobs)
        if self.cost < _COST_FOR_SURROGATE or not is_large or self.space.curves:
            return None
        full = self.space.mask(range(self.space.n_terms))
        return expansion(self.laplace(is_ridge=True), full, nodes(self.nobs))

    @cached_property
    def _ridge(self) -> tuple[Engine, float]:
        engine = copy.copy(self._engine)
        engine.problem, information = ridge_problem(engine.problem, self.space, self._width)
        return engine, information

    @property
    def column_information(self) -> float:
        """That in a standardised column, at the reference model and a dispersion of 1."""
        return self._ridge[1]

    def largest_signal(self) -> float:
        """A bound on any model's fall in deviance over its dispersion."""
        assert self.scale is not None
        return float(self._engine.reference.deviance / self.scale)
