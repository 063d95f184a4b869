"""The whole memory against the model, and its macros against one ideal RAM.

A code would correct a cell that is wired wrongly, so the wires to the macros are watched too. The
wrapper has a bench of its own, for faults and for its timing.
"""

from collections import defaultdict, deque
from typing import Any

import numpy as np
from amaranth.lib import wiring
from cocotb.clock import Clock
from cocotb.triggers import FallingEdge, Timer

from memrecode.model.families.rows.partial import PartialWrites
from memrecode.model.families.rows.scheme import Row
from memrecode.model.families.rows.tiling import Tiling
from memrecode.model.memory.description import BUS_BITS
from memrecode.model.support.arrays import Ints
from memrecode.rtl.buses.bridge import BUS_BYTES
from memrecode.rtl.export.blocks import blocks
from memrecode.sim.bench import CLOCK_NS, Checker, bench, built, built_row, require

_CLOCK_NS = 100
"""Vendors' models have delays of their own, of up to 45 ns."""
_PATIENCE = 5000
_REQUESTS = 200
_LONGEST_TEST = 4096
"""In rows. A longer self-test is left to the wrapper's own bench."""
_CLOCKS_A_ROW = 256
_LONGEST_NS = 10**10


class IdealRam:
    """What the macros together must be to the wrapper."""

    def __init__(self, dut: Any, check: Checker, row: Row) -> None:
        self.dut, self.check, latency = dut, check, row.memory.read_latency
        self.rows: dict[int, int] = {}
        self._unknown: dict[int, int] = defaultdict(lambda: (1 << row.cells) - 1)
        ports = [name for name in ("mem_rdata", "mem_rd_data") if hasattr(dut, name)]
        self._due: dict[str, deque[int | None]] = {name: deque([None] * latency) for name in ports}

    def clock(self) -> None:
        dut = self.dut
        for name, due in self._due.items():
            if (cells := due.popleft()) is not None:
                self.check.equal(getattr(dut, name).value, cells, f"{name} from the macros")
        address = int(dut.mem_addr.value) if dut.mem_en.value else None
        written = address if address is not None and dut.mem_we.value else None
        self._due["mem_rdata"].append(None if address in (None, written) else self._row(address))
        if "mem_rd_data" in self._due:
            other = int(dut.mem_rd_addr.value) if dut.mem_rd_en.value else None
            self._due["mem_rd_data"].append(None if other in (None, written) else self._row(other))
        if written is not None:
            mask, old = int(dut.mem_wmask.value), self.rows.get(written, 0)
            self.rows[written] = (old & ~mask) | int(dut.mem_wdata.value & dut.mem_wmask.value)
            self._unknown[written] &= ~mask

    def _row(self, address: int | None) -> int | None:
        return None if address is None or self._unknown[address] else self.rows[address]


class TopDriver:
    def __init__(self, dut: Any, check: Checker) -> None:
        row = built_row()
        self.dut, self.check, self.row, self.plan = dut, check, row, PartialWrites(row)
        self.random, self.ram = (
            np.random.default_rng(4),
            IdealRam(dut, check, row),
        )
        self.labels: dict[int, Ints] = {}
        self.settled: list[int] = []
        """The rows that the second port may read, since nothing is writing them."""
        self._due: dict[str, deque[tuple[int, int]]] = {} if row.memory.bus else {"rsp": deque()}
        if hasattr(dut, "rd_valid"):
            self._due["rd_rsp"] = deque()

    @property
    def addresses(self) -> list[int]:
        """Both ends of each bank, and each bit of the address in it."""
        tiling, rows = Tiling(self.row), self.row.memory.rows or 1
        depth = tiling.macro.rows
        own = [0, depth - 1, *(1 << bit for bit in range(tiling.macro.address_bits))]
        every = {
            bank * depth + at
            for bank in range(tiling.banks)
            for at in own[: 2 if bank > 2 else None]
        }
        return sorted({min(address, rows - 1) for address in every})

    async def start(self) -> None:
        dut = self.dut
        for name, member in blocks(*built())["top"]().signature.members.items():
            if member.flow == wiring.In:
                getattr(dut, name).value = 0
        reset, active = (dut.rst_n, 0) if hasattr(dut, "rst_n") else (dut.rst, 1)
        reset.value = active
        Clock(dut.clk, _CLOCK_NS, "ns", impl="gpi").start(start_high=False)
        for _ in range(4):
            await FallingEdge(dut.clk)
        reset.value = 1 - active
        if hasattr(dut, "test_start") and (self.row.memory.rows or 0) <= _LONGEST_TEST:
            await self._sweep(dut.test_start)
            self.check.equal(dut.test_failed.value, 0, "test_failed for sound macros")

    async def _sweep(self, start: Any) -> None:
        """A test or a clear of the whole memory. It is too long to be watched clock by clock."""
        start.value = 1
        await FallingEdge(self.dut.clk)
        start.value = 0
        for _ in range(4 + (self.row.memory.rows or 0) + self.row.spare_rows):
            await Timer(_CLOCKS_A_ROW * _CLOCK_NS + 1, "ns")
            await FallingEdge(self.dut.clk)
            if not self.dut.busy.value:
                return
        require(False, "busy stays high")

    def _store(self, address: int, words: Ints, mask: int) -> None:
        def store(label: Ints, enabled: Ints) -> None:
            self.labels[address] = (self.labels.get(address, 0) & ~enabled) | (label & enabled)

        self.plan.write(words, mask, store, lambda: self.labels[address])

    async def write(self, address: int, words: Ints, mask: int) -> None:
        self._store(address, words, mask)
        if self.plan.pieces > 1:
            self.dut.req_mask.value = mask
        self.dut.req_data.value = self._joined(words)
        await self._request(address, write=True)

    async def read(self, address: int) -> None:
        self._expect("rsp", address)
        await self._request(address, write=False)

    async def drain(self) -> None:
        self.settled, quiet = [], 0
        for _ in range(_PATIENCE):
            (is_active,) = await self._clock("mem_en")
            quiet = 0 if is_active or any(self._due.values()) else quiet + 1
            if quiet > self.row.memory.read_latency + 3:
                return
        require(False, "a request was never finished")

    def any_words(self) -> Ints:
        return self.random.integers(1 << self.row.word.bits, size=self.row.lanes)

    def any_mask(self) -> int:
        if self.plan.pieces == 1:
            return 1
        return sum(int(self.random.integers(2)) << piece for piece in range(self.plan.pieces))

    def _joined(self, words: Ints) -> int:
        return sum(int(word) << (lane * self.row.word.bits) for lane, word in enumerate(words))

    def _expect(self, port: str, address: int) -> None:
        self._due[port].append((address, self._joined(self.row.load(self.labels[address]))))

    async def _request(self, address: int, *, write: bool) -> None:
        dut = self.dut
        dut.req_valid.value, dut.req_write.value, dut.req_addr.value = 1, int(write), address
        await self._until("req_ready")
        dut.req_valid.value = 0

    async def _until(self, flag: str, *others: str) -> list[Any]:
        """Pass clocks up to one with `flag`, and give the `others` as they were in it."""
        for _ in range(_PATIENCE):
            is_high, *values = await self._clock(flag, *others)
            if is_high:
                return values
        raise AssertionError(f"{flag} stays low")

    async def _clock(self, *ports: str) -> list[Any]:
        """From one falling edge to the next. Gives the `ports` as the rising edge finds them."""
        dut = self.dut
        if "rd_rsp" in self._due:
            dut.rd_valid.value = int(reads := bool(self.settled and self.random.integers(4)))
            if reads:
                dut.rd_addr.value = address = int(self.random.choice(self.settled))
                self._expect("rd_rsp", address)
        await Timer(_CLOCK_NS // 2 - 2, "ns")  # A macro may give its data only in this half.
        self.ram.clock()
        for port, due in self._due.items():
            if getattr(dut, f"{port}_valid").value:
                require(due, f"{port}_valid is high, and no read is due")
                address, data = due.popleft()
                self.check.equal(getattr(dut, f"{port}_data").value, data, f"row {address}")
        values = [getattr(dut, port).value for port in ports]
        await FallingEdge(dut.clk)
        return values


class BusDriver(TopDriver):
    """Takes each row through the bus, in its transfers of 32 bits."""

    async def start(self) -> None:
        await super().start()
        if self.plan.data_bits > BUS_BITS:  # A transfer would merge with an unwritten row.
            await self._sweep(self.dut.clear)
            for address in self.addresses:
                self._store(
                    address, np.zeros(self.row.lanes, np.int64), (1 << self.plan.pieces) - 1
                )

    async def write(self, address: int, words: Ints, mask: int) -> None:
        per_byte, data = 8 // self.plan.piece_bits, self._joined(words)
        for at in range(self.plan.data_bits // BUS_BITS):
            places = [(at * BUS_BYTES + byte) * per_byte for byte in range(BUS_BYTES)]
            chosen = [(byte, place) for byte, place in enumerate(places) if (mask >> place) & 1]
            self._store(address, words, sum(((1 << per_byte) - 1) << place for _, place in chosen))
            enables = sum(1 << byte for byte, _ in chosen)
            await self._transfer(address, at, _word(data, at), enables)

    async def read(self, address: int) -> None:
        data = self._joined(self.row.load(self.labels[address]))
        for at in range(self.plan.data_bits // BUS_BITS):
            self.check.equal(await self._transfer(address, at), _word(data, at), f"row {address}")

    async def _transfer(self, row: int, at: int, data: int | None = None, enables: int = 0) -> Any:
        """A read if there is no `data`."""
        address, writes = row * self.plan.data_bits // 8 + at * BUS_BYTES, int(data is not None)
        if self.row.memory.bus == "wishbone":
            self._set("wb_", cyc=1, stb=1, we=writes, adr=address, dat_w=data or 0, sel=enables)
            (answer,) = await self._until("wb_ack", "wb_dat_r")
            self._set("wb_", cyc=0, stb=0)
            return answer
        self._set("s_axil_", awaddr=address, araddr=address, wdata=data or 0, wstrb=enables)
        self._set("s_axil_", awvalid=writes, wvalid=writes, arvalid=1 - writes, bready=1, rready=1)
        await self._until("s_axil_awready" if writes else "s_axil_arready")
        self._set("s_axil_", awvalid=0, wvalid=0, arvalid=0)
        return (await self._until(f"s_axil_{'b' if writes else 'r'}valid", "s_axil_rdata"))[0]

    def _set(self, prefix: str, **inputs: int) -> None:
        for name, value in inputs.items():
            getattr(self.dut, prefix + name).value = value


def _word(data: int, at: int) -> int:
    return (data >> (at * BUS_BITS)) & ((1 << BUS_BITS) - 1)


@bench(_LONGEST_NS // CLOCK_NS)
async def every_macro(dut: Any, check: Checker) -> None:
    top = (TopDriver if hasattr(dut, "req_valid") else BusDriver)(dut, check)
    await top.start()
    addresses, whole = top.addresses, (1 << top.plan.pieces) - 1
    contents = {address: top.any_words() for address in addresses}
    for inverted in (0, (1 << top.row.word.bits) - 1):
        for address, words in contents.items():
            await top.write(address, words ^ inverted, whole)
        await top.drain()
        top.settled = addresses
        for address in top.random.permutation(addresses).tolist():
            await top.read(address)
        await top.drain()
    for half in range(min(2, len(addresses))):
        top.settled = addresses[1 - half :: 2]
        for address in top.random.choice(addresses[half::2], _REQUESTS // 2).tolist():
            if top.random.integers(3):
                await top.write(address, top.any_words(), top.any_mask())
            if top.random.integers(3):
                await top.read(address)
        await top.drain()
