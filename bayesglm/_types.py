"""Names for the kinds of array that pass between the packages."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
#: One row for each model. Candidate term j is bit j % 64 of word j // 64.
Masks: TypeAlias = NDArray[np.uint64]
