"""Splitting text into rows of cells, by whichever separator it uses."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from memrecode.model.files.text.file import TextFile, quoted
from memrecode.model.files.text.numbers import is_number, is_number_or_gap
from memrecode.model.support.errors import InputError, parameter

MAX_LINE_CHARACTERS = 1 << 23
PROBE_ROWS = 200
SPACES = " "

# A spreadsheet's #N/A, #DIV/0! and ##### stand for lost numbers, and start no comment.
COMMENT = re.compile(r'\s*"?(#(?![A-Z/0]+[!?]|N/A|#+\s*$)|%|//|```)\s*')
_DECLARED_DELIMITER = re.compile(r'"?sep=([,;|\t])"?\n?')
_RULE = re.compile(r"[-=+|:\s]*")
_QUOTED = re.compile(r'"[^"]*"')


class Row(NamedTuple):
    line: int
    cells: list[str]


def content(file: TextFile) -> Iterator[str]:
    """The lines, with Excel's `sep=` line blanked so that the others keep their numbers."""
    for number, line in enumerate(file.lines(), start=1):
        if len(line) > MAX_LINE_CHARACTERS:
            raise file.error(
                number, f"the limit is {MAX_LINE_CHARACTERS:,} characters; break the line"
            )
        yield "" if number == 1 and _DECLARED_DELIMITER.fullmatch(line) else line


def find_delimiter(file: TextFile, mark: str | None, *, several_columns: bool) -> str:
    """`mark` is the decimal mark if that is known."""
    if declared := _DECLARED_DELIMITER.fullmatch(next(file.lines(), "")):
        return declared[1]
    lines = (line.strip(" \n") for line in content(file) if not COMMENT.match(line))
    head = [_QUOTED.sub("q", line) for line in islice(filter(str.strip, lines), PROBE_ROWS)]
    # Titles are at the top, so the lower half shows how the numbers are set out.
    lower = head[len(head) // 2 :]
    for delimiter in ";|\t":
        if 2 * sum(delimiter in line.strip() for line in lower) > len(lower):
            is_mixed = _all_numbers(lower, None) and not _all_numbers(lower, delimiter)
            return SPACES if is_mixed else delimiter
    upper = [line for line in head[: len(head) // 2] if _all_numbers([line], ",")]
    with_comma = [line.strip() for line in upper + lower if "," in line]
    if not with_comma or mark == ",":
        return SPACES
    if not all(map(is_number, with_comma)):
        return SPACES if _all_numbers(with_comma, None) else ","
    header = [line for line in head if not is_number(line.strip())][-1:]
    if several_columns or mark or any("," in line.replace(", ", "") for line in header):
        return ","
    raise InputError(
        f"{file.path}: {quoted(with_comma[0])} can be one number or two; give "
        f"{parameter('decimal', 'comma')} for one, or {parameter('decimal', 'point')} if commas "
        "separate columns"
    )


def split_rows(file: TextFile, lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """The rows that are not empty, without their trailing empty cells."""
    if delimiter == SPACES:
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for raw in reader:
            if reader.line_num > line and _swallows_numbers(raw, delimiter):
                raise csv.Error
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error:
        raise file.error(line, "a cell does not end; check the quotes and separators") from None


def cell_rows(file: TextFile) -> Iterator[Row]:
    """The rows outside comments, for tables of whole numbers, where a comma always separates."""

    def lines() -> Iterator[str]:
        return ("" if COMMENT.match(x) or _RULE.fullmatch(x) else x for x in content(file))

    head = list(islice(filter(None, lines()), PROBE_ROWS))
    lower = head[len(head) // 2 :]
    marks = (mark for mark in ";|\t," if 2 * sum(mark in x.strip() for x in lower) > len(lower))
    return split_rows(file, lines(), next(marks, SPACES))


def _all_numbers(lines: list[str], delimiter: str | None) -> bool:
    cells = (cell.strip() for line in lines for cell in line.split(delimiter))
    return all(map(is_number_or_gap, filter(None, cells)))


def _swallows_numbers(cells: list[str], delimiter: str) -> bool:
    """A quoted cell may hold line breaks, but after a stray quote it holds whole rows."""
    inner_lines = (line for cell in cells for line in cell.split("\n")[1:])
    return any(is_number(part.strip()) for line in inner_lines for part in line.split(delimiter))
