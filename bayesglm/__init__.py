"""Objective Bayesian variable selection and model averaging in regression."""

import importlib
from typing import TYPE_CHECKING, Any

from bayesglm._version import __version__ as __version__

__all__ = [
    "BayesGLM",
    "BayesGLMResults",
    "BayesGLMWarning",
    "Evaluation",
    "Impute",
    "ProjectedModel",
    "RecalibratedModel",
    "RecalibratedResults",
    "Submodel",
    "Validation",
    "calculator",
    "coxph",
    "datasets",
    "evidence",
    "glm",
    "load",
    "mnlogit",
    "ordinal",
    "plots",
    "priors",
    "read_table",
    "report",
    "search",
    "validate",
]
_MODULES = ("datasets", "evidence", "plots", "priors", "search", "sklearn")

if TYPE_CHECKING:
    from bayesglm import datasets, evidence, plots, priors, search
    from bayesglm import sklearn as sklearn
    from bayesglm._api import (
        BayesGLM,
        BayesGLMResults,
        BayesGLMWarning,
        Evaluation,
        Impute,
        ProjectedModel,
        RecalibratedModel,
        RecalibratedResults,
        Submodel,
        Validation,
        calculator,
        coxph,
        glm,
        load,
        mnlogit,
        ordinal,
        read_table,
        report,
        validate,
    )


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line's help need not wait for pandas and numba."""
    if name in _MODULES:
        return importlib.import_module(f"bayesglm.{name}")
    if name in __all__:
        return getattr(importlib.import_module("bayesglm._api"), name)
    raise AttributeError(f"module 'bayesglm' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
