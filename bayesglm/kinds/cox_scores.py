"""Scores of Cox models."""

import functools

import numpy as np

from bayesglm._types import Floats
from bayesglm.design.basis import within
from bayesglm.design.design import Design
from bayesglm.likelihoods import fallback_solver
from bayesglm.likelihoods.engine import one_pass
from bayesglm.likelihoods.kernels import compiler, cox
from bayesglm.likelihoods.kernels.state import Status
from bayesglm.likelihoods.risk_sets import RiskSets
from bayesglm.results.scores import LEAST_SPREAD, Scorer, Times, ranks_of


class CoxScorer(Scorer):
    """Scores linear predictors. Only rows of one stratum are compared."""

    def __init__(self, design: Design, ties: str) -> None:
        self._design, self._efron = design, ties == "efron"
        self._sets = RiskSets(design, self._efron)
        self._offset = design.offset[self._sets.rows]

    def __call__(self, predicted: Floats) -> dict[str, float]:
        """Harrell's concordance, and the coefficient of the predictor in a Cox model."""
        sets, concordance, slope = self._sets, np.nan, np.nan
        if len(sets.rows):
            eta, groups = predicted[sets.rows], sets.groups[sets.rows]
            own, offset = within(
                np.column_stack([eta - self._offset, self._offset]), sets.weights, groups
            ).T
            data = sets.layout(np.column_stack([0 * own, own / (own.std() or 1)]), offset)
            ranks = ranks_of(eta).astype(np.int64) + 1
            concordance = compiler.call(cox.concordance, data, ranks, np.zeros(ranks.max() + 1))
            if own.std() > LEAST_SPREAD:
                evaluate = functools.partial(one_pass, cox.evaluate, data, np.arange(2))
                found = fallback_solver.fit_concave(
                    evaluate, np.zeros(2), np.zeros((2, 2)), np.diag([0.0, len(own)])
                )
                slope = found.beta[1] / own.std() if found.status == Status.RETRIED else np.nan
        return {"concordance": float(concordance), "calibration_slope": float(slope)}

    def outcomes(self, predicted: Floats, horizon: float | None, risks: Floats | None) -> Times:
        return Times(predicted, self._design, self._efron, horizon, risks)
