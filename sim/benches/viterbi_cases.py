"""Frames of LLRs that try a Viterbi decoder hard. Each is flat, with every step in full."""

import numpy as np
from numpy.random import Generator

from memrecode.model.data.quantizer import Quantizer
from memrecode.model.receiver.link.code import ConvolutionalCode, sent_places, unpunctured_encode
from memrecode.model.receiver.link.windowed import traceback_depth
from memrecode.model.support.arrays import Ints

FRAME_BITS = (1, 7, 9, 503, 504)
LONG_FRAME_BITS = 5000
# So low that survivors are slow to merge, and the place of each traceback shows in the bits.
_EB_N0 = 1.0


def random_code_words(code: ConvolutionalCode, shape: tuple[int, ...], random: Generator) -> Ints:
    """Random bits of `shape`, encoded but not punctured."""
    return unpunctured_encode(code, random.integers(0, 2, shape).astype(np.uint8)).astype(np.int64)


def noisy_frames(
    code: ConvolutionalCode, llr_bits: int, shape: tuple[int, ...], random: Generator
) -> Ints:
    """Random bits of `shape` through a poor channel. The LLRs take every code, the lowest too."""
    sigma = (2 * _EB_N0 * code.rate) ** -0.5
    sent = 1.0 - 2 * random_code_words(code, shape, random)
    word = Quantizer(bits=llr_bits).word
    llrs = np.rint(random.normal(sent, sigma) * word.maximum / 2)
    llrs *= sent_places(code, llrs.shape[-1])
    return llrs.clip(word.minimum, word.maximum).astype(np.int64)


def decoder_cases(
    code: ConvolutionalCode, llr_bits: int, *, long_frame_bits: int = LONG_FRAME_BITS
) -> dict[str, list[Ints]]:
    """Runs of frames to send back to back, by what they try."""
    random, word = np.random.default_rng(0), Quantizer(bits=llr_bits).word
    depth, outputs = traceback_depth(code), code.outputs

    def noisy(*lengths: int) -> list[Ints]:
        return [noisy_frames(code, llr_bits, (length,), random) for length in lengths]

    def constant(llr: int) -> Ints:
        return np.full((3 * depth + code.tail_bits) * outputs, llr)

    def full_scale(length: int) -> Ints:
        return np.where(random_code_words(code, (length,), random), word.minimum, word.maximum)

    cut_short = [noisy(code.memory)[0][: steps * outputs] for steps in range(1, code.memory + 1)]
    return {
        "lengths": noisy(*FRAME_BITS, long_frame_bits, 1),
        "window_edges": noisy(2 * depth - 1, 2 * depth, 2 * depth + 1, *[1] * 20),
        "ties": [constant(0), random.integers(-1, 2, constant(0).shape)],
        "full_scale": [constant(word.maximum), constant(word.minimum), full_scale(6 * depth)],
        "early_last": [frame for short in cut_short for frame in (short, *noisy(5))],
    }
