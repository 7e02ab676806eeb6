"""Ways to split the observations into those to fit and those to score."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from scipy.stats import rankdata

from bayesglm._types import Floats, Ints


@dataclass(frozen=True)
class Scheme(ABC):
    """Splits observations, not rows, so that grouped and ungrouped data are treated alike.

    If there are clusters, it splits those.
    """

    name: ClassVar[str]
    counts: Ints  # the observations in each row
    seed: int
    #: Each row's cluster, numbered from 0 without gaps. None if observations are independent.
    cluster: Ints | None = field(default=None, kw_only=True)

    @property
    @abstractmethod
    def labels(self) -> list[Any]:
        """A name for each resample."""

    @abstractmethod
    def split(self, number: int) -> tuple[Floats, Floats]:
        """How often each row is fitted, and how often it is scored, in one resample."""

    def draw_of(self, number: int) -> int:
        """Resamples with the same number here come from one random draw."""
        return number

    @property
    def _units(self) -> Ints:
        """What is drawn or dealt: each observation as its row's number, or else each cluster."""
        if self.cluster is not None:
            return np.arange(self.cluster.max() + 1)
        return np.repeat(np.arange(len(self.counts)), self.counts)

    def _tally(self, units: Ints) -> Floats:
        """The observations that these units give each row."""
        times = np.bincount(units, minlength=len(self.counts)).astype(float)
        return times if self.cluster is None else self.counts * times[self.cluster]


@dataclass(frozen=True)
class OutOfBag(Scheme):
    """Fit a bootstrap sample, and score the observations that it missed."""

    name: ClassVar[str] = "out-of-bag"
    n_boot: int

    @property
    def labels(self) -> list[Any]:
        return list(range(self.n_boot))

    def split(self, number: int) -> tuple[Floats, Floats]:
        units = self._units
        drawn = np.random.default_rng([self.seed, number]).integers(len(units), size=len(units))
        return self._tally(units[drawn]), self._tally(np.delete(units, drawn))


@dataclass(frozen=True)
class Optimism(OutOfBag):
    """Fit a bootstrap sample, and score all observations, to set against the sample's score."""

    name: ClassVar[str] = "optimism"

    def split(self, number: int) -> tuple[Floats, Floats]:
        return super().split(number)[0], self.counts.astype(float)


@dataclass(frozen=True)
class KFold(Scheme):
    """Deal the observations into folds, stratum by stratum, so that all folds are alike."""

    name: ClassVar[str] = "k-fold"
    folds: int
    repeats: int
    response: Floats

    @property
    def labels(self) -> list[Any]:
        return list(range(self.folds * self.repeats))

    def draw_of(self, number: int) -> int:
        return number // self.folds

    def split(self, number: int) -> tuple[Floats, Floats]:
        random = np.random.default_rng([self.seed, self.draw_of(number)])
        units, response = random.permutation(self._units), self.response
        if self.cluster is not None:
            sizes = np.bincount(self.cluster, self.counts)
            response = np.bincount(self.cluster, self.counts * response) / sizes
        # A stratum is a class, or a tenth of the responses; equal responses stay together.
        stratum = (10 * rankdata(response[units]) / (len(units) + 1)).astype(int)
        scored = self._tally(
            units[np.argsort(stratum, kind="stable")][number % self.folds :: self.folds]
        )
        return self.counts - scored, scored


@dataclass(frozen=True)
class Groups(Scheme):
    """Leave out one group, such as a centre, at a time."""

    name: ClassVar[str] = "leave-one-group-out"
    group: Ints
    names: list[Any]

    @property
    def labels(self) -> list[Any]:
        return self.names

    def draw_of(self, number: int) -> int:
        return 0

    def split(self, number: int) -> tuple[Floats, Floats]:
        counts, is_out = self.counts.astype(float), self.group == number
        return counts * ~is_out, counts * is_out
