"""Which reader a file needs. Its content decides where it can, and otherwise its name."""

import re
from pathlib import Path

from model.errors import InputError
from model.files import PathLike, check_readable
from model.sources.formats.columns import read_columns
from model.sources.formats.npy import read_npy, read_npz
from model.sources.formats.stream import Stream
from model.sources.options import ReadOptions

MAX_FILE_BYTES = 1 << 36
MAX_SAMPLES = 1 << 36

_SIGNATURES = {
    "npy": rb"\x93NUMPY",
    "npz": rb"PK(\x03\x04|\x05\x06)",
    "image": rb"\x89PNG|\xff\xd8\xff|II[*+]\0|MM\0[*+]|GIF8[79]a|BM....\0\0\0\0|RIFF....WEBP",
    "audio": rb"(RIF[FX]|RF64)....WAVE|riff\.\x91|fLaC|OggS\0|FORM....AIF[FC]",
}


def file_type(path: PathLike) -> str:
    check_readable(path, limit=MAX_FILE_BYTES)
    with Path(path).open("rb") as file:
        head = file.read(4096)
    for name, signature in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return name
    return "text"


def open_stream(path: PathLike, options: ReadOptions) -> Stream:
    stream = _read(path, file_type(path), options)
    if not stream.count:
        raise InputError(f"{path} holds no samples; name a file with data in it")
    if stream.count > MAX_SAMPLES:
        raise InputError(f"{path} has {stream.count:,} samples; the limit is {MAX_SAMPLES:,}")
    return stream


def _read(path: PathLike, kind: str, options: ReadOptions) -> Stream:
    # The libraries for pictures and sound are slow to import.
    if kind == "image":
        from model.sources.formats.image import read_image

        return read_image(path, options)
    if kind == "audio":
        from model.sources.formats.audio import read_audio

        return read_audio(path, options)
    return {"npy": read_npy, "npz": read_npz, "text": read_columns}[kind](path, options)
