"""The commands that fit a formula. Each returns what goes to standard output."""

import contextlib
import dataclasses
import inspect
import re
from argparse import Namespace
from collections.abc import Iterable
from typing import Any

import pandas as pd

from bayesglm import _api as api
from bayesglm import priors, search
from bayesglm._messages import check_choice, check_number
from bayesglm.cli import output
from bayesglm.cli.files import FILE_OPTIONS, check_outputs, column, given, read_data, write_report
from bayesglm.design.source import gather
from bayesglm.design.subset import subset_rows
from bayesglm.formula.scope import Scope
from bayesglm.formula.syntax import is_call
from bayesglm.imputation.options import Impute
from bayesglm.likelihoods.families import NAMED, SYNONYMS
from bayesglm.models.base import Model, specification_of
from bayesglm.storage import designs
from bayesglm.tables import reading
from bayesglm.tables.options import Options
from bayesglm.validation.imputed import imputations_per_resample

_MAKERS: dict[str, Any] = {"cox": api.coxph, "ordinal": api.ordinal, "multinomial": api.mnlogit}
_MODEL_OPTIONS = (
    "keep",
    "offset",
    "exposure",
    "freq_weights",
    "var_weights",
    "subset",
    "heredity",
    "ties",
)


def _read_imputations(options: Namespace, path: str, data: pd.DataFrame) -> pd.DataFrame:
    """Another program wrote this file, so the data's separator and the like are a last resort."""
    found = {name: list(x.dropna().unique()) for name, x in data.items()}
    labels = {str(k): own for k, own in found.items() if all(isinstance(x, str) for x in own)}
    plain = Options(na_values=options.na_values, labels=labels)
    try:
        return reading.read(path, plain)
    except ValueError:
        return reading.read(path, dataclasses.replace(plain, **given(options, *FILE_OPTIONS)))


def _missing(options: Namespace, data: pd.DataFrame) -> str | Impute:
    """The model's `missing`."""
    if not (own := given(options, "m", "auxiliary", "completed")):
        return str(options.missing or "drop")
    if options.missing not in (None, "impute"):
        raise ValueError(f"--{next(iter(own))} does not go with --missing {options.missing}.")
    if options.completed:
        frames = [_read_imputations(options, path, data) for path in options.completed]
        own["completed"] = frames if len(frames) > 1 else frames[0]
    return Impute(**own)


def _prior(text: str) -> Any:
    """A prior on g, or a method: a name, a number, or CCH with its settings."""
    if not text.lower().startswith("cch"):
        return _number_or_name(text)
    call = re.fullmatch(r"cch\s*\((.*)\)\s*", text, re.IGNORECASE)
    settings = [_number_or_name(part) for part in call[1].split(",")] if call else []
    if len(settings) not in (2, 3):
        raise ValueError(f"CCH takes the numbers a, b and s, as in 'CCH(1, 500, 0)', not {text!r}.")
    return priors.CCH(*settings)


def _number_or_name(text: str | None) -> Any:
    try:
        return float(text or "")
    except ValueError:
        return text


def _model(options: Namespace, data: pd.DataFrame) -> Model:
    family = options.family or ("cox" if is_call(options.formula.strip(), "Surv") else None)
    if family is not None and family.lower() not in SYNONYMS:
        family = check_choice(
            "family", family.lower().replace("_", "-").replace(".", "-"), [*NAMED, *_MAKERS]
        )
    make, keywords = _MAKERS.get(str(family), api.glm), given(options, *_MODEL_OPTIONS)
    for name in keywords.keys() - inspect.signature(make).parameters.keys():
        raise ValueError(
            f"--{name.replace('_', '-')} does not go with --family {family or 'gaussian'}."
        )
    keywords["missing"] = missing = _missing(options, data)
    if options.command == "validate" and isinstance(missing, Impute):
        imputations_per_resample(missing)  # to refuse before the work
    model = make(
        options.formula, data, **keywords, **({"family": family} if make is api.glm else {})
    )
    if options.save:
        own = specification_of(model)
        designs.write(own.recipe, own.basis, own.design.dropped)  # to refuse before the work
    return model


def _settings(options: Namespace) -> dict[str, Any]:
    """The keywords that `fit` and `validate` share."""
    model_prior, size = _number_or_name(options.model_prior), options.max_size
    if not isinstance(model_prior, str):
        model_prior = priors.Bernoulli(model_prior, size)
    elif size is not None:
        named = {"beta-binomial": priors.BetaBinomial, "uniform": priors.Bernoulli}
        model_prior = named[check_choice("model_prior", model_prior, named)](max_size=size)
    method = options.search
    for name, kind, keywords in (
        ("prune", search.Prune, ["tol"]),
        ("mcmc", search.MCMC, ["iterations", "chains"]),
    ):
        if own := given(options, *keywords):
            if options.search != name:
                raise ValueError(f"--{next(iter(own))} needs --search {name}.")
            method = kind(**own)
    shared = given(options, "bayes_factor", "seed", "n_jobs", "progress")
    return {
        "model_prior": model_prior,
        "search": method,
        "scale": _number_or_name(options.scale),
        **shared,
    }


def fit(options: Namespace) -> str:
    """Print the summary, and that of any projection, which is then the model to save."""
    check_outputs(options)
    share = (
        None
        if options.project in (None, True)
        else check_number("--project", options.project, high=1)
    )
    model = _model(options, read_data(options))
    _check_horizon(options, model)
    results = model.fit(_prior(options.prior), **_settings(options))
    projected = None if options.project is None else results.project(share=share)
    if options.save:
        (projected or results).save(options.save)
    write_report(options, results, horizon=options.horizon)
    if options.json:
        return output.as_json(output.of_results(results, projected))
    return "\n\n".join(str(each.summary()) for each in (results, projected) if each)


def _check_horizon(options: Namespace, model: Model) -> None:
    """To refuse before the work."""
    if options.horizon is None:
        return
    if not options.report:
        raise ValueError("--horizon is for --report. For risks, give it to predict or evaluate.")
    own = specification_of(model)
    if not own.kind.needs_horizon:
        raise ValueError("Only a Cox model has a horizon. Leave it out.")
    for each in options.horizon:
        check_number("--horizon", each)


def validate(options: Namespace) -> str:
    """Print the validation's summary. A report or a saved model is of the fit to all rows."""
    check_outputs(options)
    data, settings, prior = read_data(options), _settings(options), _prior(options.prior)
    names = given(options, "groups", "clusters")
    own: dict[str, Any] = {key: column(data, name) for key, name in names.items()}
    model = _model(options, _without(names.values(), options, data) if names else data)
    results = model.fit(prior, **settings) if options.save or options.report else None
    methods = [_prior(name) for name in options.method or [options.prior]]
    own |= given(options, "scheme", "n_boot", "folds", "repeats", "checkpoint")
    own |= given(options, "horizon", "stability", "project")
    # Unless the user asks, a checkpoint holds no row's outcome.
    for_report = options.groups and options.report and not options.checkpoint
    own["held_out"] = bool(options.held_out or for_report)
    study = api.validate(model, methods, **own, **settings)
    if results is not None:
        if options.save:
            results.save(options.save)
        write_report(options, results, validation=study)
    return output.as_json(output.of_validation(study)) if options.json else str(study.summary())


def _without(names: Iterable[str], options: Namespace, data: pd.DataFrame) -> pd.DataFrame:
    """A dot takes in no groups or clusters: one that is left out would have no effect."""
    options.subset = subset_rows(options.subset, data, Scope(data.columns, {}))
    for name in set(names) - set(options.auxiliary or ()):  # a dot leaves those out anyway
        others = data.drop(columns=name)
        with contextlib.suppress(ValueError):  # if the formula names it
            gather(options.formula, others, {}, {}, None)
            data = others
    return data
