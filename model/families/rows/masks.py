"""Masks across a row: flags that each invert a fixed set of cells, so the data can stay exact.

Each cell has a column, with a bit for each flag that inverts it. A stuck cell is then one linear
equation in the flags. Where not all can be met, the writers give up the cells of least rank.
"""

from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import cycle, islice
from operator import xor

import numpy as np

from memrecode.model.families.ecc.block_codes import check_count, data_columns
from memrecode.model.families.rows.code import RowCode
from memrecode.model.memory.pieces import Pieces
from memrecode.model.schemes.writers import ReadBack, Written
from memrecode.model.support.arrays import Ints

_ONE_MORE_WRONG_CELL = 1 << 45
_FLAG_OUTWEIGHS_BITS = 9
_BATCH = 1 << 20


@dataclass(frozen=True)
class RowMasks:
    """`flags` cells lie just above the lanes. A `code` around them has its checks above those."""

    flags: int
    pieces: Pieces
    code: RowCode | None = None

    @property
    def first_flag(self) -> int:
        return self.pieces.starts[-1]

    @cached_property
    def columns(self) -> tuple[int, ...]:
        """With as many flags as SECDED has checks, any three cells' columns are independent.

        A code's checks follow the cells that they cover. The data's columns are then turned along
        the row until those of the checks are distinct and not 0, or as nearly so as can be.
        """
        data = _data_columns(self.flags, self.first_flag)
        own = tuple(1 << flag for flag in range(self.flags))
        if not self.code:
            return data + own
        block, options = self.code.block, []
        for turn in range(len(data)):
            covered = data[turn:] + data[:turn] + own
            checks = tuple(
                reduce(
                    xor, (c for c, s in zip(covered, self.code.columns, strict=False) if s >> k & 1)
                )
                for k in range(block.check_bits)
            )
            options.append((len({0, *checks}), covered + checks))
            if options[-1][0] > block.check_bits:
                break
        return max(options, key=lambda option: option[0])[1]

    @cached_property
    def ranks(self) -> Ints:
        """How much each cell matters: checks least, then a lane's bits upwards, and flags most."""
        ranks = self.pieces.places[1] + 1
        ranks[self.first_flag :] = 1
        ranks[self.first_flag :][: self.flags] = self.pieces.widths[0] + 1
        return ranks

    @cached_property
    def order(self) -> Ints:
        """The cells by falling rank, and the lowest first among equals."""
        return np.argsort(-self.ranks, kind="stable")

    @cached_property
    def weights(self) -> Ints:
        """What the mapped writer counts for a wrong cell. Under a code, fewer are always better."""
        weights = 1 << (self.ranks - 1)
        weights[self.first_flag :][: self.flags] <<= _FLAG_OUTWEIGHS_BITS * (not self.code)
        return weights + _ONE_MORE_WRONG_CELL * bool(self.code)

    @cached_property
    def inversions(self) -> Ints:
        """For each setting of the flags, the label of the cells that it inverts."""
        return self.pieces.gathered(1 << self.flags, *np.nonzero(self._inverts.T))

    @cached_property
    def _inverts(self) -> np.ndarray:
        """By cell and setting."""
        return np.bitwise_count(np.array(self.columns)[:, None] & np.arange(1 << self.flags)) & 1

    def unmasked(self, labels: Ints) -> Ints:
        return labels ^ self.inversions[labels[..., -1] & ((1 << self.flags) - 1)]

    @property
    def tries(self) -> int:
        return self.flags + 1

    def write_verified(self, usual: Ints, read_back: ReadBack) -> Written:
        """Write a flat array of rows, whose `usual` labels have no flag set.

        The writer keeps a basis of changes to the flags. Each change is free, or else belongs to a
        mended cell, which no other change inverts. After a read, it takes the first wrong cell in
        `order` that a change of lower rank inverts, where a free one has rank 0. It applies the
        first such change of least rank, gives it to that cell, and eliminates it from the others.
        """
        count, columns, places = len(usual), np.array(self.columns), np.argsort(self.order)
        basis = np.tile(1 << np.arange(self.flags), (count, 1))
        owners, labels, rows = np.zeros_like(basis), usual.copy(), np.arange(count)
        tries, inexact = np.zeros(count, np.int64), np.zeros(count, bool)
        for attempt in range(1, self.tries + 1):
            wrong = read_back(rows, labels[rows]) ^ labels[rows]
            tries[rows], inexact[rows] = attempt, wrong.any(axis=1)
            at, cells = self.pieces.listed(wrong)
            by_order = np.lexsort((places[cells], at))
            rows, cells = rows[at[by_order]], cells[by_order]
            inverts = np.bitwise_count(columns[cells, None] & basis[rows]) & 1
            offers = np.where(inverts, owners[rows], self.ranks.max())
            mendable = np.flatnonzero(offers.min(axis=1) < self.ranks[cells])
            rows, firsts = np.unique(rows[mendable], return_index=True)
            if attempt == self.tries or not rows.size:
                break
            chosen = mendable[firsts]
            used = offers[chosen].argmin(axis=1)
            change = basis[rows, used]
            labels[rows] ^= self.inversions[change]
            basis[rows] ^= inverts[chosen] * change[:, None]
            basis[rows, used], owners[rows, used] = change, self.ranks[cells[chosen]]
        return Written(labels, tries, np.zeros(count, bool), inexact)

    def write_mapped(self, usual: Ints, stuck: Ints, ones: Ints) -> Ints:
        """The labels of the lowest setting whose wrong cells have the least sum of `weights`."""
        labels, wrong = usual.copy(), (usual ^ ones) & stuck
        faulty = np.flatnonzero(wrong.any(axis=1))
        counts = np.bitwise_count(stuck[faulty]).sum(axis=1, dtype=np.int64)
        pieces, bits = self.pieces.places
        for count in np.unique(counts).tolist():
            alike, step = faulty[counts == count], max(1, _BATCH >> self.flags)
            for rows in np.split(alike, range(step, alike.size, step)):
                cells = self.pieces.listed(stuck[rows])[1].reshape(-1, count)
                losses = np.zeros((rows.size, 1 << self.flags), np.int64)
                for cell in cells.T:
                    is_wrong = ((wrong[rows, pieces[cell]] >> bits[cell]) & 1).astype(np.uint8)
                    losses += (self._inverts[cell] ^ is_wrong[:, None]) * self.weights[cell, None]
                labels[rows] ^= self.inversions[losses.argmin(axis=1)]
        return labels


def _data_columns(flags: int, count: int) -> tuple[int, ...]:
    """Hsiao's if there are flags enough, and else all that are not 0, over and over."""
    if flags == check_count("secded", count):
        return data_columns("secded", count)
    every = sorted(
        range(1, 1 << flags), key=lambda column: (column.bit_count() == 1, column.bit_count())
    )
    return tuple(islice(cycle(every), count))
