"""The contents of a memory as a file lists them, before their bits are given a meaning."""

import re
from array import array
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from memrecode.model.files.text.file import TextFile, quoted
from memrecode.model.files.text.words import MAX_WORD_BITS, RADIX_NAMES, digits_of, is_unknown
from memrecode.model.support.arrays import Ints
from memrecode.model.support.errors import InputError, parameter
from memrecode.model.support.files import PathLike

MAX_REPEATED_WORDS = 1 << 24

Words = NDArray[np.uint64]

_REMEMBERED_WORDS = 1 << 17
_ALL_ONES = (1 << MAX_WORD_BITS) - 1
_REAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def word_type(bits: int) -> type:
    """The NumPy type for words of `bits`. A dump's wide rows are Python's own integers."""
    return np.uint64 if bits <= MAX_WORD_BITS else object


@dataclass(frozen=True, kw_only=True)
class Hints:
    """What the user says about a memory's contents. None leaves a matter to the file.

    `choice` names an array or a signal. A dump has `pattern`, the words that were written over and
    over, which is empty if they do not repeat.
    """

    bits: int | None = None
    radix: int | None = None
    file_type: str | None = None
    encoding: str | None = None
    choice: str | None = None
    clock: str | None = None
    pattern: tuple[int, ...] | None = None

    @property
    def most_bits(self) -> int:
        """The widest word that the file may hold. Only a dump's can exceed a machine's word."""
        bits = 0 if self.pattern is None else self.bits or 0
        return max(-(-bits // MAX_WORD_BITS), 1) * MAX_WORD_BITS

    def radix_of(self, path: PathLike, stated: int | None) -> int | None:
        """The radix that the file states wins. Among dumps, the user's may be for another file."""
        if stated and self.radix not in (None, stated) and self.pattern is None:
            raise InputError(
                f"{path} states that it is {RADIX_NAMES[stated]}; leave out {parameter('radix')}, "
                "or correct the file"
            )
        return stated or self.radix


@dataclass(frozen=True, eq=False, kw_only=True)
class Contents:
    """`numbers` in the order of their addresses, which count up from `first` or are `addresses`.

    Patterns have a `word_type`. Numbers with a sign or a fraction are int64 or float64, and so are
    values and not patterns. `unknown` marks the words with x or z bits. `width`, `depth` and
    `format` are what the file states. `digit_counts` holds every length that a word was written
    with in `radix`. `are_bytes` tells that several of the numbers may make one word.
    `declared_unsigned` marks a type that is unsigned by name, but often holds signed words.
    `default_format` is the sign that the file's notation states, which yields to the user's format.
    Real numbers of a fixed-point type have the `full_scale` that the word's top bit stands for.
    """

    kind: str
    numbers: np.ndarray
    first: int = 0
    addresses: Ints | None = None
    unknown: NDArray[np.bool_] | None = None
    width: int | None = None
    depth: int | None = None
    format: str | None = None
    radix: int | None = None
    digit_counts: frozenset[int] = frozenset()
    are_bytes: bool = False
    declared_unsigned: bool = False
    default_format: str | None = None
    full_scale: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def last(self) -> int:
        if self.addresses is None:
            return self.first + self.numbers.size - 1
        return int(self.addresses[-1])

    @property
    def digit_bits(self) -> int | None:
        """The bits that the longest word's digits hold. Decimal digits hold no whole number."""
        if self.radix in (None, 10) or not self.digit_counts:
            return None
        return max(self.digit_counts) * ((self.radix or 0).bit_length() - 1)


class ContentsBuilder:
    """Collects the words of a text file. As in Verilog, a later word replaces an earlier one."""

    def __init__(
        self, file: TextFile, radix: int, *, reals: bool = False, most_bits: int = MAX_WORD_BITS
    ) -> None:
        """With `reals`, decimal numbers may have a fraction or an exponent."""
        self._file, self._radix, self._reals = file, radix, reals and radix == 10
        self._most_bits, self._is_wide = most_bits, most_bits > MAX_WORD_BITS and not self._reals
        self._words: Any = [] if self._is_wide else array("d" if self._reals else "Q")
        self._known: dict[str, float] = {}
        self._digit_counts: set[int] = set()
        self._unknown_places = array("q")
        # The address of the word at each of these places. The words between them follow on.
        self._places, self._starts = array("q", [0]), array("q", [0])
        self._is_signed, self._repeated = False, 0

    def seek(self, address: int) -> None:
        """The next word goes to `address`."""
        if (place := len(self._words)) == self._places[-1]:
            self._starts[-1] = address
        elif address != self._starts[-1] + place - self._places[-1]:
            self._places.append(place)
            self._starts.append(address)

    def add(self, line: int, tokens: Iterable[str]) -> None:
        """Words for consecutive addresses, which stand on the file's `line`."""
        words: array = self._words
        for token in tokens:
            if (word := self._known.get(token)) is None:
                word = self._parse(line, token)
            words.append(word)

    def add_bytes(self, data: bytes) -> None:
        self._words.extend(iter(data))

    def repeat(self, line: int, tokens: list[str], count: int) -> None:
        """`tokens` over and over, for `count` addresses."""
        self._repeated += count
        if self._repeated > MAX_REPEATED_WORDS:
            raise self._file.error(
                line,
                f"the ranges fill over {MAX_REPEATED_WORDS:,} words, which is the limit; "
                "keep a part of the memory",
            )
        start, unknown = len(self._words), len(self._unknown_places)
        self.add(line, tokens[:count])
        if len(self._unknown_places) > unknown:
            raise self._file.error(line, "a range is filled with unknown bits; remove it")
        words: array = self._words
        words.extend(words[start:] * (count // len(tokens)))
        del words[start + count :]

    def finish(self, kind: str, *, width: int | None = None, depth: int | None = None) -> Contents:
        """`width` and `depth` are what the file states, and its words must keep to them."""
        path = self._file.path
        if not self._words:
            raise InputError(f"{path} holds no words; name a file with data in it")
        numbers = np.asarray(self._words, object if self._is_wide else None)
        numbers = numbers.view(np.int64) if self._is_signed else numbers
        unknown = np.zeros(numbers.size, bool)
        unknown[np.frombuffer(self._unknown_places, np.int64)] = True
        addresses = None
        if len(self._places) > 1:
            places, starts = np.array(self._places), np.array(self._starts)
            shifts = np.repeat(starts - places, np.diff(places, append=numbers.size))
            addresses = np.arange(numbers.size) + shifts
            if (np.diff(addresses) <= 0).any():
                addresses, latest = np.unique(addresses[::-1], return_index=True)
                numbers, unknown = numbers[::-1][latest], unknown[::-1][latest]
        is_byte = (self._radix, self._digit_counts) in ((16, {2}), (2, {8}))
        # A file that states its depth often fills a range first, and means to replace it.
        replaced = 0 if depth else len(self._words) - numbers.size
        note = f"{path} repeats addresses, and the earlier words are left out: {replaced:,}"
        contents = Contents(
            kind=kind,
            numbers=numbers,
            first=self._starts[0] if addresses is None else int(addresses[0]),
            addresses=addresses,
            unknown=unknown if unknown.any() else None,
            width=width,
            depth=depth,
            radix=self._radix,
            digit_counts=frozenset(self._digit_counts),
            are_bytes=width == 8 or (width is None and is_byte),
            notes=(note,) if replaced else (),
        )
        _check_stated_size(path, contents, self._most_bits)
        return contents

    def _parse(self, line: int, token: str) -> float:
        word: float
        if self._reals and _REAL.fullmatch(token):
            word = float(token)
        elif digits := digits_of(token, self._radix):
            whole = int(digits, self._radix)
            # A decimal word shares its 64 bits with the sign that a later one may have.
            if abs(whole) >> (most := self._most_bits) or whole < -(1 << (most - 1)):
                raise self._file.error(
                    line,
                    f"{quoted(token)} has over {most} bits; put spaces between the words",
                )
            self._is_signed |= whole < 0 and not (self._reals or self._is_wide)
            self._digit_counts.add(len(digits))
            word = whole if self._reals or self._is_wide else whole & _ALL_ONES
        elif is_unknown(token):
            self._unknown_places.append(len(self._words))
            return 0
        else:
            raise self._file.error(
                line,
                f"{quoted(token)} is not a {RADIX_NAMES[self._radix]} word; correct it, "
                "make it a comment, or check the radix",
            )
        if len(self._known) < _REMEMBERED_WORDS:
            self._known[token] = word
        return word


def _check_stated_size(path: PathLike, contents: Contents, most_bits: int) -> None:
    width, depth, numbers = contents.width, contents.depth, contents.numbers
    if width is not None and not 1 <= width <= most_bits:
        raise InputError(
            f"{path} has words of {width:,} bits, and the limit is {most_bits}; split the words"
        )
    if depth is not None and contents.last >= depth:
        raise InputError(
            f"{path} has a word at address {contents.last:,}, past its stated depth of {depth:,}; "
            "correct one or the other"
        )
    if width is not None and numbers.dtype.kind != "f":
        for extreme in (int(numbers.min()), int(numbers.max())):
            if not -(1 << (width - 1)) <= extreme < 1 << width:
                raise InputError(
                    f"{path} has the word {extreme} (hex {extreme:x}), which does not fit its "
                    f"stated width of {width} bits; correct one or the other"
                )


def join_parts(parts: np.ndarray, bits: int) -> Words:
    """Words from rows of parts of `bits` bits, the most significant first."""
    if parts.shape[1] > (most := max(MAX_WORD_BITS // bits, 1)):
        high, low = (join_parts(part, bits).astype(object) for part in np.hsplit(parts, [-most]))
        return (high << (most * bits)) | low
    words = np.zeros(len(parts), np.uint64)
    for part in parts.T:
        words <<= np.uint64(bits)
        words |= part.astype(np.uint64)
    return words


def join_bytes(path: PathLike, contents: Contents, size: int, byte_order: str) -> Contents:
    """The words that each `size` of a file's bytes make."""
    numbers, addresses = contents.numbers, contents.addresses
    is_wider = max(contents.digit_bits or 0, contents.width or 0) > 9  # Three octal digits hold 9.
    if is_wider or numbers.dtype.kind == "f" or not -0x80 <= numbers.min() <= numbers.max() <= 0xFF:
        raise InputError(
            f"{path} lists numbers that are not bytes; leave out {parameter('byte_order')} and "
            f"{parameter('word_bytes')}"
        )
    is_whole = not (numbers.size % size or contents.first % size)
    if is_whole and addresses is not None:
        starts, ends = addresses[::size], addresses[size - 1 :: size]
        is_whole = not (starts % size).any() and bool((ends - starts == size - 1).all())
    if not is_whole:
        raise InputError(
            f"{path} has {numbers.size:,} bytes, which do not make whole, aligned words of {size} "
            "bytes; check the word's width, and that the file is whole"
        )
    parts = numbers.astype(np.uint8).reshape(-1, size)
    unknown = contents.unknown
    return Contents(
        kind=f"{contents.kind}, {byte_order}-endian words of {size} bytes",
        numbers=join_parts(parts if byte_order == "big" else parts[:, ::-1], 8),
        first=contents.first // size,
        addresses=None if addresses is None else addresses[::size] // size,
        unknown=None if unknown is None else np.logical_or.reduce(unknown.reshape(-1, size), 1),
        depth=contents.depth and contents.depth // size,
        radix=16,
        digit_counts=frozenset({2 * size}),
        notes=contents.notes,
    )


def as_words(
    path: PathLike, contents: Contents, bits: int | None, size: int | None, byte_order: str | None
) -> Contents:
    """`contents` with its bytes joined, if the user says how. It is an error to leave that open."""
    if size == 1:
        return replace(contents, are_bytes=False)
    if byte_order is None:
        if size or (contents.are_bytes and bits and bits > 8):
            raise InputError(
                f"{path} lists bytes, and a word has {bits or 8 * (size or 1)} bits; give "
                f"{parameter('byte_order', 'little')} or {parameter('byte_order', 'big')} to join "
                f"them, or {parameter('word_bytes', 1)} if each is a word"
            )
        return contents
    if not size and not bits:
        raise InputError(
            f"{parameter('byte_order')} needs the width of a word in {path}; give "
            f"{parameter('bits')}"
        )
    size = size or -(-(bits or 0) // 8)
    return join_bytes(path, contents, size, byte_order) if size > 1 else contents
