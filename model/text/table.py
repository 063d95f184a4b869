"""Tables of numbers in CSV or plain text, with whatever stands above them."""

import csv
import math
import re
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from model.arrays import Floats
from model.errors import InputError
from model.files import PathLike
from model.text.file import DECIMAL_MARKS, TextFile, TextOptions, quoted
from model.text.numbers import is_number, parse_number, resembles_number

_PROBE_ROWS = 200
_REMEMBERED_CELLS = 1 << 17
_SPACES = " "
_COMMENT = re.compile(r"""\s*"?(#(?![A-Z/0]+[!?]|N/A|#+\s*$)|%|//)\s*""")
_DECLARED_DELIMITER = re.compile(r'"?sep=([,;|\t])"?\n?')
_QUOTED = re.compile(r'"[^"]*"')
_SUMMARY = re.compile(r"(grand |sub)?totals?|sum(me)?|mean|average|gesamt", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table:
    """The layout is taken from the first rows, and every later row must keep to it.

    `numeric` lists the columns that hold numbers, `names` is the header (empty without one), and
    `titles` are the other rows above the numbers. `several_columns` tells that `1,5` cannot be a
    whole row's one number.
    """

    def __init__(self, path: PathLike, options: TextOptions, *, several_columns: bool) -> None:
        self.file = TextFile(path, options.encoding)
        self._given_mark = DECIMAL_MARKS.get(options.decimal or "")
        self._delimiter = self._find_delimiter(several_columns)
        head = list(islice(self._rows(), _PROBE_ROWS))
        self.width, self.numeric = self._find_columns(head)
        start = next((n for n, row in enumerate(head) if self._is_data(row)), 0)
        start += _heads_an_index(head[start:], self.numeric[0])
        self._first_line = head[start].line
        self.titles = head[:start]
        self.names = self._take_header()

    def body(self) -> Iterator[Row]:
        """The rows of numbers, without trailing empty cells."""
        return (row for row in self._rows() if row.line >= self._first_line)

    def read(self, columns: Sequence[int], *, gaps: bool = False) -> Floats:
        """The numbers in `columns`, by row. With `gaps`, an empty cell gives NaN."""
        numbers = array("d")
        known: dict[str, float] = {"": math.nan} if gaps else {}
        widest = max(self.width, len(self.names))
        for line, cells in self.body():
            if len(cells) > widest:
                raise self.file.error(
                    line,
                    f"{len(cells)} cells, where other rows have {self.width}; "
                    "make the rows alike, or give --decimal comma if commas are decimal marks",
                )
            for column in columns:
                cell = cells[column] if column < len(cells) else ""
                if (number := known.get(cell)) is None:
                    number = self._number(cell, line, column)
                    if len(known) < _REMEMBERED_CELLS:
                        known[cell] = number
                numbers.append(number)
        if summary := next(filter(_SUMMARY.fullmatch, cells), None):
            raise self.file.error(line, f"the row {quoted(summary)} is not data; remove it")
        return np.frombuffer(numbers).reshape(-1, len(columns))

    def label(self, column: int) -> str:
        """A column's name for a message, or else its number from 1."""
        is_named = column < len(self.names) and self.names[column]
        return quoted(self.names[column]) if is_named else str(column + 1)

    def _content(self) -> Iterator[str]:
        """The lines, with those that hold no cells blanked so that the rest keep their numbers."""
        for number, line in enumerate(self.file.lines()):
            is_blank = not number and _DECLARED_DELIMITER.fullmatch(line)
            yield "" if is_blank else line

    def _rows(self) -> Iterator[Row]:
        lines = ("" if _COMMENT.match(line) else line for line in self._content())
        return self._split(lines)

    def _split(self, lines: Iterator[str]) -> Iterator[Row]:
        if self._delimiter == _SPACES:
            lines = (line.replace("\t", " ").strip() for line in lines)
        reader = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True)
        try:
            for raw in reader:
                cells = [cell.strip() for cell in raw]
                while cells and not cells[-1]:
                    cells.pop()
                if cells:
                    self._check_quotes(reader.line_num, cells[-1])
                    yield Row(reader.line_num, cells)
        except csv.Error:
            raise self.file.error(
                reader.line_num, "a cell does not end; check the quotes and separators"
            ) from None

    def _check_quotes(self, line: int, last_cell: str) -> None:
        if "\n" in last_cell and re.search(r"\n[^\n]*\d[^\n]*\n[^\n]*\d", last_cell):
            raise self.file.error(line, "an open quote above swallows whole rows; close it")

    def _find_delimiter(self, several_columns: bool) -> str:
        if declared := _DECLARED_DELIMITER.fullmatch(next(self.file.lines(), "")):
            return declared[1]
        content = (line for line in self._content() if line.strip() and not _COMMENT.match(line))
        head = [_QUOTED.sub("q", line) for line in islice(content, _PROBE_ROWS)]
        # Titles are at the top, so the lower half shows how the numbers are set out.
        lower = head[len(head) // 2 :]
        for delimiter in ";|\t":
            if 2 * sum(delimiter in line.strip() for line in lower) > len(lower):
                return delimiter
        with_comma = [line.strip() for line in lower if "," in line]
        if not with_comma or self._given_mark == ",":
            return _SPACES
        if all(map(is_number, with_comma)):
            has_header = any("," in line and not is_number(line.strip()) for line in head)
            if not (several_columns or has_header or self._given_mark):
                raise InputError(
                    f"{self.file.path}: {quoted(with_comma[0])} can be one number or two; give "
                    "--decimal comma for one, or --decimal point if commas separate columns"
                )
            return ","
        is_spaced = all(is_number(cell) for line in with_comma for cell in line.split())
        return _SPACES if is_spaced else ","

    def _find_columns(self, head: list[Row]) -> tuple[int, list[int]]:
        rows = [cells for _, cells in head if any(map(is_number, cells))]
        if not rows:
            raise InputError(f"{self.file.path} holds no numbers; name a file with data in it")
        lower = rows[len(rows) // 2 :]
        widths = Counter(len(cells) for cells in rows if is_number(cells[-1]) or cells in lower)
        width = max(widths, key=lambda width: (widths[width], width))
        found = {n for cells in lower for n, cell in enumerate(cells) if is_number(cell)}
        if all(map(is_number, filter(None, rows[0]))):
            found |= {n for n, cell in enumerate(rows[0]) if cell}
        return max(width, max(found) + 1), sorted(found)

    def _is_data(self, row: Row) -> bool:
        cells = [row.cells[n] for n in self.numeric if n < len(row.cells) and row.cells[n]]
        return bool(cells) and all(map(is_number, cells))

    def _take_header(self) -> list[str]:
        for line, cells in self.titles[-1:]:
            above = [cells[n] for n in self.numeric if n < len(cells)]
            if len(cells) == self.width and above[0] and any(map(resembles_number, above)):
                raise self.file.error(
                    line,
                    f"{quoted(self._delimiter.join(cells))} is neither a row of numbers nor "
                    "a header; correct it, or start it with # to leave it out",
                )
            if len(cells) == self.width or (len(cells) > self.width and self._delimiter != _SPACES):
                return self.titles.pop().cells
            if self.width == 1:
                return [" ".join(self.titles.pop().cells)]
        return self._commented_header()

    def _commented_header(self) -> list[str]:
        """NumPy's `savetxt` writes the header as a comment."""
        above = [line for line in islice(self._content(), self._first_line - 1) if line.strip()]
        for _, cells in self._split(_COMMENT.sub("", line, count=1) for line in above[-1:]):
            if len(cells) == self.width:
                return cells
        return []

    def _number(self, cell: str, line: int, column: int) -> float:
        number = parse_number(cell, self._mark if "." in cell or "," in cell else ".")
        if number is not None and math.isfinite(number):
            return number
        place = f" in column {self.label(column)}" if self.width > 1 else ""
        if not cell:
            raise self.file.error(line, f"a number is missing{place}; add it, or remove the row")
        if number is None and is_number(cell):
            raise self.file.error(
                line,
                f"{quoted(cell)}{place} does not have the decimal mark {self._mark!r}; "
                "write all numbers alike, and check --decimal",
            )
        raise self.file.error(line, f"{quoted(cell)}{place} is not a finite number; correct it")

    @cached_property
    def _mark(self) -> str:
        """The decimal mark: that of the first number that can be read in only one way."""
        if self._given_mark:
            return self._given_mark
        doubtful = None
        for line, cells in self.body():
            for cell in cells:
                if "." in cell or "," in cell:
                    marks = [mark for mark in ".," if parse_number(cell, mark) is not None]
                    if len(marks) == 1:
                        return marks[0]
                    # A point groups thousands only where semicolons hint at such a locale.
                    if marks and ("," in cell or self._delimiter == ";"):
                        doubtful = doubtful or (line, cell)
        if doubtful:
            raise self.file.error(
                doubtful[0],
                f"{quoted(doubtful[1])} can be a fraction or thousands; "
                "give --decimal point or --decimal comma",
            )
        return "."


def _heads_an_index(rows: list[Row], column: int) -> bool:
    """Whether the first row is a header of numbers over row numbers, as pandas writes it."""
    index = [cells[column] if column < len(cells) else None for _, cells in rows]
    return len(rows) > 1 and index == ["", *map(str, range(len(rows) - 1))]
