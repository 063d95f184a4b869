"""The family of range checks: a float that reads larger than any of the data reads as zero."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from memrecode.model.data.words import WordFormat, bit_patterns
from memrecode.model.schemes.interface import MAX_LISTED_CELLS
from memrecode.model.schemes.scheme import Scheme, check_scheme
from memrecode.model.schemes.writers import RetryingScheme
from memrecode.model.support.arrays import Bools, Ints
from memrecode.model.support.errors import InputError, check_integer


@dataclass(frozen=True, kw_only=True)
class RangeCheck(RetryingScheme):
    """Words are kept by the scheme `inner`. One whose magnitude bits exceed `limit` reads as 0.

    Bits that an in-word code drops are left out of that comparison.

    Args:
        word: The format of the words.
        limit: The largest magnitude that is let through, as a bit pattern.
        inner: A scheme of another kind, for the same words.
        llr, cost, baselines, origin: As for any `Scheme`.

    Example:
        >>> from memrecode import Plain
        >>> word = WordFormat(8, "float8_e5m2")
        >>> check = RangeCheck(word=word, limit=0x3F, inner=Plain(word=word))
        >>> word.values(check.load([0x3C, 0x7C])).tolist()
        [1.0, 0.0]
    """

    kind = "range"

    word: WordFormat
    limit: int
    inner: Scheme

    def __post_init__(self) -> None:
        check_scheme(self.inner)
        if self.word.is_integer or self.inner.word != self.word or self.inner.kind == self.kind:
            raise InputError("a range check needs float words, in an inner scheme of another kind")
        check_integer("limit", self.limit, 0, self.word.top_bit - 1)
        super().__post_init__()

    def __str__(self) -> str:
        return f"{self.inner}, with a range check"

    @property
    def writes(self) -> str:
        return self.inner.writes

    @property
    def cells(self) -> int:
        return self.inner.cells

    @property
    def lossless(self) -> bool:
        return self.inner.lossless and self.limit == self.word.top_bit - 1

    @property
    def tries(self) -> int:
        return self.inner.tries if isinstance(self.inner, RetryingScheme) else 1

    def label(self, words: Ints, attempt: int) -> Ints:
        if isinstance(self.inner, RetryingScheme):
            return self.inner.label(words, attempt)
        return self.inner.label_of(words)

    def miss(self, words: Ints, cells: Ints) -> Ints:
        """A word beyond the limit is meant to read as 0, so a sound row needs no second try."""
        return super().miss(words * ~self._is_outside(words), cells)

    def tolerance(self, words: Ints, attempt: int) -> Ints | int:
        return self.inner.tolerance(words, attempt) if isinstance(self.inner, RetryingScheme) else 0

    def flags(self, cells: ArrayLike) -> dict[str, Bools]:
        cells = bit_patterns("cells", cells, 1 << self.cells)
        inner, is_outside = self.inner.flags(cells), self._is_outside(self.inner.word_of(cells))
        return {
            "corrected": inner.get("corrected", False) & ~is_outside,
            "uncorrectable": inner.get("uncorrectable", False) | is_outside,
        }

    def word_of(self, cells: Ints) -> Ints:
        words = self.inner.word_of(cells)
        return words * ~self._is_outside(words)

    def _is_outside(self, words: Ints) -> Bools:
        return np.greater(words & (self.word.top_bit - 1), self.bound)

    @property
    def bound(self) -> int:
        """The largest magnitude that passes. Words that the inner scheme merges fare alike."""
        return self.limit | ((1 << self.inner.dropped_bits) - 1)

    def near_labels(self, words: Ints, stuck: Ints, ones: Ints) -> Iterator[Ints]:
        if self.cells <= MAX_LISTED_CELLS:
            return super().near_labels(words, stuck, ones)
        return self.inner.near_labels(words, stuck, ones)

    def all_labels(self, words: Ints) -> list[Ints]:
        return self.inner.all_labels(words)

    @property
    def protected_bits(self) -> int:
        return self.inner.protected_bits

    def check_stored(self) -> None:
        self.inner.check_stored()
