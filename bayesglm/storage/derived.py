"""The estimates of a projected or recalibrated model as plain values, and back."""

import numpy as np

from bayesglm.refitting.components import plain_mixture
from bayesglm.refitting.derived import (
    Derived,
    DerivedModel,
    History,
    Projection,
    Recalibration,
    derived,
)
from bayesglm.results.analysis import Analysis
from bayesglm.storage import parts
from bayesglm.storage.schema import SavedDerived, SavedProjection, SavedRecalibration


def write(estimates: Derived) -> SavedDerived:
    """All but their analysis."""
    history = estimates.history
    return {
        "mask": estimates.mask if isinstance(estimates, DerivedModel) else None,
        "weights": estimates.mixture.weights,
        "moments": parts.write_moments(estimates.mixture.moments),
        "extras": dict(estimates.extras),
        "source": history.source,
        "prior": history.prior,
        "facts": history.facts,
        "notes": history.notes,
        "shrinkage": history.shrinkage,
        "projection": _write_projection(history.projection) if history.projection else None,
        "recalibrations": [_write_recalibration(each) for each in history.recalibrations],
    }


def read(saved: SavedDerived, analysis: Analysis) -> Derived:
    """The inverse of `write`."""
    count, mask = len(saved["weights"]), saved["mask"]
    moments = parts.read_moments(saved["moments"], count, analysis.sample.n_parameters)
    mixture = plain_mixture(saved["weights"], moments)
    history = History(
        saved["source"],
        saved["prior"],
        [(name, value) for name, value in saved["facts"]],
        list(saved["notes"]),
        saved["shrinkage"],
        _read_projection(saved["projection"]) if saved["projection"] else None,
        tuple(map(_read_recalibration, saved["recalibrations"])),
    )
    if not history.recalibrations and (history.projection is None or mask is None):
        raise ValueError("it is neither projected nor recalibrated")
    if mask is not None:
        mask = np.reshape(mask, analysis.space.mask([]).shape)
    return derived(analysis, mixture, saved["extras"], history, mask)


def _write_projection(projection: Projection) -> SavedProjection:
    return {
        "wanted": projection.wanted,
        "gain": projection.gain,
        "path": projection.path,
        "draws": projection.n_draws,
    }


def _read_projection(saved: SavedProjection) -> Projection:
    path = [(tuple(terms), share) for terms, share in saved["path"]]
    return Projection(saved["wanted"], saved["gain"], path, saved["draws"])


def _write_recalibration(recalibration: Recalibration) -> SavedRecalibration:
    return {
        "n_observations": recalibration.n_observations,
        "n_events": recalibration.n_events,
        "has_slope": recalibration.has_slope,
        "names": recalibration.names,
        "estimates": recalibration.estimates,
        "errors": recalibration.errors,
        "dof": recalibration.dof,
    }


def _read_recalibration(saved: SavedRecalibration) -> Recalibration:
    return Recalibration(
        saved["n_observations"],
        saved["n_events"],
        saved["has_slope"],
        saved["names"],
        saved["estimates"],
        saved["errors"],
        saved["dof"],
    )
