"""Checking a folder of built Verilog against its design file."""

import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

from memrecode.model.families.catalog import tiling_of
from memrecode.model.families.design_file import design_text, load_as_given, stored_version
from memrecode.model.families.rows.scheme import Row
from memrecode.model.files.chips.map_file import fault_map_text
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.support.cache import remembered
from memrecode.model.support.cores import job_count
from memrecode.model.support.errors import InputError, ToolError
from memrecode.model.support.files import PathLike
from memrecode.model.support.progress import Progress, silent
from memrecode.rtl.export.blocks import blocks
from memrecode.rtl.export.options import DESIGN_FILE, OPTIONS_FILE, load_options, options_text
from memrecode.rtl.export.software import map_image_file
from memrecode.rtl.tools.programs import POLL_SECONDS, stop_signal
from memrecode.sim.macro_models import with_given_model, with_own_model
from memrecode.sim.runner import check_simulator, run_bench
from memrecode.sim.verify_software import verify_software

# A memory with stale tables still returns what was written, so its cells are looked at too.
_PROBES = {
    "wrapper": ("next_mem_en",),
    "ram": ["cells*"],
    "faulty_ram": ["cells*"],
    "top": ["mem_*"],
}
_SCHEMELESS = ("quantizer", "depuncturer", "viterbi")
_SOFTWARE = "software"
# Wrong tables show within seconds. After them, the slowest benches start first to finish early.
_FIRST = ("encode", "decode", _SOFTWARE, "receiver", "viterbi", "deinterleaver")
# Builds that are verified at the same time share the cores, which also bounds the memory.
_CORES = threading.BoundedSemaphore(job_count(None))


def verify(
    folder: PathLike, *, simulator: str = "verilator", progress: Progress = silent
) -> dict[str, int]:
    """Check a folder of built Verilog, and its C header, against the design file beside it.

    Each block's cocotb bench runs on the Verilog as it lies in the folder, and compares it bit for
    bit with the reference model. The benches run anew on every call.

    Args:
        folder: What `rtl.build.build` or `memrecode run` wrote.
        simulator: "verilator" or "icarus".
        progress: Called with a description and the finished share.

    Returns:
        The number of vectors checked, by block.

    Raises:
        InputError: The folder has no readable design or build options, or the simulator is unknown.
        ToolError: A tool is missing, or a block or a file differs from the model. The message names
            the first vector or line that does.
    """
    return verify_build(Path(folder), simulator, progress, reuse=False)


def verify_build(folder: Path, simulator: str, progress: Progress, reuse: bool) -> dict[str, int]:
    """As `verify`. With `reuse`, a bench that has passed on the very same files is not repeated."""
    tool = simulator, check_simulator(simulator)
    options = load_options(folder)
    design = load_as_given(folder / DESIGN_FILE)
    # Release 0.1.0 wrote version 1, and neither a wrapper nor a mapped writer.
    is_first_release = stored_version(folder / DESIGN_FILE) == 1
    files = {DESIGN_FILE: design_text(design), OPTIONS_FILE: options_text(options)}

    def check(block: str) -> int:
        if block == _SOFTWARE:
            verify_software(folder, design, options.name, mapped_writer=not is_first_release)
            return 0
        module = options.module(block)
        path = folder / f"{module}.v"
        if not path.is_file():
            raise ToolError(f"{path} is missing; build again")
        text = path.read_text(encoding="utf-8", errors="replace")
        if block == "top" and (tiling := tiling_of(design)):
            text = with_own_model(text, tiling.macro)
        bench, probes = f"memrecode.sim.benches.{block}", _PROBES.get(block, ())
        if block == "wrapper" and isinstance(design, Row) and design.has_self_test:
            bench += ",memrecode.sim.benches.self_test"

        def run() -> int:
            with _CORES:
                return run_bench(
                    text, module, bench, simulator=simulator, files=files, probes=probes
                )

        # No scheme bears on some blocks, so two builds share their benches. Only the comment in the
        # first line differs, as it names the scheme.
        given = (text, files[DESIGN_FILE])
        if block in _SCHEMELESS and text.startswith("//"):
            given = (text.partition("\n")[2], repr((design.word, design.llr)))
        inputs = (tool, bench, *given, files[OPTIONS_FILE])
        return remembered("benches", inputs, run) if reuse else run()

    names = [name for name in blocks(design, options) if name != "wrapper" or not is_first_release]
    order = sorted([*names, _SOFTWARE], key=lambda name: (*_FIRST, name).index(name))
    stop = threading.Event()
    with ThreadPoolExecutor(job_count(None), initializer=stop_signal.set, initargs=(stop,)) as pool:
        try:
            benches = {block: pool.submit(check, block) for block in order}
            # Waiting in order makes the failure that is named the same on every machine.
            for bench in benches.values():
                while not bench.done():
                    finished = sum(each.done() for each in benches.values())
                    progress(f"Verifying under {simulator}", finished / len(benches))
                    wait([bench], POLL_SECONDS)
                bench.result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            stop.set()
    return {name: benches[name].result() for name in names}


def verify_macro_model(folder: Path, models: Sequence[PathLike]) -> int:
    """Run the bench of `PREFIX_top` on the user's model. Only Icarus keeps its delays."""
    options, design = load_options(folder), load_as_given(folder / DESIGN_FILE)
    if not (tiling := tiling_of(design)):
        raise InputError(f"the design in {folder} names no macro; build it with --macro")
    module = options.module("top")
    if not (path := folder / f"{module}.v").is_file():
        raise ToolError(f"{path} is missing; build again")
    top = path.read_text(encoding="utf-8", errors="replace")
    files = {DESIGN_FILE: design_text(design), OPTIONS_FILE: options_text(options)}
    text = with_given_model(top, tiling.macro, models)
    return run_bench(text, module, "memrecode.sim.benches.top", simulator="icarus", files=files)


def verify_map(folder: Path, fault_map: FaultMap, *, simulator: str = "verilator") -> int:
    """Check that the map's hex file makes the built `faulty_ram` that very chip.

    `fault_map` has the size of the memory in `folder`. Returns the number of vectors checked.
    """
    options = load_options(folder)
    module, image = options.module("faulty_ram"), map_image_file(options)
    files = {name: (folder / name).read_text() for name in (DESIGN_FILE, OPTIONS_FILE, image)}
    return run_bench(
        (folder / f"{module}.v").read_text(),
        module,
        "memrecode.sim.benches.fault_map",
        simulator=simulator,
        settings={"map": "map.csv", "image": image},
        files=files | {"map.csv": fault_map_text(fault_map)},
        # As for the block's own bench, so that one compiled program serves both.
        probes=_PROBES["faulty_ram"],
    )
