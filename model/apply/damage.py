"""The error that one chip leaves in one file's words, counted as they stream past."""

import math
from dataclasses import dataclass

import numpy as np

from memrecode.model.costs.outliers import OUTLIER_RANGE
from memrecode.model.data.words import WordFormat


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
        places = np.flatnonzero(written != read)
        self.count += written.size + unchanged
        self.changed += places.size
        before, after = (self.word.values(words[places]) for words in (written, read))
        if not self.word.is_integer:
            is_inlier = np.abs(after) <= OUTLIER_RANGE * self.largest
            self.outliers += places.size - int(np.count_nonzero(is_inlier))
            before, after = before[is_inlier], after[is_inlier]
        self.squares += float(np.square(after - before, dtype=np.float64).sum())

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
