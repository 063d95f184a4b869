"""Patterns of faulty cells in a word or a row, listed or drawn by their number of faults.

Rare rows with many faults can dominate a mean error, and plain sampling would miss them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from memrecode.model.memory.dependence import Dependence, with_weak_cells
from memrecode.model.memory.faults import CellFaults
from memrecode.model.memory.pieces import Pieces
from memrecode.model.support.arrays import Floats, Ints

_RARE_KINDS = 0.3
_SELDOM = 0.05
"""In faults per row."""
_STEERED_FAVOUR = 0.9
_LEAST_RATE = 1e-30
_Mark = Callable[[Ints, Ints | int], Ints]
"""Gives these draws a fault in these cells, and returns the kinds that it chose."""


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
    """The patterns of `faults` in `cells` cells. A `blind` writer sees no fault at all.

    Those of a row have a last axis for its `pieces`, and are only drawn. If masks lie across it,
    draws seek out the rare stuck cells whose `columns` have the `dependences` that defeat them.
    If the patterns are `lasting`, as a chip's are, each unseen stuck cell keeps its value.
    """

    faults: CellFaults
    cells: int
    blind: bool
    pieces: Pieces | None = None
    columns: tuple[int, ...] = ()
    dependences: int = 1
    lasting: bool = False

    @cached_property
    def rates(self) -> Floats:
        """The chance of each kind of fault in `Patterns`, by cell.

        On average, unseen cells that are stuck either way alike act as flips, which halves the
        patterns.
        """
        stuck0, stuck1, flip = self.faults.rates(self.cells)
        late = 1.0 if self.blind else self.faults.late
        flipped = np.maximum(1 - stuck0 - stuck1, 0) * flip
        both = late * np.minimum(stuck0, stuck1) * (not self.lasting)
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
        self, counts: range, draws: int, favour: tuple[float, ...] = ()
    ) -> tuple[Patterns, Floats]:
        """Patterns with a number of faults in `counts`, and weights that stand for all such.

        In half of the draws, each cell's odds of a fault are multiplied by its entry in `favour`.
        The weights make up for that. The same arguments give the same patterns.
        """
        draw = _drawn.__wrapped__ if self.pieces else _drawn  # Rows would fill the memory.
        return draw(self, counts, draws, favour or (1,) * self.cells)

    def allotted(
        self, shares: Floats, draws: int, favour: Floats, seed: int
    ) -> tuple[Patterns, Floats, Ints]:
        """As `drawn`, with these `shares` of the draws for each number of faults, also returned."""
        random = np.random.default_rng(seed)
        places = (np.arange(draws) + random.random(draws)) / draws
        totals = np.searchsorted(np.cumsum(shares)[: np.flatnonzero(shares)[-1]], places)
        patterns, likelier = _placed(self, totals, favour.tolist(), random)
        return patterns, self.chances[totals] / (shares[totals] * draws * likelier), totals

    def faults_in(self, patterns: Patterns) -> Ints:
        """Three rows, with the pattern, the kind and the cell of each fault."""
        pieces = self.pieces or Pieces((self.cells,))
        found = [pieces.listed(masks.reshape(-1, len(pieces.widths))) for masks in patterns]
        return np.hstack([[at, 0 * at + kind, cells] for kind, (at, cells) in enumerate(found)])

    def log_chances(self, faults: Ints, patterns: int) -> Floats:
        """Of that many patterns, from their `faults_in`."""
        rates, sound = (np.log(np.maximum(p, _LEAST_RATE)) for p in (self.rates, 1 - self._faulty))
        at, kinds, cells = faults
        return np.bincount(at, rates[kinds, cells] - sound[cells], patterns) + sound.sum()


@lru_cache(maxsize=32)
def _drawn(
    strata: Strata, counts: range, draws: int, favour: tuple[float, ...]
) -> tuple[Patterns, Floats]:
    random, chances = (
        np.random.default_rng(counts.start),
        strata.chances[counts.start : counts.stop],
    )
    totals = random.choice(counts, draws, p=_shares(chances))
    patterns, likelier = _placed(strata, totals, favour, random)
    return patterns, chances.sum() / draws / likelier


def _placed(
    strata: Strata, totals: Ints, favour: Sequence[float], random: np.random.Generator
) -> tuple[Patterns, Floats]:
    """A pattern for each number of faults, and how much likelier it was made than it is."""
    pieces = strata.pieces or Pieces((strata.cells,))
    masks = np.zeros((len(strata.rates), totals.size, len(pieces.widths)), np.int64)
    likelier = np.ones(totals.size)

    def mark(draws: Ints, cells: Ints | int) -> Ints:
        rates = strata.rates[:, cells]
        if strata.pieces:
            kinds, more = _with_rare_kinds(rates.reshape(len(rates), -1), totals[draws], random)
            likelier[draws] *= more
        else:
            kinds = random.choice(len(masks), draws.size, p=_shares(rates))
        masks[kinds, draws, pieces.places[0][cells]] |= 1 << pieces.places[1][cells]
        return kinds

    # Nothing is rare among many faults or frequent unseen ones, and a dead column has no odds.
    can_steer = strata.columns and strata.rates[2:].sum() < _SELDOM and not strata.blind
    can_steer = can_steer and strata._faulty.max() <= 0.5
    is_steered = totals < (
        max(strata.columns).bit_length() + strata.dependences if can_steer else 0
    )
    for draw, chosen in ((_cell_by_cell, ~is_steered), (_fault_by_fault, is_steered)):
        if (draws := np.flatnonzero(chosen)).size:
            more = draw(strata, totals[draws], favour, random, lambda at, c: mark(draws[at], c))
            likelier[draws] *= more
    masks.flags.writeable = False
    return Patterns(*(masks if strata.pieces else masks[..., 0])), likelier


def _cell_by_cell(
    strata: Strata, totals: Ints, favour: Sequence[float], random: np.random.Generator, mark: _Mark
) -> Floats:
    faulty, cells, draws = strata._faulty, strata.cells, totals.size
    odds = faulty * [np.ones(cells), favour]
    tables = np.array([_counts_from(each, 1 - faulty) for each in odds])
    # A draw's state is its half and the number of faults that it still misses.
    states, favoured = random.integers(2, size=draws) * (cells + 1) + totals, np.ones(draws)
    for cell in np.flatnonzero(faulty).tolist():
        hit = np.zeros((2, cells + 1))
        hit[:, 1:] = odds[:, cell, None] * tables[:, cell + 1, :-1]
        hit /= np.maximum(tables[:, cell], np.finfo(float).tiny)
        mark(hits := np.flatnonzero(random.random(draws) < hit.ravel()[states]), cell)
        states[hits] -= 1
        favoured[hits] *= favour[cell]
    return (1 + favoured * tables[0, 0, totals] / tables[1, 0, totals]) / 2


def _fault_by_fault(
    strata: Strata, totals: Ints, favour: Sequence[float], random: np.random.Generator, mark: _Mark
) -> Floats:
    """A pattern's chance is shared evenly among the orders in which its faults can be picked."""
    odds, likelier = strata._faulty / (1 - strata._faulty), np.ones(totals.size)
    favoured = odds * (1 + _STEERED_FAVOUR * (np.divide(favour, np.mean(favour)) - 1))
    if strata.rates.sum() < _SELDOM:  # Only then do the smallest patterns make the error.
        favoured = with_weak_cells(strata.columns, favoured)
    dependence = Dependence(strata.columns, strata.dependences, totals.size)
    for count in range(1, totals.max() + 1):
        draws = np.flatnonzero((totals >= count) & np.isfinite(likelier))
        cells, chances = dependence.next_cells(draws, totals[draws] - count + 1, favoured, random)
        likelier[draws] *= count * chances / odds[cells]
        draws, cells = draws[is_new := np.isfinite(chances)], cells[is_new]
        dependence.add(draws, cells, mark(draws, cells) < 2)
    return likelier * (strata.chances[totals] / strata.chances[0])


def _with_rare_kinds(
    rates: Floats, totals: Ints, random: np.random.Generator
) -> tuple[Ints, Floats]:
    """A few late cells or flips among many seen ones can make all of the error."""
    usual, even = (each / each.sum(axis=0) for each in (rates, np.sign(rates)))
    part = np.minimum(_RARE_KINDS, 1 / totals)
    shares = (1 - part) * usual + part * even
    ends = np.cumsum(shares, axis=0)
    kinds = (ends < (1 - random.random(totals.size)) * ends[-1]).sum(axis=0)
    chosen = kinds, np.arange(totals.size)
    return kinds, shares[chosen] / np.broadcast_to(usual, shares.shape)[chosen]


def more_than(count: int, rates: Floats) -> float:
    """The chance of more than `count` faults among cells of these `rates`."""
    exactly, more = [1.0] + [0.0] * count, 0.0
    for rate in rates.tolist():
        more += exactly[-1] * rate
        exactly = [a * (1 - rate) + b * rate for a, b in zip(exactly, [0, *exactly], strict=False)]
    return more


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
