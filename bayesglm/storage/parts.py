"""What saved models and pickles both hold: fits, moments, marginals, priors and the kind."""

from typing import Any

import numpy as np
from scipy import sparse

from bayesglm import priors
from bayesglm.kinds import KINDS
from bayesglm.likelihoods.base import Fits
from bayesglm.priors.ridge import RidgeScale
from bayesglm.results.analysis import Analysis
from bayesglm.results.bayes_factors import KnownMarginals
from bayesglm.results.kind import Kind
from bayesglm.results.mixture import Moments
from bayesglm.storage.schema import PRIOR_KEYS, SavedFits, SavedMarginals, SavedMoments


def write_fits(fits: Fits) -> SavedFits:
    """Fitted models."""
    return {"masks": fits.masks, "lr": fits.lr, "df": fits.df, "status": fits.status}


def read_fits(saved: SavedFits) -> Fits:
    """The inverse of `write_fits`."""
    return Fits(saved["masks"], saved["lr"], saved["df"], saved["status"])


def write_moments(moments: Moments) -> SavedMoments:
    """Those of a mixture's components."""

    def rows(matrix: Any) -> dict[str, Any]:
        return {"data": matrix.data, "indices": matrix.indices, "indptr": matrix.indptr}

    return {
        "base": rows(moments.base),
        "shift": rows(moments.shift),
        "base_cov": rows(moments.base_cov),
        "cov_shift": rows(moments.cov_shift),
        "dispersion": moments.dispersion,
        "dof": moments.dof,
    }


def read_moments(saved: SavedMoments, count: int, n_parameters: int) -> Moments:
    """The inverse of `write_moments`, for so many components."""

    def rows(parts: dict[str, Any], width: int) -> Any:
        arrays = parts["data"], parts["indices"], parts["indptr"]
        matrix = sparse.csr_array(arrays, shape=(count, width))
        matrix.check_format(full_check=True)  # SciPy's compiled code trusts the indices
        return matrix

    return Moments(
        rows(saved["base"], n_parameters),
        rows(saved["shift"], n_parameters),
        rows(saved["base_cov"], n_parameters**2),
        rows(saved["cov_shift"], n_parameters**2),
        np.reshape(saved["dispersion"], count),
        np.reshape(saved["dof"], count),
    )


def write_marginals(analysis: Analysis) -> SavedMarginals | None:
    """None unless its Bayes factors are data-based."""
    if analysis.settings.bayes_factor != "data":
        return None
    known = analysis.known_marginals
    return {
        "masks": known.masks,
        "values": known.values,
        "is_adaptive": known.is_adaptive,
        "ridge": dict(known.ridge._asdict()) if known.ridge else None,
    }


def read_marginals(saved: SavedMarginals | None) -> KnownMarginals:
    """The inverse of `write_marginals`."""
    if not saved:
        return KnownMarginals()
    known = KnownMarginals(saved["masks"], saved["values"])
    known.is_adaptive = saved["is_adaptive"]
    if ridge := saved.get("ridge"):
        known.ridge = RidgeScale(float(ridge["tau"]), float(ridge["g"]), float(ridge["reach"]))
    return known


def prior_settings(prior: object) -> dict[str, Any] | None:
    """None unless its class is one of `bayesglm.priors`, which its name and settings rebuild."""
    name = type(prior).__name__
    if name not in PRIOR_KEYS or type(prior) is not getattr(priors, name):
        return None
    return {key: getattr(prior, key) for key in PRIOR_KEYS[name]}


def stock_prior(name: str, settings: dict[str, Any]) -> Any:
    """The inverse of `prior_settings`."""
    arguments = {key: settings[key] for key in PRIOR_KEYS[name]}
    return getattr(priors, name)(**arguments)


def kind_named(name: str) -> type[Kind]:
    """The kind of model that saved work names."""
    if name not in KINDS:
        raise ValueError(f"it is of an unknown kind of model, {name!r:.40}")
    return KINDS[name]
