"""The stuck cells of one chip."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from memrecode.model.memory.faults import CellFaults
from memrecode.model.support.arrays import Ints
from memrecode.model.support.errors import InputError, check_integer

MAX_MAP_DEPTH = 1 << 32
MAX_MAP_WIDTH = 1024
MAX_MAP_FAULTS = 1 << 21

# Jeffreys' prior for a rare event: half a fault more than was seen.
_UNSEEN_FAULTS = 0.5
_WORDS_TO_TELL_DEAD = 64


@dataclass(frozen=True, eq=False, kw_only=True)
class FaultMap:
    """The stuck cells of one chip, as a memory test found them.

    Attributes:
        depth: The number of words in the memory, up to 2^32.
        width: The number of cells in a word, or in a row of several words, up to 1,024.
        cells: A row for each stuck cell: its address, its bit (0 is the least significant) and the
            value that it is stuck at. The constructor sorts the rows and drops repeated ones.
        measured: The stuck values that the test could reveal: (0,), (1,) or (0, 1). A test that
            writes only ones finds only cells stuck at 0.

    Raises:
        InputError: A cell lies outside the memory, is listed as stuck at both values, or is stuck
            at a value that was not measured.

    Example:
        >>> chip = FaultMap(depth=1000, width=2, cells=[[7, 1, 0]])
        >>> chip.counts().tolist()
        [[0, 1], [0, 0]]
        >>> [round(rate, 4) for rate in chip.estimates().stuck0]
        [0.0003, 0.0009]
    """

    depth: int
    width: int
    cells: Ints
    measured: tuple[int, ...] = (0, 1)

    def __post_init__(self) -> None:
        check_integer("a fault map's depth", self.depth, 1, MAX_MAP_DEPTH)
        check_integer("a fault map's width", self.width, 1, MAX_MAP_WIDTH)
        for name in ("depth", "width"):  # NumPy's narrow integers would overflow.
            object.__setattr__(self, name, int(getattr(self, name)))
        if not isinstance(self.measured, tuple) or self.measured not in ((0,), (1,), (0, 1)):
            raise InputError(f"measured must be (0,), (1,) or (0, 1), not {self.measured!r}")
        cells = _as_rows(self.cells)
        limits = {"address": self.depth, "bit": self.width, "stuck value": 2}
        for column, (name, limit) in zip(cells.T, limits.items(), strict=True):
            for extreme in (column.min(initial=0), column.max(initial=0)):
                check_integer(f"a fault's {name}", int(extreme), 0, limit - 1)
        cells = cells[np.unique(cells @ [2 * self.width, 2, 1], return_index=True)[1]]
        if not np.isin(cells[:, 2], self.measured).all():
            raise InputError(
                f"cells stuck at {1 - self.measured[0]} are listed, though the map says that "
                "they were not measured; correct one or the other"
            )
        repeated = (cells[1:, :2] == cells[:-1, :2]).all(axis=1)
        if repeated.any():
            address, bit, _ = cells[repeated.argmax()]
            raise InputError(f"bit {bit} at address {address} is listed as stuck at both 0 and 1")
        cells.flags.writeable = False
        object.__setattr__(self, "cells", cells)

    def counts(self) -> Ints:
        """The number of stuck cells, of shape (2, width): by the stuck value and the column."""
        _, bit, stuck = self.cells.T
        return np.bincount(stuck * self.width + bit, minlength=2 * self.width).reshape(2, -1)

    def estimates(self, cells: int | None = None) -> CellFaults:
        """Estimate the fault rates in each column of other chips like this one.

        For each stuck value, a column with k faults gets the rate (k + ½) / (depth + ½/m). The
        mean m is (K + ½) / (depth · width + 1), with K faults in all columns, so no rate is 0. A
        stuck value that was not measured is taken to be as common as the other.

        Args:
            cells: How many columns to give rates for, from bit 0 up. The default is `width`.
                Columns beyond the map get the mean of those that are not dead. A column is dead if
                it is stuck in most of 64 or more words, while most columns are not.

        Raises:
            InputError: `cells` is below 1.
        """
        counts = self.counts()
        mean = (counts.sum(axis=1, keepdims=True) + _UNSEEN_FAULTS) / (self.depth * self.width + 1)
        seen = (counts + _UNSEEN_FAULTS) / (self.depth + _UNSEEN_FAULTS / mean)
        cells = self.width if cells is None else cells
        if cells < 1:
            raise InputError(f"cells must be 1 or more, not {cells}")
        alive = 2 * counts.sum(axis=0) <= self.depth
        if self.depth >= _WORDS_TO_TELL_DEAD and alive.mean() > 0.5:
            found = counts[:, alive].sum(axis=1, keepdims=True)
            mean = (found + _UNSEEN_FAULTS) / (self.depth * alive.sum() + 1)
        rates = np.hstack([seen[:, :cells], mean.repeat(max(int(cells) - self.width, 0), axis=1)])
        if len(self.measured) == 1:
            known = rates[self.measured[0]]
            rates[1 - self.measured[0]] = np.minimum(known, 1 - known)
        stuck0, stuck1 = rates / np.maximum(rates.sum(axis=0), 1)
        return CellFaults(stuck0=stuck0.tolist(), stuck1=stuck1.tolist())


def _as_rows(cells: ArrayLike) -> Ints:
    mistake = InputError("cells must be rows of three whole numbers: address, bit, stuck value")
    try:
        rows = np.asarray(cells)
    except ValueError:
        raise mistake from None
    if rows.size and (rows.shape[1:] != (3,) or rows.dtype.kind not in "iuf"):
        raise mistake
    with np.errstate(invalid="ignore"):
        whole = rows.astype(np.int64)
    if not np.array_equal(whole, rows):
        raise mistake
    return whole.reshape(-1, 3)
