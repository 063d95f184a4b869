"""The chance that a row cannot hold all contents exactly.

A late cell counts as a fault that the writer does not see. So does a flip, in one read of the row.
"""

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from memrecode.model.decision.pool import Pool
from memrecode.model.memory.faults import CellFaults
from memrecode.model.memory.resizing import scaled
from memrecode.model.memory.strata import Patterns, Strata, more_than
from memrecode.model.schemes.exactness import saves
from memrecode.model.schemes.lanes import parts_of
from memrecode.model.schemes.outcomes import strata_of
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.arrays import Floats

_DRAWS = 1 << 13
_TRIED_PATTERNS = 1 << 10
_NEGLIGIBLE = 1e-3


class BadRows:
    """It is exact for codes, and sampled by the number of faults for the others."""

    _only_worsens = True
    """Whether a bad row stays so under further faults."""

    def __init__(self, scheme: Scheme, faults: CellFaults) -> None:
        self._part, self._alike = parts_of(scheme, faults)
        draws = _DRAWS if self._part.cover else _TRIED_PATTERNS // len(self._alike)
        self._pools = {
            rates: Pool(partial(self._strata, rates), self._is_bad, lambda _: draws)
            for rates in self._alike
        }

    def chance(self, factor: float) -> float:
        """When `factor` times as many cells are stuck."""
        if not self._part.lossless:
            return 1.0
        return _any_of([(self._of_part(f, factor), len(at)) for f, at in self._alike.items()])

    def _of_part(self, faults: CellFaults, factor: float) -> float:
        strata, cover = self._strata(faults, factor), self._part.cover
        if cover and not cover.columns:
            rates, codewords = np.minimum(strata.rates.sum(axis=0), 1), np.array(cover.codewords)
            tails = [
                more_than(cover.corrects * (each >= 0), rates[codewords == each])
                for each in {*cover.codewords}
            ]
            return _any_of([(tail, 1) for tail in tails])
        bad = 0.0
        for count in range(1, strata.cells + 1):
            rest = float(strata.chances[count:].sum())
            if rest <= bad * _NEGLIGIBLE:
                return bad + rest
            if strata.chances[count] or rest > 0.5:
                is_bad, chances = self._pools[faults].of(strata, count)
                if is_bad.all() and self._only_worsens:
                    return bad + rest
                bad += float(is_bad @ chances)
        return bad

    def _strata(self, faults: CellFaults, factor: float) -> Strata:
        cells = self._part.cells
        stuck0, stuck1, flip = scaled(faults, cells, stuck=factor, flip=1).rates(cells)
        stuck, seen = stuck0 + stuck1, 1 - faults.late
        unseen = faults.late * stuck + np.maximum(1 - stuck, 0) * flip
        flip = np.minimum(unseen / np.maximum(1 - seen * stuck, np.finfo(float).tiny), 1)
        faults = replace(faults, stuck0=seen * stuck0, stuck1=seen * stuck1, flip=flip, late=0.0)
        return strata_of(self._part, faults, blind=False)

    def _is_bad(self, found: Patterns) -> Floats:
        is_saved = saves(self._part, found.seen0 | found.seen1, found.seen1, found.flipped)
        return np.where(is_saved, 0.0, 1.0)


class RepairedRows:
    """The chances that the test finds a row bad, and that a row which it passes is bad."""

    def __init__(self, scheme: Scheme, faults: CellFaults) -> None:
        stuck0, stuck1, flip = faults.rates(scheme.cells)
        seen = CellFaults(stuck0=stuck0 * (1 - faults.late), stuck1=stuck1 * (1 - faults.late))
        self._scheme, self._faults, self._all = scheme, faults, BadRows(scheme, faults)
        self._has_unseen = bool(faults.late or flip.any())
        self._sampled = None
        if scheme.cover and scheme.cover.columns:
            self._sampled = _Found(scheme, seen), _Missed(scheme, faults)

    def chances(self, factor: float) -> tuple[float, float]:
        scheme = self._scheme
        if not scheme.lossless:
            return 0.0, 1.0
        if self._sampled:
            found = self._sampled[0].chance(factor)
            missed = self._has_unseen and self._sampled[1].chance(factor)
        else:
            faults = scaled(self._faults, scheme.cells, stuck=factor, flip=1)
            found = min(float(scheme.severity_chances(faults)[1:].sum()), 1)
            missed = self._has_unseen and max(self._all.chance(factor) - found, 0)
        return found, min(missed / (1 - found), 1) if found < 1 else 0.0


repaired_rows = lru_cache(maxsize=1)(RepairedRows)
"""All numbers of spares share one sample."""


class _Found(BadRows):
    def _is_bad(self, found: Patterns) -> Floats:
        return np.where(self._part.severities(found.seen0 | found.seen1), 1.0, 0.0)


class _Missed(BadRows):
    _only_worsens = False

    def _is_bad(self, found: Patterns) -> Floats:
        return super()._is_bad(found) * (self._part.severities(found.seen0 | found.seen1) == 0)


def _any_of(events: list[tuple[float, int]]) -> float:
    """Each is a chance and a number of independent trials."""
    with np.errstate(divide="ignore"):
        return float(-np.expm1(sum(n * np.log1p(-min(chance, 1)) for chance, n in events)))
