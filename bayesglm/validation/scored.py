"""The rows that a resample's methods predict and are scored on."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayesglm._types import Floats
from bayesglm.design.design import Design
from bayesglm.evaluation.evaluating import assess
from bayesglm.evaluation.findings import Findings
from bayesglm.evaluation.horizon import HorizonScorer
from bayesglm.imputation.incomplete import Incomplete
from bayesglm.results.new_rows import gaps_of
from bayesglm.validation.resample import Resample

_MOVED = 1e-6  # in standard deviations of its column, for a value to count as changed


class Predicted(NamedTuple):
    """One strategy's predictions for some rows."""

    values: Floats  # as the kind's scorer takes them
    risks: Floats | None  # by the horizon, if there is one


class PredictedRows:
    """A row that lacks predictors is predicted from draws that never see its outcome."""

    def __init__(self, resample: Resample, rows: Design | Incomplete) -> None:
        analysis, gaps = resample.analysis, None
        if isinstance(rows, Incomplete):
            assert analysis.predictor_model is not None
            rows, gaps = gaps_of(rows, analysis.predictor_model())
        #: With one draw in any gaps.
        self.design, self._n_rows = rows, len(rows.index)
        self._places = np.zeros(0, dtype=int) if gaps is None else gaps.places
        if gaps is not None:  # the draws follow the rows, so that one call predicts them all
            draws = [each.matrix for each in gaps.draws()]
            repeated = rows.take(np.r_[: self._n_rows, np.tile(self._places, len(draws))])
            rows = dataclasses.replace(repeated, matrix=np.vstack([rows.matrix, *draws]))
        matrix = analysis.basis.averaged(rows)
        if np.any(np.abs(matrix - rows.matrix) > _MOVED * analysis.basis.scale):
            resample.trouble.add("unseen level")
        self._with_draws = dataclasses.replace(rows, matrix=matrix)

    def values(self, predict: Callable[..., Floats], horizon: float | None = None) -> Floats:
        """One prediction for each row."""
        design = self._with_draws
        values = predict(design) if horizon is None else predict(design, horizon=horizon)
        predicted, draws = np.array(values[: self._n_rows]), values[self._n_rows :]
        if len(draws):
            predicted[self._places] = draws.reshape(-1, *predicted[self._places].shape).mean(axis=0)
        return predicted


class ScoredRows(PredictedRows):
    """Rows whose outcomes are set against their predictions."""

    def __init__(
        self, resample: Resample, rows: Design | Incomplete, horizon: float | None
    ) -> None:
        super().__init__(resample, rows)
        self._kind, self._scale = resample.analysis.kind, resample.analysis.settings.scale
        self._scorer, self._horizon = self._kind.scorer(self.design), horizon
        self._by_horizon = None if horizon is None else HorizonScorer(self.design, horizon)

    def predicted(self, predict: Callable[..., Floats]) -> Predicted:
        """What `score` takes."""
        risks = None if self._horizon is None else self.values(predict, self._horizon)
        return Predicted(self.values(predict), risks)

    def score(self, predicted: Predicted) -> dict[str, float]:
        """The metrics, by name."""
        scores = self._scorer(predicted.values)
        if self._by_horizon is None or predicted.risks is None:
            return scores
        return scores | self._by_horizon(predicted.risks)

    def findings(self, predicted: Predicted) -> Findings:
        """The metrics with their confidence intervals."""
        values, risks = predicted
        return assess(
            self._kind, self.design, values, horizon=self._horizon, risks=risks, scale=self._scale
        )
