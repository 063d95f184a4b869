"""The fault map as CSV: a comment with the memory's size, then rows of address, bit, stuck."""

import re
from itertools import islice

import numpy as np

from model.arrays import Ints
from model.errors import InputError
from model.faults.fault_map import MAX_MAP_DEPTH, FaultMap
from model.files import PathLike, csv_text, write_file
from model.text.file import TextFile, TextOptions, quoted
from model.text.table import Table

VERSION = 1

_TITLE = "memrecode fault map:"
_COLUMNS = ("address", "bit", "stuck")
_MEASURED = {"both": (0, 1), "stuck0": (0,), "stuck1": (1,)}
_SETTING = re.compile(r'\b(version|depth|width|faults|measured)\s*=\s*([^\s,;"|]*(?:[, ]\d+)*)')
_ROW_START = re.compile(r'[\s"]*\d')
_HEADER = re.compile(r"\W*(?:(?:address|bit|stuck)\W*){3}", re.IGNORECASE)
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
    """Write a fault map as CSV, replacing any earlier one atomically."""
    write_file(path, fault_map_text(fault_map))


def load_fault_map(
    path: PathLike,
    *,
    depth: int | None = None,
    width: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> FaultMap:
    """Read a fault map. `depth` and `width` serve one that does not state its own size.

    `encoding` and `decimal` are as for `read_samples`.
    """
    text = TextOptions(encoding=encoding, decimal=decimal)
    file = TextFile(path, text.encoding)
    settings = _settings(file)
    measured = settings.pop("measured", "both")
    if measured not in _MEASURED:
        raise InputError(f"{path}: measured={quoted(measured)} must be {' or '.join(_MEASURED)}")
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
    cells = _read_cells(path, text) if _has_rows(file) else np.empty((0, 3), np.int64)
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


def _read_cells(path: PathLike, text: TextOptions) -> Ints:
    table = Table(path, text, several_columns=True)
    named = [table.columns_named(name) for name in _COLUMNS]
    if all(len(found) == 1 for found in named):
        columns = [found[0] for found in named]
    elif not table.names and table.width == len(_COLUMNS):
        columns = [0, 1, 2]
    else:
        raise InputError(f"{path} needs the three columns {','.join(_COLUMNS)}; name them so")
    cells = table.read(columns)
    is_usable = (cells == np.rint(cells)) & (cells >= 0) & (cells < MAX_MAP_DEPTH)
    if not is_usable.all():
        row, column = np.argwhere(~is_usable)[0]
        raise table.file.error(
            next(islice(table.body(), row, None)).line,
            f"{_COLUMNS[column]} cannot be {cells[row, column]:g}; give a whole number in range",
        )
    return cells.astype(np.int64)
