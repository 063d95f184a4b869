"""Numbers of one type, packed without gaps: raw files, and the body of other formats."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from model.errors import InputError
from model.files import PathLike
from model.sources.formats.stream import CHUNK, Stream
from model.sources.options import ReadOptions
from model.words import MAX_BITS, WordFormat

_SIZES = {
    **{f"{sign}int{8 * size}": size for sign in ("", "u") for size in (1, 2, 3, 4, 8)},
    **{f"float{8 * size}": size for size in (2, 4, 8)},
    "bfloat16": 2,
    "float8_e4m3": 1,
    "float8_e5m2": 1,
}


@dataclass(frozen=True)
class Element:
    """A type of number such as int24 or bfloat16, and its byte order."""

    name: str
    big_endian: bool = False

    @classmethod
    def parse(cls, text: str) -> "Element":
        """
        >>> Element.parse("int16be")
        Element(name='int16', big_endian=True)
        """
        match = re.fullmatch(r"(.+?)[-_]?(le|be)?", text.lower())
        if not match or match[1] not in _SIZES:
            raise InputError(
                f"--raw {text!r} is unknown; give one of {', '.join(_SIZES)}, "
                "with le or be for the byte order, as in int16le"
            )
        name, order = match.groups()
        if not order and _SIZES[name] > 1:
            raise InputError(f"--raw {name} needs a byte order; give {name}le or {name}be")
        return cls(name, order == "be")

    @property
    def size(self) -> int:
        return _SIZES[self.name]

    @property
    def word(self) -> WordFormat | None:
        if "int" not in self.name or 8 * self.size > MAX_BITS:
            return None
        return WordFormat(8 * self.size, "unsigned" if self.name[0] == "u" else "twos")

    def decode(self, data: bytes) -> np.ndarray:
        match self.name:
            case "int24" | "uint24":
                return self._as_top_bytes(data, self.name.replace("24", "32")) >> 8
            case "bfloat16":
                return self._as_top_bytes(data, "float32")
            case "float8_e5m2":
                return self._as_top_bytes(data, "float16")
            case "float8_e4m3":
                return _e4m3_values()[np.frombuffer(data, np.uint8)]
            case _:
                dtype = np.dtype(self.name).newbyteorder(">" if self.big_endian else "<")
                return np.frombuffer(data, dtype)

    def _as_top_bytes(self, data: bytes, wider_name: str) -> np.ndarray:
        wider = np.dtype(wider_name).newbyteorder("<")
        items = np.frombuffer(data, np.uint8).reshape(-1, self.size)
        padded = np.zeros((len(items), wider.itemsize), np.uint8)
        padded[:, -self.size :] = items[:, ::-1] if self.big_endian else items
        return padded.view(wider).ravel()


def packed_stream(path: PathLike, kind: str, element: Element, start: int, count: int) -> Stream:
    """`count` numbers from byte `start` on."""

    def chunks() -> Iterator[np.ndarray]:
        with Path(path).open("rb") as file:
            file.seek(start)
            for done in range(0, count, CHUNK):
                yield element.decode(file.read(min(CHUNK, count - done) * element.size))

    return Stream(kind=f"{kind}, {element.name}", count=count, chunks=chunks, word=element.word)


def read_raw(path: PathLike, options: ReadOptions) -> Stream:
    if options.raw is None:
        raise InputError(
            f"{path} is binary, and of no known file type; if it holds bare samples, "
            "state their type and byte order, as in --raw int16le or --raw uint8"
        )
    element = Element.parse(options.raw)
    count, spare = divmod(size := Path(path).stat().st_size, element.size)
    if spare:
        raise InputError(
            f"{path} has {size:,} bytes, which is no whole number of {element.name} samples; "
            "check --raw, and that the file is whole"
        )
    order = "" if element.size == 1 else " big-endian" if element.big_endian else " little-endian"
    return packed_stream(path, f"raw{order}", element, 0, count)


def _e4m3_values() -> np.ndarray:
    """By byte: a sign, 4 exponent bits of bias 7, 3 fraction bits; all ones is NaN."""
    exponent, fraction = np.divmod(np.arange(128), 8)
    sizes = (fraction / 8 + (exponent > 0)) * 2.0 ** (np.maximum(exponent, 1) - 7)
    sizes[-1] = np.nan
    return np.concatenate([sizes, -sizes])
