"""The Viterbi algorithm in NumPy: the reference for the kernels and for the hardware."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from memrecode.model.receiver.link.code import (
    TAIL_BITING,
    TRUNCATED,
    ConvolutionalCode,
    inversion_mask,
)
from memrecode.model.receiver.link.framing import depuncture, frame_bits
from memrecode.model.support.arrays import Floats, Ints


def reference_decode(code: ConvolutionalCode, llrs: ArrayLike) -> NDArray[np.uint8]:
    """The most likely bits of each frame of integer LLRs along the last axis, without the tail.

    A path's metric is the sum of the LLRs where it sends a 1, and the smallest wins, under the tie
    rule of `model.receiver.link.code`. Of end states that tie, the lowest wins.

    >>> reference_decode(ConvolutionalCode.from_octal("7,5"), [-3, -3, -3, 3, 1, -3]).tolist()
    [1]
    """
    llrs = np.asarray(llrs).astype(np.int64, casting="safe")
    *shape, count = llrs.shape
    length = frame_bits(code, count)
    steps = depuncture(code, llrs).reshape(-1, length + code.tail_bits, code.outputs)
    frames = np.arange(len(steps))

    starts = np.zeros_like(frames)
    if code.termination == TAIL_BITING:
        loops = [_forward(code, steps, starts + state)[0][:, state] for state in range(code.states)]
        starts = np.argmin(loops, axis=0)
    metrics, decisions = _forward(code, steps, starts)

    state = metrics.argmin(axis=1) if code.termination == TRUNCATED else starts
    bits = np.empty(steps.shape[:2], np.uint8)
    for time in reversed(range(len(decisions))):
        branch = state << 1 | decisions[time][frames, state]
        bits[:, time], state = np.divmod(branch, code.states)
    return bits[:, :length].reshape(*shape, length)


def _forward(code: ConvolutionalCode, steps: Ints, starts: Ints) -> tuple[Floats, list[np.ndarray]]:
    """The last metrics, and each step's decisions, of the paths from each frame's start state."""
    sent = (code.branch_bits ^ inversion_mask(code)).T
    metrics = np.where(np.arange(code.states) == starts[:, None], 0, np.inf)
    decisions = []
    for step in steps.swapaxes(0, 1):
        branches = np.tile(metrics, 2) + step @ sent
        even, odd = branches[:, 0::2], branches[:, 1::2]
        decisions.append(odd < even)
        metrics = np.minimum(even, odd)
    return metrics, decisions
