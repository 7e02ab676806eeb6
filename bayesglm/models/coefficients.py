"""What results say of the terms' effects."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesglm._messages import check_count, rejecting_unknown_keywords
from bayesglm.models.view import EstimatesView
from bayesglm.results.contrasts import on_scale
from bayesglm.results.effects import contrast_table, effects_table
from bayesglm.results.partial import partial_curve


class CoefficientMethods(EstimatesView):
    """The posterior of the coefficients, on the scale of the user's own columns."""

    @property
    def shrinkage(self) -> float:
        """The posterior mean of g / (g + 1), which multiplies the candidates' coefficients.

        It is 1 if all terms are kept.
        """
        return self._estimates.shrinkage

    @property
    def params(self) -> "pd.Series[float]":
        """Posterior means of the coefficients."""
        return self._estimates.params

    @property
    def bse(self) -> "pd.Series[float]":
        """Posterior standard deviations of the coefficients."""
        return self._estimates.bse

    def cov_params(self) -> pd.DataFrame:
        """The posterior covariance of the coefficients.

        Returns
        -------
        DataFrame
            A row and a column for each coefficient.
        """
        return self._estimates.covariance

    @rejecting_unknown_keywords
    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Credible intervals of the coefficients.

        Parameters
        ----------
        alpha : float
            An interval has probability 1 - `alpha`, and equal tails.

        Returns
        -------
        DataFrame
            The limits, in columns 0 and 1 as in statsmodels. A limit is exactly 0 where the models
            without the term hold that quantile.
        """
        return self._estimates.conf_int(alpha)

    def ratios(self, alpha: float = 0.05) -> pd.DataFrame:
        """Odds, rate, risk or hazard ratios: exp of the coefficients and of their limits.

        One column of a spline or of an interaction means little alone; for those, see `effects`.

        Parameters
        ----------
        alpha : float
            An interval has probability 1 - `alpha`, and equal tails.

        Returns
        -------
        DataFrame
            The ratio, ``lower`` and ``upper``. An fp() term has a row only as a straight line in
            one model, and its name gives the unit.
        """
        if (name := self._estimates.analysis.kind.ratio_name) is None:
            raise ValueError("With this link, exp(coefficient) is not a ratio. Use params.")
        names = self._estimates.ratio_names
        table = pd.concat([self.params, self.conf_int(alpha)], axis=1).iloc[list(names)]
        table = table.set_axis(list(names.values()))
        with np.errstate(over="ignore"):
            return table.set_axis([name.replace(" ", "_"), "lower", "upper"], axis=1).apply(np.exp)

    @rejecting_unknown_keywords
    def sample(
        self, size: int = 4000, seed: int | np.random.Generator | None = None
    ) -> pd.DataFrame:
        """Independent draws from the posterior.

        Parameters
        ----------
        size : int
            The number of draws.
        seed : int or Generator, optional
            Without one, each call gives other draws.

        Returns
        -------
        DataFrame
            A column for each coefficient, and last one for g. That is called "g", or "g_prior" if
            a coefficient has that name.
        """
        names, _, matrix = self._estimates.coefficients
        random = np.random.default_rng(seed)
        draws, g = self._estimates.mixture.draw(check_count("size", size), random)
        columns = [*names, "g_prior" if "g" in names else "g"]
        return pd.DataFrame(np.column_stack([draws @ matrix.T, g]), columns=columns)

    @rejecting_unknown_keywords
    def contrast(
        self,
        setting: Mapping[str, Any],
        reference: Mapping[str, Any],
        alpha: float = 0.05,
        *,
        at: Mapping[str, Any] | None = None,
        ratios: bool | None = None,
    ) -> pd.DataFrame:
        """Compare two settings of the predictors, through splines, fp() and interactions.

        Parameters
        ----------
        setting, reference : dict
            Values of the same columns, in the data's own units and labels. Lists of values give a
            row for each pair.
        alpha : float
            An interval has probability 1 - `alpha`, and equal tails.
        at : dict, optional
            Where other columns are held; a list gives a row for each value. One that interacts
            with the compared ones is otherwise at its median or commonest level.
        ratios : bool, optional
            False gives the difference in the linear predictor. By default that is exponentiated
            if it makes an odds, rate, risk or hazard ratio.

        Returns
        -------
        DataFrame
            The ratio, as in ``odds_ratio``, or else ``difference`` and its ``se``; then ``lower``
            and ``upper``. The index has the ``comparison``, and in ``at`` the other values that it
            depends on. A multinomial model has a row for each ``category`` against the first.

        Examples
        --------
        >>> import statsmodels.api as sm
        >>> import bayesglm as bg
        >>> votes = sm.datasets.anes96.load_pandas().data
        >>> results = bg.glm("vote ~ ns(selfLR, 3) + income", votes, "binomial").fit()
        >>> results.contrast({"selfLR": 5}, {"selfLR": 3}).round(1).to_dict("records")
        [{'odds_ratio': 16.5, 'lower': 10.2, 'upper': 26.8}]
        """
        estimates = self._estimates
        return on_scale(estimates, contrast_table(estimates, setting, reference, at, alpha), ratios)

    @rejecting_unknown_keywords
    def effects(
        self,
        variables: str | Iterable[str] | None = None,
        alpha: float = 0.05,
        *,
        at: Mapping[str, Any] | None = None,
        ratios: bool | None = None,
    ) -> pd.DataFrame:
        """Each predictor's effect, over its interquartile range or against its reference level.

        One that interacts has a row for each level, or each quartile, of the other.

        Parameters
        ----------
        variables : str or list of str, optional
            Columns of the data. By default, all that the model uses.
        alpha : float
            An interval has probability 1 - `alpha`, and equal tails.
        at : dict, optional
            A value, or a list of values, to take in place of a column's levels or quartiles where
            it modifies another's effect.
        ratios : bool, optional
            As in `contrast`.

        Returns
        -------
        DataFrame
            As from `contrast`, by ``variable``, ``comparison`` and ``at``. Where ``at`` is empty,
            the effect is the same wherever the other predictors are held.

        Examples
        --------
        >>> import statsmodels.api as sm
        >>> import bayesglm as bg
        >>> grades = sm.datasets.spector.load_pandas().data
        >>> results = bg.glm("GRADE ~ GPA + PSI", grades, "binomial").fit()
        >>> results.effects()["odds_ratio"].round(1).to_dict()
        {('GPA', '3.515 vs 2.8125', ''): 6.3, ('PSI', '1 vs 0', ''): 6.2}
        """
        estimates = self._estimates
        return on_scale(estimates, effects_table(estimates, variables, at, alpha), ratios)

    @rejecting_unknown_keywords
    def curve(
        self,
        variable: str,
        values: Any = None,
        alpha: float = 0.05,
        *,
        reference: float | None = None,
        at: Mapping[str, Any] | None = None,
    ) -> pd.DataFrame:
        """What a numeric variable adds to the linear predictor.

        Parameters
        ----------
        variable : str
            A column, or its term.
        values : list of float, optional
            Where to give the curve. By default it covers the fitted range.
        alpha : float
            The band has probability 1 - `alpha` at each value.
        reference : float, optional
            The value at which the curve is zero. By default it averages zero over the fitted rows;
            but if the variable shares a term with another, or the model is multinomial, it is zero
            at the median.
        at : dict, optional
            As in `effects`.

        Returns
        -------
        DataFrame
            By value: ``mean``, ``mean_se``, ``mean_ci_lower`` and ``mean_ci_upper``. If the
            variable interacts there is a curve for each ``at``, and in a multinomial model for each
            ``category``; those are further levels of the index.
        """
        return partial_curve(self._estimates, variable, values, alpha, reference, at)
