"""Viterbi decoding by the compiled kernels."""

from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache

import _memrecode
import numpy as np
from numpy.typing import ArrayLike, NDArray

from memrecode.model.receiver.link.code import (
    UMTS_HALF_RATE,
    ConvolutionalCode,
    check_code,
    inversion_mask,
)
from memrecode.model.receiver.link.framing import frame_bits
from memrecode.model.receiver.link.soft_bits import CHUNK_LLRS, check_llrs, soft_bits
from memrecode.model.support.cores import job_count
from memrecode.model.support.errors import check_choice, check_positive
from memrecode.model.support.progress import Progress, silent

_INSTRUCTION_SETS = tuple(_memrecode.instruction_sets())
_INT8, _UINT8 = np.dtype(np.int8), np.dtype(np.uint8)


def instruction_sets() -> list[str]:
    """The kernels that this processor can run, the fastest first. All give the same bits."""
    return list(_INSTRUCTION_SETS)


def choose_instruction_set(name: str | None) -> str:
    if name is None:
        return _INSTRUCTION_SETS[0]
    check_choice("the instruction set, on this processor,", name, _INSTRUCTION_SETS)
    return name


@lru_cache(maxsize=256)
def kernel_format(code: ConvolutionalCode) -> _memrecode.FrameFormat:
    """`code` as the kernels take it."""
    inverted = sum(int(bit) << output for output, bit in enumerate(inversion_mask(code)))
    return _memrecode.FrameFormat(code.generators, inverted, code.termination, code.puncture)


@lru_cache(maxsize=256)
def _plan(
    instruction_set: str | None, code: ConvolutionalCode, llrs: int
) -> tuple[str, _memrecode.FrameFormat, int]:
    return choose_instruction_set(instruction_set), kernel_format(code), frame_bits(code, llrs)


def viterbi_decode(
    llrs: ArrayLike,
    code: ConvolutionalCode = UMTS_HALF_RATE,
    *,
    scale: float | None = None,
    jobs: int | None = None,
    progress: Progress = silent,
) -> NDArray[np.uint8]:
    """Decode frames of log-likelihood ratios (LLRs) to their most likely bits.

    Args:
        llrs: Frames along the last axis, with an LLR for each bit that `code.encode` sends. A
            positive LLR means 0. Whole numbers from −128 to 127 are decoded exactly, and larger
            ones saturate. Real-valued frames are scaled to 8 bits. An int8 array is the fastest.
        code: The code, and the format of its frames.
        scale: Multiplies the LLRs before they are rounded, in place of any automatic scale.
        jobs: The most threads to use. The default is one for each core.
        progress: Called with a stage's name and the share of it that is done.

    Returns:
        The bits of each frame along the last axis, without the tail.

    Raises:
        InputError: If the LLRs are unsigned or NaN, or no frame of `code` has that many.

    Example:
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
    # A receiver's call for one frame takes microseconds, so it skips what checks it can.
    llrs = np.asarray(llrs)
    ready = llrs.dtype is _INT8 and llrs.ndim and llrs.flags.c_contiguous and scale is None
    if not ready:
        check_llrs(llrs)
    if not isinstance(code, ConvolutionalCode):
        check_code(code)
    if scale is not None:
        check_positive("scale", scale)
    if jobs is not None:
        job_count(jobs)
    count = llrs.shape[-1]
    kernel, frame_format, length = _plan(instruction_set, code, count)
    bits = np.empty(length if llrs.ndim == 1 else (*llrs.shape[:-1], length), _UINT8)
    if llrs.size <= CHUNK_LLRS:
        _memrecode.viterbi(frame_format, kernel, llrs if ready else soft_bits(llrs, scale), bits)
        progress("Decoding", 1.0)
        return bits

    frames, decoded = llrs.reshape(-1, count), bits.reshape(-1, length)
    # A power of two, so that no chunk but the last leaves vector lanes idle.
    chunk = 1 << (CHUNK_LLRS // count).bit_length()

    def decode_chunk(first: int) -> int:
        rows = slice(first, first + chunk)
        _memrecode.viterbi(frame_format, kernel, soft_bits(frames[rows], scale), decoded[rows])
        return first

    firsts = range(0, len(frames), chunk)
    threads = min(job_count(jobs), len(firsts))
    with ThreadPoolExecutor(threads) as pool:
        for first in (pool.map if threads > 1 else map)(decode_chunk, firsts):
            progress("Decoding", min(first + chunk, len(frames)) / len(frames))
    return bits
