"""A report as one HTML page that needs nothing else."""

import contextlib
import functools
import importlib.metadata
import platform
from collections.abc import Iterator

import pandas as pd

from bayesglm import plots
from bayesglm._files import PathLike, write_atomically
from bayesglm._messages import collecting_warnings, rejecting_unknown_keywords
from bayesglm._version import __version__
from bayesglm.imputation.options import Impute
from bayesglm.models.base import specification_of
from bayesglm.models.results import BayesGLMResults, posterior_of
from bayesglm.priors import Bernoulli
from bayesglm.reports import missing_values, page, participants, wording
from bayesglm.validation.study import data_digest
from bayesglm.validation.validation import Validation, settings_of

_PRIORS = ["hyper-g/n", "local-eb", "hyper-g", "zs-adapted"]


@rejecting_unknown_keywords
def report(
    results: BayesGLMResults,
    path: PathLike,
    validation: Validation | None = None,
    *,
    title: str | None = None,
) -> None:
    """Write the data, methods, results, equation, plots and validation as one HTML page.

    It needs matplotlib. The page has summaries of the columns, but no rows. After imputation it
    has a section on the missing values, for which the complete cases are analysed too.

    Parameters
    ----------
    results : BayesGLMResults
        From a model's `fit`; loaded results lack the data.
    path : str or path
        The file to write. One of that name is replaced.
    validation : Validation, optional
        From `bayesglm.validate` of the same model.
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
    if not isinstance(results, BayesGLMResults) or not isinstance(validation, Validation | None):
        raise TypeError(
            "Write report(results, path), or report(results, path, bg.validate(model))."
        )
    response = specification_of(results.model).recipe.response.name
    if validation is not None:
        _check_match(results, validation)
    sections = {
        "Data": participants.section(results),
        "Methods": _methods(results, validation),
        **(
            {"Missing values": missing_values.section(results, results.imputation)}
            if results.imputation
            else {}
        ),
        "Which terms matter": _inclusion(results),
        "Estimates averaged over the models": _averaged(results),
        "The median probability model": _chosen(results),
        "Performance": _performance(results, validation),
        "Software": _software(results, validation),
    }
    title = title or f"Bayesian model averaging for {response}"
    write_atomically(path, page.whole(title, sections).encode())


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


def _methods(results: BayesGLMResults, validation: Validation | None) -> Iterator[str]:
    yield page.text(wording.methods(results, validation, __version__))
    if results.imputation:
        yield page.text(wording.imputation_methods(results, validation))
    yield from map(page.text, wording.references(results))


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
    with collecting_warnings() as caveats:
        others = {name: results.reweight(name) for name in _PRIORS if name != posterior.prior}
        if posterior.model_prior != "uniform":
            others["equal model weights"] = results.reweight(model_prior=Bernoulli(max_size=limit))
    table = pd.DataFrame(
        {name: each.inclusion_probs for name, each in {"as fitted": results, **others}.items()}
    )
    unsure = table.index[(table >= 0.5).nunique(axis=1) > 1]
    yield page.text("The inclusion probabilities under other priors on g, and on models:")
    yield page.table(table.sort_values("as fitted", ascending=False, kind="stable"))
    yield page.text(
        f"These terms are above one half under some priors only: {', '.join(unsure)}."
        if len(unsure)
        else "The same terms are above one half under all these priors."
    )
    if caveats:
        yield page.text("Under those other priors, these warnings arose:")
    yield from map(page.text, dict.fromkeys(caveats))
    yield page.figure(lambda: plots.model_space(results), "The terms of the most probable models.")


def _averaged(results: BayesGLMResults) -> Iterator[str]:
    yield results.summary().as_html()
    for name in results.form_probs.index:
        if posterior_of(results).analysis.kind.has_linear_predictor:
            with contextlib.suppress(ValueError):  # if it also interacts
                yield page.figure(
                    functools.partial(plots.curve, results, name), f"The averaged curve of {name}."
                )


def _chosen(results: BayesGLMResults) -> Iterator[str]:
    model, analysis = posterior_of(results).mpm, posterior_of(results).analysis
    terms = analysis.recipe.encoder.terms
    try:
        yield page.text(results.mpm.equation(), "pre")
    except ValueError as error:  # it names what has no written form
        yield page.text(str(error))
    yield results.mpm.summary().as_html()
    if any(terms[term].columns and not terms[term].forms for term in model.terms):
        kind = "" if model.why_unshrunk else "shrunken "
        ratios = analysis.kind.ratio_name is not None
        yield page.figure(
            lambda: plots.coefficients(results.mpm, ratios=ratios),
            f"Its {kind}estimates, for one unit of each column.",
        )


def _performance(results: BayesGLMResults, validation: Validation | None) -> Iterator[str]:
    if results.imputation:
        yield page.text(
            "The prediction for an incomplete row is averaged over its missing predictors, given "
            "its other predictors but not its outcome."
        )
    yield page.text("On the rows that were fitted, which flatters any model:")
    with collecting_warnings() as caveats:
        scores = pd.DataFrame(
            {"averaged": results.score(), "median probability model": results.mpm.score()}
        )
    yield page.table(scores.T.rename(columns=lambda name: name.replace("_", " ")))
    yield from map(page.text, dict.fromkeys(caveats))
    needs_horizon = posterior_of(results).analysis.kind.needs_horizon
    if not needs_horizon and results.model.terms and not caveats:
        yield page.figure(
            lambda: plots.calibration(results), "Apparent calibration of the averaged model."
        )
    if validation is None:
        yield page.text("No validation was run, so the performance on new patients is unknown.")
        return
    yield validation.summary().as_html()
    yield page.figure(
        lambda: plots.comparison(validation),
        "Out-of-sample performance, with two Monte Carlo errors on either side.",
    )


def _software(results: BayesGLMResults, validation: Validation | None) -> Iterator[str]:
    libraries = ["numpy", "scipy", "pandas", "patsy", "statsmodels", "numba"]
    facts = {"bayesglm": __version__, "Python": platform.python_version()}
    facts |= {name: importlib.metadata.version(name) for name in libraries}
    seed = posterior_of(results).analysis.settings.seed
    facts["Seed of the search"] = str(seed)
    options = specification_of(results.model).options.missing
    if results.imputation and isinstance(options, Impute) and options.completed is None:
        facts["Seed of the imputations"] = str(seed if options.seed is None else options.seed)
    if validation is not None:
        facts["Seed of the validation"] = str(settings_of(validation)["seed"])
    yield page.table(pd.Series(facts).to_frame(), words=True)
