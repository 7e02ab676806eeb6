"""Predictions for new rows, and their intervals."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from bayesglm._messages import check_choice
from bayesglm._types import Floats, Ints
from bayesglm.design.basis import Basis
from bayesglm.design.recipe import NewRows
from bayesglm.results.mixture import Mixture
from bayesglm.results.quantiles import tails_of
from bayesglm.results.row_blocks import BLOCK

#: Plain values and arrays, by name; see `Kind.extras`.
Extras: TypeAlias = Mapping[str, Any]

_NO_TIME = "Only Cox models predict over time. Use bg.coxph."
_CELLS = 2**18  # models times rows handled at once
#: Compiled averages take so many times more, in some 20 ms, after which Ctrl-C is heard.
STREAMED = 64
MODELS_FOR_INTERVALS = 1024
INTERVALS = ["mean_se", "mean_ci_lower", "mean_ci_upper"]


class Predictor(NamedTuple):
    """All that prediction needs, whether the model was fitted or loaded."""

    basis: Basis
    mixture: Mixture
    #: See `Kind.linear`.
    linear: Callable[[Floats], Floats]
    #: A function, since few predictions need them.
    extras: Callable[[], Extras]


def spread_of(weights: Floats, mean: Floats, variance: Floats) -> Floats:
    """The standard deviations of mixtures."""
    return np.sqrt(weights @ (variance + (mean - weights @ mean) ** 2))


def cells_of_average(mixture: Mixture) -> int:
    """What a row counts for in `_by_chunks`, if compiled code keeps nothing for each component."""
    return mixture.means.shape[1] + len(mixture.weights) // STREAMED


def in_chunks(rows: Ints, cells: int) -> Iterator[Ints]:
    """The rows in runs that NumPy can work on in the processor's cache, at so many numbers each."""
    step = max(1, _CELLS // cells)
    return (rows[start : start + step] for start in range(0, len(rows), step))


class Prediction(ABC):
    """Predictions with their uncertainty; see `get_prediction`."""

    #: Whether the linear predictor is the mean of a normal response.
    _has_normal_errors = False

    def __init__(
        self, predictor: Predictor, rows: NewRows, which: str, horizon: float | None
    ) -> None:
        self._predictor, self._mixture = predictor, predictor.mixture
        self._given, self._horizon = rows, horizon
        self._is_linear = check_choice("which", which, ["mean", "linear"]) == "linear"
        self._check_horizon()

    @property
    def _rows(self) -> NewRows:
        """With a new index each time, so that naming one table's index renames no other's."""
        return dataclasses.replace(self._given, index=self._given.index.copy())

    def _check_horizon(self) -> None:
        if self._horizon is not None:
            raise ValueError(_NO_TIME)

    @property
    @abstractmethod
    def predicted_mean(self) -> Any:
        """The average of the models' predictions at their shrunken coefficients."""

    @abstractmethod
    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The prediction, its posterior standard deviation, and a credible interval.

        Parameters
        ----------
        alpha : float
            The interval has probability 1 - `alpha`, and equal tails.

        Returns
        -------
        DataFrame
            The columns are ``mean``, ``mean_se``, ``mean_ci_lower`` and ``mean_ci_upper``. A linear
            model adds ``obs_ci_lower`` and ``obs_ci_upper``, for a new observation of weight 1. A
            response with categories has each column once for each category.
        """

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """The credible interval alone.

        Parameters
        ----------
        alpha : float
            The interval has probability 1 - `alpha`, and equal tails.

        Returns
        -------
        DataFrame
            The columns ``mean_ci_lower`` and ``mean_ci_upper`` of `summary_frame`.
        """
        return self.summary_frame(alpha)[INTERVALS[1:]]

    def survival(self, times: Any = None) -> pd.DataFrame:
        """A Cox model's survival curves.

        Parameters
        ----------
        times : list of float, optional
            By default, 0 and those of the events.

        Returns
        -------
        DataFrame
            A row for each row predicted, and a column for each time.
        """
        raise ValueError(_NO_TIME)

    def _by_chunks(
        self, function: Callable[[Floats, Floats, Ints], Any], cells: int, width: int
    ) -> Floats:
        """Apply `function` to the basis columns, offsets and strata of the complete rows."""
        rows, step = self._rows, max(1, _CELLS // cells)
        step = step - step % (2 * BLOCK) or step - step % BLOCK or step  # whole blocks if any
        values = np.full((len(rows.index), width), np.nan)
        places = np.flatnonzero(rows.complete)
        for start in range(0, len(places), step):
            part = slice(start, start + step)
            x = self._predictor.basis.columns(rows.matrix[part])
            values[places[part]] = np.column_stack(
                function(x, rows.offset[part], rows.strata[part])
            )
        return values

    def _frame(self, values: Floats, names: list[str]) -> pd.DataFrame:
        mean = self.predicted_mean.to_numpy()
        return pd.DataFrame(np.column_stack([mean, values]), self._rows.index, ["mean", *names])

    def _linear_mean(self) -> "pd.Series[float]":
        beta, linear = self._mixture.mean, self._predictor.linear
        values = self._by_chunks(lambda x, offset, _: [linear(x) @ beta + offset], len(beta), 1)
        return pd.Series(values[:, 0], index=self._rows.index)

    def _linear_frame(self, alpha: float) -> pd.DataFrame:
        """Linear models also get an interval for a new observation of weight 1."""
        tails, mixture = tails_of(alpha), self._mixture.thinned(MODELS_FOR_INTERVALS)
        names = INTERVALS + ["obs_ci_lower", "obs_ci_upper"] * self._has_normal_errors

        def summarise(x: Floats, offset: Floats, _: Ints) -> list[Floats]:
            found = mixture.project(self._predictor.linear(x))
            parts = [found]
            if self._has_normal_errors:
                parts.append(found._replace(variance=found.variance + found.dispersion[:, None]))
            limits = [limit + offset for each in parts for limit in each.quantiles(tails)]
            return [spread_of(found.weights, found.mean, found.variance), *limits]

        return self._frame(self._by_chunks(summarise, mixture.cells, len(names)), names)
