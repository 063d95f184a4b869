"""Matrices in text or NumPy files."""

import numpy as np

from memrecode.model.files.formats import npy, npz
from memrecode.model.files.formats.detect import signed_format
from memrecode.model.files.text.file import TextOptions
from memrecode.model.files.text.numbers import parse_number
from memrecode.model.files.text.table import Table
from memrecode.model.support.arrays import Floats
from memrecode.model.support.errors import InputError
from memrecode.model.support.files import PathLike

MAX_MATRIX_ENTRIES = 1 << 24


def read_matrix(path: PathLike, text: TextOptions | None = None) -> Floats:
    """A square matrix. In text, its rows and columns may be labelled 0, 1, 2, ... or by name."""
    matrix, names = read_grid(path, text)
    rows, columns = matrix.shape
    labels = [parse_number(name, ".") for name in names[1:]]
    is_in_order = labels == list(range(rows)) or set(labels) == {None}
    if columns == rows + 1 and is_in_order and np.array_equal(matrix[:, 0], np.arange(rows)):
        matrix = matrix[:, 1:]
    elif rows == columns + 1 and np.array_equal(matrix[0], np.arange(columns)):
        matrix = matrix[1:]
    elif rows != columns:
        raise InputError(
            f"{path} has {rows} rows of {columns} numbers; a square matrix is needed, "
            "with any labels in the order 0, 1, 2, ..."
        )
    return matrix


def read_grid(path: PathLike, text: TextOptions | None = None) -> tuple[Floats, list[str]]:
    """Rows of finite numbers, and the names of their columns if the file has them."""
    format = signed_format(path)
    if format not in (npy.FORMAT, npz.FORMAT):
        table = Table(path, text or TextOptions(), several_columns=True)
        names = [table.names[column] for column in table.numeric] if table.names else []
        return table.read(table.numeric), names
    members = list(npz.npz_members(path).values()) if format is npz.FORMAT else []
    if members[1:]:
        raise InputError(f"{path} holds {len(members)} arrays; save the one needed as .npy")
    array = npz.open_member(path, members[0]) if members else npy.open_npy(path)
    if len(array.shape) != 2 or not 0 < array.count <= MAX_MATRIX_ENTRIES:
        raise InputError(
            f"{path} has the shape {array.shape}; rows and columns are needed, "
            f"with at most {MAX_MATRIX_ENTRIES:,} entries"
        )
    grid = array.load()
    if not np.isfinite(grid).all():
        raise InputError(f"{path} holds NaN or infinity; every entry must be a finite number")
    return grid, []
