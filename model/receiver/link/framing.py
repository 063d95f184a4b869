"""The lengths of frames, and where their LLRs lie in the trellis."""

import numpy as np

from memrecode.model.receiver.link.code import (
    ConvolutionalCode,
    check_frame_bits,
    sent_mask,
    sent_places,
)
from memrecode.model.support.errors import InputError


def llr_count(code: ConvolutionalCode, bits: int) -> int:
    """How many coded bits are sent for a frame of `bits`."""
    mask = sent_mask(code)
    periods, rest = divmod(bits + code.tail_bits, len(mask))
    return int(periods * mask.sum() + mask[:rest].sum())


def steps_reached(code: ConvolutionalCode, llrs: int) -> int:
    """How many trellis steps have some of a frame's first `llrs` LLRs."""
    sent = sent_mask(code).sum(axis=1)
    periods, rest = divmod(llrs, int(sent.sum()))
    return periods * len(sent) + int(np.count_nonzero(sent.cumsum() - sent < rest))


def frame_bits(code: ConvolutionalCode, llrs: int) -> int:
    """How many bits a frame of `llrs` LLRs carries. Refuses a length that no frame has."""
    bits = steps_reached(code, llrs) - code.tail_bits
    if bits > 0 and llr_count(code, bits) == llrs:
        check_frame_bits(code, bits)
        return bits
    shorter = max(bits - 1, 1)
    examples = f"such as {llr_count(code, shorter)} or {llr_count(code, shorter + 1)}, not {llrs}"
    remedy = "check the code, and include the tail" if code.tail_bits else "check the code"
    if code.puncture:
        raise InputError(
            f"the puncturing pattern does not fit the frame's length: a frame has a bit or more "
            f"and ends with a whole step, which takes a number of LLRs {examples}; {remedy}"
        )
    tail = f"+{code.outputs * code.tail_bits}" if code.tail_bits else ""
    raise InputError(
        f"a frame of n bits has {code.outputs}n{tail} LLRs with n of 1 or more, {examples}; "
        f"{remedy}"
    )


def depuncture(code: ConvolutionalCode, llrs: np.ndarray) -> np.ndarray:
    """Frames along the last axis with an LLR for every coded bit, which is 0 if it was not sent.

    A frame that ends within a step is filled up with zeros too.

    >>> depuncture(ConvolutionalCode((7, 5), puncture="1110"), np.arange(1, 5)).tolist()
    [1, 2, 3, 0, 4, 0]
    """
    *shape, count = llrs.shape
    steps = np.zeros((*shape, steps_reached(code, count) * code.outputs), llrs.dtype)
    steps[..., np.flatnonzero(sent_places(code, steps.shape[-1]))[:count]] = llrs
    return steps
