"""Systematic block codes over some bits of a pattern: parity, Hamming, SECDED and BCH."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from operator import xor
from typing import NamedTuple

import numpy as np

from memrecode.model.memory.faulty_memory import MAX_CELLS
from memrecode.model.memory.pieces import Pieces, combinations_of
from memrecode.model.support.arrays import Bools, Ints
from memrecode.model.support.errors import InputError, check_choice

CODES = {"parity": "parity", "hamming": "Hamming", "secded": "SECDED", "bch": "BCH"}
"""The codes' titles, by name."""

_CORRECTED = {"parity": 0, "hamming": 1, "secded": 1, "bch": 2}
_PRIMITIVE_POLYNOMIALS = {4: 0x13, 5: 0x25, 6: 0x43, 7: 0x89, 8: 0x11D, 9: 0x211, 10: 0x409}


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
            return next(r for r in range(2, 11) if (1 << r) - 1 - r >= data_bits)
        case "secded":
            return 1 + check_count("hamming", data_bits)
        case _:
            return next(2 * m for m in _PRIMITIVE_POLYNOMIALS if (1 << m) - 1 - 2 * m >= data_bits)


@dataclass(frozen=True)
class BlockCode:
    """Protects the bits in the mask `covered` of a pattern of `width` bits.

    The check bits lie above the pattern. With `in_word` they take the place of the lowest bits of
    its `lanes` instead, which then read as their mid-point, or as 0 if the data was `rounded`
    beforehand. An `inverting` code inverts some checks, so that a dead row is no codeword.

    Data that cannot be corrected is left as read. `encode` and `decode` are for a single lane in
    one integer, and `RowCode` does the same for rows.

    >>> code = BlockCode("secded", covered=0xFF, width=8)
    >>> code.cells, code.decode(code.encode(np.array(200)) ^ 0b1000).data.item()
    (13, 200)
    """

    name: str
    covered: int
    width: int
    in_word: bool = False
    rounded: bool = False
    lanes: int = 1
    inverting: bool = False

    def __post_init__(self) -> None:
        if max(self.dropped) > self.width // self.lanes or self.covered & self.dropped_mask:
            raise InputError(
                f"{CODES[self.name]} on {self.covered.bit_count()} bits needs {self.check_bits} "
                f"check bits, and the {'row' if self.lanes > 1 else 'word'} has no room for them "
                "below those; protect fewer bits"
            )

    @cached_property
    def check_bits(self) -> int:
        return check_count(self.name, self.covered.bit_count())

    @property
    def corrects(self) -> int:
        """How many wrong cells it corrects."""
        return _CORRECTED[self.name]

    @cached_property
    def dropped(self) -> tuple[int, ...]:
        """How many of each lane's lowest bits give way to checks. Lower lanes give the odd ones."""
        each, odd = divmod(self.check_bits * self.in_word, self.lanes)
        return tuple(each + (lane < odd) for lane in range(self.lanes))

    @property
    def dropped_bits(self) -> int:
        return self.dropped[0]

    @cached_property
    def dropped_mask(self) -> int:
        return sum(1 << cell for cell in self.check_cells) * self.in_word

    @cached_property
    def fill(self) -> int:
        """What the dropped bits read as: the highest of each lane's is set."""
        step = self.width // self.lanes
        middles = (((1 << bits) >> 1) << (lane * step) for lane, bits in enumerate(self.dropped))
        return 0 if self.rounded else sum(middles)

    @cached_property
    def check_cells(self) -> tuple[int, ...]:
        if not self.in_word:
            return tuple(range(self.width, self.cells))
        step = self.width // self.lanes
        return tuple(at * step + bit for at, bits in enumerate(self.dropped) for bit in range(bits))

    @property
    def cells(self) -> int:
        return self.width + self.check_bits * (not self.in_word)

    @cached_property
    def data_cells(self) -> tuple[int, ...]:
        return tuple(bit for bit in range(self.width) if self.covered >> bit & 1)

    @cached_property
    def syndromes(self) -> dict[int, int]:
        """What an error does to the checks, for each cell of the code: the check cells first."""
        checks = {cell: 1 << check for check, cell in enumerate(self.check_cells)}
        columns = data_columns(self.name, len(self.data_cells))
        return checks | dict(zip(self.data_cells, columns, strict=True))

    @cached_property
    def located(self) -> np.ndarray:
        """For each syndrome, a column of the two cells that it flips. −1 stands for no cell."""
        cells, columns = (np.array([*each]) for each in (self.syndromes, self.syndromes.values()))
        found = np.full((2, 1 << self.check_bits), -1, np.int16)
        if self.corrects == 2:
            one, other = np.triu_indices(cells.size, 1)
            found[:, columns[one] ^ columns[other]] = cells[one], cells[other]
        if self.corrects:
            found[0, columns] = cells
        return found

    @cached_property
    def fails(self) -> Bools:
        """For each syndrome, whether it shows an error that cannot be corrected."""
        return (self.located[0] < 0) & (np.arange(1 << self.check_bits) > 0)

    @cached_property
    def inverted(self) -> int:
        """The checks that are stored inverted. They are the syndrome of a row of zeros.

        Where the code allows it, that and the syndrome of a row of ones both count as failures.
        """
        if not self.inverting:
            return 0
        zeros = np.arange(1 << self.check_bits)
        ones = zeros ^ reduce(xor, self.syndromes.values())
        return int(
            np.argmax(4 * ((zeros > 0) & (ones > 0)) + self.fails[zeros] + 1 * self.fails[ones])
        )

    @cached_property
    def corrections(self) -> Ints:
        """For each syndrome, the mask of the cells that it flips, or −1 if it has none."""
        masks = Pieces((self.cells,)).single[self.located, 0].sum(axis=0)
        return np.where(self.fails, -1, masks)

    def checks(self, data: Ints) -> Ints:
        return self._checks(np.asarray(data)[..., None])

    def encode(self, data: Ints) -> Ints:
        return (data & ~self.dropped_mask) | (self.checks(data) << self.check_cells[0])

    def decode(self, cells: Ints) -> Decoded:
        stored = (cells >> self.check_cells[0]) & ((1 << self.check_bits) - 1)
        flips = self.corrections[self.checks(cells) ^ stored]
        kept = (1 << self.width) - 1 - self.dropped_mask
        return Decoded(((cells ^ np.maximum(flips, 0)) & kept) | self.fill, flips > 0, flips < 0)

    @cached_property
    def _checks(self) -> Callable[[Ints], Ints]:
        columns = dict(
            zip(self.data_cells, data_columns(self.name, len(self.data_cells)), strict=True)
        )
        # The piece counts as wide, since a pattern may come with other cells above it.
        return Pieces((MAX_CELLS,)).linear([columns.get(cell, 0) for cell in range(self.width)])


@cache
def field_powers(degree: int) -> tuple[int, ...]:
    """α⁰, α¹, … in the field of 2^`degree` elements, as polynomials in α."""
    powers = [1]
    for _ in range((1 << degree) - 2):
        doubled = powers[-1] << 1
        powers.append(doubled ^ (_PRIMITIVE_POLYNOMIALS[degree] * (doubled >> degree)))
    return tuple(powers)


@cache
def data_columns(code: str, count: int) -> tuple[int, ...]:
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
    unused = [s for s in range(1 << checks) if s.bit_count() > 1 and s.bit_count() % 2]
    bits = (np.array(unused)[:, None] >> np.arange(checks)) & 1
    # The weight counts before any load can, and a column that is taken comes last.
    penalty, loads, chosen = bits.sum(axis=1) << 20, np.zeros(checks, np.int64), []
    for _ in range(count):
        best = int(np.argmin(penalty + bits @ loads))
        penalty[best], loads = 1 << 40, loads + bits[best]
        chosen.append(unused[best])
    return tuple(reversed(chosen))


def _bch_columns(degree: int, count: int) -> tuple[int, ...]:
    """A codeword's polynomial, with the checks as its lowest terms, has the roots α and α³."""
    powers, checks = field_powers(degree), 2 * degree
    values = [powers[3 * i % len(powers)] << degree | powers[i] for i in range(checks + count)]
    by_value = np.argsort(combinations_of(values[:checks]))
    return tuple(by_value[values[checks:]].tolist())
