"""The decoder against `Scheme.load` and `Scheme.flags`."""

from typing import Any

from memrecode.sim.bench import Checker, bench, built
from memrecode.sim.benches.vectors import check_logic
from memrecode.sim.stimuli import label_numbers, labels_to_try, word_numbers


@bench()
async def every_entry(dut: Any, check: Checker) -> None:
    design, _ = built()
    labels = labels_to_try(design)
    outputs = {"word": word_numbers(design, design.load(labels))}
    outputs |= {name: flag.astype(int).tolist() for name, flag in design.flags(labels).items()}
    await check_logic(dut, check, "label", label_numbers(design, labels), outputs)
