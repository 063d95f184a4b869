"""The tester's random generators: PRBS31 for its data, and xoroshiro128+ for its noise."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

PRBS_BITS, PRBS_TAP = 31, 28
WORD_BITS = 64
ROTATE_FIRST, SHIFT, ROTATE_SECOND = 24, 16, 37
_MASK = (1 << WORD_BITS) - 1


def prbs(seed: int, count: int) -> tuple[NDArray[np.uint8], int]:
    """Bits by b[k] = b[k − 31] ^ b[k − 28], and the seed of the next. Its bit i is b[−1 − i]."""
    places = np.arange(PRBS_BITS)[::-1]
    bits = np.zeros(PRBS_BITS + count, np.uint8)
    bits[:PRBS_BITS] = seed >> places & 1
    known = PRBS_BITS
    while known < len(bits):
        # Over GF(2) the recurrence also holds with both lags doubled, which allows longer strides.
        scale = 1 << ((known // PRBS_BITS).bit_length() - 1)
        new = np.arange(known, min(known + PRBS_TAP * scale, len(bits)))
        bits[new] = bits[new - PRBS_BITS * scale] ^ bits[new - PRBS_TAP * scale]
        known += len(new)
    return bits[PRBS_BITS:], int(bits[count:] @ (1 << places))


class Xoroshiro:
    """Blackman and Vigna's xoroshiro128+.

    >>> Xoroshiro(1, 2).words(2).tolist()
    [3, 412333834243]
    """

    def __init__(self, first: int, second: int) -> None:
        self._state = first, second

    @classmethod
    def seeded(cls, words: Iterable[int]) -> "Xoroshiro":
        """From zero, one step for each word, which is then added in. That needs no load path."""
        generator = cls(0, 0)
        for word in words:
            generator.words(1)
            first, second = generator._state
            generator._state = first, second ^ word
        return generator

    def words(self, count: int) -> NDArray[np.uint64]:
        first, second = self._state
        words = []
        for _ in range(count):
            words.append((first + second) & _MASK)
            mixed = first ^ second
            rotated = first << ROTATE_FIRST | first >> (WORD_BITS - ROTATE_FIRST)
            first = (rotated ^ mixed ^ mixed << SHIFT) & _MASK
            second = (mixed << ROTATE_SECOND | mixed >> (WORD_BITS - ROTATE_SECOND)) & _MASK
        self._state = first, second
        return np.array(words, np.uint64)
