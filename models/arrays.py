"""Names for the array types, and a sum by owner."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

BoolArray = NDArray[np.bool_]
FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
KeyArray = NDArray[np.uint64]


def sum_by(owner: IntArray, values: ArrayLike, owners: int) -> FloatArray:
    """The total of the values for each owner. `bincount` alone gives integers if there are none."""
    return np.bincount(owner, np.asarray(values, dtype=float), owners).astype(float)
