"""Patterns of faults that are drawn and scored once, and weighted anew for each fault rate."""

from collections.abc import Callable
from functools import cache

import numpy as np

from memrecode.model.memory.strata import Patterns, Strata
from memrecode.model.support.arrays import Floats, Ints

_HIGHEST_RATE = 0.5


class Pool:
    """`strata_at` gives the patterns when so many times as many cells are stuck."""

    def __init__(
        self,
        strata_at: Callable[[float], Strata],
        score: Callable[[Patterns], Floats],
        draws: Callable[[int], int],
        favour: Callable[[Strata], Floats] | None = None,
    ) -> None:
        # A column that always fails would be in every pattern, which lower rates cannot use.
        highest = strata_at(1.0).rates.sum(axis=0).max()
        self._base = strata_at(_HIGHEST_RATE / max(highest, _HIGHEST_RATE))
        self._favour = tuple(favour(self._base).tolist()) if favour else ()
        self._score, self._draws, self._scored = score, draws, cache(self._drawn)

    def of(self, strata: Strata, count: int) -> tuple[Floats, Floats]:
        """The scores of patterns with `count` faults, and the chances that they stand for."""
        scores, faults, logs = self._scored(count)
        logs = logs + strata.log_chances(faults, len(scores))
        weights = np.exp(logs - logs.max())
        return scores, weights / weights.sum() * strata.chances[count]

    def _drawn(self, count: int) -> tuple[Floats, Ints, Floats]:
        base, draws = self._base, self._draws(count)
        if not base.pieces and base.sizes[count] <= draws:
            patterns, weights = base.listed(count)
        else:
            patterns, weights = base.drawn(range(count, count + 1), draws, self._favour)
        faults, logs = base.faults_in(patterns), np.log(np.maximum(weights, np.finfo(float).tiny))
        return self._score(patterns), faults, logs - base.log_chances(faults, weights.size)
