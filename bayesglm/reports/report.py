"""A report as one HTML page that needs nothing else."""

import importlib.metadata
import platform
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayesglm import plots
from bayesglm._files import PathLike, write_atomically
from bayesglm._messages import check_number, collecting_warnings, rejecting_unknown_keywords
from bayesglm._version import __version__
from bayesglm.evaluation.evaluation import Evaluation, record_of
from bayesglm.evaluation.record import FITTED_ROWS
from bayesglm.imputation.options import Impute
from bayesglm.models.base import specification_of
from bayesglm.models.one_model import OneModel
from bayesglm.models.regression import RegressionResults
from bayesglm.models.results import BayesGLMResults, posterior_of
from bayesglm.models.view import estimates_of
from bayesglm.priors import Bernoulli
from bayesglm.reports import (
    checks,
    effects,
    missing_values,
    page,
    participants,
    performance,
    wording,
)
from bayesglm.results.ridge import RidgeBayesFactors
from bayesglm.validation.study import data_digest
from bayesglm.validation.validation import Validation, settings_of

Sections: TypeAlias = dict[str, Iterable[str]]
_PRIORS = ["hyper-g/n", "local-eb", "hyper-g", "zs-adapted"]


@rejecting_unknown_keywords
def report(
    results: RegressionResults,
    path: PathLike,
    validation: Validation | Evaluation | None = None,
    *,
    evaluations: Evaluation | Iterable[Evaluation] | Mapping[str, Evaluation] | None = None,
    horizon: float | Iterable[float] | None = None,
    title: str | None = None,
) -> None:
    """Write a study as one HTML page: its data, methods, effects, equation and performance.

    It needs matplotlib. The page has summaries of the columns, but no rows. After imputation it
    has a section on the missing values, for which the complete cases are analysed too.

    Parameters
    ----------
    results : BayesGLMResults, or any model with `evaluations`
        The results of `fit` give the report of a model's development. Anything else, such as a
        loaded, projected or recalibrated model, gives that of its evaluation.
    path : str or path
        The file to write. One of that name is replaced.
    validation : Validation, optional
        From `bayesglm.validate` of the same model. An Evaluation here counts among `evaluations`.
    evaluations : Evaluation, list or dict, optional
        From the model's `evaluate` on other data. A dict gives each a name.
    horizon : float or list of float, optional
        For a Cox model, the times for the equation's baseline and the apparent performance. By
        default, those of the validation and the evaluations.
    title : str, optional
        The page's heading.

    Examples
    --------
    >>> import statsmodels.api as sm
    >>> import bayesglm as bg
    >>> grades = sm.datasets.spector.load_pandas().data
    >>> results = bg.glm("GRADE ~ .", grades, "binomial").fit()
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "report.html")
    ...     bg.report(results, path, title="Grades")
    ...     "<h1>Grades</h1>" in path.read_text("utf-8")
    True
    """
    study = None if isinstance(validation, Evaluation) else validation
    if not isinstance(results, RegressionResults) or not isinstance(study, Validation | None):
        raise TypeError(
            "Write report(results, path), or report(results, path, bg.validate(model))."
        )
    analysis = estimates_of(results).analysis
    response = analysis.recipe.response.name
    named = _named(
        evaluations, validation if isinstance(validation, Evaluation) else None, response
    )
    horizons = _horizons(horizon, analysis.kind.needs_horizon, study, named.values())
    if isinstance(results, BayesGLMResults) and analysis.likelihoods_if_any is not None:
        sections = _of_development(results, study, named, horizons)
        title = title or f"Bayesian model averaging for {response}"
    elif named and study is None:
        sections = _of_evaluation(results, named, horizons)
        title = title or f"Evaluation of a model for {response}"
    else:
        raise ValueError(
            "A loaded model holds no data, and a single, projected or recalibrated one is not the "
            "whole study. Its report takes evaluations alone: write report(model, path, "
            "evaluations=model.evaluate(data)), or pass the results of fit."
        )
    write_atomically(path, page.whole(title, sections).encode())


def _named(evaluations: Any, first: Evaluation | None, response: str) -> dict[str, Evaluation]:
    """By the heading of its section."""
    pairs: list[tuple[Any, Any]] = [] if first is None else [(None, first)]
    if isinstance(evaluations, Mapping):
        pairs += evaluations.items()
    elif evaluations is not None:
        is_list = isinstance(evaluations, list | tuple)
        pairs += [(None, each) for each in (evaluations if is_list else [evaluations])]
    named = {}
    for number, (name, each) in enumerate(pairs, 1):
        if not isinstance(each, Evaluation):
            raise TypeError(
                f"evaluations takes what results.evaluate(data) returns, or a list or dict of "
                f"those, and not a {type(each).__name__}."
            )
        if (other := record_of(each).response) != response:
            raise ValueError(
                f"This evaluation is of a model for {other}, not {response}. Use this model's own "
                "evaluate."
            )
        unnamed = f"Evaluation{f' {number}' * (len(pairs) > 1)} on {record_of(each).source}"
        named[unnamed if name is None else f"Evaluation: {name}"] = each
    return named


def _horizons(
    given: Any, is_needed: bool, study: Validation | None, evaluations: Iterable[Evaluation]
) -> list[float]:
    if given is None:
        found = [study and settings_of(study).get("horizon"), *(x.horizon for x in evaluations)]
        return sorted({float(each) for each in found if each})
    if not is_needed:
        raise ValueError("Only a Cox model has a horizon. Leave it out.")
    return sorted({check_number("horizon", each) for each in np.ravel(given).tolist()})


def _of_development(
    results: BayesGLMResults,
    validation: Validation | None,
    evaluations: Mapping[str, Evaluation],
    horizons: list[float],
) -> Sections:
    if validation is not None:
        _check_match(results, validation)
    sections: Sections = {
        "Data": participants.section(results),
        "Sample size": checks.sample_size(results, horizons[0] if horizons else None),
        "Methods": _methods(results, validation, evaluations),
    }
    if results.imputation:
        sections["Missing values"] = missing_values.section(results, results.imputation)
    sections |= {
        "Which terms matter": _inclusion(results),
        "Effects, averaged over the models": effects.section(results),
        "Coefficients, averaged over the models": [results.summary().as_html()],
        "The median probability model": _one_model(results.mpm, horizons, with_plots=False),
    }
    if posterior_of(results).analysis.kind.needs_horizon:
        sections["Proportional hazards"] = checks.proportional_hazards(results)
    sections["Apparent performance"] = performance.apparent(results, horizons)
    if validation is not None:
        sections["Validation"] = performance.internal(results, validation)
    elif all(record_of(each).source == FITTED_ROWS for each in evaluations.values()):
        unknown = "No validation was run, so the performance on new patients is unknown."
        sections["Validation"] = [page.text(unknown)]
    sections |= {name: performance.external(each) for name, each in evaluations.items()}
    sections["Left for the authors"] = _left_for_authors()
    sections["Software"] = _software(_seeds(results, validation))
    return sections


def _of_evaluation(
    model: RegressionResults, evaluations: Mapping[str, Evaluation], horizons: list[float]
) -> Sections:
    methods = wording.of_evaluated(model), wording.of_evaluations(evaluations.values())
    sections: Sections = {"Methods": map(page.text, methods)}
    sections |= {name: performance.external(each) for name, each in evaluations.items()}
    if isinstance(model, OneModel):
        sections["The model"] = _one_model(model, horizons, with_plots=True)
    else:
        sections["The model"] = _average(model)
    sections["Left for the authors"] = _left_for_authors()
    sections["Software"] = _software({})
    return sections


def _check_match(results: BayesGLMResults, validation: Validation) -> None:
    own, scale = specification_of(results.model), posterior_of(results).analysis.settings.scale
    settings = settings_of(validation)
    description, kept, heredity, *_ = settings["model"]
    pairs = {
        "other data": (data_digest(own.kind.units(own.design, scale)), settings["data"]),
        "other terms": (list(results.model.terms), list(settings["terms"])),
        "another family or link": (own.kind.description, description),
        "other kept terms": (list(own.recipe.kept), list(kept)),
        "another heredity": (own.recipe.heredity, heredity),
    }
    for what, (ours, theirs) in pairs.items():
        if ours != theirs:
            raise ValueError(f"This validation is of {what}. Use bg.validate(results.model).")


def _methods(
    results: BayesGLMResults, validation: Validation | None, evaluations: Mapping[str, Evaluation]
) -> Iterator[str]:
    yield page.text(wording.methods(results, validation, __version__))
    if results.imputation:
        yield page.text(wording.imputation_methods(results, validation))
    if evaluations:
        yield page.text(wording.of_evaluations(evaluations.values()))
    yield from map(page.text, wording.references(results, validation))


def _inclusion(results: BayesGLMResults) -> Iterator[str]:
    if not results.model.terms:
        yield page.text("The formula has no terms.")
        return
    posterior = posterior_of(results)
    if not posterior.analysis.space.n_terms:
        yield page.text("There are no terms to select from.")
        return
    yield page.figure(
        lambda: plots.inclusion(results),
        "The probability that each term is in the model, before and after the data.",
    )
    limit = posterior.model_weights.space.max_size
    is_ridge = isinstance(posterior.bayes_factors, RidgeBayesFactors)
    with collecting_warnings() as caveats:
        names = [] if is_ridge else [name for name in _PRIORS if name != posterior.prior]
        others = {name: results.reweight(name) for name in names}
        if posterior.model_prior != "uniform":
            others["equal model weights"] = results.reweight(model_prior=Bernoulli(max_size=limit))
    table = pd.DataFrame(
        {name: each.inclusion_probs for name, each in {"as fitted": results, **others}.items()}
    )
    unsure = table.index[(table >= 0.5).nunique(axis=1) > 1]
    which = "another prior on models" if is_ridge else "other priors on g, and on models"
    yield page.text(f"The inclusion probabilities{f' under {which}' * bool(others)}:")
    yield page.table(table.sort_values("as fitted", ascending=False, kind="stable"))
    if len(unsure):
        yield page.text(
            f"These terms are above one half under some priors only: {', '.join(unsure)}."
        )
    elif others:
        yield page.text("The same terms are above one half under all these priors.")
    if caveats:
        yield page.text("Under those other priors, these warnings arose:")
    yield from map(page.text, dict.fromkeys(caveats))
    yield page.figure(lambda: plots.model_space(results), "The terms of the most probable models.")


def _one_model(model: OneModel, horizons: list[float], with_plots: bool) -> Iterator[str]:
    yield page.text("Equation", "h3")
    yield from effects.equation(model, horizons)
    yield page.text("Effects", "h3")
    yield from effects.section(model, with_plots)
    yield from _coefficients(model)


def _average(model: RegressionResults) -> Iterator[str]:
    yield page.text(
        "It averages the predictions of many models, so it has no one equation: its saved file is "
        "the model. The median probability model, or a projection, has one."
    )
    yield page.text("Effects", "h3")
    yield from effects.section(model)
    yield from _coefficients(model)


def _coefficients(model: Any) -> Iterator[str]:
    """Every kind of results has a summary."""
    yield page.text("Coefficients", "h3")
    yield model.summary().as_html()


def _left_for_authors() -> Iterator[str]:
    yield page.text(
        "A paper also needs what the data cannot tell, such as the following. The TRIPOD+AI "
        "guideline has the whole checklist."
    )
    yield page.bullets(wording.LEFT_FOR_AUTHORS)


def _seeds(results: BayesGLMResults, validation: Validation | None) -> dict[str, str]:
    seed = posterior_of(results).analysis.settings.seed
    facts = {"Seed of the search": str(seed)}
    options = specification_of(results.model).options.missing
    if results.imputation and isinstance(options, Impute) and options.completed is None:
        facts["Seed of the imputations"] = str(seed if options.seed is None else options.seed)
    if validation is not None:
        facts["Seed of the validation"] = str(settings_of(validation)["seed"])
    return facts


def _software(seeds: Mapping[str, str]) -> Iterator[str]:
    libraries = ["numpy", "scipy", "pandas", "patsy", "statsmodels", "numba"]
    facts = {"bayesglm": __version__, "Python": platform.python_version()}
    facts |= {name: importlib.metadata.version(name) for name in libraries}
    yield page.table(pd.Series({**facts, **seeds}).to_frame(), words=True)
