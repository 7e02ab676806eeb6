"""How well results predict."""

from typing import Any

import numpy as np
import pandas as pd

from bayesglm._messages import (
    collecting_warnings,
    counted,
    listing,
    rejecting_unknown_keywords,
    suggestion,
    warn,
)
from bayesglm._types import Floats
from bayesglm.design.design import Design
from bayesglm.design.rows import aligned
from bayesglm.design.source import ROW_KEYWORDS
from bayesglm.evaluation.evaluating import evaluate_predictions
from bayesglm.evaluation.evaluation import Evaluation
from bayesglm.evaluation.horizon import check_horizon
from bayesglm.evaluation.record import FITTED_ROWS, NEW_DATA
from bayesglm.formula.values import as_categories, plain
from bayesglm.models.view import EstimatesView
from bayesglm.refitting.derived import Derived
from bayesglm.results import new_rows
from bayesglm.results.averaged_prediction import Gaps
from bayesglm.results.estimates import Estimates


class PerformanceMethods(EstimatesView):
    """Predictions compared with outcomes."""

    @rejecting_unknown_keywords
    def score(
        self,
        data: Any = None,
        endog: Any = None,
        *,
        offset: Any = None,
        exposure: Any = None,
        freq_weights: Any = None,
        var_weights: Any = None,
        missing: str = "drop",
    ) -> "pd.Series[float]":
        """The metrics of `bayesglm.validate` on external data.

        Parameters
        ----------
        data : data frame or dict, optional
            It must hold the response. Without it, the metrics are the apparent ones, which flatter
            the model.
        endog, offset, exposure, freq_weights, var_weights : array, optional
            Needed if the model was given them as arrays.
        missing : str
            "drop" leaves incomplete rows out. "impute" predicts them as `predict` does, without
            regard to their outcomes.

        Returns
        -------
        Series
            By metric. One that these rows do not define is NaN, with a warning.
        """
        estimates = self._estimates
        given = dict(zip(ROW_KEYWORDS, (offset, exposure, freq_weights, var_weights), strict=True))
        design, gaps = new_rows.to_score(
            estimates.analysis, data, endog, estimates.terms, given, missing
        )
        scorer = estimates.analysis.kind.scorer(design)
        scores = pd.Series(scorer(estimates.predict_design(design, gaps)))
        if scores.isna().any():
            warn(
                f"These rows do not define {listing(scores.index[scores.isna()])}, as when they "
                "lack a class or the prediction is constant."
            )
        return scores

    @rejecting_unknown_keywords
    def evaluate(
        self,
        data: Any = None,
        horizon: float | None = None,
        groups: Any = None,
        *,
        endog: Any = None,
        offset: Any = None,
        exposure: Any = None,
        freq_weights: Any = None,
        var_weights: Any = None,
        missing: str = "drop",
    ) -> Evaluation:
        """Discrimination, calibration and accuracy on external data, with confidence intervals.

        The model counts as fixed: the intervals are for its performance in the population that
        the data come from.

        Parameters
        ----------
        data : data frame or dict, optional
            It must hold the response. Without it, the metrics are the apparent ones, which flatter
            the model.
        horizon : float, optional
            For a Cox model, the time by which to judge its risks, allowing for censoring.
        groups : str or array, optional
            Each row's centre or other group, or the name of that column. Each group is then
            evaluated too, and the groups are pooled by a random-effects meta-analysis.
        endog, offset, exposure, freq_weights, var_weights, missing : optional
            As in `score`.

        Returns
        -------
        Evaluation
            With `table`, `by_group`, `summary()` and `net_benefit()`. The plots `calibration`,
            `decision_curve` and `forest` take it.

        References
        ----------
        DeLong, DeLong and Clarke-Pearson (1988), "Comparing the areas under two or more correlated
        receiver operating characteristic curves", Biometrics 44, 837-845.

        Uno, Cai, Pencina, D'Agostino and Wei (2011), "On the C-statistics for evaluating overall
        adequacy of risk prediction procedures with censored survival data", Statistics in
        Medicine 30, 1105-1117.

        Examples
        --------
        >>> import statsmodels.api as sm
        >>> import bayesglm as bg
        >>> voters = sm.datasets.anes96.load_pandas().data
        >>> results = bg.glm("vote ~ selfLR + age + educ", voters[::2], "binomial").fit()
        >>> results.evaluate(voters[1::2]).table.loc["auc"].round(2).tolist()
        [0.87, 0.84, 0.9]
        """
        estimates = self._estimates
        analysis = estimates.analysis
        if horizon is not None and not analysis.kind.needs_horizon:
            remedy = f"Write groups={horizon!r}" if isinstance(horizon, str) else "Leave it out"
            raise ValueError(f"Only a Cox model has a horizon. {remedy}.")
        if groups is not None and data is None:
            raise ValueError("groups describes the rows of some data, so pass the data as well.")
        given = dict(zip(ROW_KEYWORDS, (offset, exposure, freq_weights, var_weights), strict=True))
        with collecting_warnings() as said:
            design, gaps = new_rows.to_score(analysis, data, endog, estimates.terms, given, missing)
        for each in said:
            warn(each)
        lost: list[str] = []
        if groups is not None:
            groups, lost = _groups_of(groups, analysis.recipe.as_frame(data, endog), design)
        if horizon is not None:
            horizon = check_horizon(design, horizon)
        found = evaluate_predictions(
            analysis.kind,
            design,
            estimates.predict_design(design, gaps),
            horizon=horizon,
            risks=None if horizon is None else risks_by(horizon, estimates, design, gaps),
            groups=groups,
            scale=analysis.sample.scale,
            source=_source_of(estimates, design, gaps, data),
            notes=lost,
            remarks=_remarks(design, gaps, said) + _of_recalibration(estimates, design),
        )
        for note in found.notes:
            warn(note)
        return found


def _source_of(estimates: Estimates, design: Design, gaps: Gaps | None, data: Any) -> str:
    """What the rows are. The fitted ones may be passed as data, as they must be to have groups."""
    is_fitted = data is None or new_rows.are_fitted_rows(
        estimates.analysis, design, gaps, estimates.design_columns
    )
    return FITTED_ROWS if is_fitted else NEW_DATA


def risks_by(horizon: float, estimates: Estimates, design: Design, gaps: Gaps | None) -> Floats:
    """A Cox model's risks for a design's rows, all of which must have one."""
    with collecting_warnings() as said:
        risks = estimates.predict_design(design, gaps, horizon)
    if np.isnan(risks).any():
        reason = "".join(each.partition(". ")[0] + ". " for each in said[:1])
        raise ValueError(
            f"Some rows have no valid prediction, since the model's own data do not cover "
            f"{horizon:g}. {reason}Choose a horizon within the follow-up."
        )
    for each in said:
        warn(each)
    return risks


def _remarks(design: Design, gaps: Gaps | None, warnings: list[str]) -> list[str]:
    """What a reader must know of the rows. It is without their labels, which may name patients."""
    remarks = [f"Left out: {design.dropped}."] if design.dropped.count else []
    if gaps is not None:
        count = len(np.unique(design.positions[gaps.places]))
        remarks.append(f"Predictors were imputed in {counted(count, 'row')}.")
    others = (each for each in warnings if not each.startswith("Left out"))
    return remarks + [each.partition(" (index ")[0].removesuffix(".") + "." for each in others]


def _of_recalibration(estimates: Estimates, design: Design) -> list[str]:
    """A recalibrated model keeps none of its rows, so only their number can suggest a match."""
    if not isinstance(estimates, Derived) or not (done := estimates.history.recalibrations):
        return []
    count = estimates.analysis.kind.units(design, 1).freq_weights.sum()
    return [
        "The model was recalibrated on just as many observations. If it was on these, they "
        "flatter its calibration."
    ] * bool(np.isclose(count, done[-1].n_observations))


def _groups_of(
    groups: Any, frame: pd.DataFrame, design: Design
) -> tuple["pd.Categorical", list[str]]:
    """The group of each of the design's rows, and a note on those that have no row left."""
    if isinstance(groups, str):
        if groups not in frame.columns:
            advice = suggestion(groups, map(str, frame.columns))
            raise ValueError(f"groups={groups!r} is not a column of the data. {advice}")
        groups = frame[groups]
    given = aligned("groups", groups, frame.index)
    values = given.iloc[design.positions]
    if count := int(values.isna().sum()):
        raise ValueError(
            f"groups is missing in {counted(count, 'row')}. Fill it in, or leave those rows out."
        )
    lost = given[given.notna() & ~given.isin(values)].unique()
    note = (
        f"These groups have no complete row, and are left out: {listing(map(plain, lost))}. "
        "Predictors that they lack can be imputed, with missing='impute'."
    )
    return as_categories(values), [note] * bool(len(lost))
