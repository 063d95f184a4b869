"""The bench of `reference.streaming`: it fills the memory, reads it, and keeps what came back."""

from typing import Any

import numpy as np

from memrecode.model.memory.faults import CellFaults
from memrecode.sim.bench import Checker, bench, settings
from memrecode.sim.benches.memory_driver import MemoryDriver


@bench(cycles=1 << 32)
async def stream(dut: Any, check: Checker) -> None:
    given = settings()
    memory = await MemoryDriver.started(dut, check)
    reference = memory.memory(faults=CellFaults(**given["faults"]))
    rows, size = np.load("words.npy").reshape(-1, memory.geometry.lanes), memory.geometry.rows
    returned = []
    for seed, first in enumerate(range(0, len(rows), size), given["seed"]):
        await memory.load_faults(reference, seed)
        filling = rows[first : first + size]
        for row, words in enumerate(filling):
            await memory.access(write=row, words=words)
        for row in range(len(filling)):
            await memory.access(read=row)
            returned.append(int(dut.rd_data.value))
    memory.compare()
    bits, lanes = memory.design.word.bits, range(memory.geometry.lanes)
    np.save(
        given["result"], [(row >> (lane * bits)) % 2**bits for row in returned for lane in lanes]
    )
