"""Models that were made from results, by projection or by recalibration."""

import pandas as pd

from bayesglm._files import PathLike, write_atomically
from bayesglm._messages import rejecting_unknown_keywords
from bayesglm.models.one_model import OneModel
from bayesglm.models.regression import RegressionResults
from bayesglm.refitting.derived import Derived, DerivedModel, History, Projection
from bayesglm.refitting.overview import recalibration_frame, summary_of_derived, title_of
from bayesglm.results.estimates import Estimates, SingleModel
from bayesglm.results.summary import Summary
from bayesglm.storage import models as saved_models


class DerivedResults(RegressionResults):
    """What projected and recalibrated models share."""

    _single: SingleModel  # if it is one model

    def __init__(self, estimates: Derived, parent: RegressionResults | None) -> None:
        """`parent` is what it was made from, unless it was loaded."""
        self._derived, self._parent = estimates, parent
        if isinstance(estimates, DerivedModel):
            self._single = estimates

    @property
    def _estimates(self) -> Estimates:
        return self._derived

    @property
    def _history(self) -> History:
        return self._derived.history

    @rejecting_unknown_keywords
    def summary(self, alpha: float = 0.05) -> Summary:
        """How it was made, and its coefficients.

        Parameters
        ----------
        alpha : float
            An interval has probability 1 - `alpha`, and equal tails.

        Returns
        -------
        Summary
            It prints as text, and shows as a table in a notebook.
        """
        return summary_of_derived(self._derived, alpha)

    def save(self, path: PathLike) -> None:
        """Write a file that `bayesglm.load` opens, with no pickle and no rows of the data in it.

        A Cox model's baseline hazard can disclose single patients, so share its file as you would
        the data.

        Parameters
        ----------
        path : str or path
            A file of that name is replaced whole, or else left as it was.
        """
        write_atomically(path, saved_models.write(self._derived))


class ProjectedModel(OneModel, DerivedResults):
    """One model that was fitted to the predictions of an average. Get it from `project`."""

    def __repr__(self) -> str:
        return f"<Projected model: {' + '.join(self.terms) or 'no terms'}>"

    @property
    def _projection(self) -> Projection:
        assert self._derived.history.projection is not None
        return self._derived.history.projection

    @property
    def share(self) -> float:
        """The share that it keeps of the average's gain over the reference model."""
        return self._projection.path[-1][1]

    @property
    def path(self) -> pd.DataFrame:
        """The best ``terms`` found of each size, and their ``share``, from the reference model on.

        If the terms were given, it has only that model and this one.
        """
        return pd.DataFrame(self._projection.path, columns=["terms", "share"])


class RecalibratedResults(DerivedResults):
    """Results that were updated to suit other rows. Get them from `recalibrate`."""

    def __repr__(self) -> str:
        return f"<{title_of(self._derived.history)}>"

    @property
    def recalibration(self) -> pd.DataFrame:
        """The ``estimate`` of each change, its ``se``, and 95% limits ``lower`` and ``upper``.

        The new linear predictor is the intercept plus the slope times the old one. A Cox model has,
        for an intercept, the log of the observed events over those that the old model expected.
        """
        return recalibration_frame(self._derived.history.recalibrations[-1], 0.05)


class RecalibratedModel(OneModel, RecalibratedResults):
    """One model that was updated to suit other rows. Get it from a model's `recalibrate`."""

    def __repr__(self) -> str:
        return f"<{title_of(self._derived.history)}: {' + '.join(self.terms) or 'no terms'}>"


def recalibrated(estimates: Derived, parent: RegressionResults | None) -> RecalibratedResults:
    """One model or an average."""
    cls = RecalibratedModel if isinstance(estimates, DerivedModel) else RecalibratedResults
    return cls(estimates, parent)


def public_derived(estimates: Derived, parent: RegressionResults | None) -> DerivedResults:
    """An instance of the class that suits them."""
    return (recalibrated if estimates.history.recalibrations else ProjectedModel)(estimates, parent)


def parts_of(model: DerivedResults) -> tuple[Derived, RegressionResults | None]:
    """The inverse of `public_derived`."""
    return model._derived, model._parent  # noqa: SLF001
