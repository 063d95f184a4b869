"""The scaling of LLRs in NumPy, which its kernel is tested against."""

import numpy as np
from numpy.typing import NDArray

from memrecode.model.receiver.link.soft_bits import HIGHEST, LOWEST

_QUARTILE_LEVEL = 12


def reference_soft_bits(frames: np.ndarray, scale: float | None = None) -> NDArray[np.int8]:
    """`soft_bits` in NumPy."""
    with np.errstate(over="ignore"):
        scaled = frames.astype(np.float64, order="C")
        if scale is None:
            real = (scaled != np.rint(scaled)).any(axis=-1, keepdims=True)
            if real.any():
                scaled /= np.where(real, _lower_quartiles(scaled), 1)
                scaled *= np.where(real, _QUARTILE_LEVEL, 1)
        else:
            scaled *= scale
    levels = np.rint(scaled.clip(LOWEST, HIGHEST, out=scaled), out=scaled).astype(np.int8)
    return np.where(levels, levels, (frames > 0).astype(np.int8) - (frames < 0))


def _lower_quartiles(frames: np.ndarray) -> np.ndarray:
    """Of each row's magnitudes that are neither zero nor infinite, as a column."""
    magnitudes = np.abs(frames)
    magnitudes[magnitudes == 0] = np.inf
    magnitudes.sort(axis=-1)
    counts = np.isfinite(magnitudes).sum(axis=-1, keepdims=True)
    return np.take_along_axis(magnitudes, counts // 4, axis=-1)
