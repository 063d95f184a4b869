"""The production memory: its ports, and the labels in its cells."""

from typing import Any

from memrecode.sim.bench import Checker, bench
from memrecode.sim.benches.memory_driver import MemoryDriver
from memrecode.sim.benches.vectors import pack


def _shares(dut: Any, memory: MemoryDriver, labels: Any) -> list[tuple[Any, int]]:
    """Each array, with its part of a row of `labels`. Release 0.1.0 has one for all lanes."""
    if hasattr(dut, "cells"):
        return [(_array(dut.cells), pack(labels, memory.design.cells))]
    return [(_array(dut[f"cells_{lane}"]), int(label)) for lane, label in enumerate(labels)]


def _array(ram: Any) -> Any:
    """A RAM is an instance of `rtl/blank_ram.v`, or a bare array: of one row, or from 0.1.0."""
    return getattr(ram, "contents", ram)


@bench()
async def stores_every_label(dut: Any, check: Checker) -> None:
    memory = await MemoryDriver.started(dut, check)
    for row, words in memory.in_every_lane():
        await memory.access(write=row, words=words)
        written = f"the cells after a write of {pack(words, memory.design.word.bits):#x}"
        for cells, held in _shares(dut, memory, memory.contents[row]):
            check.equal(cells[row].value, held, written)


@bench()
async def reads_every_label(dut: Any, check: Checker) -> None:
    memory = await MemoryDriver.started(dut, check)
    for row, labels in memory.in_every_lane(labels=True):
        for cells, held in _shares(dut, memory, labels):
            cells[row].value = held
        memory.contents[row] = labels
        await memory.access(read=row)
    memory.compare()


@bench()
async def random_traffic(dut: Any, check: Checker) -> None:
    memory = await MemoryDriver.started(dut, check)
    await memory.random_traffic(400)
