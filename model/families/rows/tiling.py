"""Where a memory's cells lie in its macros."""

import math
from dataclasses import dataclass
from functools import cached_property

from memrecode.model.families.rows.partial import PartialWrites
from memrecode.model.families.rows.scheme import Row
from memrecode.model.memory.macros import Macro


@dataclass(frozen=True)
class Tiling:
    """`columns` macros side by side hold a row, and `banks` of those hold all the rows."""

    row: Row

    @property
    def macro(self) -> Macro:
        assert self.row.macro
        return self.row.macro

    @cached_property
    def cells(self) -> list[int | None]:
        """The row's cell at each place of the macros, from bit 0 of column 0 up, or None.

        Cells that are written apart cannot share a bit of the macro's mask. So under a coarse mask
        each group that is written as one is kept together, and padded up to the next such bit.
        """
        row, macro, plan = self.row, self.macro, PartialWrites(self.row)
        if macro.grain == 1:
            return _padded([*range(row.cells)], macro.bits)
        units = 1 if row.merges else plan.piece_bits // row.unit_bits
        groups: dict[int, list[int | None]] = {}
        for cell, unit in enumerate(plan.cell_units):
            groups.setdefault(unit // units, []).append(cell)
        padded = (_padded(groups[at], macro.grain) for at in sorted(groups))
        return _padded([cell for group in padded for cell in group], macro.bits)

    @property
    def columns(self) -> int:
        return len(self.cells) // self.macro.bits

    @property
    def banks(self) -> int:
        """Spare rows never add one, since they are registers where no rows are left over."""
        return math.ceil((self.row.memory.rows or 1) / self.macro.rows)

    @property
    def macros(self) -> int:
        return self.columns * self.banks

    @property
    def all_cells(self) -> int:
        """Those of whole macros, used or not."""
        return self.macros * self.macro.rows * self.macro.bits

    def __str__(self) -> str:
        return f"{self.macros} of {self.macro.module}, {self.columns} wide and {self.banks} deep"


def _padded(cells: list[int | None], multiple: int) -> list[int | None]:
    return cells + [None] * (-len(cells) % multiple)
