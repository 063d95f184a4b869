"""Viterbi decoding by the compiled kernels."""

from concurrent.futures import ThreadPoolExecutor

import _memrecode
import numpy as np
from numpy.typing import ArrayLike, NDArray

from model.cores import job_count
from model.errors import check_choice, check_positive
from model.link.code import UMTS_HALF_RATE, ConvolutionalCode, check_code
from model.link.soft_bits import CHUNK_LLRS, check_llrs, soft_bits
from model.link.viterbi import frame_bits
from model.progress import Progress, silent


def instruction_sets() -> list[str]:
    """The kernels that this processor can run, the fastest first. All give the same bits."""
    return _memrecode.instruction_sets()


def choose_instruction_set(name: str | None) -> str:
    if name is None:
        return instruction_sets()[0]
    check_choice("the instruction set, on this processor,", name, instruction_sets())
    return name


def viterbi_decode(
    llrs: ArrayLike,
    code: ConvolutionalCode = UMTS_HALF_RATE,
    *,
    scale: float | None = None,
    jobs: int | None = None,
    progress: Progress = silent,
) -> NDArray[np.uint8]:
    """The most likely bits of each zero-terminated frame along the last axis, without the tail.

    A positive LLR means 0. Whole numbers from −128 to 127 are decoded exactly, and larger ones
    saturate. Real-valued frames are scaled to 8 bits, by `scale` if that is given.

    >>> sent = 1.0 - 2.0 * UMTS_HALF_RATE.encode([1, 0, 1, 1])
    >>> sent[:3] *= -1
    >>> viterbi_decode(0.3 * sent).tolist()
    [1, 0, 1, 1]
    """
    return decode_on(None, llrs, code, scale=scale, jobs=jobs, progress=progress)


def decode_on(
    instruction_set: str | None,
    llrs: ArrayLike,
    code: ConvolutionalCode = UMTS_HALF_RATE,
    *,
    scale: float | None = None,
    jobs: int | None = None,
    progress: Progress = silent,
) -> NDArray[np.uint8]:
    """`viterbi_decode` by the kernel for `instruction_set`, or for None by the fastest."""
    llrs = np.asarray(llrs)
    check_llrs(llrs)
    check_code(code)
    if scale is not None:
        check_positive("scale", scale)
    kernel = choose_instruction_set(instruction_set)
    *shape, llr_count = llrs.shape
    length = frame_bits(code, llr_count)
    frames = llrs.reshape(-1, llr_count)
    bits = np.empty((len(frames), length), np.uint8)
    # A power of two, so that no chunk but the last leaves vector lanes idle.
    chunk = 1 << (CHUNK_LLRS // llr_count).bit_length()

    def decode_chunk(first: int) -> int:
        rows = slice(first, first + chunk)
        _memrecode.viterbi(code.generators, kernel, soft_bits(frames[rows], scale), bits[rows])
        return first

    firsts = range(0, len(frames), chunk)
    threads = min(job_count(jobs), len(firsts))
    with ThreadPoolExecutor(threads or 1) as pool:
        for first in (pool.map if threads > 1 else map)(decode_chunk, firsts):
            progress("Decoding", min(first + chunk, len(frames)) / len(frames))
    return bits.reshape(*shape, length)
