"""Datasets of an HDF5 file, MATLAB's version 7.3 included. No link leads out of the file."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from memrecode.model.files.streams.format import TensorFormat, import_extra
from memrecode.model.files.streams.isolation import isolated
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.files.streams.stream import CHUNK, Tensor, chunks_of, decoding
from memrecode.model.files.streams.tensors import Tensors, check_tensor_count
from memrecode.model.files.text.file import quoted
from memrecode.model.support.errors import InputError
from memrecode.model.support.files import PathLike

MAX_INFLATED_BYTES = 1 << 29
MAX_INFLATION = 100
MAX_CHUNK_BYTES = 1 << 28

_NOUN = "HDF5 file"
_COMPLEX_FIELDS = ("real", "imag")
_MATLAB_NUMBERS = ("double", "single", "logical", "int", "uint")


def list_datasets(path: PathLike, options: ReadOptions) -> Tensors:
    h5py = import_extra(path, "h5py", "hdf5")

    def survey() -> dict[str, partial[Tensor]]:
        found: dict[str, partial[Tensor]] = {}

        def visit(name: str, item: Any) -> None:
            if isinstance(item, h5py.Dataset) and _holds_numbers(name, item):
                found.update(_described(path, name, item))
                check_tensor_count(path, len(found))

        # This follows hard links only, which cannot leave the file.
        with h5py.File(path, "r", locking=False) as file:
            file.visititems(visit)
        return found

    return isolated(path, _NOUN, survey)


def _holds_numbers(name: str, dataset: Any) -> bool:
    """MATLAB keeps text, objects, empty and sparse arrays as numbers too, and marks them."""
    if name.startswith(("#refs#", "#subsystem#")) or "MATLAB_sparse" in dataset.parent.attrs:
        return False
    matlab_class = dataset.attrs.get("MATLAB_class", "double")
    if isinstance(matlab_class, bytes):
        matlab_class = matlab_class.decode()
    is_marked = {"MATLAB_empty", "MATLAB_object_decode"} & set(dataset.attrs)
    return dataset.shape is not None and matlab_class.startswith(_MATLAB_NUMBERS) and not is_marked


def _described(path: PathLike, name: str, dataset: Any) -> Iterator[tuple[str, partial[Tensor]]]:
    """The dataset, or each field of its records. A record of two parts is a complex number."""
    dtype, problem = dataset.dtype, _problem(dataset)
    is_matlab = "MATLAB_class" in dataset.attrs
    label = name.replace("/", ".") if is_matlab else name
    for field in dtype.names if dtype.names and dtype.names != _COMPLEX_FIELDS else (None,):
        number = dtype[field] if field else dtype[0] if dtype.names else dtype
        if number.base.kind in "biufc":
            shape = dataset.shape + ((2,) if dtype.names == _COMPLEX_FIELDS else number.shape)
            full = f"{label}.{field}" if field else label
            plain = np.dtype(number.base.str)
            yield full, partial(_tensor, path, full, name, field, shape, plain, is_matlab, problem)


def _problem(dataset: Any) -> str | None:
    size, stored = math.prod(dataset.shape) * dataset.dtype.itemsize, dataset.id.get_storage_size()
    if dataset.is_virtual or dataset.external:
        return "lies in other files, which are never opened; name the file that holds it"
    if size > max(MAX_INFLATED_BYTES, MAX_INFLATION * stored):
        return (
            f"inflates from {stored:,} to {size:,} bytes, and the limit is "
            f"{MAX_INFLATED_BYTES:,} or {MAX_INFLATION} times its size; save a part of it"
        )
    if math.prod(dataset.chunks or ()) * dataset.dtype.itemsize > MAX_CHUNK_BYTES:
        return f"has chunks past the limit of {MAX_CHUNK_BYTES:,} bytes; save it in smaller ones"
    return None


def _tensor(
    path: PathLike,
    label: str,
    name: str,
    field: str | None,
    shape: tuple[int, ...],
    dtype: np.dtype,
    is_matlab: bool,
    problem: str | None,
) -> Tensor:
    if problem:
        raise InputError(f"{path}: {quoted(label)} {problem}")

    def chunks() -> Iterator[np.ndarray]:
        import h5py

        with decoding(path, _NOUN), h5py.File(path, "r", locking=False) as file:
            dataset = file[name]
            for block in _blocks(dataset.shape, dataset.chunks, dataset.dtype.itemsize):
                values = np.asarray(dataset[block])
                if values.dtype.names:
                    parts = [values[part] for part in ((field,) if field else _COMPLEX_FIELDS)]
                    values = np.stack(parts, axis=-1)
                yield from chunks_of(values)()

    # MATLAB writes its column-major arrays with the axes reversed.
    return Tensor(
        name=label,
        shape=shape[::-1] if is_matlab else shape,
        dtype=dtype,
        chunks=chunks,
        column_major=is_matlab,
    )


def _blocks(
    shape: tuple[int, ...], chunk: tuple[int, ...] | None, item_bytes: int
) -> Iterator[tuple[slice, ...]]:
    """Slices that follow each other in row-major order.

    Where memory allows, they hold whole chunks, so that each chunk is unpacked once.
    """
    if 0 in shape:
        return iter(())
    chunk = chunk or (1,) * len(shape)
    band = next((n * math.prod(shape[axis + 1 :]) for axis, n in enumerate(chunk) if n > 1), 1)
    items = max(8 * CHUNK // max(item_bytes, 8), min(band, MAX_CHUNK_BYTES // item_bytes), 1)
    block = [1] * len(shape)
    for axis in reversed(range(len(shape))):
        if (fitting := items // math.prod(block)) < shape[axis]:
            block[axis] = fitting - fitting % chunk[axis] or fitting
            break
        block[axis] = shape[axis]
    steps = zip(shape, block, strict=True)
    return product(*([slice(n, n + step) for n in range(0, size, step)] for size, step in steps))


FORMAT = TensorFormat(
    noun=_NOUN,
    kind="HDF5",
    # A block of the user's, such as MATLAB's header, may come first.
    signature=rb"(.{512}|.{1024}|.{2048})?\x89HDF\r\n\x1a\n",
    suffixes=(".h5", ".hdf5"),
    read=list_datasets,
)
