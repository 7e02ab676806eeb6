"""The ways of building a prediction model that a study can compare."""

import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from bayesglm import _masks
from bayesglm._messages import check_choice
from bayesglm._types import Floats
from bayesglm.design.design import Design
from bayesglm.likelihoods.glm import GLMLikelihood
from bayesglm.priors import on_g
from bayesglm.priors.on_models import ModelPrior, ModelPriorLike
from bayesglm.priors.ridge import RidgeRule
from bayesglm.priors.rules import BayesFactorRule, CriterionRule
from bayesglm.refitting import projection
from bayesglm.results.analysis import Analysis
from bayesglm.results.bayes_factors import BayesFactors
from bayesglm.results.estimates import SingleModel
from bayesglm.validation.componentwise import fit_componentwise
from bayesglm.validation.estimator import Estimator
from bayesglm.validation.pinning import pinned_prior
from bayesglm.validation.resample import Fitted, Method, Resample

_MODELS_AVERAGED = 512
#: Above the solver's error in a criterion, so that a term that adds nothing goes.
_TIE = 1e-7


class Bayesian(Method):
    """A prior on g and one on models."""

    strategies: tuple[str, ...] = ("map", "mpm", "bma")
    is_bayesian = True

    def __init__(
        self, prior: on_g.PriorLike, model_prior: ModelPriorLike, analysis: Analysis
    ) -> None:
        """`analysis` is that of all rows."""
        #: The share or the terms of its projection, if it has that strategy.
        self._projection: float | tuple[str, ...] | None = None
        self._prior, self._model_prior = prior, pinned_prior(model_prior, analysis)
        self._model_prior_name = str(model_prior)
        self._rules: dict[
            tuple[float, int, int], BayesFactorRule
        ] = {}  # kept, since they cache their integrals

    def add_projection(self, request: float | tuple[str, ...]) -> None:
        """Also project its average, on these terms or on the fewest that keep this share."""
        self._projection, self.strategies = request, (*Bayesian.strategies, "projected")

    def _rule(self, analysis: Analysis) -> tuple[on_g.PriorLike, BayesFactorRule]:
        n = analysis.sample.nobs
        prior = 2 * n if self._prior == "g=2n" else self._prior
        key = n, sum(analysis.space.n_columns), analysis.sample.n_reference
        if len(self._rules) > 8:
            self._rules = {}
        return prior, self._rules.setdefault(key, analysis.rule(prior))

    def bayes_factors(self, analysis: Analysis) -> BayesFactors:
        """Those that it weighs models by."""
        return analysis.bayes_factors(self._rule(analysis)[1])

    def obstacle(self, analysis: Analysis) -> str | None:
        try:
            self.bayes_factors(analysis)
        except ValueError as error:
            return str(error).rstrip(".")
        return None

    def fingerprint(self, analysis: Analysis) -> Any:
        analysis.weights(self._model_prior)
        rule, lr, df = self._rule(analysis)[1], np.array([3.0, 300.0]), np.array([1, 7])
        probe = [] if isinstance(rule, RidgeRule) else list(rule.log_bf(lr, df))
        priors = [on_g.describe(self._prior), self._model_prior_name, *(f"{x:.5g}" for x in probe)]
        return priors if self._projection is None else [*priors, str(self._projection)]

    def fit(self, resample: Resample) -> list[Fitted]:
        posterior = resample.posterior(*self._rule(resample.analysis), self._model_prior)
        single = [
            Fitted(resample.predictor(model), resample.analysis.holding(model.mask)[0] * 1.0)
            for model in (posterior.map, posterior.mpm)
        ]
        average = posterior.thinned(_MODELS_AVERAGED)
        fitted = [
            *single,
            Fitted(resample.predictor(average), posterior.inclusion_probs.to_numpy()),
        ]
        if (wanted := self._projection) is not None:
            request = wanted if isinstance(wanted, float) else resample.analysis.mask(wanted)
            short = projection.project(posterior, average, request, n_draws=0, seed=0)
            fitted.append(Fitted(short.predict_design, short.analysis.holding(short.mask)[0] * 1.0))
        return fitted


class Backward(Method):
    """From the full model, drop the term that most improves a criterion, until none does."""

    strategies = ("mle",)

    def __init__(self, criterion: str | None) -> None:
        """With no criterion, the full model stays."""
        self._criterion = criterion

    def obstacle(self, analysis: Analysis) -> str | None:
        if analysis.space.curves:
            return "with fp() there is no one full model"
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
            values[0] -= _TIE
            if values.argmax() == 0:
                break
            best = fits.take(np.array([values.argmax()]))
        unshrunk = SingleModel(analysis, BayesFactors(CriterionRule(0)), best.masks, 1.0, best)
        return [Fitted(resample.predictor(unshrunk), analysis.holding(best.masks)[0] * 1.0)]


class Componentwise(Method):
    """See `componentwise`."""

    strategies = ("penalised",)

    def obstacle(self, analysis: Analysis) -> str | None:
        is_plain = isinstance(analysis.likelihood, GLMLikelihood) and not analysis.space.curves
        return None if is_plain else "it is for bg.glm without fp()"

    def fit(self, resample: Resample) -> list[Fitted]:
        analysis = resample.analysis
        beta, has_settled = fit_componentwise(analysis)
        assert isinstance(analysis.likelihood, GLMLikelihood)
        family = analysis.likelihood.family
        if not has_settled:
            resample.trouble.add("failed fit")

        def predict(design: Design) -> Floats:
            eta = analysis.basis.columns(design.matrix) @ beta + design.offset
            return family.mean(eta)

        terms = range(len(analysis.design.encoder.terms))
        return [Fitted(predict, np.isin(terms, analysis.basis.term_of[beta != 0]).astype(float))]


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
        default = {name: _method(name, model_prior, analysis)[1] for name in _DEFAULT}
        return {name: method for name, method in default.items() if not method.obstacle(analysis)}
    if isinstance(methods, Mapping):
        named = [
            (str(name), _method(spec, model_prior, analysis)[1]) for name, spec in methods.items()
        ]
    else:
        is_one = (
            isinstance(methods, str) or hasattr(methods, "fit") or not isinstance(methods, Iterable)
        )
        named = [
            _method(spec, model_prior, analysis) for spec in ([methods] if is_one else methods)
        ]
    if not named or len(dict(named)) < len(named):
        raise ValueError(
            "methods must hold at least one method, and no two of the same name. To name them "
            "yourself, pass a dict."
        )
    for name, method in named:
        if reason := method.obstacle(analysis):
            raise ValueError(f"The method {name!r} cannot be used: {reason}. Leave it out.")
    return dict(named)


def add_projections(methods: Mapping[str, Method], project: Any, analysis: Analysis) -> None:
    """Give each prior the strategy that the `project` argument of `validate` asks for."""
    if project is False or project is None:
        return
    if not (bayesian := [each for each in methods.values() if isinstance(each, Bayesian)]):
        raise ValueError("project needs an average, so add a prior such as 'hyper-g/n' to methods.")
    is_share = isinstance(project, numbers.Real) and project is not True
    terms = None if is_share or project is True else project
    request = projection.checked_request(analysis, terms, project if is_share else None)
    for method in bayesian:
        method.add_projection(request if isinstance(request, float) else analysis.names(request))


def _method(spec: Any, model_prior: ModelPriorLike, analysis: Analysis) -> tuple[str, Method]:
    if isinstance(spec, tuple) and len(spec) == 2 and isinstance(spec[1], str | ModelPrior):
        name, method = _method(spec[0], spec[1], analysis)
        if isinstance(method, Bayesian):
            return f"{name}, {spec[1]}", method
    if hasattr(spec, "get_params") and not isinstance(spec, type):
        return type(spec.steps[-1][1] if hasattr(spec, "steps") else spec).__name__, Estimator(spec)
    if isinstance(spec, str):
        spec = check_choice("method", spec.lower(), [*_COMPARATORS, "g=2n", *on_g.NAMES])
        if spec in _COMPARATORS:
            return spec, _COMPARATORS[spec]()
    if isinstance(spec, str | numbers.Real | on_g.GPrior):
        prior: Any = spec
        return on_g.describe(prior), Bayesian(prior, model_prior, analysis)
    raise TypeError(
        "A method is a name such as 'hyper-g/n' or 'full', a prior on g, a pair of priors on g "
        f"and on models, or a scikit-learn estimator, not {spec!r}."
    )
