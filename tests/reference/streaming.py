"""Passing data through the simulated Verilog of `faulty_ram`."""

import io
from pathlib import Path

import numpy as np

from memrecode.model.families.design_file import design_text
from memrecode.model.memory.faults import CellFaults
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.arrays import Ints
from memrecode.rtl.export.options import DESIGN_FILE, OPTIONS_FILE, BuildOptions, options_text
from memrecode.rtl.storage.memory import FaultyRam
from memrecode.rtl.tools.programs import workspace
from memrecode.rtl.tools.verilog import verilog
from memrecode.sim.runner import run_bench


def stream_words(
    design: Scheme, words: Ints, faults: CellFaults, *, options: BuildOptions, seed: int = 0
) -> Ints:
    """What the hardware returns for `words`. Each filling of the memory takes the next seed."""
    module = options.module("faulty_ram")
    padded = io.BytesIO()
    np.save(padded, np.pad(words, (0, -len(words) % options.lanes)))
    with workspace() as folder:
        result = Path(folder, "read.npy")
        run_bench(
            verilog(FaultyRam(design, depth=options.depth, lanes=options.lanes), module),
            module,
            "reference.streaming_bench",
            settings={"faults": vars(faults), "seed": seed, "result": str(result)},
            files={
                DESIGN_FILE: design_text(design),
                OPTIONS_FILE: options_text(options),
                "words.npy": padded.getvalue(),
            },
        )
        return np.load(result)[: len(words)]
