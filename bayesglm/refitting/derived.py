"""Estimates that were made from others, and what is known of how."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, NoReturn

from bayesglm._caching import cached_property
from bayesglm._types import Floats, Masks
from bayesglm.priors.rules import CriterionRule
from bayesglm.results.analysis import Analysis
from bayesglm.results.bayes_factors import BayesFactors
from bayesglm.results.estimates import Average, Estimates, SingleModel, WeightedModels
from bayesglm.results.likelihoods import Likelihoods
from bayesglm.results.mixture import Mixture
from bayesglm.results.overview import describe_data
from bayesglm.results.prediction import Extras
from bayesglm.results.summary import Facts


class Projection(NamedTuple):
    """How a model was projected."""

    #: The share of the gain that was asked for; None if the terms were given.
    wanted: float | None
    #: The divergence of the reference model from the average; see `Projected`.
    gain: float
    #: The terms of the best model found of each size, up to this one, and the share that it keeps.
    path: list[tuple[tuple[str, ...], float]]
    n_draws: int


class Recalibration(NamedTuple):
    """How a model was changed to suit other rows."""

    n_observations: float
    n_events: float | None
    has_slope: bool
    #: What was estimated from those rows, with standard errors and their degrees of freedom.
    names: list[str]
    estimates: Floats
    errors: Floats
    dof: float


@dataclass(frozen=True)
class History:
    """The estimates that it started from, as a summary gives them, and what was done since."""

    source: str
    prior: str
    facts: Facts
    notes: list[str]
    shrinkage: float
    projection: Projection | None = None
    recalibrations: tuple[Recalibration, ...] = ()

    @classmethod
    def of(cls, estimates: Estimates, source: str, prior: str) -> "History":
        """That of estimates to which nothing has been done."""
        described = describe_data(estimates.analysis, estimates.bayes_factors)
        return cls(source, prior, *described, estimates.shrinkage)


class Derived(Estimates):
    """Its mixture is given, and of plain normals. It is no model that a search has weighed."""

    def __init__(
        self, analysis: Analysis, mixture: Mixture, extras: Callable[[], Extras], history: History
    ) -> None:
        own = _without_rows(analysis) if history.recalibrations else analysis
        Estimates.__init__(self, own, BayesFactors(CriterionRule(0)), None)
        self.mixture, self._extras, self.history = mixture, extras, history

    @property
    def models(self) -> WeightedModels:
        raise ValueError(
            "A projected or recalibrated model has no likelihood ratio or Bayes factor. Ask the "
            "results that it was made from."
        )

    @cached_property
    def extras(self) -> Extras:
        return self._extras()

    @property
    def shrinkage(self) -> float:
        """That of the estimates that it was made from."""
        return self.history.shrinkage


class DerivedAverage(Derived, Average):
    """With a coefficient for every column."""


class DerivedModel(Derived, SingleModel):
    """With one set of terms."""

    def __init__(
        self,
        analysis: Analysis,
        mixture: Mixture,
        extras: Callable[[], Extras],
        history: History,
        mask: Masks,
    ) -> None:
        super().__init__(analysis, mixture, extras, history)
        self.mask = mask


def derived(
    analysis: Analysis, mixture: Mixture, extras: Extras, history: History, mask: Masks | None
) -> Derived:
    """One model if there is a `mask`, and otherwise an average."""
    if mask is None:
        return DerivedAverage(analysis, mixture, lambda: extras, history)
    return DerivedModel(analysis, mixture, lambda: extras, history, mask)


class _RecalibratedAnalysis(Analysis):
    """After a recalibration, "the fitted rows" could mean either sample, so it offers neither."""

    @property
    def likelihoods(self) -> Likelihoods:
        self.require_data()

    def require_data(self) -> NoReturn:
        raise ValueError(
            "A recalibrated model holds no data. To predict or score, pass the rows. For anything "
            "else, ask the results that it was made from."
        )


def _without_rows(analysis: Analysis) -> Analysis:
    fields = {field.name: getattr(analysis, field.name) for field in dataclasses.fields(analysis)}
    return dataclasses.replace(_RecalibratedAnalysis(**fields), likelihoods_if_any=None)
