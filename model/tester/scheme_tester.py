"""The tester that is built for one scheme, and what it reads back, worked out without one."""

from dataclasses import dataclass, replace

import numpy as np

from memrecode.model.memory.faults import CellFaults
from memrecode.model.memory.faulty_memory import FaultyMemory
from memrecode.model.schemes.scheme import Scheme, check_word_scheme
from memrecode.model.support.arrays import Ints
from memrecode.model.support.errors import InputError
from memrecode.model.tester.config import MAX_ADDRESSES, ChipSetup, TesterParameters

MAX_CELLS = 16
"""The width of the tester's bus."""
_COMPACT_WORDS = 1024


@dataclass(frozen=True)
class SchemeParameters(TesterParameters):
    """A tester that is the wrapper of `scheme`, around a memory with injected faults."""

    scheme: Scheme
    compact: bool = False

    def __post_init__(self) -> None:
        check_word_scheme(self.scheme, "a board's tester")
        if self.scheme.cells > MAX_CELLS:
            raise InputError(
                f"a tester's words have up to {MAX_CELLS} cells, and this design needs "
                f"{self.scheme.cells}; choose a scheme with fewer"
            )

    def __str__(self) -> str:
        return f"{self.scheme.word} words in {self.scheme.cells} cells: {self.scheme}"

    @property
    def cells(self) -> int:
        return self.scheme.cells

    @property
    def capacity(self) -> int:
        return _COMPACT_WORDS if self.compact else MAX_ADDRESSES


def at_the_write(chip: ChipSetup, parameters: TesterParameters) -> ChipSetup:
    """`chip` before its late cells fail. A lower rate under the same seed only removes faults."""
    stuck0, stuck1, flip = chip.faults.rates(parameters.cells)
    seen = 1 - chip.faults.late
    return replace(chip, faults=CellFaults(stuck0=stuck0 * seen, stuck1=stuck1 * seen, flip=flip))


def stuck_cells(chip: ChipSetup, parameters: TesterParameters, count: int) -> tuple[Ints, Ints]:
    """Of the first `count` words, the masks of the stuck cells and of those stuck at 1."""
    memory = FaultyMemory(
        cells=parameters.cells,
        faults=chip.rounded_faults(parameters),
        fault_map=chip.filled_map(parameters),
    )
    return memory.stuck(parameters.addresses(np.arange(count)), seed=chip.seed)


def written_page(
    scheme: Scheme, chip: ChipSetup, parameters: TesterParameters, words: Ints
) -> tuple[Ints, int]:
    """The cells that a memory's worth of `words` leaves, and the accesses. Flips are left out."""
    stuck, ones = stuck_cells(at_the_write(chip, parameters), parameters, words.size)
    labels, accesses = scheme.write_rows(words, stuck, ones)
    return labels, words.size if accesses is None else int(accesses.sum())


def read_page(
    scheme: Scheme, chip: ChipSetup, parameters: TesterParameters, words: Ints
) -> tuple[Ints, int]:
    """What those words read back as, and the accesses of their writes."""
    labels, accesses = written_page(scheme, chip, parameters, words)
    stuck, ones = stuck_cells(chip, parameters, words.size)
    return scheme.load(labels & ~stuck | ones), accesses
