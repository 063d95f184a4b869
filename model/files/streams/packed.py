"""Numbers of one type, packed without gaps: raw files, and the body of other formats."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod
from pathlib import Path

import numpy as np

from memrecode.model.data.words import WordFormat
from memrecode.model.files.streams.rewriting import Rewriting
from memrecode.model.files.streams.stream import CHUNK, Tensor, damaged
from memrecode.model.files.text.file import quoted
from memrecode.model.support.errors import InputError
from memrecode.model.support.files import PathLike

# The usual 8-bit float has no infinity. ml_dtypes gives the plain name to one that has.
_ML_DTYPES_NAMES = {"float8_e4m3": "float8_e4m3fn"}


@dataclass(frozen=True)
class Element:
    """A type of number such as int24 or bfloat16, and its byte order."""

    name: str
    big_endian: bool = False

    @property
    def dtype(self) -> np.dtype:
        """The type in memory, in which 24 bits take 32."""
        if self.name.startswith(("bfloat", "float8_")):
            import ml_dtypes

            return np.dtype(getattr(ml_dtypes, _ML_DTYPES_NAMES.get(self.name, self.name)))
        return np.dtype(self.name.replace("int24", "int32"))

    @property
    def size(self) -> int:
        return 3 if self.name.endswith("int24") else self.dtype.itemsize

    def decode(self, data: bytes) -> np.ndarray:
        if self.size == 3:
            items = np.frombuffer(data, np.uint8).reshape(-1, 3)
            padded = np.zeros((len(items), 4), np.uint8)
            padded[:, 1:] = items[:, ::-1] if self.big_endian else items
            return padded.view(self.dtype.newbyteorder("<")).ravel() >> 8
        numbers = np.frombuffer(data, self.dtype)
        return numbers.byteswap() if self.big_endian == np.little_endian else numbers

    def encode(self, numbers: np.ndarray) -> np.ndarray:
        """The inverse of `decode`, as an array of bytes."""
        if self.size == 3:
            items = numbers.astype("<u4").view(np.uint8).reshape(-1, 4)[:, :3]
            return np.ascontiguousarray(items[:, ::-1] if self.big_endian else items).ravel()
        return (numbers.byteswap() if self.big_endian == np.little_endian else numbers).view("u1")


def packed_bytes(path: PathLike, start: int, count: int, size: int, step: int) -> Iterator[bytes]:
    """`count` items of `size` bytes from byte `start` on, `step` items at a time."""
    with Path(path).open("rb") as file:
        file.seek(start)
        for done in range(0, count, step):
            yield file.read(min(step, count - done) * size)


def packed_tensor(
    path: PathLike, name: str, shape: tuple[int, ...], element: Element, start: int
) -> Tensor:
    """The tensor whose numbers lie in the file from byte `start` on."""

    def chunks() -> Iterator[np.ndarray]:
        return map(element.decode, packed_bytes(path, start, prod(shape), element.size, CHUNK))

    sign = "unsigned" if element.name[0] == "u" else "twos"
    return Tensor(
        name=name,
        shape=shape,
        dtype=element.dtype,
        chunks=chunks,
        stored_as=element.name,
        word=WordFormat(24, sign) if element.size == 3 else None,
        offset=start,
        encode=element.encode,
    )


def rewrite_packed(job: Rewriting) -> None:
    """Every byte but those of the chosen tensors stays as it is."""
    alter = job.by_tensor()
    for tensor in sorted(job.stream.tensors, key=lambda tensor: tensor.offset or 0):
        if tensor.offset is None or not tensor.encode:
            raise InputError(
                f"{job.path}: {quoted(tensor.name)} has the type {tensor.type_name}, which cannot "
                "be written again; choose tensors of plain numbers"
            )
        if not tensor.count:
            continue
        if tensor.offset < job.file.tell():
            raise damaged(job.path, "file", f"{quoted(tensor.name)} overlaps another tensor")
        job.copy(job.file.tell(), tensor.offset)
        for chunk in tensor.chunks():
            job.file.write(tensor.encode(alter[tensor.name](chunk)).data)
    job.copy(job.file.tell())
