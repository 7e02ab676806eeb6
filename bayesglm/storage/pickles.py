"""What a pickle of a model or of results holds: the user's inputs and the search's result.

No internal object goes in, so a pickle outlives changes to the classes.
"""

import dataclasses
from typing import Any, TypeAlias

import cloudpickle

from bayesglm._messages import collecting_warnings
from bayesglm.design.source import Source
from bayesglm.formula import dialect
from bayesglm.formula.syntax import Formula
from bayesglm.imputation.imputed import Imputation
from bayesglm.imputation.options import Impute
from bayesglm.refitting.derived import Derived
from bayesglm.results.analysis import Analysis
from bayesglm.results.imputed import ImputedPosterior
from bayesglm.results.likelihoods import FitSettings
from bayesglm.results.pooling import Searched
from bayesglm.results.posterior import ModelPosterior
from bayesglm.results.shortcut import weighed
from bayesglm.results.specification import ModelOptions, Specification
from bayesglm.search.auto import RESULTS
from bayesglm.search.base import SearchResult
from bayesglm.storage import derived, migrations, parts, schema

#: The format, the source, the columns of exog, the options, and the name of the kind.
PickledModel: TypeAlias = tuple[int, Any, list[str] | None, dict[str, Any], str]
_COMMON_OPTIONS = ("keep", "missing", "heredity")


def _check(version: int) -> None:
    if version > schema.PICKLE_FORMAT:
        raise ValueError(f"This was pickled by a newer bayesglm (format {version}). Upgrade it.")


def write_model(specification: Specification) -> PickledModel:
    """The arguments of `read_model`."""
    source, options, kind = specification.source, specification.options, specification.kind
    formula = source.formula
    plain: schema.PickledSource = {
        "formula": {
            "response": formula.response,
            "terms": formula.terms,
            "offsets": formula.offsets,
            "implied": formula.implied,
            "strata": formula.strata,
        },
        "frame": source.frame,
        "captured": cloudpickle.dumps(source.captured),
        "extra": source.extra,
        "rows": source.rows,
        "dialect": source.dialect.number,
    }
    common = {
        "keep": options.keep,
        "missing": _write_missing(options.missing),
        "heredity": options.heredity,
    }
    return schema.PICKLE_FORMAT, plain, source.exog_names, common | kind.options, kind.name


def read_model(
    version: int, plain: Any, exog_names: list[str] | None, options: dict[str, Any], kind: str
) -> Specification:
    """The design is built again."""
    _check(version)
    saved = migrations.lift_source(version, plain)
    own = saved["formula"]
    source = Source(
        Formula(own["response"], own["terms"], own["offsets"], own["implied"], own["strata"]),
        saved["frame"],
        cloudpickle.loads(saved["captured"]),
        saved["extra"],
        saved["rows"],
        dialect.numbered(saved["dialect"]),
        exog_names,
    )
    common = ModelOptions(options["keep"], _read_missing(options["missing"]), options["heredity"])
    others = {key: value for key, value in options.items() if key not in _COMMON_OPTIONS}
    return Specification.rebuilt(parts.kind_named(kind).from_options(others), source, common)


def write_results(posterior: ModelPosterior) -> schema.PickledResults:
    """All but their model."""
    analysis, settings = posterior.analysis, posterior.analysis.settings
    is_imputed = isinstance(posterior, ImputedPosterior)
    return {
        "seed": settings.seed,
        "scale": settings.scale,
        "n_jobs": settings.n_jobs,
        "progress": settings.progress,
        "prior": _write_prior(posterior.prior),
        "model_prior": _write_prior(posterior.model_prior),
        "marginals": parts.write_marginals(analysis),
        "bayes_factor_reason": settings.reason,
        "method": None if is_imputed else posterior.search.method,
        "table": None if is_imputed else _write_search(posterior.search),
        "imputations": _write_imputations(posterior),
        "notes": analysis.sample.notes if is_imputed else None,
    }


def _write_search(search: SearchResult) -> dict[str, Any]:
    values = [getattr(search, field.name) for field in dataclasses.fields(search)[1:]]
    table = dict(zip(schema.SEARCH_KEYS[search.method], values, strict=True))
    return table | {"fits": parts.write_fits(search.fits)}


def _read_search(method: str, table: dict[str, Any]) -> SearchResult:
    table = {"is_shortcut": False, **table}  # which the earlier pickles lack
    values = (table[key] for key in schema.SEARCH_KEYS[method])
    return RESULTS[method](parts.read_fits(table["fits"]), *values)


def _write_imputations(posterior: ModelPosterior) -> list[schema.PickledImputation] | None:
    if not isinstance(posterior, ImputedPosterior):
        return None
    return [
        {
            "values": imputation.values,
            "chain": imputation.chain,
            "trace": imputation.trace,
            "method": result.method,
            "table": _write_search(result),
            "full": parts.write_fits(full),
        }
        for imputation, (result, full, _) in zip(
            posterior.likelihoods.imputations, posterior.searches, strict=True
        )
    ]


def read_results(version: int, specification: Specification, plain: Any) -> ModelPosterior:
    """No search is run again."""
    _check(version)
    saved = migrations.lift_results(version, plain)
    bayes_factor = "test" if saved["marginals"] is None else "data"
    settings = FitSettings(
        saved["scale"],
        bayes_factor,
        saved["seed"],
        saved["n_jobs"],
        saved["progress"],
        reason=saved["bayes_factor_reason"],
    )
    imputed = saved["imputations"] or []
    imputations = [Imputation(each["values"], each["chain"], each["trace"]) for each in imputed]
    with collecting_warnings():  # they were given when it was fitted
        analysis = specification.analysis(settings, imputations)
    analysis = dataclasses.replace(
        analysis, known_marginals=parts.read_marginals(saved["marginals"])
    )
    priors = _read_prior(saved["prior"]), _read_prior(saved["model_prior"])
    if saved["method"] is not None and saved["table"] is not None:
        return weighed(analysis, _read_search(saved["method"], saved["table"]), *priors)
    analysis.sample.notes[:] = saved["notes"] or []
    searches = [
        Searched(_read_search(x["method"], x["table"]), parts.read_fits(x["full"]), x["chain"])
        for x in imputed
    ]
    return ImputedPosterior.of(analysis, searches, *priors)


def read_derived(version: int, analysis: Analysis, plain: schema.SavedDerived) -> Derived:
    """A projected or recalibrated model, given the analysis that it came from."""
    _check(version)
    return derived.read(plain, analysis)


def _write_missing(missing: str | Impute) -> str | dict[str, Any]:
    if isinstance(missing, str):
        return missing
    return {
        "m": missing.m,
        "auxiliary": missing.columns,
        "seed": missing.seed,
        "completed": missing.completed,
    }


def _read_missing(plain: str | dict[str, Any]) -> str | Impute:
    if isinstance(plain, str):
        return plain
    return Impute(plain["m"], plain["auxiliary"], plain["seed"], completed=plain["completed"])


def _write_prior(prior: Any) -> Any:
    if isinstance(prior, str) or not hasattr(prior, "__dict__"):  # a name or a number
        return prior
    if (settings := parts.prior_settings(prior)) is None:
        return None, cloudpickle.dumps(prior)
    return type(prior).__name__, cloudpickle.dumps(settings)


def _read_prior(plain: Any) -> Any:
    if not isinstance(plain, tuple):
        return plain
    name, content = plain[0], cloudpickle.loads(plain[1])
    return content if name is None else parts.stock_prior(name, content)
