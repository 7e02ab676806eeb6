"""The result of `evaluate`."""

from typing import Any

import numpy as np
import pandas as pd

from bayesglm._messages import warn
from bayesglm._types import Floats
from bayesglm.evaluation import groups
from bayesglm.evaluation.record import Record, chosen
from bayesglm.evaluation.wording import summary_of
from bayesglm.results.summary import Summary


class Evaluation:
    """How well a model predicts some data, with 95% confidence intervals; see `evaluate`.

    It can be pickled. For its plots and decision curves it holds each row's prediction and
    outcome, but no predictor.
    """

    def __init__(self, record: Record) -> None:
        self._record = record

    def __getstate__(self) -> dict[str, Any]:
        return self._record.plain()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._record = Record.from_plain(state)

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    @property
    def table(self) -> pd.DataFrame:
        """A row for each metric, of all rows together: ``estimate``, ``lower`` and ``upper``."""
        return self._record.findings.table()

    @property
    def by_group(self) -> pd.DataFrame | None:
        """As `table`, with a row for each group and metric. None without groups."""
        return groups.by_group_table(self._record.groups) if self._record.groups else None

    @property
    def pooled(self) -> pd.DataFrame | None:
        """A random-effects meta-analysis of the groups, by metric. None without groups.

        Beside the mean's ``estimate``, ``lower`` and ``upper``, ``prediction_lower`` and
        ``prediction_upper`` bound the true value in a new group. ``tau`` is the standard deviation
        between groups on the scale of pooling, ``i_squared`` is the share of the variance that it
        accounts for, and ``groups`` counts those that were pooled.
        """
        return groups.pooled_table(self._record.groups) if self._record.groups else None

    @property
    def group_sizes(self) -> pd.DataFrame | None:
        """Each group's ``nobs``, and its ``events`` if it has such. None without groups."""
        return groups.sizes_table(self._record.groups) if self._record.groups else None

    @property
    def nobs(self) -> float:
        """The number of observations. Frequency weights and binomial trials count."""
        return self._record.findings.nobs

    @property
    def events(self) -> float | None:
        """The number of events, by the horizon if there is one. None for means and categories."""
        return self._record.findings.events

    @property
    def horizon(self) -> float | None:
        """The time by which a Cox model's risks were judged, if any."""
        return self._record.horizon

    @property
    def notes(self) -> list[str]:
        """What limits these results, such as too few events. `evaluate` warns of each."""
        return list(self._record.findings.notes)

    def summary(self) -> Summary:
        """The metrics as a printable table, with those of any groups.

        Returns
        -------
        Summary
            Print it, or show it in a notebook.
        """
        return summary_of(self._record)

    def net_benefit(self, thresholds: Any = None, event: Any = None) -> pd.DataFrame:
        """A decision curve: the gain from treating those whose risk reaches each threshold.

        The net benefit is the share of true positives less that of false positives, which are
        weighted by the threshold's odds. At a horizon they come from Kaplan and Meier's estimate
        among those treated.

        Parameters
        ----------
        thresholds : float or list of float, optional
            Risks from 0 to below 1. By default 0.01, 0.02, ..., 0.99.
        event : str, optional
            For a response with categories, the event as `table` names it, such as "above mild".

        Returns
        -------
        DataFrame
            By threshold, the net benefit of treating by the ``model``, ``all`` or ``none``. The
            first is NaN, with a warning, if none of those treated is followed to the horizon.

        References
        ----------
        Vickers and Elkin (2006), "Decision curve analysis: a novel method for evaluating
        prediction models", Medical Decision Making 26, 565-574.
        """
        calibration = chosen(self._record.calibrations, self._record.response, event)
        if not calibration.is_risk:
            raise ValueError(
                "Net benefit needs the risk of an event, but this model predicts a mean."
            )
        values = _checked_thresholds(thresholds)
        model, everyone = calibration.net_benefit(values)
        if np.isnan(model).any():
            warn(
                f"No one whose risk is at least {values[np.isnan(model)].min():g} is followed to "
                "the horizon, so the net benefit is NaN there. Use lower thresholds."
            )
        index = pd.Index(values, name="threshold")
        return pd.DataFrame({"model": model, "all": everyone, "none": 0.0}, index)


def record_of(evaluation: Evaluation) -> Record:
    """The package's view of an evaluation."""
    return evaluation._record  # noqa: SLF001


def _checked_thresholds(thresholds: Any) -> Floats:
    if thresholds is None:
        return np.arange(1, 100) / 100
    rule = "thresholds must be risks from 0 to below 1, such as [0.05, 0.1] for 5% and 10%."
    try:
        values = np.atleast_1d(np.array(thresholds, dtype=float))
    except (TypeError, ValueError):
        raise ValueError(rule) from None
    if values.ndim > 1 or not len(values) or not np.all((values >= 0) & (values < 1)):
        raise ValueError(rule)
    return values
