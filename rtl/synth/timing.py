"""The longest path of a netlist of standard cells, by OpenSTA's program `sta`."""

import re
import shutil
from collections.abc import Sequence
from pathlib import Path

from memrecode.model.support.errors import ToolError
from memrecode.rtl.tools.programs import first_error, run_program

_NETLIST_FILE, _SCRIPT_FILE = "timed.v", "timing.tcl"
_PERIOD_NS = 10
WRITE_NETLIST = (
    # A RAM is left to a macro, so paths begin and end at its pins.
    "expose -evert -sep _ram_ t:$mem*",
    "splitnets -ports -format __",
    "opt_clean -purge",
    "rename -wire -suffix _reg c:$*",
    f"write_verilog -noattr -noexpr -simple-lhs {_NETLIST_FILE}",
)
"""The Yosys commands that leave a mapped design for `longest_path`. They change the design."""

# All ports are timed against the one clock, so the worst slack covers every kind of path.
_SCRIPT = """
set_cmd_units -time ns
read_verilog {netlist}
link_design {top}
create_clock -name clock -period {period} [get_ports -quiet clk]
foreach port [all_inputs] {{
    if {{[get_full_name $port] ne "clk"}} {{set_input_delay 0 -clock clock $port}}
}}
foreach port [all_outputs] {{
    if {{![string match *_ram_*_CLK* [get_full_name $port]]}} {{
        set_output_delay 0 -clock clock $port
    }}
}}
report_checks -digits 4
"""
_PATH = re.compile(r"Startpoint: (\S+).*?Endpoint: (\S+).*?(\S+)\s+slack", re.DOTALL)


def longest_path(folder: Path, top: str, libraries: Sequence[str]) -> tuple[float, str]:
    """Its nanoseconds, with any flip-flop's delay and setup time, and its two ends.

    `top` and the `libraries` in `folder` go into a Tcl script, so they must be plain names.
    """
    if not shutil.which("sta"):
        raise ToolError("OpenSTA's `sta` is not on PATH; install opensta")
    script = "".join(f"read_liberty {name}\n" for name in libraries)
    script += _SCRIPT.format(netlist=_NETLIST_FILE, top=top, period=_PERIOD_NS)
    (folder / _SCRIPT_FILE).write_text(script)
    command = ["sta", "-no_init", "-no_splash", "-exit", _SCRIPT_FILE]
    report = run_program(command, folder, "OpenSTA failed")
    # It carries on after an error, or without a cell, and would then miss paths. Thresholds
    # matter only to wires.
    if failure := re.search(r"^Error(?!.*thresholds).*|^.*black box.*", report, re.MULTILINE):
        raise ToolError(f"OpenSTA failed: {first_error(failure[0])}")
    paths = [
        (round(_PERIOD_NS - float(slack), 4), f"{start} to {end}")
        for start, end, slack in _PATH.findall(report)
    ]
    if not paths or max(paths)[0] <= 0:
        raise ToolError("no path passes a cell whose delay the library gives")
    return max(paths)
