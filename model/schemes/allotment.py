"""Where the samples of a row's faults are spent: on which numbers of faults, and which cells.

Every choice keeps a share for all the others, and weights make up for it. So it bears on the width
of an interval, and not on the mean.
"""

import numpy as np

from memrecode.model.memory.pieces import Pieces
from memrecode.model.memory.strata import Patterns, Strata
from memrecode.model.schemes.interface import Cover
from memrecode.model.support.arrays import Floats, Ints

_TRUST = 0.8
_JUST_BELOW = 0.15
_TOP_FAVOUR = 12
_MOST_FAVOURED_FAULTS = 12


class Allotment:
    """`shares` of the draws by number of faults, and the `favour` of each cell."""

    def __init__(self, strata: Strata, cover: Cover | None) -> None:
        self._strata, counts = strata, np.arange(strata.cells + 1)
        undone = 2 * cover.corrects + max(cover.columns, default=0).bit_length() if cover else 0
        chances = np.where((counts > 0) & (strata.chances > 1e-250), strata.chances, 0)
        chances = chances if chances.any() else strata.chances * (counts > 0)
        self._usual = chances / chances.sum()
        few = (chances > 0) & (counts <= undone + 2)
        self._first_shares = _blended(few.astype(float), self._usual, _TRUST)
        self._first_favour = usual_favour(strata)
        self.shares, self.favour = self._first_shares, self._first_favour

    def learn(self, patterns: Patterns, totals: Ints, losses: Floats) -> None:
        """From a pilot run, in which each pattern added one of `losses` to the mean."""
        if not losses.any():
            return
        strata, losses = self._strata, losses / losses.max()
        draws, squares = (np.bincount(totals, w, self.shares.size) for w in (None, losses**2))
        spreads = np.sqrt(draws * squares)
        # The pilot may have missed a rare loss under one fault fewer, which would outweigh all.
        below = np.flatnonzero(spreads)[0] - 1
        spreads[below] = _JUST_BELOW * spreads.sum() * (self._usual[below] > 0)
        self.shares = _blended(spreads, (self._first_shares + self._usual) / 2, _TRUST)
        if _has_few_faults(strata):
            at, _, cells = strata.faults_in(patterns)
            assert strata.pieces
            places = _places_in_lane(strata.pieces)
            blame = np.bincount(places[cells], losses[at], places.max() + 1)
            rates = np.bincount(places, strata.rates.sum(axis=0))
            worth = np.divide(blame, rates, out=np.zeros(rates.size), where=rates > 0)
            self.favour = _blended(worth[places], self._first_favour, _TRUST) * strata.cells


def usual_favour(strata: Strata) -> Floats:
    """For a row: the higher a cell lies in its lane, the more it matters."""
    assert strata.pieces
    if not _has_few_faults(strata):
        return np.ones(strata.cells)
    places, top = _places_in_lane(strata.pieces), strata.pieces.widths[0] - 1
    favour = _TOP_FAVOUR ** (np.where(places > top, top - 1, places) / top)
    return favour / favour.mean()


def _has_few_faults(strata: Strata) -> bool:
    """A product of many favours would spread the weights too far."""
    return bool(strata.rates.sum() < _MOST_FAVOURED_FAULTS)


def _places_in_lane(pieces: Pieces) -> Ints:
    """The redundant cells all count as one place, above a lane's."""
    piece, bit = pieces.places
    return np.where(piece < len(pieces.widths) - 1, bit, pieces.widths[0])


def _blended(one: Floats, other: Floats, share: float) -> Floats:
    mixed = (1 - share) * other / other.sum() + (share * one / one.sum() if one.any() else 0)
    return mixed / mixed.sum()
