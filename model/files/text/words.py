"""Words as hardware tools write them: digits of some radix, among comments and addresses."""

import re
from collections.abc import Iterator
from itertools import islice, pairwise

import numpy as np

from memrecode.model.files.text.file import TextFile, quoted
from memrecode.model.support.arrays import Ints
from memrecode.model.support.errors import InputError, parameter

MAX_WORD_BITS = 64
RADIX_NAMES = {2: "binary", 8: "octal", 10: "decimal", 16: "hex"}
HEX_WORD = re.compile(r"[0-9a-fA-F][0-9a-fA-F_]*")

_DIGITS = {
    2: re.compile(r"(?:0[bB])?([01][01_]*)"),
    8: re.compile(r"(?:0[oO])?([0-7][0-7_]*)"),
    10: re.compile(r"([+-]?[0-9][0-9_]*)"),
    16: re.compile(rf"(?:0[xX])?({HEX_WORD.pattern})"),
}
# Verilog's x, z and ?, and the U and W of VHDL's std_logic.
_UNKNOWN = re.compile(r"(?!0x.)(?=.*[xzuw?])[0-9a-fxzuw?_]+", re.IGNORECASE)
_HEX_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)
_MAX_DIGITS = 2048
_MAX_ADDRESS = 1 << 48
_COMMENT_START = re.compile(r"//|#|/\*")
# A comma between digits may be a decimal comma, and so does not separate words.
_SEPARATING_COMMA = re.compile(r",(?=\s|$|0[xX])")
_PROBE_LINES = 2000
_LEAST_LINES = 3


def digits_of(token: str, radix: int) -> str | None:
    """The digits of `token` without prefix and underscores, or None if it is not in `radix`.

    >>> digits_of("0x1_F", 16), digits_of("1e0", 10)
    ('1F', None)
    """
    match = _DIGITS[radix].fullmatch(token) if len(token) <= _MAX_DIGITS else None
    return match[1].replace("_", "") if match else None


def is_unknown(token: str) -> bool:
    """Whether `token` is a word with bits that a simulator could not resolve."""
    return len(token) <= _MAX_DIGITS and bool(_UNKNOWN.fullmatch(token))


def parse_address(file: TextFile, line: int, token: str, radix: int) -> int:
    digits = digits_of(token, radix)
    if digits is None or not 0 <= (address := int(digits, radix)) < _MAX_ADDRESS:
        raise file.error(
            line, f"{quoted(token)} is not a {RADIX_NAMES[radix]} address below 2^48; correct it"
        )
    return address


def word_lines(file: TextFile) -> Iterator[tuple[int, list[str]]]:
    """The number and the tokens of each line that holds any outside comments.

    An address is a token that starts with @ or ends with a colon.
    """
    comment_line = 0
    for number, line in enumerate(file.lines(), start=1):
        if comment_line or "/" in line or "#" in line:
            line, comment_line = _without_comments(line, number, comment_line)
        if "," in line:
            line = _SEPARATING_COMMA.sub(" ", line)
        if ":" in line:
            address, _, words = line.partition(":")
            line = f"{address.rstrip()}: {words}"
        if tokens := line.split():
            yield number, tokens
    if comment_line:
        raise file.error(comment_line, "a comment starts and never ends; close it with */")


def is_address(token: str) -> bool:
    return token[0] == "@" or token[-1] == ":"


def check_no_address_column(file: TextFile) -> None:
    """Listings such as `hexdump`'s start each line with an address, which would pass for a word."""
    rows = [tokens for _, tokens in islice(word_lines(file), _PROBE_LINES)]
    firsts = [row[0] for row in rows if len(row) > 1]
    if len(firsts) < max(_LEAST_LINES, len(rows) - 1):
        return
    for radix in (16, 10, 8):
        try:
            steps = {b - a for a, b in pairwise(int(first, radix) for first in firsts)}
        except ValueError:
            continue
        if len(steps) == 1 and min(steps) > 0:
            raise InputError(
                f"{file.path}: its lines start with {', '.join(map(quoted, firsts[:3]))}, which "
                f"look like addresses; remove them, or give {parameter('file_type', 'readmemh')} "
                "if they are words"
            )


def hex_lines(*fields: tuple[Ints, int] | bytes) -> bytes:
    r"""A line for each number, without a Python object for each.

    A field is fixed text, or numbers and their width in bits. A second axis holds a number's
    bytes, the lowest first.

    >>> hex_lines((np.array([5, 300]), 9), b",\n")
    b'005,\n12c,\n'
    """
    columns: list[np.ndarray | int] = []
    for field in fields:
        if isinstance(field, bytes):
            columns += field
        else:
            numbers, bits = field
            for low in reversed(range(0, bits, 4)):
                digits = numbers[:, low // 8] >> (low % 8) if numbers.ndim > 1 else numbers >> low
                columns.append(_HEX_DIGITS.take(digits & 15))
    lines = np.empty((max(map(np.size, columns)), len(columns)), np.uint8)
    for place, column in enumerate(columns):
        lines[:, place] = column
    return lines.tobytes()


def _without_comments(line: str, number: int, comment_line: int) -> tuple[str, int]:
    """`comment_line` is where a block comment that is still open began, or 0."""
    pieces, place = [], 0
    while True:
        if comment_line:
            if (end := line.find("*/", place)) < 0:
                break
            place, comment_line = end + 2, 0
        start = _COMMENT_START.search(line, place)
        pieces.append(line[place : start.start() if start else None])
        if not start or start[0] != "/*":
            break
        place, comment_line = start.end(), number
    return " ".join(pieces), comment_line
