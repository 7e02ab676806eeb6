"""Predictions as text, which a checkpoint can hold in a quarter of the room of JSON's numbers."""

import base64

import numpy as np

from bayesglm._types import Floats

_SINGLE_PRECISION = "<f4"


def packed(values: Floats) -> str:
    """To seven digits, in base 64."""
    with np.errstate(over="ignore"):
        return base64.b64encode(np.asarray(values, _SINGLE_PRECISION).tobytes()).decode()


def unpacked(text: str, n_rows: int) -> Floats:
    """By row and category."""
    values = np.frombuffer(base64.b64decode(text), _SINGLE_PRECISION)
    return values.astype(float).reshape(n_rows, -1)
