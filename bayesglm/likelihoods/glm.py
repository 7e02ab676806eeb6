"""The likelihood of a generalised linear model: from deviances to likelihood ratios."""

import math
from typing import Any, TypeAlias

import numpy as np
from scipy import optimize, special

from bayesglm._messages import check_choice, check_number, listing, warn
from bayesglm._types import Floats, Ints, Masks
from bayesglm.design.basis import Basis
from bayesglm.design.design import Design
from bayesglm.design.space import ModelSpace
from bayesglm.likelihoods.base import Estimates, Fits
from bayesglm.likelihoods.engine import Engine
from bayesglm.likelihoods.families import Family
from bayesglm.likelihoods.kernels.rows import Kind
from bayesglm.likelihoods.kernels.state import Status, new_fits, new_work
from bayesglm.likelihoods.kernels.walker import Walker, walker_function
from bayesglm.likelihoods.response import Outcome
from bayesglm.likelihoods.row_functions import RowFunction
from bayesglm.likelihoods.sample import Sample, compressed, merged

ScaleLike: TypeAlias = float | str | None

# Bounds on the Newton decrement, which is then subtracted, so the error is far smaller. The tight
# one is used wherever it costs no noticeable time.
_TOLERANCE, _TIGHT_TOLERANCE = 1e-5, 1e-11
_SMALL_JOB = 2e4  # microseconds
_PERFECT_FIT = 1e-20  # residual share of the reference model's sum of squares
_ALPHA_RANGE = (1e-8, 1e4)


class PerfectFit(ValueError):
    """Some model leaves no residual from which to estimate the dispersion."""


class GLMLikelihood:
    """Implements `Likelihood`."""

    def __init__(
        self, design: Design, family: Family, outcome: Outcome, basis: Basis, scale: ScaleLike
    ) -> None:
        self._arguments = design, family, outcome, basis, scale
        self._design, self._basis, self.family = design, basis, family
        self.nobs = float(outcome.counts.sum())
        self.response_total = float(outcome.weights @ outcome.y)
        self._space = space = ModelSpace.of(design, basis)
        self._term_of = np.searchsorted(space.terms, basis.term_of)
        self._term_of[: basis.n_reference] = -1
        used = np.flatnonzero(outcome.weights > 0)
        self._n_rows = float(design.freq_weights[used].sum())
        self._sample = Sample(
            design.matrix, basis, used, outcome.y[used], outcome.weights[used], design.offset[used]
        )
        self._level = 0.0
        if family.kind == Kind.GAUSSIAN:
            self._reduced, self._level = compressed(self._sample)
        else:
            self._reduced = self._sample if family.is_gaussian else merged(self._sample)
        self.cost = len(self._reduced.y) * (5e-4 if family.kind is not None else 0.05) + 0.05
        if family.kind == Kind.GAUSSIAN:
            self.cost = 0.02
        self._engine = self._new_engine()
        if family.free_alpha:
            self._estimate_alpha()
        #: None if each Gaussian model estimates its own.
        self.scale = self._choose_scale(scale)
        self.scale_is_estimated = isinstance(scale, str) or (scale is None and self.scale != 1)

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process builds its own engine, whose addresses mean nothing elsewhere."""
        return GLMLikelihood, self._arguments

    def _new_engine(self) -> Engine:
        engine = Engine(
            RowFunction(self.family), self._reduced, self._basis, self._term_of, self.nobs
        )
        if engine.reference.status in (Status.SEPARATED, Status.FAILED):
            kept = listing(self._design.encoder.terms[term].name for term in self._design.kept)
            raise ValueError(
                f"The reference model, the intercept and keep=[{kept}], has no finite estimates: "
                "its terms separate the response. Merge rare levels, or take the term out of keep."
            )
        return engine

    def _full_model(self, purpose: str, remedy: str) -> tuple[Floats, float]:
        """The full model's means and residual degrees of freedom."""
        everything = self._space.mask(range(self._space.n_terms))
        found = self._engine.run(everything, _TIGHT_TOLERANCE, np.zeros(1), None)
        dof = self._n_rows - found.size[0]
        if dof < 1 or found.status[0] == Status.FAILED:
            cause = "as many columns as there are rows" if dof < 1 else "no converged fit"
            raise ValueError(f"{purpose} comes from the full model, which has {cause}. {remedy}")
        beta = np.bincount(found.columns[0], found.beta[0], len(self._term_of)).astype(float)
        beta[0] += self._level
        return self.family.mean(self._sample.linear_predictor(beta)), float(dof)

    def _estimate_alpha(self) -> None:
        """Alternate between the full model's coefficients and the maximum likelihood alpha."""
        y, weights = self._sample.y, self._sample.weights
        remedy = "Pass family=sm.families.NegativeBinomial(alpha=...)."

        def loss(log_alpha: float, mean: Floats) -> float:
            size, ratio = math.exp(-log_alpha), math.exp(log_alpha) * mean
            choices = -special.betaln(size, y + 1) - np.log(size + y)
            return float(
                -weights @ (choices + special.xlogy(y, ratio) - (y + size) * np.log1p(ratio))
            )

        for _ in range(50):
            mean, previous = self._full_model("alpha", remedy)[0], self.family.alpha
            search = optimize.minimize_scalar(
                loss, bounds=np.log(_ALPHA_RANGE), args=(mean,), options={"xatol": 1e-9}
            )
            self.family = self.family.with_alpha(math.exp(search.x))
            self._engine = self._new_engine()
            if abs(self.family.alpha - previous) < 1e-6 * (previous + 0.1):
                return
        warn(f"The estimate of alpha, {self.family.alpha:.4g}, did not settle. {remedy}")

    def _choose_scale(self, scale: ScaleLike) -> float | None:
        family, engine = self.family, self._engine
        is_known = (family.is_binomial or family.is_count) and not family.quasi
        if scale is None and is_known:
            return 1.0
        if scale is not None and not isinstance(scale, str):
            self._set_unit(check_number("scale", scale))
            return float(scale)
        if scale is not None and scale.lower() not in ("x2", "estimate"):
            check_choice("scale", scale.lower(), ["pearson"])
        total = engine.reference.deviance
        floor = 1e-28 * float(self._sample.weights @ self._sample.y**2) * family.is_gaussian
        self._set_unit(max(total, 1e-300) / self._n_rows * 1e-6)
        if scale is None and family.is_gaussian and len(self._term_of) >= self._n_rows:
            self._check_residual(total, 1.0, floor)
            return None
        mean, dof = self._full_model("The scale", "Pass a number as scale, or use fewer terms.")
        variance = family.statsmodels.variance(mean)
        pearson = float(self._sample.weights @ ((self._sample.y - mean) ** 2 / variance))
        self._check_residual(pearson, total, floor)
        self._set_unit(pearson / dof)
        return None if scale is None and family.is_gaussian else pearson / dof

    def _set_unit(self, unit: float) -> None:
        self._engine.problem = self._engine.problem._replace(unit=unit)

    def _check_residual(self, residual: float, total: float, floor: float = 0.0) -> None:
        if residual <= _PERFECT_FIT * total + floor:
            raise PerfectFit(
                f"The terms fit {self._design.response.name!r} perfectly{self._culprits()}, so "
                "Bayes factors are infinite. Remove the column that restates the response."
            )

    def _culprits(self) -> str:
        """The terms without which the full model leaves a residual."""
        space, everything = self._space, set(range(self._space.n_terms))
        if len(self._term_of) >= self._n_rows or not everything:
            return ""
        masks = np.vstack([space.mask(everything - {term}) for term in sorted(everything)])
        deviance = self._engine.run(masks, _TOLERANCE, None, None).deviance
        needed = np.flatnonzero(deviance > 1e-12 * self._engine.reference.deviance)
        names = [self._design.encoder.terms[space.terms[term]].name for term in needed]
        return f" (through {listing(names)})" if names else ""

    def _tolerance(self, n_models: int) -> float:
        is_small = n_models * self.cost * len(self._term_of) < _SMALL_JOB
        return _TIGHT_TOLERANCE if is_small else _TOLERANCE

    def fit(self, masks: Masks, stop: Ints | None = None) -> Fits:
        """See `Likelihood`."""
        count = max(len(masks), 2 ** min(self._space.n_terms, 40))
        found = self._engine.run(masks, self._tolerance(count), None, stop)
        total, df = self._engine.reference.deviance, found.size - np.int16(self._basis.n_reference)
        if found.stop[0]:
            lr = found.deviance
        elif self.scale is None:
            self._check_residual(found.deviance.min(initial=total), total)
            lr = self.nobs * np.log(total / found.deviance)
        else:
            lr = (total - found.deviance) / self.scale
        return Fits(masks, np.where(df > 0, np.maximum(lr, 0), 0.0), df, found.status)

    def walker(self, depth: int, n_columns: int) -> Walker:
        """See `Likelihood`."""
        problem, total = self._engine.problem, float(self._engine.reference.deviance)
        stack = new_fits(depth + 1, self._basis.n_reference + n_columns)
        return Walker(
            walker_function(),
            problem,
            stack,
            new_work(problem, stack),
            self._tolerance(2 ** min(self._space.n_terms, 40)),
            reference_deviance=total,
            reference_size=self._basis.n_reference,
            factor=self.nobs if self.scale is None else 1 / self.scale,
            in_logs=self.scale is None,
            floor=_PERFECT_FIT * total if self.scale is None else -math.inf,
        )

    def estimate(self, masks: Masks, precision: Floats, stop: Ints | None = None) -> Estimates:
        """See `Likelihood`."""
        found = self._engine.run(masks, self._tolerance(len(masks) * 4), precision, stop)
        dof: Any = np.full(len(masks), np.inf)
        if self.scale is None:
            dof = np.maximum(self._n_rows - found.size, 1)
            dispersion = found.deviance / dof
        else:
            dispersion = np.full(len(masks), self.scale)
        found.beta[:, 0] += self._level
        found.base[:, 0] += self._level
        factor = dispersion[:, None, None]
        cov, base_cov = found.inverse * factor, found.base_inverse * factor
        return Estimates(found.columns, found.beta, cov, found.base, base_cov, dispersion, dof)
