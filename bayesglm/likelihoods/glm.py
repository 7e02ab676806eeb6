"""The likelihood of a generalised linear model, and its dispersion."""

import math
import numbers
from typing import TypeAlias

import numpy as np
from scipy import optimize, special

from bayesglm._messages import check_choice, check_number, listing, warn
from bayesglm._types import Floats, Masks
from bayesglm.design.basis import Basis
from bayesglm.design.design import Design
from bayesglm.likelihoods.dispersion import overdispersion
from bayesglm.likelihoods.families import Family
from bayesglm.likelihoods.fitting import PERFECT_FIT, TIGHT_TOLERANCE, EngineLikelihood
from bayesglm.likelihoods.glm_engine import GLMEngine
from bayesglm.likelihoods.kernels.rows import Kind
from bayesglm.likelihoods.kernels.state import Status
from bayesglm.likelihoods.response import Outcome, read_response
from bayesglm.likelihoods.row_functions import RowFunction
from bayesglm.likelihoods.sample import Sample, compressed, merged

ScaleLike: TypeAlias = float | str | None

#: The parts of `Likelihood.cost`. A linear model's rows are compressed, so it has no cost for each.
_COMPILED_ROW_COST, _PYTHON_ROW_COST, _FIXED_COST, _LINEAR_COST = 5e-4, 0.05, 0.05, 0.02
#: The negative binomial's alpha is sought from all but Poisson counts to all but only zeros.
_ALPHA_RANGE = (1e-8, 1e4)
#: Alpha has settled when a round moves it by less than this share of itself plus the second, which
#: makes the test absolute near zero, where the likelihood is flat in log alpha.
_ALPHA_TOLERANCE, _SMALL_ALPHA = 1e-6, 0.1
#: Each round's search is far finer than that, so that its own error does not pass for a move.
_LOG_ALPHA_TOLERANCE = 1e-9
#: Alpha and the coefficients are orthogonal parameters, so a few rounds are usually enough.
_MAX_ALPHA_ROUNDS = 50
#: Residuals with this share of the response's uncentred sum of squares are 1e-14 of its size. That
#: is rounding error, however small the response's spread.
_SQUARED_ROUNDING = 1e-28
#: Until the scale is known, the solver takes it for this share of the reference model's mean
#: deviance. Too small a guess only makes the fit more exact than it need be.
_PROVISIONAL_SCALE = 1e-6
_TINY = 1e-300  # keeps that guess positive when the reference model fits perfectly
#: A term is blamed for a perfect fit if this share of the reference model's deviance is left
#: without it. That is well above the rounding error of a deviance.
_CLEAR_RESIDUAL = 1e-12


class PerfectFit(ValueError):
    """Some model leaves no residual from which to estimate the dispersion."""


class GLMLikelihood(EngineLikelihood):
    """Its parameters are the coefficients of the basis columns."""

    def __init__(self, design: Design, basis: Basis, family: Family, scale: ScaleLike) -> None:
        super().__init__(design, basis, 1, family, scale)
        outcome, self.family = read_response(design, family), family
        self.nobs = self.n_observations = float(outcome.counts.sum())
        if family.is_binomial or family.is_count:
            total = float(outcome.weights @ outcome.y)
            others = float(outcome.weights.sum()) - total if family.is_binomial else math.inf
            self.n_events = min(total, others)
            self.events_name = "events" if total <= others else "non-events"
        self._term_of = self.space.bits_of(basis)
        used = np.flatnonzero(outcome.weights > 0)
        self._n_rows = float(design.freq_weights[used].sum())
        self._sample = Sample(
            design.matrix, basis, used, outcome.y[used], outcome.weights[used], design.offset[used]
        )
        self.has_modes = family.kind is not None  # no compiled link reaches the edge of its range
        self.has_ratios = self.n_events is not None and family.ratio_name is not None
        self.is_linear = family.kind == Kind.GAUSSIAN
        if self.is_linear:
            self._reduced, self._level = compressed(self._sample)
        else:
            self._reduced = self._sample if family.is_gaussian else merged(self._sample)
        row_cost = _COMPILED_ROW_COST if family.kind is not None else _PYTHON_ROW_COST
        self.cost = len(self._reduced.y) * row_cost + _FIXED_COST
        if self.is_linear:
            self.cost = _LINEAR_COST
        self._start_engine()
        if family.free_alpha:
            self._estimate_alpha()
        self.scale = self._choose_scale(scale)
        self._describe(outcome, is_pearson=not isinstance(scale, numbers.Real))

    def _describe(self, outcome: Outcome, is_pearson: bool) -> None:
        family = self.family
        self.facts = [
            ("Family", family.name + (f"({family.alpha:.4g})" if family.alpha else "")),
            ("Link", family.link_name),
            ("No. Observations", f"{self.nobs:,.10g}"),
        ]
        if family.is_binomial:
            self.facts.append(("No. Events", f"{outcome.weights @ outcome.y:,.10g}"))
        if self.scale not in (None, 1):
            self.facts.append(("Scale", f"{self.scale:.4g}" + " (Pearson)" * is_pearson))
        if outcome.event is not None:
            self.notes.append(f"The event is {self.design.response.name} = {outcome.event}.")
        if not family.is_custom and family.kind is not None and family.is_altered:
            self.notes.append(
                "These fits ignore the changes made to the family or link. Build the model anew."
            )

    def _start_engine(self) -> None:
        function = RowFunction(self.family)
        self._adopt(GLMEngine(function, self._reduced, self.basis, self._term_of, self.nobs))

    def _deviances(self, masks: Masks) -> Floats:
        return self._engine.run(masks, TIGHT_TOLERANCE, None, None).deviance

    def _full_model(self, purpose: str, remedy: str) -> tuple[Floats, float]:
        """The full model's means and residual degrees of freedom."""
        everything = self.space.fullest(self._deviances)
        found = self._engine.run(everything, TIGHT_TOLERANCE, np.zeros(1), None)
        dof = self._n_rows - found.size[0]
        if dof < 1 or found.status[0] == Status.FAILED:
            cause = "as many columns as there are rows" if dof < 1 else "no converged fit"
            raise ValueError(f"{purpose} comes from the full model, which has {cause}. {remedy}")
        beta = np.bincount(found.columns[0], found.beta[0], len(self._term_of)).astype(float)
        beta[0] += self._level
        return self.family.mean(self._sample.linear_predictor(beta)), float(dof)

    def largest_signal(self) -> float:
        if self.scale is not None:
            return super().largest_signal()
        if self._is_saturable:
            return math.inf
        least = self._deviances(self.space.fullest(self._deviances))[0]
        return float(self.nobs * self._engine.reference.deviance / least)

    def overdispersion(self) -> str | None:
        """A warning, if the counts vary too much around the full model. It takes one fit."""
        if self._is_saturable:
            return None
        try:
            mean, dof = self._full_model("The dispersion", "")
        except ValueError:  # results say which fits failed
            return None
        return overdispersion(self.design, self.family, mean, dof)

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

        for _ in range(_MAX_ALPHA_ROUNDS):
            mean, previous = self._full_model("alpha", remedy)[0], self.family.alpha
            search = optimize.minimize_scalar(
                loss,
                bounds=np.log(_ALPHA_RANGE),
                args=(mean,),
                options={"xatol": _LOG_ALPHA_TOLERANCE},
            )
            self.family = self.family.with_alpha(math.exp(search.x))
            self._start_engine()
            if abs(self.family.alpha - previous) < _ALPHA_TOLERANCE * (previous + _SMALL_ALPHA):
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
        sum_of_squares = float(self._sample.weights @ self._sample.y**2)
        floor = _SQUARED_ROUNDING * sum_of_squares * family.is_gaussian
        self._set_unit(max(total, _TINY) / self._n_rows * _PROVISIONAL_SCALE)
        if scale is None and family.is_gaussian and self._is_saturable:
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
        if not residual <= PERFECT_FIT * total + floor:
            return
        name, distinct = self.design.response.name, len(self._sample.y)
        if distinct <= self._n_columns < self._n_rows:
            limit = " or a model_prior with max_size" if self.family.is_gaussian else ""
            raise PerfectFit(
                f"The {self._n_rows:,.0f} observations are copies of only {distinct:,} rows, so "
                f"{self._n_columns:,} coefficients fit {name!r} perfectly. Use fewer terms{limit}."
            )
        raise PerfectFit(
            f"The terms fit {name!r} perfectly{self._culprits()}, so Bayes factors are infinite. "
            "Remove the column that restates the response."
        )

    def _culprits(self) -> str:
        """The terms without which the full model leaves a residual."""
        space = self.space
        if self._is_saturable or not space.n_terms:
            return ""
        full = space.fullest(self._deviances)
        masks = np.vstack([full & ~space.all_bits(term) for term in range(space.n_terms)])
        least = _CLEAR_RESIDUAL * self._engine.reference.deviance
        needed = np.flatnonzero(self._deviances(masks) > least)
        names = [self.design.encoder.terms[space.terms[term]].name for term in needed]
        return f" (through {listing(names)})" if names else ""

    @property
    def _n_columns(self) -> int:
        return self.n_reference + sum(self.space.n_columns)

    @property
    def _is_saturable(self) -> bool:
        """Whether the full model can fit any response. Copies of a row are no obstacle to that."""
        return self._n_columns >= min(self._n_rows, len(self._sample.y))
