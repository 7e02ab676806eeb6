"""What results predict."""

from typing import Any

import numpy as np
import pandas as pd

from bayesglm._messages import rejecting_unknown_keywords
from bayesglm.models.view import EstimatesView
from bayesglm.results import new_rows
from bayesglm.results.prediction import Prediction


class PredictionMethods(EstimatesView):
    """Predictions for new rows, or for the fitted ones."""

    @rejecting_unknown_keywords
    def get_prediction(
        self,
        data: Any = None,
        *,
        which: str = "mean",
        horizon: float | None = None,
        offset: Any = None,
        exposure: Any = None,
        missing: str = "drop",
    ) -> Prediction:
        """Predict, with standard errors and intervals.

        Parameters
        ----------
        data, which, horizon, offset, exposure, missing
            As in `predict`.

        Returns
        -------
        Prediction
            It has `predicted_mean`, `conf_int()` and `summary_frame()`.
        """
        given = {"offset": offset, "exposure": exposure}
        return self._prediction(data, given, missing, which, horizon, in_batches=False)

    def _prediction(
        self,
        data: Any,
        given: dict[str, Any],
        missing: str,
        which: str,
        horizon: float | None,
        in_batches: bool = True,
    ) -> Prediction:
        """One that is handed to the user cannot be `in_batches`, since the data may yet change."""
        estimates = self._estimates
        rows, gaps = new_rows.to_predict(
            estimates.analysis, data, estimates.terms, given, missing, in_batches
        )
        return estimates.prediction(rows, gaps, which, horizon)

    @rejecting_unknown_keywords
    def predict(
        self,
        data: Any = None,
        *,
        which: str = "mean",
        horizon: float | None = None,
        offset: Any = None,
        exposure: Any = None,
        missing: str = "drop",
    ) -> Any:
        """Predict for new rows, or for the fitted ones.

        Parameters
        ----------
        data : data frame or dict, optional
            Needs only the columns that these terms use. A row with a missing value gets NaN, and a
            warning counts such rows by column.
        which : str
            "mean" for the response's scale, or "linear" for the linear predictor.
        horizon : float, optional
            For a Cox model, the time by which to give the risk of the event. Without it, a Cox
            model gives the log hazard ratio against the average fitted row.
        offset, exposure : array or str, optional
            Needed if the model was given them as arrays; columns are read from `data`.
        missing : str
            With "impute", a row that lacks predictors gets the average over what they might be,
            given its other predictors. The model must have been made with imputation too.

        Returns
        -------
        Series or DataFrame
            With the index of `data`. A response with categories gets a column of probabilities for
            each.

        Examples
        --------
        >>> import statsmodels.api as sm
        >>> import bayesglm as bg
        >>> grades = sm.datasets.spector.load_pandas().data
        >>> results = bg.glm("GRADE ~ GPA + PSI", grades, "binomial").fit()
        >>> results.predict({"GPA": [2.5, 3.5], "PSI": [0, 1]}).round(2).tolist()
        [0.04, 0.74]
        """
        given = {"offset": offset, "exposure": exposure}
        return self._prediction(data, given, missing, which, horizon).predicted_mean

    @rejecting_unknown_keywords
    def survival(
        self, data: Any = None, times: Any = None, *, offset: Any = None, missing: str = "drop"
    ) -> pd.DataFrame:
        """A Cox model's survival curves.

        Parameters
        ----------
        data, offset, missing
            As in `predict`.
        times : list of float, optional
            By default, 0 and those of the events.

        Returns
        -------
        DataFrame
            A row for each of `data`, and a column for each time.
        """
        prediction = self._prediction(
            data, {"offset": offset, "exposure": None}, missing, "mean", 1
        )
        return prediction.survival(None if times is None else np.array(times, dtype=float))
