"""`memrecode viterbi`: decode frames of LLRs from a NumPy file."""

import io
from pathlib import Path

import click
import numpy as np

from memrecode.model.files.formats.npy import open_npy
from memrecode.model.files.text.file import read_head
from memrecode.model.receiver.link.decoder import viterbi_decode
from memrecode.model.receiver.link.fit import mismatch
from memrecode.model.receiver.link.framing import frame_bits
from memrecode.model.receiver.link.soft_bits import HIGHEST, LOWEST, check_llrs, count_saturated
from memrecode.model.receiver.link.unsigned import from_hard_bits, from_offset
from memrecode.model.support.errors import InputError
from memrecode.model.support.files import check_readable, check_writable, write_file
from memrecode.options.code import CodeOptions, code_options
from memrecode.options.group import TopicCommand
from memrecode.terminal.conventions import (
    as_heard,
    check_unnamed_kind,
    fit_warnings,
    frame_warnings,
    misreading_warnings,
    offset_warnings,
)
from memrecode.terminal.output import Output, Result, reports

_FILE = click.Path(path_type=Path)
_UNSIGNED = {"offset": from_offset, "hard": from_hard_bits}


@click.command(cls=TopicCommand)
@click.argument("llr_path", metavar="LLRS.npy", type=_FILE)
@click.option(
    "-o",
    "--output",
    "bits_path",
    type=_FILE,
    required=True,
    metavar="BITS.npy",
    help="Write the decoded bits to this NumPy file.",
)
@code_options
@click.option(
    "--soft",
    type=click.Choice(["llr", "inverted", *_UNSIGNED]),
    help="Say what the input's values mean. With llr, a positive value stands for the bit 0, and "
    "with inverted for the bit 1. With offset, they run from 0 for a sure 0 up to their largest "
    "value for a sure 1. With hard, they are bits. [default: llr]",
)
@click.option("--scale", type=float, help="Multiply the LLRs by this before they are rounded.")
@click.option("--jobs", type=int, help="Decode on this many threads. [default: one for each core]")
@reports
def main(
    output: Output,
    llr_path: Path,
    bits_path: Path,
    code_options: CodeOptions,
    soft: str | None,
    scale: float | None,
    jobs: int | None,
) -> Result:
    """Decode frames of log-likelihood ratios (LLRs) to their most likely bits.

    Frames lie along the last axis and include any tail: shape (frames, 2n+16) gives (frames, n)
    with the default code. Whole numbers from -128 to 127 are decoded exactly, and larger ones
    saturate. Real-valued frames are scaled to 8 bits.

    The bits are encoded again and compared with the input. A warning says if that fits no better
    than noise would, or if another convention fits clearly better.

    \b
    Example: memrecode viterbi llrs.npy -o bits.npy --standard 802.11 --puncture 3/4
    """
    code, llrs = code_options.code(), _load(llr_path)
    check_writable(bits_path)
    # `--soft` can give unsigned values a sign.
    if llrs.dtype.kind not in "ub" or not llrs.ndim or soft not in (None, *_UNSIGNED):
        check_llrs(llrs)
    length = frame_bits(code, llrs.shape[-1])
    warnings = [] if soft else check_unnamed_kind(llrs, code)
    soft = soft or "llr"
    warnings += (misread := misreading_warnings(llrs, code, soft))
    if soft == "offset" and not misread:
        warnings += offset_warnings(llrs, code)
    if soft in _UNSIGNED:
        llrs = _UNSIGNED[soft](llrs)
    heard = as_heard(code, soft)
    bits = viterbi_decode(llrs, heard, scale=scale, jobs=jobs, progress=output.progress)
    content = io.BytesIO()
    np.save(content, bits)
    write_file(bits_path, content.getvalue())

    output.progress("Checking the result", None)
    if saturated := count_saturated(llrs, scale):
        warnings.append(
            f"{saturated:,} of {llrs.size:,} LLRs lay outside {LOWEST} to {HIGHEST} and were "
            "saturated; --scale can bring them into range"
        )
    warnings += frame_warnings(llrs, bits, code)
    if (share := mismatch(llrs, bits, heard)) and not misread:
        warnings += fit_warnings(llrs, code, soft, scale, code_options.standard)
    for warning in warnings:
        output.warn(warning)
    frames = bits.size // length
    output.say(f"Decoded {frames:,} × {length:,} bits with code {code} to {bits_path}")
    output.say(f"Encoded again, they disagree with {share:.2%} of the LLRs that are not zero.")
    return {
        "frames": frames,
        "frame_bits": length,
        "code": str(code),
        "saturated": saturated,
        "mismatch": share,
        "warnings": warnings,
        "files": [str(bits_path)],
    }


def _load(path: Path) -> np.ndarray:
    check_readable(path)
    if not np.lib.format.MAGIC_PREFIX.startswith(read_head(path, len(np.lib.format.MAGIC_PREFIX))):
        raise InputError(
            f"{path} is no .npy file, and only those are decoded; convert bare values with their "
            "type, as in numpy.save('llrs.npy', numpy.fromfile(name, '<f4')), or text with "
            "numpy.loadtxt"
        )
    if not open_npy(path).count:
        return np.load(path)  # An empty array cannot be mapped.
    return np.load(path, mmap_mode="r")
