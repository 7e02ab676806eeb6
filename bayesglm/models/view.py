"""What the public methods of results stand on."""

from bayesglm.results.estimates import Estimates


class EstimatesView:
    """A public face of some estimates."""

    @property
    def _estimates(self) -> Estimates:
        raise NotImplementedError


def estimates_of(results: EstimatesView) -> Estimates:
    """The package's view of averaged results or of one model."""
    return results._estimates  # noqa: SLF001
