"""What a kind of model must bring: its likelihood, prediction, scoring, wording and saved fields.

Nothing outside `bayesglm.kinds` asks which kind it has.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from bayesglm._types import Floats, Ints
from bayesglm.design.basis import Basis, orthogonalise
from bayesglm.design.design import Design
from bayesglm.design.recipe import DesignRecipe, NewRows
from bayesglm.design.source import Source
from bayesglm.design.variable import Variable
from bayesglm.formula.syntax import is_call
from bayesglm.imputation.outcomes import OutcomeModel
from bayesglm.likelihoods.fitting import EngineLikelihood
from bayesglm.likelihoods.glm import ScaleLike
from bayesglm.results.equation import ResponseFunction
from bayesglm.results.likelihoods import Likelihoods
from bayesglm.results.mixture import Mixture
from bayesglm.results.prediction import Extras, Prediction, Predictor
from bayesglm.results.scores import Scorer


class CoefficientMap(NamedTuple):
    """The coefficients that users see."""

    names: list[str]
    columns: Ints  # the design's column that each belongs to; 0 for intercepts and thresholds
    matrix: Floats  # takes the likelihood's parameters to them


class Target(NamedTuple):
    """The response as a scikit-learn estimator takes it."""

    y: Floats
    weights: Floats
    has_classes: bool
    #: The columns of `predict_proba` that make a prediction of this kind.
    predicted: int | slice = slice(None)


class Kind(ABC):
    """A kind of model with its options, such as a GLM with its family. It is immutable.

    It holds no rows, so a fitted and a loaded model have the same one.
    """

    #: The function that makes it, which is also its name in saved files.
    name: ClassVar[str]
    #: What the sample size counts.
    unit: ClassVar[str] = "observations"
    #: What to try if fits do not converge.
    remedy: ClassVar[str] = "Check whether a term predicts the response perfectly"
    has_linear_predictor: ClassVar[bool] = True
    #: Whether a risk is only defined by some time.
    needs_horizon: ClassVar[bool] = False

    # From the data to a likelihood

    def check_source(self, source: Source) -> None:
        """Refuse a formula or a keyword that does not go with it."""
        if is_call(source.formula.response, "Surv") or source.formula.strata:
            raise ValueError(f"bg.{self.name} does not support Surv() or strata(). Use bg.coxph.")

    def check_scale(self, scale: ScaleLike) -> None:
        """Refuse a dispersion, unless it has one."""
        if scale is not None:
            raise ValueError(f"scale is not supported by bg.{self.name}, which has no dispersion.")

    @property
    def counts_trials(self) -> bool:
        """Whether variance weights count observations."""
        return False

    def for_design(self, design: Design) -> "Kind":
        """Check the model's own design, once, and take from it what resamples must share."""
        return self

    def groupings(self, recipe: DesignRecipe) -> dict[str, Variable]:
        """By their plural noun, the variables that it cannot predict an unseen value of."""
        return {}

    def basis(self, design: Design, like: Basis | None = None) -> tuple[Basis, float]:
        """The basis of the model's design or of a resample, and the sample size.

        That of an imputation must be `like` the others'; see `orthogonalise`.
        """
        weights = design.freq_weights
        return orthogonalise(design, weights, like=like), float(weights.sum())

    @abstractmethod
    def likelihood(self, design: Design, basis: Basis, scale: ScaleLike) -> EngineLikelihood:
        """The likelihood of the model's design or of a resample."""

    def as_fitted(self, likelihood: EngineLikelihood) -> "Kind":
        """With whatever its likelihood has estimated for all models at once."""
        return self

    def misfit(
        self, design: Design, basis: Basis, scale: ScaleLike, likelihood: EngineLikelihood | None
    ) -> str | None:
        """A warning, if the rows contradict their `likelihood`, which is built if need be."""
        return None

    def outcome_model(self, scale: ScaleLike) -> OutcomeModel:
        """What imputation needs of its likelihood."""
        raise ValueError(f"bg.{self.name} does not support imputation. Use missing='drop'.")

    def units(self, design: Design, scale: ScaleLike) -> Design:
        """The design whose frequency weights count the independent units, for resampling."""
        return design

    # From the likelihood's parameters to coefficients and predictions

    @property
    def width(self) -> int:
        """The number of parameters for each column."""
        return 1

    def coefficient_map(self, names: list[str], basis: Basis) -> CoefficientMap:
        """By default, one coefficient for each column."""
        return CoefficientMap(names, np.arange(len(names)), basis.coefficients)

    def linear(self, x: Floats) -> Floats:
        """For rows of basis columns, the rows that take the parameters to the linear predictor."""
        return x

    @abstractmethod
    def prediction(
        self, predictor: Predictor, rows: NewRows, which: str, horizon: float | None
    ) -> Prediction:
        """What users get from `get_prediction`."""

    def extras(self, mixture: Mixture, likelihoods: Likelihoods) -> Extras:
        """What its predictions need from the fitted rows, such as baseline hazards. It is saved."""
        return {}

    @abstractmethod
    def scorer(self, design: Design) -> Scorer:
        """Scores its predictions for a design's rows."""

    def target(self, design: Design) -> Target | str:
        """For scikit-learn's estimators, or the reason why they cannot take its response."""
        return f"scikit-learn has no estimators for the response of bg.{self.name}"

    # Wording

    @property
    def ratio_name(self) -> str | None:
        """What an exponentiated coefficient is, if it is anything."""
        return None

    @property
    @abstractmethod
    def title(self) -> str:
        """Completes "We compared ..." in a report."""

    @abstractmethod
    def response_function(self, recipe: DesignRecipe) -> ResponseFunction:
        """From linear predictors to predictions, for equations and the calculator."""

    # What is saved

    @property
    def description(self) -> str:
        """Tells its likelihood from any other. Checkpoints hold it."""
        return self.name

    @property
    def fingerprint(self) -> list[str]:
        """Values of the user's own functions in its likelihood, which no description shows."""
        return []

    @property
    def options(self) -> dict[str, Any]:
        """The keywords from which `from_options` makes it. Pickles hold them."""
        return {}

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> "Kind":
        """The inverse of `options`."""
        return cls(**options)

    def saved_fields(self) -> dict[str, Any]:
        """Plain values for a saved model. Raises ValueError if it cannot be saved."""
        return {}

    @classmethod
    def from_saved_fields(cls, fields: Mapping[str, Any]) -> "Kind":
        """The inverse of `saved_fields`. The fields come from a file, so it must check them."""
        return cls()
