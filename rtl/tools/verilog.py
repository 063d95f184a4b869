"""Turning components into Verilog-2005 that depends on nothing but the tools' versions."""

from collections.abc import Mapping
from pathlib import Path

from amaranth.lib import wiring

from memrecode.rtl.tools.blank_ram import BlankRams
from memrecode.rtl.tools.programs import workspace
from memrecode.rtl.tools.rtlil import PLACEHOLDER_PORT, plain_rtlil
from memrecode.rtl.tools.yosys import RTLIL_FILE, rtlil_folders, run_yosys

_VERILOG_FILE = "block.v"
# Amaranth's own export keeps `always @*` blocks. Under SystemVerilog rules such a block stays X
# while its inputs are constant from time zero, so here they become continuous assignments.
# Optimizing would split words into bits, which slows event-driven simulators severely.
# Only operators on empty values are folded, since Verilog has no way to write those.
_SCRIPT = (
    f"read_rtlil {RTLIL_FILE}",
    f"delete w:{PLACEHOLDER_PORT}",
    "proc -norom -noopt",
    "opt_expr -keepdc r:A_WIDTH=0 r:B_WIDTH=0",
    "memory_collect",
    "rename -unescape",
    "attrmap -remove src -remove full_case -remove parallel_case -remove amaranth.decoding",
    "attrmap -modattr -remove src -remove generator",
    f"write_verilog {_VERILOG_FILE}",
)


def verilog(component: wiring.Component, name: str, reset: str = "sync") -> str:
    """The module `name` and its submodules, whose names all begin with `name`."""
    return verilog_modules({name: component}, reset)[name]


def verilog_modules(
    components: Mapping[str, wiring.Component], reset: str = "sync"
) -> dict[str, str]:
    """`verilog` for each, with one start of Yosys."""
    rams = {name: BlankRams(name) for name in components}
    designs = [plain_rtlil(each, name, rams[name], reset) for name, each in components.items()]
    with workspace() as scratch:
        folders = rtlil_folders(scratch, designs)
        run_yosys(_SCRIPT, *folders)
        return {
            name: _modules(folder / _VERILOG_FILE) + rams[name].definition()
            for name, folder in zip(components, folders, strict=True)
        }


def _modules(path: Path) -> str:
    """Yosys's first line is a comment that names its compiler, and so differs between machines."""
    with path.open() as file:
        file.readline()
        return file.read()
