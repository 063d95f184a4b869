"""Bare samples, whose type the user states."""

import re
from pathlib import Path
from typing import IO

from memrecode.model.files.streams.format import Image, StreamFormat
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.files.streams.packed import Element, packed_tensor, rewrite_packed
from memrecode.model.files.streams.stream import Stream
from memrecode.model.files.streams.tensors import tensor_stream
from memrecode.model.support.errors import InputError, parameter
from memrecode.model.support.files import PathLike

_TYPES = (
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 24, 32, 64)),
    *("float16", "float32", "float64", "bfloat16", "float8_e4m3", "float8_e5m2"),
)


def read_raw(path: PathLike, options: ReadOptions) -> Stream:
    if options.raw is None:
        raise InputError(
            f"{path} is binary, and of no known file type; if it holds bare samples, state their "
            f"type and byte order, as in {parameter('raw', 'int16le')} or "
            f"{parameter('raw', 'uint8')}"
        )
    element = parse_element(options.raw)
    count, remainder = divmod(size := Path(path).stat().st_size, element.size)
    if remainder:
        raise InputError(
            f"{path} has {size:,} bytes, which is no whole number of {element.name} samples; "
            f"check {parameter('raw')}, and that the file is whole"
        )
    order = "" if element.size == 1 else " big-endian" if element.big_endian else " little-endian"
    tensor = packed_tensor(path, "", (count,), element, 0)
    return tensor_stream(f"raw{order}, {element.name}", tensor)


def parse_element(text: str) -> Element:
    """
    >>> parse_element("int16be")
    Element(name='int16', big_endian=True)
    """
    match = re.fullmatch(r"(.+?)[-_]?(le|be)?", text.lower())
    if not match or match[1] not in _TYPES:
        raise InputError(
            f"{parameter('raw', text)} is unknown; give one of {', '.join(_TYPES)}, with le or be "
            "for the byte order, as in int16le"
        )
    name, order = match.groups()
    if not order and Element(name).size > 1:
        raise InputError(f"{parameter('raw', name)} needs a byte order; give {name}le or {name}be")
    return Element(name, order == "be")


def write_raw(image: Image, file: IO[bytes]) -> None:
    """Each word takes the fewest bytes that hold it, the lowest first, as in a raw dump."""
    size = -(-image.width // 8)
    whole = 1 << (size - 1).bit_length()
    for words in image.chunks:
        items = words if words.ndim > 1 else words.astype(f"<u{whole}")[:, None].view("u1")
        file.write(items[:, :size].tobytes())


FORMAT = StreamFormat(
    noun="raw file",
    suffixes=(".bin", ".raw", ".pcm"),
    takes=("raw",),
    read=read_raw,
    rewrite=rewrite_packed,
    write=write_raw,
    image_suffixes=(".bin", ".raw"),
)
