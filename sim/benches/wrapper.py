"""The wrapper against `WrapperModel`: every access to the macro, every response, every clock."""

from collections import deque
from typing import Any

import numpy as np
from cocotb.triggers import FallingEdge, ReadOnly

from memrecode.model.schemes.writers import verified
from memrecode.sim.bench import Checker, bench, built, require, start
from memrecode.sim.benches.macro import Access, Fault, WrapperModel
from memrecode.sim.stimuli import labels_to_try, top_bits_to_try, words_to_try

_REQUESTS = 300


class WrapperDriver:
    """Plays both the user and the macro. Every input that should not matter carries noise."""

    def __init__(self, dut: Any, check: Checker) -> None:
        self.dut, self.check, self.random = dut, check, np.random.default_rng(2)
        self.design, options = built()
        self.latency, self.depth = options.read_latency, options.depth
        self.model = WrapperModel(self.design, lambda _, cells: cells)
        single_bits = (1 << bit for bit in range((self.depth - 1).bit_length()))
        self.addresses = sorted({0, self.depth - 1, *single_bits})
        self.responses: list[int] = []
        self._due: deque[Access | None] = deque()
        """What the macro is to see in each coming clock."""
        self._in_flight: deque[tuple[int, bool] | None] = deque([None] * self.latency)
        """The data of each read, and whether it is the user's."""

    @classmethod
    async def started(cls, dut: Any, check: Checker) -> "WrapperDriver":
        await start(dut, req_valid=0)
        return cls(dut, check)

    async def write(self, address: int, word: int, *, finish: bool = True) -> None:
        accesses = self.model.write(address, word)
        require(len(accesses) <= self.design.most_accesses, "the model's write is too long")
        for access in accesses:
            self._due += [access, *[None] * (0 if access.write else self.latency)]
        await self._clock(valid=True, write=True, address=address, data=word)
        while self._due and finish:
            await self.wait()

    async def read(self, address: int) -> None:
        self._due.append(self.model.read(address))
        await self._clock(valid=True, write=False, address=address, data=self.any_word())

    async def wait(self, *, reset: bool = False) -> None:
        """A clock in which no request may pass. One is offered if the wrapper must refuse it."""
        offered = (reset or bool(self._due)) and bool(self.random.integers(2))
        write, address = bool(self.random.integers(2)), self.any_address()
        await self._clock(offered, write, address, self.any_word(), is_new=False, reset=reset)

    async def finish(self) -> None:
        for _ in range(self.latency + 1):
            await self.wait()
        for name in ("retries", "inexact_writes") if verified(self.design) else ():
            self.check.equal(getattr(self.dut, name).value, getattr(self.model, name), name)

    async def traffic(self, fault: Fault, requests: int = _REQUESTS) -> None:
        """Writes, reads, reads straight after a write, and gaps."""
        self.model.fault = fault
        for _ in range(requests):
            address, kind = self.any_address(), self.random.integers(5)
            if kind < 3 or address not in self.model.rows:
                await self.write(address, self.any_word())
            if kind in (2, 3):
                await self.read(address)
            if kind in (0, 4):
                await self.wait()
        await self.finish()

    def stuck_cells(self, count: int) -> Fault:
        """`count` in each row, which move now and then, so that many patterns are met."""
        patterns: dict[int, tuple[int, int]] = {}

        def fault(address: int, cells: int) -> int:
            if address not in patterns or not self.random.integers(40):
                places = self.random.permutation(self.design.cells)[:count]
                patterns[address] = int(np.sum(1 << places)), self.any_cells()
            stuck, ones = patterns[address]
            return cells & ~stuck | ones & stuck

        return fault

    def any_address(self) -> int:
        return self.addresses[self.random.integers(len(self.addresses))]

    def any_word(self) -> int:
        return int(self.random.integers(1 << self.design.word.bits))

    def any_cells(self) -> int:
        return int(self.random.integers(1 << self.design.cells))

    async def _clock(
        self,
        valid: bool,
        write: bool,
        address: int,
        data: int,
        is_new: bool = True,
        reset: bool = False,
    ) -> None:
        dut, equal, arriving = self.dut, self.check.equal, self._in_flight.popleft()
        dut.rst.value, dut.req_valid.value, dut.req_write.value = int(reset), int(valid), int(write)
        dut.req_addr.value, dut.req_data.value = address, data
        dut.mem_rdata.value = arriving[0] if arriving else self.any_cells()
        await ReadOnly()
        vectors = self.check.vectors
        equal(dut.req_ready.value, not reset and (is_new or not self._due), "req_ready")
        access = self._due.popleft() if self._due and not reset else None
        equal(dut.mem_en.value, access is not None, "mem_en")
        if access:
            equal(dut.mem_we.value, access.write, "mem_we")
            equal(dut.mem_addr.value, access.address, "mem_addr")
            if access.write:
                equal(dut.mem_wdata.value, access.cells, f"mem_wdata for row {access.address}")
        equal(dut.rsp_valid.value, bool(arriving and arriving[1]), "rsp_valid")
        if arriving and arriving[1]:
            word = self.design.load(arriving[0]).item()
            equal(dut.rsp_data.value, word, f"rsp_data for the cells {arriving[0]:#x}")
            self.responses.append(int(dut.rsp_data.value))
        self.check.vectors = vectors + 1
        self._in_flight.append((access.cells, is_new) if access and not access.write else None)
        if reset:
            self._due.clear()
            self._in_flight = deque([None] * self.latency)
            self.model.retries = self.model.inexact_writes = 0
        await FallingEdge(dut.clk)


@bench()
async def every_entry(dut: Any, check: Checker) -> None:
    wrapper = await WrapperDriver.started(dut, check)
    for word in _each_entry(words_to_try(wrapper.design), wrapper, labels=False):
        await wrapper.write(wrapper.any_address(), word)
    for label in _each_entry(labels_to_try(wrapper.design), wrapper, labels=True):
        wrapper.model.rows[0] = label
        await wrapper.read(0)
    await wrapper.finish()


def _each_entry(values: np.ndarray, wrapper: WrapperDriver, *, labels: bool) -> list[int]:
    """One pattern for each entry of a table, and a sample of the rest."""
    design = wrapper.design
    bits = design.cells if labels else design.word.bits
    low_bits = bits - top_bits_to_try(design, labels=labels)
    shuffled = wrapper.random.permutation(values)
    firsts = np.unique(shuffled >> low_bits, return_index=True)[1]
    return np.union1d(shuffled[firsts], shuffled[:_REQUESTS]).tolist()


@bench()
async def sound_and_faulty_rows(dut: Any, check: Checker) -> None:
    wrapper = await WrapperDriver.started(dut, check)
    for count in range(4) if verified(wrapper.design) else (0, 2):
        await wrapper.traffic(wrapper.stuck_cells(count))


@bench()
async def hopeless_rows(dut: Any, check: Checker) -> None:
    """Rows that are wholly stuck, or that read differently each time."""
    wrapper = await WrapperDriver.started(dut, check)
    requests = 10 + 4 * _REQUESTS // (10 + wrapper.design.most_accesses)
    await wrapper.traffic(wrapper.stuck_cells(wrapper.design.cells), requests)
    await wrapper.traffic(lambda *_: wrapper.any_cells(), requests)


@bench()
async def reset_in_any_clock_of_a_write(dut: Any, check: Checker) -> None:
    wrapper = await WrapperDriver.started(dut, check)
    for clocks in range(3 * (wrapper.latency + 2)):
        wrapper.model.fault = wrapper.stuck_cells(wrapper.design.cells)
        await wrapper.write(0, wrapper.any_word())
        await wrapper.read(0)
        await wrapper.write(0, wrapper.any_word(), finish=False)
        for _ in range(clocks):
            await wrapper.wait()
        await wrapper.wait(reset=True)
        del wrapper.model.rows[0]
        await wrapper.traffic(wrapper.stuck_cells(1), 4)
