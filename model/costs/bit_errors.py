"""The error of an unsigned number whose bits are read wrong independently."""

from typing import NamedTuple

import numpy as np

from memrecode.model.support.arrays import Floats, Ints

_LOOKUP_BITS = 12


class Moments(NamedTuple):
    """Of read − written: its mean, its mean square and its mean magnitude."""

    mean: Floats
    square: Floats
    magnitude: Floats

    @classmethod
    def of(cls, error: Floats) -> "Moments":
        return cls(error, error**2, np.abs(error))


def with_bit_errors(below: Moments, words: Ints, rates: Floats, bits: range) -> Moments:
    """The moments once `bits` of `words` can be wrong too, given those of all lower bits.

    `rates` is by bit and written value. Bits are taken in groups, each through a table.
    """
    for first in range(bits.start, bits.stop, _LOOKUP_BITS):
        group = range(first, min(first + _LOOKUP_BITS, bits.stop))
        patterns = words >> first & ((1 << len(group)) - 1)
        if words.size > 1 << len(group):
            tables = _group(np.arange(1 << len(group)), rates, group)
            mean, square, magnitude, sign, intact = (table[patterns] for table in tables)
        else:
            mean, square, magnitude, sign, intact = _group(patterns, rates, group)
        below = Moments(
            below.mean + mean,
            below.square + square + 2 * below.mean * mean,
            magnitude + sign * below.mean + intact * below.magnitude,
        )
    return below


def _group(patterns: Ints, rates: Floats, bits: range) -> tuple[Floats, ...]:
    """The three moments, the mean sign of the error, and the chance of none."""
    mean = square = magnitude = sign = np.zeros(patterns.shape)
    intact = np.ones(patterns.shape)
    for place, bit in enumerate(bits):
        written = patterns >> place & 1
        wrong, direction, size = rates[bit, written], 1.0 - 2 * written, 2.0**bit
        # The highest wrong bit outweighs all below it, so it sets the error's sign.
        magnitude = wrong * (size + direction * mean) + (1 - wrong) * magnitude
        square = square + wrong * size * (size + 2 * direction * mean)
        mean = mean + wrong * direction * size
        sign, intact = wrong * direction + (1 - wrong) * sign, (1 - wrong) * intact
    return mean, square, magnitude, sign, intact
