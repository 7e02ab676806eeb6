"""Estimators for scikit-learn. Each column is a term."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy.special import logit

from bayesglm._api import BayesGLM
from bayesglm._messages import check_choice, listing, warn
from bayesglm._types import Bools, Floats
from bayesglm.design.containers import as_frame, as_pandas, is_frame, settle, widen
from bayesglm.design.variable import Coding
from bayesglm.formula.values import as_categories, is_factor, is_text, plain
from bayesglm.likelihoods.families import Family
from bayesglm.likelihoods.glm import PerfectFit
from bayesglm.models.one_model import OneModel
from bayesglm.models.regression import RegressionResults
from bayesglm.models.results import BayesGLMResults

try:
    from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
    from sklearn.feature_selection import SelectorMixin
    from sklearn.utils import check_array, check_random_state
    from sklearn.utils.multiclass import check_classification_targets
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError("bayesglm.sklearn needs: pip install 'scikit-learn>=1.7'.") from error

__all__ = ["BayesGLMClassifier", "BayesGLMRegressor"]

_ROUNDING_SCALE = 1e-12  # as a share of the response's variance


class _Estimator(SelectorMixin, BaseEstimator):  # type: ignore[misc]
    """What the classifier and the regressor share."""

    _DEFAULT_FAMILY: ClassVar[str]
    #: The levels of each factor, by its position.
    _levels: Mapping[int, pd.CategoricalDtype] = {}

    def __init__(
        self,
        prior: Any = "hyper-g/n",
        model_prior: Any = "beta-binomial",
        *,
        strategy: str = "bma",
        family: Any = None,
        keep: Any = None,
        search: Any = "auto",
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.prior = prior
        self.model_prior = model_prior
        self.strategy = strategy
        self.family = family
        self.keep = keep
        self.search = search
        self.n_jobs = n_jobs
        self.random_state = random_state

    def _checked(self, x: Any, *y: Any, **options: Any) -> Any:
        """`validate_data` on settled columns, with each factor as its levels' positions."""
        if is_frame(x) and not isinstance(x, Mapping | np.ndarray):
            frame = settle(as_frame(x))
            frame = frame.set_axis(x.columns, axis=1) if isinstance(x, pd.DataFrame) else frame
            if y:
                columns = enumerate(column for _, column in frame.items())
                self._levels = {
                    k: as_categories(c).remove_unused_categories().dtype
                    for k, c in columns
                    if _is_factor(c)
                }
        elif y or not self._levels:
            self._levels, frame = {}, widen(x)
        else:
            frame = settle(pd.DataFrame(x))
        for position, kind in self._levels.items():
            if position < frame.shape[1]:
                frame.isetitem(position, _positions(frame.iloc[:, position], kind))
        return validate_data(self, frame, *y, reset=bool(y), dtype=np.float64, **options)

    def _frame(self, x: Floats) -> pd.DataFrame:
        numbered = [f"x{column}" for column in range(self.n_features_in_)]
        frame = pd.DataFrame(x, columns=getattr(self, "feature_names_in_", numbered))
        for position, kind in self._levels.items():
            codes = x[:, position].astype(int)
            frame.isetitem(position, pd.Categorical.from_codes(codes, dtype=kind))
        return frame

    def _fit(self, x: Floats, y: Floats, weights: Floats) -> None:
        check_choice("strategy", self.strategy, ["bma", "mpm", "map", "projected"])
        frame, family = self._frame(x), self.family or self._DEFAULT_FAMILY
        keep = np.atleast_1d(np.array([] if self.keep is None else self.keep, dtype=object))
        names = [each if isinstance(each, str) else str(frame.columns[each]) for each in keep]
        model = BayesGLM(y, frame, family, keep=names, freq_weights=weights)
        seed = (
            0 if self.random_state is None else check_random_state(self.random_state).randint(2**31)
        )
        options = {"search": self.search, "n_jobs": self.n_jobs, "seed": seed, "progress": False}
        try:
            results = model.fit(self.prior, self.model_prior, **options)
        except PerfectFit as error:
            warn(f"{error} Meanwhile, the residuals are taken to be rounding error.")
            results = model.fit(
                self.prior, self.model_prior, scale=_ROUNDING_SCALE * float(y.var()), **options
            )
        self.results_: BayesGLMResults = results
        if self.strategy == "projected":
            self.projected_ = results.project()
        params = self._chosen.params
        self.intercept_: Any = float(params.iloc[0])
        names = [
            each
            for position, name in enumerate(frame.columns)
            for each in _coefficient_names(name, self._levels.get(position))
        ]
        self.coef_ = params[1:].reindex(names, fill_value=0.0).to_numpy()
        self.inclusion_probs_ = results.inclusion_probs.reindex(
            frame.columns, fill_value=0
        ).to_numpy()

    @property
    def _chosen(self) -> RegressionResults:
        return self.results_ if self.strategy == "bma" else self._one_model

    @property
    def _one_model(self) -> OneModel:
        if self.strategy == "projected":
            return self.projected_
        return self.results_.map if self.strategy == "map" else self.results_.mpm

    def _mean(self, x: Any) -> Floats:
        check_is_fitted(self)
        frame = self._frame(self._checked(x))
        return np.array(self._chosen.predict(frame))

    def _get_support_mask(self) -> Bools:
        check_is_fitted(self)
        return self._frame(np.zeros((0, self.n_features_in_))).columns.isin(self._one_model.terms)


def _is_factor(column: "pd.Series[Any]") -> bool:
    """Text that holds only numbers is read as numbers, as scikit-learn reads it."""
    return is_factor(column) or (
        is_text(column) and bool(pd.to_numeric(column, errors="coerce").isna().any())
    )


def _positions(column: "pd.Series[Any]", kind: pd.CategoricalDtype) -> Floats:
    positions = kind.categories.astype(object).get_indexer(pd.Index(column, dtype=object))
    if (unseen := (positions < 0) & column.notna().to_numpy()).any():
        raise ValueError(
            f"Column {column.name!r} has a level that the model was not fitted with, "
            f"{column[unseen].iloc[0]!r}. It had {listing(kind.categories)}."
        )
    return np.where(positions < 0, np.nan, positions)


def _coefficient_names(name: str, kind: pd.CategoricalDtype | None) -> list[str]:
    return [name] if kind is None else Coding(name, [*map(plain, kind.categories)]).column_names()


def _weights(sample_weight: Any, count: int) -> Floats:
    if sample_weight is None:
        return np.ones(count)
    weights = check_array(
        widen(as_pandas(sample_weight)), ensure_2d=False, dtype=float, input_name="sample_weight"
    )
    if weights.shape != (count,) or weights.min() < 0 or not weights.any():
        raise ValueError(
            f"sample_weight needs {count} weights, none negative and not all zero; its shape is "
            f"{weights.shape}."
        )
    return weights


_PARAMETERS = """

    `transform` keeps the columns of the median probability model, or with the strategy "map" or
    "projected" those of that model. `sample_weight` counts observations, so its scale matters.

    Parameters
    ----------
    prior, model_prior, search, n_jobs
        As in `BayesGLM.fit`.
    strategy : str
        What predicts: "bma" (the average over models), "mpm", "map" or "projected".
    family : str or statsmodels family, optional
        As in `bayesglm.glm`.
    keep : list, optional
        Columns that are in every model, by name or position.
    random_state : int or RandomState, optional
        For MCMC. None is a fixed seed.

    Attributes
    ----------
    coef_, intercept_ : ndarray or float
        Posterior means under the strategy. A column of categories or text is one term, with a
        coefficient for each level but the first.
    inclusion_probs_ : ndarray
        One for each column.
    results_ : BayesGLMResults
        The whole `BayesGLMResults`, which hold the training rows.
    projected_ : ProjectedModel
        With that strategy, the result of `results_.project()`.
    """


class BayesGLMClassifier(ClassifierMixin, _Estimator):  # type: ignore[misc]
    __doc__ = f"""Logistic regression for two classes, averaged over sets of columns.{_PARAMETERS}
    Examples
    --------
    >>> import statsmodels.api as sm
    >>> from bayesglm.sklearn import BayesGLMClassifier
    >>> grades = sm.datasets.spector.load_pandas()
    >>> classifier = BayesGLMClassifier().fit(grades.exog, grades.endog)
    >>> classifier.inclusion_probs_.round(2).tolist()
    [0.91, 0.46, 0.83]
    """
    _DEFAULT_FAMILY = "binomial"

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> "BayesGLMClassifier":
        """Fit the subsets of the columns, and weigh them.

        Parameters
        ----------
        X : data frame or array
            Each column is a term. In a data frame, one of categories or text is a factor.
        y : array
            Two classes. The event is the second in sorted order, as in `classes_`.
        sample_weight : array, optional
            How many observations each row stands for, so do not normalise it.

        Returns
        -------
        self
            The estimator, fitted.
        """
        x, y = self._checked(X, as_pandas(y))
        check_classification_targets(y)
        self.classes_, coded = np.unique(y, return_inverse=True)
        weights = _weights(sample_weight, len(x))
        if len(self.classes_) > 2:
            raise ValueError(
                f"Only binary classification is supported, but y has {len(self.classes_)} classes. "
                "Wrap this in OneVsRestClassifier."
            )
        if len(np.unique(coded[weights > 0])) < 2:
            raise ValueError("y has one class only. The rows with weight must hold two classes.")
        if not Family.of(self.family or "binomial").is_binomial:
            raise ValueError("family must be binomial, such as 'probit'. Use BayesGLMRegressor.")
        self._fit(x, coded.astype(float), weights)
        self.coef_, self.intercept_ = self.coef_[None], np.array([self.intercept_])
        return self

    def predict_proba(self, X: Any) -> Floats:
        """The probability of each of `classes_`.

        Parameters
        ----------
        X : data frame or array
            The columns that were fitted, in their order.

        Returns
        -------
        ndarray
            A row for each of `X`, and a column for each class.
        """
        risk = self._mean(X).clip(0, 1)
        return np.column_stack([1 - risk, risk])

    def decision_function(self, X: Any) -> Floats:
        """The log odds of the event.

        Parameters
        ----------
        X : data frame or array
            The columns that were fitted, in their order.

        Returns
        -------
        ndarray
            The logit of each row's predicted probability, whatever the link.
        """
        return logit(self._mean(X).clip(1e-300, 1 - 1e-16))

    def predict(self, X: Any) -> Any:
        """The likelier class.

        Parameters
        ----------
        X : data frame or array
            The columns that were fitted, in their order.

        Returns
        -------
        ndarray
            One of `classes_` for each row.
        """
        likelier = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likelier]


class BayesGLMRegressor(RegressorMixin, _Estimator):  # type: ignore[misc]
    __doc__ = f"""Linear regression, or another family, averaged over sets of columns.{_PARAMETERS}
    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from bayesglm.sklearn import BayesGLMRegressor
    >>> x, y = load_diabetes(return_X_y=True, as_frame=True)
    >>> BayesGLMRegressor().fit(x, y).get_feature_names_out().tolist()
    ['sex', 'bmi', 'bp', 's1', 's2', 's3', 's5']
    """
    _DEFAULT_FAMILY = "gaussian"

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> "BayesGLMRegressor":
        """Fit the subsets of the columns, and weigh them.

        Parameters
        ----------
        X : data frame or array
            Each column is a term. In a data frame, one of categories or text is a factor.
        y : array
            The response.
        sample_weight : array, optional
            How many observations each row stands for, so do not normalise it.

        Returns
        -------
        self
            The estimator, fitted.
        """
        x, y = self._checked(X, widen(as_pandas(y)), y_numeric=True, ensure_min_samples=2)
        self._fit(x, y.astype(float), _weights(sample_weight, len(x)))
        return self

    def predict(self, X: Any) -> Floats:
        """The predicted means.

        Parameters
        ----------
        X : data frame or array
            The columns that were fitted, in their order.

        Returns
        -------
        ndarray
            One for each row, on the response's scale.
        """
        return self._mean(X)
