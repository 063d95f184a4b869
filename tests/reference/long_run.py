"""Millions of bits through a decoder's Verilog, in a compiled Verilator loop."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from memrecode.model.receiver.link.code import ConvolutionalCode
from memrecode.model.receiver.link.windowed import windowed_decode
from memrecode.model.support.arrays import Ints
from memrecode.model.support.errors import ToolError
from memrecode.rtl.tools.programs import run_program, workspace
from memrecode.sim.verilator import compile_program

_LAST = np.uint32(1 << 31)


@dataclass(frozen=True)
class LongRun:
    """The bits that were compared, and the mean time between the steps that went in."""

    bits: int
    clocks_per_step: float


def long_run(
    verilog: str, top: str, code: ConvolutionalCode, batches: Sequence[Ints], *, pauses: bool
) -> LongRun:
    """Send the frames of `batches`, each of shape (frames, LLRs), back to back through `top`.

    With `pauses`, the input has gaps and the output stalls. Raises `ToolError` unless exactly the
    reference model's bits come out.
    """
    harness = Path(__file__).with_suffix(".cpp")
    program = compile_program({f"{top}.v": verilog, harness.name: harness.read_text()}, top)
    sent = np.concatenate([_beats(_steps(llrs, code)) for llrs in batches])
    wanted = np.concatenate([_beats(windowed_decode(code, llrs)) for llrs in batches])
    with workspace() as folder:
        sent.tofile(folder / "sent")
        command = [str(program), "sent", "received", str(int(pauses))]
        clocks = int(run_program(command, folder, f"the simulation of {top} broke off"))
        received = np.fromfile(folder / "received", np.uint32)

    shared = min(len(received), len(wanted))
    wrong = np.flatnonzero(received[:shared] != wanted[:shared])
    if wrong.size:
        raise ToolError(
            f"{top} differs from the model in {wrong.size} bits, from bit {wrong[0]} on"
        )
    if len(received) != len(wanted):
        raise ToolError(f"{top} gave {len(received)} bits, but the model gives {len(wanted)}")
    return LongRun(bits=len(wanted), clocks_per_step=clocks / max(len(sent) - 1, 1))


def _steps(llrs: Ints, code: ConvolutionalCode) -> NDArray[np.uint32]:
    """`tdata` for each step of each frame: a byte for each LLR, the first at the low end."""
    lanes = llrs.astype(np.uint8).reshape(len(llrs), -1, code.outputs)
    return lanes @ (1 << (8 * np.arange(code.outputs, dtype=np.uint32)))


def _beats(frames: NDArray) -> NDArray[np.uint32]:
    beats = frames.astype(np.uint32)
    beats[:, -1:] |= _LAST
    return beats.ravel()
