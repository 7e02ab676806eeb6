"""Predictions of ordinal and multinomial models."""

from typing import Any

import numpy as np
import pandas as pd

from bayesglm._types import Floats, Ints
from bayesglm.design.recipe import NewRows
from bayesglm.kinds.category_links import CategoryLink
from bayesglm.results.draw_summaries import summarise_draws
from bayesglm.results.mixture import Mixture
from bayesglm.results.prediction import INTERVALS, Prediction, Predictor, cells_of_average
from bayesglm.results.quantiles import tails_of
from bayesglm.results.row_blocks import is_worth_compiling

_DRAWS = 8000


def posterior_draws(mixture: Mixture) -> Floats:
    """The seeded draws of the parameters from which intervals come."""
    return mixture.seeded_draws(_DRAWS)


class ClassPrediction(Prediction):
    """Each category's probability."""

    def __init__(
        self,
        categories: list[Any],
        link: CategoryLink,
        predictor: Predictor,
        rows: NewRows,
        which: str,
        horizon: float | None,
    ) -> None:
        super().__init__(predictor, rows, which, horizon)
        self._categories, self._link = categories, link

    @property
    def predicted_mean(self) -> Any:
        if self._is_linear:
            return self._linear_mean()
        mixture, count = self._mixture, len(self._categories)
        if is_worth_compiling(len(mixture.weights) * (count - 1), len(self._given.offset)):
            average = self._link.average(mixture.means, mixture.weights)
            cells = cells_of_average(mixture) * count
            values = self._by_chunks(lambda x, offset, _: [average(x, offset).T], cells, count)
        else:
            each, weights = self._link.each(mixture.means), mixture.weights
            cells = len(weights) * count + mixture.means.shape[1]
            values = self._by_chunks(lambda x, offset, _: each(x, offset) @ weights, cells, count)
        return pd.DataFrame(values, self._rows.index, self._categories)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        # Columns are (statistic, category). All but the mean come from seeded posterior draws.
        if self._is_linear:
            return self._linear_frame(alpha)
        tails, categories = tails_of(alpha), self._categories
        each = self._link.each(posterior_draws(self._mixture))

        def summarise(x: Floats, offset: Floats, _: Ints) -> list[Floats]:
            found = summarise_draws(each(x, offset).reshape(-1, _DRAWS), tails)
            return list(found.reshape(-1, len(x)))

        values = self._by_chunks(summarise, _DRAWS * len(categories), 3 * len(categories))
        columns = pd.MultiIndex.from_product([["mean", *INTERVALS], categories])
        return pd.DataFrame(np.hstack([self.predicted_mean, values]), self._rows.index, columns)
