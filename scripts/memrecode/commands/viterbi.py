"""`memrecode viterbi`: decode frames of LLRs from a NumPy file."""

import io
from pathlib import Path

import click
import numpy as np

from memrecode.options.code import generators_option
from memrecode.output import Output, Result, reports
from model.errors import InputError
from model.files import check_readable, check_writable, write_file
from model.link.code import ConvolutionalCode
from model.link.decoder import viterbi_decode
from model.link.soft_bits import HIGHEST, LOWEST, count_saturated
from model.sources.formats.npy import open_npy

_FILE = click.Path(path_type=Path)


@click.command()
@click.argument("llr_path", metavar="LLRS.npy", type=_FILE)
@click.option(
    "-o", "--output", "bits_path", type=_FILE, required=True, metavar="BITS.npy", help="The bits."
)
@generators_option
@click.option("--scale", type=float, help="Multiply the LLRs by this before they are rounded.")
@click.option("--jobs", type=int, help="Threads. [default: one per core]")
@reports
def main(
    output: Output,
    llr_path: Path,
    bits_path: Path,
    generators: ConvolutionalCode,
    scale: float | None,
    jobs: int | None,
) -> Result:
    """Decode frames of LLRs to their most likely bits.

    Frames lie along the last axis and include the tail: shape (frames, 2n+16) gives (frames, n)
    with the default code. A positive LLR means 0. Whole numbers from -128 to 127 are decoded
    exactly, and larger ones saturate. Real-valued frames are scaled to 8 bits.
    """
    llrs = _load(llr_path)
    check_writable(bits_path)
    if bits_path.exists() and bits_path.samefile(llr_path):
        raise InputError(f"{bits_path} holds the LLRs; write the bits to another file")
    bits = viterbi_decode(llrs, generators, scale=scale, jobs=jobs, progress=output.progress)
    content = io.BytesIO()
    np.save(content, bits)
    write_file(bits_path, content.getvalue())

    frame_bits = bits.shape[-1]
    frames = bits.size // frame_bits
    if saturated := count_saturated(llrs, scale):
        output.warn(
            f"{saturated:,} of {llrs.size:,} LLRs lay outside {LOWEST} to {HIGHEST} and were "
            "saturated; --scale can bring them into range"
        )
    output.say(f"Decoded {frames:,} × {frame_bits:,} bits with code {generators} to {bits_path}")
    return {
        "frames": frames,
        "frame_bits": frame_bits,
        "code": str(generators),
        "saturated": saturated,
        "files": [str(bits_path)],
    }


def _load(path: Path) -> np.ndarray:
    check_readable(path)
    if not open_npy(path).count:
        return np.load(path)  # An empty array cannot be mapped.
    return np.load(path, mmap_mode="r")
