"""The public functions and classes. Importing this also teaches pickle about them."""

from bayesglm import _pickling  # noqa: F401
from bayesglm._messages import BayesGLMWarning
from bayesglm.evaluation.evaluation import Evaluation
from bayesglm.imputation.options import Impute
from bayesglm.models.categories import mnlogit, ordinal
from bayesglm.models.derived import ProjectedModel, RecalibratedModel, RecalibratedResults
from bayesglm.models.glm import BayesGLM
from bayesglm.models.loading import load
from bayesglm.models.results import BayesGLMResults
from bayesglm.models.submodel import Submodel
from bayesglm.models.survival import coxph
from bayesglm.reports.calculator.writing import calculator
from bayesglm.reports.report import report
from bayesglm.tables.reading import read_table
from bayesglm.validation.study import validate
from bayesglm.validation.validation import Validation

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
    "glm",
    "load",
    "mnlogit",
    "ordinal",
    "read_table",
    "report",
    "validate",
]

glm = BayesGLM.from_formula
