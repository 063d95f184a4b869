"""The decoder against `Scheme.load` and `Scheme.flags`."""

from typing import Any

from memrecode.sim.bench import Checker, bench, built
from memrecode.sim.benches.vectors import check_logic
from memrecode.sim.stimuli import labels_to_try


@bench()
async def every_entry(dut: Any, check: Checker) -> None:
    design, _ = built()
    labels = labels_to_try(design)
    outputs = {"word": design.load(labels), **design.flags(labels)}
    await check_logic(dut, check, "label", labels, outputs)
