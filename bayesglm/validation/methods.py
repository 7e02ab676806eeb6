"""The ways of building a prediction model that a study can compare."""

import numbers
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from bayesglm import _masks
from bayesglm._messages import check_choice
from bayesglm._types import Floats, Masks
from bayesglm.design.design import Design
from bayesglm.likelihoods.response import read_response
from bayesglm.priors import on_g
from bayesglm.priors.on_models import ModelPrior, ModelPriorLike
from bayesglm.priors.rules import CriterionRule, Rule
from bayesglm.results.analysis import Analysis
from bayesglm.results.mixture import thin
from bayesglm.validation.componentwise import fit_componentwise
from bayesglm.validation.resample import Predictor, Resample

_MODELS_AVERAGED = 512


class Fitted(NamedTuple):
    """What one strategy made of a resample."""

    predict: Predictor
    #: For each of the formula's terms: 1 or 0, or its inclusion probability. None if unknown.
    selected: Floats | None


class Method(ABC):
    """A method has one or more strategies."""

    strategies: ClassVar[tuple[str, ...]]

    def obstacle(self, analysis: Analysis) -> str | None:
        """Why it cannot be used on these data, if it cannot."""
        return None

    def fingerprint(self, analysis: Analysis) -> Any:
        """Plain values that tell it from another method of the same name."""
        return None

    @abstractmethod
    def fit(self, resample: Resample) -> list[Fitted]:
        """One for each strategy."""


def _holding(analysis: Analysis, mask: Masks) -> Floats:
    return np.isin(range(len(analysis.design.encoder.terms)), analysis.terms(mask)).astype(float)


class Bayesian(Method):
    """A prior on g and one on models."""

    strategies = ("map", "mpm", "bma")

    def __init__(self, prior: on_g.PriorLike, model_prior: ModelPriorLike) -> None:
        self._prior, self._model_prior = prior, model_prior
        self._rules: dict[tuple[float, int], Rule] = {}  # kept, since they cache their integrals

    def _rule(self, analysis: Analysis) -> tuple[on_g.PriorLike, Rule]:
        n = analysis.likelihood.nobs
        prior = 2 * n if self._prior == "g=2n" else self._prior
        key = n, sum(analysis.space.n_columns)
        if len(self._rules) > 8:
            self._rules = {}
        return prior, self._rules.setdefault(key, analysis.rule(prior))

    def fingerprint(self, analysis: Analysis) -> Any:
        analysis.weights(self._model_prior)
        probe = self._rule(analysis)[1].log_bf(np.array([3.0, 300.0]), np.array([1, 7]))
        return [on_g.describe(self._prior), str(self._model_prior), *(f"{x:.5g}" for x in probe)]

    def fit(self, resample: Resample) -> list[Fitted]:
        results = resample.results(*self._rule(resample.analysis), self._model_prior)
        rows, weights = thin(results._probabilities, _MODELS_AVERAGED)
        average = resample.predictor(results._table.fits.take(rows), weights, results._rule)
        single = [
            Fitted(
                resample.predictor(*model._models(), results._rule),
                _holding(resample.analysis, model._mask),
            )
            for model in (results.map, results.mpm)
        ]
        return [*single, Fitted(average, results.inclusion_probs.to_numpy())]


class Backward(Method):
    """From the full model, drop the term that most improves a criterion, until none does."""

    strategies = ("mle",)

    def __init__(self, criterion: str | None) -> None:
        """With no criterion, the full model stays."""
        self._criterion = criterion

    def obstacle(self, analysis: Analysis) -> str | None:
        is_wide = analysis.size_limit < analysis.space.n_terms
        return "the full model has more columns than the rows can fit" if is_wide else None

    def fingerprint(self, analysis: Analysis) -> Any:
        return ["backward", self._criterion]

    def fit(self, resample: Resample) -> list[Fitted]:
        analysis, space = resample.analysis, resample.analysis.space
        best = analysis.likelihood.fit(space.mask(range(space.n_terms)))
        each = _masks.pack(np.eye(space.n_terms, dtype=bool))
        while self._criterion:
            smaller = best.masks ^ each[_masks.unpack(best.masks, space.n_terms)[0]]
            fits = analysis.likelihood.fit(np.vstack([best.masks, smaller[space.allows(smaller)]]))
            values = analysis.rule(self._criterion).log_bf(fits.lr, fits.df)
            values[0] -= 1e-7  # a term that adds nothing goes
            if values.argmax() == 0:
                break
            best = fits.take(np.array([values.argmax()]))
        predictor = resample.predictor(best, np.ones(1), CriterionRule(0))
        return [Fitted(predictor, _holding(analysis, best.masks))]


class Componentwise(Method):
    """See `componentwise`."""

    strategies = ("penalised",)

    def fit(self, resample: Resample) -> list[Fitted]:
        analysis = resample.analysis
        beta, has_settled = fit_componentwise(analysis)
        if not has_settled:
            resample.trouble.add("failed fit")

        def predict(design: Design) -> Floats:
            eta = analysis.basis.columns(design.matrix) @ beta + design.offset
            return analysis.likelihood.family.mean(eta)

        terms = range(len(analysis.design.encoder.terms))
        return [Fitted(predict, np.isin(terms, analysis.basis.term_of[beta != 0]).astype(float))]


class Estimator(Method):
    """A scikit-learn estimator, given the design's columns without the intercept."""

    strategies = ("estimator",)

    def __init__(self, estimator: Any) -> None:
        self._estimator = estimator

    def obstacle(self, analysis: Analysis) -> str | None:
        from sklearn.base import is_classifier

        family, design = analysis.likelihood.family, analysis.design
        if design.offset.any():
            return "scikit-learn's estimators take no offset or exposure"
        if np.any(design.var_weights != 1) and not _weight_keywords(self._estimator):
            return "it takes no sample_weight, which var_weights need"
        if not family.is_binomial:
            return "the response needs a regressor" if is_classifier(self._estimator) else None
        if not hasattr(self._estimator, "predict_proba"):
            return "a binary response needs a classifier with predict_proba"
        is_binary = np.isin(design.response.values, [0, 1]).all()
        return None if is_binary else "a classifier needs whole counts of events"

    def fingerprint(self, analysis: Analysis) -> Any:
        settings = sorted(self._estimator.get_params().items())
        text = repr([(k, v.tolist() if isinstance(v, np.ndarray) else v) for k, v in settings])
        return [type(self._estimator).__name__, re.sub(r" at 0x\w+|\s", "", text)]

    def fit(self, resample: Resample) -> list[Fitted]:
        from sklearn.base import clone

        design, family = resample.analysis.design, resample.analysis.likelihood.family
        estimator, outcome = clone(self._estimator), read_response(design, family)
        unseeded = [
            k for k, v in estimator.get_params().items() if v is None and "random_state" in k
        ]
        estimator.set_params(**dict.fromkeys(unseeded, resample.seed))

        def columns(design: Design) -> pd.DataFrame:
            return pd.DataFrame(design.matrix[:, 1:], columns=design.encoder.column_names[1:])

        # Weights keep the copies of a row together in the estimator's own cross-validation.
        keywords = _weight_keywords(estimator) if np.any(outcome.weights != 1) else []
        rows = np.repeat(np.arange(len(outcome.y)), 1 if keywords else outcome.counts.astype(int))
        estimator.fit(
            columns(design).iloc[rows], outcome.y[rows], **dict.fromkeys(keywords, outcome.weights)
        )

        def predict(design: Design) -> Floats:
            if family.is_binomial:
                return np.asarray(estimator.predict_proba(columns(design))[:, 1], float)
            return np.asarray(estimator.predict(columns(design)), float).ravel()

        return [Fitted(predict, None)]


def _weight_keywords(estimator: Any) -> list[str]:
    """The keywords that carry weights to an estimator, or to a pipeline's last step and others."""
    from sklearn.utils.validation import has_fit_parameter

    if hasattr(estimator, "refit") and hasattr(estimator, "estimator"):  # such as GridSearchCV
        return _weight_keywords(estimator.estimator)
    if not hasattr(estimator, "steps"):
        return ["sample_weight"] if has_fit_parameter(estimator, "sample_weight") else []
    if not _weight_keywords(estimator.steps[-1][1]):
        return []
    steps = [(name, step) for name, step in estimator.steps if hasattr(step, "fit")]
    return [f"{name}__{keyword}" for name, step in steps for keyword in _weight_keywords(step)]


_COMPARATORS: dict[str, Callable[[], Method]] = {
    "full": lambda: Backward(None),
    "glm-select": Componentwise,
    "step-aic": lambda: Backward("aic"),
    "step-bic": lambda: Backward("bic"),
}
_DEFAULT = ["local-eb", "hyper-g", "hyper-g/n", "zs-adapted", "aic", "bic", "g=2n", *_COMPARATORS]


def methods_for(methods: Any, model_prior: ModelPriorLike, analysis: Analysis) -> dict[str, Method]:
    """The methods that a `methods` argument stands for, by name."""
    if methods is None:
        default = {name: _method(name, model_prior)[1] for name in _DEFAULT}
        return {name: method for name, method in default.items() if not method.obstacle(analysis)}
    if isinstance(methods, Mapping):
        named = [(str(name), _method(spec, model_prior)[1]) for name, spec in methods.items()]
    else:
        is_one = (
            isinstance(methods, str) or hasattr(methods, "fit") or not isinstance(methods, Iterable)
        )
        named = [_method(spec, model_prior) for spec in ([methods] if is_one else methods)]
    if not named or len(dict(named)) < len(named):
        raise ValueError(
            "methods must hold at least one method, and no two of the same name. To name them "
            "yourself, pass a dict."
        )
    for name, method in named:
        if reason := method.obstacle(analysis):
            raise ValueError(f"The method {name!r} cannot be used: {reason}. Leave it out.")
    return dict(named)


def _method(spec: Any, model_prior: ModelPriorLike) -> tuple[str, Method]:
    if isinstance(spec, tuple) and len(spec) == 2 and isinstance(spec[1], str | ModelPrior):
        name, method = _method(*spec)
        if isinstance(method, Bayesian):
            return f"{name}, {spec[1]}", method
    if hasattr(spec, "get_params") and not isinstance(spec, type):
        return type(spec.steps[-1][1] if hasattr(spec, "steps") else spec).__name__, Estimator(spec)
    if isinstance(spec, str):
        spec = check_choice("method", spec.lower(), [*_COMPARATORS, "g=2n", *on_g.NAMED])
        if spec in _COMPARATORS:
            return spec, _COMPARATORS[spec]()
    if isinstance(spec, str | numbers.Real | on_g.GPrior):
        prior: Any = spec
        return on_g.describe(prior), Bayesian(prior, model_prior)
    raise TypeError(
        "A method is a name such as 'hyper-g/n' or 'full', a prior on g, a pair of priors on g "
        f"and on models, or a scikit-learn estimator, not {spec!r}."
    )
