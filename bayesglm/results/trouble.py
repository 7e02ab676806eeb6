"""Tell the user about the fits that did not simply converge."""

import numpy as np

from bayesglm import _masks
from bayesglm._messages import counted, listing
from bayesglm._types import Floats
from bayesglm.likelihoods.base import Fits
from bayesglm.likelihoods.kernels.state import Status
from bayesglm.results.analysis import Analysis

_TERMS_NAMED = 8


def describe_trouble(
    analysis: Analysis, fits: Fits, probabilities: Floats, bayes_factor: str
) -> dict[Status, str]:
    """A sentence or two for each kind of trouble that occurred."""
    notes, remedy = {}, analysis.kind.remedy
    weight = "limiting deviance" if bayes_factor == "test" else "marginal likelihood"
    for status in map(Status, (np.flatnonzero(np.bincount(fits.status)[1:]) + 1).tolist()):
        rows = np.flatnonzero(fits.status == status)
        models = f"{counted(len(rows), 'model')} (probability {probabilities[rows].sum():.3g})"
        causes = _smallest(analysis, fits.take(rows))
        notes[status] = {
            Status.RETRIED: f"{models} needed the slower solver, and converged in it.",
            Status.BOUNDARY: f"In {models}, such as {causes}, a fitted mean lies on the edge of "
            "its range, so Bayes factors and standard errors are rough. The family's usual log or "
            "logit link avoids this.",
            Status.SEPARATED: f"Separation by {causes}: {models} have no finite maximum "
            f"likelihood estimates. They are weighed by their {weight}, and estimated by "
            "their posterior mode. Consider fewer terms, or merging any rare levels.",
            Status.FAILED: f"{models} did not converge, such as {causes}. Their likelihood ratios "
            f"are lower bounds, so their probabilities may be too low. {remedy}.",
        }[status]
    return notes


def _smallest(analysis: Analysis, fits: Fits) -> str:
    """The smallest few of these models that contain no other of them."""
    masks = fits.masks[np.argsort(_masks.sizes(fits.masks), kind="stable")]
    found: list[str] = []
    while len(masks) and len(found) < 3:
        names = set(analysis.names(masks[:1])) - set(analysis.names(masks[:1] * np.uint64(0)))
        own = [name for name in analysis.names(masks[:1]) if name in names]
        if len(own) > _TERMS_NAMED:  # then no few terms are to blame
            return listing(found) + " and others" if found else f"sets of {len(own)} or more terms"
        found.append(" + ".join(own))
        masks = masks[((masks & masks[0]) != masks[0]).any(axis=1)]
    return listing(found) + (" and others" if len(masks) else "")
