"""NumPy's .npy files, streamed and never unpickled."""

import io
import math
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import IO, Self

import numpy as np
from numpy.lib import format as npy_format

from memrecode.model.data.floats import FLOAT_FORMATS, float_format_name
from memrecode.model.files.streams.format import StreamFormat
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.files.streams.rewriting import Alter, Rewriting, altering
from memrecode.model.files.streams.stream import CHUNK, Stream, Tensor, chunks_of, damaged, decoding
from memrecode.model.files.streams.tensors import tensor_stream
from memrecode.model.files.text.file import quoted
from memrecode.model.support.errors import InputError, parameter
from memrecode.model.support.files import PathLike

MAX_TRANSPOSED_BYTES = 1 << 30

_KIND = "NumPy file"
_MAX_RECORD_BYTES = 1 << 20
_MAX_HEADER_BYTES = 1 << 14
# NumPy saves float8_e5m2 under this name, which it cannot read itself.
_ONE_BYTE_FLOAT = re.compile(rb"(?<='descr': ')[<>|]f1(?=')")


class StoredArray:
    """An array in the .npy format, in a file of `size` bytes that `opener` opens."""

    def __init__(
        self, path: PathLike, opener: Callable[[], AbstractContextManager[IO[bytes]]], size: int
    ) -> None:
        self._path, self._open = path, opener
        with decoding(path, _KIND), opener() as file, warnings.catch_warnings(action="ignore"):
            text, is_e5m2 = _ONE_BYTE_FLOAT.subn(b"|V1", file.read(_MAX_HEADER_BYTES), count=1)
            version = npy_format.read_magic(header := io.BytesIO(text))
            if version not in ((1, 0), (2, 0), (3, 0)):
                raise damaged(path, _KIND, f"format version {version[0]}.{version[1]}")
            self.shape, self._fortran_order, self.dtype = (
                npy_format.read_array_header_1_0(header)
                if version == (1, 0)
                else npy_format.read_array_header_2_0(header)
            )
            self._start = header.tell()
            self.as_floats("float8_e5m2" if is_e5m2 else None)
            # Version 3 is version 2 in UTF-8, and NumPy has no public reader for its header.
            if version == (3, 0) and self.dtype.names:
                self.dtype.names = tuple(n.encode("latin-1").decode() for n in self.dtype.names)
        self.count = math.prod(self.shape)
        self._is_transposed = self._fortran_order and self.count > max(self.shape, default=1)
        if self.dtype.hasobject:
            raise InputError(
                f"{path} holds pickled Python objects, which are never loaded; "
                "save an array of numbers"
            )
        if min(self.shape, default=0) < 0 or self.dtype.itemsize > _MAX_RECORD_BYTES:
            raise damaged(path, _KIND, f"shape {self.shape} of {self.dtype.itemsize}-byte items")
        promised, present = self.count * self.dtype.itemsize, size - self._start
        if promised != present:
            raise damaged(path, _KIND, f"its array needs {promised:,} bytes, not {present:,}")

    def as_floats(self, format: str | None) -> Self:
        """NumPy saves the types of ml_dtypes as bare bytes, which a float `format` can name."""
        floats = FLOAT_FORMATS.get(format or "")
        if floats and self.dtype == np.dtype(f"V{floats.bits // 8}"):
            self.dtype = floats.dtype
        return self

    def tensor(self, name: str, field: str | None = None) -> Tensor:
        dtype = self._number_type(field)

        def chunks() -> Iterator[np.ndarray]:
            return (items if field is None else items[field].ravel() for items in self._items())

        def by_rows() -> Iterator[np.ndarray]:
            whole = self._whole()
            return chunks_of(whole if field is None else whole[field])()

        return Tensor(
            name=name,
            shape=self.shape + dtype.shape,
            dtype=dtype.base,
            chunks=chunks,
            column_major=self._fortran_order,
            by_rows=by_rows if self._is_transposed else None,
        )

    def rewrite(self, file: IO[bytes], field: str | None, alter: Alter) -> None:
        with decoding(self._path, _KIND), self._open() as old:
            header = old.read(self._start)
        file.write(header)
        if self._is_transposed:
            whole = self._whole()
            numbers = whole if field is None else whole[field]
            numbers[...] = alter(numbers)
            file.write(whole.T.reshape(-1).view("u1").data)
            return
        for items in self._items():
            if field is None:
                file.write(alter(items).view("u1").data)
            else:
                # A copy of the records themselves would lose the bytes between their fields.
                data = bytearray(items.tobytes())
                np.frombuffer(data, self.dtype)[field] = alter(items[field])
                file.write(data)

    def load(self) -> np.ndarray:
        if self.dtype.kind == "c":
            raise InputError(f"{self._path} holds complex numbers; save whole or real ones")
        flat = np.concatenate([np.empty(0), *self.tensor("").chunks()])
        return flat.reshape(self.shape, order="F" if self._fortran_order else "C")

    def _whole(self) -> np.ndarray:
        """An array in Fortran order, whose rows are spread over all of the file."""
        if self.count * self.dtype.itemsize > MAX_TRANSPOSED_BYTES:
            raise InputError(
                f"{self._path} is in Fortran order, for which the limit is "
                f"{MAX_TRANSPOSED_BYTES:,} bytes; save numpy.ascontiguousarray of it"
            )
        data = bytearray()
        for items in self._items():
            data += items.view("u1").data
        return np.frombuffer(data, self.dtype).reshape(self.shape, order="F")

    def _items(self) -> Iterator[np.ndarray]:
        step = min(CHUNK, 8 * CHUNK // self.dtype.itemsize) * self.dtype.itemsize
        with decoding(self._path, _KIND), self._open() as file:
            file.read(self._start)
            while data := file.read(step):
                yield np.frombuffer(data, self.dtype)

    def _number_type(self, field: str | None) -> np.dtype:
        names = self.dtype.names or ()
        if names and field not in names:
            raise InputError(
                f"{self._path} has the fields {', '.join(map(quoted, names[:8]))}; set "
                f"{parameter('column')} to one of them"
            )
        if field is not None and not names:
            raise InputError(f"{self._path} has no named columns; leave out {parameter('column')}")
        dtype = self.dtype if field is None else self.dtype[field]
        if dtype.name in ("void8", "void16"):
            raise InputError(
                f"{self._path} holds bare bytes, as NumPy saves short floats; give their type, as "
                f"in {parameter('format', 'bfloat16')}"
            )
        if dtype.base.kind not in "biufc" and not float_format_name(dtype):
            raise InputError(
                f"{self._path} holds values of type {dtype.base.name}; "
                "save whole, real or complex numbers"
            )
        return dtype


def open_npy(path: PathLike) -> StoredArray:
    return StoredArray(path, lambda: Path(path).open("rb"), Path(path).stat().st_size)


def read_npy(path: PathLike, options: ReadOptions) -> Stream:
    tensor = open_npy(path).as_floats(options.format).tensor("", options.column)
    return tensor_stream(f".npy, {tensor.type_name}", tensor)


def rewrite_npy(job: Rewriting) -> None:
    array = open_npy(job.path).as_floats(job.options.format)
    array.rewrite(job.file, job.options.column, altering(job.change))


FORMAT = StreamFormat(
    noun=_KIND,
    signature=rb"\x93NUMPY",
    suffixes=(".npy",),
    takes=("column",),
    read=read_npy,
    rewrite=rewrite_npy,
)
