"""The family of bit shuffling: a row is rotated, so that its stuck cell meets a low bit."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from memrecode.model.data.words import WordFormat
from memrecode.model.schemes.family import Candidate, Family, Fitting
from memrecode.model.schemes.writers import RetryingScheme
from memrecode.model.support.arrays import Ints
from memrecode.model.support.errors import check_integer

_SEARCHED_SIDE_BITS = (1, 2, 3)


@dataclass(frozen=True, kw_only=True)
class Shuffle(RetryingScheme):
    """`side_bits` added cells, above the word, say by how much the word was rotated to the left.

    They lie in the same memory, and fail like the others.

    Args:
        word: The format of the words.
        side_bits: Their number. Each doubles the rotations to choose from.
        writes: "verified" or "mapped".
        llr, cost, baselines, origin: As for any `Scheme`.

    Example:
        >>> scheme = Shuffle(word=WordFormat(8, "unsigned"), side_bits=1)
        >>> f"{scheme.store(0b1100_0000, stuck=0x80, ones=0):09b}"
        '100001100'
    """

    kind = "shuffle"

    word: WordFormat
    side_bits: int
    writes: str = "verified"

    def __post_init__(self) -> None:
        check_integer("side_bits", self.side_bits, 1, self.word.bits.bit_length() - 1)
        super().__post_init__()

    def __str__(self) -> str:
        return f"bit shuffling, {self.tries} rotations"

    @property
    def cells(self) -> int:
        return self.word.bits + self.side_bits

    @property
    def lossless(self) -> bool:
        return True

    @property
    def tries(self) -> int:
        return 1 << self.side_bits

    @property
    def rotations(self) -> list[int]:
        return [side * self.word.bits // self.tries for side in range(self.tries)]

    def label(self, words: Ints, attempt: int) -> Ints:
        return self._rotated(words, self.rotations[attempt]) | attempt << self.word.bits

    def word_of(self, cells: Ints) -> Ints:
        bits = self.word.bits
        back = -np.array(self.rotations) % bits
        return self._rotated(cells & ((1 << bits) - 1), back[cells >> bits])

    def _rotated(self, words: Ints, places: Ints | int) -> Ints:
        bits = self.word.bits
        return (words << places | words >> (bits - places)) & ((1 << bits) - 1)


def propose(fitting: Fitting) -> Iterator[Candidate]:
    for side_bits in _SEARCHED_SIDE_BITS:
        if fitting.setting.has_stuck_cells and 1 << side_bits <= fitting.word.bits:
            scheme = Shuffle(word=fitting.word, side_bits=side_bits)
            yield Candidate(f"shuffle-{side_bits}", f"{scheme} with verified writes", scheme)


FAMILY = Family("bit shuffling", Shuffle, propose)
