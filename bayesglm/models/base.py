"""What all kinds of model offer their users."""

import collections
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from bayesglm._messages import check_choice, check_count, rejecting_unknown_keywords, users_frame
from bayesglm._parallel import check_n_jobs
from bayesglm.design.source import gather
from bayesglm.likelihoods.glm import ScaleLike
from bayesglm.models.results import BayesGLMResults
from bayesglm.priors.on_g import PriorLike
from bayesglm.priors.on_models import ModelPriorLike
from bayesglm.results.analysis import Analysis, no_data
from bayesglm.results.kind import Kind
from bayesglm.results.likelihoods import FitSettings
from bayesglm.results.specification import ModelOptions, Specification
from bayesglm.search.auto import search_for
from bayesglm.search.base import Search

_Model = TypeVar("_Model", bound="Model")


class Model:
    """A regression model whose terms are to be selected or averaged over.

    `bayesglm.glm`, `coxph`, `ordinal` and `mnlogit` each make one.
    """

    def __init__(self, definition: Specification | Analysis) -> None:
        """That of loaded results has their analysis alone."""
        self._definition = definition

    def __repr__(self) -> str:
        kind, response = self._definition.kind.name, self._definition.recipe.response.name
        return f"<bayesglm.{kind}: {response} ~ {' + '.join(self.terms) or '1'}>"

    @property
    def terms(self) -> tuple[str, ...]:
        """The formula's terms, as results name them."""
        return self._definition.recipe.encoder.term_names

    @rejecting_unknown_keywords
    def fit(
        self,
        prior: PriorLike = "hyper-g/n",
        model_prior: ModelPriorLike = "beta-binomial",
        *,
        search: str | Search | Iterable[Iterable[str]] = "auto",
        bayes_factor: str = "auto",
        scale: ScaleLike = None,
        n_jobs: int | None = None,
        seed: int | None = None,
        progress: bool | None = None,
    ) -> BayesGLMResults:
        """Fit the submodels and weigh them.

        Parameters
        ----------
        prior : str, float or prior
            On g: "hyper-g/n", "local-eb", "global-eb", "hyper-g", "zs-adapted", "zellner-siow",
            "unit-information", "ric", "benchmark", "robust", "intrinsic", "aic", "bic", a number,
            or an object from `bayesglm.priors`. Or else "ridge", which shrinks poorly determined
            effects most. It suits prediction, and a prior on g suits selection.
        model_prior : str or prior
            "beta-binomial", "uniform", or an object from `bayesglm.priors`.
        search : str, search or list
            "auto", "exhaustive", "prune", "mcmc", an object from `bayesglm.search`, or a list of
            the models to compare, each a list of terms.
        bayes_factor : str
            "test", from each model's likelihood ratio statistic, or "data", from its marginal
            likelihood. That is exact for linear models, and otherwise slower. "auto" is "test"
            from five events, or ten rows of a continuous response, for each candidate column, and
            "data" in smaller samples where that is better. The summary says which, and why. The
            ridge prior always uses data-based ones.
        scale : float or str, optional
            A known dispersion, or "pearson" to estimate it from the full model.
        n_jobs : int, optional
            The number of threads; all cores by default. It never changes the result.
        seed : int, optional
            For MCMC and imputation. By default it is fixed, so the same call gives the same result.
        progress : bool, optional
            Whether to show a progress bar. By default one appears after two seconds.

        Returns
        -------
        BayesGLMResults
            The probabilities of models and terms, and estimates averaged over the models.

        References
        ----------
        Held, Sabanés Bové and Gravestock (2015), "Approximate Bayesian model selection with the
        deviance statistic", Statistical Science 30, 242-257.

        Examples
        --------
        >>> import statsmodels.api as sm
        >>> import bayesglm as bg
        >>> grades = sm.datasets.spector.load_pandas().data
        >>> results = bg.glm("GRADE ~ .", grades, "binomial").fit(prior="local-eb")
        >>> results.n_models, results.mpm.terms
        (8, ('GPA', 'TUCE', 'PSI'))
        """
        settings = checked_settings(scale, bayes_factor, seed, n_jobs, progress)
        specification = specification_of(self)
        posterior = specification.fit(prior, model_prior, search_for(search), settings)
        posterior.warn()
        return BayesGLMResults(self, posterior, specification)


def checked_settings(
    scale: ScaleLike, bayes_factor: str, seed: int | None, n_jobs: int | None, progress: bool | None
) -> FitSettings:
    """From the user's arguments."""
    check_choice("bayes_factor", bayes_factor, ["auto", "test", "data"])
    check_n_jobs(n_jobs)
    seed = 0 if seed is None else check_count("seed", seed, least=0)
    return FitSettings(scale, bayes_factor, seed, n_jobs, progress)


def specify(
    kind: Kind,
    formula: str,
    data: Any,
    extra: Mapping[str, Any],
    subset: Any,
    options: ModelOptions,
) -> Specification:
    """Read a formula in the scope of the user's code that called us."""
    if not isinstance(formula, str):
        raise TypeError(
            f"The formula comes first, and is a string such as 'y ~ x', not a "
            f"{type(formula).__name__}. For arrays, use BayesGLM(endog, exog)."
        )
    frame = users_frame()[0]
    names = collections.ChainMap(dict(frame.f_locals), frame.f_globals)
    source = gather(formula, data, names, extra, subset, options.auxiliary)
    return Specification.of(kind, source, options)


def model_of(definition: Specification | Analysis, cls: type[_Model]) -> _Model:
    """An instance of a class whose own constructor takes the user's arguments."""
    model = cls.__new__(cls)
    Model.__init__(model, definition)
    return model


def specification_of(model: Model) -> Specification:
    """The package's view of a model. Raises ValueError for that of loaded results."""
    definition = model._definition  # noqa: SLF001
    return definition if isinstance(definition, Specification) else no_data()
