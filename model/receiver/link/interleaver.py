"""3GPP's block interleaver (the second interleaver of TS 25.212)."""

import numpy as np
from numpy.typing import ArrayLike

from memrecode.model.support.arrays import Ints

COLUMN_ORDER = (
    *(0, 20, 10, 5, 15, 25, 3, 13, 23, 8, 18, 28, 1, 11, 21),
    *(6, 16, 26, 4, 14, 24, 19, 9, 29, 12, 2, 7, 22, 27, 17),
)


def permutation(length: int) -> Ints:
    """Entry i is the position in the coded frame of the i-th symbol on the air.

    The frame is written in rows of 30 and read by columns in `COLUMN_ORDER`, without the padding.

    >>> permutation(33).tolist()[:10]
    [0, 30, 20, 10, 5, 15, 25, 3, 13, 23]
    """
    return np.concatenate([np.arange(first, length, len(COLUMN_ORDER)) for first in COLUMN_ORDER])


def interleave(symbols: ArrayLike) -> np.ndarray:
    """Frames along the last axis, in the order in which they are sent."""
    symbols = np.asarray(symbols)
    return symbols[..., permutation(symbols.shape[-1])]


def deinterleave(symbols: ArrayLike) -> np.ndarray:
    """Undo `interleave`."""
    symbols = np.asarray(symbols)
    return symbols[..., np.argsort(permutation(symbols.shape[-1]))]
