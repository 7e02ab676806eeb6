"""The ridge prior: independent N(0, tau^2) coefficients of standardised columns, tau half-Cauchy.

It is computed as a prior on g = tau^2 times the information in one standardised column. A column
that is uncorrelated with the others is then shrunk by g / (g + 1), as under the g-prior.
"""

from typing import NamedTuple, NoReturn

import numpy as np

from bayesglm._types import Floats, Ints
from bayesglm.priors.rules import BayesFactorRule

#: The prior median of tau on a log or logit scale: an odds ratio of 1.65 for a standard deviation.
TAU_OF_RATIOS = 0.5
#: The same in standard deviations of one observation, which has 2 on the logit scale at even odds.
TAU_OF_SPREAD = 0.25


class RidgeScale(NamedTuple):
    """How tau relates to g in one sample.

    Attributes
    ----------
    tau : float
        The prior median. If each model estimates its own dispersion, it is in residual standard
        deviations.
    g : float
        The g that it stands for.
    reach : float
        No model's Bayes factor peaks at a much larger g.
    """

    tau: float
    g: float
    reach: float

    def tau_at(self, g: float) -> float:
        """The tau that a g stands for."""
        return float(self.tau * np.sqrt(g / self.g))

    def log_density(self, g: Floats) -> Floats:
        """The half-Cauchy prior as a density on g, up to a constant."""
        return -np.log(g) / 2 - np.log(self.g + g)


class RidgeRule(BayesFactorRule):
    """Stands for the ridge prior until the data are known. Its factors need more than lr and df."""

    def log_bf(self, lr: Floats, df: Ints) -> NoReturn:
        raise ValueError(
            "The ridge prior's Bayes factor is no function of a likelihood ratio. Choose a prior "
            "on g, or fit the models with prior='ridge'."
        )

    shrinkage = log_bf
