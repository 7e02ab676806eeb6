"""From parameters to the probabilities of categories, for each of many or on average."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayesglm._types import Floats
from bayesglm.likelihoods.kernels import compiler
from bayesglm.likelihoods.kernels.simd import LANES, broadcast, if_less, load, store
from bayesglm.likelihoods.kernels.vector_math import MAX_EXPONENT, exp
from bayesglm.results.mixture_cdf import exp_or_zero
from bayesglm.results.row_blocks import (
    BLOCK,
    Coefficients,
    add_product,
    from_blocks,
    load_line,
    plain,
    store_line,
    to_blocks,
)

#: From rows of basis columns and their offsets to probabilities, by category and row.
Probabilities = Callable[[Floats, Floats], Floats]


@dataclass(frozen=True)
class CategoryLink(ABC):
    """Its methods take a row of `parameters` for each model or draw, and prepare them once."""

    n_categories: int

    @abstractmethod
    def each(self, parameters: Floats) -> Probabilities:
        """With a last axis for the rows of parameters."""

    @abstractmethod
    def average(self, parameters: Floats, weights: Floats) -> Probabilities:
        """The weighted mean of `each`, in compiled code."""

    def _compiled(self, function: Callable[..., None], *model: object) -> Probabilities:
        def compute(x: Floats, offset: Floats) -> Floats:
            blocks, work = to_blocks(x), np.empty((self.n_categories, BLOCK))
            out = np.zeros((len(blocks), *work.shape))
            compiler.call(function, *model, blocks, to_blocks(offset[:, None]), work, out)
            return from_blocks(out, len(x))

        return compute


class CumulativeLogit(CategoryLink):
    """The thresholds come first, in place of the intercept. A draw may have them out of order."""

    def _parts(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The thresholds, and coefficients for all the basis columns."""
        slopes = parameters[:, self.n_categories - 2 :].copy()
        slopes[:, 0] = 0
        return np.sort(parameters[:, : self.n_categories - 1], axis=1), slopes

    def each(self, parameters: Floats) -> Probabilities:
        thresholds, slopes = (np.ascontiguousarray(part.T) for part in self._parts(parameters))

        def compute(x: Floats, offset: Floats) -> Floats:
            eta = x @ slopes
            eta += offset[:, None]
            values = np.ones((self.n_categories, *eta.shape))
            below = np.subtract(eta, thresholds[:, None], out=values[:-1])
            np.exp(np.minimum(below, MAX_EXPONENT, out=below), out=below)
            np.reciprocal(np.add(below, 1, out=below), out=below)
            for category in range(self.n_categories - 1, 0, -1):
                values[category] -= values[category - 1]
            return values

        return compute

    def average(self, parameters: Floats, weights: Floats) -> Probabilities:
        thresholds, slopes = self._parts(parameters)
        model = plain(weights), plain(thresholds), Coefficients.of(slopes)
        return self._compiled(_add_cumulative, *model)


def _add_cumulative(
    weights: Floats,
    thresholds: Floats,
    slopes: Coefficients,
    blocks: Floats,
    offsets: Floats,
    work: Floats,
    out: Floats,
) -> None:
    last = thresholds.shape[1]
    for index in range(len(blocks)):
        offset, sums = load_line(offsets[index], 0), out[index]
        for k in range(len(weights)):
            store_line(work, 0, add_product(offset, blocks[index], slopes, k))
            for i in range(0, BLOCK, LANES):
                eta, before = load(work, i), broadcast(0.0)
                for category in range(last):
                    below = 1.0 / (1.0 + exp(eta - thresholds[k, category]))
                    share = load(sums[category], i) + weights[k] * (below - before)
                    store(sums[category], i, share)
                    before = below
                store(sums[last], i, load(sums[last], i) + weights[k] * (1.0 - before))


class BaselineLogit(CategoryLink):
    """Each column has a parameter for each category but the first. There is no offset."""

    def _by_category(self, parameters: Floats) -> Floats:
        """By row of parameters, category and column."""
        return parameters.reshape(len(parameters), -1, self.n_categories - 1).swapaxes(1, 2)

    def each(self, parameters: Floats) -> Probabilities:
        slopes = np.ascontiguousarray(self._by_category(parameters).transpose(1, 2, 0))

        def compute(x: Floats, _: Floats) -> Floats:
            values = np.zeros((self.n_categories, len(x), len(parameters)))
            np.matmul(x, slopes, out=values[1:])
            values -= values.max(axis=0)
            np.exp(values, out=values)
            values /= values.sum(axis=0)
            return values

        return compute

    def average(self, parameters: Floats, weights: Floats) -> Probabilities:
        slopes = np.concatenate(self._by_category(parameters))
        return self._compiled(_add_softmax, plain(weights), Coefficients.of(slopes))


def _add_softmax(
    weights: Floats, slopes: Coefficients, blocks: Floats, _: Floats, work: Floats, out: Floats
) -> None:
    count, zero = len(work), broadcast(0.0)
    zeros = zero, zero, zero, zero
    for index in range(len(blocks)):
        sums = out[index]
        for k in range(len(weights)):
            store_line(work[0], 0, zeros)
            for category in range(1, count):
                row = k * (count - 1) + category - 1
                store_line(work[category], 0, add_product(zeros, blocks[index], slopes, row))
            for i in range(0, BLOCK, LANES):
                largest, total = zero, zero
                for category in range(1, count):
                    eta = load(work[category], i)
                    largest = if_less(largest, eta, eta, largest)
                for category in range(count):
                    odds = exp_or_zero(load(work[category], i) - largest)
                    store(work[category], i, odds)
                    total += odds
                share = weights[k] / total
                for category in range(count):
                    own = share * load(work[category], i)
                    store(sums[category], i, load(sums[category], i) + own)
