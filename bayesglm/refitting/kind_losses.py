"""The loss of each kind of model."""

import functools
import itertools
from typing import Any

import numpy as np
from scipy import special

from bayesglm._messages import listing
from bayesglm._types import Floats, Ints
from bayesglm.design.design import Design
from bayesglm.kinds.categories import Multinomial, Ordinal
from bayesglm.kinds.cox import Cox
from bayesglm.kinds.glm import GLM
from bayesglm.likelihoods.classes import class_codes
from bayesglm.likelihoods.families import Family
from bayesglm.likelihoods.newton import Evaluation
from bayesglm.likelihoods.response import read_response
from bayesglm.likelihoods.row_functions import RowFunction
from bayesglm.refitting.cox_loss import CoxLoss
from bayesglm.refitting.loss import Deviance, Loss
from bayesglm.results.kind import Kind
from bayesglm.results.scores import LEAST_RISK

_LEAST_PROBABILITY = 1e-300  # keeps the logarithm of one that has underflowed finite


@functools.singledispatch
def loss_of(kind: Kind, design: Design) -> Loss:
    """That of a kind of model on a design's rows."""
    raise ValueError(f"A model from bg.{kind.name} can be neither projected nor recalibrated.")


loss_of.register(GLM, lambda kind, design: GLMLoss(design, kind.family))
loss_of.register(Cox, lambda kind, design: CoxLoss(design, kind.ties))
loss_of.register(Ordinal, lambda kind, design: OrdinalLoss(design, kind.categories))
loss_of.register(Multinomial, lambda kind, design: MultinomialLoss(design, kind.categories))


class GLMLoss(Loss):
    """The response is each row's mean."""

    n_intercepts = 1

    def __init__(self, design: Design, family: Family) -> None:
        outcome = read_response(design, family)
        self.family, self._function = family, RowFunction(family)
        self.offset, self.observed, self.weights = design.offset, outcome.y, outcome.weights
        self.counts = outcome.counts
        if family.is_binomial or family.is_count:
            self.n_events = float(outcome.weights @ outcome.y)
            if not self.n_events:
                self.lack = "no events"
            elif family.is_binomial and not outcome.weights @ (1 - outcome.y):
                self.lack = "only events"

    def pearson(self, eta: Floats) -> float:
        mean = self.family.mean(eta)
        squares = (self.observed - mean) ** 2 / self.family.statsmodels.variance(mean)
        return float(self.weights @ squares)

    def linear(self, x: Floats, parameters: Floats) -> Floats:
        return x @ parameters

    def eta_of(self, predicted: Floats) -> Floats:
        if self.family.is_binomial:
            predicted = predicted.clip(LEAST_RISK, 1 - LEAST_RISK)
        with np.errstate(all="ignore"):
            return np.asarray(self.family.link(predicted))

    def expected(self, eta: Floats) -> Floats:
        mean = self.family.mean(eta)
        return np.where(self.family.is_valid(eta, mean) & np.isfinite(mean), mean, np.nan)

    def against(self, response: Floats) -> Deviance:
        by_row = self._function.bound(response, self.weights)

        def evaluate(x: Floats, eta: Floats) -> Evaluation:
            deviance, score, curvature = by_row(eta)
            return Evaluation(deviance, lambda: (score @ x, (x.T * curvature) @ x))

        return evaluate

    def row_scores(self, x: Floats, eta: Floats, other: Floats) -> Floats:
        return self._function.bound(self.expected(other), self.weights)(eta)[1][:, None] * x


class _CategoryLoss(Loss):
    """The response is each row's probability of each category."""

    def __init__(self, design: Design, categories: list[Any]) -> None:
        self.n_intercepts, self._weights = len(categories) - 1, design.freq_weights[:, None]
        self.observed = np.eye(len(categories))[class_codes(design, categories)]
        self.offset = -design.offset[:, None]  # only an ordinal model can have one
        totals = design.freq_weights @ self.observed
        self.counts = design.freq_weights
        if empty := [name for name, total in zip(categories, totals, strict=True) if not total]:
            self.lack = f"no one in the categories {listing(empty)}"


class OrdinalLoss(_CategoryLoss):
    """`eta` holds the log odds of each category or an earlier one."""

    def parameters(self, columns: Ints) -> Ints:
        return np.r_[: self.n_intercepts, columns[1:] + self.n_intercepts - 1]

    def linear(self, x: Floats, parameters: Floats) -> Floats:
        count = self.n_intercepts
        return parameters[:count] - (x[:, 1:] @ parameters[count:])[:, None]

    def eta_of(self, predicted: Floats) -> Floats:
        shares = predicted.clip(LEAST_RISK)
        below, above = shares.cumsum(axis=1)[:, :-1], shares[:, ::-1].cumsum(axis=1)[:, -2::-1]
        return np.log(below / above)

    def expected(self, eta: Floats) -> Floats:
        return np.diff(special.expit(np.sort(eta, axis=1)), axis=1, prepend=0, append=1)

    def against(self, response: Floats) -> Deviance:
        # A category between the log odds b and a has the probability
        # expit(a) expit(-b) (1 - exp(b - a)), in which nothing cancels.
        counts = response * self._weights
        under, over, inner = counts[:, :-1], counts[:, 1:], counts[:, 1:-1]

        def evaluate(x: Floats, eta: Floats) -> Evaluation:
            gaps = np.diff(eta, axis=1)
            log_below = special.log_expit(eta)
            with np.errstate(all="ignore"):
                log_likelihood = np.sum(under * log_below + over * (log_below - eta))
                log_likelihood += np.sum(inner * np.log(-np.expm1(-gaps)))

            def derivatives() -> tuple[Floats, Floats]:
                below, slopes = np.exp(log_below), x[:, 1:]
                score = under - (under + over) * below
                curvature = (under + over) * below * (1 - below)
                odds = np.exp(-gaps) / -np.expm1(-gaps)
                to_gaps = np.diff(np.eye(self.n_intercepts), axis=0)
                push, stiffness = (np.sum(inner * k, axis=0) for k in (odds, odds * (1 + odds)))
                own = np.diag(curvature.sum(axis=0)) + (to_gaps.T * stiffness) @ to_gaps
                cross = -curvature.T @ slopes
                rest = (slopes.T * curvature.sum(axis=1)) @ slopes
                return (
                    np.r_[score.sum(axis=0) + push @ to_gaps, -score.sum(axis=1) @ slopes],
                    np.block([[own, cross], [cross.T, rest]]),
                )

            return Evaluation(-2 * log_likelihood, derivatives)

        return evaluate

    def row_scores(self, x: Floats, eta: Floats, other: Floats) -> Floats:
        counts, gaps = self.expected(other) * self._weights, np.diff(eta, axis=1)
        score = counts[:, :-1] - (counts[:, :-1] + counts[:, 1:]) * special.expit(eta)
        push = counts[:, 1:-1] * np.exp(-gaps) / -np.expm1(-gaps)
        thresholds = score - np.diff(push, axis=1, prepend=0, append=0)
        return np.hstack([thresholds, -score.sum(axis=1, keepdims=True) * x[:, 1:]])


class MultinomialLoss(_CategoryLoss):
    """`eta` holds the log odds of each category against the first."""

    def parameters(self, columns: Ints) -> Ints:
        return (columns[:, None] * self.n_intercepts + np.arange(self.n_intercepts)).ravel()

    def linear(self, x: Floats, parameters: Floats) -> Floats:
        return x @ parameters.reshape(-1, self.n_intercepts)

    def eta_of(self, predicted: Floats) -> Floats:
        logs = np.log(predicted.clip(_LEAST_PROBABILITY))
        return logs[:, 1:] - logs[:, :1]

    def expected(self, eta: Floats) -> Floats:
        return np.exp(_log_probabilities(eta))

    def against(self, response: Floats) -> Deviance:
        counts, width = response * self._weights, self.n_intercepts

        def evaluate(x: Floats, eta: Floats) -> Evaluation:
            logs = _log_probabilities(eta)

            def derivatives() -> tuple[Floats, Floats]:
                shares, size = np.exp(logs[:, 1:]), x.shape[1]
                expected, blocks = shares * self._weights, np.empty((size, width, size, width))
                for j, k in itertools.combinations_with_replacement(range(width), 2):
                    curvature = expected[:, j] * ((j == k) - shares[:, k])
                    blocks[:, j, :, k] = blocks[:, k, :, j] = (x.T * curvature) @ x
                return (x.T @ (counts[:, 1:] - expected)).ravel(), blocks.reshape(size * width, -1)

            return Evaluation(-2 * float(np.sum(counts * logs)), derivatives)

        return evaluate

    def row_scores(self, x: Floats, eta: Floats, other: Floats) -> Floats:
        residuals = (self.expected(other) - self.expected(eta))[:, 1:] * self._weights
        return (x[:, :, None] * residuals[:, None]).reshape(len(x), -1)


def _log_probabilities(eta: Floats) -> Floats:
    return special.log_softmax(np.column_stack([np.zeros(len(eta)), eta]), axis=1)
