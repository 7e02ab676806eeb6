"""Put the calculator's page together."""

import base64
import hashlib
import html
from collections.abc import Iterable, Mapping
from importlib import resources
from typing import Any

from bayesglm._files import PathLike, write_atomically
from bayesglm._messages import rejecting_unknown_keywords
from bayesglm._version import __version__
from bayesglm.equations import links, tree
from bayesglm.equations.baselines import horizons_of
from bayesglm.equations.columns import WrittenDesign, written_design
from bayesglm.equations.inputs import Domain, Inputs
from bayesglm.equations.languages.javascript import JavaScript, literal
from bayesglm.equations.languages.text import Plain
from bayesglm.models.derived import ProjectedModel, RecalibratedResults
from bayesglm.models.regression import RegressionResults
from bayesglm.models.view import estimates_of
from bayesglm.reports.calculator.fields import Field, Wishes, fields_of
from bayesglm.reports.calculator.posterior import described
from bayesglm.reports.page import text
from bayesglm.results.equation import (
    InverseLink,
    ProportionalHazards,
    ResponseFunction,
    outcome_name,
)
from bayesglm.results.estimates import SingleModel
from bayesglm.results.quantiles import tails_of

_SCRIPTS = ("numerics.js", "prediction.js", "page.js")


@rejecting_unknown_keywords
def calculator(
    results: RegressionResults,
    path: PathLike,
    *,
    horizon: float | Iterable[float] | Mapping[float, str] | None = None,
    title: str | None = None,
    description: str | None = None,
    labels: Mapping[str, str] | None = None,
    ranges: Mapping[str, tuple[float, float]] | None = None,
    choices: Mapping[str, Mapping[Any, str]] | None = None,
    alpha: float = 0.05,
) -> None:
    """Write one HTML page that predicts for one patient, with a credible interval.

    The page works offline and makes no request. It holds the posterior, the levels, the knots and
    rounded ranges of the predictors, but no rows of the data.

    Parameters
    ----------
    results : BayesGLMResults or Submodel
        An average or one model: fitted, loaded, projected or recalibrated.
    path : str or path
        The file to write. One of that name is replaced.
    horizon : float, list of float or dict, optional
        A Cox model needs the times by which to give the risk. A dict names them, as in
        ``{1826: "5 years"}``.
    title : str, optional
        The page's heading.
    description : str, optional
        A paragraph below it, such as whom the model is for.
    labels : dict, optional
        By column, what the page calls it, as in ``{"age": "Age (years)"}``.
    ranges : dict, optional
        By column, the least and the greatest value allowed. By default they are those of the
        fitted data, widened to round numbers.
    choices : dict, optional
        By column, the values to offer and their names, as in ``{"sex": {0: "man", 1: "woman"}}``.
    alpha : float
        An interval has probability 1 - `alpha`, and equal tails.

    Raises
    ------
    ValueError
        If a term or the link has no written form, as a function of your own has not.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import statsmodels.api as sm
    >>> import bayesglm as bg
    >>> grades = sm.datasets.spector.load_pandas().data
    >>> results = bg.glm("GRADE ~ .", grades, "binomial").fit()
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "calculator.html")
    ...     bg.calculator(results, path, ranges={"GPA": (2, 4)})
    ...     "from 2 to 4" in path.read_text("utf-8")
    True
    """
    if not isinstance(results, RegressionResults):
        raise TypeError("Write calculator(results, path), with the results of fit or of bg.load.")
    estimates, tails = estimates_of(results), tails_of(alpha)
    recipe = estimates.analysis.recipe
    function = estimates.analysis.kind.response_function(recipe)
    times = _named_horizons(horizon, function)
    design = written_design(recipe, estimates.terms, estimates.design_columns)
    wishes = Wishes(labels or {}, ranges or {}, choices or {})
    fields = fields_of(design.inputs.domains, recipe, wishes)
    heading, outputs = _outputs(function, outcome_name(recipe), times)
    functions = _functions(design, function)
    values = {
        "fields": [field._asdict() | {"hint": field.hint} for field in fields],
        "requirements": _requirements(design.inputs, fields),
        "outputs": outputs,
        "isRisk": not isinstance(function, InverseLink) or function.high == 1,
        "tails": tails,
        "level": f"{100 * (1 - alpha):.10g}%",
        "posterior": described(estimates, function, design, list(times)),
    }
    model = f"const MODEL = {{...{literal(values)},\n{functions}}};\n"
    about = _about(results, str(values["level"]))
    page = _page(heading if title is None else str(title), description, fields, about, model)
    write_atomically(path, page.encode("utf-8"))


def _named_horizons(horizon: Any, function: ResponseFunction) -> dict[float, str]:
    names = horizon if isinstance(horizon, Mapping) else {}
    times = horizons_of(horizon, function)
    if isinstance(function, ProportionalHazards) and not times:
        raise ValueError("A Cox model gives a risk by some time. Pass one, as in horizon=[1, 5].")
    return {time: str(names.get(time, f"time {time:.15g}")) for time in times}


def _outputs(
    function: ResponseFunction, response: str, times: Mapping[float, str]
) -> tuple[str, list[str]]:
    """A heading for the page, and what each prediction is called."""
    if isinstance(function, InverseLink):
        label = function.label[0].upper() + function.label[1:]
        return label, [label]
    if isinstance(function, ProportionalHazards):
        return "Risk of the event", [f"Risk by {name}" for name in times.values()]
    return f"Probabilities of {response}", [f"Probability of {x}" for x in function.categories]


def _functions(design: WrittenDesign, function: ResponseFunction) -> str:
    """The model's own code, as members of an object."""
    script = JavaScript(design.inputs)
    found = {
        "meets": script.function([*map(script.holds, design.inputs.requirements)]),
        "products": script.function([*map(tree.product, design.products)]),
        "offsets": script.function(design.offsets),
        "strata": script.function(design.strata),
    }
    if isinstance(function, InverseLink):
        inputs = Inputs()
        lp = inputs.add("lp", Domain())
        means = [links.inverse(function, lp), links.valid_mean(function, lp)]
        found["means"] = JavaScript(inputs).function(means)
    return "".join(f"{name}: {code},\n" for name, code in found.items())


def _requirements(inputs: Inputs, fields: list[Field]) -> list[str]:
    """In the words of the page's own labels."""
    labels = {name: field.label for name, field in zip(inputs.domains, fields, strict=True)}

    class Labelled(Plain):
        def input(self, name: str) -> str:
            return labels[name]

    return [f"The model needs {Labelled(inputs)(each)}." for each in inputs.requirements]


def _about(results: RegressionResults, level: str) -> list[str]:
    estimates = estimates_of(results)
    names, title = estimates.analysis.recipe.encoder.term_names, estimates.analysis.kind.title
    is_single = isinstance(estimates, SingleModel)
    source = "one of" if is_single else "an average of"
    if isinstance(results, ProjectedModel):
        source = "one small model that mimics an average of"
    later = " It was then recalibrated on other data." * isinstance(results, RecalibratedResults)
    terms = ", ".join(names[term] for term in estimates.terms) or "none"
    return [
        f"The prediction comes from {source} the {title} that bayesglm {__version__} fitted to "
        f"{results.nobs:,.10g} observations.{later} Terms: {terms}.",
        f"A {level} credible interval shows how precisely those data fix the prediction. It does "
        "not cover differences between their patients and yours"
        + (", or the choice of this one model." if is_single else "."),
        "The page computes on your device. It sends and stores nothing that you enter.",
    ]


def _source(name: str) -> str:
    return (resources.files("bayesglm.reports.calculator") / name).read_text("utf-8")


def _hash(content: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(content.encode()).digest()).decode()}'"


def _page(
    title: str, description: str | None, fields: list[Field], about: list[str], model: str
) -> str:
    script = "\n".join(['"use strict";', *map(_source, _SCRIPTS), model, "start(MODEL);\n"])
    style = _source("page.css")
    # Only this very script and style may run, and nothing may be fetched or sent.
    policy = (
        f"default-src 'none'; script-src {_hash(script)}; style-src {_hash(style)}; "
        "img-src data:; base-uri 'none'; form-action 'none'"
    )
    controls = "\n".join(field.markup(number) for number, field in enumerate(fields))
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{html.escape(title)}</title>
<style>{style}</style></head>
<body><main>
{text(title, "h1")}
{text(str(description)) if description else ""}
<noscript><p class="problem">This calculator needs JavaScript.</p></noscript>
<div class="columns">
<form id="form" autocomplete="off" novalidate aria-label="Predictors">
{controls}
{'<button type="reset">Clear all</button>' * bool(fields)}
</form>
<section class="result" aria-labelledby="result-heading"><h2 id="result-heading">Result</h2>
<div id="result" role="status"></div></section>
</div>
<section class="about"><h2>About this calculator</h2>
{"".join(map(text, about))}
</section>
</main>
<script>{script}</script>
</body></html>
"""
