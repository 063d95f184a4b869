"""What becomes of a word whose lowest bits give way to a code's checks."""

from dataclasses import dataclass
from functools import cached_property

from memrecode.model.data.words import WordFormat
from memrecode.model.support.arrays import Ints


@dataclass(frozen=True)
class Dropping:
    """The lowest `bits` read as their mid-point, or as 0 after the word was `rounded` to even."""

    word: WordFormat
    bits: int
    rounded: bool = False

    def kept(self, words: Ints) -> Ints:
        """What `words` read as without faults, before they are made `finite`."""
        upper, half = words >> self.bits, (1 << self.bits) >> 1
        if not (self.rounded and self.bits):
            return (upper << self.bits) | half
        care, largest = self.largest_upper
        rounds_up = (words & ((1 << self.bits) - 1)) + (upper & 1) > half
        upper = upper + (rounds_up & ((upper & care) != largest))
        return (upper << self.bits) & ((1 << self.word.bits) - 1)

    @property
    def largest_upper(self) -> tuple[int, int]:
        """A mask of the kept bits, and their value where rounding up would overflow."""
        every = (1 << (self.word.bits - self.bits)) - 1
        care = every >> (self.word.format == "sign-magnitude")
        return care, every >> (self.word.format in ("twos", "sign-magnitude"))

    @cached_property
    def overflow(self) -> int | None:
        """The magnitude that the largest float has once its dropped bits are filled, if not finite.

        It then lies one above the largest, which differs from it in just the dropped bits.
        """
        if self.word.is_integer:
            return None
        largest = self.word.words(self.word.maximum)
        return filled if (filled := int(self.kept(largest))) > largest else None

    def finite(self, words: Ints) -> Ints:
        if self.overflow is None:
            return words
        return words - ((words & (self.word.top_bit - 1)) == self.overflow)
