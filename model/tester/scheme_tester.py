"""The tester that is built for one scheme, and what it reads back, worked out without one."""

from dataclasses import dataclass, replace

import numpy as np

from memrecode.model.families.rows.scheme import Row
from memrecode.model.memory.description import Memory
from memrecode.model.memory.faults import CellFaults
from memrecode.model.memory.faulty_memory import FaultyMemory
from memrecode.model.schemes.scheme import Scheme, check_scheme
from memrecode.model.support.arrays import Ints
from memrecode.model.support.errors import InputError
from memrecode.model.tester.config import MAX_ADDRESSES, ChipSetup, TesterParameters

MAX_CELLS = 16
"""The width of the tester's bus."""
MAX_ROW_CELLS = 72
COLUMN_BITS = 7
"""A row's tester draws each cell as if it were a word, with its column in these low bits."""
_COMPACT_WORDS = 1024
_ROWS = 1024


@dataclass(frozen=True)
class SchemeParameters(TesterParameters):
    """A tester that is the wrapper of `scheme`, around a memory with injected faults.

    A `Row` is put into the tester's own memory, which is plain and is written in whole rows.
    """

    scheme: Scheme
    compact: bool = False

    def __post_init__(self) -> None:
        check_scheme(scheme := self.scheme)
        units, most = ("rows", MAX_ROW_CELLS) if scheme.has_rows else ("words", MAX_CELLS)
        if scheme.cells > most:
            raise InputError(
                f"a tester's {units} have up to {most} cells, and this design needs "
                f"{scheme.cells}; choose a scheme with fewer"
            )
        if not isinstance(scheme, Row):
            return
        if self.compact:
            raise InputError("this board has no room for a row's tester; use a ULX3S")
        if scheme.spare_rows:
            raise InputError(
                "a tester runs no self-test, so it cannot assign spare rows; "
                "choose the same scheme without repair"
            )
        bits = scheme.memory.row_bits
        memory = Memory(row_bits=bits, rows=_ROWS, write_bits=bits)
        object.__setattr__(self, "scheme", replace(scheme, memory=memory))

    def __str__(self) -> str:
        rows = f"rows of {self.scheme.lanes} " * self.scheme.has_rows
        return f"{rows}{self.scheme.word} words in {self.scheme.cells} cells: {self.scheme}"

    @property
    def cells(self) -> int:
        return self.scheme.cells

    @property
    def capacity(self) -> int:
        if self.scheme.has_rows:
            return _ROWS
        return _COMPACT_WORDS if self.compact else MAX_ADDRESSES


def at_the_write(chip: ChipSetup, parameters: TesterParameters) -> ChipSetup:
    """`chip` before its late cells fail. A lower rate under the same seed only removes faults."""
    stuck0, stuck1, flip = chip.faults.rates(parameters.cells)
    seen = 1 - chip.faults.late
    return replace(chip, faults=CellFaults(stuck0=stuck0 * seen, stuck1=stuck1 * seen, flip=flip))


def stuck_cells(chip: ChipSetup, parameters: TesterParameters, count: int) -> tuple[Ints, Ints]:
    """Of the first `count` words, the masks of the stuck cells and of those stuck at 1."""
    if isinstance(parameters, SchemeParameters) and parameters.scheme.has_rows:
        return _stuck_in_rows(chip, parameters, count)
    memory = FaultyMemory(
        cells=parameters.cells,
        faults=chip.rounded_faults(parameters),
        fault_map=chip.filled_map(parameters),
    )
    return memory.stuck(parameters.addresses(np.arange(count)), seed=chip.seed)


def _stuck_in_rows(chip: ChipSetup, parameters: SchemeParameters, count: int) -> tuple[Ints, Ints]:
    stuck, ones = np.zeros((2, parameters.capacity, parameters.cells), bool)
    firsts = np.arange(count) << COLUMN_BITS
    rates = chip.rounded_faults(parameters).rates(parameters.cells)
    for column, (stuck0, stuck1, _) in enumerate(rates.T.tolist()):
        cell = FaultyMemory(cells=1, faults=CellFaults(stuck0=stuck0, stuck1=stuck1))
        stuck[:count, column], ones[:count, column] = cell.stuck(firsts + column, seed=chip.seed)
    if fault_map := chip.filled_map(parameters):
        rows, columns, values = fault_map.cells.T
        stuck[rows, columns], ones[rows, columns] = True, values
    gathered = parameters.scheme.pieces.gathered
    return gathered(count, *np.nonzero(stuck[:count])), gathered(count, *np.nonzero(ones[:count]))


def written_page(
    scheme: Scheme, chip: ChipSetup, parameters: TesterParameters, words: Ints
) -> tuple[Ints, int]:
    """The cells that a memory's worth of `words` leaves, and the accesses. Flips are left out."""
    stuck, ones = stuck_cells(at_the_write(chip, parameters), parameters, len(words))
    labels, accesses = scheme.write_rows(words, stuck, ones)
    return labels, len(words) if accesses is None else int(accesses.sum())


def read_page(
    scheme: Scheme, chip: ChipSetup, parameters: TesterParameters, words: Ints
) -> tuple[Ints, int]:
    """What those words read back as, and the accesses of their writes."""
    labels, accesses = written_page(scheme, chip, parameters, words)
    stuck, ones = stuck_cells(chip, parameters, len(words))
    return scheme.load((labels & ~stuck) | ones), accesses
