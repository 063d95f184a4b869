"""Tables of numbers in CSV or plain text, with whatever stands above them."""

import math
import re
import unicodedata
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice, takewhile

import numpy as np

from memrecode.model.files.text.file import DECIMAL_MARKS, TextFile, TextOptions, quoted
from memrecode.model.files.text.numbers import (
    is_number,
    is_number_or_gap,
    parse_number,
    resembles_number,
)
from memrecode.model.files.text.rows import (
    COMMENT,
    PROBE_ROWS,
    SPACES,
    Row,
    content,
    find_delimiter,
    split_rows,
)
from memrecode.model.files.text.skipped import holds_data, opens_list
from memrecode.model.files.text.words import HEX_WORD
from memrecode.model.support.arrays import Floats
from memrecode.model.support.errors import InputError, parameter
from memrecode.model.support.files import PathLike

_REMEMBERED_CELLS = 1 << 17
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum(me)?|mean|average|gesamt):?", re.IGNORECASE)


class Table:
    """The layout is taken from the first rows, and every later row must keep to it.

    `numeric` lists the columns that hold numbers, `names` is the header (empty without one), and
    `titles` are the other rows above the numbers. `several_columns` tells that `1,5` cannot be a
    whole row's one number. `without` is as for a `TextFile`.
    """

    def __init__(
        self, path: PathLike, options: TextOptions, *, several_columns: bool, without: str = ""
    ) -> None:
        self.file = TextFile(path, options.encoding, without=without)
        self._given_mark = DECIMAL_MARKS.get(options.decimal or "")
        self._delimiter = find_delimiter(
            self.file, self._given_mark, several_columns=several_columns
        )
        lines = ("" if COMMENT.match(line) else line for line in content(self.file))
        head = list(islice(split_rows(self.file, lines, self._delimiter), PROBE_ROWS))
        self.width, self.numeric = self._find_columns(head)
        start = next((n for n, row in enumerate(head) if self._is_data(row)), 0)
        start += _heads_an_index(head[start:], self.numeric[0])
        start -= self._leading_gaps(head[:start])
        self._first_line = head[start].line
        self.titles = head[:start]
        self.names = self._take_header()
        self._check_titles(head[:start])

    def body(self) -> Iterator[Row]:
        """The rows of numbers, without trailing empty cells."""
        # A row that starts with a name may start with any character.
        starts_with_name = self.numeric[0] > 0 and self._delimiter != SPACES
        lines = (
            ""
            if number < self._first_line
            or (COMMENT.match(line) and not (starts_with_name and self._delimiter in line))
            else line
            for number, line in enumerate(content(self.file), start=1)
        )
        return split_rows(self.file, lines, self._delimiter)

    def read(self, columns: Sequence[int], *, gaps: bool = False) -> Floats:
        """The numbers in `columns`, by row. With `gaps`, an empty cell gives NaN."""
        plain = self._read_plain()
        is_plain = plain is not None and max(columns) < plain.shape[1] <= self.width
        if plain is not None and is_plain and np.isfinite(chosen := plain[:, columns]).all():
            return chosen
        numbers = array("d")
        known: dict[str, float] = {"": math.nan} if gaps else {}
        widest = max(self.width, len(self.names))
        for line, cells in self.body():
            if len(cells) > widest:
                raise self.file.error(
                    line, f"{len(cells)} cells, where other rows have {widest}; make the rows alike"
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

    def columns_named(self, name: str) -> list[int]:
        """Exact matches, or else loose ones. The names may stand above a row of units."""
        above = [cells for _, cells in self.titles[-1:] if len(cells) >= self.width]
        for names in (self.names, *above):
            for spelling in (str, _loose):
                if found := [n for n, cell in enumerate(names) if spelling(cell) == spelling(name)]:
                    return found
        return []

    @property
    def data_columns(self) -> list[int]:
        """`numeric` without the unnamed row numbers that pandas and R write first."""
        has_index = len(self.numeric) > 1 and self.names[:1] == [""] and self.numeric[0] == 0
        return self.numeric[has_index:]

    def label(self, column: int) -> str:
        """A column's name for a message, or else its number from 1."""
        is_named = column < len(self.names) and self.names[column]
        return quoted(self.names[column]) if is_named else str(column + 1)

    def _read_plain(self) -> Floats | None:
        """A body of nothing but plain numbers, which NumPy reads several times as fast."""

        def lines() -> Iterator[str]:
            return islice(content(self.file), self._first_line - 1, None)

        delimiter = None if self._delimiter == SPACES else self._delimiter
        try:
            numbers = np.loadtxt(lines(), delimiter=delimiter, comments=None, ndmin=2)
        except ValueError:
            return None
        has_points = any("." in line for line in lines())
        return numbers if not has_points or self._mark == "." else None

    def _find_columns(self, head: list[Row]) -> tuple[int, list[int]]:
        rows = [cells for _, cells in head if any(map(is_number, cells))]
        if not rows:
            raise InputError(f"{self.file.path} holds no numbers; name a file with data in it")
        typical = rows[len(rows) // 2 :]
        widths = Counter(map(len, typical))
        width = max(widths, key=lambda width: (widths[width], width))
        # A column may end early, and the last row of a block may be short.
        if all(map(is_number_or_gap, filter(None, rows[0]))):
            typical, width = [rows[0], *typical], max(width, len(rows[0]))
        found = {n for cells in typical for n, cell in enumerate(cells) if is_number(cell)}
        width = max(width, min(found) + 1)
        return width, sorted(column for column in found if column < width)

    def _is_data(self, row: Row) -> bool:
        cells = [row.cells[n] for n in self.numeric if n < len(row.cells) and row.cells[n]]
        return any(map(is_number, cells)) and all(map(is_number_or_gap, cells))

    def _leading_gaps(self, above: list[Row]) -> int:
        """How many rows between the header and the first number have a name and no value."""
        gaps = list(takewhile(lambda row: len(row.cells) <= self.numeric[0], reversed(above)))
        if len(gaps) == len(above) or len(above[-len(gaps) - 1].cells) != self.width:
            return 0
        lines = list(islice(content(self.file), above[-1].line))
        return len(gaps) * all(
            lines[line - 1].rstrip().endswith(self._delimiter) for line, _ in gaps
        )

    def _check_titles(self, above: list[Row]) -> None:
        """Refuse to pass over a row that holds data. A header may be numbers, but opens no list."""
        lines = list(islice(content(self.file), self._first_line - 1))
        is_name = len(above) > len(self.titles) and len(above[-1].cells) == self.width
        for line, _ in above:
            text = lines[line - 1].strip()
            if (opens_list if is_name and line == above[-1].line else holds_data)(text):
                raise self.file.error(
                    line,
                    f"{quoted(text)} holds numbers, but is no row of the table below it; "
                    f"correct it, or start it with # to leave it out{_hex_hint(text)}",
                )

    def _take_header(self) -> list[str]:
        if not self.titles:
            return self._commented_header()
        line, cells = self.titles[-1]
        if self._is_spoilt_data(cells):
            raise self.file.error(
                line,
                f"{quoted(self._delimiter.join(cells))} is neither a row of numbers nor a header; "
                f"correct it, or start it with # to leave it out{_hex_hint(cells[-1])}",
            )
        if len(cells) == self.width or (len(cells) > self.width and self._delimiter != SPACES):
            return self.titles.pop().cells
        return [" ".join(self.titles.pop().cells)] if self.width == 1 else self._commented_header()

    def _is_spoilt_data(self, cells: list[str]) -> bool:
        """Whether the row above the numbers, which would be dropped, may be one of them."""
        if len(cells) == self.width:
            is_numbered = cells[1:] == [str(n) for n in range(max(self.width - 1, 2))]
            if not cells[0] or (is_numbered and not resembles_number(cells[0])):
                return False
            return any(resembles_number(cells[n]) for n in self.numeric)
        follows_header = any(len(row.cells) == self.width for row in self.titles[-2:-1])
        return any(map(is_number, cells)) and (follows_header or resembles_number("".join(cells)))

    def _commented_header(self) -> list[str]:
        """NumPy's `savetxt` writes the header as a comment."""
        above = [line for line in islice(content(self.file), self._first_line - 1) if line.strip()]
        lines = [COMMENT.sub("", line, count=1) for line in above[-1:] if COMMENT.match(line)]
        for _, cells in split_rows(self.file, lines, self._delimiter):
            if len(cells) == self.width and not any(map(is_number, cells)):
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
                f"{quoted(cell)}{place} does not have the decimal mark {self._mark!r}; write all "
                f"numbers alike, and check {parameter('decimal')}",
            )
        raise self.file.error(
            line, f"{quoted(cell)}{place} is not a finite number; correct it{_hex_hint(cell)}"
        )

    @cached_property
    def _mark(self) -> str:
        """The decimal mark: that of the first number that can be read in only one way."""
        if self._given_mark:
            return self._given_mark
        doubtful: dict[int, tuple[int, str]] = {}
        with_integers = set()
        for line, cells in self.body():
            for column, cell in enumerate(cells):
                if "." not in cell and "," not in cell:
                    with_integers.add(column)
                elif marks := [mark for mark in ".," if parse_number(cell, mark) is not None]:
                    if len(marks) == 1:
                        return marks[0]
                    doubtful.setdefault(column, (line, cell))
        for column, (line, cell) in doubtful.items():
            # 1.234 is a fraction, unless semicolons or a neighbour such as 987 hint at thousands.
            if "," in cell or self._delimiter == ";" or column in with_integers:
                raise self.file.error(
                    line,
                    f"{quoted(cell)} can be a fraction or thousands; give "
                    f"{parameter('decimal', 'point')} or {parameter('decimal', 'comma')}",
                )
        return "."


def _heads_an_index(rows: list[Row], column: int) -> bool:
    """Whether the first row is a header of numbers over row numbers, as pandas writes it."""
    index = [cells[column] if column < len(cells) else None for _, cells in rows]
    return len(rows) > 1 and index == ["", *map(str, range(len(rows) - 1))]


def _hex_hint(text: str) -> str:
    return (
        f", or give {parameter('radix', 16)} if samples are in hex"
        if HEX_WORD.fullmatch(text)
        else ""
    )


def _loose(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
