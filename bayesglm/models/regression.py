"""What averaged results and one model both offer their users."""

from bayesglm.models.checks import CheckMethods
from bayesglm.models.coefficients import CoefficientMethods
from bayesglm.models.performance import PerformanceMethods
from bayesglm.models.predicting import PredictionMethods

_WHOLE = 1e-6  # weights that sum to within this of a whole number were meant to count


class RegressionResults(CoefficientMethods, PredictionMethods, PerformanceMethods, CheckMethods):
    """Coefficients, predictions and their performance."""

    @property
    def nobs(self) -> float:
        """The number of observations. Frequency weights and binomial trials count."""
        count = self._estimates.analysis.sample.n_observations
        return round(count) if abs(count - round(count)) < _WHOLE else count
