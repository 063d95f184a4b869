"""Compiling Verilog with Verilator into programs, cached by their content."""

import json
import os
import platform
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from memrecode.model.support.cache import cached_file
from memrecode.rtl.tools.programs import run_program, stop_signal, workspace
from memrecode.sim.verilator_installation import find_verilator

_HEADERS = ("verilated.h", "verilated_syms.h", "verilated_vpi.h")
_RUNTIME = ("verilated.cpp", "verilated_dpi.cpp", "verilated_threads.cpp", "verilated_vpi.cpp")
"""All that a bench needs. Other programs need less, but can then share its compiled form."""
_UNUSED_FEATURES = ("COVERAGE", "SC", "TIMING", "TRACE", "TRACE_FST", "TRACE_VCD", "TRACE_SAIF")
_FLAGS = (
    "-std=gnu++17",
    "-w",
    "-DVERILATOR=1",
    *(f"-DVM_{feature}=0" for feature in _UNUSED_FEATURES),
)


def compile_program(
    sources: Mapping[str, str],
    top: str,
    *,
    arguments: Sequence[str] = (),
    link: Sequence[str] = (),
    optimize: str = "-O2",
) -> Path:
    """The program made of `sources`: Verilog, C++ with a `main`, and headers, by file name.

    The C++ sees the module `top` as the class `Vtop` in "Vtop.h". `arguments` go to Verilator,
    `link` to the linker and `optimize` to the compiler.
    """
    inputs = _toolchain(), sorted(sources.items()), top, [*arguments], [*link], optimize

    # The linker writes it. A program that this process wrote could not be run while another thread
    # is starting a tool.
    def make(program: Path) -> None:
        with workspace() as folder:
            _build(folder, sources, top, arguments, link, optimize, program)

    return cached_file("verilator/programs", inputs, "program", make)


def _build(
    folder: Path,
    sources: Mapping[str, str],
    top: str,
    arguments: Sequence[str],
    link: Sequence[str],
    optimize: str,
    program: Path,
) -> None:
    """Not by Verilator's makefile, which parses the large headers anew for every file."""
    for name, text in sources.items():
        (folder / name).write_text(text, encoding="utf-8")
    failure = f"Verilator could not compile {top}"
    inputs = [name for name in sources if not name.endswith((".h", ".hpp"))]
    options = ["--cc", "--exe", "--make", "json", "-Wno-fatal", "-Wno-lint", "-Wno-style"]
    options += ["--prefix", "Vtop", "--top-module", top, *arguments]
    verilator = find_verilator()
    run_program(["verilator", *options, *inputs], folder, failure, verilator.environment(folder))

    listed = json.loads((folder / "obj_dir" / "Vtop.json").read_text())["sources"]
    fast, slow = (
        [Path(path).name for kind in kinds for path in listed.get(kind, ())]
        for kinds in (
            ("user_classes", "classes_fast", "support_fast"),
            ("classes_slow", "support_slow"),
        )
    )
    includes = (verilator.root / "include", verilator.root / "include" / "vltstd", ".", "obj_dir")
    compiler = [os.environ.get("CXX", "c++"), *_FLAGS, *(f"-I{each}" for each in includes)]
    # A stopped compiler leaves its temporary files behind, so they go with the workspace.
    environment = os.environ | {"TMPDIR": str(folder)}

    def shared(name: str, text: str, *flags: str) -> Path:
        """What all designs have in common is compiled once."""

        def make(output: Path) -> None:
            (source := output.with_name(name)).write_text(text)
            run_program([*compiler, *flags, source, "-o", output], folder, failure, environment)

        made = f"{name}.gch" if name.endswith(".h") else f"{name}.o"
        return cached_file("verilator", (_toolchain(), text, flags, compiler), made, make)

    def header() -> Path:
        return shared("runtime.h", _includes(_HEADERS), "-O0", "-x", "c++-header").with_suffix("")

    def runtime() -> Path:
        names = sorted({*_RUNTIME, *(Path(path).name for path in listed["global"])})
        # This level takes a fifth longer to compile than none, and the benches a third less time.
        return shared("runtime.cpp", _includes(names), "-Og", "-c")

    def unit(name: str, files: list[str], level: str) -> str:
        (folder / f"{name}.cpp").write_text(_includes(files))
        precompiled = ["-include", str(header())] if level == "-O0" else []
        run_program(
            [*compiler, level, *precompiled, "-c", f"{name}.cpp"], folder, failure, environment
        )
        return f"{name}.o"

    units = [("unit_fast", fast, optimize), ("unit_slow", slow, "-O0")]
    if optimize == "-O0":
        units = [("unit_all", fast + slow, optimize)]
    with ThreadPoolExecutor(initializer=stop_signal.set, initargs=(stop_signal.get(),)) as pool:
        jobs: list[Future[Any]] = [
            pool.submit(runtime),
            *(pool.submit(unit, *each) for each in units),
        ]
        objects = [job.result() for job in jobs]
    run_program(
        [compiler[0], *objects, "-pthread", *verilator.link_flags(), *link, "-o", program],
        folder,
        failure,
        environment,
    )


def _includes(files: Sequence[str]) -> str:
    return "".join(f'#include "{name}"\n' for name in files)


def _toolchain() -> object:
    return find_verilator().version, platform.platform(), os.environ.get("CXX")
