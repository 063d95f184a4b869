"""Drives a wrapper, and compares it with `WrapperModel` in every clock."""

from collections import deque
from typing import Any, Self

import numpy as np
from cocotb.triggers import FallingEdge, ReadOnly, Timer

from memrecode.rtl.export.blocks import wrapper_of
from memrecode.rtl.storage.wrapper import writer_of
from memrecode.sim.bench import CLOCK_NS, Checker, built, require, set_reset, start
from memrecode.sim.benches.macro import UNKNOWN, Access, Fault, WrapperModel, present
from memrecode.sim.benches.second_port import SecondPort

_PAUSE = Access(False, -1, 0)
"""Any number of clocks with no access, as long as the write keeps within its bound."""
_FOLLOWED_ROWS = 8


class WrapperDriver:
    """Plays both the user and the macro. Every input that should not matter carries noise.

    Accesses are followed from the clock in which the wrapper makes them, before any register.
    """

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
        self._is_busy, self._clocks_left = False, 0
        self._is_registered = self.row.memory.registers == "both"
        self._writer_latency = writer_of(self.row).latency(self.row)
        self._second = None
        if self.row.has_second_port:
            self._second = SecondPort(dut, check, self.model, self.latency, self.any_cells)
        self._drop_accesses()

    def _drop_accesses(self) -> None:
        self._leaving: deque[Access | None] = deque([None] * self._is_registered)
        self._returns = deque([UNKNOWN] * self.row.memory.read_latency)
        self._in_flight: deque[int | None] = deque([None] * self.latency)
        """The cells of each of the user's reads."""
        if self._second:
            self._second.rest()

    @classmethod
    async def started(cls, dut: Any, check: Checker) -> Self:
        await start(dut, **{n: 0 for n in ("req_valid", "clear", "rd_valid") if hasattr(dut, n)})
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
        for name in sorted({"retries", "inexact_writes"} & set(self.limits.signature.members)):
            self.check.equal(getattr(self.dut, name).value, getattr(self.model, name), name)

    async def traffic(self, fault: Fault, requests: int) -> None:
        """Whole and partial writes, reads, reads straight after a write, and gaps."""
        self.model.fault, address = fault, 0
        for _ in range(requests):
            address = self.any_address() if self.random.integers(3) else address
            kind = self.random.integers(5)
            if address not in self.model.rows:
                if self.has_rows:
                    await self.read(address)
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
        for at, access in enumerate(accesses):
            latency = self._writer_latency if at and not pauses else self.latency
            self._due += [access, *[None] * (0 if access.write else latency), *pauses]
        if self._second and accesses:
            self._second.follow(accesses[0])
        self._clocks_left = self.limits.most_clocks

    async def _drain(self) -> None:
        while self._due:
            require(self._clocks_left > 0, f"a write takes over {self.limits.most_clocks} clocks")
            await self.wait()

    async def _skip_sound_rows(self, addresses: range) -> None:
        """Let the simulator clear them alone. The rows that follow show if it kept its pace."""
        model, sound = self.model, WrapperModel(self.plan)
        accesses = sound.write(0, 0)
        clocks = len(addresses) * sum(
            1 + self._writer_latency * (not each.write) for each in accesses
        )
        model.inexact_writes += len(addresses) * sound.inexact_writes
        model.rows |= {each: sound.rows[0] for each in self.addresses if each in addresses}
        self.dut.mem_rdata.value = sound.rows[0]
        self._in_flight = deque([None] * self.latency)
        self._leaving = deque(
            each and each._replace(address=addresses[-1]) for each in self._leaving
        )
        if self._second:
            self._second.rest()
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
        dut, second, is_ready = self.dut, self._second, not reset and (is_new or not self._due)
        set_reset(dut, reset)
        dut.req_valid.value, dut.req_write.value = int(valid), int(write)
        dut.req_addr.value, dut.req_data.value = address, data
        cells = self._returns.popleft()
        # A word's wrapper may be an earlier release's, which was never held to X.
        cells = self.any_cells() if cells == UNKNOWN and not self.has_rows else cells
        present(dut.mem_rdata, cells, self.any_cells)
        if self.has_rows:
            dut.clear.value = int(clear)
        if self.plan.pieces > 1:
            dut.req_mask.value = mask
        has_entry = self._due and not reset and self._due[0] is not _PAUSE
        access = self._due.popleft() if has_entry else None
        if second:
            second.drive(access, self.any_address(), reset)
        self._leaving.append(access)
        self._in_flight.append(access.cells if access and is_new and not write else None)
        at_macro, answered = self._leaving.popleft(), self._in_flight.popleft()
        if is_cleared := reset and self.row.memory.reset == "async-low":
            at_macro, answered, self._is_busy = None, None, False
        self._returns.append(at_macro.cells if at_macro and not at_macro.write else UNKNOWN)

        await ReadOnly()
        vectors = self.check.vectors
        self.check.equal(dut.req_ready.value, is_ready, "req_ready")
        self._check_access(at_macro)
        if self._check_response("rsp", answered):
            self.responses.append(int(dut.rsp_data.value))
        if second:
            self._check_response("rd_rsp", second.observe(is_cleared))
        self.check.vectors = vectors + 1
        self._is_busy, self._clocks_left = self._is_busy or clear, self._clocks_left - 1
        await FallingEdge(dut.clk)
        if reset:
            self._due.clear()
            self._drop_accesses()
            self._is_busy, self.model.retries, self.model.inexact_writes = False, 0, 0
        enable = dut.next_mem_en if self._is_registered else dut.mem_en
        if self._due and self._due[0] is _PAUSE and (enable.value or dut.req_ready.value):
            self._due.popleft()
        if second and not self._due:
            second.follow(None)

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

    def _check_response(self, prefix: str, cells: int | None) -> bool:
        """Whether there is one, of a row that has been written."""
        ports = {
            name: f"{prefix}_{name}" for name in ("valid", "data", "corrected", "uncorrectable")
        }
        self.check.equal(getattr(self.dut, ports["valid"]).value, cells is not None, ports["valid"])
        if cells is None or cells == UNKNOWN:
            return False
        for name, value in self.model.response(cells).items():
            if self.has_rows or name == "data":
                port = getattr(self.dut, ports[name])
                self.check.equal(port.value, value, f"{ports[name]} for the cells {cells:#x}")
        return True
