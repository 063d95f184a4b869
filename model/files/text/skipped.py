"""Whether text that a table's reader would pass over holds data."""

import re
from collections.abc import Sequence

from memrecode.model.files.text.numbers import is_number

_NUMBER = r"[-+]?(?:0x[0-9a-f]+|\d[\d.]*(?:e[-+]?\d+)?|\.\d+)"
_OPENS_LIST = re.compile(
    # An unclosed bracket before a number, or an assignment of one that a comma continues.
    rf"[\[{{(]\s*{_NUMBER}(?![^\s,;])(?![^\]}})]*[\]}})])|[=:]\s*{_NUMBER}\s*,\s*$"
    rf"|^\W*(?:[abhwxy]|\w{{0,40}}(?:data|values|coef\w{{0,9}}|vector|taps))\s*[=:]\s*{_NUMBER}",
    re.IGNORECASE,
)
_RUN = re.compile(rf"(?<![\w.:/-])(?:{_NUMBER}(?:\s*[,;|]\s*|\s+)){{2}}{_NUMBER}(?![\w:/-])", re.I)
_ONLY_NUMBERS = re.compile(
    rf"[\s\[\]{{}}(),;|]*+(?:(?>{_NUMBER})(?:[\s\[\]{{}}(),;|]++|$))++", re.I
)
_WORD = re.compile(
    # A hex word, a Verilog or VHDL literal, or a number with a unit or within punctuation.
    r"""(?=.*\d)[0-9a-f_]{2,}|\d*'s?[bodh][0-9a-f_]+|[xb]?"[0-9a-f_]+",?|0b[01_]+"""
    rf"|[\[{{(]*{_NUMBER}\s?(?:[kmµun]?[vaw]|db\w?|lsb|[\]}});,]+)|[\[{{(]+{_NUMBER}",
    re.IGNORECASE,
)
_LONGEST = 1000


def opens_list(line: str) -> bool:
    """Whether `line` starts a list of numbers, and holds its first ones.

    >>> [opens_list(line) for line in ("h = [3", "CoefData = -14,", "rate = 48000", "adc[11:0]")]
    [True, True, False, False]
    """
    return bool(_OPENS_LIST.search(line[:_LONGEST]))


def holds_data(line: str) -> bool:
    """Whether `line` is data and no title: nothing but numbers, or three of them in a row.

    >>> [holds_data(line) for line in ("Run 7 of 2024", "first 3, 4, 5", "1e", "2024-01-05")]
    [False, True, True, False]
    """
    line = line[:_LONGEST].strip()
    is_word = _WORD.fullmatch(line) and not line[0].isalpha()
    return bool(is_word or _ONLY_NUMBERS.fullmatch(line) or _RUN.search(line)) or opens_list(line)


def is_column_of_words(cells: Sequence[str]) -> bool:
    """Whether a column that is not of decimal numbers is mostly numbers in another notation."""
    words = [cell for cell in cells if is_number(cell) or _WORD.fullmatch(cell[:_LONGEST])]
    # Labels such as A1 and B2 are hex too, but hex words often start with a digit.
    return 2 * len(words) > len(cells) and not all(word[0].isupper() for word in words)
