"""Drives a wrapper, and compares it with `WrapperModel` in every clock."""

from collections import deque
from typing import Any, Self

import numpy as np
from cocotb.triggers import FallingEdge, ReadOnly, Timer

from memrecode.rtl.export.blocks import wrapper_of
from memrecode.sim.bench import CLOCK_NS, Checker, built, require, start
from memrecode.sim.benches.macro import Access, Fault, WrapperModel

_PAUSE = Access(False, -1, 0)
"""Any number of clocks with no access, as long as the write keeps within its bound."""
_FOLLOWED_ROWS = 8


class WrapperDriver:
    """Plays both the user and the macro. Every input that should not matter carries noise."""

    def __init__(self, dut: Any, check: Checker) -> None:
        self.dut, self.check, self.random = dut, check, np.random.default_rng(2)
        design, options = built()
        self.has_rows, self.limits = design.has_rows, wrapper_of(design, options)
        self.limits._MustUse__silence = True
        self.plan = self.limits._plan
        self.row = self.plan.row
        self.latency, self.depth = self.limits.read_latency, self.row.memory.rows or 1
        self.model = WrapperModel(self.plan)
        single_bits = (1 << bit for bit in range((self.depth - 1).bit_length()))
        self.addresses = sorted({0, self.depth - 1, *single_bits})
        self.responses: list[int] = []
        self._due: deque[Access | None] = deque()
        """What the macro is to see in each coming clock."""
        self._in_flight: deque[tuple[int, bool] | None] = deque([None] * self.latency)
        """The data of each read, and whether it is the user's."""
        self._is_busy, self._clocks_left = False, 0

    @classmethod
    async def started(cls, dut: Any, check: Checker) -> Self:
        await start(dut, req_valid=0, **({"clear": 0} if built()[0].has_rows else {}))
        return cls(dut, check)

    async def write(
        self, address: int, data: int, mask: int | None = None, *, finish: bool = True
    ) -> None:
        mask = self.model.whole if mask is None else mask
        self._expect_write(address, data, mask)
        await self._clock(True, True, address, data, mask)
        if finish:
            await self._drain()

    async def read(self, address: int) -> None:
        self._due.append(self.model.read(address))
        await self._clock(True, False, address, self.any_data(), self.any_mask())

    async def wait(self, *, reset: bool = False, clear: bool = False) -> None:
        """A clock in which no request may pass. One is offered if the wrapper must refuse it."""
        offered = (reset or bool(self._due)) and bool(self.random.integers(2))
        request = bool(self.random.integers(2)), self.any_address(), self.any_data()
        await self._clock(offered, *request, self.any_mask(), False, reset, clear)

    async def clear(self, rows: int | None = None) -> None:
        """Follow a clear to its end, or through that many `rows`."""
        await self.wait(clear=True)
        await self._drain()
        address, end = 0, self.depth if rows is None else min(rows, self.depth)
        while address < end:
            if address == _FOLLOWED_ROWS and end > 2 * _FOLLOWED_ROWS:
                address = end - _FOLLOWED_ROWS
                await self._skip_sound_rows(range(_FOLLOWED_ROWS, address))
            self._expect_write(address, 0, self.model.whole)
            await self._drain()
            address += 1
        self._is_busy = end < self.depth

    async def finish(self) -> None:
        for _ in range(self.latency + 1):
            await self.wait()
        for name in ("retries", "inexact_writes") if self.row.writes == "verified" else ():
            self.check.equal(getattr(self.dut, name).value, getattr(self.model, name), name)

    async def traffic(self, fault: Fault, requests: int) -> None:
        """Whole and partial writes, reads, reads straight after a write, and gaps."""
        self.model.fault, address = fault, 0
        for _ in range(requests):
            address = self.any_address() if self.random.integers(3) else address
            kind = self.random.integers(5)
            if address not in self.model.rows:
                await self.write(address, self.any_data())
            elif kind < 3:
                await self.write(address, self.any_data(), self.any_mask())
            if kind in (2, 3):
                await self.read(address)
            if kind in (0, 4):
                await self.wait()
        await self.finish()

    def stuck_cells(self, count: int, *, flips: bool = False) -> Fault:
        """`count` in each row, which move now and then, so that many patterns are met."""
        patterns: dict[int, tuple[int, int]] = {}

        def fault(address: int, cells: int) -> int:
            if address not in patterns or not self.random.integers(40):
                places = self.random.permutation(self.row.cells)[:count].tolist()
                patterns[address] = sum(1 << place for place in places), self.any_cells()
            stuck, ones = patterns[address]
            if flips and not self.random.integers(3):
                cells ^= 1 << int(self.random.integers(self.row.cells))
            return (cells & ~stuck) | (ones & stuck)

        return fault

    def any_address(self) -> int:
        return self.addresses[self.random.integers(len(self.addresses))]

    def any_data(self) -> int:
        return self._any_bits(self.plan.data_bits)

    def any_cells(self) -> int:
        return self._any_bits(self.row.cells)

    def any_mask(self) -> int:
        """Every piece, just one, those above some place, or any."""
        if (pieces := self.plan.pieces) == 1:
            return 1
        one, whole = 1 << int(self.random.integers(pieces)), self.model.whole
        masks = whole, one, one, whole & -(2 * one), self._any_bits(pieces)
        return masks[self.random.integers(len(masks))]

    def _any_bits(self, count: int) -> int:
        return int.from_bytes(self.random.bytes(-(-count // 8))) & ((1 << count) - 1)

    def _expect_write(self, address: int, data: int, mask: int) -> None:
        """Only a search for masks, and a poison, may take clocks that the model does not count."""
        model = self.model
        misses = model.retries + model.inexact_writes
        accesses = model.write(address, data, mask)
        require(len(accesses) <= self.limits.most_accesses, "the model's write is too long")
        searches = self.row.row_masks and model.retries + model.inexact_writes > misses
        is_longer = len(accesses) > 2 + (self.row.writes == "verified")
        pauses = [_PAUSE] * bool(searches or (self.plan.guards and is_longer))
        for access in accesses:
            self._due += [access, *[None] * (0 if access.write else self.latency), *pauses]
        self._clocks_left = self.limits.most_clocks

    async def _drain(self) -> None:
        while self._due:
            require(self._clocks_left > 0, f"a write takes over {self.limits.most_clocks} clocks")
            await self.wait()

    async def _skip_sound_rows(self, addresses: range) -> None:
        """Let the simulator clear them alone. The rows that follow show if it kept its pace."""
        model, sound = self.model, WrapperModel(self.plan)
        accesses = sound.write(0, 0)
        clocks = len(addresses) * sum(1 + self.latency * (not each.write) for each in accesses)
        model.inexact_writes += len(addresses) * sound.inexact_writes
        model.rows |= {each: sound.rows[0] for each in self.addresses if each in addresses}
        self.dut.mem_rdata.value = sound.rows[0]
        await Timer(clocks * CLOCK_NS - 1, "ns")
        await FallingEdge(self.dut.clk)

    async def _clock(
        self,
        valid: bool,
        write: bool,
        address: int,
        data: int,
        mask: int,
        is_new: bool = True,
        reset: bool = False,
        clear: bool = False,
    ) -> None:
        dut, arriving = self.dut, self._in_flight.popleft()
        dut.rst.value, dut.req_valid.value, dut.req_write.value = int(reset), int(valid), int(write)
        dut.req_addr.value, dut.req_data.value = address, data
        dut.mem_rdata.value = arriving[0] if arriving else self.any_cells()
        if self.has_rows:
            dut.clear.value = int(clear)
        if self.plan.pieces > 1:
            dut.req_mask.value = mask
        await ReadOnly()
        vectors = self.check.vectors
        self.check.equal(dut.req_ready.value, not reset and (is_new or not self._due), "req_ready")
        has_entry = self._due and not reset and self._due[0] is not _PAUSE
        access = self._due.popleft() if has_entry else None
        self._check_access(access)
        self._check_response(arriving[0] if arriving and arriving[1] else None)
        self.check.vectors = vectors + 1
        is_read = access and not access.write
        self._in_flight.append((access.cells, is_new and not write) if access and is_read else None)
        self._is_busy, self._clocks_left = self._is_busy or clear, self._clocks_left - 1
        if reset:
            self._due.clear()
            self._in_flight, self._is_busy = deque([None] * self.latency), False
            self.model.retries = self.model.inexact_writes = 0
        await FallingEdge(dut.clk)
        if self._due and self._due[0] is _PAUSE and (dut.mem_en.value or dut.req_ready.value):
            self._due.popleft()

    def _check_access(self, access: Access | None) -> None:
        dut, equal = self.dut, self.check.equal
        equal(dut.mem_en.value, access is not None, "mem_en")
        if self.has_rows:
            equal(dut.busy.value, self._is_busy, "busy")
        if not access:
            return
        equal(dut.mem_we.value, access.write, "mem_we")
        equal(dut.mem_addr.value, access.address, "mem_addr")
        if access.write:
            cells = dut.mem_wdata.value
            if self.has_rows:
                equal(dut.mem_wmask.value, access.enabled, "mem_wmask")
                cells &= dut.mem_wmask.value
            equal(cells, access.cells, f"mem_wdata for row {access.address}")

    def _check_response(self, cells: int | None) -> None:
        self.check.equal(self.dut.rsp_valid.value, cells is not None, "rsp_valid")
        if cells is None:
            return
        for name, value in self.model.response(cells).items():
            if self.has_rows or name == "data":
                port = getattr(self.dut, f"rsp_{name}")
                self.check.equal(port.value, value, f"rsp_{name} for the cells {cells:#x}")
        self.responses.append(int(self.dut.rsp_data.value))
