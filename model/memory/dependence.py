"""Steers draws to stuck cells whose columns depend on each other, since only those defeat masks."""

import numpy as np

from memrecode.model.support.arrays import Floats, Ints

_IN_TURN = 0.5
_AT_LAST = 0.9
_FAULTY = -1 << 15
"""A bit above all flags, which marks a cell that has its fault already."""


class Dependence:
    """For each draw, what is left of each column once those of its stuck cells are eliminated.

    A dependence `is_rare` in a draw of `totals` faults unless they outnumber the flags.
    """

    def __init__(self, columns: tuple[int, ...], totals: Ints) -> None:
        self.is_rare = (totals > 1) & (totals <= max(columns).bit_length())
        self._draws, self._places = np.flatnonzero(self.is_rare), np.cumsum(self.is_rare) - 1
        self._left = np.tile(np.array(columns, np.int16), (self._draws.size, 1))
        self._passed = np.zeros(totals.size)

    def urge(self, cell: int, chances: Floats, luck: Floats, likelier: Floats) -> None:
        """Raise the `chances` where `cell` is dependent. Each refusal lowers the next rise."""
        at = self._draws[self._left[:, cell] == 0]
        at = at[(chances[at] > 0) & (chances[at] < 1)]
        part, usual = _IN_TURN / (1 + self._passed[at]) ** 2, chances[at]
        chances[at] += (1 - usual) * part
        is_hit = luck[at] < chances[at]
        likelier[at] *= np.where(is_hit, chances[at] / usual, 1 - part)
        self._passed[at] += ~is_hit

    def add(self, cell: int, draws: Ints, is_seen: np.ndarray) -> None:
        is_rare = self.is_rare[draws]
        left = self._left[at := self._places[draws[is_rare]]]
        own = left[:, cell, None] * is_seen[is_rare, None]
        left ^= own * ((left & (own & -own)) != 0)
        left[:, cell] = _FAULTY
        self._left[at] = left

    def last_cells(self, odds: Floats, random: np.random.Generator) -> tuple[Ints, Ints, Floats]:
        """For each rare draw a further cell from anywhere, mostly a dependent one, and its chance.

        That is infinite, for no weight, if the cell has a fault already.
        """
        count = self._draws.size
        cells = random.choice(odds.size, count, p=odds / odds.sum())
        owners, dependent = np.nonzero((self._left == 0) & (odds > 0))
        sums = np.bincount(owners, odds[dependent], count)
        # Of exponential clocks at these odds, the first to ring is drawn in proportion to them.
        order = np.lexsort((random.exponential(size=owners.size) / odds[dependent], owners))
        firsts = order[np.flatnonzero(np.diff(owners, prepend=-1))]
        firsts = firsts[random.random(firsts.size) < _AT_LAST]
        cells[owners[firsts]] = dependent[firsts]
        left = self._left[np.arange(count), cells]
        among = np.divide(_AT_LAST, sums, out=np.zeros(count), where=left == 0)
        chances = odds[cells] * (among + (1 - _AT_LAST * (sums > 0)) / odds.sum())
        return self._draws, cells, np.where(left < 0, np.inf, chances)
