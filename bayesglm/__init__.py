"""Objective Bayesian variable selection and model averaging in regression."""

import importlib
from types import ModuleType

from bayesglm import _pickling, datasets, evidence, plots, priors, search  # noqa: F401 (_pickling registers itself)
from bayesglm._messages import BayesGLMWarning
from bayesglm.models.categories import mnlogit, ordinal
from bayesglm.models.glm import BayesGLM
from bayesglm.models.survival import coxph
from bayesglm.results.results import BayesGLMResults
from bayesglm.results.submodel import Submodel
from bayesglm.validation.study import validate
from bayesglm.validation.validation import Validation

__version__ = "0.1.0"
__all__ = [
    "BayesGLM",
    "BayesGLMResults",
    "BayesGLMWarning",
    "Submodel",
    "Validation",
    "coxph",
    "datasets",
    "evidence",
    "glm",
    "mnlogit",
    "ordinal",
    "plots",
    "priors",
    "search",
    "validate",
]

glm = BayesGLM.from_formula


def __getattr__(name: str) -> ModuleType:
    """`bayesglm.sklearn` needs scikit-learn, so it is imported when it is first used."""
    if name == "sklearn":
        return importlib.import_module("bayesglm.sklearn")
    raise AttributeError(f"module 'bayesglm' has no attribute {name!r}")
