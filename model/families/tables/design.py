"""A pair of recoding tables, with the record of how it was found."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import msgspec
import numpy as np

from memrecode.model.costs.cost import Cost, table_cost
from memrecode.model.costs.layout import (
    MAX_LABEL_BITS,
    MAX_TABLE_BITS,
    Layout,
    check_covers_llr,
    check_layout,
    writable_symbols,
)
from memrecode.model.costs.problem import Problem
from memrecode.model.data.source import Source
from memrecode.model.data.words import WordFormat
from memrecode.model.memory.faults import Faults
from memrecode.model.schemes.error import closed_form, has_exact_tables
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.arrays import Ints, are_unsigned
from memrecode.model.support.errors import InputError, check_choice

READBACKS = ("lossless", "paper", "optimal")


class _Parameters(msgspec.Struct):
    table_bits: int
    label_bits: int
    encode: list[int]
    decode: list[int]
    readback: str = "lossless"


@dataclass(frozen=True, kw_only=True)
class Design(Scheme):
    """The scheme of the kind "tables": a word's top bits are stored as a label from a table.

    Args:
        layout: The word's format and the tables' sizes.
        encode: The paper's Γ: the label for each symbol, which is a value of the top bits.
        decode: The paper's Γ⁻¹: the symbol that each label is read as.
        readback: The rule that the tables obey: "lossless", "paper" or "optimal". Only the last
            lets them alter a word in a fault-free memory. `optimize` explains them.
        llr, cost, baselines, origin: As for any `Scheme`.

    Raises:
        InputError: If a table's length or entries do not fit the layout.

    Example:
        >>> table = [0, 1, 3, 2]
        >>> gray = Design(layout=Layout(WordFormat(4), 2, 2), encode=table, decode=table)
        >>> f"{gray.store(0b10_01):04b}"
        '1101'
    """

    kind = "tables"

    layout: Layout
    encode: Sequence[int]
    decode: Sequence[int]
    readback: str = "lossless"

    def __post_init__(self) -> None:
        layout = self.layout
        check_layout(layout)
        object.__setattr__(
            self, "encode", checked_table("encode", self.encode, layout.tops, layout.labels)
        )
        object.__setattr__(
            self, "decode", checked_table("decode", self.decode, layout.labels, layout.tops)
        )
        check_choice("readback", self.readback, READBACKS)
        if self.llr:
            check_covers_llr(layout)
        super().__post_init__()

    def __str__(self) -> str:
        return f"the top {self.layout.table_bits} bits recoded"

    @property
    def word(self) -> WordFormat:
        """The format of the words that it stores."""
        return self.layout.word

    @property
    def cells(self) -> int:
        """The number of cells that a word takes: those of its label, and its low bits."""
        return self.layout.cells

    @property
    def lossless(self) -> bool:
        """Whether a fault-free memory returns every word that can be written unchanged."""
        return not self._altered_symbols().size

    def label_of(self, words: Ints) -> Ints:
        return self._recode(words, self._arrays[0])

    def word_of(self, cells: Ints) -> Ints:
        return self._recode(cells, self._arrays[1])

    @cached_property
    def _arrays(self) -> tuple[Ints, Ints]:
        return np.array(self.encode), np.array(self.decode)

    def _recode(self, patterns: Ints, table: Ints) -> Ints:
        low_bits = self.layout.low_bits
        return table[patterns >> low_bits] << low_bits | patterns & ((1 << low_bits) - 1)

    def _altered_symbols(self) -> Ints:
        """The writable symbols that a fault-free memory would not return unchanged."""
        altered = np.take(self.decode, self.encode) != np.arange(self.layout.tops)
        return np.flatnonzero(altered & writable_symbols(self.layout, llr=self.llr is not None))

    def check_stored(self) -> None:
        if self.readback != "optimal" and not self.lossless:
            symbol = self._altered_symbols()[0]
            label = self.encode[symbol]
            raise InputError(
                f"its tables are inconsistent: encode[{symbol}] is {label}, but decode[{label}] is "
                f'{self.decode[label]}; mend them, or set "readback" to "optimal" if that is meant'
            )

    def parameters(self) -> dict[str, Any]:
        sizes = self.layout.table_bits, self.layout.label_bits
        record = _Parameters(*sizes, list(self.encode), list(self.decode), self.readback)
        return msgspec.structs.asdict(record)

    @classmethod
    def from_parameters(cls, word: WordFormat, parameters: dict[str, Any], **shared: Any) -> Self:
        # Other keys are let through, so that the JSON of an optimization serves as a file.
        own = msgspec.convert(parameters, _Parameters)
        layout = Layout(word, own.table_bits, own.label_bits)
        return cls(
            layout=layout, encode=own.encode, decode=own.decode, readback=own.readback, **shared
        )


def score_design(design: Design, source: Source, faults: Faults, cost: Cost) -> float:
    objective = cost.objective(Problem(source, faults, design.layout))
    return table_cost(objective, design.encode, design.decode)


@closed_form.register
def _exact(
    scheme: Design, source: Source, faults: Faults, cost: Cost, samples: int
) -> float | None:
    return score_design(scheme, source, faults, cost) if has_exact_tables(source, cost) else None


def tabulated(scheme: Scheme) -> Design:
    """Tables over the whole word that store and load as the blind `scheme` does.

    Raises:
        InputError: If its writer knows stuck cells, or it is too wide for tables.
    """
    bits = scheme.word.bits
    if scheme.writes != "blind" or bits > MAX_TABLE_BITS or scheme.cells > MAX_LABEL_BITS:
        raise InputError(
            f"this needs a blind scheme of up to {MAX_TABLE_BITS} bits in {MAX_LABEL_BITS} cells, "
            f"not a {scheme.writes} one of {bits} bits in {scheme.cells}"
        )
    if isinstance(scheme, Design) and not scheme.layout.low_bits:
        return scheme
    return Design(
        layout=Layout(scheme.word, bits, scheme.cells),
        encode=scheme.store(np.arange(1 << bits)).tolist(),
        decode=scheme.load(np.arange(1 << scheme.cells)).tolist(),
        readback="lossless" if scheme.lossless else "optimal",
        llr=scheme.llr,
        origin=scheme.origin,
    )


def checked_table(name: str, entries: Sequence[int], length: int, limit: int) -> tuple[int, ...]:
    table = np.asarray(entries)
    if table.shape != (length,):
        raise InputError(f"the {name} table must have {length} entries, not {table.size}")
    if not are_unsigned(table, limit):
        raise InputError(f"the {name} table's entries must be whole numbers from 0 to {limit - 1}")
    return tuple(table.tolist())
