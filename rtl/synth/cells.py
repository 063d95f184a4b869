"""A block's size in generic gates, or in the standard cells of a Liberty file."""

import json
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from memrecode.model.files.text.file import marked_encoding
from memrecode.model.support.cores import job_count
from memrecode.model.support.errors import InputError, ToolError
from memrecode.model.support.files import PathLike, read_file
from memrecode.model.support.progress import Progress, silent
from memrecode.rtl.synth.netlist import NETLIST_FILE, Netlist, synthesize
from memrecode.rtl.tools.programs import workspace
from memrecode.rtl.tools.yosys import RTLIL_FILE, rtlil_folders, run_yosys

MAX_LIBERTY_BYTES = 1 << 29
_LIBERTY_FILE, _STATISTICS_FILE = "cells.lib", "statistics.json"
_NAND2_TRANSISTORS = 4
_GZIP_MARK = b"\x1f\x8b"
# ABC's own script spends most of its time on proofs of equivalence, which XOR networks make hard.
_QUICK_ABC = "abc -script +strash;dc2;&get,-n;&nf;&put"
_ONE_GATE = "module gate(input a, b, output y); assign y = a ^ b; endmodule"


@dataclass(frozen=True)
class CellFigures:
    """`cells` and `area` include the flip-flops. RAM is left to a macro, and counted in `ram_bits`.

    `area` is in the Liberty file's unit, or else in two-input NAND gates, by counting transistors.
    `logic_depth` is the most cells on a path between ports, flip-flops and RAM.
    """

    cells: int
    ffs: int
    area: float
    logic_depth: int
    ram_bits: int


def cell_figures(
    verilog: str, top: str, *, liberty: PathLike | None = None, progress: Progress = silent
) -> CellFigures:
    """Measure the module `top`, which has one clock named `clk` or none.

    Without `liberty`, the cells are inverters, two-input gates, multiplexers and D flip-flops.
    """
    with workspace() as folder:
        if liberty is not None:
            _copy_liberty(liberty, folder, progress)
        try:
            coarse = [f"synth -flatten -top {top} -run :fine", "memory_map -rom-only"]
            synthesize(verilog, top, coarse + _mapping(liberty is not None), folder, progress)
        except ToolError as error:
            if liberty is None or "cannot be legalized" not in str(error):
                raise
            raise InputError(
                f"{liberty} has no D flip-flop that Yosys can use, and {top} needs one; name a "
                "library with both gates and flip-flops"
            ) from None
        figures = _figures(folder, top, liberty is not None)
    if liberty is not None and figures.cells and not figures.area:
        raise InputError(f"{liberty} gives its cells no area; name a library that does")
    return figures


def gate_figures(
    designs: Sequence[str], top: str, progress: Progress, quick: bool = False
) -> list[CellFigures]:
    """`cell_figures` in generic gates, for many designs with no memory, as Yosys's RTLIL."""
    # Without memories or state machines to find, these few passes do as well as `synth`.
    script = [f"read_rtlil {RTLIL_FILE}", f"hierarchy -top {top}", "proc -noopt", "flatten"]
    script += ["opt -fast", "wreduce", *_mapping(False, quick), f"write_json {NETLIST_FILE}"]
    with workspace() as scratch:
        folders, jobs = rtlil_folders(scratch, designs), job_count(None)
        with ThreadPoolExecutor(jobs) as pool:
            shares = (folders[first::jobs] for first in range(jobs))
            for run in [
                pool.submit(run_yosys, script, *each, progress=progress) for each in shares
            ]:
                run.result()
        return [_figures(folder, top, liberty=False) for folder in folders]


def _mapping(liberty: bool, quick: bool = False) -> list[str]:
    mapping, measure = (
        ["dfflegalize -cell $_DFF_P_ 01", _QUICK_ABC if quick else "abc"],
        "-tech cmos",
    )
    if liberty:
        measure = f"-liberty {_LIBERTY_FILE}"
        mapping = [f"read_liberty -lib {_LIBERTY_FILE}", f"dfflibmap {measure}", f"abc {measure}"]
    return [
        "opt -full",
        "techmap",
        "opt -fast",
        *mapping,
        "opt_clean",
        "delete t:$scopeinfo",
        f"tee -o {_STATISTICS_FILE} stat -json {measure}",
    ]


def _figures(folder: Path, top: str, liberty: bool) -> CellFigures:
    netlist = Netlist(folder, top)
    statistics = json.loads((folder / _STATISTICS_FILE).read_bytes())["modules"][f"\\{top}"]
    if liberty:
        area = statistics.get("area", 0.0)
    else:
        area = int(statistics["estimated_num_transistors"].rstrip("+")) / _NAND2_TRANSISTORS
    rams = [ram["parameters"] for ram in netlist.cells("$mem")]
    return CellFigures(
        cells=len(netlist.cells()) - len(rams),
        ffs=sum(map(netlist.is_clocked, netlist.cells())) - len(rams),
        area=area,
        logic_depth=netlist.depth(),
        ram_bits=sum(int(ram["SIZE"], 2) * int(ram["WIDTH"], 2) for ram in rams),
    )


def _copy_liberty(path: PathLike, folder: Path, progress: Progress) -> None:
    """Put the file where Yosys can read it, and see at once whether it can map logic to it."""
    content = read_file(path, limit=MAX_LIBERTY_BYTES)
    if content.startswith(_GZIP_MARK):
        raise InputError(f"{path} is compressed; unpack it with gunzip first")
    if encoding := marked_encoding(content):
        content = content.decode(encoding, "replace").encode()
    (folder / _LIBERTY_FILE).write_bytes(content)
    commands = [
        "proc",
        "techmap",
        f"read_liberty -lib {_LIBERTY_FILE}",
        f"abc -liberty {_LIBERTY_FILE}",
    ]
    try:
        synthesize(_ONE_GATE, "gate", commands, folder, progress)
    except ToolError as error:
        raise InputError(
            f"{path} is not a Liberty file with logic gates in it ({error}); name a cell library"
        ) from None
