"""Which reader a file needs. Its content decides where it can, and otherwise its name."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from model.errors import InputError
from model.files import PathLike, check_readable
from model.sources.formats.columns import read_columns
from model.sources.formats.npy import read_npy, read_npz
from model.sources.formats.raw import read_raw
from model.sources.formats.readmem import read_readmem
from model.sources.formats.safetensors import read_safetensors
from model.sources.formats.stream import Stream, damaged
from model.sources.options import ReadOptions
from model.text.file import is_text, read_head
from model.text.numbers import is_number

MAX_FILE_BYTES = 1 << 36
MAX_SAMPLES = 1 << 36

_SIGNATURES = {
    "npy": rb"\x93NUMPY",
    "npz": rb"PK(\x03\x04|\x05\x06)",
    "safetensors": rb'....\0\0\0\0\s*\{\s*["}]',
    "image": rb"\x89PNG|\xff\xd8\xff[\xc0-\xfe]|II[*+]\0|MM\0[*+]|GIF8[79]a|RIFF....WEBP"
    rb"|BM....\0\0\0\0",
    "netpbm": rb"P[2356]" + rb"(?:\s|#[^\r\n]*+)++\d+" * 2 + rb"\s",
    "audio": rb"(RIF[FX]|RF64)....WAVE|riff\.\x91|fLaC|OggS\0|FORM....AIF[FC]",
}
_SUFFIXES = {
    "npy": ".npy",
    "npz": ".npz",
    "safetensors": ".safetensors",
    "image": ".png .jpg .jpeg .tif .tiff .bmp .gif .webp",
    "netpbm": ".pgm .ppm",
    "audio": ".wav .flac .aiff",
    "readmem": ".hex .mem .memh .memb .vmem",
    "raw": ".bin .raw .pcm",
    "csv": ".csv .tsv",
}
_FOREIGN = {
    rb"\x1f\x8b\x08|BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd": "is compressed; unpack it first",
    rb"\xd0\xcf\x11\xe0": "is a spreadsheet or document; save the numbers as CSV",
    rb"\x89HDF|MATLAB 5|PAR1|GGUF": "is of an unsupported type; save the numbers as .npy",
    rb"ID3[\x02-\x04]": "is MP3, or other sound behind an ID3 tag; convert it to WAV",
    rb"version https://git-lfs": "is a Git LFS pointer; fetch the real file with git lfs pull",
}
# These have no signature that text or bare samples could not start with.
_FOREIGN_SUFFIXES = {
    ".pbm .pam .pfm .tga .jp2 .jxl .heic .avif .exr": "picture; save it as PNG or .npy",
    ".mp3 .m4a .aac .au .caf": "sound file; convert it to WAV",
}
# Their digits may be hex, and would pass for a column of decimal numbers under a title.
_VENDOR_IMAGE = re.compile(r"memory_initialization_\w+\s*=|content\s+begin", re.IGNORECASE)


# These three are imported when needed, since their libraries are slow to load.
def _read_image(path: PathLike, options: ReadOptions) -> Stream:
    from model.sources.formats.image import read_image

    return read_image(path, options)


def _read_netpbm(path: PathLike, options: ReadOptions) -> Stream:
    from model.sources.formats.netpbm import read_netpbm

    return read_netpbm(path, options)


def _read_audio(path: PathLike, options: ReadOptions) -> Stream:
    from model.sources.formats.audio import read_audio

    return read_audio(path, options)


class _Reader(NamedTuple):
    read: Callable[[PathLike, ReadOptions], Stream]
    noun: str
    takes: tuple[str, ...] = ()


_READERS = {
    "npy": _Reader(read_npy, "NumPy file", ("column",)),
    "npz": _Reader(read_npz, "NumPy archive", ("column", "tensor")),
    "safetensors": _Reader(read_safetensors, "safetensors file", ("tensor",)),
    "image": _Reader(_read_image, "picture"),
    "netpbm": _Reader(_read_netpbm, "picture"),
    "audio": _Reader(_read_audio, "sound file"),
    "raw": _Reader(read_raw, "raw file", ("raw",)),
    "readmem": _Reader(read_readmem, "memory image", ("file_type",)),
    "csv": _Reader(read_columns, "text file", ("column", "file_type")),
}


def signed_type(path: PathLike) -> str | None:
    """The type that the file's first bytes declare, if they do."""
    check_readable(path, limit=MAX_FILE_BYTES)
    head = read_head(path)
    return next((name for name, mark in _SIGNATURES.items() if re.match(mark, head, re.S)), None)


def open_stream(path: PathLike, options: ReadOptions) -> Stream:
    reader = _READERS[_file_type(path, options)]
    options.refuse_unused(f"{path}, which is a {reader.noun}", takes=reader.takes)
    stream = reader.read(path, options)
    if not stream.count:
        raise InputError(f"{path} holds no samples; name a file with data in it")
    if stream.count > MAX_SAMPLES:
        raise InputError(f"{path} has {stream.count:,} samples; the limit is {MAX_SAMPLES:,}")
    return stream


def _file_type(path: PathLike, options: ReadOptions) -> str:
    signed, suffix = signed_type(path), Path(path).suffix.lower()
    named = next((name for name, known in _SUFFIXES.items() if suffix in known.split()), None)
    # Bare samples can start with a signature by chance, so --raw yields only if the name agrees.
    if options.raw is not None and (signed is None or signed != named):
        return "raw"
    # A column of numbers that is named P2 starts as a PGM picture does.
    if signed and not (signed == "netpbm" and (named == "csv" or options.file_type)):
        return signed
    if options.file_type:
        return "csv" if options.file_type == "csv" else "readmem"
    head = read_head(path)
    for signature, problem in _FOREIGN.items():
        if re.match(signature, head):
            raise InputError(f"{path} {problem}")
    for suffixes, problem in _FOREIGN_SUFFIXES.items():
        if suffix in suffixes.split():
            raise InputError(f"{path} is an unsupported kind of {problem}")
    if named in _SIGNATURES:
        raise damaged(path, _READERS[named].noun, f"it does not start as a {suffix} file does")
    if named is None and not is_text(head):
        return "raw"
    return named or _text_type(path, head)


def _text_type(path: PathLike, head: bytes) -> str:
    # Dropping all but ASCII gives the same digits in every encoding.
    text = head.replace(b"\0", b"").decode("ascii", "ignore")
    if _VENDOR_IMAGE.search(text):
        raise InputError(f"{path} is a .coe or .mif file; save its words as a $readmemh file")
    words = re.sub(r"(//|#).*|/\*[\s\S]*?(\*/|$)", " ", text).split()
    if any(re.fullmatch(r"@[0-9a-fA-F_]+", word) for word in words):
        return "readmem"
    if not words or not all(re.fullmatch(r"[0-9a-fA-F_]+", word) for word in words):
        return "csv"
    lettered = [not is_number(word) for word in words]
    is_aligned = len(words[0]) > 1 and len(set(map(len, words[:-1]))) <= 1
    if is_aligned and sum(lettered) > 1:
        return "readmem"
    is_padded = any(word.startswith("0") for word in words)
    if sum(lettered) > 1 or (is_aligned and (any(lettered) or is_padded)):
        raise InputError(
            f"{path} can hold decimal numbers or a memory image; "
            "give --file-type csv, readmemh or readmemb"
        )
    return "csv"
