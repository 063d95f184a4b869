"""The words in a dump: a file of what a memory returned, at every address."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from memrecode.model.files.formats.detect import dump_format
from memrecode.model.files.streams.contents import (
    Contents,
    Hints,
    Words,
    as_words,
    join_parts,
    word_type,
)
from memrecode.model.files.streams.options import BYTE_ORDERS
from memrecode.model.files.text.file import MAX_TEXT_BYTES, TextFile, check_radix, quoted
from memrecode.model.files.text.radix import is_padded
from memrecode.model.files.text.words import MAX_WORD_BITS, word_lines
from memrecode.model.memory.fault_map import MAX_MAP_WIDTH
from memrecode.model.support.errors import InputError, check_choice, check_integer, parameter
from memrecode.model.support.files import PathLike, check_readable, read_file

MAX_DUMP_WORDS = 1 << 24
# A word of over 64 bits is an object, which takes several times the room.
MAX_WIDE_DUMP_WORDS = 1 << 21
DUMP_TYPES = ("readmemh", "readmemb", "hex-line", "raw")

_PROBE_LINES = 200


@dataclass(frozen=True, kw_only=True)
class DumpLayout:
    """Words of `width` bits. The other fields are like the parameters of `read_samples`."""

    width: int
    file_type: str | None = None
    radix: int | None = None
    byte_order: str | None = None
    word_bytes: int | None = None
    column: str | None = None
    clock: str | None = None

    def __post_init__(self) -> None:
        check_integer(parameter("width"), self.width, 1, MAX_MAP_WIDTH)
        if self.file_type is not None:
            check_choice(parameter("file_type"), self.file_type, DUMP_TYPES)
        check_radix(self.radix)
        if self.byte_order is not None:
            check_choice(parameter("byte_order"), self.byte_order, BYTE_ORDERS)
        if self.word_bytes is not None:
            check_integer(parameter("word_bytes"), self.word_bytes, 1, most_word_bytes(self.width))

    @property
    def mask(self) -> int:
        return (1 << int(self.width)) - 1

    @property
    def most_words(self) -> int:
        return MAX_DUMP_WORDS if self.width <= MAX_WORD_BITS else MAX_WIDE_DUMP_WORDS


def most_word_bytes(width: int) -> int:
    return (MAX_WORD_BITS if width <= MAX_WORD_BITS else MAX_MAP_WIDTH) // 8


def read_words(path: PathLike, layout: DumpLayout, pattern: tuple[int, ...]) -> Contents:
    """A word of the layout's width for every address."""
    check_readable(path, limit=MAX_TEXT_BYTES)
    if (format := dump_format(path, layout.width, layout.file_type)) is None:
        return _fitted(path, _raw_words(path, layout), layout, may_be_padded=True)
    joins_bytes = bool(layout.byte_order) and layout.width > 8
    hints = Hints(
        bits=8 if joins_bytes else layout.width,
        radix=layout.radix,
        file_type=layout.file_type,
        choice=layout.column,
        clock=layout.clock,
        pattern=() if joins_bytes else pattern,
    )
    contents = format.read(path, hints)
    # Zeros need no more digits, so a bare list of them is one of words.
    is_terse = pattern == (0,) and contents.width is None and not layout.byte_order
    size = layout.word_bytes or (1 if is_terse else None)
    if contents.kind == "$readmemh" and not layout.file_type:
        _check_no_header(path, hints.pattern or ())
    if size and not layout.byte_order and size > 1 and contents.digit_bits == 8 * size:
        contents, size = _by_words(contents, size), 1
    contents = as_words(path, contents, layout.width, size, layout.byte_order)
    _check_whole(path, contents, layout.most_words)
    return _fitted(path, contents, layout, may_be_padded=False)


def read_written(path: PathLike, layout: DumpLayout) -> Words:
    """What was written. The options that describe the dumps serve it only where it needs them."""
    bare = DumpLayout(width=layout.width, radix=layout.radix)
    check_readable(path, limit=MAX_TEXT_BYTES)
    if dump_format(path, layout.width, None):
        with suppress(InputError):
            return read_words(path, bare, ()).numbers
    return read_words(path, replace(layout, file_type=None), ()).numbers


def _by_words(contents: Contents, size: int) -> Contents:
    """Whole words, without the gaps that addresses leave if they count bytes."""
    if contents.addresses is None or contents.depth:
        return contents
    starts = np.flatnonzero(np.diff(contents.addresses) != 1) + 1
    is_whole = np.array_equal(contents.addresses[starts], contents.first + starts * size)
    return replace(contents, addresses=None) if is_whole else contents


def _check_no_header(path: PathLike, pattern: tuple[int, ...]) -> None:
    """A column's name such as DAC is hex too, but is seldom written as the words below it are."""
    file = TextFile(path)
    (line, (name, *beside)), *rows = islice(word_lines(file), _PROBE_LINES)
    words = {word for _, tokens in rows for word in tokens}
    if beside or len(rows) < 2 or not re.fullmatch("[a-fA-F][0-9a-fA-F_]*", name):
        return
    if any(word.startswith(("0x", "@")) for word in rows[0][1]):
        is_odd = not any(word[0].isalpha() for _, (word, *_) in rows)
    else:
        text, lengths = "".join(words), set(map(len, words))
        is_odd = (text.islower() and not name.islower()) or (text.isupper() and not name.isupper())
        if len(lengths) == 1 and not lengths & {1, len(name)}:
            wrong_bits = (int(name.replace("_", ""), 16) ^ pattern[0]).bit_count() if pattern else 0
            is_odd |= is_padded(words) or wrong_bits > 1
    if is_odd:
        raise file.error(
            line,
            f"{quoted(name)} can be a header or a word; start a header with //, or give "
            f"{parameter('file_type', 'readmemh')}",
        )


def _raw_words(path: PathLike, layout: DumpLayout) -> Contents:
    least = -(-layout.width // 8)
    check_integer(
        parameter("word_bytes"),
        size := layout.word_bytes or least,
        least,
        most_word_bytes(layout.width),
    )
    data = np.frombuffer(read_file(path, limit=layout.most_words * size), np.uint8)
    if data.size % size:
        raise InputError(
            f"{path} has {data.size:,} bytes, which is no whole number of {size}-byte words; "
            f"check {parameter('width')} and {parameter('word_bytes')}, and that the dump is whole"
        )
    parts = data.reshape(-1, size)
    note = (
        f"{path} is taken as {layout.byte_order or 'little'}-endian words of {size} bytes; "
        f"{parameter('byte_order')} and {parameter('word_bytes')} can change that"
    )
    return Contents(
        kind="raw",
        numbers=join_parts(parts if layout.byte_order == "big" else parts[:, ::-1], 8),
        notes=(note,) if size > 1 and not (layout.byte_order and layout.word_bytes) else (),
    )


def _check_whole(path: PathLike, contents: Contents, limit: int) -> None:
    count = contents.numbers.size
    if count > limit:
        raise InputError(f"{path} has {count:,} words; the limit is {limit:,}")
    first, last = (0, contents.depth - 1) if contents.depth else (contents.first, contents.last)
    if missing := last - first + 1 - count:
        raise InputError(
            f"{path} leaves out {missing:,} addresses between @{first:x} and @{last:x}, which "
            "would pass for flawless; dump every word, remove the addresses if they are decimal, "
            f"or give {parameter('word_bytes')} if they count bytes"
        )
    if contents.unknown is not None:
        raise InputError(
            f"{path}: word {contents.unknown.argmax():,} has undefined (x, z) bits, which show "
            "neither a sound cell nor a stuck one; dump the memory after writing every word"
        )


def _fitted(
    path: PathLike, contents: Contents, layout: DumpLayout, *, may_be_padded: bool
) -> Contents:
    """`contents` as bit patterns. The padding of raw words may be set, if it is so in all."""
    numbers, width = contents.numbers, layout.width
    if contents.width and (contents.width < width or (contents.width > width and contents.depth)):
        raise InputError(
            f"{path} states words of {contents.width} bits; check {parameter('width', width)}"
        )
    if numbers.dtype.kind == "f":
        if not (np.abs(numbers) < 1 << 53).all() or (numbers % 1).any():
            raise InputError(f"{path} holds real numbers and not a memory's words; save it in hex")
        numbers = numbers.astype(np.int64)
    words: np.ndarray = numbers.astype(word_type(width), copy=False)
    if numbers.dtype.kind != "u":
        words = np.where(
            (numbers < 0) & (numbers >= -(1 << (width - 1))), words & layout.mask, words
        )
    fitted = words & layout.mask
    padding = words ^ fitted
    if (is_odd := padding != (padding[0] if may_be_padded else 0)).any():
        raise InputError(
            f"{path}: word {is_odd.argmax():,} is {int(words[is_odd.argmax()]):x}, which does not "
            f"fit {width} bits; check {parameter('width')}, or give "
            f"{parameter('file_type', 'hex-line')} if each line holds several words"
        )
    return replace(contents, numbers=fitted)
