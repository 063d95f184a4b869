"""The encode table against `Design.store`."""

from typing import Any

from sim.bench import Checker, bench, built
from sim.benches.vectors import check_table, patterns


@bench()
async def every_entry(dut: Any, check: Checker) -> None:
    design, _ = built()
    words = patterns(design.layout.table_bits, design.layout.low_bits)
    await check_table(check, dut.word, dut.label, words, design.store)
