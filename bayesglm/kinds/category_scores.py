"""Scores of ordinal and multinomial models."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from bayesglm._types import Floats
from bayesglm.design.design import Design, Response
from bayesglm.kinds.glm_scores import MeanScorer
from bayesglm.likelihoods.classes import class_codes
from bayesglm.likelihoods.families import Family
from bayesglm.results.scores import LEAST_RISK, Categories, Scorer


class ClassScorer(Scorer):
    """Scores probabilities. The AUC and slope are means over the dichotomies that define them."""

    def __init__(
        self, design: Design, categories: list[Any], dichotomies: dict[str, Floats]
    ) -> None:
        self._categories, self._counts = categories, design.freq_weights
        self._y, self._shares = (
            class_codes(design, categories),
            design.freq_weights / design.freq_weights.sum(),
        )
        #: By name: which categories make the event, and its scorer.
        self._dichotomies: dict[str, tuple[Floats, MeanScorer]] = {}
        for name, holds in dichotomies.items():
            binary = dataclasses.replace(
                design, response=Response(name, holds[self._y, None], None)
            )
            self._dichotomies[name] = holds, MeanScorer(binary, Family.of("binomial"))

    def __call__(self, predicted: Floats) -> dict[str, float]:
        binary = [
            scorer((predicted @ holds).clip(0, 1)) for holds, scorer in self._dichotomies.values()
        ]
        own = predicted[np.arange(len(predicted)), self._y]
        return {
            **{
                key: float(pd.Series([each[key] for each in binary]).mean())
                for key in ("auc", "calibration_slope")
            },
            "log_score": float(-self._shares @ np.log(own.clip(LEAST_RISK))),
            "brier_score": float(self._shares @ ((predicted**2).sum(axis=1) + 1 - 2 * own)),
        }

    def outcomes(
        self, predicted: Floats, horizon: float | None, risks: Floats | None
    ) -> Categories:
        events = {
            name: scorer.outcomes((predicted @ holds).clip(0, 1), None, None)
            for name, (holds, scorer) in self._dichotomies.items()
        }
        # A threshold has one dichotomy, and so has each category that is not ordered.
        is_ordered = len(events) < len(self._categories)
        return Categories(predicted, self._y, self._counts, self._categories, is_ordered, events)
