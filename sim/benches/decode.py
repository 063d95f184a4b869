"""The decode table against `Design.load`."""

from typing import Any

from sim.bench import Checker, bench, built
from sim.benches.vectors import check_table, patterns


@bench()
async def every_entry(dut: Any, check: Checker) -> None:
    design, _ = built()
    labels = patterns(design.layout.label_bits, design.layout.low_bits)
    await check_table(check, dut.label, dut.word, labels, design.load)
