"""What results offer if they are one equation, and no average of several."""

from collections.abc import Iterable

from bayesglm._messages import rejecting_unknown_keywords
from bayesglm.equations.writing import written
from bayesglm.models.regression import RegressionResults
from bayesglm.results.estimates import SingleModel


class OneModel(RegressionResults):
    """A model with one set of terms."""

    _single: SingleModel

    @property
    def terms(self) -> tuple[str, ...]:
        """Its terms, kept ones included, in the formula's order. An fp() ends in its powers."""
        return self._single.names

    @rejecting_unknown_keywords
    def equation(
        self,
        language: str = "text",
        *,
        horizon: float | Iterable[float] | None = None,
        digits: int | None = None,
        pooled: bool = False,
    ) -> str:
        """Write the model out in the data's own columns, so that it can be used without bayesglm.

        Parameters
        ----------
        language : str
            "text" and "latex" are for readers. "python" is the source of a function `predict`, with
            a keyword for each column used, and "r" that of `predict_outcome`. "excel" is two rows
            to paste into cell A1 of a spreadsheet: headings, and formulas to fill down.
        horizon : float or list of float, optional
            For a Cox model, the times by which to give the risk. The equation then holds the
            baseline survival at those times. Without any, it gives the log hazard ratio.
        digits : int, optional
            The significant digits of the coefficients. By default code has all, and text and LaTeX
            have 8, or more if the terms cancel each other. Splines lose up to three of them.
        pooled : bool
            Where `predict` averages over several sets of coefficients, as after imputation, code
            does so too. With True it uses their mean instead, as text and LaTeX always do.

        Returns
        -------
        str
            Its code gives what `predict` gives, and refuses missing values and unknown levels.

        Raises
        ------
        ValueError
            If a term or the link has no written form, as a function of your own has not.

        Examples
        --------
        >>> import statsmodels.api as sm
        >>> import bayesglm as bg
        >>> grades = sm.datasets.spector.load_pandas().data
        >>> model = bg.glm("GRADE ~ GPA + PSI", grades, "binomial").fit().mpm
        >>> print(model.equation(digits=3))
        lp = -10.5
            + 2.77 * GPA
            + 2.11 * PSI
        risk of GRADE = 1 / (1 + exp(-lp))
        <BLANKLINE>
        Coded 0 or 1: PSI.
        >>> namespace = {}
        >>> exec(model.equation("python"), namespace)
        >>> round(namespace["predict"](GPA=3.5, PSI=1), 2)
        0.78
        """
        return written(self._estimates, language, horizon, digits, pooled)
