"""A macro with faulty cells, and the traffic that a wrapper must make of requests."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import cocotb
from cocotb.types import LogicArray

from memrecode.model.families.rows.partial import PartialWrites
from memrecode.model.memory.pieces import Pieces
from memrecode.model.support.arrays import Ints

UNKNOWN = -1
"""The cells of a row that was never written, and of a macro that was not read."""


class Access(NamedTuple):
    """A write of those `cells` that are `enabled`, or a read that returns them."""

    write: bool
    address: int
    cells: int
    enabled: int = 0


def present(port: Any, cells: int, noise: Callable[[], int]) -> None:
    """Drive a macro's output. Verilator knows no X, and gets `noise` for it."""
    if cells != UNKNOWN:
        port.value = cells
    else:
        port.value = noise() if cocotb.SIM_NAME == "Verilator" else LogicArray("X" * len(port))


Fault = Callable[[int, int], int]
"""Given an address and the cells that it holds, what a read returns."""


@dataclass
class WrapperModel:
    """The wrapper of a row around a macro with the given `fault`. Data and cells are integers."""

    plan: PartialWrites
    fault: Fault = lambda _, cells: cells
    rows: dict[int, int] = field(default_factory=dict)
    retries: int = 0
    inexact_writes: int = 0

    def __post_init__(self) -> None:
        self.row = self.plan.row
        self.words = Pieces((self.row.word.bits,) * self.row.lanes)
        self.whole = (1 << self.plan.pieces) - 1

    def read(self, address: int) -> Access:
        cells = self.fault(address, self.rows[address]) if address in self.rows else UNKNOWN
        return Access(False, address, cells)

    def response(self, cells: int) -> dict[str, int]:
        """The ports `rsp_`, without that prefix."""
        label = self.row.pieces.split([cells])
        flags = {name: flag.item() for name, flag in self.row.flags(label).items()}
        return {"data": self.words.join(self.row.load(label))[0], **flags}

    def write(self, address: int, data: int, mask: int | None = None) -> list[Access]:
        """The accesses of a write, in order."""
        accesses, pieces = [], self.row.pieces

        def store(label: Ints, chosen: Ints) -> None:
            (cells,), (enabled,) = pieces.join(label), pieces.join(chosen)
            self.rows[address] = (self.rows.get(address, 0) & ~enabled) | (cells & enabled)
            accesses.append(Access(True, address, cells & enabled, enabled))

        def fetch() -> Ints:
            accesses.append(self.read(address))
            return pieces.split([accesses[-1].cells])[0]

        words, mask = self.words.split([data])[0], self.whole if mask is None else mask
        for run in self.plan.write(words, mask, store, fetch):
            self.retries += run.tries.item() - 1
            self.inexact_writes += run.inexact.item()
        return accesses
