"""The Wishbone block against the scoreboard, under a master that also gives transfers up."""

from typing import Any

from cocotb.triggers import FallingEdge, ReadOnly

from memrecode.sim.bench import Checker, bench, require
from memrecode.sim.benches.bus_memory import BusMemory, Transfer

_CLOCKS = 100_000


async def _clock(memory: BusMemory, transfer: Transfer, cyc: int = 1, stb: int = 1) -> bool:
    """Returns whether this clock has the answer."""
    dut, equal = memory.dut, memory.check.equal
    dut.wb_cyc.value, dut.wb_stb.value, dut.wb_we.value = cyc, stb, int(transfer.write)
    dut.wb_adr.value, dut.wb_dat_w.value, dut.wb_sel.value = transfer[1:]
    await ReadOnly()
    if is_answered := bool(dut.wb_ack.value or dut.wb_err.value):
        require(cyc and stb, "it answers while no transfer is asked for")
        require(not dut.busy.value, "it answers while it is busy")
        fails, data = memory.answer(transfer)
        equal(dut.wb_err.value, fails, f"wb_err for {transfer}")
        equal(dut.wb_ack.value, not fails, f"wb_ack for {transfer}")
        if not transfer.write:
            equal(dut.wb_dat_r.value, data, f"wb_dat_r for {transfer}")
    await FallingEdge(dut.clk)
    return is_answered


async def _ask(memory: BusMemory, transfer: Transfer, clocks: int = _CLOCKS) -> bool:
    """Returns whether it was answered within that many `clocks`."""
    for _ in range(clocks):
        if await _clock(memory, transfer):
            return True
    return False


async def _idle(memory: BusMemory) -> None:
    """A clock without a transfer, but with noise on every other input."""
    cyc, stb = ((0, 0), (0, 1), (1, 0))[memory.random.integers(3)]
    await _clock(memory, memory.any_transfer(), cyc, stb)


async def _traffic(memory: BusMemory, transfers: int) -> None:
    for _ in range(transfers):
        await _ask(memory, memory.any_transfer())
        if not memory.random.integers(3):
            await _idle(memory)


@bench(_CLOCKS)
async def reads_and_writes(dut: Any, check: Checker) -> None:
    await _traffic(await BusMemory.started(dut, check), 300)


@bench(_CLOCKS)
async def transfers_that_are_given_up(dut: Any, check: Checker) -> None:
    memory = await BusMemory.started(dut, check)
    for turn in range(96):
        transfer, clocks = memory.any_transfer(), 1 + turn % (memory.latency + 4)
        if not await _ask(memory, transfer, clocks):
            # The master leaves just as the answer comes, so a write has been made.
            if transfer.write and dut.wb_ack.value:
                memory.answer(transfer)
            await _idle(memory)
        await _traffic(memory, 1)


@bench(_CLOCKS)
async def transfers_wait_for_a_clear_or_a_test(dut: Any, check: Checker) -> None:
    memory = await BusMemory.started(dut, check)
    await _traffic(memory, 20)
    for port in memory.sweeps:
        dut.wb_cyc.value = 0
        if not await memory.sweep(port):
            require(not await _ask(memory, memory.any_transfer(), 32), f"it answers after {port}")
            await memory.reset()
        await _traffic(memory, 30)


@bench(_CLOCKS)
async def reset_in_any_clock(dut: Any, check: Checker) -> None:
    memory = await BusMemory.started(dut, check)
    for clocks in range(1, memory.latency + 7):
        for write in (False, True):
            if await _ask(memory, memory.any_transfer(write), clocks):
                await _ask(memory, memory.any_transfer(), 1)
            await memory.reset()
            await _traffic(memory, 3)
