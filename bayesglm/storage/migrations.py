"""Lift what an earlier format holds to today's schema, one step for each format."""

from typing import Any, cast

from bayesglm.formula.dialect import FIRST
from bayesglm.storage.schema import PickledResults, PickledSource, SavedModel


def lift_model(document: dict[str, Any]) -> SavedModel:
    """The document of a saved model. It is changed in place."""
    if document["format"] < 2:
        design = document["design"]
        design["dialect"] = FIRST.number
        # The binary columns were not noted, but a range such as 0 to 1 gives them away.
        design["binary"] = [name for name, (a, b) in design["ranges"] if b == a + 1 and not a % 1]
        for estimates in document["estimates"].values():
            estimates["extras"] = {key: estimates[key] for key in ["baseline"] if key in estimates}
            estimates |= {"mle": estimates.get("mle"), "log_bf": None}
        document |= {"imputation": None, "predictors": None, "bayes_factor_reason": None}
        document["marginals"] = _lift_marginals(document["marginals"])
    document.setdefault("own_log_bf", None)
    document.setdefault("submodel", None)
    return cast(SavedModel, document)


def lift_source(version: int, source: dict[str, Any]) -> PickledSource:
    """The source in a pickled model."""
    if version < 2:
        formula = {"strata": (), **source["formula"]}
        source = source | {"formula": formula, "dialect": FIRST.number}
    return cast(PickledSource, source)


def lift_results(version: int, state: dict[str, Any]) -> PickledResults:
    """The state of pickled results."""
    if version < 2:
        state = {"seed": 0, "marginals": None, "imputations": None, "notes": None, **state}
        state["bayes_factor_reason"] = None
        state["marginals"] = _lift_marginals(state["marginals"])
    return cast(PickledResults, state)


def _lift_marginals(saved: dict[str, Any] | None) -> dict[str, Any] | None:
    return saved and saved | {"is_adaptive": True}
