"""How far each model's predictions are from those of an average, on the fitted rows."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from bayesglm._messages import collecting_warnings
from bayesglm._types import Bools, Floats, Ints
from bayesglm.design.design import Design
from bayesglm.refitting.kind_losses import loss_of
from bayesglm.refitting.loss import Minimum, generalised_inverse, minimise
from bayesglm.results.analysis import Analysis
from bayesglm.results.estimates import Estimates
from bayesglm.results.imputed_likelihoods import ImputedLikelihoods

#: The rows of so many imputations stand for the distribution of the predictors. The average that
#: predicts for them has pooled all the imputations.
_IMPUTATIONS = 5
#: In units of scaled deviance, so that the last step is a ten-thousandth of a standard error.
_TOLERANCE = 1e-8
#: A draw's projection stops when its step is a thirtieth of a standard error, and takes that step.
_DRAW_TOLERANCE = 1e-3
#: Added to the diagonal of the information, as a share of its largest entry, so that a model with
#: collinear terms can be ranked among the others.
_NUDGE = 1e-10
_CELLS = 2**21  # of the matrices that are solved at once
NO_PROJECTION = (
    "predictions leave their range on or near the fitted rows. Use a log or logit link, or remove "
    "a term that predicts the response perfectly."
)


class Projected(NamedTuple):
    """The model with some terms that is nearest to the average."""

    bits: frozenset[int]  # of its mask
    #: All of the likelihood's, with zeros for those that it lacks.
    parameters: Floats
    #: Twice the Kullback-Leibler divergence, summed over the rows, as in a likelihood ratio test.
    divergence: float


class Divergence:
    """Projects an average's predictions on any terms."""

    def __init__(self, average: Estimates) -> None:
        analysis, mixture = average.analysis, average.mixture
        design, copies = _rows_of(analysis)
        self._loss = loss = loss_of(analysis.kind, design)
        self._x = np.asfortranarray(analysis.basis.columns(design.matrix))
        self._bit_of, self._n_bits = analysis.space.bits_of(analysis.basis), analysis.space.n_bits
        self.dispersion = float(mixture.weights @ mixture.moments.dispersion)
        self._unit = self.dispersion * copies
        #: None unless the dispersion is projected too.
        self._n_rows = None if analysis.sample.scale == 1 else design.freq_weights.sum() / copies
        with collecting_warnings():
            eta = loss.eta_of(average.predict_design(design))
        if not np.isfinite(target := loss.expected(eta)).all():
            raise ValueError(f"The average cannot be projected, since {NO_PROJECTION}")
        self._deviance = loss.against(target)
        self._least = self._deviance(self._x, eta).deviance
        self._mean, self._eta, self._copies = mixture.mean, eta, copies

    def _columns(self, bits: frozenset[int]) -> Ints:
        return np.flatnonzero(np.isin(self._bit_of, [-1, *bits]))

    def positions(self, bits: frozenset[int]) -> Ints:
        """Those of a model's parameters."""
        return self._loss.parameters(self._columns(bits))

    def project(self, bits: frozenset[int], near: Projected | None = None) -> Projected | None:
        """It starts from a model `near` it. None if the divergence has no minimum."""
        own = self.positions(bits)
        objective = self._loss.objective(self._deviance, self._x[:, self._columns(bits)])
        flat = self._mean * (np.arange(len(self._mean)) < self._loss.n_intercepts)
        for start in [near.parameters, flat] if near else [flat, self._mean]:
            if found := minimise(objective, start[own], _TOLERANCE * self._unit):
                parameters = np.zeros(len(flat))
                parameters[own] = found.parameters
                excess = float(found.deviance - self._least) / self._unit
                return Projected(bits, parameters, self._divergence(max(excess, 0.0)))
        return None

    def _divergence(self, excess: float) -> float:
        """From a deviance over the average's dispersion.

        A model with a dispersion takes what it misses for noise, so that its divergence is the log
        of the ratio of the two. Otherwise a precise response would make any share of the gain huge.
        """
        count = self._n_rows
        return excess if count is None else float(count) * math.log1p(excess / count)

    def promise(self, near: Projected, models: list[frozenset[int]]) -> Floats:
        """The larger, the smaller each model's divergence, by a quadratic approximation."""
        bits = near.bits.union(*models)
        used, x = self.positions(bits), self._x[:, self._columns(bits)]
        objective, slopes = self._loss.objective(self._deviance, x), near.parameters[used]
        score, information = objective(slopes).score_and_information()
        slopes[np.isin(used, self.positions(frozenset()))] = 0  # all have these, which may be huge
        at_zero = score + information @ slopes
        information[np.diag_indices(len(score))] += _NUDGE * information.diagonal().max()
        held, values = self._holding(models)[:, used], np.zeros(len(models))
        counts = held.sum(axis=1)
        for count in np.unique(counts):
            alike = np.flatnonzero(counts == count)
            for rows in np.array_split(alike, 1 + len(alike) * count**2 // _CELLS):
                own = np.nonzero(held[rows])[1].reshape(-1, count)
                blocks, scores = information[own[:, :, None], own[:, None]], at_zero[own]
                values[rows] = np.sum(
                    scores * np.linalg.solve(blocks, scores[..., None])[..., 0], 1
                )
        return values

    def _holding(self, models: list[frozenset[int]]) -> Bools:
        """Whether each model holds each parameter."""
        has_bit = np.zeros((len(models), self._n_bits + 1), dtype=bool)
        for row, bits in zip(has_bit, models, strict=True):
            row[[-1, *bits]] = True
        # The first column has the intercepts, and all others the same number of parameters.
        first = len(self._loss.parameters(np.arange(1)))
        width = len(self._loss.parameters(np.arange(2))) - first
        return has_bit[:, np.r_[np.full(first, -1), np.repeat(self._bit_of[1:], width)]]

    def project_draws(self, centre: Projected, draws: Floats) -> tuple[Floats, Floats]:
        """Each draw's projection on the parameters of the `centre`, and its scaled deviance.

        A draw that gives some row no valid mean is impossible, and is left out.
        """
        loss, x = self._loss, self._x[:, self._columns(centre.bits)]
        start = centre.parameters[self.positions(centre.bits)]
        found: list[Minimum] = []
        for draw in draws:
            target = loss.expected(loss.linear(self._x, draw) + loss.offset)
            if np.isfinite(target).all():
                objective = loss.objective(loss.against(target), x)
                found += filter(None, [minimise(objective, start, _DRAW_TOLERANCE * self._unit)])
        projections = np.reshape([each.parameters for each in found], (-1, len(start)))
        return projections, np.array([each.deviance for each in found]) / self._unit

    def covariance_from_rows(self, centre: Projected) -> Floats:
        """How its parameters would vary over samples of the predictors, for the same average.

        Its terms stand in for the others by correlations that the rows only estimate. This is the
        sandwich formula, with the average's predictions for responses.
        """
        loss, x = self._loss, self._x[:, self._columns(centre.bits)]
        eta = loss.linear(x, centre.parameters[self.positions(centre.bits)]) + loss.offset
        inverse = generalised_inverse(self._deviance(x, eta).score_and_information()[1])
        counted = loss.counts > 0
        influences = loss.row_scores(x, eta, self._eta)[counted] @ inverse
        return self._copies * (influences.T / loss.counts[counted]) @ influences


def _rows_of(analysis: Analysis) -> tuple[Design, int]:
    """The fitted rows, and how many times over. Each imputation's are in strata of their own."""
    design, likelihoods = analysis.design, analysis.likelihoods
    if not isinstance(likelihoods, ImputedLikelihoods):
        return design, 1
    imputations = likelihoods.imputations[:_IMPUTATIONS]
    copy, row = np.divmod(np.arange(len(imputations) * len(design.index)), len(design.index))
    stacked = dataclasses.replace(
        design.take(row),
        matrix=np.vstack([likelihoods.incomplete.completed(each).matrix for each in imputations]),
        strata=design.strata[row] + copy * design.recipe.n_strata,
    )
    return stacked, len(imputations)
