"""Variables of a binary MATLAB or Octave .mat file up to version 7. Version 7.3 is HDF5."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from memrecode.model.files.streams.format import TensorFormat
from memrecode.model.files.streams.isolation import isolated
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.files.streams.stream import Tensor
from memrecode.model.files.streams.tensors import Tensors, array_tensor, check_tensor_count
from memrecode.model.files.text.file import quoted
from memrecode.model.support.errors import InputError, parameter
from memrecode.model.support.files import PathLike

MAX_ELEMENTS = 1 << 26

_NOUN = "MATLAB file"
_NUMBERS = ("double", "single", "logical", "int", "uint")
_CONTAINERS = ("struct", "cell")


def list_variables(path: PathLike, options: ReadOptions) -> Tensors:
    from scipy.io import whosmat

    def survey() -> list[tuple[str, tuple[int, ...], str]]:
        with Path(path).open("rb") as file:
            return whosmat(file)

    variables = isolated(path, _NOUN, survey)
    check_tensor_count(path, len(variables))
    # A selection loads each variable that it takes, so the limit holds for all of them together.
    loaded = 0

    def load(name: str, shape: tuple[int, ...]) -> dict[str, np.ndarray]:
        nonlocal loaded
        if (stated := loaded + math.prod(shape)) <= MAX_ELEMENTS:
            arrays = isolated(path, _NOUN, partial(_load, path, name))
            stated = loaded = loaded + sum(array.size for array in arrays.values())
        if stated > MAX_ELEMENTS:
            raise InputError(
                f"{path}: with {quoted(name)} there are {stated:,} numbers to read, and the limit "
                f"is {MAX_ELEMENTS:,}; save a part, or save it with -v7.3"
            )
        return arrays

    def variable(name: str, shape: tuple[int, ...]) -> Tensor:
        if name not in (arrays := load(name, shape)):
            raise InputError(
                f"{path}: {quoted(name)} is no plain array; choose another {parameter('tensor')}"
            )
        return array_tensor(name, arrays[name], column_major=True)

    tensors, choice = {}, options.choice or ""
    for name, shape, kind in variables:
        if name.startswith("__"):  # SciPy's name for the workspace of function handles
            continue
        if kind.startswith(_NUMBERS):
            tensors[name] = partial(variable, name, shape)
        elif kind not in _CONTAINERS:
            continue
        elif len(variables) == 1 or choice.startswith((f"{name}.", "*")):
            for part, array in load(name, shape).items():
                tensors[part] = partial(array_tensor, part, array, column_major=True)
        else:
            tensors[f"{name}.*"] = partial(variable, name, shape)
    return tensors


def _load(path: PathLike, name: str) -> dict[str, np.ndarray]:
    from scipy.io import loadmat

    def leaves(*, mat_dtype: bool) -> dict[str, np.ndarray]:
        with Path(path).open("rb") as file:
            content = loadmat(
                file, variable_names=[name], mat_dtype=mat_dtype, chars_as_strings=False
            )
        return dict(_leaves(name, content[name]))

    # MATLAB stores whole doubles as narrow integers. SciPy can restore their class, but then drops
    # imaginary parts.
    stored = leaves(mat_dtype=False)
    if not any(array.dtype.kind in "iu" for array in stored.values()):
        return stored
    typed = leaves(mat_dtype=True)
    return {n: array if array.dtype.kind == "c" else typed[n] for n, array in stored.items()}


def _leaves(name: str, value: object) -> Iterator[tuple[str, np.ndarray]]:
    """The arrays of numbers in `value`, named as in `s.field` and, for cells, `c.1`."""
    if type(value) is not np.ndarray:  # a sparse matrix, an object or a function
        return
    if value.dtype.kind in "biufc":
        yield name, value
    elif value.dtype.names or value.dtype.kind == "O":
        for number, item in enumerate(value.ravel(order="F"), start=1):
            place = name if value.dtype.names and value.size == 1 else f"{name}.{number}"
            for field in value.dtype.names or ():
                yield from _leaves(f"{place}.{field}", item[field])
            if not value.dtype.names:
                yield from _leaves(place, item)


FORMAT = TensorFormat(
    noun=_NOUN,
    kind=".mat",
    # Version 4 has no mark, and text is also saved under this name.
    claims=lambda head: (
        head.data.startswith(b"MATLAB 5") or (head.suffix == ".mat" and not head.is_text)
    ),
    read=list_variables,
)
