"""A block's size in generic gates, or its size and delay in the cells of Liberty files."""

import gzip
import io
import json
import re
import zlib
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from memrecode.model.files.text.file import marked_encoding
from memrecode.model.support.cores import job_count
from memrecode.model.support.errors import InputError, ToolError
from memrecode.model.support.files import PathLike, read_file
from memrecode.model.support.progress import Progress, silent
from memrecode.rtl.synth.netlist import NETLIST_FILE, Netlist, synthesize
from memrecode.rtl.synth.timing import WRITE_NETLIST, longest_path
from memrecode.rtl.tools.programs import workspace
from memrecode.rtl.tools.yosys import RTLIL_FILE, rtlil_folders, run_yosys

MAX_LIBERTY_BYTES = 1 << 29
_STATISTICS_FILE = "statistics.json"
_NAND2_TRANSISTORS = 4
_GZIP_MARK = b"\x1f\x8b"
# ABC's own script spends most of its time on proofs of equivalence, which XOR networks make hard.
_QUICK_ABC = "abc -script +strash;dc2;&get,-n;&nf;&put"
# Without buffers, one flip-flop that steers a whole row would take most of the time.
_BUFFERING = "-script +strash;dc2;&get,-n;&dch;&nf;&put;topo;buffer,-p;upsize;dnsize"
_ONE_GATE = "module gate(input a, b, output y); assign y = a ^ b; endmodule"


@dataclass(frozen=True)
class CellFigures:
    """`cells` and `area` include the flip-flops. RAM is left to a macro, and counted in `ram_bits`.

    `area` is in the Liberty file's unit, or else in two-input NAND gates, by counting transistors.
    `logic_depth` is the most cells on a path between ports, flip-flops and RAM. `delay_ns` is
    the time of the slowest such path, and `longest_path` names its ends, if it was timed.
    For that the cells are buffered and sized, and then have the `buffered_area`.
    """

    cells: int
    ffs: int
    area: float
    logic_depth: int
    ram_bits: int
    delay_ns: float | None = None
    longest_path: str | None = None
    buffered_area: float | None = None


def cell_figures(
    verilog: str,
    top: str,
    *,
    liberty: Sequence[PathLike] = (),
    progress: Progress = silent,
    warn: Callable[[str], None] = lambda _: None,
) -> CellFigures:
    """Measure the module `top`, which has one clock named `clk` or none.

    Without `liberty`, the cells are inverters, two-input gates, multiplexers and D flip-flops.
    With it, `warn` is told why the longest path could not be timed.
    """
    named = " with ".join(map(str, liberty))
    with workspace() as folder:
        libraries = _copy_libraries(liberty, folder, progress) if liberty else []
        # State registers keep their encoding, as they do in `gate_figures`, which sets the price.
        script = [f"synth -flatten -nofsm -top {top} -run :fine", "memory_map -rom-only"]
        script += _mapping(libraries)
        try:
            synthesize(verilog, top, script, folder, progress)
        except ToolError as error:
            if not liberty or "cannot be legalized" not in str(error):
                raise
            raise InputError(
                f"{named} has no D flip-flop that Yosys can use, and {top} needs one; name a "
                "library with both gates and flip-flops"
            ) from None
        figures = _figures(folder, top, bool(liberty))
        if not liberty:
            return figures
        if figures.cells and not figures.area:
            raise InputError(f"{named} gives its cells no area; name a library that does")
        try:
            buffering = [f"abc {_flags(libraries)} {_BUFFERING}", *_counting(_flags(libraries))]
            script = [f"read_rtlil {RTLIL_FILE}", *buffering, *WRITE_NETLIST]
            run_yosys(script, folder, progress=progress)
            delay, ends = longest_path(folder, top, libraries)
        except ToolError as error:
            warn(f"{top} was not timed: {error}")
            return figures
        area = _statistics(folder, top).get("area", 0.0)
        return replace(figures, delay_ns=delay, longest_path=ends, buffered_area=area)


def gate_figures(
    designs: Sequence[str], top: str, progress: Progress, quick: bool = False
) -> list[CellFigures]:
    """`cell_figures` in generic gates, for many designs with no memory, as Yosys's RTLIL."""
    # Without memories or state machines to find, these few passes do as well as `synth`.
    script = [f"read_rtlil {RTLIL_FILE}", f"hierarchy -top {top}", "proc -noopt", "flatten"]
    script += ["opt -fast", "wreduce", *_mapping((), quick), f"write_json {NETLIST_FILE}"]
    with workspace() as scratch:
        folders, jobs = rtlil_folders(scratch, designs), job_count(None)
        with ThreadPoolExecutor(jobs) as pool:
            shares = (folders[first::jobs] for first in range(jobs))
            for run in [
                pool.submit(run_yosys, script, *each, progress=progress) for each in shares
            ]:
                run.result()
        return [_figures(folder, top, liberty=False) for folder in folders]


def _mapping(libraries: Sequence[str], quick: bool = False) -> list[str]:
    mapping, measure = (
        ["async2sync", "dfflegalize -cell $_DFF_P_ 01", _QUICK_ABC if quick else "abc"],
        "-tech cmos",
    )
    if libraries:
        measure = _flags(libraries)
        mapping = [*_reading(libraries), f"dfflibmap {measure}"]
        mapping += [f"write_rtlil {RTLIL_FILE}", f"abc {measure}"]
    return ["opt -full", "techmap", "opt -fast", *mapping, *_counting(measure)]


def _counting(measure: str) -> list[str]:
    return ["opt_clean", "delete t:$scopeinfo", f"tee -o {_STATISTICS_FILE} stat -json {measure}"]


def _statistics(folder: Path, top: str) -> Any:
    return json.loads((folder / _STATISTICS_FILE).read_bytes())["modules"][f"\\{top}"]


def _figures(folder: Path, top: str, liberty: bool) -> CellFigures:
    netlist = Netlist(folder, top)
    statistics = _statistics(folder, top)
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


def _copy_libraries(paths: Sequence[PathLike], folder: Path, progress: Progress) -> list[str]:
    """Give the files plain names in `folder`, and see at once whether logic maps to them."""
    names = [f"cells{number}.lib" for number in range(len(paths))]
    for path, name in zip(paths, names, strict=True):
        (folder / name).write_bytes(_read_library(path))
    commands = ["proc", "techmap", *_reading(names), f"abc {_flags(names)}"]
    try:
        synthesize(_ONE_GATE, "gate", commands, folder, progress)
    except ToolError as error:
        raise InputError(
            f"{' with '.join(map(str, paths))} is not a Liberty file with logic gates in it "
            f"({error}); name a cell library"
        ) from None
    return names


def _read_library(path: PathLike) -> bytes:
    content = read_file(path, limit=MAX_LIBERTY_BYTES)
    if content.startswith(_GZIP_MARK):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_LIBERTY_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path} cannot be unpacked: {error}") from None
        if len(content) > MAX_LIBERTY_BYTES:
            raise InputError(f"{path} unpacks to more than {MAX_LIBERTY_BYTES:,} bytes, the limit")
    if encoding := marked_encoding(content):
        content = content.decode(encoding, "replace").encode()
    if not re.search(rb"library\s*\(", content):
        raise InputError(f"{path} is not a Liberty file; name a cell library")
    return content


def _reading(libraries: Sequence[str]) -> list[str]:
    return [f"read_liberty -lib {name}" for name in libraries]


def _flags(libraries: Sequence[str]) -> str:
    return " ".join(f"-liberty {name}" for name in libraries)
