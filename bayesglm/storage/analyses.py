"""What every saved model holds: its kind, its design and the facts of its sample."""

from typing import cast

from bayesglm.design.rows import Dropped
from bayesglm.design.space import ModelSpace
from bayesglm.imputation.predictors import PredictorModel
from bayesglm.likelihoods.fitting import SampleFacts
from bayesglm.results.analysis import Analysis
from bayesglm.results.bayes_factors import KnownMarginals
from bayesglm.results.likelihoods import FitSettings
from bayesglm.storage import designs, parts
from bayesglm.storage.schema import SavedAnalysis, SavedSample


def write(analysis: Analysis) -> SavedAnalysis:
    """Raises ValueError if some part cannot be saved."""
    return {
        "model": analysis.kind.name,
        "layout": analysis.recipe.exog_names,
        "design": designs.write(analysis.recipe, analysis.basis, analysis.dropped),
        "likelihood": _write_sample(analysis),
        "bayes_factor": analysis.settings.bayes_factor,
        "bayes_factor_reason": analysis.settings.reason,
        "seed": analysis.settings.seed,
        "predictors": analysis.predictor_model().describe() if analysis.predictor_model else None,
    }


def read(saved: SavedAnalysis, marginals: KnownMarginals) -> Analysis:
    """The inverse of `write`, but for the rows."""
    kind = parts.kind_named(saved["model"]).from_saved_fields(saved["likelihood"])
    recipe, basis = designs.read(saved["design"], saved["layout"])
    count, by_column = saved["design"]["dropped"]
    sample = _read_sample(saved["likelihood"])
    predictors = saved["predictors"] and PredictorModel.restore(saved["predictors"], recipe)
    return Analysis(
        kind,
        recipe,
        basis,
        ModelSpace.of(recipe, basis, kind.width),
        sample,
        Dropped(count, dict(by_column)),
        FitSettings(
            bayes_factor=saved["bayes_factor"],
            seed=saved["seed"],
            reason=saved["bayes_factor_reason"],
        ),
        None,
        marginals,
        (lambda: predictors) if predictors else None,
    )


def _write_sample(analysis: Analysis) -> SavedSample:
    sample = analysis.sample
    common: SavedSample = {
        "nobs": sample.nobs,
        "n_observations": sample.n_observations,
        "scale": sample.scale,
        "is_linear": sample.is_linear,
        "n_reference": sample.n_reference,
        "n_parameters": sample.n_parameters,
        "facts": sample.facts,
        "notes": sample.notes,
    }
    return cast(SavedSample, {**analysis.kind.saved_fields(), **common})


def _read_sample(saved: SavedSample) -> SampleFacts:
    return SampleFacts(
        saved["nobs"],
        saved["n_observations"],
        saved["scale"],
        saved["is_linear"],
        saved["n_reference"],
        saved["n_parameters"],
        saved["facts"],
        saved["notes"],
    )
