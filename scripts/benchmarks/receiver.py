"""How long the default job takes, and the size and speed of the receiver.

Run `scripts/env python scripts/benchmarks/receiver.py [PART]...` on an idle machine. The parts are
job, ecp5, ice40 and verified. The exit status is 1 if a target is missed.
"""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np

from memrecode.model.data.quantizer import LlrChannel
from memrecode.model.memory.faults import CellFaults
from memrecode.model.receiver.link.buffer import LlrBuffer
from memrecode.model.receiver.link.code import UMTS_HALF_RATE, ConvolutionalCode
from memrecode.model.receiver.link.fixed_point import FixedPoint
from memrecode.model.receiver.link.reference_buffer import ReferenceBuffer
from memrecode.model.receiver.mappings.named import (
    PAPER_CHANNEL,
    PAPER_EPS,
    mapping_design,
    paper_design,
)
from memrecode.rtl.llr.deinterleaver import DeinterleaverControl
from memrecode.rtl.llr.memory import LlrMemory, WithMemory
from memrecode.rtl.llr.receiver import ReceiverControl
from memrecode.rtl.llr.writer import VerifiedWriter, frame_clocks, loop_clocks
from memrecode.rtl.parts.axi import AxiStream
from memrecode.rtl.parts.fault_draws import MAX_LATENCY
from memrecode.rtl.synth.cells import cell_figures
from memrecode.rtl.synth.fpga import fpga_figures
from memrecode.rtl.tools.verilog import verilog

TARGET_SECONDS = {"build": 30, "run": 180}
SMALLEST_CODE = ConvolutionalCode((0o7, 0o5))


def job() -> bool:
    """`build` and `run` with no arguments, and with nothing of Verilator's in any cache."""
    met = True
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"MEMRECODE_CACHE": folder, "OBJCACHE": ""}
        for command, target in TARGET_SECONDS.items():
            began, before = time.monotonic(), os.times()
            arguments = [sys.executable, "-m", "memrecode", command]
            subprocess.run(arguments, cwd=folder, env=environment, check=True, capture_output=True)
            seconds, cpu = time.monotonic() - began, sum(os.times()[2:4]) - sum(before[2:4])
            print(f"memrecode {command}: {seconds:.0f} s (target {target}), {cpu:.0f} s of CPU")
            met &= seconds < target
    return met


def ecp5() -> bool:
    """As exported, for 504-bit frames at a step a clock; then with next to no decoder."""
    buffer = LlrBuffer(paper_design(), depth=2048, lanes=2)
    codes = (SMALLEST_CODE, UMTS_HALF_RATE)
    return all(_fits(WithMemory(ReceiverControl(buffer, code)), "ecp5") for code in codes)


def ice40() -> bool:
    """One lane of 8-bit soft values and stuck cells only, with next to no decoder."""
    buffer = LlrBuffer(paper_design(), depth=1024)
    fixed = FixedPoint(soft_bits=8, soft_fraction_bits=3, delta_bits=8, delta_fraction_bits=7)
    memory = LlrMemory(buffer, flips=False, fault_map=False)
    return _fits(
        WithMemory(ReceiverControl(buffer, SMALLEST_CODE, fixed_point=fixed), memory), "ice40"
    )


def verified() -> bool:
    """What verified writes cost the de-interleaver of two lanes, in clocks and in gates."""
    channel, frames, beats = LlrChannel(4.18, PAPER_CHANNEL.quantizer), 1000, 512
    for eps in (0.01, PAPER_EPS):
        faults = CellFaults.stuck_at(eps)
        buffer = LlrBuffer(mapping_design("verified", channel, faults), depth=2048, lanes=2)
        shares = LlrChannel(channel.snr_db, buffer.quantizer).probabilities().mean(axis=0)
        words = np.random.default_rng(0).choice(shares.size, (frames, 2 * beats), p=shares)
        reference = ReferenceBuffer(buffer, faults, redraw=True)
        reference.deinterleave(buffer.quantizer.word.values(words))
        clocks = [
            frame_clocks(w.tolist(), loop_clocks(MAX_LATENCY))[-1] for w in reference.row_writes
        ]
        margin = 1.96 * np.std(clocks) / frames**0.5
        print(f"ε = {eps}: {np.mean(clocks):.1f} ± {margin:.1f} clocks for {beats} beats")
    blocks = {
        "blind": AxiStream(WithMemory(DeinterleaverControl(LlrBuffer(paper_design(), 2048, 2)))),
        "verified": AxiStream(WithMemory(DeinterleaverControl(buffer))),
        "the writer alone": VerifiedWriter(buffer, MAX_LATENCY),
    }
    for name, block in blocks.items():
        print(f"{name}: {cell_figures(verilog(block, 'block'), 'block')}", flush=True)
    return True


def _fits(receiver: WithMemory, family: str) -> bool:
    figures = fpga_figures(verilog(AxiStream(receiver), "receiver"), "receiver", family)
    print(f"code {receiver.block.code}: {figures}", flush=True)
    return not figures.excess


if __name__ == "__main__":
    parts = {part.__name__: part for part in (job, ecp5, ice40, verified)}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"no part is named {', '.join(unknown)}; choose from {', '.join(parts)}")
    results = [parts[name]() for name in sys.argv[1:] or parts]
    sys.exit(not all(results))
