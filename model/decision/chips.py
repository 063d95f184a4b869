"""Yield: how the error spreads over many chips, each with its own stuck cells.

A chip's error is the mean over its addresses. So a chip is drawn as the number of its addresses
that have each pattern of stuck cells, which takes the same time for any depth. Patterns of one or
two cells are all listed with their exact probabilities, and larger ones are sampled.
"""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from memrecode.model.decision.stuck_words import StuckWords
from memrecode.model.memory.resizing import scaled
from memrecode.model.memory.strata import Patterns, Strata
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.schemes.setting import Setting
from memrecode.model.support.arrays import Floats

CHIPS = 4000
WANTED_YIELD = 0.99
_LOWEST_RATE = 1e-12

_LISTED_FAULTS = 2
_SAMPLED_PATTERNS = 2048
_RATE_TOLERANCE = 0.02
_MANTISSA_STEPS = 16


@dataclass(frozen=True, eq=False)
class Yield:
    """Each chip's error in rising order, and the share of chips that meet the target.

    `highest_rate` is the largest share of stuck cells at which 99% do, or None if there is none.
    """

    errors: Floats
    share: float
    highest_rate: float | None


def chip_yield(setting: Setting, scheme: Scheme, depth: int, target: float, seed: int = 0) -> Yield:
    """The rates of all columns are scaled together to find the highest. Flips stay as given."""
    from scipy.optimize import bisect

    chips = _Chips(setting, scheme, depth, seed)
    stuck = setting.rates_for(setting.cells).rates(setting.cells)[:2].sum(axis=0)

    passing = []

    @cache
    def verdict(log_factor: float) -> int:
        if np.mean(chips.errors(math.exp(log_factor)) <= target) < WANTED_YIELD:
            return -1
        passing.append(log_factor)
        return 1

    low, high = math.log(_LOWEST_RATE / stuck.mean()), -math.log(stuck[stuck > 0].min())
    if verdict(low) > 0 > verdict(high):
        # Its own result may lie just on the failing side.
        bisect(verdict, low, high, xtol=_RATE_TOLERANCE)
    highest = float(np.minimum(stuck * math.exp(max(passing)), 1).mean()) if passing else None
    errors = np.sort(chips.errors(1.0))
    return Yield(errors, float(np.mean(errors <= target)), highest)


class _Chips:
    def __init__(self, setting: Setting, scheme: Scheme, depth: int, seed: int) -> None:
        self._cells, self._depth, self._seed = scheme.cells, depth, seed
        faults = setting.rates_for(scheme.cells)
        self._stuck = replace(faults, flip=0.0, late=0.0)
        self._words = StuckWords(setting, scheme, replace(faults, stuck0=0.0, stuck1=0.0))
        # Scaling the rates changes neither which patterns are listed nor their order.
        strata = self._strata(1.0)
        self._counts = np.flatnonzero(strata.sizes[: _LISTED_FAULTS + 1]).tolist()
        listed = np.hstack([strata.listed(count)[0] for count in self._counts])
        faulty = self._score(Patterns(*listed[:, 1:]), np.random.default_rng(seed))
        self._listed_errors = np.append(self._words.healthy, faulty)

    def errors(self, factor: float) -> Floats:
        """The error of each chip, when `factor` times as many cells are stuck."""
        random, strata = np.random.default_rng([self._seed, 1]), self._strata(factor)
        errors = self._listed_errors
        chances = np.concatenate([strata.listed(count)[1] for count in self._counts])
        # Patterns that hardly one of all the chips will have are not worth scoring.
        if strata.chances[_LISTED_FAULTS + 1 :].sum() * self._depth * CHIPS > 0.01:
            counts = range(_LISTED_FAULTS + 1, self._cells + 1)
            sampled, weights = strata.drawn(counts, _SAMPLED_PATTERNS)
            errors = np.append(errors, self._score(sampled, random, quick=True))
            chances = np.append(chances, weights)
        errors, chances = _merged(errors, chances)
        return random.multinomial(self._depth, chances, CHIPS) @ errors / self._depth

    def _strata(self, factor: float) -> Strata:
        faults = scaled(self._stuck, self._cells, stuck=factor, flip=1)
        return Strata(faults, self._cells, blind=False)

    def _score(self, found: Patterns, random: np.random.Generator, quick: bool = False) -> Floats:
        return self._words.errors(found.seen0 | found.seen1, found.seen1, random, quick=quick)


def _merged(errors: Floats, chances: Floats) -> tuple[Floats, Floats]:
    """Errors within a few percent as one, at their mean. The likeliest first, for speed."""
    errors, chances = errors[chances > 0], chances[chances > 0]
    mantissa, exponent = np.frexp(errors)
    rounded = np.ldexp(np.round(mantissa * 2 * _MANTISSA_STEPS), exponent)
    group = np.unique(rounded, return_inverse=True)[1]
    totals = np.bincount(group, chances)
    order = np.argsort(-totals, kind="stable")
    return (np.bincount(group, chances * errors) / totals)[order], totals[order] / totals.sum()
