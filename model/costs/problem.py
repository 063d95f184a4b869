"""Data, faults and table sizes: all that a cost depends on besides the tables."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from memrecode.model.costs.layout import Layout, check_covers_llr, check_layout, writable_symbols
from memrecode.model.data.source import Source
from memrecode.model.memory.faults import CellFaults, Faults
from memrecode.model.support.arrays import Bools, Floats, Ints
from memrecode.model.support.errors import InputError, check_type


@dataclass(frozen=True, eq=False)
class Problem:
    """All that a cost depends on besides the tables. A `Cost` is given one to work from.

    A *symbol* is the top `layout.table_bits` of a word, as an unsigned number. The encode table
    turns it into a *label*, the pattern that is stored, and the decode table turns a label back.

    Args:
        source: The words that are written.
        faults: The fault rates of the memory's cells, or its cross-over matrix.
        layout: The word's format and the tables' sizes.

    Raises:
        InputError: If the source or the faults do not fit the layout.

    Example:
        >>> from memrecode import WordFormat
        >>> source = Source.from_values(WordFormat(4, "unsigned"), [0, 1, 2, 15])
        >>> problem = Problem(source, CellFaults(flip=0.1), Layout.of(source.word, table_bits=2))
        >>> problem.probabilities.tolist(), problem.channel[0].round(2).tolist()
        ([0.75, 0.0, 0.0, 0.25], [0.81, 0.09, 0.09, 0.01])
    """

    source: Source
    faults: Faults
    layout: Layout

    def __post_init__(self) -> None:
        check_source(self.source)
        check_faults(self.faults)
        check_layout(self.layout)
        if self.source.word != self.layout.word:
            raise InputError(
                f"the data has {self.source.word} words, but the tables are for "
                f"{self.layout.word}; give the data in that format"
            )
        if self.source.llr:
            check_covers_llr(self.layout)
        if isinstance(self.faults, CellFaults):
            self.faults.rates(self.layout.cells)
        else:
            self.faults.matrix(self.layout.label_bits, self.layout.low_bits)

    @cached_property
    def channel(self) -> Floats:
        """P(read label | written label), with a row for each written label. It is read-only."""
        return _read_only(self.faults.matrix(self.layout.label_bits, self.layout.low_bits))

    @cached_property
    def probabilities(self) -> Floats:
        """The probability that each symbol is written. It is read-only."""
        return _read_only(self.sum_by_top(1.0))

    @property
    def writable(self) -> Bools:
        """Whether each symbol can be written: all but a quantizer's unused word."""
        return writable_symbols(self.layout, llr=self.source.llr is not None)

    def sum_by_top(self, per_word: Floats | float) -> Floats:
        """For each symbol, Σ P(word) · quantity over the source's words with those top bits.

        Args:
            per_word: The quantity for each of `source.words`, or one number for all.
        """
        symbols = self.source.words >> self.layout.low_bits
        weights = self.source.probabilities * per_word
        return np.bincount(symbols, weights, minlength=self.layout.tops).astype(np.float64)

    def transitions(self, encode: Ints, decode: Ints) -> Floats:
        """P(read symbol | written symbol), through the tables and the faulty cells.

        Args:
            encode: An array with the label of each symbol, or a stack of such tables.
            decode: An array with the symbol of each label, stacked likewise.

        Returns:
            A square matrix with a row for each written symbol, or a stack of them.
        """
        return self.channel[encode] @ (decode[..., None] == np.arange(self.layout.tops))


def check_source(source: Source) -> None:
    check_type("source", source, Source, "a Source, from Source.from_values or samples' .source")


def check_faults(faults: Faults) -> None:
    wanted = "rates, such as CellFaults.stuck_at(0.01) or a fault map's estimates()"
    check_type("faults", faults, Faults, wanted)


def _read_only(array: Floats) -> Floats:
    """A user's cost that changed a shared array in place would change the problem."""
    array.flags.writeable = False
    return array
