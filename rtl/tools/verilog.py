"""Turning components into Verilog-2005 that depends on nothing but the tools' versions."""

import json
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from amaranth.lib import wiring

from memrecode.rtl.tools.blank_ram import BlankRams
from memrecode.rtl.tools.programs import workspace
from memrecode.rtl.tools.review import reviewable
from memrecode.rtl.tools.rtlil import PLACEHOLDER_PORT, plain_rtlil
from memrecode.rtl.tools.yosys import RTLIL_FILE, rtlil_folders, run_yosys

_VERILOG_FILE, _JSON_FILE, _OWN_SCRIPT = "block.v", "block.json", "block.ys"
# Amaranth's own export keeps `always @*` blocks. Under SystemVerilog rules such a block stays X
# while its inputs are constant from time zero, so here they become continuous assignments.
# Optimizing would split words into bits, which slows event-driven simulators severely.
# Only operators on empty values are folded, since Verilog has no way to write those.
_READ = (
    f"read_rtlil {RTLIL_FILE}",
    f"delete w:{PLACEHOLDER_PORT}",
    "proc -norom -noopt",
    "opt_expr -keepdc r:A_WIDTH=0 r:B_WIDTH=0",
    "memory_collect",
    "rename -unescape",
)
_AS_IT_IS = (
    *_READ,
    "attrmap -remove src -remove full_case -remove parallel_case -remove amaranth.decoding",
    "attrmap -modattr -remove src -remove generator",
)
# Enables stay multiplexers, since an `if` would hide an unknown condition from a simulator.
# An inverted reset stays so in every module, since a linter objects to a mixture.
_FOR_REVIEW = (
    *_READ,
    "memory_map",
    "rename -unescape",
    "attrmap -remove init",
    # All names are kept but those that Amaranth has made up.
    "setattr -set keep 1 w:* w:$* %d w:*_[0123456789]* %d w:_signal %d",
    "pmuxtree",
    *("opt_expr -keepdc -mux_bool -noclkinv", "opt_merge -keepdc", "opt_clean") * 2,
    f"write_json {_JSON_FILE}",
)


def verilog(component: wiring.Component, name: str, reset: str = "sync") -> str:
    """The module `name` and its submodules, whose names all begin with `name`."""
    return verilog_modules({name: component}, reset)[name]


def verilog_modules(
    components: Mapping[str, wiring.Component],
    reset: str = "sync",
    *,
    for_review: Collection[str] = (),
    start_at_zero: bool = False,
) -> dict[str, str]:
    """`verilog` for each, with few starts of Yosys.

    The modules `for_review` have no RAM, and pass through `reviewable`. Their registers have no
    initial values, unless they `start_at_zero`.
    """
    rams = {name: BlankRams(name) for name in components if name not in for_review}
    designs = [plain_rtlil(each, name, rams.get(name), reset) for name, each in components.items()]
    with workspace() as scratch:
        folders = dict(zip(components, rtlil_folders(scratch, designs), strict=True))
        if for_review:
            run_yosys(_FOR_REVIEW, *(folders[name] for name in for_review))
        for name, folder in folders.items():
            script: Sequence[str] = _AS_IT_IS
            if name in for_review:
                netlist, script = folder / _JSON_FILE, [f"read_json {_JSON_FILE}"]
                netlist.write_text(
                    json.dumps(reviewable(json.loads(netlist.read_text()), start_at_zero))
                )
            (folder / _OWN_SCRIPT).write_text("\n".join(script))
        run_yosys([f"script {_OWN_SCRIPT}", f"write_verilog {_VERILOG_FILE}"], *folders.values())
        return {
            name: _modules(folder / _VERILOG_FILE)
            + (rams[name].definition() if name in rams else "")
            for name, folder in folders.items()
        }


def _modules(path: Path) -> str:
    """Yosys's first line is a comment that names its compiler, and so differs between machines."""
    with path.open() as file:
        file.readline()
        return file.read()
