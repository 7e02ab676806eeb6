"""Models for a response with several categories."""

import dataclasses
import itertools
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import linalg

from bayesglm._messages import listing
from bayesglm._types import Floats
from bayesglm.design.basis import Basis
from bayesglm.design.design import Design
from bayesglm.design.recipe import DesignRecipe, NewRows
from bayesglm.design.variable import Variable
from bayesglm.imputation.outcomes import MultinomialOutcome, OrdinalOutcome
from bayesglm.kinds.category_links import BaselineLogit, CategoryLink, CumulativeLogit
from bayesglm.kinds.category_prediction import ClassPrediction
from bayesglm.kinds.category_scores import ClassScorer
from bayesglm.likelihoods.classes import (
    MultinomialLikelihood,
    OrdinalLikelihood,
    class_codes,
    classes_of,
)
from bayesglm.likelihoods.glm import ScaleLike
from bayesglm.results.equation import Softmax, Thresholds
from bayesglm.results.kind import CoefficientMap, Kind, Target
from bayesglm.results.prediction import Prediction, Predictor
from bayesglm.results.scores import Scorer


@dataclass(frozen=True)
class _Categorical(Kind):
    """What the two models share."""

    #: In their order, once it has seen the design.
    categories: list[Any] = field(default_factory=list)

    @property
    @abstractmethod
    def link(self) -> CategoryLink:
        """What turns its parameters into probabilities."""

    @abstractmethod
    def dichotomies(self) -> dict[str, Floats]:
        """The binary events that the model is judged by, each as 0 or 1 for each category."""

    def for_design(self, design: Design) -> Kind:
        return dataclasses.replace(self, categories=classes_of(design))

    def groupings(self, recipe: DesignRecipe) -> dict[str, Variable]:
        return {"categories": recipe.response}

    def prediction(
        self, predictor: Predictor, rows: NewRows, which: str, horizon: float | None
    ) -> Prediction:
        return ClassPrediction(self.categories, self.link, predictor, rows, which, horizon)

    def scorer(self, design: Design) -> Scorer:
        return ClassScorer(design, self.categories, self.dichotomies())

    def target(self, design: Design) -> Target:
        return Target(class_codes(design, self.categories) * 1.0, design.freq_weights, True)

    @property
    def ratio_name(self) -> str:
        return "odds ratio"

    def saved_fields(self) -> dict[str, Any]:
        return {"categories": self.categories}

    @classmethod
    def from_saved_fields(cls, fields: Mapping[str, Any]) -> Kind:
        return cls(list(fields["categories"]))


class Ordinal(_Categorical):
    """logit P(Y <= k) = threshold k - x beta. Thresholds take the intercept's place."""

    name = "ordinal"

    def for_design(self, design: Design) -> Kind:
        categories, response = classes_of(design), design.recipe.response
        if not response.codings[0].is_ordered:
            raise ValueError(
                f"The order of {response.name!r} is unknown: {listing(categories)}. "
                f"Write ordered({response.expression.columns[0]}, levels=c(...)) with the lowest "
                "first, or make the column an ordered Categorical."
            )
        return Ordinal(categories)

    def likelihood(self, design: Design, basis: Basis, scale: ScaleLike) -> OrdinalLikelihood:
        return OrdinalLikelihood(design, basis, self.categories)

    def outcome_model(self, scale: ScaleLike) -> OrdinalOutcome:
        return OrdinalOutcome(self.categories)

    def coefficient_map(self, names: list[str], basis: Basis) -> CoefficientMap:
        """Thresholds, named like "mild|severe", and then the coefficients."""
        names, columns, own = super().coefficient_map(names, basis)
        thresholds = [f"{a}|{b}" for a, b in itertools.pairwise(self.categories)]
        count = len(thresholds)
        matrix = linalg.block_diag(np.eye(count), own[1:, 1:])
        matrix[:count, count:] = -own[0, 1:]
        columns = np.r_[np.zeros(count, int), columns[1:]]
        return CoefficientMap([*thresholds, *names[1:]], columns, matrix)

    def linear(self, x: Floats) -> Floats:
        """The log odds ratio of a later category, against the average row."""
        return np.hstack([np.zeros((len(x), len(self.categories) - 1)), x[:, 1:]])

    @property
    def link(self) -> CategoryLink:
        return CumulativeLogit(len(self.categories))

    def dichotomies(self) -> dict[str, Floats]:
        """Being above each threshold."""
        order = np.arange(len(self.categories))
        return {f"above {name}": 1.0 * (order > k) for k, name in enumerate(self.categories[:-1])}

    @property
    def title(self) -> str:
        return "proportional odds models"

    def response_function(self, recipe: DesignRecipe) -> Thresholds:
        return Thresholds(self.categories)


class Multinomial(_Categorical):
    """log P(Y = k) / P(Y = first) = x beta_k. The parameters go column by column."""

    name, has_linear_predictor = "mnlogit", False

    def for_design(self, design: Design) -> Kind:
        if design.recipe.offsets:
            raise ValueError("offset() is not supported in a multinomial model. Make it a term.")
        return super().for_design(design)

    def likelihood(self, design: Design, basis: Basis, scale: ScaleLike) -> MultinomialLikelihood:
        return MultinomialLikelihood(design, basis, self.categories)

    def outcome_model(self, scale: ScaleLike) -> MultinomialOutcome:
        return MultinomialOutcome(self.categories)

    @property
    def width(self) -> int:
        return len(self.categories) - 1

    def coefficient_map(self, names: list[str], basis: Basis) -> CoefficientMap:
        """Named like "age (severe)"."""
        names, columns, own = super().coefficient_map(names, basis)
        names = [f"{name} ({category})" for name in names for category in self.categories[1:]]
        return CoefficientMap(
            names, np.repeat(columns, self.width), np.kron(own, np.eye(self.width))
        )

    def linear(self, x: Floats) -> Floats:
        """There is none."""
        raise ValueError(
            "A multinomial model has a linear predictor for each category, so this is not "
            "supported. Use its predicted probabilities."
        )

    @property
    def link(self) -> CategoryLink:
        return BaselineLogit(len(self.categories))

    def dichotomies(self) -> dict[str, Floats]:
        """Each category against the others."""
        return dict(zip(map(str, self.categories), np.eye(len(self.categories)), strict=True))

    @property
    def title(self) -> str:
        return "multinomial logit models"

    def response_function(self, recipe: DesignRecipe) -> Softmax:
        return Softmax(self.categories)
