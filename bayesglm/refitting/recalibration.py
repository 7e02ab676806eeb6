"""Update a model's intercepts, and perhaps the size of its effects, to suit other rows.

The linear predictor becomes a + b (linear predictor), offsets aside, with a and b estimated by
maximum likelihood. A Cox model has no a, and gets the baseline hazard of the new rows instead.

Had the coefficients been others, a and b would have made up for part of the difference. To first
order, that part is the difference's projection on the directions in which a and b move them, in the
metric of the new rows' information. It is taken out of the posterior, and the sampling error of a
and b is put in. The new rows tell the coefficients nothing else.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from bayesglm._messages import collecting_warnings, warn
from bayesglm._types import Floats, Ints
from bayesglm.design.design import Design
from bayesglm.likelihoods.newton import Evaluation
from bayesglm.refitting import baselines
from bayesglm.refitting.components import changed_covariances, moved
from bayesglm.refitting.cox_loss import CoxLoss
from bayesglm.refitting.derived import Derived, History, Recalibration, derived
from bayesglm.refitting.kind_losses import loss_of
from bayesglm.refitting.loss import minimise
from bayesglm.results.averaged_prediction import Gaps, mean_over_draws
from bayesglm.results.estimates import Estimates, SingleModel
from bayesglm.results.mixture import Mixture
from bayesglm.results.prediction import MODELS_FOR_INTERVALS

#: In units of scaled deviance, so that the last step is a ten-thousandth of a standard error.
_TOLERANCE = 1e-8
#: On the way to infinity the deviance settles, but the steps stay long. A last step is long if the
#: information at the old model gives it this squared length, a thousand times the tolerance.
_LONG_STEP = 1e-5
#: The linear predictor is constant but for rounding if, with its largest coefficient scaled to 1,
#: its information is below this share of the intercepts' or of the number of events.
_CONSTANT = 1e-12
#: For an average or for rows with gaps, each round leaves a fraction of the error. Few are needed
#: unless that is near 1.
_MAX_ROUNDS = 300
#: A share of a Cox model's linear predictor, by variance, beyond which imputing it gets a warning.
_NOTICEABLY_UNKNOWN = 0.05


class _Update(NamedTuple):
    """The posterior mean moves by `directions @ amounts`."""

    #: A column for each intercept, and last any for the slope. That has no net effect on the level.
    directions: Floats
    amounts: Floats
    #: Takes the amounts to a and b - 1.
    to_usual: Floats


def recalibrate(
    estimates: Estimates, history: History, design: Design, gaps: Gaps | None, has_slope: bool
) -> Derived:
    """The `estimates`, whose `history` this is, after these rows."""
    # A row with gaps stands at the mean of its draws. Its predictions still average over them.
    matrix = mean_over_draws(design.matrix, gaps, lambda rows: rows.matrix)
    own = dataclasses.replace(design, matrix=matrix)
    recalibrator = _Recalibrator(estimates, history, own, gaps, has_slope)
    mixture, record, eta = recalibrator.run()
    if has_slope and record.estimates[-1] <= 0:
        warn(
            f"The slope is {record.estimates[-1]:.3g}, so every effect has changed its sign. Check "
            "the coding of the response, or recalibrate without slope=True."
        )
    extras = {}
    if isinstance(loss := recalibrator.loss, CoxLoss):
        basis = estimates.analysis.basis
        offset = eta - loss.linear(basis.columns(matrix), mixture.mean) if gaps else own.offset
        rows = dataclasses.replace(own, offset=offset)
        extras = dict(baselines.new_baseline(mixture, basis, rows, loss.sets))
        events = baselines.observed_and_expected(estimates, own, gaps, loss.sets)
        record = _with_event_ratio(record, *events)
    history = dataclasses.replace(history, recalibrations=(*history.recalibrations, record))
    mask = estimates.mask if isinstance(estimates, SingleModel) else None
    return derived(estimates.analysis, mixture, extras, history, mask)


def _with_event_ratio(record: Recalibration, observed: float, expected: float) -> Recalibration:
    """How far the old baseline was off, with the standard error of a Poisson count."""
    if not observed or not expected:
        return record
    return record._replace(
        names=["log(observed / expected)", *record.names],
        estimates=np.r_[np.log(observed / expected), record.estimates],
        errors=np.r_[observed**-0.5, record.errors],
    )


class _Recalibrator:
    """Estimates a and b, and applies them to every component of a mixture."""

    def __init__(
        self,
        estimates: Estimates,
        history: History,
        design: Design,
        gaps: Gaps | None,
        has_slope: bool,
    ) -> None:
        self._estimates, self._history, self._has_slope = estimates, history, has_slope
        self._design, self._gaps, self._mixture = design, gaps, estimates.mixture
        self.loss = loss = loss_of(estimates.analysis.kind, design)
        if loss.lack:
            raise ValueError(f"These rows have {loss.lack}, so they cannot recalibrate the model.")
        self._x, self._mean = estimates.analysis.basis.columns(design.matrix), self._mixture.mean
        self._deviance = loss.against(loss.observed)
        self._unit = float(self._mixture.weights @ self._mixture.moments.dispersion)
        self._old_information = self._information(self._eta(self._mean))

    def run(self) -> tuple[Mixture, Recalibration, Floats]:
        """The new posterior, what was estimated, and the linear predictor that was fitted."""
        update = self._fitted(self._start(), 0.0)
        eta = self._eta(self._mean + update.directions @ update.amounts)
        levelling = self._levelling(self._information(eta))
        if isinstance(self.loss, CoxLoss):
            update, eta = self._fitted_to_hazards(self.loss, update, eta)
        elif len(self._mixture.weights) > 1 or self._gaps is not None:
            update, eta = self._fitted_to_average(update, levelling)
        directions, information = update.directions, self._information(eta)
        inverse = np.linalg.inv(directions.T @ information @ directions)
        dispersion, dof = self._dispersion(eta, len(inverse))
        mixture = self._uncertain(
            update, levelling, inverse @ directions.T @ information, inverse * dispersion
        )
        moments = mixture.moments._replace(
            dispersion=np.full(len(mixture.weights), dispersion),
            dof=np.minimum(mixture.moments.dof, dof),
        )
        usual, names = update.to_usual, self._estimates.coefficients.names
        record = Recalibration(
            float(self.loss.counts.sum()),
            self.loss.n_events,
            self._has_slope,
            [*names[: self.loss.n_intercepts], *["Slope"] * self._has_slope],
            usual @ update.amounts + (np.arange(len(usual)) == self.loss.n_intercepts),
            np.sqrt(np.diag(usual @ inverse @ usual.T) * dispersion),
            dof,
        )
        return dataclasses.replace(mixture, moments=moments), record, eta

    def _eta(self, parameters: Floats) -> Floats:
        return self.loss.linear(self._x, parameters) + self.loss.offset

    def _information(self, eta: Floats) -> Floats:
        """Fisher's, at unit dispersion."""
        if not np.isfinite(expected := self.loss.expected(eta)).all():
            raise ValueError(
                "The model gives some of these rows no valid mean, since they lie too far from the "
                "fitted data. Leave out those that predict gives as NaN."
            )
        return self.loss.against(expected)(self._x, eta).score_and_information()[1]

    def _levelling(self, information: Floats) -> Floats:
        """Takes a change in the parameters to the change in the intercepts that is most like it."""
        count = self.loss.n_intercepts
        return np.linalg.solve(information[:count, :count], information[:count])

    def _start(self) -> _Update:
        count, information = self.loss.n_intercepts, self._old_information
        directions = np.eye(len(self._mean), count)
        if not self._has_slope:
            return _Update(directions, np.zeros(count), np.eye(count))
        level = self._levelling(information) @ self._mean
        size = np.abs(self._mean[count:]).max(initial=0) or 1.0
        slope = (self._mean - directions @ level) / size
        total = np.trace(information[:count, :count]) if count else self.loss.observed.sum()
        if not self._mean[count:].any() or slope @ information @ slope < _CONSTANT * total:
            raise ValueError(
                "The model's terms predict the same for all these rows, so there is no slope to "
                "estimate. Recalibrate without slope=True."
            )
        to_usual = np.eye(count + 1)
        to_usual[:, -1] = np.r_[-level, 1] / size
        return _Update(np.column_stack([directions, slope]), np.zeros(count + 1), to_usual)

    def _fitted(self, update: _Update, extra: Floats | float) -> _Update:
        """At the maximum of the likelihood, if the linear predictor has this `extra` offset."""
        directions = update.directions
        if not directions.size:
            return update

        def objective(amounts: Floats) -> Evaluation:
            found = self._deviance(self._x, self._eta(self._mean + directions @ amounts) + extra)

            def derivatives() -> tuple[Floats, Floats]:
                score, information = found.score_and_information()
                return score @ directions, directions.T @ information @ directions

            return Evaluation(found.deviance, derivatives)

        found = minimise(objective, update.amounts, _TOLERANCE * self._unit)
        if found is None or self._squared_length(directions @ found.step) > _LONG_STEP:
            remedy = ", or recalibrate without slope=True" * self._has_slope
            raise ValueError(
                "These rows give no finite recalibration: the predictions separate their "
                f"responses, or a mean would leave its range. Use more rows{remedy}."
            )
        return update._replace(amounts=found.parameters)

    def _squared_length(self, change: Floats) -> float:
        return float(change @ self._old_information @ change) / self._unit

    def _fitted_to_average(self, update: _Update, levelling: Floats) -> tuple[_Update, Floats]:
        """The mean of several predictions is not the prediction at their mean linear predictor.

        The gap between the two is taken for an offset until it settles, so that what `predict`
        gives is calibrated. Also gives that prediction's linear predictor.
        """
        few, analysis = self._mixture.thinned(MODELS_FOR_INTERVALS), self._estimates.analysis
        for _ in range(_MAX_ROUNDS):
            mixture = moved(few, self._means(few, update, levelling))
            with collecting_warnings():
                trial = derived(analysis, mixture, {}, self._history, None)
                eta = self.loss.eta_of(trial.predict_design(self._design, self._gaps))
            before, update = update, self._fitted(update, eta - self._eta(mixture.mean))
            change = update.directions @ (update.amounts - before.amounts)
            if self._squared_length(change) < _TOLERANCE:
                return update, eta
        raise ValueError(
            "The recalibration of this average does not settle, since its models differ too much "
            "in these rows. Recalibrate one model, such as its projection."
        )

    def _fitted_to_hazards(
        self, loss: CoxLoss, update: _Update, eta: Floats
    ) -> tuple[_Update, Floats]:
        """Of the rows with gaps, those that last have lower hazards than their draws' mean.

        Each gets the hazard that its follow-up implies, as an offset, until those settle.
        """
        if (gaps := self._gaps) is None:
            return update, eta
        draws = baselines.log_ratios_of_draws(gaps, self._estimates.analysis.basis, self._mean)
        extra, places = np.zeros(len(eta)), gaps.places
        unknown, known = draws.var(axis=0).sum() / len(eta), loss.linear(self._x, self._mean).var()
        if self._has_slope and unknown > _NOTICEABLY_UNKNOWN * (known + unknown):
            warn(
                f"Missing values hide {unknown / (known + unknown):.0%} of the linear predictor's "
                "variance. The slope's standard error leaves that out, and may be too small "
                "by about as much. For a safe one, use missing='drop'."
            )
        for _ in range(_MAX_ROUNDS):
            own = self._slope(update) * draws + loss.offset[places]
            change = loss.given_outcomes(eta, places, own) - eta[places]
            extra[places] += change
            update = self._fitted(update, extra)
            eta = self._eta(self._mean + update.directions @ update.amounts) + extra
            if loss.counts[places] @ change**2 < _TOLERANCE:
                return update, eta
        raise ValueError(
            "The recalibration does not settle, since these rows lack too many values. Use "
            "missing='drop'."
        )

    def _slope(self, update: _Update) -> float:
        return 1 + float(update.to_usual[-1] @ update.amounts) if self._has_slope else 1.0

    def _deviations(self, mixture: Mixture, levelling: Floats) -> Floats:
        """Each component's from the mean, with its intercepts brought to the common level."""
        deviations = mixture.means - self._mean
        deviations[:, : len(levelling)] -= deviations @ levelling.T
        return deviations

    def _means(self, mixture: Mixture, update: _Update, levelling: Floats) -> Floats:
        """Each component's. A coefficient that one lacks stays exactly zero."""
        count, slope = len(levelling), self._slope(update)
        means, centre = slope * mixture.means, self._mean + update.directions @ update.amounts
        means[:, :count] = centre[:count] + slope * self._deviations(mixture, levelling)[:, :count]
        return means

    def _uncertain(
        self, update: _Update, levelling: Floats, to_amounts: Floats, covariance: Floats
    ) -> Mixture:
        """`to_amounts` projects on the directions, and `covariance` is that of the amounts."""
        mixture, count, slope = self._mixture, len(levelling), self._slope(update)
        # The slope stretches each component's own coefficients, and gives it no others.
        stretches = mixture.means.copy()
        if self._has_slope:
            stretches[:, :count] = self._deviations(mixture, levelling)[:, :count]
            stretches *= update.to_usual[-1, -1]
            stretches[:, :count] += update.directions[:count, -1]

        def change(rows: slice, parameters: Ints, blocks: Floats) -> Floats:
            directions = update.directions[parameters]
            if self._has_slope:
                directions[..., -1] = np.take_along_axis(stretches[rows], parameters, axis=1)
            kept = np.eye(blocks.shape[1]) - directions @ to_amounts.T[parameters].mT
            return slope**2 * kept @ blocks @ kept.mT + directions @ covariance @ directions.mT

        covariances = changed_covariances(mixture, count, change)
        return moved(mixture, self._means(mixture, update, levelling), covariances)

    def _dispersion(self, eta: Floats, n_estimated: int) -> tuple[float, float]:
        """That of the new rows and its degrees of freedom, unless it is 1."""
        if self._estimates.analysis.sample.scale == 1:
            return 1.0, np.inf
        dof = float(self._design.freq_weights.sum()) - n_estimated
        if dof < 1 or not (pearson := self.loss.pearson(eta)):
            raise ValueError(
                "These rows leave no residual to estimate a dispersion from. Use more."
            )
        return pearson / dof, dof
