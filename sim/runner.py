"""Running a cocotb bench on a piece of Verilog.

cocotb's own runner lets the caller's environment filter tests, rebuilds by time stamp, and cannot
build from a path with spaces. So the simulators are started here, with cocotb's usual settings.
"""

import json
import os
import re
import shutil
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

import find_libpython
from cocotb_tools import config
from cocotb_tools.check_results import get_results

from memrecode.model.support.errors import ToolError, check_choice
from memrecode.rtl.tools.programs import first_error, run_program, workspace
from memrecode.sim.verilator import compile_program
from memrecode.sim.verilator_installation import find_verilator

SIMULATORS = ("verilator", "icarus")
SETTINGS_FILE = "settings.json"
OUTCOMES_FILE = "outcomes.jsonl"
_RESULTS_FILE = "results.xml"
# How the names of the variables begin that cocotb reads. The caller's are for their own benches.
_COCOTB_SETTINGS = ("COCOTB", "GPI", "PYGPI", "COVERAGE", "RANDOM_SEED")


def check_simulator(simulator: str) -> str:
    """Refuse a simulator that is unknown or not installed. Returns its version."""
    check_choice("the simulator", simulator, SIMULATORS)
    if simulator == "verilator":
        return find_verilator().version
    if not (shutil.which("iverilog") and shutil.which("vvp")):
        raise ToolError("Icarus Verilog is not on PATH; install iverilog, or use Verilator")
    return run_program(["vvp", "-V"], Path(), "Icarus cannot start")


def prepare_simulator(simulator: str) -> None:
    """Compile what all benches share, which takes longer than any one block."""
    if simulator == "verilator":
        _verilator_command("module empty(clk); input clk; endmodule", "empty", ())


def run_bench(
    verilog: str,
    top: str,
    bench: str,
    *,
    simulator: str = "verilator",
    settings: Mapping[str, object] | None = None,
    files: Mapping[str, str | bytes] | None = None,
    probes: Sequence[str] = (),
) -> int:
    """Run the bench module `bench` on the Verilog module `top`, and count the vectors it checked.

    The bench finds `settings` (JSON values) through `sim.bench.settings`, and `files` in its
    working folder. It sees the ports of `top`, and the signals inside it that `probes` names.
    Anything but a pass of every test raises `ToolError`.
    """
    check_simulator(simulator)
    with workspace() as folder:
        for name, content in {SETTINGS_FILE: json.dumps(settings or {}), **(files or {})}.items():
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        if simulator == "icarus":
            command = _icarus_command(verilog, top, folder)
        else:
            command = _verilator_command(verilog, top, probes)
        environment = _environment(top, bench, simulator)
        log = run_program(command, folder, f"the simulation of {top} broke off", environment)
        return _checked_vectors(folder, top, log)


def _icarus_command(verilog: str, top: str, folder: Path) -> list[str]:
    (folder / f"{top}.v").write_text(verilog, encoding="utf-8")
    (folder / "timescale.f").write_text("+timescale+1ns/1ps\n")
    iverilog = ["iverilog", "-g2012", "-f", "timescale.f", "-s", top, "-o", "top.vvp", f"{top}.v"]
    run_program(iverilog, folder, f"Icarus could not compile {top}")
    return ["vvp", "-m", config.lib_entry("vpi", "icarus"), "top.vvp", "-none"]


def _verilator_command(verilog: str, top: str, probes: Sequence[str]) -> list[str]:
    # Making every signal visible, as cocotb does, slows both the build and the simulation.
    header = re.search(rf"\bmodule\s+{re.escape(top)}\s*\((.*?)\)\s*;", verilog, re.DOTALL)
    visible = [*(re.findall(r"\w+", header[1]) if header else ["*"]), *probes]
    rules = [f'public_flat_rw -module "{top}" -var "{name}"' for name in visible]
    sources = {
        "visible.vlt": "\n".join(["`verilator_config", *rules, ""]),
        f"{top}.v": verilog,
        "main.cpp": (config.share_dir / "lib" / "verilator" / "verilator.cpp").read_text(),
    }
    libraries = str(config.libs_dir)
    program = compile_program(
        sources,
        top,
        arguments=["--vpi", "--timescale", "1ns/1ps"],
        link=[
            "-Xlinker",
            "-rpath",
            "-Xlinker",
            libraries,
            "-L",
            libraries,
            "-lcocotbvpi_verilator",
        ],
        # Python sets a bench's pace, so optimizing would only lengthen the build.
        optimize="-O0",
    )
    return [str(program)]


def _environment(top: str, bench: str, simulator: str) -> dict[str, str]:
    libpython = os.environ.get("LIBPYTHON_LOC") or find_libpython.find_libpython()
    if not libpython:
        raise ToolError("cocotb needs Python's shared library; install libpython for this Python")
    inherited = {
        name: value for name, value in os.environ.items() if not name.startswith(_COCOTB_SETTINGS)
    }
    return inherited | {
        "GPI_USERS": f"{libpython};{config.pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path),
        "COCOTB_TOPLEVEL": top,
        "COCOTB_TEST_MODULES": bench,
        "COCOTB_RESULTS_FILE": _RESULTS_FILE,
        "COCOTB_RANDOM_SEED": "0",
        "COCOTB_ANSI_OUTPUT": "0",
        # Its idle threads would spin, and take the cores from the other benches.
        "OPENBLAS_NUM_THREADS": "1",
        # Rewriting would recompile every module that a bench imports, on each run.
        "COCOTB_REWRITE_ASSERTION_FILES": "",
        "COCOTB_TRUST_INERTIAL_WRITES": str(int(simulator == "verilator")),
    }


def _checked_vectors(folder: Path, top: str, log: str) -> int:
    lines = (folder / OUTCOMES_FILE).read_text() if (folder / OUTCOMES_FILE).exists() else ""
    outcomes = [json.loads(line) for line in lines.splitlines()]
    for outcome in outcomes:
        if outcome["failure"]:
            raise ToolError(f"{top} failed in {outcome['test']}: {outcome['failure']}")
    results = folder / _RESULTS_FILE
    tests, failed = get_results(results) if results.exists() else (0, 0)
    if failed or not tests or tests != len(outcomes):
        raise ToolError(f"the bench of {top} did not run to its end: {first_error(log)}")
    return sum(outcome["vectors"] for outcome in outcomes)
