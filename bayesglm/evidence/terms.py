"""A regression table with a minimum Bayes factor for each term: Table 4 of Held and Ott."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from bayesglm._messages import listing, warn
from bayesglm._types import Ints
from bayesglm.evidence.minimum import from_likelihood_ratio
from bayesglm.formula.syntax import split_term
from bayesglm.likelihoods.kernels.state import Status
from bayesglm.models.base import Model, specification_of
from bayesglm.models.regression import RegressionResults
from bayesglm.models.view import estimates_of
from bayesglm.results.estimates import SingleModel
from bayesglm.results.likelihoods import FitSettings

#: By term: the deviance or df times F, and df. Then the residual df, if the tests are F tests.
_Tests = tuple[dict[str, tuple[float, float]], float | None]


def term_table(fit: Any) -> pd.DataFrame:
    """Drop each term in turn, and give its test and its minimum Bayes factor (local alternatives).

    A term inside an interaction is not tested. Linear models get F tests, and the bound is then
    adjusted for the sample size.

    Parameters
    ----------
    fit : object
        A fitted statsmodels regression, GLM, discrete or Cox model; or one of our models or
        results, for the full model; or a submodel.

    Returns
    -------
    DataFrame
        A row for each term. The columns are ``deviance`` (or ``F``), ``df``, ``p``, ``min_bf01``
        and ``formatted``.

    References
    ----------
    Held and Ott (2018), "On p-values and Bayes factors", Table 4.

    Examples
    --------
    >>> import statsmodels.api as sm
    >>> grades = sm.datasets.spector.load_pandas().data
    >>> fit = sm.Logit.from_formula("GRADE ~ GPA + TUCE + PSI", grades).fit(disp=False)
    >>> term_table(fit).round(3)
          deviance  df      p  min_bf01 formatted
    GPA      6.784   1  0.009     0.144     1/6.9
    TUCE     0.474   1  0.491     1.000         1
    PSI      6.204   1  0.013     0.185     1/5.4
    """
    tests, residual = _ours(fit) if isinstance(fit, Model | RegressionResults) else _theirs(fit)
    lr, df = np.reshape(list(tests.values()), (-1, 2)).T
    lr, usable = np.maximum(lr, 0), np.where(df > 0, df, np.nan)
    bound = from_likelihood_ratio(lr, usable, None if residual is None else np.array(residual))
    statistic = {"deviance": lr} if residual is None else {"F": lr / usable}
    text = np.where(bound.bf01 < 1e-3, "<1/1000", bound.format_bf01())
    columns = {
        **statistic,
        "df": df.astype(int),
        "p": bound.p,
        "min_bf01": bound.bf01,
        "formatted": text,
    }
    return pd.DataFrame(columns, index=list(tests))


def _ours(fit: Model | RegressionResults) -> _Tests:
    estimates = None if isinstance(fit, Model) else estimates_of(fit)
    analysis = (
        specification_of(fit).analysis(FitSettings())
        if isinstance(fit, Model)
        else estimates_of(fit).analysis
    )
    space, likelihood = analysis.space, analysis.likelihood
    if space.curves:
        raise ValueError("term_table does not support fp(), whose form is chosen by the data.")
    full = (
        estimates.mask if isinstance(estimates, SingleModel) else space.mask(range(space.n_terms))
    )
    held, terms = analysis.terms(full), analysis.design.encoder.terms
    inner = {parent for term in held for parent in terms[term].parents}
    free = {terms[t].name: bit for bit, t in enumerate(space.terms) if t in held and t not in inner}
    fits = likelihood.fit(np.vstack([full, *(full ^ space.mask([bit]) for bit in free.values())]))
    if fits.status.max() > Status.RETRIED:
        warn("Some of these models are separated or did not converge, so their tests are rough.")
    lr, df, residual = fits.lr[0] - fits.lr[1:], fits.df[0] - fits.df[1:], None
    if likelihood.scale is None and likelihood.is_linear:
        residual = likelihood.nobs - likelihood.n_reference - fits.df[0]
        lr = np.expm1(lr / likelihood.nobs) * residual
    return dict(zip(free, zip(lr, df, strict=True), strict=True)), residual


def _theirs(fit: Any) -> _Tests:
    loss, residual = _refitter(fit)
    if (
        getattr(fit, "cov_type", "nonrobust") != "nonrobust"
        or getattr(fit.model, "groups", None) is not None
    ):
        raise ValueError(
            "With a robust covariance, a likelihood ratio is no valid test. Pass the Wald "
            "p-values to min_bayes_factor instead."
        )
    exog = np.asarray(fit.model.exog)
    everything, rank, tests = np.arange(exog.shape[1]), np.linalg.matrix_rank, {}
    width, full = getattr(fit.model, "J", 2) - 1, loss(everything)
    for name, columns in _outer_terms(fit.model).items():
        rest = np.delete(everything, columns)
        tests[name] = (
            loss(rest) - full,
            width * (rank(exog) - (rank(exog[:, rest]) if len(rest) else 0)),
        )
    if failed := [name for name, (lr, _) in tests.items() if not lr > -1e-3]:
        raise ValueError(
            f"statsmodels' fits without {listing(failed)} did not converge. Use bg.glm."
        )
    return tests, residual


def _outer_terms(model: Any) -> dict[str, Ints]:
    """Each term's columns, but for the intercept and for terms that are part of others."""
    names, data = list(model.exog_names)[: model.exog.shape[1]], model.data
    spec = getattr(data, "model_spec", None) or getattr(data, "design_info", None)
    groups = {name: [name] for name in names}
    if spec is not None:
        slices = getattr(spec, "term_name_slices", None) or spec.term_slices
        groups = {str(term): list(spec.column_names[part]) for term, part in slices.items()}
    parts = {name: set(split_term(name) if spec is not None else [name]) for name in groups}
    found = {
        name: np.flatnonzero(np.isin(names, columns))
        for name, columns in groups.items()
        if not any(parts[name] < other for other in parts.values())
    }
    return {name: k for name, k in found.items() if np.ptp(model.exog[:, k], axis=0).any()}


def _refitter(fit: Any) -> tuple[Callable[[Ints], float], float | None]:
    """A function from columns to the scaled deviance of their model, and the residual df for F."""
    import statsmodels.api as sm
    from statsmodels.discrete.discrete_model import DiscreteModel

    model: Any = getattr(fit, "model", None)

    def least_squares(columns: Ints) -> float:
        x = model.wexog[:, columns]
        return np.sum((model.wendog - x @ np.linalg.lstsq(x, model.wendog)[0]) ** 2) / fit.scale

    def glm(columns: Ints) -> float:
        offset, weights = (
            model._offset_exposure + 0 * model.endog,  # noqa: SLF001 (statsmodels has no other)
            model.var_weights * model.n_trials,
        )
        options = {"offset": offset, "freq_weights": model.freq_weights, "var_weights": weights}
        family = copy.deepcopy(model.family)
        family.n = 1  # a binomial family keeps the trials, which are in the weights now
        return (
            sm.GLM(model.endog, model.exog[:, columns], family, **options).fit().deviance
            / fit.scale
        )

    def discrete(columns: Ints) -> float:
        keywords = model._get_init_kwds()  # noqa: SLF001 (as statsmodels copies a model)
        smaller = type(model)(model.endog, model.exog[:, columns], **keywords)
        return (
            -2
            * smaller.fit(
                method="newton" if fit.params.shape[0] == model.exog.shape[1] else "bfgs",
                maxiter=999,
                disp=False,
            ).llf
        )

    def cox(columns: Ints) -> float:
        options = {
            key: getattr(model, key) for key in ("status", "entry", "strata", "offset", "ties")
        }
        if not len(columns):
            return -2 * model.loglike(0 * fit.params)
        return -2 * sm.PHReg(model.endog, model.exog[:, columns], **options).fit().llf

    if isinstance(model, sm.OLS | sm.WLS | sm.GLS):
        return least_squares, float(fit.df_resid)
    for kind, function in ((sm.GLM, glm), (DiscreteModel, discrete), (sm.PHReg, cox)):
        if (
            isinstance(model, kind)
            and not isinstance(model, sm.GEE)
            and not hasattr(model, "exog_infl")
        ):
            return function, None
    raise TypeError(
        "term_table takes one of our models or results, or the fit() of a statsmodels regression, "
        f"GLM, Logit, Probit, Poisson, MNLogit or PHReg, not a {type(fit).__name__}."
    )
