"""Two-copy repetition, the paper's model of hybrid ARQ."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from model.arrays import Ints


def combine(buffered: ArrayLike, fresh: ArrayLike) -> Ints:
    """The sum of the first copy's LLRs, as read from the memory, and the second's. Never clipped.

    >>> slice_bits(combine([3, -2, -3], [1, 2, 1])).tolist()
    [0, 0, 1]
    """
    return np.add(buffered, fresh, dtype=np.int64)


def slice_bits(llrs: ArrayLike) -> NDArray[np.uint8]:
    """Hard decisions. An LLR of zero is read as bit 0."""
    return (np.asarray(llrs) < 0).astype(np.uint8)
