"""Patterns of faulty cells in one word, listed or drawn by their number of faults.

Rare rows with many faults can dominate a mean error, and plain sampling would miss them.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from memrecode.model.memory.faults import CellFaults
from memrecode.model.support.arrays import Floats, Ints


class Patterns(NamedTuple):
    """Masks of cells, by their fault. A writer can learn only of the first two kinds."""

    seen0: Ints
    seen1: Ints
    unseen0: Ints
    unseen1: Ints
    flipped: Ints

    def read(self, labels: Ints) -> Ints:
        zeros, ones = self.seen0 | self.unseen0, self.seen1 | self.unseen1
        return (labels ^ self.flipped) & ~zeros | ones


@dataclass(frozen=True)
class Strata:
    """The patterns of `faults` in `cells` cells. A `blind` writer sees no fault at all."""

    faults: CellFaults
    cells: int
    blind: bool

    @cached_property
    def rates(self) -> Floats:
        """The chance of each kind of fault in `Patterns`, by cell.

        Unseen cells that are stuck either way alike act as flips, which halves the patterns.
        """
        stuck0, stuck1, flip = self.faults.rates(self.cells)
        late = 1.0 if self.blind else self.faults.late
        flipped = np.maximum(1 - stuck0 - stuck1, 0) * flip
        both = late * np.minimum(stuck0, stuck1)
        seen = (1 - late) * stuck0, (1 - late) * stuck1
        return np.array([*seen, late * stuck0 - both, late * stuck1 - both, both + flipped])

    @cached_property
    def chances(self) -> Floats:
        """The chance of each number of faults, from 0 up."""
        return _counts_from(self._faulty, 1 - self._faulty)[0]

    @cached_property
    def sizes(self) -> Floats:
        """How many patterns have each number of faults."""
        return _counts_from((self.rates > 0).sum(axis=0), np.ones(self.cells))[0]

    @cached_property
    def _faulty(self) -> Floats:
        return np.minimum(self.rates.sum(axis=0), 1)

    def listed(self, count: int) -> tuple[Patterns, Floats]:
        """Every pattern of `count` faults, with its chance."""
        masks, chances = np.zeros((len(self.rates), 1), np.int64), np.ones(1)
        missing = np.array([count])
        can_fail = np.append(np.cumsum(self._faulty[::-1] > 0)[::-1], 0)
        for cell, rates in enumerate(self.rates.T):
            sound, faulty = missing <= can_fail[cell + 1], missing > 0
            parts = [(masks[:, sound], chances[sound] * (1 - self._faulty[cell]), missing[sound])]
            for kind in np.flatnonzero(rates):
                marked = masks[:, faulty]
                marked[kind] |= 1 << cell
                parts.append((marked, chances[faulty] * rates[kind], missing[faulty] - 1))
            masks, chances, missing = (np.hstack(part) for part in zip(*parts, strict=True))
        return Patterns(*masks), chances

    def drawn(
        self, counts: range, draws: int, favour: tuple[int, ...] = ()
    ) -> tuple[Patterns, Floats]:
        """Patterns with a number of faults in `counts`, and weights that stand for all such.

        In half of the draws, each cell's odds of a fault are multiplied by its entry in `favour`.
        The weights make up for that. The same arguments give the same patterns.
        """
        return _drawn(self, counts, draws, favour or (1,) * self.cells)


@lru_cache(maxsize=32)
def _drawn(
    strata: Strata, counts: range, draws: int, favour: tuple[int, ...]
) -> tuple[Patterns, Floats]:
    random, faulty, cells = np.random.default_rng(counts.start), strata._faulty, strata.cells
    odds = faulty * [np.ones(cells), favour]
    tables = np.array([_counts_from(each, 1 - faulty) for each in odds])
    chances = strata.chances[counts.start : counts.stop]
    total = random.choice(counts, draws, p=_shares(chances))
    half, missing = random.integers(2, size=draws), total.copy()
    masks, favoured = np.zeros((len(strata.rates), draws), np.int64), np.ones(draws)
    for cell in np.flatnonzero(faulty):
        hit = np.zeros((2, cells + 1))
        hit[:, 1:] = odds[:, cell, None] * tables[:, cell + 1, :-1]
        hit /= np.maximum(tables[:, cell], np.finfo(float).tiny)
        hits = np.flatnonzero(random.random(draws) < hit[half, missing])
        kinds = random.choice(len(masks), hits.size, p=_shares(strata.rates[:, cell]))
        masks[kinds, hits] |= 1 << cell
        missing[hits] -= 1
        favoured[hits] *= favour[cell]
    likelier = (1 + favoured * tables[0, 0, total] / tables[1, 0, total]) / 2
    masks.flags.writeable = False
    return Patterns(*masks), chances.sum() / draws / likelier


def _shares(weights: Floats) -> Floats:
    return weights / weights.sum()


def _counts_from(faulty: Floats, sound: Floats) -> Floats:
    """Entry [cell, n] is the weight of all the ways to have n faults from that cell up."""
    cells = len(faulty)
    table = np.zeros((cells + 1, cells + 1))
    table[cells, 0] = 1
    for cell in reversed(range(cells)):
        table[cell] = sound[cell] * table[cell + 1]
        table[cell, 1:] += faulty[cell] * table[cell + 1, :-1]
    return table
