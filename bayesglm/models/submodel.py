"""One model out of the results of a fit."""

import pandas as pd

from bayesglm._files import PathLike, write_atomically
from bayesglm._messages import warn
from bayesglm.models.one_model import OneModel
from bayesglm.models.regression import RegressionResults
from bayesglm.refitting.derived import History
from bayesglm.results.estimates import Estimates
from bayesglm.results.overview import summary_of_model
from bayesglm.results.summary import Summary
from bayesglm.storage import models as saved_models
from bayesglm.storage.models import TitledModel


class Submodel(OneModel):
    """One model with its estimates. Get it from `mpm`, `map` or `submodel` of results."""

    def __init__(self, results: RegressionResults, titled: TitledModel) -> None:
        self._origin, self._single = (results, titled), titled.model

    def __repr__(self) -> str:
        return f"<{self._origin[1].title}: {' + '.join(self.terms) or 'no terms'}>"

    @property
    def _estimates(self) -> Estimates:
        return self._single

    @property
    def _history(self) -> History:
        posterior, model, title = self._origin[1]
        return History.of(model, title, posterior.prior_name)

    @property
    def lr(self) -> float:
        """The likelihood ratio statistic against the reference model."""
        return self._single.lr

    @property
    def df(self) -> int:
        """The rank that it adds to the reference model."""
        return self._single.df

    @property
    def log_bf(self) -> float:
        """The log Bayes factor in its favour, against the reference model."""
        return self._single.log_bf

    @property
    def post_prob(self) -> float:
        """Its posterior probability; 0 if the search or the prior left it out."""
        return self._single.probability

    @property
    def mle(self) -> "pd.Series[float]":
        """The maximum likelihood estimates, not shrunken; NaN if the model is separated."""
        if self._single.is_separated:
            warn("This model separates the response, so it has no MLE. Its params are finite.")
        names = pd.Index(self._single.coefficients.names)
        return pd.Series(self._single.mle, index=names, copy=True)

    def summary(self, alpha: float = 0.05) -> Summary:
        """The model and its coefficients.

        Parameters
        ----------
        alpha : float
            An interval has probability 1 - `alpha`, and equal tails.

        Returns
        -------
        Summary
            It prints as text, and shows as a table in a notebook.
        """
        posterior, model, title = self._origin[1]
        return summary_of_model(model, title, posterior.prior_name, alpha)

    def save(self, path: PathLike) -> None:
        """Write a file from which `bayesglm.load` gives this model. It holds its results too.

        A Cox model's baseline hazard can disclose single patients, so share its file as you would
        the data.

        Parameters
        ----------
        path : str or path
            A file of that name is replaced whole, or else left as it was.
        """
        write_atomically(path, saved_models.write(self._origin[1]))


def origin_of(model: Submodel) -> tuple[RegressionResults, TitledModel]:
    """The results that a submodel came from, and what it saves."""
    return model._origin  # noqa: SLF001
