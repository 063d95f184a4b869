"""Labels that are too wide for one integer: an array's last axis holds the pieces of each."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import accumulate

import numpy as np

from memrecode.model.support.arrays import Ints

_LOOKUP_BITS = 11


@dataclass(frozen=True)
class Pieces:
    """A row cut into pieces of these `widths`, from cell 0 up. None has over 63 cells.

    >>> Pieces((8, 8, 3)).split([0x5_02_01]).tolist()
    [[1, 2, 5]]
    """

    widths: tuple[int, ...]

    @cached_property
    def starts(self) -> tuple[int, ...]:
        return (0, *accumulate(self.widths[:-1]))

    @property
    def cells(self) -> int:
        return sum(self.widths)

    @cached_property
    def full(self) -> Ints:
        """The label with every cell set."""
        return np.array([(1 << width) - 1 for width in self.widths])

    @cached_property
    def places(self) -> tuple[Ints, Ints]:
        """For each cell, its piece and its bit in that."""
        pieces = np.repeat(np.arange(len(self.widths)), self.widths)
        return pieces, np.arange(self.cells) - np.take(self.starts, pieces)

    @cached_property
    def single(self) -> Ints:
        """Entry i is the label with only cell i set, and entry −1 has none set."""
        return self.split([*(1 << cell for cell in range(self.cells)), 0])

    def split(self, numbers: Iterable[int]) -> Ints:
        """From Python's integers, with cell 0 as bit 0."""
        fields = list(zip(self.starts, self.full.tolist(), strict=True))
        rows = [[(number >> start) & mask for start, mask in fields] for number in numbers]
        return np.array(rows, np.int64).reshape(-1, len(fields))

    def join(self, labels: Ints) -> list[int]:
        """The inverse of `split`."""
        rows = np.reshape(labels, (-1, len(self.widths))).tolist()
        return [sum(map(int.__lshift__, row, self.starts)) for row in rows]

    def packed(self, labels: Ints) -> np.ndarray:
        """A row of bytes for each of a flat array of labels, the lowest first.

        >>> Pieces((4, 8, 3)).packed(np.array([[1, 0x32, 5]])).tolist()
        [[33, 83]]
        """
        limbs = np.zeros((len(labels), self.cells // 64 + 1), "<u8")
        for piece, start, width in zip(labels.T, self.starts, self.widths, strict=True):
            (limb, shift), bits = divmod(start, 64), piece.astype(np.uint64)
            limbs[:, limb] |= bits << shift
            if shift + width > 64:
                limbs[:, limb + 1] |= bits >> (64 - shift)
        return limbs.view(np.uint8)[:, : -(-self.cells // 8)]

    def listed(self, labels: Ints) -> tuple[Ints, Ints]:
        """The row and the cell of each cell that is set in a flat array of labels, both rising."""
        rows, pieces = np.nonzero(labels)
        at, bits = np.nonzero((labels[rows, pieces][:, None] >> np.arange(max(self.widths))) & 1)
        return rows[at], np.take(self.starts, pieces[at]) + bits

    def gathered(self, count: int, rows: Ints, cells: Ints) -> Ints:
        """The inverse of `listed`, for `count` rows."""
        labels, (pieces, bits) = np.zeros((count, len(self.widths)), np.int64), self.places
        np.bitwise_or.at(labels, (rows, pieces[cells]), 1 << bits[cells])
        return labels

    def linear(self, columns: Sequence[int]) -> Callable[[Ints], Ints]:
        """The function that gives the XOR of the `columns` of the cells that are set."""
        tables = []
        for piece, (start, width) in enumerate(zip(self.starts, self.widths, strict=True)):
            for first in range(0, width, _LOOKUP_BITS):
                own = columns[start + first : start + min(first + _LOOKUP_BITS, width)]
                if any(own):
                    tables.append((piece, first, width > _LOOKUP_BITS, combinations_of(own)))
        return partial(_looked_up, tables)  # A closure would keep a scheme from being pickled.


def _looked_up(tables: Sequence[tuple[int, int, bool, Ints]], labels: Ints) -> Ints:
    total = np.zeros(labels.shape[:-1], np.int64)
    for piece, first, is_cut, table in tables:
        part = labels[..., piece]
        total ^= table[(part >> first) & (len(table) - 1) if is_cut else part]
    return total


def combinations_of(masks: Iterable[int]) -> Ints:
    """Entry n is the XOR of the masks that the bits of n choose."""
    table = np.zeros(1, np.int64)
    for mask in masks:
        table = np.append(table, table ^ mask)
    return table
