"""One chip's faulty cells, drawn in time that grows with their number and not with the memory.

Each cell has a fixed uniform draw u. It is stuck at 0 if u < stuck0, and at 1 if 1 − u < stuck1, so
a higher rate only adds faults. To list the cells near either end without visiting the others, a
hash says which half of the range a cell's u lies in, and its distance from that end is set by when
a Poisson process first strikes it. Each column of each block of addresses has its own process, so
a cell's fate does not depend on the row's width, or on which addresses are asked for together.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.faults import CellFaults
from memrecode.model.memory.pieces import Pieces
from memrecode.model.support.arrays import Floats, Ints
from memrecode.model.support.errors import InputError, check_integer, check_type

MAX_SEED = (1 << 63) - 1
COLUMN_BITS = 10
"""A cell is named by one number: its row's place, above these bits of its column."""
COLUMN_MASK = (1 << COLUMN_BITS) - 1

# Blocks double in size from the first, so that a small array does not pay for a large block.
_FIRST_BLOCK_BITS, _BLOCK_BITS = 10, 20
# The columns are drawn in banks of 64, each under keys of its own.
_BANK_BITS = 6
_BANK_MASK = (1 << _BANK_BITS) - 1
_DRAWS_IN_A_BANK = 1 << 32
_PAST_CELLS = 1 << (_BLOCK_BITS + _BANK_BITS)
_STRIKES_AT_ONCE = 1 << 16
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)

_Hashes = NDArray[np.uint64]
_Cells = NDArray[np.int32]
"""Each is a row within its block, above the bits of its column in the row or in a bank."""


class Draw(IntEnum):
    """The independent things that chance decides. Those after the last are a writer's retries."""

    STUCK = 0
    LATE = 1
    READ = 2
    FIRST_READ_BACK = 3


class Rows(NamedTuple):
    """The rising `places` of some rows, and a mask of cells for each."""

    places: Ints
    masks: Ints

    def at(self, places: Ints) -> Ints:
        """The masks of the rising `places`, which include its own."""
        masks = np.zeros((places.size, *self.masks.shape[1:]), np.int64)
        masks[np.searchsorted(places, self.places)] = self.masks
        return masks


class StuckRows(NamedTuple):
    """The rising `places` of the rows with `stuck` cells, of which `ones` are stuck at 1."""

    places: Ints
    stuck: Ints
    ones: Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class Chip:
    """A memory with `cells` cells in a row. A cell in `fault_map` overrides a drawn one.

    Places count from the `first` address that is asked for. Beyond its depth, the map repeats.
    If there are `pieces`, each mask has a last axis for them.

    >>> Chip(cells=4, faults=CellFaults(stuck1=[0, 0, 1, 0])).stuck(first=5, count=2).ones.tolist()
    [4, 4]
    """

    cells: int
    pieces: Pieces | None = None
    faults: CellFaults = field(default_factory=CellFaults)
    fault_map: FaultMap | None = None
    seed: int = 0
    _latest: dict[tuple[int, int], tuple[int, _Cells]] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        check_integer("seed", self.seed, 0, MAX_SEED)
        check_type("fault_map", self.fault_map, FaultMap | None, "a FaultMap, from load_fault_map")
        self.faults.rates(self.cells)
        if self.fault_map and self.fault_map.width != self.cells:
            raise InputError(
                f"the fault map has {self.fault_map.width} columns, but the design stores a "
                f"{self._unit} in {self.cells} cells; give a map of the {self.cells} columns that "
                "hold it"
            )

    def check_depth(self, words: int, lanes: int = 1) -> None:
        if self.fault_map and self.fault_map.depth * lanes < words:
            raise InputError(
                f"the fault map has {self.fault_map.depth:,} {self._unit}s"
                f"{f' of {lanes} words' * (lanes > 1)}, which is too few for {words:,} samples; "
                "give the map of the whole memory, or fewer samples"
            )

    def stuck(self, first: int, count: int) -> StuckRows:
        return self.stuck_rows(self.stuck_cells(first, count))

    def stuck_cells(self, first: int, count: int) -> Ints:
        """Each cell's number above a bit for its stuck value. They rise, and may repeat."""
        ends = [(self._drawn(Draw.STUCK, value, first, count) << 1) | value for value in (0, 1)]
        # The stable sort merges two rising runs in linear time.
        marked = np.sort(np.concatenate(ends), kind="stable")
        if self.fault_map:
            mapped = self._mapped_from(first % self.fault_map.depth, count, self.fault_map.depth)
            marked = np.sort(np.append(marked[~np.isin(marked >> 1, mapped >> 1)], mapped))
        return marked

    def stuck_rows(self, marked: Ints) -> StuckRows:
        """The rows of some of the `stuck_cells`."""
        return StuckRows(*self._by_row(marked >> 1, marked & 1))

    def flipped_cells(self, draw: Draw, first: int, count: int) -> Ints:
        """The cells that flip in one read of each row, unless they are stuck."""
        return self._drawn(draw, 0, first, count)

    def rows(self, cells: Ints) -> Rows:
        """The rows of some rising cells."""
        return Rows(*self._by_row(cells))

    def retry_flips(self, attempt: int, addresses: Ints) -> Ints:
        """The cells that flip in the few rows that a verified writer reads back once more."""
        return self._hashed(Draw.FIRST_READ_BACK + attempt, addresses, self._rates[2])

    def late(self, addresses: Ints) -> Ints:
        """The cells that, if they are stuck, fail only after the write."""
        return self._hashed(Draw.LATE, addresses, np.full(self.cells, self.faults.late))

    @property
    def _unit(self) -> str:
        return "row" if self.pieces else "word"

    @cached_property
    def _rates(self) -> Floats:
        return self.faults.rates(self.cells)

    @cached_property
    def _mapped(self) -> Ints:
        assert self.fault_map is not None
        return self.fault_map.cells @ np.array([2 << COLUMN_BITS, 2, 1], np.int64)

    def _mapped_from(self, first: int, count: int, depth: int) -> Ints:
        marked, row = self._mapped, 2 << COLUMN_BITS
        if first + count > depth:
            marked = (marked + np.arange(0, first + count, depth)[:, None] * row).ravel()
        start, stop = np.searchsorted(marked, [first * row, (first + count) * row])
        return marked[start:stop] - first * row

    def _by_row(self, cells: Ints, *choices: Ints) -> list[Ints]:
        """The rows of the rising `cells`, their masks, and the masks of each choice among them."""
        rows, bits = cells >> COLUMN_BITS, cells & COLUMN_MASK
        if self.pieces:
            pieces, bits = (each[bits] for each in self.pieces.places)
        singles = [1 << bits, *(chosen << bits for chosen in choices)]
        if not self.pieces:
            return _united(rows, singles)
        is_first, width = np.diff(rows, prepend=-1) > 0, len(self.pieces.widths)
        at, *united = _united((np.cumsum(is_first) - 1) * width + pieces, singles)
        masks = np.zeros((len(united), np.count_nonzero(is_first) * width), np.int64)
        masks[:, at] = united
        return [rows[is_first], *(each.reshape(-1, width) for each in masks)]

    def _hashed(self, draw: int, addresses: Ints, rates: Floats) -> Ints:
        pieces = self.pieces or Pieces((self.cells,))
        masks = np.zeros((addresses.size, len(pieces.widths)), np.int64)
        for column in np.flatnonzero(rates).tolist():
            cells = (addresses << _BANK_BITS) | (column & _BANK_MASK)
            draws = uniform_draws(self.seed, _in_bank(draw, column), cells)
            piece, bit = (each[column] for each in pieces.places)
            masks[:, piece] |= (draws < rates[column]).astype(np.int64) << bit
        return masks if self.pieces else masks[:, 0]

    def _drawn(self, draw: Draw, end: int, first: int, count: int) -> Ints:
        """The cells, rising and perhaps repeated, whose u lies within their rate of that `end`."""
        rates, found = self._rates[end if draw == Draw.STUCK else 2], [np.empty(0, np.int64)]
        for start, bits in _blocks(first, count * bool(rates.any())):
            if self._latest.get((draw, end), (None,))[0] != start:
                self._latest[draw, end] = start, self._in_block(draw, end, start, bits, rates)
            cells, offset = self._latest[draw, end][1], (start - first) << COLUMN_BITS
            limits = np.clip([-offset, (count << COLUMN_BITS) - offset], 0, 1 << 30)
            found.append(
                cells[slice(*cells.searchsorted(limits.astype(np.int32)))] + np.int64(offset)
            )
        return np.concatenate(found)

    def _in_block(self, draw: Draw, end: int, start: int, bits: int, rates: Floats) -> _Cells:
        found = []
        for column in range(0, self.cells, 1 << _BANK_BITS):
            key = _hash(_hash(_hash(0, self.seed), _in_bank(draw, column)), start)
            cells = _near_end(key, bits, rates[column:][: 1 << _BANK_BITS], end)
            found.append(((cells >> _BANK_BITS) << COLUMN_BITS) | (cells & _BANK_MASK) | column)
        return np.sort(np.concatenate(found))


def _in_bank(draw: int, column: int) -> int:
    return draw + (column >> _BANK_BITS) * _DRAWS_IN_A_BANK


def uniform_draws(seed: int, draw: int, indices: Ints) -> Floats:
    """A number from 0 to just below 1 for each index."""
    return (_hash(_hash(_hash(1, seed), draw), indices) >> 11) * 2.0**-53


def _blocks(first: int, count: int) -> Iterator[tuple[int, int]]:
    """The first address and the address bits of each block that these addresses touch."""
    address = first
    while address < first + count:
        bits = min(max(address.bit_length() - 1, _FIRST_BLOCK_BITS), _BLOCK_BITS)
        yield (start := address >> bits << bits), bits
        address = start + (1 << bits)


def _near_end(key: _Hashes, bits: int, rates: Floats, end: int) -> _Cells:
    """Of a bank's cells in a block, those whose u is nearer to `end` than their column's rate."""
    found = [_in_half(key, bits, np.where(rates < 0.5, rates, 0), end)]
    for column in np.flatnonzero(rates >= 0.5).tolist():
        cells = np.arange(1 << bits, dtype=np.int32) << _BANK_BITS | column
        if rates[column] == 0.5:
            found.append(cells[_half(key, cells) == end])
        else:
            complement = np.where(np.arange(rates.size) == column, 1 - rates, 0)
            found.append(np.delete(cells, _in_half(key, bits, complement, 1 - end) >> _BANK_BITS))
    return np.concatenate(found)


def _in_half(key: _Hashes, bits: int, rates: Floats, end: int) -> _Cells:
    """As `_near_end` for rates below one half."""
    found, columns = [np.empty(0, np.int32)], np.flatnonzero(rates).astype(np.int32)[:, None]
    # One strike comes in each unit of time, and by this time 2 · rate of the cells have had one.
    deadlines = -np.log1p(-2 * rates[columns]) * (1 << bits)
    keys, now, done = _hash(key, (columns << 1 | end) + _PAST_CELLS), 0 * deadlines, 0
    while (left := float((deadlines - now).max(initial=0))) > 0:
        count = int(min(left + 4 * left**0.5 + 4, _STRIKES_AT_ONCE / columns.size))
        strikes = _hash(keys, np.arange(done, done + count))
        waits = -np.log(((strikes >> _BLOCK_BITS).view(np.int64) + 0.5) * 2.0 ** (_BLOCK_BITS - 64))
        waits[:, :1] += now
        times = np.cumsum(waits, axis=1)
        rows = strikes.astype(np.int32) & ((1 << bits) - 1)
        cells = (rows << _BANK_BITS | columns)[times < deadlines]
        found.append(cells.compress(_half(key, cells) == end))
        now, done = times[:, -1:], done + count
    return np.concatenate(found)


def _half(key: _Hashes, cells: _Cells) -> _Hashes:
    return np.right_shift(_hash(key, cells), 63)


def _hash(key: ArrayLike, indices: ArrayLike) -> _Hashes:
    """Output number `indices` of the generator SplitMix64, when it is seeded with `key`."""
    state = (np.atleast_1d(indices).astype(np.uint64) + 1) * _GOLDEN + np.asarray(key, np.uint64)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        state ^= state >> shift
        state *= np.uint64(factor)
    state ^= state >> 31
    return state


def _united(places: Ints, masks: list[Ints]) -> list[Ints]:
    """The distinct ones of the rising `places`, and the union of each kind of mask in them."""
    starts = np.flatnonzero(np.diff(places, prepend=-1))
    return [places[starts], *(np.bitwise_or.reduceat(each, starts) for each in masks)]
