"""The reference model of the hardware decoder: Viterbi with a bounded survivor memory."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from memrecode.model.data.quantizer import MAX_LLR_BITS
from memrecode.model.receiver.link.code import (
    TAIL_BITING,
    ZERO,
    ConvolutionalCode,
    inversion_mask,
    unpunctured_encode,
)
from memrecode.model.support.arrays import Bools
from memrecode.model.support.errors import InputError

HIGHEST_RATE = Fraction(7, 8)
_METRICS_AT_ONCE = 1 << 16  # keeps a step's arrays in the cache


def traceback_depth(code: ConvolutionalCode) -> int:
    """Decisions that a traceback passes before it trusts its path, and the bits it then gives.

    Paths merge more slowly the less redundancy is sent, so it is 5·(K−1) / (1 − rate) from rate
    1/2 up. It is even, since the hardware traces two steps at a time.
    """
    return 2 * math.ceil(5 * code.memory / (1 - max(code.rate, Fraction(1, 2))) / 2)


def overlap(code: ConvolutionalCode) -> int:
    """The steps of a tail-biting frame that are decoded again before it, and again after it.

    Half as many would do for long frames, but cost LTE's shortest ones 0.15 dB.
    """
    return traceback_depth(code)


def added_steps(code: ConvolutionalCode) -> int:
    """How many more steps the hardware decodes than a frame has."""
    if code.termination == TAIL_BITING:
        return 2 * (overlap(code) + code.memory)
    return code.memory - code.tail_bits


class Mismatches(NamedTuple):
    """The LLRs that are not zero, and those of them that disagree with the re-encoded bits."""

    compared: int
    mismatches: int


def windowed_decode(code: ConvolutionalCode, llrs: ArrayLike) -> NDArray[np.uint8]:
    """The hardware's bits for each frame along the last axis, without the tail.

    A frame has an integer LLR for every coded bit, which is 0 where it was punctured.

    Metrics and ties are those of `reference_decode`. Whenever 2D bits of a frame are undecided,
    with D the `traceback_depth`, a traceback from state 0 decides the oldest D. The frame's end
    decides the rest. A frame that is no longer than the tail has no bits. Other frames are made
    into zero-terminated ones by `_terminated`.

    >>> windowed_decode(ConvolutionalCode.from_octal("7,5"), [-3, -3, -3, 3, 1, -3]).tolist()
    [1]
    """
    llrs = np.atleast_1d(llrs)
    steps, own = _terminated(code, llrs)
    bits = _decode_terminated(code, steps)[:, own]
    return bits.reshape(*llrs.shape[:-1], bits.shape[1])


def count_mismatches(code: ConvolutionalCode, llrs: ArrayLike) -> Mismatches:
    """What the hardware counts for the frames of `windowed_decode`. It leaves out the tail."""
    steps, own = _terminated(code, np.atleast_1d(llrs))
    from_state_0 = ConvolutionalCode(code.generators, invert=code.invert)
    coded = unpunctured_encode(from_state_0, _decode_terminated(code, steps))
    heard, sent = steps[:, own], coded.reshape(len(steps), -1, code.outputs)[:, own]
    wrong = np.where(sent, heard > 0, heard < 0)
    return Mismatches(int(np.count_nonzero(heard)), int(np.count_nonzero(wrong)))


def _terminated(code: ConvolutionalCode, llrs: NDArray) -> tuple[NDArray, slice]:
    """Zero-terminated frames by frame, step and output, and which of their steps give the bits.

    K−1 steps of erasures lead between state 0 and any other at no cost. They end a truncated
    frame. They also enclose a tail-biting one, which is read as a ring, with an `overlap` at
    each end.
    """
    _check_llrs(code, llrs)
    count = llrs.shape[-1] // code.outputs
    steps = llrs.reshape(math.prod(llrs.shape[:-1]), count, code.outputs)
    if code.termination == ZERO or not count:
        return steps, slice(max(count - code.memory, 0))
    erasures = np.zeros((len(steps), code.memory, code.outputs), steps.dtype)
    if code.termination != TAIL_BITING:
        return np.hstack([steps, erasures]), slice(count)
    ring = steps[:, np.arange(-overlap(code), count + overlap(code)) % count]
    first = code.memory + overlap(code)
    return np.hstack([erasures, ring, erasures]), slice(first, first + count)


def _decode_terminated(code: ConvolutionalCode, frames: NDArray) -> NDArray[np.uint8]:
    bits = np.empty((len(frames), max(frames.shape[1] - code.memory, 0)), np.uint8)
    batch = _METRICS_AT_ONCE // code.states
    for start in range(0, len(frames) if bits.size else 0, batch):
        _decode(code, frames[start : start + batch], bits[start : start + batch])
    return bits


def _check_llrs(code: ConvolutionalCode, llrs: NDArray) -> None:
    limit = 1 << (MAX_LLR_BITS - 1)
    if llrs.size and (llrs.dtype.kind not in "iu" or llrs.min() < -limit or llrs.max() >= limit):
        raise InputError(f"LLRs must be integers from {-limit} to {limit - 1}; quantize them first")
    if llrs.shape[-1] % code.outputs:
        raise InputError(
            f"a frame has {code.outputs} LLRs a step, so it cannot have {llrs.shape[-1]} in all"
        )


def _decode(code: ConvolutionalCode, frames: NDArray, bits: NDArray[np.uint8]) -> None:
    depth, length = traceback_depth(code), bits.shape[1]
    undecided: list[Bools] = []
    for seen, column in enumerate(_decisions(code, frames), start=1):
        undecided.append(column)
        if seen == length or len(undecided) == 2 * depth:
            # The bits past the oldest D are written again by the next traceback, if there is one.
            bits[:, seen - len(undecided) : seen] = _trace(undecided)
            del undecided[:depth]


def _decisions(code: ConvolutionalCode, frames: NDArray) -> Iterator[Bools]:
    """For each bit of the frames, the value that each state's survivor gives it: (state, frame)."""
    sent = code.branch_bits ^ inversion_mask(code)
    patterns, pattern_of = np.unique(sent, axis=0, return_inverse=True)
    costs = np.einsum("pn,fsn->spf", patterns, frames.astype(np.int64)).astype(np.int16, order="C")
    # Axes: the input bit, then the butterfly.
    even_patterns, odd_patterns = pattern_of.reshape(2, -1, 2).transpose(2, 0, 1)
    metrics = np.zeros((code.states, len(frames)), np.int16)
    for time, cost in enumerate(costs):
        even = (cost[even_patterns] + metrics[0::2]).reshape(metrics.shape)
        if time < code.memory:
            # Only even branches lead back to state 0 at the frame's start.
            metrics = even
            continue
        # Metrics wrap around, but two rivals never differ by a tenth of their range.
        advantage = (cost[odd_patterns] + metrics[1::2]).reshape(metrics.shape) - even
        decisions = advantage < 0
        metrics = even + advantage * decisions
        yield decisions


def _trace(columns: Sequence[Bools]) -> NDArray[np.uint8]:
    """The bits on the survivors of state 0 in the newest column: (frame, bit)."""
    states, count = columns[0].shape
    frames = np.arange(count)
    state = np.zeros_like(frames)
    bits = np.empty((len(columns), count), np.uint8)
    for column, bit in zip(reversed(columns), bits[::-1], strict=True):
        bit[:] = column[state, frames]
        state = (state << 1 | bit) & (states - 1)
    return bits.T
