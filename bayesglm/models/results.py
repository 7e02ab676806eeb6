"""The results of a fit."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesglm._caching import cached_property
from bayesglm._files import PathLike, write_atomically
from bayesglm._messages import check_count, counted, rejecting_unknown_keywords, warn
from bayesglm.models.derived import ProjectedModel
from bayesglm.models.imputation import ImputationResults
from bayesglm.models.regression import RegressionResults
from bayesglm.models.submodel import Submodel
from bayesglm.priors.on_g import PriorLike
from bayesglm.priors.on_models import ModelPriorLike
from bayesglm.refitting import projection
from bayesglm.refitting.derived import History
from bayesglm.results.check import BayesFactorCheck
from bayesglm.results.estimates import Estimates, SingleModel
from bayesglm.results.imputed import ImputedPosterior
from bayesglm.results.overview import summary_of_average
from bayesglm.results.posterior import ModelPosterior
from bayesglm.results.specification import Specification
from bayesglm.results.summary import Summary
from bayesglm.storage import models as saved_models

if TYPE_CHECKING:  # results only hand their model back, and never call it
    from bayesglm.models.base import Model

_LEAST_DRAWS = 20  # with fewer, standard errors would be off by more than a sixth


class BayesGLMResults(RegressionResults):
    """Posterior probabilities of models and terms, and estimates averaged over the models.

    Get them from a model's `fit`, or from `bayesglm.load`.

    Examples
    --------
    >>> import statsmodels.api as sm
    >>> import bayesglm as bg
    >>> grades = sm.datasets.spector.load_pandas().data
    >>> results = bg.glm("GRADE ~ .", grades, "binomial").fit()
    >>> results.inclusion_probs.round(2).to_dict()
    {'GPA': 0.91, 'TUCE': 0.46, 'PSI': 0.83}
    """

    def __init__(
        self, model: "Model", posterior: ModelPosterior, specification: Specification | None
    ) -> None:
        """Loaded results have no `specification`."""
        self._model, self._posterior, self._specification = model, posterior, specification

    def __repr__(self) -> str:
        prior = self._posterior.prior_name
        return f"<BayesGLMResults: {counted(self.n_models, 'model')}, prior {prior}>"

    @property
    def _estimates(self) -> Estimates:
        return self._posterior.average

    @property
    def _history(self) -> History:
        return History.of(self._estimates, "Model average", self._posterior.prior_name)

    @property
    def model(self) -> "Model":
        """The model that was fitted."""
        return self._model

    @property
    def n_models(self) -> int:
        """The number of models fitted."""
        return self._posterior.search.n_fitted

    @property
    def omitted_mass(self) -> float:
        """The posterior probability of the models not fitted: 0, a proven bound, or NaN."""
        return self._posterior.assessment.omitted_mass

    @property
    def scale(self) -> float:
        """The dispersion. Gaussian models each estimate their own, and this is the average."""
        if known := self._posterior.analysis.sample.scale:
            return known
        mixture = self._estimates.mixture
        return float(mixture.weights @ mixture.moments.dispersion)

    @property
    def inclusion_probs(self) -> "pd.Series[float]":
        """Each term's posterior probability, in the formula's order. Kept terms have 1."""
        return self._posterior.inclusion_probs

    @property
    def prior_inclusion_probs(self) -> "pd.Series[float]":
        """Each term's prior probability, among the models that heredity and `max_size` allow."""
        return self._posterior.prior_inclusion_probs

    @property
    def inclusion_bf10(self) -> "pd.Series[float]":
        """Each term's posterior odds over its prior odds: above 1, the data speak for it.

        It is NaN for a term that is kept or constant, or in all or none of the listed models.
        After pruning or MCMC, a warning names the terms whose probabilities are too near 0 or 1
        for the search to have measured their odds.
        """
        return self._posterior.inclusion_bf10()

    @property
    def form_probs(self) -> pd.DataFrame:
        """For each fp(), the probabilities that it is absent, linear and nonlinear."""
        return self._posterior.form_probs()

    @property
    def diagnostics(self) -> pd.DataFrame:
        """After MCMC: both estimates of each inclusion probability, its error, and R-hat."""
        posterior = self._posterior
        if posterior.assessment.diagnostics is None:
            raise AttributeError(
                f"Only MCMC has diagnostics; this search was {posterior.search.method}."
            )
        names = posterior.analysis.recipe.encoder.term_names
        index = [names[term] for term in posterior.analysis.space.terms]
        return pd.DataFrame(posterior.assessment.diagnostics, index=index)

    @cached_property
    def imputation(self) -> ImputationResults | None:
        """The number of imputations, their precision and their diagnostics; None without any."""
        posterior = self._posterior
        if not isinstance(posterior, ImputedPosterior):
            return None
        return ImputationResults(posterior, self._specification)

    def top_models(self, n: int | None = 10) -> pd.DataFrame:
        """The most probable models, best first.

        Parameters
        ----------
        n : int or None
            How many; None lists all.

        Returns
        -------
        DataFrame
            ``terms``, ``df``, ``lr``, ``log_bf``, ``prior_prob``, ``post_prob`` and ``shrinkage``.
            The second to fourth are measured from the reference model; a large ``log_bf`` is good.
        """
        count = None if n is None else check_count("n", n)
        return self._posterior.top_models(count)

    def _titled(self, model: SingleModel, title: str) -> Submodel:
        return Submodel(self, saved_models.TitledModel(self._posterior, model, title))

    @cached_property
    def mpm(self) -> Submodel:
        """The median probability model: the terms with a probability of at least 1/2.

        A fractional polynomial has its most probable form.
        """
        return self._titled(self._posterior.mpm, "Median probability model")

    @cached_property
    def map(self) -> Submodel:
        """The most probable model."""
        return self._titled(self._posterior.map, "Most probable model")

    def submodel(self, terms: str | Iterable[str]) -> Submodel:
        """Any one model.

        Parameters
        ----------
        terms : str or list of str
            Its terms, as a list or as in "age + sex". Kept terms are in it whether named or not.

        Returns
        -------
        Submodel
            It is fitted now if the search left it out.
        """
        posterior = self._posterior
        return self._titled(posterior.single(posterior.analysis.mask(terms)), "Submodel")

    @rejecting_unknown_keywords
    def project(
        self,
        terms: str | Iterable[str] | None = None,
        *,
        share: float | None = None,
        draws: int = 1000,
        seed: int | None = None,
    ) -> ProjectedModel:
        """One model, with few terms, that predicts nearly as the average does.

        It is fitted to the average's predictions in place of the responses, which minimises the
        Kullback-Leibler divergence between the two. Unlike a submodel, it keeps the average's
        shrinkage, and its terms stand in for those that it lacks.

        Parameters
        ----------
        terms : str or list of str, optional
            As in `submodel`. By default, the fewest that a search finds to keep the `share`.
        share : float, optional
            Of the average's gain over the reference model, which has only the kept terms; 0.99 by
            default. The gain is the divergence between those two.
        draws : int
            The number of posterior draws that are projected, for standard errors and intervals.
            The coefficients and predictions do not depend on them.
        seed : int, optional
            For the draws. By default it is that of `fit`, so the same call gives the same result.

        Returns
        -------
        ProjectedModel
            It predicts, scores and saves as a submodel does.

        Examples
        --------
        >>> import statsmodels.api as sm
        >>> import bayesglm as bg
        >>> votes = sm.datasets.anes96.load_pandas().data
        >>> results = bg.glm("vote ~ . - PID", votes, "binomial").fit()
        >>> short = results.project(share=0.95)
        >>> short.terms, round(short.share, 2)
        (('selfLR', 'ClinLR'), 0.96)
        """
        posterior = self._posterior
        analysis = posterior.analysis
        analysis.require_data()
        request = projection.checked_request(analysis, terms, share)
        count = check_count("draws", draws, least=_LEAST_DRAWS)
        seed = analysis.settings.seed if seed is None else check_count("seed", seed, least=0)
        found = projection.project(posterior, posterior.average, request, count, seed)
        return ProjectedModel(found, self)

    @property
    def g(self) -> float:
        """The value of g if all models share one, and otherwise its posterior median."""
        return self._posterior.g

    def g_density(self, g: ArrayLike) -> pd.DataFrame:
        """The densities of g, if its prior has one.

        Parameters
        ----------
        g : list of float
            Where to give them.

        Returns
        -------
        DataFrame
            By g: ``prior`` and ``posterior``.
        """
        points = np.array(g, dtype=float, ndmin=1)
        if points.ndim > 1 or not np.all(np.isfinite(points) & (points >= 0)):
            raise ValueError("g must be a list of finite values that are not negative.")
        densities = self._posterior.g_densities(points)
        return pd.DataFrame(densities, pd.Index(points, name="g"), ["prior", "posterior"])

    @rejecting_unknown_keywords
    def reweight(
        self, prior: PriorLike | None = None, model_prior: ModelPriorLike | None = None
    ) -> "BayesGLMResults":
        """Weigh the same fits under other priors.

        Parameters
        ----------
        prior, model_prior : optional
            As in `fit`. One that is not given stays as it is.

        Returns
        -------
        BayesGLMResults
            New results; these are unchanged.
        """
        own = self._posterior
        own.analysis.require_data()
        posterior = own.reweighted(
            own.prior if prior is None else prior,
            own.model_prior if model_prior is None else model_prior,
        )
        for note in posterior.warnings:
            warn(note)
        return BayesGLMResults(self._model, posterior, self._specification)

    @rejecting_unknown_keywords
    def summary(self, alpha: float = 0.05) -> Summary:
        """Inclusion probabilities and averaged coefficients, of the 30 most probable terms.

        Parameters
        ----------
        alpha : float
            An interval has probability 1 - `alpha`, and equal tails.

        Returns
        -------
        Summary
            It prints as text, and shows as a table in a notebook.
        """
        return summary_of_average(self._posterior, alpha)

    @rejecting_unknown_keywords
    def check_bayes_factors(self, n: int = 500) -> BayesFactorCheck:
        """See how far data-based Bayes factors would move the inclusion probabilities.

        If bayes_factor="auto" chose data-based ones, it compares those with test-based ones.

        Parameters
        ----------
        n : int
            The number of models to recompute: the best, and a sample that stands for the others.

        Returns
        -------
        BayesFactorCheck
            It prints, and has ``inclusion_probs`` and ``models``.
        """
        analysis = self._posterior.analysis
        if analysis.settings.bayes_factor == "data" and not analysis.settings.reason:
            raise ValueError("These Bayes factors are data-based already, so there is no check.")
        analysis.require_data()
        if isinstance(self._posterior, ImputedPosterior):
            raise ValueError(
                "With imputed data there is no such check. Fit with bayes_factor='data'."
            )
        return BayesFactorCheck(self._posterior, check_count("n", n))

    def save(self, path: PathLike) -> None:
        """Write a file that `bayesglm.load` opens, with no pickle and no rows of the data in it.

        A Cox model's baseline hazard can disclose single patients, so share its file as you would
        the data.

        Parameters
        ----------
        path : str or path
            A file of that name is replaced whole, or else left as it was.
        """
        write_atomically(path, saved_models.write(self._posterior))


def posterior_of(results: BayesGLMResults) -> ModelPosterior:
    """The package's view of results."""
    return results._posterior  # noqa: SLF001
