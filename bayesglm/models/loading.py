"""Open a saved model."""

from pathlib import Path
from typing import Any, BinaryIO

from bayesglm._files import PathLike
from bayesglm.kinds.glm import GLM
from bayesglm.models.base import Model, model_of
from bayesglm.models.derived import public_derived
from bayesglm.models.glm import BayesGLM
from bayesglm.models.regression import RegressionResults
from bayesglm.models.results import BayesGLMResults
from bayesglm.models.submodel import Submodel
from bayesglm.refitting.derived import Derived
from bayesglm.results.kind import Kind
from bayesglm.results.posterior import ModelPosterior
from bayesglm.storage import models


def load(path: PathLike) -> Any:
    """Open whatever `save` wrote. No code from the file is run.

    Parameters
    ----------
    path : str or path
        The file, from this release or any earlier one.

    Returns
    -------
    BayesGLMResults, Submodel, or a projected or recalibrated model
        What was saved. It gives the same summaries and predictions, results also through `mpm` and
        `map`. It holds no data, so it cannot be reweighted, projected or validated.

    Examples
    --------
    >>> import tempfile
    >>> import statsmodels.api as sm
    >>> import bayesglm as bg
    >>> grades = sm.datasets.spector.load_pandas().data
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bg.glm("GRADE ~ .", grades, "binomial").fit().save(f"{folder}/grades.bgm")
    ...     bg.load(f"{folder}/grades.bgm").mpm.terms
    ('GPA', 'PSI')
    """
    with Path(path).expanduser().open("rb") as file:
        return loaded_results(file, str(path))


def loaded_results(file: BinaryIO, name: str) -> RegressionResults:
    """`load` for an open file, which errors call `name`."""
    subject = models.read(file, name)
    if isinstance(subject, Derived):
        return public_derived(subject, None)
    if isinstance(subject, models.TitledModel):
        return Submodel(_results(subject.posterior), subject)
    return _results(subject)


def _results(posterior: ModelPosterior) -> BayesGLMResults:
    analysis = posterior.analysis
    return BayesGLMResults(model_of(analysis, class_for(analysis.kind)), posterior, None)


def class_for(kind: Kind) -> type[Model]:
    """Only a GLM has a public class of its own."""
    return BayesGLM if isinstance(kind, GLM) else Model
