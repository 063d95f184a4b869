"""Draws that seek out stuck cells whose columns depend on each other, which defeat masks."""

import numpy as np

from memrecode.model.support.arrays import Bools, Floats, Ints

_AT_MOST = 0.9
_WEAK_SHARE = 0.5
_FAULTY = -1 << 15
"""A bit above all flags, which marks a cell that has its fault already."""


def with_weak_cells(columns: tuple[int, ...], odds: Floats) -> Floats:
    """`odds`, raised for the few cells that can lie in a dependence of under four.

    Those are a code's checks, whose columns are not chosen, and the cells that share one of them.
    """
    _, kinds, counts = np.unique(columns, return_inverse=True, return_counts=True)
    is_weak = (counts[kinds] > 1) | (np.bitwise_count(columns) % 2 == 0)
    weak = odds[is_weak].sum()
    return odds * np.where(is_weak, max(_WEAK_SHARE * odds.sum() / weak, 1), 1) if weak else odds


class Dependence:
    """Picks each draw's cells one by one, so that about `wanted` depend on the earlier ones.

    For each draw it keeps what is left of each column once those of its stuck cells are eliminated.
    """

    def __init__(self, columns: tuple[int, ...], wanted: int, draws: int) -> None:
        self._left = np.tile(np.array(columns, np.int16), (draws, 1))
        self._wanted = np.full(draws, wanted)

    def next_cells(
        self, draws: Ints, missing: Ints, odds: Floats, random: np.random.Generator
    ) -> tuple[Ints, Floats]:
        """A cell for each of `draws`, which need `missing` more, and the chance of picking it.

        That is infinite, for no weight, if the cell has a fault already.
        """
        cells = random.choice(odds.size, draws.size, p=odds / odds.sum())
        is_dependent = self._left[draws] == 0
        sums = np.einsum("ij,j", is_dependent, odds)
        part = _AT_MOST * np.clip(self._wanted[draws] / missing, 0, 1) * (sums > 0)
        steered = np.flatnonzero(random.random(draws.size) < part)
        ends = np.cumsum(is_dependent[steered] * odds, axis=1)
        cells[steered] = (ends < (1 - random.random((steered.size, 1))) * ends[:, -1:]).sum(axis=1)
        left = self._left[draws, cells]
        among = np.divide(part, sums, out=np.zeros(draws.size), where=left == 0)
        return cells, np.where(left < 0, np.inf, odds[cells] * (among + (1 - part) / odds.sum()))

    def add(self, draws: Ints, cells: Ints, is_seen: Bools) -> None:
        """A fault that the writer does not see defeats it as a dependent one does."""
        own = (self._left[draws, cells] * is_seen)[:, None]
        self._wanted[draws] -= own[:, 0] == 0
        left = self._left[draws]
        self._left[draws] = left ^ (own * ((left & (own & -own)) != 0))
        self._left[draws, cells] = _FAULTY
