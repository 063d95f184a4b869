"""One chip as its user sees it, once the self-test has spent the spare rows."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from memrecode.model.families.rows.repair import UNUSED, assign, severities
from memrecode.model.families.rows.scheme import Row
from memrecode.model.memory.chip import COLUMN_BITS, COLUMN_MASK, Chip
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.resizing import resized_map
from memrecode.model.support.arrays import Ints
from memrecode.model.support.errors import InputError, parameter

_ROW_SHIFT = COLUMN_BITS + 1
_IN_ROW = (1 << _ROW_SHIFT) - 1


class _Tested(NamedTuple):
    """The rising addresses that are `moved`, their physical `spares`, and all stuck cells."""

    memories: range
    moved: Ints
    spares: Ints
    marked: Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class RepairedChip(Chip):
    """Its addresses are the user's, and those of its map are physical.

    Addresses beyond the memory lie in further memories, each with spares of its own. Rows that the
    map lacks have only the drawn faults.
    """

    row: Row
    _tests: list[_Tested] = field(default_factory=list, init=False)

    def check_depth(self, words: int, lanes: int = 1) -> None:
        super().check_depth(words, lanes)
        if self.fault_map and words > self._rows * lanes:
            raise InputError(
                f"{words:,} samples do not fit in the memory's {self._rows:,} rows, above which "
                f"its spare rows lie; give fewer samples, or another {parameter('rows')}"
            )

    def stuck_cells(self, first: int, count: int) -> Ints:
        marked = self._tested(first, first + count).marked
        start, stop = np.searchsorted(marked, np.array([first, first + count]) << _ROW_SHIFT)
        return marked[start:stop] - (first << _ROW_SHIFT)

    def late(self, addresses: Ints) -> Ints:
        return super().late(self.physical(addresses))

    def physical(self, addresses: Ints) -> Ints:
        """The row that serves each address."""
        rows = addresses + addresses // self._rows * self.row.spare_rows
        if addresses.size:
            _, moved, spares, _ = self._tested(int(addresses.min()), int(addresses.max()) + 1)
            is_moved = np.isin(addresses, moved)
            rows[is_moved] = spares[np.searchsorted(moved, addresses[is_moved])]
        return rows

    @property
    def _rows(self) -> int:
        assert self.row.memory.rows
        return self.row.memory.rows

    def _tested(self, first: int, stop: int) -> _Tested:
        memories = range(first // self._rows, max(stop - 1, first) // self._rows + 1)
        if not any(memories[0] in t.memories and memories[-1] in t.memories for t in self._tests):
            self._tests[:] = [self._test(memories)]
        return self._tests[0]

    def _test(self, memories: range) -> _Tested:
        rows, size = self._rows, self._rows + self.row.spare_rows
        fault_map = self.fault_map and resized_map(self.fault_map, size, self.cells)
        raw = Chip(
            cells=self.cells,
            pieces=self.pieces,
            faults=self.faults,
            fault_map=fault_map,
            seed=self.seed,
        )
        first = memories.start * size
        marked = raw.stuck_cells(first, len(memories) * size) + (first << _ROW_SHIFT)
        places, stuck, _ = raw.stuck_rows(marked)
        found = severities(self.row, stuck & ~raw.late(places))
        bad, found, pairs = places[found > 0], found[found > 0], []
        for memory in np.unique(bad // size).tolist():
            start, middle, stop = np.searchsorted(bad, memory * size + np.array([0, rows, size]))
            spares = np.zeros(self.row.spare_rows, np.int64)
            spares[bad[middle:stop] % size - rows] = found[middle:stop]
            table = assign(self.row, spares, bad[start:middle] % size, found[start:middle])
            pairs += [
                (memory * rows + at, memory * size + rows + spare)
                for spare, at in enumerate(table.rows)
                if at != UNUSED
            ]
        moved, spares = np.array(sorted(pairs), np.int64).reshape(-1, 2).T
        physical = marked >> _ROW_SHIFT
        addresses = physical // size * rows + physical % size
        stays = (physical % size < rows) & ~np.isin(addresses, moved)
        stands_in, order = np.isin(physical, spares), np.argsort(spares)
        addresses[stands_in] = moved[order[np.searchsorted(spares[order], physical[stands_in])]]
        marked = (addresses << _ROW_SHIFT) | (marked & _IN_ROW)
        return _Tested(memories, moved, spares, np.sort(marked[stays | stands_in]))


def repaired_map(row: Row, fault_map: FaultMap) -> FaultMap:
    """The stuck cells of the rows in use, by the user's addresses."""
    depth = min(row.memory.rows or 0, fault_map.depth)
    chip = RepairedChip(cells=row.cells, pieces=row.pieces, fault_map=fault_map, row=row)
    marked = chip.stuck_cells(0, depth)
    cells = np.column_stack([marked >> _ROW_SHIFT, (marked >> 1) & COLUMN_MASK, marked & 1])
    return replace(fault_map, depth=depth, cells=cells)
