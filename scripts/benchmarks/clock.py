"""The longest path of four rows' wrappers in a cell library, with each choice of registers.

Usage: scripts/env python scripts/benchmarks/clock.py LIBERTY [REGISTERS...]
It needs OpenSTA. The macro's own delay comes on top, unless a register takes its data at once.
"""

import sys
from functools import partial

from memrecode import Masks, Memory, Row, WordFormat, Wrapper
from memrecode.model.memory.description import REGISTERS
from memrecode.rtl.synth.cells import cell_figures
from memrecode.rtl.tools.verilog import verilog

BYTE = WordFormat(8, "unsigned")


def rows(registers: str) -> dict[str, Row]:
    memory = partial(Memory, rows=1024, registers=registers)
    narrow, wide = (partial(Row, word=BYTE, memory=memory(row_bits=bits)) for bits in (64, 128))
    return {
        "(72,64) SECDED": narrow(code="secded"),
        "128-bit in-row BCH": wide(code="bch", protected=6, in_row=True),
        "Row masks": narrow(flag_cells=8),
        "Word masks in lanes": narrow(inner=Masks(word=BYTE, masks=(0xAA, 0xCC, 0xF0, 0x80))),
    }


def main(liberty: str, *choices: str) -> None:
    for registers in choices or REGISTERS:
        for name, row in rows(registers).items():
            wrapper = Wrapper(row)
            found = cell_figures(verilog(wrapper, "w"), "w", liberty=[liberty], warn=sys.exit)
            print(
                f"{name}, registers {registers}: {found.delay_ns:.2f} ns, latency "
                f"{wrapper.read_latency}, area {found.buffered_area:,.0f}, {found.longest_path}",
                flush=True,
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
