"""The classes that users call."""

import collections
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from bayesglm._messages import (
    check_choice,
    check_count,
    rejecting_unknown_keywords,
    users_frame,
    warn,
)
from bayesglm._parallel import Pool, check_n_jobs
from bayesglm.design import arrays
from bayesglm.design.basis import orthogonalise
from bayesglm.design.design import Design, build
from bayesglm.design.rank import warn_about_rank
from bayesglm.design.source import ROW_KEYWORDS, Source, gather
from bayesglm.design.space import ModelSpace
from bayesglm.likelihoods.families import Family
from bayesglm.likelihoods.glm import GLMLikelihood, ScaleLike
from bayesglm.likelihoods.response import read_response, require_variation, warn_if_not_counts
from bayesglm.priors.on_g import PriorLike
from bayesglm.priors.on_models import ModelPriorLike, stated_size
from bayesglm.results.analysis import Analysis
from bayesglm.results.results import BayesGLMResults
from bayesglm.search.auto import search_for
from bayesglm.search.base import Job, Search


class BayesGLM:
    """A generalised linear model whose terms are to be selected or averaged over.

    `BayesGLM.from_formula`, also called `bayesglm.glm`, describes the keywords.

    Parameters
    ----------
    endog
        The response; for binomial counts, two columns of events and non-events.
    exog
        An array or a data frame, each column of which is a term. The intercept is added, and a
        column of ones is taken to be it.
    """

    @rejecting_unknown_keywords
    def __init__(
        self,
        endog: Any,
        exog: Any,
        family: Any = None,
        *,
        keep: str | Iterable[str] = (),
        offset: Any = None,
        exposure: Any = None,
        freq_weights: Any = None,
        var_weights: Any = None,
        subset: Any = None,
        missing: str = "drop",
        heredity: str = "strong",
    ) -> None:
        extra = _extra(offset, exposure, freq_weights, var_weights)
        formula, frame, layout = arrays.as_formula(endog, exog, extra.values())
        source = gather(formula, frame, {}, extra, subset)
        self._setup(source, layout, family, keep, missing, heredity)

    @classmethod
    @rejecting_unknown_keywords
    def from_formula(
        cls,
        formula: str,
        data: Any,
        family: Any = None,
        *,
        keep: str | Iterable[str] = (),
        offset: Any = None,
        exposure: Any = None,
        freq_weights: Any = None,
        var_weights: Any = None,
        subset: Any = None,
        missing: str = "drop",
        heredity: str = "strong",
    ) -> "BayesGLM":
        """Define a model by a formula, written as in R or statsmodels.

        Parameters
        ----------
        formula
            Such as "y ~ . - id", or "cbind(dead, alive) ~ ns(age, 3) + sex * C(stage)".
        data
            A data frame, or a dict of columns.
        family
            "gaussian" (the default), "binomial", "probit", "cloglog", "poisson",
            "negative-binomial", "gamma", "inverse-gaussian", "quasibinomial", "quasipoisson", or a
            statsmodels family with any link.
        keep
            Terms that are in every model. Their coefficients have a flat prior.
        offset, exposure, freq_weights, var_weights
            Arrays or column names, as in statsmodels. For a binomial share, `var_weights` is the
            number of trials.
        subset
            A boolean mask, labels from the index, or a condition such as "age > 60".
        missing
            "drop" leaves incomplete rows out of every model, with a warning; "raise" refuses them.
        heredity
            "strong": an interaction needs all its parts. "weak": at least one. "none": any subset.

        Examples
        --------
        >>> import statsmodels.api as sm
        >>> grades = sm.datasets.spector.load_pandas().data
        >>> BayesGLM.from_formula("GRADE ~ .", grades, family="binomial").fit().mpm.terms
        ('GPA', 'PSI')
        """
        if not isinstance(formula, str):
            raise TypeError(
                f"The formula comes first, and is a string such as 'y ~ x', not a "
                f"{type(formula).__name__}. For arrays, use BayesGLM(endog, exog)."
            )
        extra = _extra(offset, exposure, freq_weights, var_weights)
        model = cls.__new__(cls)
        source = gather(formula, data, _callers_names(), extra, subset)
        model._setup(source, None, family, keep, missing, heredity)
        return model

    def _setup(
        self,
        source: Source,
        layout: list[str] | None,
        family: Any,
        keep: str | Iterable[str] | None,
        missing: str,
        heredity: str,
    ) -> None:
        keep = [keep] if isinstance(keep, str) else [] if keep is None else list(keep)
        self._source, self._layout = source, layout
        self._family = Family.of("gaussian" if family is None else family)
        named = family if family is None or isinstance(family, str) else self._family.statsmodels
        self._options = {"family": named, "keep": keep, "missing": missing, "heredity": heredity}
        self._family.check_exposure(source.extra.get("exposure"))
        self._design = design = build(source, keep, heredity, missing, self._family.is_binomial)
        outcome = read_response(design, self._family)
        require_variation(design, outcome)
        if family is None and len(np.unique(outcome.y)) == 2:
            warn(
                f"The response {design.response.name!r} is binary, but the default family is "
                "Gaussian. Pass family='binomial' for logistic regression, or family='gaussian'."
            )
        self._basis = orthogonalise(design, outcome.weights)
        warn_about_rank(design.encoder, self._basis, float(outcome.counts.sum()))

    def __repr__(self) -> str:
        response, terms = self._design.response.name, " + ".join(self.terms) or "1"
        return f"<BayesGLM: {response} ~ {terms}, {self._family.name}>"

    @property
    def terms(self) -> tuple[str, ...]:
        """The formula's terms, as results name them."""
        return tuple(term.name for term in self._design.encoder.terms)

    def _as_frame(self, data: Any) -> Any:
        return data if self._layout is None else arrays.like_exog(data, self._layout)

    def _analysis(
        self,
        scale: ScaleLike,
        n_jobs: int | None,
        progress: bool | None,
        rows: Design | None = None,
    ) -> Analysis:
        """The analysis of the model's own design, or of some `rows` of it."""
        design = rows or self._design
        outcome = read_response(design, self._family)
        require_variation(design, outcome)
        basis = orthogonalise(design, outcome.weights) if rows else self._basis
        likelihood = GLMLikelihood(design, self._family, outcome, basis, scale)
        if likelihood.scale == 1 and scale is None:
            warn_if_not_counts(design, self._family, outcome)
        space = ModelSpace.of(design, basis)
        return Analysis(
            self, design, basis, space, likelihood, scale, outcome.event, n_jobs, progress
        )

    @rejecting_unknown_keywords
    def fit(
        self,
        prior: PriorLike = "hyper-g/n",
        model_prior: ModelPriorLike = "beta-binomial",
        *,
        search: str | Search | Iterable[Iterable[str]] = "auto",
        bayes_factor: str = "test",
        scale: ScaleLike = None,
        n_jobs: int | None = None,
        seed: int | None = None,
        progress: bool | None = None,
    ) -> BayesGLMResults:
        """Fit the submodels and weigh them.

        Parameters
        ----------
        prior
            On g: "hyper-g/n", "local-eb", "global-eb", "hyper-g", "zs-adapted", "zellner-siow",
            "unit-information", "ric", "benchmark", "aic", "bic", a number, or an object from
            `bayesglm.priors`.
        model_prior
            "beta-binomial", "uniform", or an object from `bayesglm.priors`.
        search
            "auto", "exhaustive", "prune", "mcmc", an object from `bayesglm.search`, or a list of
            the models to compare, each a list of terms.
        bayes_factor
            "test": computed from each model's likelihood ratio statistic.
        scale
            A known dispersion, or "pearson" to estimate it from the full model.
        n_jobs
            The number of threads; all cores by default. It never changes the result.
        seed
            For MCMC. The default is a fixed seed, so the same call gives the same result.
        progress
            Whether to show a progress bar. By default one appears after two seconds.
        """
        check_choice("bayes_factor", bayes_factor, ["test"])
        check_n_jobs(n_jobs)
        method = search_for(search)
        analysis = self._analysis(scale, n_jobs, progress)
        rule, weights = analysis.rule(prior), analysis.weights(model_prior)
        if analysis.size_limit < min(stated_size(model_prior), analysis.space.n_terms):
            warn(analysis.size_note)
        seed = 0 if seed is None else check_count("seed", seed, least=0)
        job = Job(analysis.likelihood, self._design.encoder, weights, rule, seed)
        with Pool(job, n_jobs, progress) as pool:
            table = method._run(job, pool)
        results = BayesGLMResults(analysis, table, prior, model_prior, rule)
        results._warn()
        return results


def _extra(*values: Any) -> dict[str, Any]:
    return dict(zip(ROW_KEYWORDS, values, strict=True))


def _callers_names() -> Mapping[str, Any]:
    frame = users_frame()[0]
    return collections.ChainMap(dict(frame.f_locals), frame.f_globals)
