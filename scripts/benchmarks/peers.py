"""Sets the area and delay of our SECDED across a row beside OpenTitan's, in one flow.

Usage: scripts/env python scripts/benchmarks/peers.py LIBERTY prim_secded_39_32_enc.sv ...
The files are prim_secded_{39_32,72_64}_{enc,dec}.sv, from hw/ip/prim/rtl of lowRISC/opentitan.
It needs OpenSTA's `sta`. There are no wires, buffers or loads.
"""

import json
import shutil
import sys
from pathlib import Path

from memrecode import Decoder, Encoder, Memory, Row, WordFormat
from memrecode.rtl.synth.timing import WRITE_NETLIST, longest_path
from memrecode.rtl.tools.programs import workspace
from memrecode.rtl.tools.verilog import verilog
from memrecode.rtl.tools.yosys import run_yosys

NAND2 = "module nand2(input a, b, output y); assign y = ~(a & b); endmodule"


def measure(source: str, top: str, liberty: str) -> tuple[float, float]:
    """The area in the library's unit, and the longest path in nanoseconds."""
    script = [
        "read_verilog -sv block.sv",
        # Ours has no such output, so theirs does not pay for it.
        f"delete -port {top}/w:syndrome_o",
        f"synth -flatten -top {top}",
        "read_liberty -lib cells.lib",
        "abc -liberty cells.lib",
        "opt_clean -purge",
        "tee -o area.json stat -json -liberty cells.lib",
        *WRITE_NETLIST,
    ]
    with workspace() as folder:
        shutil.copyfile(liberty, folder / "cells.lib")
        (folder / "block.sv").write_text(source)
        run_yosys(script, folder)
        area = json.loads((folder / "area.json").read_text())["modules"][f"\\{top}"]["area"]
        return area, longest_path(folder, top, ["cells.lib"])[0]


def main(liberty: str, *peers: str) -> None:
    gate, _ = measure(NAND2, "nand2", liberty)
    for path in map(Path, peers):
        *_, bits, part = path.stem.split("_")
        row = Row(word=WordFormat(8), memory=Memory(row_bits=int(bits)), code="secded")
        block = {"enc": Encoder, "dec": Decoder}[part](row)
        area, delay = measure(verilog(block, "ours"), "ours", liberty)
        their_area, their_delay = measure(path.read_text(), path.stem, liberty)
        print(
            f"({row.cells},{bits}) {part}: ours {area / gate:.0f} gates, {delay:.2f} ns; "
            f"theirs {their_area / gate:.0f} gates, {their_delay:.2f} ns; "
            f"ratios {area / their_area:.2f}, {delay / their_delay:.2f}"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
