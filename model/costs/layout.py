"""How a word is split between the tables and the cells."""

from dataclasses import dataclass

import numpy as np

from memrecode.model.data.words import WordFormat, check_word
from memrecode.model.support.arrays import Bools
from memrecode.model.support.errors import InputError, check_integer, check_type

DEFAULT_TABLE_BITS = 8
MAX_TABLE_BITS = 12
MAX_LABEL_BITS = 13


@dataclass(frozen=True)
class Layout:
    """How a word is split between the recoding tables and the cells.

    The word's top `table_bits` are its *symbol*. The encode table turns that into a *label* of
    `label_bits`, which is stored above the word's other bits.

    Args:
        word: The format of the words.
        table_bits: The width of a symbol, from 1 to 12 and no more than the word's.
        label_bits: The width of a label, from `table_bits` to 13. Each bit beyond `table_bits`
            takes a redundant cell.

    Raises:
        InputError: If a width is out of range.

    Example:
        >>> layout = Layout(WordFormat(16), table_bits=4, label_bits=5)
        >>> layout.tops, layout.labels, layout.low_bits, layout.cells
        (16, 32, 12, 17)
    """

    word: WordFormat
    table_bits: int
    label_bits: int

    def __post_init__(self) -> None:
        check_word(self.word)
        check_integer("table_bits", self.table_bits, 1, min(self.word.bits, MAX_TABLE_BITS))
        check_integer("label_bits", self.label_bits, self.table_bits, MAX_LABEL_BITS)
        for name in ("table_bits", "label_bits"):  # NumPy's narrow types would overflow.
            object.__setattr__(self, name, int(getattr(self, name)))

    @classmethod
    def of(
        cls, word: WordFormat, table_bits: int | None = None, label_bits: int | None = None
    ) -> "Layout":
        """The layout with the usual sizes for those that are not given. Limits are the class's.

        Args:
            word: The format of the words.
            table_bits: The width of a symbol. The default is 8, or the word's width if less.
            label_bits: The width of a label. The default is `table_bits`, which adds no cell.
        """
        check_word(word)
        if table_bits is None:
            table_bits = min(word.bits, DEFAULT_TABLE_BITS)
        return cls(word, table_bits, table_bits if label_bits is None else label_bits)

    @property
    def low_bits(self) -> int:
        """The number of a word's bits that bypass the tables and are stored unchanged."""
        return self.word.bits - self.table_bits

    @property
    def cells(self) -> int:
        """The number of cells that a word takes."""
        return self.label_bits + self.low_bits

    @property
    def tops(self) -> int:
        """The number of symbols, or values of the top bits: the length of the encode table."""
        return 1 << self.table_bits

    @property
    def labels(self) -> int:
        """The number of labels, which is the length of the decode table."""
        return 1 << self.label_bits


def writable_symbols(layout: Layout, *, llr: bool) -> Bools:
    """Which symbols can be written: all, except the quantizer's unused word in an LLR memory."""
    mask = np.ones(layout.tops, dtype=bool)
    mask[layout.tops // 2] = not llr
    return mask


def check_layout(layout: Layout) -> None:
    check_type("layout", layout, Layout, "like Layout.of(WordFormat(8))")


def check_covers_llr(layout: Layout) -> None:
    if layout.low_bits:
        raise InputError(
            f"the tables of an LLR memory cover the whole word: table_bits must be "
            f"{layout.word.bits}, not {layout.table_bits}"
        )
