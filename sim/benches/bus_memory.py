"""What the benches of the buses share: a macro with stuck cells, and the scoreboard beside it."""

from collections import deque
from typing import Any, NamedTuple, Self

import cocotb
import numpy as np
from amaranth.lib import wiring
from cocotb.clock import Clock
from cocotb.triggers import FallingEdge, ReadOnly

from memrecode.model.families.rows.partial import PartialWrites
from memrecode.model.families.rows.repair import assign, severities
from memrecode.model.memory.description import BUS_BITS
from memrecode.rtl.buses.bridge import ADDRESS_BITS, BUS_BYTES
from memrecode.rtl.export.blocks import blocks, bus_name
from memrecode.rtl.storage.registers import read_latency
from memrecode.sim.bench import CLOCK_NS, Checker, built, built_row, clock
from memrecode.sim.benches.macro import WrapperModel

_STUCK_CELLS = (0, 2, 1, 6)
_LONGEST_CLEAR = 64
"""In rows. A longer one, or a longer self-test, is cut short by a reset."""


class Transfer(NamedTuple):
    write: bool
    address: int
    data: int
    enables: int


class BusMemory:
    """Plays the macro. Apart from that, it keeps what each row should hold, by the model."""

    def __init__(self, dut: Any, check: Checker) -> None:
        self.dut, self.check, self.random = dut, check, np.random.default_rng(3)
        row, options = built_row(), built()[1]
        self.row, self.plan, self.depth = row, PartialWrites(row), row.memory.rows or 1
        self.latency = read_latency(row)
        self._ports = blocks(row, options)[bus_name(row)]().signature.members
        self._row_bytes = self.plan.data_bits // 8
        single_bits = (1 << bit for bit in range((self.depth - 1).bit_length()))
        self._addresses = sorted({0, self.depth - 1, *single_bits})
        self._faults = {}
        for at, address in enumerate(self._addresses):
            count = _STUCK_CELLS[(at + (self.depth == 1)) % len(_STUCK_CELLS)]
            stuck = sum(1 << cell for cell in self.random.permutation(row.cells)[:count].tolist())
            self._faults[address] = stuck, stuck & self.noise(row.cells)
        self.sweeps = ("clear", "test_start")[: 1 + row.has_self_test]
        """The ports whose pulse leaves zeros in every row."""
        self._spares: dict[int, int] = {}
        self._model = WrapperModel(
            self.plan, lambda at, cells: self._faulty(self._spares.get(at, at), cells)
        )
        self._expect_zeros()
        self._cells = dict(self._model.rows)

    @classmethod
    async def started(cls, dut: Any, check: Checker) -> Self:
        self = cls(dut, check)
        for name, member in self._ports.items():
            if member.flow == wiring.In:
                getattr(dut, name).value = 0
        Clock(dut.clk, CLOCK_NS, "ns", impl="gpi").start(start_high=False)
        await self.reset(clocks=2)
        cocotb.start_soon(self._play_macro())
        return self

    async def reset(self, clocks: int = 1) -> None:
        """A write that it cuts short may leave anything, so the macro is then taken as it is."""
        name, level = ("rst_n", 0) if hasattr(self.dut, "rst_n") else ("rst", 1)
        for _ in range(clocks):
            await clock(self.dut, **{name: level})
        getattr(self.dut, name).value = 1 - level
        self._model.rows, self._spares = dict(self._cells), {}

    async def sweep(self, port: str) -> bool:
        """Start one of the `sweeps`. Returns whether it is short enough to wait for."""
        await clock(self.dut, **{port: 1})
        getattr(self.dut, port).value = 0
        if port == "test_start":
            row, stuck = self.row, [self._faults[at][0] for at in self._addresses]
            found = severities(row, row.pieces.split(stuck))
            table = assign(row, np.zeros(row.spares, np.int64), np.array(self._addresses), found)
            self._spares = {at: spare for spare, at in enumerate(table.rows, self.depth)}
        self._expect_zeros()
        return self.depth <= _LONGEST_CLEAR

    def noise(self, bits: int) -> int:
        return int.from_bytes(self.random.bytes(-(-bits // 8))) & ((1 << bits) - 1)

    def any_transfer(self, write: bool | None = None) -> Transfer:
        """One in eight is beyond the memory: just past it, or by one high bit of the address."""
        random, end = self.random, self.depth * self._row_bytes
        address = int(
            random.choice(self._addresses) * self._row_bytes + random.integers(self._row_bytes)
        )
        if not random.integers(8):
            high = 1 << int(random.integers((end - 1).bit_length(), ADDRESS_BITS))
            address = address | high if random.integers(3) else end + address % self._row_bytes
        enables = self.noise(BUS_BYTES) if random.integers(4) else (1 << BUS_BYTES) - 1
        write = bool(random.integers(2)) if write is None else write
        return Transfer(write, address, self.noise(BUS_BITS), enables)

    def answer(self, transfer: Transfer) -> tuple[bool, int]:
        """Let it take effect. Returns whether it is a bus error, and the data of a read."""
        address, offset = divmod(transfer.address & -BUS_BYTES, self._row_bytes)
        if address >= self.depth:
            return True, 0
        if transfer.write:
            step, enables = self.plan.piece_bits, transfer.enables << offset
            pieces = range(self.plan.pieces)
            mask = sum(((enables >> (piece * step // 8)) & 1) << piece for piece in pieces)
            self._model.write(address, transfer.data << (8 * offset), mask)
            return False, 0
        response = self._model.response(self._model.read(address).cells)
        word = (response["data"] >> (8 * offset)) & ((1 << BUS_BITS) - 1)
        return bool(response["uncorrectable"]), word

    def _expect_zeros(self) -> None:
        for address in self._addresses:
            self._model.write(address, 0)

    def _faulty(self, address: int, cells: int) -> int:
        stuck, ones = self._faults.get(address, (0, 0))
        return (cells & ~stuck) | ones

    async def _play_macro(self) -> None:
        dut = self.dut
        reads: deque[int | None] = deque([None] * self.row.memory.read_latency)
        while True:
            due = reads.popleft()
            dut.mem_rdata.value = self.noise(self.row.cells) if due is None else due
            await ReadOnly()
            reads.append(None)
            if dut.mem_en.value:
                address = int(dut.mem_addr.value)
                if dut.mem_we.value:
                    old, enabled = self._cells.get(address, 0), int(dut.mem_wmask.value)
                    cells = int(dut.mem_wdata.value & dut.mem_wmask.value)
                    self._cells[address] = (old & ~enabled) | cells
                else:
                    reads[-1] = self._faulty(address, self._cells.get(address, 0))
            await FallingEdge(dut.clk)
