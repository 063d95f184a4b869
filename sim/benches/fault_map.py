"""`faulty_ram`, loaded from a map's hex file, against the reference model with the map itself."""

from pathlib import Path
from typing import Any

import numpy as np

from memrecode.model.files.chips.map_file import load_fault_map
from memrecode.sim.bench import Checker, bench, clock, settings
from memrecode.sim.benches.memory_driver import MemoryDriver

_FAULTY_ROWS_VISITED = 1024


@bench()
async def mapped_cells_are_stuck(dut: Any, check: Checker) -> None:
    memory = await MemoryDriver.started(dut, check)
    fault_map = load_fault_map(settings()["map"])
    image = [int(line, 16) for line in Path(settings()["image"]).read_text().splitlines()[1:]]
    faulty = memory.random.permutation(np.unique(fault_map.cells[:, 0] // memory.geometry.lanes))
    rows = sorted({*memory.rows, *faulty[:_FAULTY_ROWS_VISITED].tolist()})
    for row in rows:
        value, stuck = divmod(image[row], 1 << memory.geometry.columns)
        await clock(dut, map_wr_en=1, map_addr=row, map_stuck=stuck, map_value=value)
    await clock(dut, map_wr_en=0, fault_load=1, fault_use_map=1)
    await clock(dut, fault_load=0)
    memory.reference = memory.memory(fault_map=fault_map)
    for row in rows:
        # Cells and their complement, so that each stuck one shows, whatever the tables.
        cells = memory.random_cells()
        for held in (cells, cells ^ ((1 << memory.design.cells) - 1)):
            await memory.access(write=row, words=memory.design.load(held))
            await memory.access(read=row)
    memory.compare()
