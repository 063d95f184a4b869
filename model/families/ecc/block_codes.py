"""Systematic block codes over some bits of a pattern: parity, Hamming, SECDED and BCH."""

from dataclasses import dataclass
from functools import cache, cached_property, reduce
from itertools import combinations
from operator import xor
from typing import NamedTuple

import numpy as np

from memrecode.model.support.arrays import Bools, Ints
from memrecode.model.support.errors import InputError, check_choice

CODES = {"parity": "parity", "hamming": "Hamming", "secded": "SECDED", "bch": "BCH"}
"""The codes' titles, by name."""

_CORRECTED = {"parity": 0, "hamming": 1, "secded": 1, "bch": 2}
_PRIMITIVE_POLYNOMIALS = {4: 0b10011, 5: 0b100101, 6: 0b1000011}
_LOOKUP_BITS = 11


class Decoded(NamedTuple):
    data: Ints
    corrected: Bools
    uncorrectable: Bools


def check_count(code: str, data_bits: int) -> int:
    """The check bits that `code` needs for that many data bits.

    >>> [check_count(code, 8) for code in CODES]
    [1, 4, 5, 10]
    """
    check_choice("the code", code, CODES)
    match code:
        case "parity":
            return 1
        case "hamming":
            return next(r for r in range(2, 8) if (1 << r) - 1 - r >= data_bits)
        case "secded":
            return 1 + check_count("hamming", data_bits)
        case _:
            return next(2 * m for m in _PRIMITIVE_POLYNOMIALS if (1 << m) - 1 - 2 * m >= data_bits)


@dataclass(frozen=True)
class BlockCode:
    """Protects the bits in the mask `covered` of a pattern of `width` bits.

    The check bits lie above the pattern. With `in_word` they take the place of its lowest bits
    instead, which then read as their mid-point, or as 0 if the data was `rounded` beforehand. Data
    that cannot be corrected is left as read.

    >>> code = BlockCode("secded", covered=0xFF, width=8)
    >>> code.cells, code.decode(code.encode(np.array(200)) ^ 0b1000).data.item()
    (13, 200)
    """

    name: str
    covered: int
    width: int
    in_word: bool = False
    rounded: bool = False

    def __post_init__(self) -> None:
        if self.covered & ((1 << self.dropped_bits) - 1):
            raise InputError(
                f"{CODES[self.name]} on {self.covered.bit_count()} bits needs {self.check_bits} "
                "check bits, and the word has no room for them below those; protect fewer bits"
            )

    @cached_property
    def check_bits(self) -> int:
        return check_count(self.name, self.covered.bit_count())

    @property
    def corrects(self) -> int:
        """How many wrong cells it corrects."""
        return _CORRECTED[self.name]

    @property
    def dropped_bits(self) -> int:
        return self.check_bits * self.in_word

    @property
    def fill(self) -> int:
        """What the dropped bits read as."""
        return 0 if self.rounded else (1 << self.dropped_bits) // 2

    @property
    def first_check(self) -> int:
        """The cell of the lowest check bit."""
        return 0 if self.in_word else self.width

    @property
    def cells(self) -> int:
        return self.width + self.check_bits - self.dropped_bits

    @cached_property
    def data_cells(self) -> tuple[int, ...]:
        return tuple(bit for bit in range(self.width) if self.covered >> bit & 1)

    @cached_property
    def syndromes(self) -> dict[int, int]:
        """What an error does to the checks, for each cell of the code: the check cells first."""
        checks = {self.first_check + check: 1 << check for check in range(self.check_bits)}
        columns = _data_columns(self.name, len(self.data_cells))
        return checks | dict(zip(self.data_cells, columns, strict=True))

    def parity_mask(self, check: int) -> int:
        """The data bits whose parity is the check bit number `check`."""
        return sum((self.syndromes[cell] >> check & 1) << cell for cell in self.data_cells)

    @cached_property
    def corrections(self) -> Ints:
        """For each syndrome, the mask of the cells that it flips, or −1 if it has none."""
        masks = np.full(1 << self.check_bits, -1)
        for count in range(self.corrects + 1):
            for cells in combinations(self.syndromes, count):
                syndrome = reduce(xor, (self.syndromes[cell] for cell in cells), 0)
                masks[syndrome] = sum(1 << cell for cell in cells)
        return masks

    def checks(self, data: Ints) -> Ints:
        pieces = (table[data >> first & (len(table) - 1)] for first, table in self._check_tables)
        return reduce(xor, pieces)

    def encode(self, data: Ints) -> Ints:
        kept = data & ~((1 << self.dropped_bits) - 1)
        return kept | (self.checks(data) << self.first_check)

    def decode(self, cells: Ints) -> Decoded:
        stored_checks = (cells >> self.first_check) & ((1 << self.check_bits) - 1)
        flips = self.corrections[self.checks(cells) ^ stored_checks]
        kept = (1 << self.width) - (1 << self.dropped_bits)
        data = (cells ^ np.maximum(flips, 0)) & kept
        return Decoded(data | self.fill, flips > 0, flips < 0)

    @cached_property
    def _check_tables(self) -> list[tuple[int, Ints]]:
        """The checks of each piece of the data, since a look-up is quicker than parities."""
        tables = []
        for first in range(self.data_cells[0], self.width, _LOOKUP_BITS):
            table = np.zeros(1, np.int64)
            for cell in range(first, min(first + _LOOKUP_BITS, self.width)):
                column = self.syndromes[cell] if self.covered >> cell & 1 else 0
                table = np.append(table, table ^ column)
            tables.append((first, table))
        return tables


@cache
def field_powers(degree: int) -> tuple[int, ...]:
    """α⁰, α¹, … in the field of 2^`degree` elements, as polynomials in α."""
    powers = [1]
    for _ in range((1 << degree) - 2):
        doubled = powers[-1] << 1
        powers.append(doubled ^ (_PRIMITIVE_POLYNOMIALS[degree] * (doubled >> degree)))
    return tuple(powers)


@cache
def _data_columns(code: str, count: int) -> tuple[int, ...]:
    """The syndrome of each data bit, from the lowest up."""
    checks = check_count(code, count)
    match code:
        case "parity":
            return (1,) * count
        case "hamming":
            heavy = (s for s in range(1 << checks) if s.bit_count() > 1)
            return tuple(sorted(heavy, key=int.bit_count)[:count])
        case "secded":
            return _hsiao_columns(checks, count)
        case _:
            return _bch_columns(checks // 2, count)


def _hsiao_columns(checks: int, count: int) -> tuple[int, ...]:
    """Of odd weight, as low as possible, and loading the checks evenly, for small XOR trees."""
    unused = [s for s in range(1 << checks) if s.bit_count() in (3, 5, 7)]
    chosen: list[int] = []
    for _ in range(count):
        best = min(unused, key=lambda s: (s.bit_count(), sum((s & c).bit_count() for c in chosen)))
        unused.remove(best)
        chosen.append(best)
    return tuple(reversed(chosen))


def _bch_columns(degree: int, count: int) -> tuple[int, ...]:
    """A codeword's polynomial, with the checks as its lowest terms, has the roots α and α³."""
    powers, checks = field_powers(degree), 2 * degree
    values = [powers[3 * i % len(powers)] << degree | powers[i] for i in range(checks + count)]
    by_checks = [0]
    for value in values[:checks]:
        by_checks += [each ^ value for each in by_checks]
    return tuple(map(by_checks.index, values[checks:]))
