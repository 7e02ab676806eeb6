"""Which models to fit. Pass one of these to `fit` to change a search's settings."""

from bayesglm.search.exhaustive import Exhaustive
from bayesglm.search.mcmc import MCMC
from bayesglm.search.prune import Prune

__all__ = ["MCMC", "Exhaustive", "Prune"]
