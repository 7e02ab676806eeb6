"""Objective Bayesian variable selection and model averaging in regression."""

from bayesglm import _pickling, datasets, priors, search  # noqa: F401 (_pickling registers itself)
from bayesglm._messages import BayesGLMWarning
from bayesglm.models import BayesGLM
from bayesglm.results.results import BayesGLMResults
from bayesglm.results.submodel import Submodel

__version__ = "0.1.0"
__all__ = [
    "BayesGLM",
    "BayesGLMResults",
    "BayesGLMWarning",
    "Submodel",
    "datasets",
    "glm",
    "priors",
    "search",
]

glm = BayesGLM.from_formula
