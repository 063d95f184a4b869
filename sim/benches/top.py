"""The whole memory against the model, and its macros against one ideal RAM.

A code would correct a cell that is wired wrongly, so the wires to the macros are watched too. The
wrapper has a bench of its own, for faults and for its timing.
"""

from collections import deque
from typing import Any

import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import FallingEdge, Timer, with_timeout

from memrecode.model.families.rows.partial import PartialWrites
from memrecode.model.families.rows.scheme import Row
from memrecode.model.families.rows.tiling import Tiling
from memrecode.model.memory.description import BUS_BITS
from memrecode.model.support.arrays import Ints
from memrecode.rtl.buses.bridge import BUS_BYTES
from memrecode.sim.bench import Checker, bench, built, clock, require

_CLOCK_NS = 100
"""Vendors' models have delays of their own, of up to 45 ns."""
_PATIENCE = 5000
_REQUESTS = 200
_CLEAR_CLOCKS = 64
_INPUTS = ("req_valid", "req_write", "req_addr", "req_data", "req_mask", "rd_valid", "rd_addr")


class IdealRam:
    """What the macros together must be to the wrapper."""

    def __init__(self, dut: Any, check: Checker, latency: int) -> None:
        self.dut, self.check = dut, check
        self.rows: dict[int, int] = {}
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
            self.rows[written] = (old & ~mask) | (int(dut.mem_wdata.value) & mask)

    def _row(self, address: int | None) -> int | None:
        return None if address is None else self.rows.get(address)


class TopDriver:
    def __init__(self, dut: Any, check: Checker) -> None:
        row = built()[0]
        assert isinstance(row, Row)
        self.dut, self.check, self.row, self.plan = dut, check, row, PartialWrites(row)
        self.random, self.ram = (
            np.random.default_rng(4),
            IdealRam(dut, check, row.memory.read_latency),
        )
        self.labels: dict[int, Ints] = {}
        self.settled: list[int] = []
        """The rows that the second port may read, since nothing is writing them."""
        self._due: dict[str, deque[tuple[int, int]]] = {"rsp": deque()}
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
        for name in (*_INPUTS, "clear", "test_start"):
            if hasattr(dut, name):
                getattr(dut, name).value = 0
        reset, active = (dut.rst_n, 0) if hasattr(dut, "rst_n") else (dut.rst, 1)
        reset.value = active
        Clock(dut.clk, _CLOCK_NS, "ns", impl="gpi").start(start_high=False)
        for _ in range(4):
            await FallingEdge(dut.clk)
        reset.value = 1 - active

    def _expect_write(self, address: int, words: Ints, mask: int) -> None:
        def store(label: Ints, enabled: Ints) -> None:
            self.labels[address] = (self.labels.get(address, 0) & ~enabled) | (label & enabled)

        self.plan.write(words, mask, store, lambda: self.labels[address])

    async def write(self, address: int, words: Ints, mask: int) -> None:
        self._expect_write(address, words, mask)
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
            quiet = quiet + 1 if await self._clock() and not any(self._due.values()) else 0
            if quiet > 3:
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
        for _ in range(_PATIENCE):
            if await self._clock():
                dut.req_valid.value = 0
                return
        require(False, "req_ready stays low")

    async def _clock(self) -> bool:
        """From one falling edge to the next. Tells whether a request could pass."""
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
        is_ready = self._is_ready()
        await FallingEdge(dut.clk)
        return is_ready

    def _is_ready(self) -> bool:
        return bool(self.dut.req_ready.value)


class BusTopDriver(TopDriver):
    """Through a bus, a row takes one transfer for each 32 bits."""

    def __init__(self, dut: Any, check: Checker) -> None:
        super().__init__(dut, check)
        del self._due["rsp"]
        self._words = self.plan.data_bits // BUS_BITS
        self._is_wishbone = self.row.memory.bus == "wishbone"
        self._watched: tuple[str, ...] = ()
        self._seen: dict[str, Any] = {}

    async def start(self) -> None:
        """Also clears the memory, since a write to part of a row may read it first."""
        dut, whole = self.dut, (1 << self.plan.pieces) - 1
        if self._is_wishbone:
            self._set(wb_cyc=1, wb_stb=0, wb_we=0, wb_adr=0, wb_sel=0, wb_dat_w=0)
        else:
            idle = ("awvalid", "awaddr", "wvalid", "wdata", "wstrb", "arvalid", "araddr")
            self._set(**{f"s_axil_{name}": 0 for name in idle}, s_axil_bready=1, s_axil_rready=1)
        await super().start()
        await clock(dut, clear=1)
        await clock(dut, clear=0)
        patience = (self.row.memory.rows or 1) * _CLEAR_CLOCKS * _CLOCK_NS
        await with_timeout(FallingEdge(dut.busy), patience, "ns")
        await FallingEdge(dut.clk)
        for address in self.addresses:
            self._expect_write(address, np.zeros(self.row.lanes, np.int64), whole)
            (self.ram.rows[address],) = self.row.pieces.join(self.labels[address])

    async def write(self, address: int, words: Ints, mask: int) -> None:
        """A byte is written if its first piece is in the `mask`."""
        step, data = 8 // self.plan.piece_bits, self._joined(words)
        for at in range(self._words):
            first = at * BUS_BYTES
            chosen = [byte for byte in range(BUS_BYTES) if (mask >> ((first + byte) * step)) & 1]
            pieces = sum(((1 << step) - 1) << ((first + byte) * step) for byte in chosen)
            self._expect_write(address, words, pieces)
            await self._transfer(address, at, _word(data, at), sum(1 << byte for byte in chosen))

    async def read(self, address: int) -> None:
        data = self._joined(self.row.load(self.labels[address]))
        for at in range(self._words):
            self.check.equal(await self._transfer(address, at), _word(data, at), f"row {address}")

    async def drain(self) -> None:
        await self.read(0)  # It waits for the last write.
        await super().drain()

    async def _transfer(self, row: int, at: int, data: int | None = None, enables: int = 0) -> Any:
        """A write of `data`, or else a read, whose data it returns."""
        address, writes = (row * self._words + at) * BUS_BYTES, int(data is not None)
        if self._is_wishbone:
            self._set(wb_stb=1, wb_we=writes, wb_adr=address, wb_sel=enables, wb_dat_w=data or 0)
            found = await self._until("wb_ack", "wb_dat_r")
            self._set(wb_stb=0)
            return found
        self._set(s_axil_awaddr=address, s_axil_araddr=address)
        self._set(s_axil_wdata=data or 0, s_axil_wstrb=enables)
        self._set(s_axil_awvalid=writes, s_axil_wvalid=writes, s_axil_arvalid=1 - writes)
        await self._until("s_axil_awready" if writes else "s_axil_arready")
        self._set(s_axil_awvalid=0, s_axil_wvalid=0, s_axil_arvalid=0)
        return await self._until("s_axil_bvalid" if writes else "s_axil_rvalid", "s_axil_rdata")

    async def _until(self, *ports: str) -> Any:
        """Pass a clock in which the first port is high, and give what the last then showed."""
        self._watched = ports
        for _ in range(_PATIENCE):
            await self._clock()
            if self._seen[ports[0]]:
                return self._seen[ports[-1]]
        require(False, f"{ports[0]} stays low")

    def _is_ready(self) -> bool:
        self._seen = {name: getattr(self.dut, name).value for name in self._watched}
        return True

    def _set(self, **inputs: int) -> None:
        for name, value in inputs.items():
            getattr(self.dut, name).value = value


def _word(data: int, at: int) -> int:
    return (data >> (at * BUS_BITS)) & ((1 << BUS_BITS) - 1)


@bench(cycles=1 << 30)  # A clear may be long. Each wait has a bound of its own.
async def every_macro(dut: Any, check: Checker) -> None:
    top = (TopDriver if hasattr(dut, "req_valid") else BusTopDriver)(dut, check)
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
