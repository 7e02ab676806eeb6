"""`help()` is a manual: every public name has a whole numpydoc docstring."""

import inspect

import public_names
import pytest
from numpydoc.docscrape import NumpyDocString
from public_names import function_of, is_property, members

import bayesglm as bg
from bayesglm.kinds.category_prediction import ClassPrediction
from bayesglm.kinds.cox_prediction import CoxPrediction
from bayesglm.kinds.glm_prediction import GLMPrediction

#: Users get these from other calls, so the arguments of their constructors are internal.
NEVER_CONSTRUCTED = {
    *("Evaluation", "ImputationResults", "ProjectedModel"),
    *("RecalibratedModel", "RecalibratedResults"),
    *("BayesGLMResults", "Submodel", "Validation", "Model", "Prediction", "Summary"),
    *("BayesFactorCheck", "BayesFactorFunction", "CalibratedBayesFactor", "MinBayesFactor"),
    *("ProportionTest", "Maximum"),
}
#: The main names that have a published source. They need References and Examples.
WITH_SOURCE = [
    "BayesGLM.fit",
    "validate",
    "BayesGLMResults.evaluate",
    "priors.log_bf10",
    "evidence.min_bayes_factor",
    "evidence.trial_bayes_factor",
    "evidence.combine_p_values",
    "evidence.term_table",
    "evidence.bff_z",
    "evidence.bff_t",
    "evidence.calibrate",
    "evidence.two_proportions",
    "evidence.one_proportion",
    "evidence.adverse_events",
]
#: The other main names. They need Examples, which pytest runs as doctests.
MAIN = [
    "glm",
    "BayesGLM",
    "coxph",
    "ordinal",
    "mnlogit",
    "BayesGLMResults",
    "BayesGLMResults.predict",
    "BayesGLMResults.project",
    "BayesGLMResults.recalibrate",
    "Validation",
    "load",
    "read_table",
    "report",
    "calculator",
    "Submodel.equation",
    "search.Exhaustive",
    "search.Prune",
    "search.MCMC",
    "plots.inclusion",
    "plots.coefficients",
    "plots.calibration",
    "sklearn.BayesGLMClassifier",
    "sklearn.BayesGLMRegressor",
]


def walk():
    found = public_names.returned()
    for module in public_names.MODULES:
        found |= {module.__name__: module} | public_names.exported(module)
    for name, each in list(found.items()):
        if inspect.isclass(each):
            found |= {f"{name}.{key}": member for key, member in members(each).items()}
    # A prediction is always of a subclass, and `help` on its methods shows the subclass's text.
    for cls in (GLMPrediction, CoxPrediction, ClassPrediction):
        found |= {f"{cls.__name__}.{key}": getattr(cls, key) for key in members(cls)}
    return {name.removeprefix("bayesglm."): each for name, each in found.items()}


PUBLIC = walk()


def parsed(thing):
    """A class may not borrow its base's docstring, as a method that overrides another may."""
    text = thing.__doc__ if inspect.isclass(thing) else inspect.getdoc(thing)
    return NumpyDocString(inspect.cleandoc(text or ""))


def arguments_of(thing):
    if inspect.isclass(thing) and issubclass(thing, Warning):
        return []
    names = inspect.signature(function_of(thing)).parameters
    return [name for name in names if name not in ("self", "cls")]


def gaps(thing):
    """What the docstring lacks or has wrong."""
    doc = parsed(thing)
    found = [] if "".join(doc["Summary"]) else ["no summary"]
    if inspect.ismodule(thing) or is_property(thing) or thing.__name__ in NEVER_CONSTRUCTED:
        return found
    entries = doc["Parameters"] + doc["Other Parameters"]
    described = [n.strip(" *") for each in entries if each.desc for n in each.name.split(",")]
    arguments = arguments_of(thing)
    found += [f"{name} is not described" for name in arguments if name not in described]
    found += [f"{name} is no argument" for name in described if name not in arguments]
    if not inspect.isclass(thing):
        returns = inspect.signature(function_of(thing)).return_annotation not in (None, "None")
        if returns != any(each.desc for each in doc["Returns"]):
            found.append("no Returns" if returns else "Returns, but nothing is returned")
    return found


@pytest.mark.parametrize("name", PUBLIC)
def test_docstring_is_whole(name):
    assert gaps(PUBLIC[name]) == []


@pytest.mark.parametrize("name", MAIN + WITH_SOURCE)
def test_main_names_have_examples(name):
    assert any(line.startswith(">>> ") for line in parsed(PUBLIC[name])["Examples"])


@pytest.mark.parametrize("name", [*WITH_SOURCE, "datasets.load_gusto"])
def test_sources_are_cited(name):
    assert "".join(parsed(PUBLIC[name])["References"])


def test_walk_reaches_what_is_inherited_cached_or_only_returned():
    assert {"Submodel.predict", "BayesGLMResults.mpm", "BayesGLM.from_formula"} <= set(PUBLIC)
    assert {each.__name__ for each in PUBLIC.values() if inspect.isclass(each)} >= NEVER_CONSTRUCTED
    assert PUBLIC["glm"] == bg.glm


def test_gaps_are_found():
    def careless(size, seed, alpha) -> int:
        """
        Parameters
        ----------
        size, count : int
            How many.
        alpha : float
        """

    assert gaps(careless) == [
        "no summary",
        "seed is not described",
        "alpha is not described",
        "count is no argument",
        "no Returns",
    ]
