"""A memory tester's log: the address, the expected word and the read word of each failure."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from memrecode.model.files.chips.dump_file import most_word_bytes
from memrecode.model.files.chips.dumps import stuck_cells
from memrecode.model.files.chips.log_fields import FIELDS, header_fields, joined_names, line_fields
from memrecode.model.files.chips.log_lines import failures_told, is_failure, other_problem
from memrecode.model.files.streams.contents import word_type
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

_MARKS = {2: "'b", 8: "'o", 10: "'d", 16: "'h"}
_LONGEST_LINE = 4000
# A narrower word may be wrong in every bit by chance.
_ENOUGH_BITS = 8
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
            check_integer(parameter("word_bytes"), self.word_bytes, 1, most_word_bytes(self.width))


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
    fields = ((line, line_fields(line)) for line in lines if not COMMENT.match(line))
    return any(len(each) > 1 or (each and other_problem(line, each, 0)) for line, each in fields)


def read_tester_log(file: TextFile, layout: LogLayout) -> tuple[FaultMap, list[str]]:
    """The map, and notes on what was assumed. A cell that fails both ways is stuck at 0."""
    header = _header(file)
    rows = _labelled_failures(file, layout.width, header[0] if header else None)
    rows = chain(rows, _table_failures(file, *header)) if header else rows
    failures = list(islice(rows, MAX_MAP_FAULTS + 1))
    if len(failures) > MAX_MAP_FAULTS:
        raise InputError(f"{file.path} lists over {MAX_MAP_FAULTS:,} failures, which is the limit")
    if not failures and not header:
        raise lacks_bits(file)
    words, doubts = {text for failure in failures for text in failure.words}, []
    if (word_radix := _word_radix(file, words, layout)) is None:
        word_radix = min(10, 16, key=lambda radix: _wrong_bits(file, failures, radix))
        doubts.append(
            f"the words have no hex letter, and are taken as {RADIX_NAMES[word_radix]}, which "
            f"leaves the fewest bits wrong; {parameter('radix')} sets another"
        )
    addresses = _addresses(file, failures, layout, word_radix == 16 and bool(_bare(words)))
    expected: np.ndarray
    read: np.ndarray
    expected, read = (
        np.array(
            [_word(file, f.line, f.words[n], word_radix, layout.width) for f in failures],
            word_type(layout.width),
        )
        for n in (0, 1)
    )
    wrong_bits = np.bitwise_count(expected ^ read)
    if failures:
        doubts += _check_not_cut(file, failures, int(wrong_bits[-1]))
    all_ones = (1 << layout.width) - 1
    is_inverse = (wrong_bits == layout.width) & (layout.width >= _ENOUGH_BITS)
    if (is_other_word := is_inverse & (expected != 0) & (read != 0)).any():
        raise file.error(
            failures[is_other_word.argmax()].line,
            "the word is wrong in every bit, which shows an address fault and no stuck cells; "
            "mend the addressing, or start the line with # to leave it out",
        )
    distinct, places = np.unique(addresses, return_inverse=True)
    stuck: np.ndarray = np.zeros((2, distinct.size), expected.dtype)
    np.bitwise_or.at(stuck[0], places, expected & ~read)
    np.bitwise_or.at(stuck[1], places, ~expected & read)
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
    if is_inverse.any():
        notes.append(
            "words that are wrong in every bit are listed as stuck, but may show an address "
            f"fault: {is_inverse.sum():,}, the first on line {failures[is_inverse.argmax()].line}"
        )
    return fault_map, notes + doubts + _unlisted(file, failures, header[0] if header else 0)


def _unlisted(file: TextFile, failures: list[_Failure], header: int) -> list[str]:
    """A note on the first line that tells of a failure beyond those that were read."""
    known = {header, *(failure.line for failure in failures)}
    for number, line in enumerate(islice(file.lines(), header or None), start=1):
        told = 0 if number in known or COMMENT.match(line) else failures_told(line)
        if told > len(failures) or (told == 1 and "1" not in re.findall(r"\d+", line)):
            return [
                f"line {number} may tell of failures that the map lacks: {quoted(line.strip())}"
            ]
    return []


def _check_not_cut(file: TextFile, failures: list[_Failure], wrong_bits: int) -> list[str]:
    """The digits that a log's last number lacks would pass for stuck cells, or another address.

    A log that pads its numbers is refused. In another, a short number only gets a note.
    """
    *earlier, last = failures
    line = next(islice(file.lines(), last.line - 1, None))
    end, is_open = re.split(r"[\s=:,;|@]", line.rstrip())[-1], not line.endswith("\n")
    usual: list[str] = []
    for place, word in enumerate(last.words):
        other, column = last.words[1 - place], {_marked(f.words[place])[0] for f in earlier}
        is_alike = _marked(word)[1] == _marked(other)[1]
        if end and word.endswith(end) and wrong_bits > 1 and is_alike:
            is_fixed = is_padded({text.removeprefix("0x") for text in column})
            usual += [other] * (len(word) < len(other) and (is_open or is_fixed))
    lengths = {len(failure.address) for failure in earlier}
    if is_open and end == last.address and end not in last.words and len(lengths) == 1:
        usual += [earlier[0].address] * (len(end) < min(lengths))
    if not usual:
        return []
    problem = f"{quoted(end)} is shorter than {quoted(usual[0])}"
    words, addresses = (
        {_marked(text)[0].lower().removeprefix("0x") for text in texts}
        for texts in ([w for f in earlier for w in f.words], [f.address for f in earlier])
    )
    pads_words = is_padded(words) or (is_padded(addresses) and len(set(map(len, words))) == 1)
    if not is_open or (pads_words if end != last.address else is_padded(addresses)):
        raise file.error(
            last.line,
            f"{problem}, so the log seems cut short; remove the line, or write the number's "
            "leading zeros",
        )
    return [f"line {last.line} has no line end, and {problem}; remove it if the log was cut short"]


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
    rows = cell_rows(file)
    names = written = next(cells for line, cells in rows if line == header)
    first = list(islice(rows, 1))
    joined = joined_names(names)
    if first and len(first[0].cells) == len(joined) < len(names):
        names, columns = joined, header_fields([named_radix(name)[0] for name in joined])
        _check_complete(file, header, columns)
    places = [columns[field][0] for field in FIELDS]
    marks = [_MARKS.get(named_radix(names[place])[1] or 0, "") for place in places]
    for line, cells in chain(first, rows):
        if cells == written:  # Each pass of a test may repeat the header.
            continue
        if len(cells) <= max(places) or len(cells) > len(names):
            raise file.error(line, "this row does not match the header; start it with # to skip it")
        texts = (cells[place].removesuffix(":") for place in places)
        address, expected, read = (
            text if _marked(text)[1] else mark + text
            for mark, text in zip(marks, texts, strict=True)
        )
        yield _Failure(line, address, (expected, read))


def _labelled_failures(file: TextFile, width: int, header: int | None) -> Iterator[_Failure]:
    """Above a table's `header`, only a line with all the fields is one."""
    for number, line in enumerate(islice(file.lines(), header and header - 1), start=1):
        if COMMENT.match(line):
            continue
        fields = line_fields(line)
        if len(fields) == len(FIELDS) if header else is_failure(line, fields):
            if problem := other_problem(line, fields, width):
                raise file.error(number, problem)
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


def _word_radix(file: TextFile, words: set[str], layout: LogLayout) -> int | None:
    """None if the words are either decimal or test patterns in hex."""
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
    plain = [word for word in bare if re.fullmatch("[0-9]{1,400}", word)]
    # Test patterns such as 5555 are not random, so their lack of letters proves nothing.
    may_be_pattern = fills_hex_digits and layout.width >= 16
    fits_hex = all(int(word, 16) >> layout.width == 0 for word in plain)
    if not fits_hex or all(int(word) < 10 for word in plain):
        return 10
    if chance_of_no_letter(plain) < UNLIKELY_HEX:
        return None if may_be_pattern else 10
    raise unclear_radix(file.path, "has no hex letter in its words", 10, 16)


def _wrong_bits(file: TextFile, failures: list[_Failure], radix: int) -> int:
    """In the wrong radix, one stuck cell looks like several."""
    pairs = ([_number(file, line, text, radix) for text in words] for line, _, words in failures)
    return sum((expected ^ read).bit_count() for expected, read in pairs)


def _number(file: TextFile, line: int, text: str, radix: int) -> int:
    digits, marked = _marked(text)
    if split := re.search(r"[0-9a-fA-F]([-:'`,])[0-9a-fA-F]", digits):
        raise file.error(line, f"{quoted(text)} is split by {split[1]!r}; write it as one number")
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
