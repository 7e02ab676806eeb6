"""What a kind of model must say of how well its predictions match the responses."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from bayesglm._types import Floats, Ints
from bayesglm.design.design import Design
from bayesglm.likelihoods.families import Family

LEAST_RISK = 1e-15  # a prediction of exactly 0 or 1 is moved this far, to keep its score finite
#: A linear predictor whose standard deviation is below this is constant but for rounding, and has
#: no calibration slope. It is a share of the predictor's size, unless that has no unit.
LEAST_SPREAD = 1e-9
#: Scores that agree to so many decimals tie. Rounding error is some five digits further down.
_TIE_DECIMALS = 10


class Means(NamedTuple):
    """Predicted means or risks beside the responses."""

    predicted: Floats
    y: Floats
    weights: Floats  # in the likelihood
    counts: Floats  # the independent observations that share a row's weight
    family: Family  # its link is the scale of calibration
    offset: Floats  # the part of the linear predictor that has no slope to calibrate

    @property
    def are_single_trials(self) -> bool:
        """Whether each observation is one event or one non-event."""
        is_binary = self.family.is_binomial and bool(np.all((self.y == 0) | (self.y == 1)))
        return is_binary and np.array_equal(self.weights, self.counts)


class Categories(NamedTuple):
    """Predicted probabilities beside each row's position among the categories."""

    predicted: Floats
    y: Ints
    counts: Floats
    names: list[Any]
    is_ordered: bool
    events: dict[str, Means]  # the binary events that they are judged by


class Times(NamedTuple):
    """Predicted log hazard ratios, and any risks by a horizon, beside censored times."""

    predicted: Floats
    design: Design
    efron: bool
    horizon: float | None
    risks: Floats | None


#: The sorts of response that `bayesglm.evaluation` knows.
Outcomes: TypeAlias = Means | Categories | Times


class Scorer(ABC):
    """Compares predictions with the responses of one design's rows."""

    @abstractmethod
    def __call__(self, predicted: Floats) -> dict[str, float]:
        """The metrics by name, "calibration_slope" among them. One that is undefined is NaN."""

    @abstractmethod
    def outcomes(self, predicted: Floats, horizon: float | None, risks: Floats | None) -> Outcomes:
        """The same predictions beside the responses, for intervals and calibration plots."""


def ranks_of(scores: Floats) -> Ints:
    """From 0, without gaps. The scores must have no unit, as log odds have none.

    They are rounded, so that rows with the same predictors tie whatever their place in a matrix.
    """
    return np.unique(scores.round(_TIE_DECIMALS), return_inverse=True)[1]


def equal_groups(predicted: Floats, weights: Floats, bins: int) -> tuple[Ints, Floats]:
    """Each row's group, and each group's mean prediction."""
    edges = np.quantile(
        predicted, np.arange(1, bins) / bins, weights=weights, method="inverted_cdf"
    )
    group = np.unique(np.searchsorted(edges, predicted), return_inverse=True)[1]
    return group, np.bincount(group, weights * predicted) / np.bincount(group, weights)
