"""Predictions of ordinal and multinomial models."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from bayesglm._types import Floats, Ints
from bayesglm.design.recipe import NewRows
from bayesglm.results.mixture import Mixture
from bayesglm.results.prediction import INTERVALS, Prediction, Predictor
from bayesglm.results.quantiles import tails_of

_DRAWS = 8000


def posterior_draws(mixture: Mixture) -> Floats:
    """The seeded draws of the parameters from which intervals come."""
    return mixture.draw(_DRAWS, np.random.default_rng(0))[0]


class ClassPrediction(Prediction):
    """Each category's probability."""

    def __init__(
        self,
        categories: list[Any],
        probabilities: Callable[[Floats, Floats, Floats], Floats],
        predictor: Predictor,
        rows: NewRows,
        which: str,
        horizon: float | None,
    ) -> None:
        super().__init__(predictor, rows, which, horizon)
        self._categories, self._probabilities = categories, probabilities

    @property
    def predicted_mean(self) -> Any:
        if self._is_linear:
            return self._linear_mean()
        mixture, categories = self._mixture, self._categories

        def average(x: Floats, offset: Floats, _: Ints) -> Floats:
            return self._probabilities(x, offset, mixture.means) @ mixture.weights

        values = self._by_chunks(
            lambda *a: list(average(*a)), len(mixture.weights) * len(categories), len(categories)
        )
        return pd.DataFrame(values, self._rows.index, categories)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        # Columns are (statistic, category). All but the mean come from seeded posterior draws.
        if self._is_linear:
            return self._linear_frame(alpha)
        tails, categories = tails_of(alpha), self._categories
        draws = posterior_draws(self._mixture)

        def summarise(x: Floats, offset: Floats, _: Ints) -> list[Floats]:
            each = self._probabilities(x, offset, draws)
            return [*each.std(axis=2), *np.quantile(each, tails, axis=2).reshape(-1, len(x))]

        values = self._by_chunks(summarise, _DRAWS * len(categories), 3 * len(categories))
        columns = pd.MultiIndex.from_product([["mean", *INTERVALS], categories])
        return pd.DataFrame(np.hstack([self.predicted_mean, values]), self._rows.index, columns)
