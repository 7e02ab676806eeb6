"""How well results predict."""

from typing import Any

import pandas as pd

from bayesglm._messages import listing, rejecting_unknown_keywords, warn
from bayesglm.design.source import ROW_KEYWORDS
from bayesglm.models.view import EstimatesView
from bayesglm.results import new_rows


class PerformanceMethods(EstimatesView):
    """Predictions compared with outcomes."""

    @rejecting_unknown_keywords
    def score(
        self,
        data: Any = None,
        endog: Any = None,
        *,
        offset: Any = None,
        exposure: Any = None,
        freq_weights: Any = None,
        var_weights: Any = None,
        missing: str = "drop",
    ) -> "pd.Series[float]":
        """The metrics of `bayesglm.validate` on external data.

        Parameters
        ----------
        data : data frame or dict, optional
            It must hold the response. Without it, the metrics are the apparent ones, which flatter
            the model.
        endog, offset, exposure, freq_weights, var_weights : array, optional
            Needed if the model was given them as arrays.
        missing : str
            "drop" leaves incomplete rows out. "impute" predicts them as `predict` does, without
            regard to their outcomes.

        Returns
        -------
        Series
            By metric. One that these rows do not define is NaN, with a warning.
        """
        estimates = self._estimates
        given = dict(zip(ROW_KEYWORDS, (offset, exposure, freq_weights, var_weights), strict=True))
        design, gaps = new_rows.to_score(
            estimates.analysis, data, endog, estimates.terms, given, missing
        )
        scorer = estimates.analysis.kind.scorer(design)
        scores = pd.Series(scorer(estimates.predict_design(design, gaps)))
        if scores.isna().any():
            warn(
                f"These rows do not define {listing(scores.index[scores.isna()])}, as when they "
                "lack a class or the prediction is constant."
            )
        return scores
