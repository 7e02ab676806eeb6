"""Generalised linear models."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from statsmodels.genmod import families as sm

from bayesglm._messages import warn
from bayesglm.design.basis import Basis, orthogonalise
from bayesglm.design.design import Design
from bayesglm.design.recipe import DesignRecipe, NewRows
from bayesglm.design.source import Source
from bayesglm.imputation.outcomes import GLMOutcome
from bayesglm.kinds.glm_prediction import GLMPrediction
from bayesglm.kinds.glm_scores import MeanScorer
from bayesglm.likelihoods.custom_families import FAMILIES, LINKS, is_stock, settings_of
from bayesglm.likelihoods.dispersion import can_show_dispersion
from bayesglm.likelihoods.families import Family
from bayesglm.likelihoods.fitting import EngineLikelihood
from bayesglm.likelihoods.glm import GLMLikelihood, ScaleLike
from bayesglm.likelihoods.response import (
    read_response,
    require_variation,
    ungrouped,
    warn_if_not_counts,
)
from bayesglm.results.equation import InverseLink
from bayesglm.results.kind import Kind, Target
from bayesglm.results.prediction import Prediction, Predictor
from bayesglm.results.scores import Scorer


@dataclass(frozen=True)
class GLM(Kind):
    """Any family and link of statsmodels."""

    name, remedy = "glm", "Try another link"

    family: Family
    #: The user's name for the family, or None for the default, or else statsmodels' object.
    given: Any

    @classmethod
    def of(cls, family: Any, checked: bool = True) -> "GLM":
        """From a `family` argument. Unless it is `checked`, its class alone decides."""
        found = Family.of("gaussian" if family is None else family, checked)
        return cls(found, family if isinstance(family, str | None) else found.statsmodels)

    def check_source(self, source: Source) -> None:
        super().check_source(source)
        self.family.check_exposure(source.extra.get("exposure"))

    def check_scale(self, scale: ScaleLike) -> None:
        """The likelihood checks it."""

    @property
    def counts_trials(self) -> bool:
        return self.family.is_binomial

    def for_design(self, design: Design) -> Kind:
        if self.given is None and len(np.unique(read_response(design, self.family).y)) == 2:
            warn(
                f"The response {design.response.name!r} is binary, but the default family is "
                "Gaussian. Pass family='binomial' for logistic regression, or family='gaussian'."
            )
        return self

    def basis(self, design: Design, like: Basis | None = None) -> tuple[Basis, float]:
        outcome = read_response(design, self.family)
        require_variation(design, outcome)
        return orthogonalise(design, outcome.weights, like=like), float(outcome.counts.sum())

    def likelihood(self, design: Design, basis: Basis, scale: ScaleLike) -> GLMLikelihood:
        likelihood = GLMLikelihood(design, basis, self.family, scale)
        if likelihood.scale == 1 and scale is None:
            warn_if_not_counts(design, self.family, read_response(design, self.family))
        return likelihood

    def as_fitted(self, likelihood: EngineLikelihood) -> Kind:
        """The likelihood may have estimated the negative binomial's alpha."""
        assert isinstance(likelihood, GLMLikelihood)
        return dataclasses.replace(self, family=likelihood.family)

    def misfit(
        self, design: Design, basis: Basis, scale: ScaleLike, likelihood: EngineLikelihood | None
    ) -> str | None:
        if scale is not None or not can_show_dispersion(design, self.family):
            return None
        if not isinstance(likelihood, GLMLikelihood):
            likelihood = GLMLikelihood(design, basis, self.family, scale)
        return likelihood.overdispersion()

    def outcome_model(self, scale: ScaleLike) -> GLMOutcome:
        return GLMOutcome(self.family, scale)

    def units(self, design: Design, scale: ScaleLike) -> Design:
        # A dispersion says that a row's trials are not independent, so they stay together.
        return ungrouped(design, self.family, split=scale in (None, 1) and not self.family.quasi)

    def prediction(
        self, predictor: Predictor, rows: NewRows, which: str, horizon: float | None
    ) -> Prediction:
        return GLMPrediction(self.family, predictor, rows, which, horizon)

    def scorer(self, design: Design) -> Scorer:
        return MeanScorer(design, self.family)

    def target(self, design: Design) -> Target:
        outcome = read_response(design, self.family)
        return Target(outcome.y, outcome.weights, self.family.is_binomial, predicted=1)

    @property
    def ratio_name(self) -> str | None:
        return self.family.ratio_name

    @property
    def _link_name(self) -> str:
        name = self.family.link_name.lower()
        setting = {"power": "power", "negativebinomial": "alpha"}.get(name)
        return f"{name}[{getattr(self.family.link, setting):g}]" if setting else name

    @property
    def title(self) -> str:
        return f"generalised linear models ({self.family.name} family, {self._link_name} link)"

    def response_function(self, recipe: DesignRecipe) -> InverseLink:
        return InverseLink.of(self.family, recipe)

    @property
    def description(self) -> str:
        return self.family.description

    @property
    def fingerprint(self) -> list[str]:
        return self.family.fingerprint if self.family.is_custom else []

    @property
    def options(self) -> dict[str, Any]:
        return {"family": self.given} | ({"checked": True} if self.family.is_custom else {})

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Kind:
        """A pickle without "checked" holds fits that took the family by its class alone."""
        return cls.of(options["family"], options.get("checked", False))

    def saved_fields(self) -> dict[str, Any]:
        family = self.family
        parts = {"family": _described(family.statsmodels), "link": _described(family.link)}
        return parts | {"quasi": family.quasi}

    @classmethod
    def from_saved_fields(cls, fields: Mapping[str, Any]) -> Kind:
        link = _rebuilt(fields["link"], sm.links, LINKS)
        family = _rebuilt(fields["family"], sm, FAMILIES, link=link, check_link=False)
        return cls(Family(family, fields["quasi"]), family)


def _described(part: Any) -> list[Any]:
    name = type(part).__name__
    if not is_stock(part):
        raise ValueError(
            f"A model with your own family or link, here {name}, cannot be saved. Use pickle."
        )
    return [name, settings_of(part)]


def _rebuilt(saved: list[Any], module: Any, known: dict[str, tuple[str, ...]], **more: Any) -> Any:
    name, settings = saved
    if name not in known:
        raise ValueError(f"it has an unknown family or link, {name!r:.40}")
    return getattr(module, name)(**{key: float(settings[key]) for key in known[name]}, **more)
