"""The table from which the tester draws the quantizer's soft input.

Rounding a Gaussian LLR to a few bits and then quantizing it would move the thresholds. So each of
the quantizer's levels gets its exact probability, to 2^−38, and that is shared among the soft
values which the hardware maps to the level, in proportion to the Gaussian density.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from memrecode.model.data.quantizer import LlrChannel
from memrecode.model.support.arrays import Ints
from memrecode.model.tester.config import ReceiverParameters
from memrecode.model.tester.generators import WORD_BITS

CHANCE_BITS = 32
LOOKUP_STEPS = 2
"""A sample's entry is picked by one random word, and its choice by the word this much later."""


@dataclass(frozen=True, eq=False)
class NoiseTable:
    """Walker's alias table for a sent 0, and the `delta` code to quantize its samples with.

    A sample is a random entry's `alias` with probability `chance` / 2^32, and else its `value`.
    """

    delta: int
    value: Ints
    alias: Ints
    chance: Ints

    @classmethod
    def of(cls, channel: LlrChannel, parameters: ReceiverParameters) -> "NoiseTable":
        fixed, entries = parameters.fixed_point, 1 << parameters.fixed_point.soft_bits
        # The soft values carry the power of two in the gain, and leave δ a factor from 1 to 2.
        mantissa, _ = math.frexp(channel.quantizer.gain)
        delta = fixed.delta_code(2 * mantissa)
        softs = np.arange(1 - entries // 2, entries // 2)
        levels = fixed.quantize(parameters.buffer.quantizer, softs, delta)
        llrs = softs / 2**fixed.soft_fraction_bits * (2 * mantissa / channel.quantizer.gain)
        weights = _weights(channel, llrs, levels, entries << CHANCE_BITS)
        return cls(delta, *_alias_table(np.append(softs, 0), np.append(weights, 0)))

    @property
    def index_bits(self) -> int:
        return (len(self.value) - 1).bit_length()

    def samples(self, words: NDArray[np.uint64]) -> Ints:
        """The soft values that random `words` give: `LOOKUP_STEPS` fewer than there are words."""
        used = (words >> (WORD_BITS - self.index_bits - CHANCE_BITS)).astype(np.int64)
        entry, uniform = np.divmod(used, 1 << CHANCE_BITS)
        entry, uniform = entry[:-LOOKUP_STEPS], uniform[LOOKUP_STEPS:]
        aliased = (uniform + self.chance[entry]) >> CHANCE_BITS
        return np.where(aliased, self.alias[entry], self.value[entry])


def _weights(channel: LlrChannel, llrs: np.ndarray, levels: Ints, total: int) -> Ints:
    """Whole numbers that add up to `total`, for soft values that stand for `llrs`."""
    masses = np.rint(channel.probabilities()[0] * total).astype(np.int64)
    masses[masses.argmax()] += total - masses.sum()
    distances = np.minimum(abs(llrs * channel.sigma / 2 - 1 / channel.sigma), 1e100)
    weights = np.zeros_like(levels)
    for level in np.unique(levels):
        squares = distances[levels == level] ** 2
        shares = np.cumsum(np.exp((squares.min() - squares) / 2))
        ends = np.rint(shares / shares[-1] * masses[level])
        weights[levels == level] = np.diff(ends, prepend=0)
    return weights


def _alias_table(softs: Ints, weights: Ints) -> tuple[Ints, Ints, Ints]:
    """Each entry has an equal share: all that is left of the rarest, filled from the likeliest."""
    full = 1 << CHANCE_BITS
    left = dict(enumerate(weights.tolist()))
    entries = []
    while left:
        rare, likely = min(left, key=left.__getitem__), max(left, key=left.__getitem__)
        chance = full - left[rare]
        left[likely] -= chance
        del left[rare]
        entries.append((softs[likely if chance == full else rare], softs[likely], chance % full))
    value, alias, chance = np.array(entries).T
    return value, alias, chance
