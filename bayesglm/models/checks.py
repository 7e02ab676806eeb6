"""Whether the data were enough for a model, and whether they bear out what it assumes."""

import pandas as pd

from bayesglm._messages import rejecting_unknown_keywords
from bayesglm.kinds.proportional_hazards import score_tests
from bayesglm.kinds.sample_size import Anticipated, riley_table
from bayesglm.models.view import EstimatesView
from bayesglm.results.analysis import Analysis
from bayesglm.results.estimates import SingleModel


class CheckMethods(EstimatesView):
    """Checks on the fitted rows, which a loaded model lacks."""

    @rejecting_unknown_keywords
    def minimum_sample_size(
        self,
        *,
        r_squared: float | None = None,
        nagelkerke: float | None = None,
        auc: float | None = None,
        horizon: float | None = None,
        shrinkage: float = 0.9,
    ) -> pd.DataFrame:
        """Riley's minimum sample size for the formula's parameters, beside the actual one.

        It is for binomial, linear and Cox models. All candidate terms count, whether selected or
        not. The outcome's frequency, follow-up, mean and spread are those of the data.

        Parameters
        ----------
        r_squared, nagelkerke, auc : float, optional
            One of them, as anticipated from earlier studies: Cox and Snell's R², which in a linear
            model is the adjusted R²; Nagelkerke's R²; or a binomial model's AUC. The default is a
            Nagelkerke's R² of 0.15, which the authors suggest where nothing is known.
        horizon : float, optional
            For a Cox model, the time by which risks are wanted. By default, the mean follow-up.
        shrinkage : float
            The least acceptable expected shrinkage factor.

        Returns
        -------
        DataFrame
            A row for each criterion, then the ``minimum``, which meets all, and the ``actual``
            size. The columns are ``observations``, any ``events``, and the ``parameters`` and
            ``r_squared`` (Cox and Snell's) that were assumed.

        References
        ----------
        Riley, Snell, Ensor, Burke, Harrell, Moons and Collins (2019), "Minimum sample size for
        developing a multivariable prediction model", parts I and II, Statistics in Medicine 38.

        Riley and others (2020), "Calculating the sample size required for developing a clinical
        prediction model", BMJ 368, m441.

        Examples
        --------
        >>> import statsmodels.api as sm
        >>> import bayesglm as bg
        >>> grades = sm.datasets.spector.load_pandas().data
        >>> table = bg.glm("GRADE ~ .", grades, "binomial").fit().minimum_sample_size(auc=0.8)
        >>> table["observations"][["minimum", "actual"]].to_dict()
        {'minimum': 347, 'actual': 32}
        """
        anticipated = Anticipated(r_squared, nagelkerke, auc)
        return riley_table(_with_rows(self._estimates.analysis), anticipated, shrinkage, horizon)

    @rejecting_unknown_keywords
    def check_proportional_hazards(self, transform: str = "km") -> pd.DataFrame:
        """Test whether a Cox model's hazard ratios change over time, as R's cox.zph does.

        One model is tested at its maximum likelihood estimates. Averaged results test the model
        with every term, since an effect that changes sign may not have been selected. After
        imputation, the tests of all imputations are pooled.

        Parameters
        ----------
        transform : str
            The scale of time on which a trend is sought: "km" (one less the Kaplan-Meier
            estimate), "rank", "identity" or "log".

        Returns
        -------
        DataFrame
            For each term, and in ``GLOBAL`` for all together: the score statistic ``chisq``, its
            ``df`` and ``p``. A small p-value speaks against proportional hazards.

        References
        ----------
        Grambsch and Therneau (1994), "Proportional hazards tests and diagnostics based on weighted
        residuals", Biometrika 81, 515-526.

        Examples
        --------
        >>> import statsmodels.api as sm
        >>> import bayesglm as bg
        >>> heart = sm.datasets.heart.load_pandas().data
        >>> results = bg.coxph("Surv(survival, censors) ~ age", heart).fit()
        >>> results.check_proportional_hazards()["p"].round(2).to_dict()
        {'age': 0.27, 'GLOBAL': 0.27}
        """
        estimates = self._estimates
        mask = estimates.mask if isinstance(estimates, SingleModel) else None
        return score_tests(_with_rows(estimates.analysis), mask, transform)


def _with_rows(analysis: Analysis) -> Analysis:
    if analysis.likelihoods_if_any is None:
        raise ValueError(
            "A loaded or recalibrated model holds no data, and this check is of the fitted rows. "
            "Call it on the results of fit."
        )
    return analysis
