"""Memory images as Verilog's `$readmemh` and `$readmemb` read them."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, islice, pairwise

import numpy as np
from numpy.typing import NDArray

from model.errors import InputError
from model.text.file import TextFile, quoted

MAX_WORD_BITS = 64

_COMMENT_START = re.compile(r"(//|#|/\*)")
_DIGITS = {16: re.compile(r"(?:0[xX])?([0-9a-fA-F][0-9a-fA-F_]*)"), 2: re.compile(r"([01][01_]*)")}
_UNDEFINED = re.compile(r"[0-9a-f_]*[xz?][0-9a-fxz?_]*", re.IGNORECASE)
_MAX_ADDRESS = 1 << 48
_REMEMBERED_WORDS = 1 << 17
_PROBE_TOKENS = 2000
_LEAST_LINES = 3


@dataclass(frozen=True, eq=False)
class MemoryImage:
    """`words` in the order of their addresses, which run from `first` to `last`, maybe with gaps.

    `digit_counts` holds every length that a word was written with.
    """

    words: NDArray[np.uint64]
    first: int
    last: int
    digit_counts: frozenset[int]


def tokens(file: TextFile) -> Iterator[tuple[int, str]]:
    """The words and `@` addresses outside comments, each with its line."""
    comment_line = None
    for number, line in enumerate(file.lines(), start=1):
        while line:
            if comment_line:
                _, end, line = line.partition("*/")
                comment_line = None if end else comment_line
                continue
            code, *comment = _COMMENT_START.split(line, maxsplit=1)
            for token in code.split():
                yield number, token
            comment_line, line = (number, comment[1]) if comment[:1] == ["/*"] else (None, "")
    if comment_line:
        raise file.error(comment_line, "a comment starts and never ends; close it with */")


def check_no_address_column(file: TextFile) -> None:
    """Listings such as `hexdump`'s start each line with an address, which would pass for a word."""
    lines = groupby(islice(tokens(file), _PROBE_TOKENS), key=lambda placed: placed[0])
    rows = [[token for _, token in line] for _, line in lines]
    firsts = [row[0] for row in rows if len(row) > 1]
    if len(firsts) < max(_LEAST_LINES, len(rows) - 1):
        return
    for base in (16, 10, 8):
        try:
            steps = {b - a for a, b in pairwise(int(first, base) for first in firsts)}
        except ValueError:
            continue
        if len(steps) == 1 and min(steps) > 0:
            raise InputError(
                f"{file.path}: its lines start with {', '.join(map(quoted, firsts[:3]))}, which "
                "look like addresses; remove them, or give --file-type readmemh if they are words"
            )


def read_memory_image(file: TextFile, base: int) -> MemoryImage:
    """As in Verilog, a later word at the same address replaces the earlier one."""
    words, digit_counts = array("Q"), set()
    known: dict[str, int] = {}
    jumps = {0: 0}  # the address of the word at each of these places
    for line, token in tokens(file):
        if (word := known.get(token)) is None:
            if token.startswith("@"):
                jumps[len(words)] = _address(file, line, token)
                continue
            word, digits = _word(file, line, token, base)
            digit_counts.add(digits)
            if len(known) < _REMEMBERED_WORDS:
                known[token] = word
        words.append(word)
    if not words:
        raise InputError(f"{file.path} holds no words; name a file with data in it")
    content = np.frombuffer(words, np.uint64)
    first, last = jumps[0], jumps[0] + len(words) - 1
    if len(jumps) > 1:
        places, starts = np.array(list(jumps.items())).T
        shifts = np.repeat(starts - places, np.diff(places, append=len(words)))
        addresses, latest = np.unique((np.arange(len(words)) + shifts)[::-1], return_index=True)
        content, first, last = content[::-1][latest], int(addresses[0]), int(addresses[-1])
    return MemoryImage(content, first, last, frozenset(digit_counts))


def _address(file: TextFile, line: int, token: str) -> int:
    match = _DIGITS[16].fullmatch(token[1:])
    if not match or (address := int(match[1].replace("_", ""), 16)) >= _MAX_ADDRESS:
        raise file.error(line, f"{quoted(token)} is not @ and a hex address below 2^48; correct it")
    return address


def _word(file: TextFile, line: int, token: str, base: int) -> tuple[int, int]:
    """Its value and its number of digits."""
    if match := _DIGITS[base].fullmatch(token):
        digits = match[1].replace("_", "")
        if (word := int(digits, base)) >> MAX_WORD_BITS:
            raise file.error(
                line, f"{quoted(token)} has over {MAX_WORD_BITS} bits; put spaces between the words"
            )
        return word, len(digits)
    if _UNDEFINED.fullmatch(token):
        raise file.error(line, f"{quoted(token)} has undefined bits; remove or replace the word")
    if token.startswith(":"):
        raise file.error(line, "this is Intel HEX; convert it with objcopy -I ihex -O binary")
    notation = "hex" if base == 16 else "binary"
    raise file.error(
        line, f"{quoted(token)} is not a {notation} word; correct it, or make it a // comment"
    )
