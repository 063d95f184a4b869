"""Plays the user and the macro of a wrapper with a self-test, and follows a test with its model.

Only some rows of a large memory are followed. The simulator passes the others alone, as sound rows,
and the next access shows whether it kept its pace.
"""

from collections import deque
from copy import deepcopy
from typing import Any

import numpy as np
from cocotb.triggers import FallingEdge, ReadOnly, Timer

from memrecode.model.families.rows.latency import port_latency
from memrecode.model.families.rows.march import LOOK
from memrecode.model.families.rows.partial import PartialWrites
from memrecode.sim.bench import (
    CLOCK_NS,
    Checker,
    built_row,
    clock,
    require,
    set_reset,
    start,
)
from memrecode.sim.benches.macro import Access, WrapperModel
from memrecode.sim.benches.self_test_model import Outcome, StuckMacro, Visit, self_test

_MARGIN = 6
"""The sound rows that are followed beside a faulty one, so that its reads have ended by a skip."""
_PATIENCE = 100_000
_RESPONSES = ("data", "corrected", "uncorrectable")


class SelfTestDriver:
    def __init__(self, dut: Any, check: Checker) -> None:
        row = built_row()
        self.dut, self.check, self.row, self.random = dut, check, row, np.random.default_rng(5)
        self.rows, self.latency = row.memory.rows or 1, port_latency(row.memory)
        self.spares = list(range(self.rows, self.rows + row.spare_rows))
        self.in_macro = self.rows + row.spare_rows * (not row.spares_in_registers)
        bits = (1 << bit for bit in range(self.rows.bit_length()))
        spots = {*range(2 * row.spare_rows + 8), *bits, self.rows - 1}
        self.spots = sorted(each for each in spots if each < self.rows)
        """The rows that may be faulty, as may the spares."""
        near = {spot + step for spot in self.spots for step in range(-_MARGIN, _MARGIN + 1)}
        self.followed = sorted(each for each in near if 0 <= each < self.rows)
        self.macro, self.plan = StuckMacro(), PartialWrites(row)
        self.has_second = hasattr(dut, "rd_valid")
        self.log: list[tuple[int, ...]] = []
        self.responses: dict[str, list[dict[str, int]]] = {"rsp": [], "rd_rsp": []}
        self._due: deque[tuple[int, int]] = deque([(0, 0)] * row.memory.read_latency)
        self._has_passed = False

    async def start(self) -> None:
        await start(self.dut, req_valid=0, clear=0, **({"rd_valid": 0} if self.has_second else {}))

    async def reset(self) -> None:
        set_reset(self.dut, True)
        await clock(self.dut, req_valid=0)
        set_reset(self.dut, False)
        await self.clock()

    async def clock(self, **inputs: int) -> Access | None:
        """Serve the macro's ports for one clock, and give the first one's access."""
        dut, access, data = self.dut, None, [self.any_bits(self.row.cells)] * 2
        dut.mem_rdata.value, second = self._due.popleft()
        if self.has_second:
            dut.mem_rd_data.value = second
        for name, value in inputs.items():
            getattr(dut, name).value = value
        await ReadOnly()
        if dut.mem_en.value:
            access = self._serve(int(dut.mem_addr.value))
            data[0] = data[0] if access.write else access.cells
        if self.has_second and dut.mem_rd_en.value:
            address = int(dut.mem_rd_addr.value)
            collides = access and access.write and access.address == address
            require(not collides, f"the second port reads row {address} while it is written")
            data[1] = self.macro.shown(address, self.macro.rows.get(address, 0))
        self._due.append((data[0], data[1]))
        if dut.fail_valid.value:
            ports = dut.fail_addr, dut.fail_expected, dut.fail_read
            self.log.append(tuple(int(port.value) for port in ports))
        for port in ("rsp", "rd_rsp")[: 1 + self.has_second]:
            if getattr(dut, f"{port}_valid").value:
                response = {name: int(getattr(dut, f"{port}_{name}").value) for name in _RESPONSES}
                self.responses[port].append(response)
        self._has_passed = bool(dut.req_ready.value)
        await FallingEdge(dut.clk)
        return access

    async def request(self, address: int, data: int | None = None, mask: int = 1) -> None:
        """Without `data` it is a read."""
        inputs = {"req_write": int(data is not None), "req_addr": address, "req_data": data or 0}
        inputs |= {"req_mask": mask} if self.plan.pieces > 1 else {}
        for _ in range(_PATIENCE):
            await self.clock(req_valid=1, **inputs)
            if self._has_passed:
                self.dut.req_valid.value = 0
                return
        require(False, "req_ready stays low")

    async def settle(self) -> None:
        while not self.dut.req_ready.value:
            await self.clock()
        for _ in range(self.latency + self.row.decoder_latency + 1):
            await self.clock()

    async def test(self, macro: StuckMacro) -> Outcome:
        """Run a test on an idle wrapper. A write is offered throughout, and must not pass."""
        dut, equal = self.dut, self.check.equal
        outcome = self_test(self.row, deepcopy(macro), self.followed + self.spares)
        self.macro, self.log = macro, []
        await self.clock(test_start=1)
        await self.clock(test_start=0, req_valid=1, req_write=1)
        await self._wait_for_access(1)
        for last, visit in zip([None, *outcome.visits], outcome.visits, strict=False):
            if last and last.element is visit.element:
                await self._skip(last, visit)
            for access in visit.accesses:
                await self._expect(access if access.address < self.in_macro else None)
            for _ in range((self.latency + 1) * (visit.element is LOOK)):
                await self._expect(None)
            if visit.element is LOOK and visit.wrong and visit is not outcome.visits[-1]:
                turns = 2 * (self.row.word.bits + 1) * self.row.spare_rows
                await self._wait_for_access(visit.wrong.bit_length() + 2 + turns)
        dut.req_valid.value = 0
        await self._follow_clear()
        require(self.log == outcome.log, "the log of failures differs from the model's")
        equal(dut.test_failed.value, outcome.table.failed, "test_failed")
        return outcome

    def cleared(self, outcome: Outcome) -> WrapperModel:
        """The model of the memory after that test, which sees the faults of the spares in use."""
        places = dict(zip(outcome.table.rows, self.spares, strict=True))
        model = WrapperModel(
            self.plan, lambda at, cells: self.macro.shown(places.get(at, at), cells)
        )
        for address in self.spots:
            model.write(address, 0)
        return model

    def any_bits(self, count: int) -> int:
        return int.from_bytes(self.random.bytes(-(-count // 8))) & ((1 << count) - 1)

    def _serve(self, address: int) -> Access:
        require(address < self.in_macro, f"mem_addr is {address}, which the macro does not have")
        if not self.dut.mem_we.value:
            return Access(False, address, self.macro.read(address))
        enabled = int(self.dut.mem_wmask.value)
        cells = int(self.dut.mem_wdata.value & self.dut.mem_wmask.value)
        self.macro.write(address, cells, enabled)
        return Access(True, address, cells, enabled)

    async def _expect(self, wanted: Access | None) -> None:
        self.check.equal(self.dut.busy.value, 1, "busy")
        access = await self.clock()
        require(access == wanted, f"the self-test makes {access}, but the model makes {wanted}")
        require(not self._has_passed, "req_ready is high during the self-test")

    async def _wait_for_access(self, clocks: int) -> None:
        for _ in range(clocks):
            if not self.dut.mem_en.value:
                await self._expect(None)

    async def _skip(self, last: Visit, visit: Visit) -> None:
        rows = (visit.address - last.address) * (-1 if visit.element.falls else 1) - 1
        operations, full = visit.element.operations, (1 << self.row.cells) - 1
        if rows <= 0:
            return
        if visit.element is not LOOK:
            await self._hold((operations[0].value * full, rows * len(operations)))
            return
        zeros = 3 + self.row.memory.read_latency
        await self._hold(*[(0, zeros), (full, len(operations) + self.latency + 1 - zeros)] * rows)

    async def _hold(self, *spans: tuple[int, int]) -> None:
        """Give each value as the macro's data, for that many clocks."""
        for at, (cells, clocks) in enumerate(spans, 1):
            self.dut.mem_rdata.value = cells
            await Timer(clocks * CLOCK_NS - (at == len(spans)), "ns")
        await FallingEdge(self.dut.clk)
        self._due = deque([(spans[-1][0], 0)] * len(self._due))

    async def _follow_clear(self) -> None:
        dut, followed = self.dut, {*self.followed, *self.spares}
        accesses = WrapperModel(self.plan).write(0, 0)
        clocks = sum(1 + self.row.try_latency * (not each.write) for each in accesses)
        while dut.busy.value:
            if dut.mem_en.value and (address := int(dut.mem_addr.value)) not in followed:
                rows = min(each for each in followed if each > address) - address
                await self._hold((accesses[0].cells, rows * clocks))
            await self.clock()
