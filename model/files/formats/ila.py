"""CSV exports of Vivado's ILA and of Signal Tap: a column for each probe, in its own radix."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import takewhile

import numpy as np

from memrecode.model.files.formats.readmem import infer_radix
from memrecode.model.files.streams.contents import Contents, ContentsBuilder, Hints
from memrecode.model.files.streams.format import MemoryFormat, text_matching
from memrecode.model.files.streams.tensors import listed
from memrecode.model.files.text.file import TextFile, quoted
from memrecode.model.files.text.numbers import is_number
from memrecode.model.files.text.rows import Row, cell_rows
from memrecode.model.support.errors import InputError, parameter
from memrecode.model.support.files import PathLike

_COUNTERS = ("sample in buffer", "sample in window", "trigger")
_RADIXES = {"HEX": 16, "BINARY": 2, "OCTAL": 8, "UNSIGNED": 10, "SIGNED": 10}
_RADIX_ROW = re.compile(r"radix\s*-\s*", re.IGNORECASE)
_BIT_RANGE = re.compile(r"\[(\d{1,6})(?::|\.\.)(\d{1,6})\]$")
_TIME = "time unit:"


def read_ila(path: PathLike, hints: Hints) -> Contents:
    file = TextFile(path, hints.encoding)
    rows = cell_rows(file)
    header = next((row for row in rows if _is_header(row.cells)), None)
    if header is None or (second := next(rows, None)) is None:
        raise InputError(f"{path} holds no samples; export the capture again")
    names = header.cells
    has_radixes = any(_RADIX_ROW.match(x) or x.upper() in _RADIXES for x in second.cells)
    radixes = [_RADIX_ROW.sub("", cell).upper() for cell in second.cells] * has_radixes
    tool, members = "Vivado ILA", set[str]()
    if names[0].lower().startswith(_TIME):
        tool, (radixes, members) = "Signal Tap", _groups(file, header)
    columns = _columns(path, names, members, hints.choice)

    def body() -> Iterator[Row]:
        for line, cells in cell_rows(file):
            if line >= second.line and len(cells) != len(names):
                raise file.error(
                    line, f"{len(cells)} cells, where there are {len(names)} names; export it again"
                )
            if line >= second.line + has_radixes:
                yield Row(line, [cells[column] for column in columns])

    next(body(), None)  # The row of radixes is whole.
    shown = {radixes[n] for n in columns if radixes} - {""}
    if not shown <= set(_RADIXES) or len({_RADIXES[name] for name in shown}) > 1:
        raise InputError(
            f"{path} shows the chosen probes as {listed(shown)}; export them in one radix: "
            "hex, binary, octal, signed or unsigned"
        )
    radix = hints.radix_of(path, _RADIXES[min(shown)] if shown else None)
    widths = {_width(names[column]) for column in columns}
    width = widths.pop() if len(widths) == 1 else None
    if radix is None and all(_is_counter(names[column]) for column in columns):
        radix = 10
    radix = radix or _unstated_radix(path, body, replace(hints, bits=width))
    builder = ContentsBuilder(file, radix, reals=True)
    for line, cells in body():
        builder.add(line, cells)
    which = f"probe {quoted(names[columns[0]])}" if len(columns) == 1 else f"{len(columns)} probes"
    contents = builder.finish(f"{tool}, {which}", width=None if radix == 10 else width)
    contents = replace(contents, default_format="twos" if "SIGNED" in shown else None)
    # Decimal probes hold values, which get their word as those of any table do.
    if radix == 10 and width and not hints.bits and np.all(contents.numbers % 1 == 0):
        return replace(
            contents, notes=(f"the probe has {width} bits; {parameter('bits', width)} uses all",)
        )
    return contents


def _is_header(cells: list[str]) -> bool:
    return _COUNTERS[0] in map(str.lower, cells) or cells[0].lower().startswith(_TIME)


def _is_counter(name: str) -> bool:
    return name.lower() in _COUNTERS or name.lower().startswith(_TIME)


def _groups(file: TextFile, header: Row) -> tuple[list[str], set[str]]:
    """Each column's radix and the buses' bits, from Signal Tap's rows `bus =, bits, radix`."""
    radixes, members = {}, set[str]()
    for _, (name, *cells) in takewhile(lambda row: row.line < header.line, cell_rows(file)):
        if name.endswith("=") and cells:
            shown = cells.pop().upper()
            known = (x for x in _RADIXES if shown.startswith(x[:3]) and "MAG" not in shown)
            radixes[name[:-1].rstrip()] = next(known, shown)
            members.update(cells)
    return [radixes.get(name, "") for name in header.cells], members


def _unstated_radix(path: PathLike, body: Callable[[], Iterator[Row]], hints: Hints) -> int:
    """Older releases write no row of radixes, but they too pad every radix other than decimal."""
    cells = (cell for row in body() for cell in row.cells)
    lengths = {0 if cell[:1] == "-" else len(cell) for cell in cells}
    if len(lengths) > 1 or 0 in lengths:
        is_decimal = all(is_number(cell) and "e" not in cell for r in body() for cell in r.cells)
        if is_decimal:
            return 10
    return infer_radix(path, (list(filter(None, row.cells)) for row in body()), hints)


def _columns(path: PathLike, names: list[str], members: set[str], choice: str | None) -> list[int]:
    probes = [n for n, name in enumerate(names) if not (_is_counter(name) or name in members)]
    if choice is None:
        found = probes if len(probes) == 1 else []
    elif choice == "all" and choice not in names and probes:
        return probes
    else:
        spellings = (str, str.casefold, _bare_name)
        matches = ([n for n, x in enumerate(names) if f(x) == f(choice)] for f in spellings)
        numbered = [n for n in range(len(names)) if choice == str(n + 1)]
        found = next(filter(None, matches), numbered)
    if len(found) != 1:
        problem = "has several probes" if choice is None else f"has no one probe {quoted(choice)}"
        raise InputError(
            f"{path} {problem}; set {parameter('column')} to one of "
            f"{listed([names[n] for n in probes] or names)}"
        )
    return found


def _bare_name(name: str) -> str:
    return _BIT_RANGE.sub("", name).casefold().replace("|", "/").rpartition("/")[2]


def _width(name: str) -> int | None:
    bits = _BIT_RANGE.search(name)
    return abs(int(bits[1]) - int(bits[2])) + 1 if bits else None


FORMAT = MemoryFormat(
    noun="logic analyzer's export",
    file_types=("csv",),
    claims=text_matching(
        r'^(?![ \t]*[#%/])(.*[,;\t])?[ "]*sample in buffer[ "]*([,;\t]|$)'
        r'|^[ "]*+data:[\s",;]++time unit:'
    ),
    takes=("column", "tensor", "radix", "byte_order", "word_bytes"),
    read=read_ila,
)
