"""What results offer if they are one equation, and no average of several."""

from bayesglm.models.regression import RegressionResults
from bayesglm.results.estimates import SingleModel


class OneModel(RegressionResults):
    """A model with one set of terms."""

    _single: SingleModel

    @property
    def terms(self) -> tuple[str, ...]:
        """Its terms, kept ones included, in the formula's order. An fp() ends in its powers."""
        return self._single.names
