"""The encoder against `Scheme.store`."""

from typing import Any

from memrecode.sim.bench import Checker, bench, built
from memrecode.sim.benches.vectors import check_logic
from memrecode.sim.stimuli import label_numbers, word_numbers, words_to_try


@bench()
async def every_entry(dut: Any, check: Checker) -> None:
    design, _ = built()
    words = words_to_try(design)
    outputs = {"label": label_numbers(design, design.store(words))}
    await check_logic(dut, check, "word", word_numbers(design, words), outputs)
