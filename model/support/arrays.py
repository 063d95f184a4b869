"""Names for the array types that the model passes around, and a test of their entries."""

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]


def are_unsigned(array: np.ndarray, limit: int) -> bool:
    """Whether every entry is of an integer type, and from 0 to just below `limit`."""
    return not array.size or (
        array.dtype.kind in "iu" and int(array.min()) >= 0 and int(array.max()) < limit
    )
