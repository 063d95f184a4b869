"""The error that one chip leaves in one file's words, counted as they stream past."""

import math
from dataclasses import dataclass

import numpy as np

from memrecode.model.costs.outliers import OUTLIER_RANGE
from memrecode.model.data.words import WordFormat

_MANY = 1 / 8
_PIECE = 1 << 16


@dataclass
class Damage:
    """Of `count` words, `changed` read as another word.

    Floats that are not finite, or over twice the `largest` magnitude that was written, are
    `outliers`. They have no part in `mse`.
    """

    word: WordFormat
    largest: float
    count: int = 0
    changed: int = 0
    outliers: int = 0
    squares: float = 0.0

    def add(self, written: np.ndarray, read: np.ndarray, unchanged: int = 0) -> None:
        """Count these words, and `unchanged` others."""
        differs = written != read
        changed = int(np.count_nonzero(differs))
        self.count += written.size + unchanged
        self.changed += changed
        if changed > _MANY * written.size and (kind := self._native_type(written, read)):
            # A lossy scheme changes most words, and narrow arithmetic is quicker than picking them.
            for at in range(0, written.size, _PIECE):
                before, after = (each.ravel()[at:][:_PIECE].view(kind) for each in (written, read))
                gaps = (np.maximum(before, after) - np.minimum(before, after)).view(written.dtype)
                self.squares += float(np.square(gaps, dtype=f"u{2 * kind.itemsize}").sum())
            return
        places = np.flatnonzero(differs)
        before, after = (self.word.values(words.take(places)) for words in (written, read))
        if not self.word.is_integer:
            is_inlier = np.abs(after) <= OUTLIER_RANGE * self.largest
            self.outliers += places.size - int(np.count_nonzero(is_inlier))
            before, after = before[is_inlier], after[is_inlier]
        self.squares += float(np.square(after - before, dtype=np.float64).sum())

    def _native_type(self, written: np.ndarray, read: np.ndarray) -> np.dtype | None:
        """NumPy's type of up to 16 bits as which both arrays already hold the words' values."""
        kind = {"twos": "i", "unsigned": "u"}.get(self.word.format)
        size = {8: 1, 16: 2}.get(self.word.bits)
        is_native = kind and size and written.dtype == read.dtype == f"u{size}"
        return np.dtype(f"{kind}{size}") if is_native else None

    @property
    def mse(self) -> float:
        inliers = self.count - self.outliers
        return self.squares / inliers if inliers else math.nan

    def record(self) -> dict[str, object]:
        share = None if self.word.is_integer else self.outliers / self.count
        return {"changed": self.changed, "mse": self.mse, "outlier_share": share}

    def __str__(self) -> str:
        changed = f"{self.changed:,} of {self.count:,} words read differently"
        if self.word.is_integer:
            return f"{changed}, for an MSE of {self.mse:.6g} in steps of the lowest bit"
        return (
            f"{changed}; {self.outliers:,} are outliers, and the MSE of the rest is {self.mse:.6g}"
        )
