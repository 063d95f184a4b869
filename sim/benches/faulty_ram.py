"""The fault-injecting memory against `FaultyMemory`."""

from typing import Any

import numpy as np

from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.faults import CellFaults
from memrecode.sim.bench import Checker, bench
from memrecode.sim.benches.memory_driver import MemoryDriver
from memrecode.sim.benches.ram import random_traffic, reads_every_label, stores_every_label

# With its faults off, as after reset, it must pass as a `ram`.
__all__ = ["random_traffic", "reads_every_label", "stores_every_label"]

_CLOCKS = 100


def _map_of(memory: MemoryDriver, share: float) -> FaultMap:
    addresses, bits = np.meshgrid(memory.addresses(memory.rows), np.arange(memory.design.cells))
    values = memory.random.integers(2, size=bits.shape)
    cells = np.stack([addresses, bits, values], axis=-1)[memory.random.random(bits.shape) < share]
    return FaultMap(depth=memory.geometry.depth, width=memory.design.cells, cells=cells)


@bench()
async def drawn_faults(dut: Any, check: Checker) -> None:
    memory = await MemoryDriver.started(dut, check)
    uneven = memory.random.random((3, memory.design.cells)) / 2
    for faults in (
        CellFaults.stuck_at(0.1),
        CellFaults(stuck0=1),
        CellFaults(stuck1=1),
        CellFaults.stuck_at(1),
        CellFaults(flip=0.1),
        CellFaults(flip=1),
        CellFaults(stuck0=uneven[0], stuck1=uneven[1], flip=uneven[2]),
    ):
        await memory.load_faults(memory.memory(faults=faults), int(memory.random.integers(1 << 32)))
        await memory.random_traffic(_CLOCKS)


@bench()
async def all_faults_then_reset(dut: Any, check: Checker) -> None:
    memory = await MemoryDriver.started(dut, check)
    faults = CellFaults(stuck0=0.1, stuck1=0.2, flip=0.1)
    await memory.load_faults(memory.memory(faults=faults, fault_map=_map_of(memory, 0.3)), seed=7)
    await memory.random_traffic(_CLOCKS)
    await memory.reset()
    for row in memory.rows:
        await memory.access(read=row)
    await memory.random_traffic(_CLOCKS)
