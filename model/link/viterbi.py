"""The Viterbi algorithm in NumPy: the reference for the kernels and for the hardware."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from model.errors import InputError
from model.link.code import ConvolutionalCode


def frame_bits(code: ConvolutionalCode, llr_count: int) -> int:
    """How many bits a frame of `llr_count` LLRs carries. Refuses a length that no frame has."""
    steps, odd = divmod(llr_count, code.outputs)
    if odd or steps <= code.tail_bits:
        nearest = max(steps, code.tail_bits + 1) * code.outputs
        raise InputError(
            f"a frame of n bits has {code.outputs}n+{code.outputs * code.tail_bits} LLRs with "
            f"n of 1 or more, such as {nearest} or {nearest + code.outputs}, not {llr_count}; "
            "check the code, and include the tail"
        )
    return steps - code.tail_bits


def reference_decode(code: ConvolutionalCode, llrs: ArrayLike) -> NDArray[np.uint8]:
    """The most likely bits of each frame of integer LLRs along the last axis, without the tail.

    A path starts and ends in state 0. Its metric is the sum of the LLRs where it sends a 1, and the
    smallest wins, under the tie rule of `model.link.code`.

    >>> reference_decode(ConvolutionalCode.from_octal("7,5"), [-3, -3, -3, 3, 1, -3]).tolist()
    [1]
    """
    llrs = np.asarray(llrs).astype(np.int64, casting="safe")
    *shape, llr_count = llrs.shape
    length = frame_bits(code, llr_count)
    steps = llrs.reshape(-1, length + code.tail_bits, code.outputs).swapaxes(0, 1)
    frames = np.arange(steps.shape[1])

    metrics = np.full((len(frames), code.states), np.inf)
    metrics[:, 0] = 0
    decisions = []
    for step in steps:
        branches = np.tile(metrics, 2) + step @ code.branch_bits.T
        even, odd = branches[:, 0::2], branches[:, 1::2]
        decisions.append(odd < even)
        metrics = np.minimum(even, odd)

    bits = np.empty((len(frames), len(steps)), np.uint8)
    state = np.zeros_like(frames)
    for time in reversed(range(len(steps))):
        branch = state << 1 | decisions[time][frames, state]
        bits[:, time], state = np.divmod(branch, code.states)
    return bits[:, :length].reshape(*shape, length)
