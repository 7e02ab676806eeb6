"""Teaches pickle the public classes. `storage.pickles` has the format.

Pickles call the `restore_*` functions and `from_bytes` by name, so they must stay here.
"""

import copyreg
import io
from typing import Any

from bayesglm.models.base import Model, model_of, specification_of
from bayesglm.models.derived import (
    DerivedResults,
    ProjectedModel,
    RecalibratedModel,
    RecalibratedResults,
    parts_of,
    public_derived,
)
from bayesglm.models.glm import BayesGLM
from bayesglm.models.loading import class_for, loaded_results
from bayesglm.models.regression import RegressionResults
from bayesglm.models.results import BayesGLMResults, posterior_of
from bayesglm.models.submodel import Submodel, origin_of
from bayesglm.models.view import estimates_of
from bayesglm.storage import derived, models, pickles, schema


def reduce_model(model: Model) -> tuple[Any, ...]:
    """A model as plain values."""
    return restore_model, pickles.write_model(specification_of(model))


def restore_model(
    version: int,
    source: dict[str, Any],
    layout: list[str] | None,
    options: dict[str, Any],
    kind: str = "glm",
) -> Model:
    """The inverse of `reduce_model`."""
    specification = pickles.read_model(version, source, layout, options, kind)
    return model_of(specification, class_for(specification.kind))


def reduce_results(results: BayesGLMResults) -> tuple[Any, ...]:
    """Results as their model and plain values; loaded ones as their file."""
    posterior = posterior_of(results)
    if posterior.analysis.likelihoods_if_any is None:
        return from_bytes, (models.write(posterior),)
    return restore_results, (schema.PICKLE_FORMAT, results.model, pickles.write_results(posterior))


def restore_results(version: int, model: Model, state: dict[str, Any]) -> BayesGLMResults:
    """The inverse of `reduce_results`."""
    specification = specification_of(model)
    return BayesGLMResults(
        model, pickles.read_results(version, specification, state), specification
    )


def from_bytes(content: bytes) -> RegressionResults:
    """The inverse of pickling anything that was loaded."""
    return loaded_results(io.BytesIO(content), "this pickle")


def reduce_submodel(model: Submodel) -> tuple[Any, ...]:
    """A submodel as its results and its terms; a loaded one as its file."""
    results, titled = origin_of(model)
    if titled.posterior.analysis.likelihoods_if_any is None:
        return from_bytes, (models.write(titled),)
    return restore_submodel, (results, model.terms, titled.title)


def restore_submodel(results: BayesGLMResults, terms: tuple[str, ...], title: str) -> Submodel:
    """The inverse of `reduce_submodel`."""
    chosen = (model for model in (results.mpm, results.map) if origin_of(model)[1].title == title)
    return next(chosen, None) or results.submodel(terms)


def reduce_derived(model: DerivedResults) -> tuple[Any, ...]:
    """Its estimates beside what it was made from, whose formula no file may be able to hold."""
    estimates, parent = parts_of(model)
    if parent is None:
        return from_bytes, (models.write(estimates),)
    return restore_derived, (schema.PICKLE_FORMAT, parent, derived.write(estimates))


def restore_derived(version: int, parent: RegressionResults, state: Any) -> DerivedResults:
    """The inverse of `reduce_derived`."""
    analysis = estimates_of(parent).analysis
    return public_derived(pickles.read_derived(version, analysis, state), parent)


copyreg.pickle(Model, reduce_model)
copyreg.pickle(BayesGLM, reduce_model)
copyreg.pickle(BayesGLMResults, reduce_results)
copyreg.pickle(Submodel, reduce_submodel)
copyreg.pickle(ProjectedModel, reduce_derived)
copyreg.pickle(RecalibratedResults, reduce_derived)
copyreg.pickle(RecalibratedModel, reduce_derived)
