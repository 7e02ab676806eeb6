"""What results say of the terms' effects."""

from typing import Any

import numpy as np
import pandas as pd

from bayesglm._messages import check_count, rejecting_unknown_keywords
from bayesglm.models.view import EstimatesView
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
    def curve(self, variable: str, values: Any = None, alpha: float = 0.05) -> pd.DataFrame:
        """What a numeric variable adds to the linear predictor.

        Parameters
        ----------
        variable : str
            A column, or its term. It must be in no interaction.
        values : list of float, optional
            Where to give the curve. By default it covers the fitted range.
        alpha : float
            The band has probability 1 - `alpha` at each value.

        Returns
        -------
        DataFrame
            By value: ``mean``, ``mean_se``, ``mean_ci_lower`` and ``mean_ci_upper``. The curve
            averages zero over the fitted rows.
        """
        estimates = self._estimates
        return partial_curve(estimates.analysis, estimates.mixture, variable, values, alpha)
