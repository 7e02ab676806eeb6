"""What averaged results and one model both offer their users."""

from typing import TYPE_CHECKING, Any

from bayesglm._messages import rejecting_unknown_keywords
from bayesglm.design.source import ROW_KEYWORDS
from bayesglm.models.checks import CheckMethods
from bayesglm.models.coefficients import CoefficientMethods
from bayesglm.models.performance import PerformanceMethods
from bayesglm.models.predicting import PredictionMethods
from bayesglm.refitting.derived import History
from bayesglm.refitting.recalibration import recalibrate
from bayesglm.results import new_rows

if TYPE_CHECKING:
    from bayesglm.models.derived import RecalibratedResults

_WHOLE = 1e-6  # weights that sum to within this of a whole number were meant to count
#: For methods that only some results have.
_ELSEWHERE = {
    "equation": "An average of models is no one equation. Use that of .mpm or of .project().",
    "project": "Only the results of fit can be projected, so do that first.",
}


class RegressionResults(CoefficientMethods, PredictionMethods, PerformanceMethods, CheckMethods):
    """Coefficients, predictions and their performance."""

    if not TYPE_CHECKING:  # which would take any name for an attribute

        def __getattr__(self, name: str) -> Any:
            if hasattr(type(self), name):  # a property that raised AttributeError; let it speak
                return object.__getattribute__(self, name)
            remedy = _ELSEWHERE.get(name, "")
            raise AttributeError(
                f"{type(self).__name__} has no attribute {name!r}. {remedy}".strip()
            )

    @property
    def nobs(self) -> float:
        """The number of observations. Frequency weights and binomial trials count."""
        count = self._estimates.analysis.sample.n_observations
        return round(count) if abs(count - round(count)) < _WHOLE else count

    @property
    def _history(self) -> History:
        raise NotImplementedError

    @rejecting_unknown_keywords
    def recalibrate(
        self,
        data: Any,
        endog: Any = None,
        *,
        slope: bool = False,
        offset: Any = None,
        exposure: Any = None,
        freq_weights: Any = None,
        var_weights: Any = None,
        missing: str = "drop",
    ) -> "RecalibratedResults":
        """Update the model for another place or time, from a sample of its patients.

        The intercept is estimated anew, as are an ordinal model's thresholds, a Cox model's
        baseline hazard, and any dispersion. Intervals allow for the errors of both samples.

        Parameters
        ----------
        data : data frame or dict
            It must hold the response.
        slope : bool
            Whether to multiply all other coefficients by one factor too. Offsets stay as they are.
        endog, offset, exposure, freq_weights, var_weights, missing
            As in `score`.

        Returns
        -------
        RecalibratedResults
            Or from one model a RecalibratedModel, which has its terms and equation. It predicts,
            scores and saves. This one is unchanged.

        Examples
        --------
        >>> import statsmodels.api as sm
        >>> import bayesglm as bg
        >>> votes = sm.datasets.anes96.load_pandas().data
        >>> town, country = votes[votes.popul >= 20], votes[votes.popul < 20]
        >>> results = bg.glm("vote ~ selfLR + income", town, "binomial").fit()
        >>> updated = results.recalibrate(country, slope=True)
        >>> updated.recalibration["estimate"].round(2).to_dict()
        {'Intercept': 0.42, 'Slope': 0.94}
        """
        from bayesglm.models import derived  # its classes are subclasses of this one

        if data is None:
            raise ValueError("recalibrate needs the new rows, with their response, as data.")
        if slope not in (True, False):
            raise TypeError(f"slope says whether to estimate one: True or False, not {slope!r}.")
        estimates = self._estimates
        given = dict(zip(ROW_KEYWORDS, (offset, exposure, freq_weights, var_weights), strict=True))
        rows = new_rows.to_score(estimates.analysis, data, endog, estimates.terms, given, missing)
        return derived.recalibrated(recalibrate(estimates, self._history, *rows, bool(slope)), self)
