"""LLRs of any numeric type, as the 8-bit integers that the decoder takes."""

import _memrecode
import numpy as np
from numpy.typing import NDArray

from memrecode.model.support.errors import InputError

LOWEST, HIGHEST = -128, 127
CHUNK_LLRS = 1 << 20


def check_llrs(llrs: np.ndarray) -> None:
    if llrs.dtype.kind not in "if":
        raise InputError(
            f"LLRs are signed integers or floats, positive for bit 0, not {llrs.dtype}; "
            "convert them first (hard bits b become 1 - 2b)"
        )
    if not llrs.ndim:
        raise InputError("LLRs must be an array with frames along its last axis, not one number")
    # The minimum is NaN if any value is, and takes no memory to find.
    if llrs.dtype.kind == "f" and llrs.size and np.isnan(llrs.min()):
        position = np.unravel_index(np.isnan(llrs).argmax(), llrs.shape)
        raise InputError(f"the LLR at {list(map(int, position))} is NaN; use 0 for an erasure")


def soft_bits(frames: np.ndarray, scale: float | None = None) -> NDArray[np.int8]:
    """Frames along the last axis times `scale`, rounded and saturated. No LLR is rounded to 0.

    Without `scale`, a frame of whole numbers is taken as it is. Any other is scaled to put the
    lower quartile of its magnitudes at 12, which a few huge values cannot disturb.

    >>> soft_bits(np.array([[3, -300, np.inf, 0], [0.1, -0.2, 1e9, 0]])).tolist()
    [[3, -128, 127, 0], [12, -24, 127, 0]]
    """
    if frames.itemsize == 1 and scale is None:
        return np.ascontiguousarray(frames)
    rounded = np.empty(frames.shape, np.int8)
    _memrecode.soft_bits(frames.astype(np.float64, order="C"), scale or 0, rounded)
    return rounded


def count_saturated(llrs: np.ndarray, scale: float | None = None) -> int:
    """How many LLRs `soft_bits` cuts short, in the frames whose scale it does not choose itself."""
    saturated = 0
    frames = llrs.reshape(-1, llrs.shape[-1])
    for chunk in np.array_split(frames, 1 + frames.size // CHUNK_LLRS):
        with np.errstate(over="ignore"):
            values = chunk * np.float64(scale) if scale else chunk
        if values.dtype.kind == "f" and not scale:
            values = values[(values == np.rint(values)).all(axis=-1)]
        saturated += int(np.count_nonzero((values < LOWEST) | (values > HIGHEST)))
    return saturated
