"""Saved models: everything that summaries and predictions need, and no row of the data."""

from typing import Any, BinaryIO, NamedTuple, cast

import numpy as np

from bayesglm.design import misread
from bayesglm.priors.on_g import Custom, GPrior
from bayesglm.priors.on_models import ModelPrior
from bayesglm.priors.rules import FixedRule
from bayesglm.refitting.derived import Derived
from bayesglm.results.bayes_factors import ByModel, KnownMarginals
from bayesglm.results.estimates import Estimates, SingleModel, StoredEstimates, WeightedModels
from bayesglm.results.imputed import ImputedPosterior
from bayesglm.results.pooling import ImputationFacts, Pooled
from bayesglm.results.posterior import ModelPosterior
from bayesglm.search.base import Assessment, KnownResult, SearchResult, joined
from bayesglm.search.listed import ListedResult
from bayesglm.storage import analyses, archive, derived, migrations, parts
from bayesglm.storage.schema import (
    SavedDerivedModel,
    SavedEstimates,
    SavedImputation,
    SavedMarginals,
    SavedModel,
    SavedSearch,
)


class TitledModel(NamedTuple):
    """One model out of a posterior."""

    posterior: ModelPosterior
    model: SingleModel
    title: str


def write(subject: ModelPosterior | TitledModel | Derived) -> bytes:
    """The content of the file. Raises ValueError if some part cannot be saved."""
    if isinstance(subject, Derived):
        document: SavedDerivedModel = {
            **analyses.write(subject.analysis),
            "derived": derived.write(subject),
        }
        return archive.pack(document)
    if isinstance(subject, TitledModel):
        return archive.pack(_write(subject.posterior, subject))
    return archive.pack(_write(subject, None))


def _write(posterior: ModelPosterior, one: TitledModel | None) -> SavedModel:
    return {
        **analyses.write(posterior.analysis),
        "prior": _write_prior(posterior.prior),
        "model_prior": _write_prior(posterior.model_prior),
        "search": _write_search(posterior),
        "estimates": {
            "bma": _write_estimates(posterior.average),
            "mpm": _write_estimates(posterior.mpm),
            "map": _write_estimates(posterior.map),
        },
        "own_log_bf": posterior.own_log_bf,
        "submodel": {"title": one.title, "estimates": _write_estimates(one.model)} if one else None,
        "marginals": _write_marginals(posterior, one),  # after the estimates, which may add to them
        "imputation": _write_imputation(posterior),
    }


def read(file: BinaryIO, name: str) -> ModelPosterior | TitledModel | Derived:
    """The inverse of `write`, for any format. `name` stands for the file in errors."""
    try:
        subject = _read_subject(archive.unpack(file))
    except archive.Refusal as error:
        raise ValueError(f"Cannot load {name}: {error}.") from None
    except Exception as error:  # a document that is not ours can go wrong in any way
        reason = str(error) if isinstance(error, ValueError) else repr(error)
        raise ValueError(
            f"Cannot load {name}, which is not as bayesglm saves it: {reason}."
        ) from error
    analysis = (subject.posterior if isinstance(subject, TitledModel) else subject).analysis
    misread.warn_of(analysis.recipe.misread, is_certain=False)
    return subject


def _read_subject(document: dict[str, Any]) -> ModelPosterior | TitledModel | Derived:
    if "derived" in document:
        own = cast(SavedDerivedModel, document)
        return derived.read(own["derived"], analyses.read(own, KnownMarginals()))
    saved = migrations.lift_model(document)
    posterior = _read(saved)
    if (one := saved["submodel"]) is None:
        return posterior
    stored = _read_estimates(one["estimates"], posterior.analysis.sample.n_parameters)
    return TitledModel(
        posterior, posterior.single(stored.models.fits.masks[:1], stored), one["title"]
    )


def _read(saved: SavedModel) -> ModelPosterior:
    analysis = analyses.read(saved, parts.read_marginals(saved["marginals"]))
    stored = {
        name: _read_estimates(saved["estimates"][name], analysis.sample.n_parameters)
        for name in ("bma", "mpm", "map")
    }
    prior, model_prior = _read_prior(saved["prior"]), _read_prior(saved["model_prior"])
    search, own_log_bf = _read_search(saved["search"]), saved["own_log_bf"]
    if own_log_bf is not None:
        own_log_bf = np.reshape(own_log_bf, analysis.space.n_terms).astype(float)
    if (own := saved["imputation"]) is None:
        return ModelPosterior(analysis, search, prior, model_prior, None, stored, own_log_bf)
    facts = ImputationFacts(own["weights"], own["mc_errors"])
    pooled = Pooled(
        search, own["log_bf"], own["shrinkage"], _read_assessment(saved["search"]), facts
    )
    bayes_factors = analysis.bayes_factors(prior if own["g"] is None else FixedRule(own["g"]))
    return ImputedPosterior(
        analysis, pooled, prior, model_prior, bayes_factors, stored=stored, own_log_bf=own_log_bf
    )


def _write_prior(prior: Any) -> Any:
    if not isinstance(prior, GPrior | ModelPrior):
        return prior
    if isinstance(prior, Custom):
        raise ValueError("A Custom prior is a function, which cannot be saved. Use pickle.")
    if (settings := parts.prior_settings(prior)) is None:
        raise ValueError(
            f"A prior of your own class, {type(prior).__name__}, is code, which cannot be saved. "
            "Use pickle, or reweight with a class from bg.priors."
        )
    # A dict by term is saved as pairs, so that no name of the user's is a key of the document.
    pairs = {key: {"pairs": list(x.items())} for key, x in settings.items() if isinstance(x, dict)}
    return {"class": type(prior).__name__, "settings": settings | pairs}


def _read_prior(saved: Any) -> Any:
    if not isinstance(saved, dict):
        return saved
    settings = saved["settings"].items()
    plain = {key: dict(x["pairs"]) if isinstance(x, dict) else x for key, x in settings}
    return parts.stock_prior(saved["class"], plain)


def _write_search(posterior: ModelPosterior) -> SavedSearch:
    search, assessment = posterior.search, posterior.assessment
    return {
        "method": search.method,
        "fits": parts.write_fits(search.fits),
        "max_size": search.max_size,
        "n_fitted": search.n_fitted,
        "log_correction": search.log_correction,
        "assessment": {
            "omitted_mass": assessment.omitted_mass,
            "note": assessment.note,
            "warning": assessment.warning,
            "diagnostics": assessment.diagnostics,
            "by_chain": assessment.by_chain,
        },
    }


def _read_search(saved: SavedSearch) -> SearchResult:
    fits = parts.read_fits(saved["fits"])
    if saved["method"] == ListedResult.method:
        return ListedResult(fits, saved["max_size"])
    outcome = str(saved["method"]), int(saved["n_fitted"]), saved["log_correction"]
    return KnownResult(fits, saved["max_size"], *outcome, _read_assessment(saved))


def _read_assessment(saved: SavedSearch) -> Assessment:
    own = saved["assessment"]
    return Assessment(
        own["omitted_mass"], own["note"], own["warning"], own["diagnostics"], own["by_chain"]
    )


def _write_imputation(posterior: ModelPosterior) -> SavedImputation | None:
    if not isinstance(posterior, ImputedPosterior):
        return None
    pooled, rule = posterior.pooled, posterior.bayes_factors.rule
    return {
        "log_bf": pooled.log_bf,
        "shrinkage": pooled.shrinkage,
        "weights": pooled.facts.weights,
        "mc_errors": pooled.facts.mc_errors,
        "g": float(rule.value) if isinstance(rule, FixedRule) else None,
    }


def _write_marginals(posterior: ModelPosterior, one: TitledModel | None) -> SavedMarginals | None:
    """Of the many fits to imputations, only those in the estimates are needed again."""
    saved = parts.write_marginals(posterior.analysis)
    if saved is None or saved["masks"] is None or not isinstance(posterior, ImputedPosterior):
        return saved
    written = [posterior.average, posterior.mpm, posterior.map, *([one.model] if one else [])]
    fits = joined([each.models.fits for each in written])
    needed = ByModel()
    needed(fits, posterior.analysis.marginals.values)
    return {**saved, "masks": needed.masks, "values": needed.values}


def _write_estimates(estimates: Estimates) -> SavedEstimates:
    return {
        "fits": parts.write_fits(estimates.models.fits),
        "weights": estimates.models.weights,
        "moments": parts.write_moments(estimates.mixture.moments),
        "extras": dict(estimates.extras),
        "mle": estimates.mle if isinstance(estimates, SingleModel) else None,
        "log_bf": estimates.log_bf if isinstance(estimates, SingleModel) else None,
    }


def _read_estimates(saved: SavedEstimates, n_parameters: int) -> StoredEstimates:
    moments = parts.read_moments(saved["moments"], len(saved["weights"]), n_parameters)
    models = WeightedModels(parts.read_fits(saved["fits"]), saved["weights"])
    return StoredEstimates(models, moments, saved["extras"], saved["mle"], saved["log_bf"])
