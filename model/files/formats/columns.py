"""Samples in the columns of a CSV or text file."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, zip_longest

import numpy as np

from memrecode.model.data.words import MAX_BITS
from memrecode.model.files.streams.contents import Contents, ContentsBuilder
from memrecode.model.files.streams.format import StreamFormat
from memrecode.model.files.streams.meaning import contents_stream
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.files.streams.stream import Stream, chunks_of
from memrecode.model.files.text.file import TextFile, quoted
from memrecode.model.files.text.numbers import is_number
from memrecode.model.files.text.radix import named_radix, resembles_binary, unclear_radix
from memrecode.model.files.text.rows import PROBE_ROWS, Row, cell_rows
from memrecode.model.files.text.skipped import holds_data, is_column_of_words
from memrecode.model.files.text.table import Table
from memrecode.model.files.text.words import (
    HEX_WORD,
    MAX_WORD_BITS,
    RADIX_NAMES,
    digits_of,
    is_unknown,
)
from memrecode.model.support.errors import InputError, parameter
from memrecode.model.support.files import PathLike

_ALL = "all"
_BLOCK_COLUMNS = 8
_LISTED = 8
_PROBE_CELLS = 1 << 14
_PREFIXED_HEX = re.compile("0[xX][0-9a-fA-F]+")
_PREFIXED_BINARY = re.compile("0[bB] *+[01][01_ ]{2,}")
_EXPONENT_OR_HEX = re.compile("[0-9]+[eE][0-9]+")


def read_columns(path: PathLike, options: ReadOptions) -> Stream:
    if options.radix not in (None, 10):
        return _read_words(path, options, options.radix or 16)
    try:
        return _read_numbers(path, options)
    except InputError:
        if options.radix or not _has_prefixed_binary(path, options):
            raise
    return _read_words(path, options, 2)


def _has_prefixed_binary(path: PathLike, options: ReadOptions) -> bool:
    """Whether the chosen column, or else any, is written as 0b0110. Some hex words look alike."""
    try:
        file = TextFile(path, options.text.encoding)
        rows = [cells for _, cells in islice(cell_rows(file), PROBE_ROWS)]
    except InputError:
        return False
    for number, cells in enumerate(zip_longest(*rows, fillvalue=""), start=1):
        words = list(filter(None, cells[len(cells) // 2 :]))
        is_chosen = (options.column or _ALL).casefold() in (
            _ALL,
            str(number),
            *map(str.casefold, cells),
        )
        if is_chosen and words and all(map(_PREFIXED_BINARY.fullmatch, words)):
            return True
    return False


def _read_numbers(path: PathLike, options: ReadOptions) -> Stream:
    table = Table(path, options.text, several_columns=options.column == "2")
    columns = _obvious_columns(table) if options.column is None else _named(table, options.column)
    if not options.radix and not options.file_type:
        _check_decimal(table, columns)
    if options.column is None:
        _check_other_columns(table)
    cells = table.read(columns, gaps=True)
    is_guess = options.column is None and len(columns) > 1 and len(cells) > 1
    if is_guess and (np.diff(cells[:, 0]) > 0).all() and len(cells) >= _BLOCK_COLUMNS:
        raise _choose(table, "starts with what may be a time or an index")
    values = cells[~np.isnan(cells)]
    notes = []
    if table.titles:
        notes.append(f"the text down to line {table.titles[-1].line} is taken as a title")
    if table.width == 1 and table.names and any(map(is_number, table.names[0].split()[1:])):
        notes.append(f"{quoted(table.names[0])} is taken as a name, and not as data")
    if values.size < cells.size:
        notes.append(f"empty cells are left out: {cells.size - values.size:,}")
    if 1 < len(columns) <= MAX_WORD_BITS and len(cells) > 1 and np.isin(values, (0, 1)).all():
        notes.append(
            f"each 0 or 1 is taken as a sample; if the {len(columns)} columns are the bits of a "
            "bus, export the bus as one column"
        )
    kind = "text"
    if len(columns) > 1:
        kind += f", {len(columns)} columns"
    elif table.names or table.width > 1:
        kind += f", column {table.label(columns[0])}"
    stream = Stream(kind=kind, count=values.size, chunks=chunks_of(values), notes=tuple(notes))
    if values.size < cells.size:
        stream = replace(stream, addresses=np.flatnonzero(~np.isnan(cells)))
    are_values = options.radix or options.scale is not None or options.has_own_scales
    if not are_values and (digits := _hex_digits(_first_cells(table, columns), values)):
        contents = Contents(
            kind=kind,
            numbers=values.astype(np.uint64),
            addresses=stream.addresses,
            radix=16,
            digit_counts=frozenset({digits}),
            notes=stream.notes,
        )
        # This asks about words that may be signed. Unsigned ones are the numbers as read.
        patterns = contents_stream(path, contents, options)
        return stream if options.format in (None, "unsigned") else patterns
    return stream


def _first_cells(table: Table, columns: list[int]) -> set[str]:
    rows = islice(table.body(), _PROBE_CELLS // len(columns) + 1)
    return {cells[n] for _, cells in rows for n in columns if n < len(cells) and cells[n]}


def _hex_digits(cells: set[str], values: np.ndarray) -> int:
    """The most digits of cells that are all bit patterns such as 0xFB71, or else 0."""
    cells = cells - {"0"}  # C's %#x writes no prefix before zero.
    if not cells or not all(map(_PREFIXED_HEX.fullmatch, cells)):
        return 0
    if values.min() < 0 or values.max() >= 1 << MAX_BITS or (values % 1).any():
        return 0
    return max(max(map(len, cells)) - len("0x"), len(f"{int(values.max()):x}"))


def _check_decimal(table: Table, columns: list[int]) -> None:
    """Hex whose only letter is e, and binary, would pass for decimal numbers."""
    for name in (table.names[n] for n in columns if n < len(table.names)):
        # A name may state the radix, and so may a row of units, which is taken for the names.
        stated = 16 if name.casefold() == "hex" else named_radix(name)[1]
        if stated not in (None, 10):
            raise unclear_radix(table.file.path, f"has a column {quoted(name)}", stated or 16, 10)
    words = _first_cells(table, columns)
    if not all(map(HEX_WORD.fullmatch, words)):
        return
    if resembles_binary(words):
        raise unclear_radix(table.file.path, "has only the digits 0 and 1", 2, 10)
    doubtful = sorted(filter(_EXPONENT_OR_HEX.fullmatch, words))
    # Those who write exponents write one digit before them, and pad nothing.
    is_aligned = len(words) > 1 and len(set(map(len, words))) == 1
    if doubtful and (is_aligned or any(w[1:] and w[0] == "0" for w in words)):
        raise unclear_radix(table.file.path, f"has {quoted(doubtful[0])}", 10, 16)


def _check_other_columns(table: Table) -> None:
    """The only column of decimal numbers may be an index, beside the data in another notation."""
    rows = [cells for _, cells in islice(table.body(), PROBE_ROWS)]
    for column in sorted(set(range(table.width)) - set(table.numeric)):
        if is_column_of_words(
            cells := [row[column] for row in rows if row[column:] and row[column]]
        ):
            raise InputError(
                f"{table.file.path}: column {table.label(column)} holds data such as "
                f"{quoted(cells[0])} too; set {parameter('column')} to the one to read, and give "
                f"{parameter('radix', 16)} for hex words"
            )


def _read_words(path: PathLike, options: ReadOptions, radix: int) -> Stream:
    """Columns of bit patterns. Their header may be named like a hex word."""
    file = TextFile(path, options.encoding)

    def rows() -> Iterator[Row]:
        for line, cells in cell_rows(file):
            if radix == 2:  # Saleae's Logic can set the digits in groups, as in 0b 0110 1001.
                cells = [x.replace(" ", "") if _PREFIXED_BINARY.fullmatch(x) else x for x in cells]
            yield Row(line, cells)

    head = [cells for _, cells in islice(rows(), PROBE_ROWS)]
    if not head:
        raise InputError(f"{path} holds no words; name a file with data in it")
    choice = options.column
    # Titles may stand above a header that the user names a column of.
    named = (
        n for n, cells in enumerate(head) if (choice or "").casefold() in map(str.casefold, cells)
    )
    titles = next(named, 0) if choice and not choice.isdigit() else 0
    if any(holds_data(" ".join(cells)) for cells in head[:titles]):
        titles = 0
    first, *below = head[titles:]
    names = [cell.casefold() for cell in first]
    if choice is not None and names.count(choice.casefold()) == 1 and not choice.isdigit():
        columns, has_header = [names.index(choice.casefold())], True
    else:
        if choice and choice in map(str, range(1, len(first) + 1)):
            columns = [int(choice) - 1]
        elif choice == _ALL or (choice is None and 1 in (len(first), len(head))):
            columns = list(range(len(first)))
        else:
            raise InputError(
                f"{path} starts with {quoted(' '.join(first))}; set {parameter('column')} to a "
                f"name, a number from 1 to {len(first)}, or {_ALL}"
            )
        has_header = any(_is_name(cell, below, n, radix) for n, cell in enumerate(first))
    builder = ContentsBuilder(file, radix)
    for line, cells in islice(rows(), titles + has_header, None):
        if len(cells) > len(first) or (len(columns) == 1 and len(cells) <= columns[0]):
            raise file.error(line, f"{len(cells)} cells, and not {len(first)}; make the rows alike")
        builder.add(line, [cells[n] for n in columns if n < len(cells)])
    contents = builder.finish(f"text, {RADIX_NAMES[radix]} words")
    notes = (f"the row {quoted(' '.join(first))} is taken as a header",) * has_header
    return contents_stream(path, replace(contents, notes=notes), options)


def _is_name(cell: str, below: list[list[str]], column: int, radix: int) -> bool:
    """Whether `cell` is a name above words. Some names are hex words too."""
    words = [cells[column] for cells in below if column < len(cells)]
    if not words or not (digits_of(words[0], radix) or is_unknown(words[0])):
        return False
    if digits_of(cell, radix) is None:
        return not cell[:1].isdigit() and not (is_unknown(cell) and len(cell) == len(words[0]))
    lengths = set(map(len, words))
    stands_out = cell.isalpha() and len(lengths) == 1 and len(cell) not in lengths
    return stands_out or cell.lower() in ("adc", "dac")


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
            f"{table.file.path} has {len(found)} columns {quoted(name)}; set "
            f"{parameter('column')} to {numbers}"
        )
    if found:
        return found
    if name == _ALL:
        return table.data_columns
    if name in map(str, range(1, table.width + 1)):
        return [int(name) - 1]
    garbled = (
        f" (if its names look wrong, give {parameter('encoding')})" if table.file.is_guessed else ""
    )
    raise _choose(table, f"has no column {quoted(name)}{garbled}")


def _choose(table: Table, problem: str) -> InputError:
    listed = ", ".join(map(table.label, table.data_columns[:_LISTED]))
    more = ", ..." if len(table.data_columns) > _LISTED else ""
    return InputError(
        f"{table.file.path} {problem}; set {parameter('column')} to one of {listed}{more}, or "
        f"give {parameter('column', _ALL)}"
    )


FORMAT = StreamFormat(
    noun="text file",
    file_types=("csv",),
    suffixes=(".csv", ".tsv"),
    takes=("column", "radix"),
    read=read_columns,
)
