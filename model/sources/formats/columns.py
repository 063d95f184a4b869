"""Samples in the columns of a CSV or text file."""

from itertools import islice

import numpy as np

from model.errors import InputError
from model.files import PathLike
from model.sources.formats.stream import Stream, chunks_of
from model.sources.options import ReadOptions
from model.text.file import quoted
from model.text.table import Table

_ALL = "all"
_BLOCK_COLUMNS = 8
_LISTED = 8


def read_columns(path: PathLike, options: ReadOptions) -> Stream:
    table = Table(path, options.text, several_columns=options.column == "2")
    columns = _obvious_columns(table) if options.column is None else _named(table, options.column)
    cells = table.read(columns, gaps=True)
    is_guess = options.column is None and len(columns) > 1 and len(cells) > 1
    if is_guess and (np.diff(cells[:, 0]) > 0).all() and len(cells) >= _BLOCK_COLUMNS:
        raise _choose(table, "starts with what may be a time or an index")
    values = cells[~np.isnan(cells)]
    notes = []
    if table.titles:
        notes.append(f"the text down to line {table.titles[-1].line} is taken as a title")
    if values.size < cells.size:
        notes.append(f"empty cells are left out: {cells.size - values.size:,}")
    kind = "text"
    if len(columns) > 1:
        kind += f", {len(columns)} columns"
    elif table.names or table.width > 1:
        kind += f", column {table.label(columns[0])}"
    return Stream(kind=kind, count=values.size, chunks=chunks_of(values), notes=tuple(notes))


def _obvious_columns(table: Table) -> list[int]:
    """The only column, or all of a block: one row, or a wide table without a header."""
    columns = table.data_columns
    is_one_row = len(list(islice(table.body(), 2))) == 1
    is_block = not table.names and (is_one_row or len(columns) >= _BLOCK_COLUMNS)
    if len(columns) == 1 and not (is_block and table.width > 1):
        return columns
    if not is_block:
        raise _choose(table, "has several columns of numbers")
    return list(range(table.width))


def _named(table: Table, name: str) -> list[int]:
    if len(found := table.columns_named(name)) > 1:
        numbers = " or ".join(str(column + 1) for column in found[:_LISTED])
        raise InputError(
            f"{table.file.path} has {len(found)} columns {quoted(name)}; give --column {numbers}"
        )
    if found:
        return found
    if name == _ALL:
        return table.data_columns
    if name in map(str, range(1, table.width + 1)):
        return [int(name) - 1]
    garbled = " (if its names look wrong, give --encoding)" if table.file.is_guessed else ""
    raise _choose(table, f"has no column {quoted(name)}{garbled}")


def _choose(table: Table, problem: str) -> InputError:
    listed = ", ".join(map(table.label, table.data_columns[:_LISTED]))
    more = ", ..." if len(table.data_columns) > _LISTED else ""
    return InputError(
        f"{table.file.path} {problem}; choose with --column among {listed}{more}, "
        f"or give --column {_ALL}"
    )
