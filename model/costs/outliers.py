"""The cost for floating-point words, where one wrong exponent bit can give 10³⁸ or NaN."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from memrecode.model.costs.cost import PairwiseCost
from memrecode.model.costs.distance import MeanSquaredError
from memrecode.model.costs.problem import Problem
from memrecode.model.data.source import Source
from memrecode.model.data.words import finite_values
from memrecode.model.memory.faults import CellFaults
from memrecode.model.support.arrays import Floats
from memrecode.model.support.errors import InputError

OUTLIER_RANGE = 2
"""An outlier is not finite, or is more than this many times the data's largest magnitude."""

OUTLIER_POWERS = 1e6
"""It counts as a squared error of this many times the data's mean square."""

EXACT_BITS = 16
"""The cost matrix looks at this many of a word's top bits."""


@dataclass(frozen=True)
class FloatError(PairwiseCost):
    """`inliers` times the squared error of a read up to `limit` in size, and else `penalty`."""

    limit: float
    penalty: float
    inliers: float = 1.0
    name = "float"

    @classmethod
    def of(cls, source: Source) -> Self:
        """With the usual limit and penalty. No read within the limit costs more than an outlier."""
        largest = float(np.abs(source.word.values(source.words)).max())
        if not np.isfinite(largest):
            raise InputError("the data holds NaN or infinity, from which no error can be measured")
        worst_inlier = ((OUTLIER_RANGE + 1) * largest) ** 2
        return cls(OUTLIER_RANGE * largest, max(OUTLIER_POWERS * source.power, worst_inlier) or 1.0)

    @property
    def outlier_share(self) -> Self:
        return replace(self, penalty=1.0, inliers=0.0)

    @property
    def inlier_error(self) -> Self:
        """The squared error, as a mean over all reads of which the outliers count as none."""
        return replace(self, penalty=0.0)

    def loss(self, written: Floats, read: Floats) -> Floats:
        """For values. One that was written beyond the limit counts as lying on it."""
        is_inlier = np.abs(read) <= self.limit
        gap = np.where(is_inlier, read, 0) - np.clip(written, -self.limit, self.limit)
        return np.where(is_inlier, self.inliers * gap**2, self.penalty)

    def flow(self, problem: Problem) -> Floats:
        """Exact for words of up to `EXACT_BITS`. The lower bits of wider ones count as 0."""
        layout, source = problem.layout, problem.source
        ignored = max(layout.word.bits - EXACT_BITS, 0)
        low_bits = layout.low_bits - ignored
        values = finite_values(layout.word, np.arange(layout.tops << low_bits) << ignored)
        mass = np.bincount(source.words >> ignored, source.probabilities, values.size)
        values, mass = values.reshape(layout.tops, -1), mass.reshape(layout.tops, -1)
        written, is_inlier = np.clip(values, -self.limit, self.limit), np.abs(values) <= self.limit
        # The written value's moments, by its symbol and by the low bits as they are read.
        moments = np.array([mass, mass * written, mass * written**2])
        if isinstance(problem.faults, CellFaults):
            rates = problem.faults.error_rates(layout.cells)[ignored : layout.low_bits]
            for bit, (up, down) in enumerate(rates):
                zero, one = np.moveaxis(moments.reshape(-1, 2, 1 << bit), 1, 0)
                read = [zero * (1 - up) + one * down, zero * up + one * (1 - down)]
                moments = np.stack(read, axis=1).reshape(moments.shape)
        inside = np.where(is_inlier, values, 0)
        squares = moments[0] @ inside.T**2 - 2 * moments[1] @ inside.T + moments[2] @ is_inlier.T
        return self.inliers * np.maximum(squares, 0) + self.penalty * moments[0] @ ~is_inlier.T


def usual_cost(source: Source) -> PairwiseCost:
    """What is minimized unless the user names a cost."""
    return MeanSquaredError() if source.word.is_integer else FloatError.of(source)
