"""Cox's proportional hazards model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bayesglm._messages import check_choice
from bayesglm._types import Floats
from bayesglm.design.basis import Basis, orthogonalise
from bayesglm.design.design import Design
from bayesglm.design.recipe import DesignRecipe, NewRows
from bayesglm.design.source import Source
from bayesglm.design.variable import Variable
from bayesglm.formula.syntax import is_call
from bayesglm.imputation.outcomes import CoxOutcome
from bayesglm.kinds.cox_prediction import CoxPrediction, baseline_extras
from bayesglm.kinds.cox_scores import CoxScorer
from bayesglm.likelihoods.cox import CoxLikelihood, without_intercept
from bayesglm.likelihoods.glm import ScaleLike
from bayesglm.likelihoods.risk_sets import RiskSets, read_follow_up
from bayesglm.results.equation import ProportionalHazards
from bayesglm.results.kind import CoefficientMap, Kind
from bayesglm.results.likelihoods import Likelihoods
from bayesglm.results.mixture import Mixture
from bayesglm.results.prediction import Extras, Prediction, Predictor
from bayesglm.results.scores import Scorer


@dataclass(frozen=True)
class Cox(Kind):
    """With strata and delayed entry."""

    name, unit, needs_horizon = "coxph", "events", True

    ties: str

    def __post_init__(self) -> None:
        check_choice("ties", self.ties, ["efron", "breslow"])

    def check_source(self, source: Source) -> None:
        if not is_call(source.formula.response, "Surv"):
            raise ValueError("A Cox model needs Surv(time, event) on the left of the formula.")

    def groupings(self, recipe: DesignRecipe) -> dict[str, Variable]:
        return {"strata": recipe.strata} if recipe.strata else {}

    def basis(self, design: Design, like: Basis | None = None) -> tuple[Basis, float]:
        n_events = design.freq_weights @ read_follow_up(design).events
        if not n_events:
            raise ValueError(
                f"{design.response.name} has no events in the rows analysed. An event is 1 or True."
            )
        groups = RiskSets(design, efron=False).groups
        return orthogonalise(design, design.freq_weights * (groups >= 0), groups, like), float(
            n_events
        )

    def likelihood(self, design: Design, basis: Basis, scale: ScaleLike) -> CoxLikelihood:
        return CoxLikelihood(design, basis, self.ties)

    def outcome_model(self, scale: ScaleLike) -> CoxOutcome:
        return CoxOutcome(self.ties)

    def coefficient_map(self, names: list[str], basis: Basis) -> CoefficientMap:
        """There is no intercept."""
        names, columns, matrix = super().coefficient_map(names, basis)
        return CoefficientMap(names[1:], columns[1:], matrix[1:])

    def linear(self, x: Floats) -> Floats:
        return without_intercept(x)

    def prediction(
        self, predictor: Predictor, rows: NewRows, which: str, horizon: float | None
    ) -> Prediction:
        return CoxPrediction(predictor, rows, which, horizon)

    def extras(self, mixture: Mixture, likelihoods: Likelihoods) -> Extras:
        return baseline_extras(mixture, likelihoods)

    def scorer(self, design: Design) -> Scorer:
        return CoxScorer(design, self.ties)

    def target(self, design: Design) -> str:
        return "scikit-learn has no estimators for censored times"

    @property
    def ratio_name(self) -> str:
        return "hazard ratio"

    @property
    def title(self) -> str:
        return f"Cox proportional hazards models ({self.ties.capitalize()} ties)"

    def response_function(self, recipe: DesignRecipe) -> ProportionalHazards:
        return ProportionalHazards()

    @property
    def description(self) -> str:
        return f"{self.name} {self.ties}"

    @property
    def options(self) -> dict[str, Any]:
        return {"ties": self.ties}

    def saved_fields(self) -> dict[str, Any]:
        return {"ties": self.ties}

    @classmethod
    def from_saved_fields(cls, fields: Mapping[str, Any]) -> Kind:
        return cls(fields["ties"])
