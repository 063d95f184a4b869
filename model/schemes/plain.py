"""Plain storage, which every other scheme is measured against."""

from dataclasses import dataclass

from memrecode.model.data.words import WordFormat
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.arrays import Ints


@dataclass(frozen=True, kw_only=True)
class Plain(Scheme):
    """The scheme of the kind "plain": each bit of a word is stored as it is, in a cell of its own.

    Args:
        word: The format of the words.
        llr, cost, baselines, origin: As for any `Scheme`.
    """

    kind = "plain"
    file_version = 3

    word: WordFormat

    def __str__(self) -> str:
        return "plain storage"

    @property
    def cells(self) -> int:
        """The number of cells that a word takes, which is its number of bits."""
        return self.word.bits

    @property
    def lossless(self) -> bool:
        """True, since a fault-free memory returns every word unchanged."""
        return True

    def label_of(self, words: Ints) -> Ints:
        return words.copy()

    def word_of(self, cells: Ints) -> Ints:
        return cells.copy()
