"""A memory tester's log: the address, the expected word and the read word of each failure."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from memrecode.model.files.chips.dumps import stuck_cells
from memrecode.model.files.chips.log_fields import FIELDS, header_fields, line_fields
from memrecode.model.files.text.file import TextFile, quoted
from memrecode.model.files.text.radix import (
    UNLIKELY_HEX,
    address_radix,
    chance_of_no_letter,
    is_padded,
    named_radix,
    shown_radix,
    unclear_radix,
)
from memrecode.model.files.text.rows import COMMENT, PROBE_ROWS, cell_rows
from memrecode.model.files.text.words import RADIX_NAMES, digits_of
from memrecode.model.memory.fault_map import MAX_MAP_DEPTH, MAX_MAP_FAULTS, MAX_MAP_WIDTH, FaultMap
from memrecode.model.support.errors import InputError, check_integer, parameter

_FAILURE = re.compile(r"fail|error|mismatch|fault", re.IGNORECASE)
_MARKS = {2: "'b", 8: "'o", 10: "'d", 16: "'h"}
_LONGEST_LINE = 1000
# Fewer addresses than this may all be multiples of a word's bytes by chance.
_ENOUGH_ADDRESSES = 8


class _Failure(NamedTuple):
    line: int
    address: str
    words: tuple[str, str]
    """The expected word and the read one."""


@dataclass(frozen=True, kw_only=True)
class LogLayout:
    """The memory, and how the log counts its words: from `base`, in steps of `word_bytes`."""

    depth: int
    width: int
    radix: int | None = None
    base: int = 0
    word_bytes: int | None = None

    def __post_init__(self) -> None:
        check_integer(parameter("depth"), self.depth, 1, MAX_MAP_DEPTH)
        check_integer(parameter("width"), self.width, 1, MAX_MAP_WIDTH)
        check_integer(parameter("base"), self.base, 0, (1 << 64) - 1)
        if self.word_bytes is not None:
            check_integer(parameter("word_bytes"), self.word_bytes, 1, 8)


def is_tester_log(file: TextFile) -> bool:
    """Whether the file names an expected or a read word, in a header or beside a number."""
    rows = islice(cell_rows(file), PROBE_ROWS)
    if any({"bit", "stuck"} <= {named_radix(cell)[0] for cell in cells} for _, cells in rows):
        return False
    if _header(file):
        return True
    lines = (line[:_LONGEST_LINE] for line in islice(file.lines(), PROBE_ROWS))
    if next(cell_rows(file), None) is None:  # A simulator's transcript is all comments.
        return any(len(line_fields(line)) == len(FIELDS) for line in lines)
    return any(len(line_fields(line)) > 1 for line in lines if not COMMENT.match(line))


def read_tester_log(file: TextFile, layout: LogLayout) -> tuple[FaultMap, list[str]]:
    """The map, and notes on what was assumed. A cell that fails both ways is stuck at 0."""
    header = _header(file)
    rows = _table_failures(file, *header) if header else _labelled_failures(file)
    failures = list(islice(rows, MAX_MAP_FAULTS + 1))
    if len(failures) > MAX_MAP_FAULTS:
        raise InputError(f"{file.path} lists over {MAX_MAP_FAULTS:,} failures, which is the limit")
    if not failures and not header:
        raise lacks_bits(file)
    words = {text for failure in failures for text in failure.words}
    word_radix = _word_radix(file, words, layout)
    addresses = _addresses(file, failures, layout, word_radix == 16 and bool(_bare(words)))
    expected, read = (
        np.array(
            [_word(file, f.line, f.words[n], word_radix, layout.width) for f in failures], np.uint64
        )
        for n in (0, 1)
    )
    distinct, places = np.unique(addresses, return_inverse=True)
    stuck = np.zeros((2, distinct.size), np.uint64)
    np.bitwise_or.at(stuck[0], places, expected & ~read)
    np.bitwise_or.at(stuck[1], places, ~expected & read)
    all_ones = (1 << layout.width) - 1
    measured = (0,) * bool(expected.any()) + (1,) * bool((expected != all_ones).any())
    fault_map = FaultMap(
        depth=layout.depth,
        width=layout.width,
        cells=stuck_cells(distinct, stuck[0], stuck[1], layout.width),
        measured=measured or (0, 1),
    )
    notes = [f"{file.path} lists {len(failures):,} words, and all others are taken to be flawless"]
    if unstable := int(np.bitwise_count(stuck[0] & stuck[1]).sum()):
        notes.append(f"cells that failed both ways are listed as stuck at 0: {unstable:,}")
    return fault_map, notes


def lacks_bits(file: TextFile) -> InputError:
    for number, line in enumerate(islice(file.lines(), PROBE_ROWS), start=1):
        if COMMENT.match(line) and len(line_fields(line[:_LONGEST_LINE])) == len(FIELDS):
            return file.error(
                number,
                "this failure stands in a comment, as in a ModelSim transcript; remove the mark "
                "that starts each line",
            )
    return InputError(
        f"{file.path} does not tell which bit of a word fails, nor whether it is stuck at 0 or "
        "at 1; name the three columns address,bit,stuck or address,expected,read, and give "
        "that header alone for a test without failures"
    )


def _header(file: TextFile) -> tuple[int, dict[str, list[int]]] | None:
    """The line of a table's header, and the columns of each field that it names."""
    for line, cells in islice(cell_rows(file), PROBE_ROWS):
        names = [named_radix(cell[:_LONGEST_LINE])[0] for cell in cells]
        columns = header_fields(names)
        is_labelled = any(re.fullmatch(r"(0x)?[\da-f]*\d[\da-f]*\W*", name) for name in names)
        if len(columns) > 1 and not is_labelled:
            return line, columns
    return None


def _table_failures(
    file: TextFile, header: int, columns: dict[str, list[int]]
) -> Iterator[_Failure]:
    _check_complete(file, header, columns)
    places = [columns[field][0] for field in FIELDS]
    rows = cell_rows(file)
    names = next(cells for line, cells in rows if line == header)
    marks = [_MARKS.get(named_radix(names[place])[1] or 0, "") for place in places]
    for line, cells in rows:
        if cells == names:  # Each pass of a test may repeat the header.
            continue
        if len(cells) <= max(places) or len(cells) > len(names):
            raise file.error(line, "this row does not match the header; start it with # to skip it")
        texts = (cells[place].removesuffix(":") for place in places)
        address, expected, read = (
            text if _marked(text)[1] else mark + text
            for mark, text in zip(marks, texts, strict=True)
        )
        yield _Failure(line, address, (expected, read))


def _labelled_failures(file: TextFile) -> Iterator[_Failure]:
    for number, line in enumerate(file.lines(), start=1):
        fields = {} if COMMENT.match(line) else line_fields(line[:_LONGEST_LINE])
        # Banners and summaries name one number at most, and no failing address.
        names_place = "address" in fields or line.lower().count("0x") > 1
        if len(fields) > 1 or (names_place and _FAILURE.search(line) and not COMMENT.match(line)):
            _check_complete(file, number, fields)
            address, expected, read = (fields[field][0] for field in FIELDS)
            yield _Failure(number, address, (expected, read))


def _check_complete(file: TextFile, line: int, fields: Mapping[str, Sequence[object]]) -> None:
    if missing := [field for field in FIELDS if field not in fields]:
        raise file.error(
            line,
            f"there is no {' and no '.join(missing)}, so the failing bit and its polarity are "
            "unknown; log the address, the expected word and the read word, or start a line "
            "that is no failure with #",
        )
    if doubled := [field for field in FIELDS if len(fields[field]) > 1]:
        raise file.error(
            line,
            f"there is more than one {doubled[0]}; log one failure on each line, and give other "
            "numbers other names",
        )


def _marked(text: str) -> tuple[str, int | None]:
    """The digits, and the radix that is marked as in 0x1f, 8'h1f or 1fh."""
    if verilog := re.fullmatch(r"\d*('[bodh])(.+)", text.lower()):
        return verilog[2], next(radix for radix, mark in _MARKS.items() if mark == verilog[1])
    is_hex = text[:2].lower() == "0x" or text[-1:].lower() == "h"
    return (text.rstrip("hH"), 16) if is_hex else (text, None)


def _bare(numbers: set[str]) -> set[str]:
    return {text for text in numbers if _marked(text)[1] is None}


def _word_radix(file: TextFile, words: set[str], layout: LogLayout) -> int:
    bare = _bare(words)
    lengths = set(map(len, bare))
    if lengths == {layout.width} and not any(word.strip("01") for word in bare):
        return 2
    fills_hex_digits = lengths == {-(-layout.width // 4)}
    if bare and not fills_hex_digits and all(re.fullmatch("0[bB][01_]+", word) for word in bare):
        return 2
    if shown_radix(bare) or (is_padded(bare) and fills_hex_digits):
        return 16
    if layout.radix:
        return layout.radix
    plain = [word for word in bare if re.fullmatch("[0-9]{1,30}", word)]
    fits_hex = all(int(word, 16) >> layout.width == 0 for word in plain)
    if (
        not fits_hex
        or all(int(word) < 10 for word in plain)
        or chance_of_no_letter(plain) < UNLIKELY_HEX
    ):
        return 10
    raise unclear_radix(file.path, "has no hex letter in its words", 10, 16)


def _number(file: TextFile, line: int, text: str, radix: int) -> int:
    digits, marked = _marked(text)
    if (clean := digits_of(digits, marked or radix)) is None or clean[0] == "-":
        raise file.error(
            line, f"{quoted(text)} is not a {RADIX_NAMES[marked or radix]} number; correct it"
        )
    return int(clean, marked or radix)


def _word(file: TextFile, line: int, text: str, radix: int, width: int) -> int:
    if (word := _number(file, line, text, radix)) >> width:
        raise file.error(line, f"{quoted(text)} does not fit {width} bits; check the width")
    return word


def _addresses(
    file: TextFile, failures: list[_Failure], layout: LogLayout, beside_hex: bool
) -> np.ndarray:
    bare, step = _bare({failure.address for failure in failures}), layout.word_bytes or 1
    end = layout.base + layout.depth * (layout.word_bytes or -(-layout.width // 8))
    radix = shown_radix(bare) or layout.radix or address_radix(bare, end, beside_hex=beside_hex)
    if radix is None:
        raise unclear_radix(file.path, "has no hex letter in its addresses", 10, 16)
    addresses = []
    for line, text, _ in failures:
        address, remainder = divmod(_number(file, line, text, radix) - layout.base, step)
        if remainder or not 0 <= address < layout.depth:
            raise file.error(
                line,
                f"{quoted(text)} is not the address of one of {layout.depth:,} words; check the "
                f"depth, or read it by {parameter('load_fault_map')} with {parameter('base')} and "
                f"{parameter('word_bytes')}",
            )
        addresses.append(address)
    size, distinct = -(-layout.width // 8), set(addresses)
    is_aligned = size > 1 and not any(address % size for address in distinct)
    if is_aligned and layout.word_bytes is None and len(distinct) >= _ENOUGH_ADDRESSES:
        raise InputError(
            f"{file.path}: every address is a multiple of {size}, so they may count bytes; read "
            f"it by {parameter('load_fault_map')} with {parameter('word_bytes', size)}, or 1 if "
            "they count words"
        )
    return np.array(addresses, np.int64)
