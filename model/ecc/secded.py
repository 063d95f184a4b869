"""Hsiao's code, which corrects one wrong cell and detects two."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from model.arrays import Bools, Ints
from model.errors import check_integer
from model.words import WordFormat


@dataclass(frozen=True)
class Secded:
    """Protects the top `protected` bits of a word. The check cells lie above the unchanged word.

    A word that cannot be corrected is passed on as it was read.

    >>> code = Secded(WordFormat(8), protected=8)
    >>> code.cells, code.load(code.store(200) ^ 0b1000).item()
    (13, 200)
    """

    word: WordFormat
    protected: int

    def __post_init__(self) -> None:
        check_integer("protected", self.protected, 1, self.word.bits)

    @property
    def check_bits(self) -> int:
        return next(r for r in range(3, 8) if (1 << (r - 1)) - r >= self.protected)

    @property
    def cells(self) -> int:
        return self.word.bits + self.check_bits

    @cached_property
    def syndromes(self) -> tuple[int, ...]:
        """What an error in each bit of the word does to the checks: 0 where it is unprotected.

        They have odd weight, as low as possible, and load the checks evenly: that keeps the XOR
        trees small and shallow.
        """
        unused = [s for s in range(1 << self.check_bits) if s.bit_count() in (3, 5, 7)]
        chosen: list[int] = []
        for _ in range(self.protected):
            best = min(
                unused, key=lambda s: (s.bit_count(), sum((s & c).bit_count() for c in chosen))
            )
            unused.remove(best)
            chosen.append(best)
        return (0,) * (self.word.bits - self.protected) + tuple(reversed(chosen))

    @cached_property
    def corrections(self) -> Ints:
        """The bit that each syndrome flips, as a mask."""
        masks = np.zeros(1 << self.check_bits, np.int64)
        for bit, syndrome in enumerate(self.syndromes):
            if syndrome:
                masks[syndrome] = 1 << bit
        return masks

    def covered(self, check: int) -> int:
        """The mask of the word's bits whose parity is the check bit number `check`."""
        return sum((syndrome >> check & 1) << bit for bit, syndrome in enumerate(self.syndromes))

    def checks(self, words: ArrayLike) -> Ints:
        words = np.asarray(words, np.int64)
        checks = np.zeros(words.shape, np.uint8)
        for check in range(self.check_bits):
            checks |= (np.bitwise_count(words & self.covered(check)) & 1) << check
        return checks.astype(np.int64)

    def store(self, words: ArrayLike) -> Ints:
        """The cells that hold `words`."""
        return self.checks(words) << self.word.bits | np.asarray(words, np.int64)

    def load(self, cells: ArrayLike) -> Ints:
        """The words that `cells` are read as."""
        words = np.asarray(cells, np.int64) & ((1 << self.word.bits) - 1)
        return words ^ self.corrections[self._syndrome(cells)]

    def double_error(self, cells: ArrayLike) -> Bools:
        """Where an even number of the protected cells is seen to be wrong."""
        syndrome = self._syndrome(cells)
        return (syndrome != 0) & (np.bitwise_count(syndrome) % 2 == 0)

    def _syndrome(self, cells: ArrayLike) -> Ints:
        return self.checks(cells) ^ np.asarray(cells, np.int64) >> self.word.bits
