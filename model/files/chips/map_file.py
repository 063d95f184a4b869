"""The fault map as CSV: a comment with the memory's size, then rows of address, bit, stuck."""

import os
import re
from array import array
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from memrecode.model.files.chips.log_lines import LOG_NOISE
from memrecode.model.files.chips.tester_log import (
    LogLayout,
    is_tester_log,
    lacks_bits,
    read_tester_log,
)
from memrecode.model.files.text.file import RADIXES, TextFile, TextOptions, quoted
from memrecode.model.files.text.radix import RADIX_BY_NAME, address_radix, named_radix, shown_radix
from memrecode.model.files.text.rows import Row, cell_rows
from memrecode.model.files.text.table import Table
from memrecode.model.files.text.words import HEX_WORD, RADIX_NAMES, digits_of
from memrecode.model.memory.fault_map import MAX_MAP_DEPTH, FaultMap
from memrecode.model.support.arrays import Ints
from memrecode.model.support.errors import InputError, check_type, parameter
from memrecode.model.support.files import PathLike, csv_text, write_file

VERSION = 1

_TITLE = "memrecode fault map:"
_COLUMNS = ("address", "bit", "stuck")
_MEASURED = {"both": (0, 1), "stuck0": (0,), "stuck1": (1,)}
_SETTING = re.compile(
    r'\b(version|depth|width|faults|measured|radix)\s*=\s*([^\s,;"|]*(?:[, ]\d+)*)'
)
_ROW_START = re.compile(r'[\s"]*\d')
_HEADER = re.compile(r"\W*(?:(?:address|bit|stuck)\W*){3}", re.IGNORECASE)
# R writes round numbers as in 1e+05, which no spreadsheet makes of hex.
_EXPONENT = re.compile(r"(?![1-9]e\+0[5-9]$)[0-9][0-9.,]*[eE][-+]?[0-9]+")
_SETTING_LINES = 100


def fault_map_text(fault_map: FaultMap) -> str:
    measured = next(name for name, values in _MEASURED.items() if values == fault_map.measured)
    # Without commas the comment is one cell, and survives a spreadsheet.
    comment = (
        f"# {_TITLE} version={VERSION} depth={fault_map.depth} "
        f"width={fault_map.width} measured={measured} faults={len(fault_map.cells)}"
    )
    return csv_text([[comment], _COLUMNS, *fault_map.cells.tolist()])


def save_fault_map(fault_map: FaultMap, path: PathLike) -> None:
    """Write a fault map as CSV, which `load_fault_map` reads.

    Args:
        fault_map: The stuck cells.
        path: The file to write. An earlier one is replaced only once the new one is whole.

    Raises:
        InputError: `fault_map` is not a `FaultMap`, or the file cannot be written.

    Example:
        >>> from pathlib import Path
        >>> from tempfile import TemporaryDirectory
        >>> with TemporaryDirectory() as folder:
        ...     save_fault_map(FaultMap(depth=16, width=8, cells=[[3, 7, 1]]), Path(folder, "m"))
        ...     print(Path(folder, "m").read_text(), end="")
        # memrecode fault map: version=1 depth=16 width=8 measured=both faults=1
        address,bit,stuck
        3,7,1
    """
    check_type("fault_map", fault_map, FaultMap, "a FaultMap")
    write_file(path, fault_map_text(fault_map))


def load_fault_map(
    path: PathLike,
    *,
    depth: int | None = None,
    width: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    radix: int | None = None,
    base: int = 0,
    word_bytes: int | None = None,
) -> FaultMap:
    """Read a fault map, or a memory tester's log of addresses with expected and read words.

    Args:
        path: The file. A map has the columns address, bit and stuck.
        depth: The memory's number of words, for a file that does not state it.
        width: The memory's bits in a word, for a file that does not state it.
        encoding: The encoding of the text, such as "cp1251".
        decimal: The decimal mark of the text: "point" or "comma".
        radix: The base of the addresses, and of a log's words, where the file does not show it.
        base: The address that a log gives to the memory's first word.
        word_bytes: The step between a log's addresses if they count bytes: up to 8, or up to 128
            for words of over 64 bits.

    Returns:
        The stuck cells.

    Raises:
        InputError: The file is damaged, or leaves the size, the radix, a bit or a polarity open.

    Example:
        >>> from pathlib import Path
        >>> from tempfile import TemporaryDirectory
        >>> with TemporaryDirectory() as folder:
        ...     _ = Path(folder, "march.log").write_text("FAIL addr=0x10 exp=0xff got=0xf7")
        ...     chip = load_fault_map(Path(folder, "march.log"), depth=64, width=8)
        >>> chip.cells.tolist()
        [[16, 3, 0]]
    """
    check_type("path", path, str | os.PathLike, "a file's name")
    text = TextOptions(encoding=encoding, decimal=decimal, radix=radix)
    file = TextFile(path, text.encoding, without=LOG_NOISE)
    settings = _settings(file)
    measured = settings.pop("measured", "both")
    if measured not in _MEASURED:
        raise InputError(f"{path}: measured={quoted(measured)} must be {' or '.join(_MEASURED)}")
    if "radix" in settings:
        settings["radix"] = str(RADIX_BY_NAME.get(settings["radix"][:3], settings["radix"]))
    for name, value in settings.items():
        if not re.fullmatch(r"[0-9]{1,18}", value):
            raise InputError(f"{path}: {name}={quoted(value)} must be a whole number")
    numbers = {name: int(value) for name, value in settings.items()}
    if numbers.get("version", VERSION) != VERSION:
        raise InputError(
            f"{path} is a fault map of version {numbers['version']}, and this release reads "
            f"version {VERSION}; update memrecode"
        )
    depth, width = numbers.get("depth", depth), numbers.get("width", width)
    if depth is None or width is None:
        raise InputError(
            f"{path} does not state the memory's size, which the rates depend on; "
            "add a first line such as: # depth=1024 width=8"
        )
    # A map that states its version was written by us, in decimal.
    radix = numbers.get("radix", 10 if "version" in numbers else radix)
    if radix not in (None, *RADIXES):
        raise InputError(f"{path}: radix={radix} must be 2, 8, 10 or 16")
    if is_tester_log(file):
        try:
            layout = LogLayout(
                depth=depth, width=width, radix=radix, base=base, word_bytes=word_bytes
            )
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        return read_tester_log(file, layout)[0]
    if base or word_bytes is not None:
        raise InputError(
            f"{path} is a fault map and not a tester's log, so its addresses count words from 0; "
            f"leave out {parameter('base')} and {parameter('word_bytes')}"
        )
    cells = _read_cells(file, text, radix, depth) if _has_rows(file) else np.empty((0, 3), np.int64)
    if len(cells) < numbers.get("faults", 0):
        raise InputError(
            f"{path} lists {len(cells):,} of its {numbers['faults']:,} faults, so it is cut short; "
            "make it again, or remove faults= from it if you deleted rows"
        )
    try:
        return FaultMap(depth=depth, width=width, cells=cells, measured=_MEASURED[measured])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _settings(file: TextFile) -> dict[str, str]:
    """Those of our own title line or, in a map written by hand, of any line but a fault's row.

    Others are ignored, so that a later release can add some.
    """
    head = [line.lower() for line in islice(file.lines(), _SETTING_LINES)]
    titles = [line for line in head if _TITLE in line]
    settings: dict[str, str] = {}
    for line in titles or (line for line in head if not _ROW_START.match(line)):
        for name, value in _SETTING.findall(line):
            if settings.setdefault(name, value) != value:
                raise InputError(
                    f"{file.path} states both {name}={quoted(settings[name])} and "
                    f"{quoted(value)}; keep one"
                )
    return settings


def _has_rows(file: TextFile) -> bool:
    """False for the map of a flawless chip, which ends at its header."""
    has_header = False
    for line in file.lines():
        if _HEADER.fullmatch(line):
            has_header = True
        elif re.search(r"\w" if has_header else r"\d", line) and not re.match(r'\s*"?#', line):
            return True
    return not has_header


def _read_cells(file: TextFile, text: TextOptions, radix: int | None, depth: int) -> Ints:
    columns, stated, rows = _text_rows(file)
    radix = stated or radix
    if radix is None:
        addresses = {cells[columns[0]] for _, cells in rows() if len(cells) > max(columns)}
        radix = shown_radix(addresses) or address_radix(addresses, depth, beside_hex=False)
    if radix is None:
        raise InputError(
            f"{file.path} has addresses with leading zeros but no hex letter, so they can be "
            "decimal or hex; add the line # radix=10 or # radix=16"
        )
    if radix == 10 and not stated:
        for line, cells in rows() if re.search(r"\d[eE][-+]?\d", file.text()) else ():
            _check_no_exponent(file, line, [cells[n] for n in columns if n < len(cells)])
        return _read_decimal_cells(file.path, text)
    numbers = array("q")
    for line, cells in rows():
        for name, column, base in zip(_COLUMNS, columns, (radix, 10, 10), strict=True):
            cell = cells[column] if column < len(cells) else ""
            if not (digits := digits_of(cell, base)) or not 0 <= int(digits, base) < MAX_MAP_DEPTH:
                wanted = f"give a whole {RADIX_NAMES[base]} number in range"
                raise file.error(line, f"{name} cannot be {quoted(cell)}; {wanted}")
            numbers.append(int(digits, base))
    return np.array(numbers, np.int64).reshape(-1, 3)


def _text_rows(file: TextFile) -> tuple[list[int], int | None, Callable[[], Iterator[Row]]]:
    """The columns of address, bit and stuck value, the radix that a header states, and the rows."""
    head = list(islice(cell_rows(file), _SETTING_LINES))
    columns, radix, first_line = [0, 1, 2], None, 0
    for line, cells in head:
        names = [named_radix(cell)[0] for cell in cells]
        if set(_COLUMNS) <= set(names):
            columns, first_line = [names.index(name) for name in _COLUMNS], line + 1
            radix = named_radix(cells[columns[0]])[1]
            break
        if {"address", "bit"} <= set(names):
            raise InputError(
                f"{file.path} gives no polarity, which tells whether a cell is stuck at 0 or at 1; "
                f"name the three columns {','.join(_COLUMNS)}"
            )
    else:
        widths = [len(cells) for _, cells in head if re.search(r"\d", cells[0])]
        if widths and max(widths) < len(_COLUMNS):
            raise lacks_bits(file)
        first_line = next((n for n, cells in head if HEX_WORD.fullmatch(cells[-1])), 0)
    return columns, radix, lambda: (row for row in cell_rows(file) if row.line >= first_line)


def _check_no_exponent(file: TextFile, line: int, cells: list[str]) -> None:
    """A spreadsheet turns the hex address 01e2 into 1.00E+02. NumPy writes every cell so."""
    found = [cell for cell in cells if _EXPONENT.fullmatch(cell)]
    if found and not (len(found) == len(cells) and all("." in cell for cell in found)):
        raise file.error(
            line,
            f"{quoted(found[0])} is in exponent notation, as a hex number is after a spreadsheet "
            "has read it; write it out, and put 0x before a hex address",
        )


def _read_decimal_cells(path: PathLike, text: TextOptions) -> Ints:
    table = Table(path, text, several_columns=True)
    named = [table.columns_named(name) for name in _COLUMNS]
    if all(len(found) == 1 for found in named):
        columns = [found[0] for found in named]
    elif not table.names and table.width == len(_COLUMNS):
        columns = [0, 1, 2]
    else:
        raise lacks_bits(table.file)
    cells = table.read(columns)
    is_usable = (cells == np.rint(cells)) & (cells >= 0) & (cells < MAX_MAP_DEPTH)
    if not is_usable.all():
        row, column = np.argwhere(~is_usable)[0]
        raise table.file.error(
            next(islice(table.body(), row, None)).line,
            f"{_COLUMNS[column]} cannot be {cells[row, column]:g}; give a whole number in range",
        )
    return cells.astype(np.int64)
