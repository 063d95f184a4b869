"""Checking a folder of built Verilog against its design file."""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from model.design.file import design_text, load_tables_as_given
from model.errors import InputError, ToolError
from model.files import PathLike
from model.progress import Progress, silent
from rtl.blocks import blocks
from rtl.build_options import DESIGN_FILE, OPTIONS_FILE, load_options, options_text
from sim.runner import run_bench

# A memory with stale tables still returns what was written, so its cells are looked at too.
_PROBES = {"ram": ["cells"], "faulty_ram": ["cells"]}
# Wrong tables show within seconds. After them, the slowest benches start first to finish early.
_FIRST = ("encode", "decode", "receiver", "viterbi", "deinterleaver")


def verify(
    folder: PathLike, *, simulator: str = "verilator", progress: Progress = silent
) -> dict[str, int]:
    """Run each block's bench on the Verilog as it lies in `folder`.

    Returns the number of vectors checked, by block. Raises `ToolError` for the first block that
    differs from the model, with the vector.
    """
    folder = Path(folder)
    if not (folder / OPTIONS_FILE).exists():
        raise InputError(f"{folder} holds no {OPTIONS_FILE}; name a folder that `build` wrote")
    design = load_tables_as_given(folder / DESIGN_FILE)
    options = load_options(folder)
    files = {DESIGN_FILE: design_text(design), OPTIONS_FILE: options_text(options)}

    def check(block: str) -> int:
        module = options.module(block)
        path = folder / f"{module}.v"
        if not path.is_file():
            raise ToolError(f"{path} is missing; build again")
        return run_bench(
            path.read_text(encoding="utf-8", errors="replace"),
            module,
            f"sim.benches.{block}",
            simulator=simulator,
            files=files,
            probes=_PROBES.get(block, ()),
        )

    names = list(blocks(design, options))
    order = sorted(names, key=lambda name: (*_FIRST, name).index(name))
    vectors: dict[str, int] = {}
    with ThreadPoolExecutor(min(os.cpu_count() or 1, len(names))) as pool:
        # `map` drops the benches that have not started once one fails.
        results = pool.map(check, order)
        for block in order:
            progress(f"Verifying under {simulator}", len(vectors) / len(names))
            vectors[block] = next(results)
    return {name: vectors[name] for name in names}
