"""What the self-test must do with a macro: each access, each failure, and the table of spares."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from memrecode.model.families.rows.march import LOOK, MARCH, Element
from memrecode.model.families.rows.repair import Table, assign, severities
from memrecode.model.families.rows.scheme import Row
from memrecode.sim.benches.macro import Access


@dataclass
class StuckMacro:
    """`stuck` has each faulty row's stuck cells, and those of them that read as 1."""

    stuck: dict[int, tuple[int, int]] = field(default_factory=dict)
    rows: dict[int, int] = field(default_factory=dict)

    def shown(self, address: int, cells: int) -> int:
        stuck, ones = self.stuck.get(address, (0, 0))
        return (cells & ~stuck) | (ones & stuck)

    def read(self, address: int) -> int:
        return self.shown(address, self.rows.get(address, 0))

    def write(self, address: int, cells: int, enabled: int) -> None:
        self.rows[address] = (self.rows.get(address, 0) & ~enabled) | (cells & enabled)


class Visit(NamedTuple):
    element: Element
    address: int
    accesses: list[Access]
    wrong: int
    """The cells that failed."""


class Outcome(NamedTuple):
    visits: list[Visit]
    log: list[tuple[int, int, int]]
    """The address, the expected cells and the read cells of each failure."""
    table: Table


def self_test(row: Row, macro: StuckMacro, addresses: list[int]) -> Outcome:
    """The rising `addresses` hold every spare. Rows that they leave out are taken to be sound."""
    rows, full = row.memory.rows or 1, (1 << row.cells) - 1
    own = [address for address in addresses if address < rows]
    orders = [addresses[:: -1 if each.falls else 1] for each in MARCH]
    visits, log, balance = [], [], 0
    for element, order in zip((*MARCH, LOOK), (*orders, addresses[len(own) :] + own), strict=True):
        for address in order:
            accesses, seen = [], 0
            for is_write, value, weight in element.operations:
                if is_write:
                    macro.write(address, value * full, full)
                cells = value * full if is_write else macro.read(address)
                accesses.append(Access(is_write, address, cells, full * is_write))
                if wrong := cells ^ (value * full):
                    log.append((address, value * full, cells))
                    balance += weight * (8 * address + 4 * value + 2 * (wrong.bit_count() % 2) + 1)
                seen |= wrong
            visits.append(Visit(element, address, accesses, seen))
    found = severities(row, row.pieces.split([each.wrong for each in visits[-len(addresses) :]]))
    table = assign(row, found[: row.spare_rows], np.array(own), found[row.spare_rows :])
    balance_bits = max(1, addresses[-1].bit_length()) + 8
    is_unexplained = balance % (1 << balance_bits) != 0
    return Outcome(visits, log, table._replace(failed=table.failed or is_unexplained))
