"""Which models to fit. Pass one of these to `fit` to change a search's settings."""

from bayesglm.search.exhaustive import Exhaustive

__all__ = ["Exhaustive"]
