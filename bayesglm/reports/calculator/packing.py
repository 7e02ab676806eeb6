"""Arrays as text, in the forms that `prediction.js` unpacks."""

import base64
from typing import Any

import numpy as np
from scipy import sparse

from bayesglm._types import Floats

#: Longer arrays are kept in single precision, which moves a risk by about 1e-7.
_MAX_DOUBLES = 2000
_CODES = 2**16 - 1


def packed(values: Any, kind: str | None = None) -> list[str]:
    """The type of a flat array, and its bytes."""
    kind = kind or ("f8" if np.size(values) <= _MAX_DOUBLES else "f4")
    return [kind, base64.b64encode(np.asarray(values, f"<{kind}").tobytes()).decode()]


def _positions(values: Any) -> list[str]:
    return packed(values, f"u{np.min_scalar_type(int(np.max(values, initial=0))).itemsize}")


def rows(matrix: Any, kind: str | None = None) -> dict[str, Any]:
    """The entries of each row that are not zero."""
    held = sparse.csr_array(matrix)
    return {
        "starts": _positions(held.indptr),
        "columns": _positions(held.indices),
        "values": packed(held.data, kind),
    }


def roots(covariances: Any, width: int) -> dict[str, Any]:
    """For each row of `Moments`' covariances, the columns in it and a triangular square root.

    A variance is then a sum of squares, which single precision cannot spoil by cancellation.
    """
    starts, columns, values = [0], [], []
    for start, end in zip(covariances.indptr[:-1], covariances.indptr[1:], strict=True):
        i, j = np.divmod(covariances.indices[start:end], width)
        own = np.union1d(i, j)
        lower = np.zeros((len(own), len(own)))
        lower[np.searchsorted(own, i), np.searchsorted(own, j)] = covariances.data[start:end]
        if len(own):
            variances, directions = np.linalg.eigh(lower)
            root: Any = np.linalg.qr((directions * np.sqrt(variances.clip(0))).T, mode="r")
            values += root[np.triu_indices(len(own))].tolist()
        columns += own.tolist()
        starts.append(len(columns))
    return {"starts": _positions(starts), "columns": _positions(columns), "values": packed(values)}


def draws(values: Floats) -> dict[str, Any]:
    """The columns that are not all zero, each in 65,535 steps from its least to its greatest."""
    columns = np.flatnonzero(values.any(axis=0))
    low, step = values[:, columns].min(axis=0), np.ptp(values[:, columns], axis=0) / _CODES
    codes = np.rint((values[:, columns] - low) / np.where(step > 0, step, 1))
    return {
        "count": len(values),
        "columns": columns.tolist(),
        "low": low.tolist(),
        "step": step.tolist(),
        "codes": packed(codes, "u2"),
    }
