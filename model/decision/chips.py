"""Yield: how the error spreads over many chips, each with its own stuck cells.

A chip's error is the mean over its addresses. So a chip is drawn as the number of its addresses
that have each pattern of stuck cells, which takes the same time for any depth. Patterns of one or
two cells are all listed with their exact probabilities, and larger ones are sampled.
"""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from memrecode.model.decision.stuck_words import StuckWords
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.schemes.setting import Setting, scaled
from memrecode.model.support.arrays import Floats, Ints

CHIPS = 4000
WANTED_YIELD = 0.99
_LOWEST_RATE = 1e-12

_LISTED_FAULTS = 2
_SAMPLED_PATTERNS = 2048
_BISECTIONS = 11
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
    chips = _Chips(setting, scheme, depth, seed)
    stuck = setting.rates_for(setting.cells).rates(setting.cells)[:2].sum(axis=0)

    def passes(log_factor: float) -> bool:
        return bool(np.mean(chips.errors(math.exp(log_factor)) <= target) >= WANTED_YIELD)

    low, high = math.log(_LOWEST_RATE / stuck.mean()), -math.log(stuck[stuck > 0].min())
    highest = None
    if passes(low):
        if passes(high):
            low = high
        for _ in range(_BISECTIONS if low < high else 0):
            middle = (low + high) / 2
            low, high = (middle, high) if passes(middle) else (low, middle)
        highest = float(np.minimum(stuck * math.exp(low), 1).mean())
    errors = np.sort(chips.errors(1.0))
    return Yield(errors, float(np.mean(errors <= target)), highest)


class _Chips:
    def __init__(self, setting: Setting, scheme: Scheme, depth: int, seed: int) -> None:
        self._cells, self._depth, self._seed = scheme.cells, depth, seed
        self._faults = setting.rates_for(scheme.cells)
        self._words = StuckWords(setting, scheme, replace(self._faults, stuck0=0.0, stuck1=0.0))
        self._listed = _small_patterns(scheme.cells)
        faulty = self._score(self._listed[1:], np.random.default_rng(seed))
        self._listed_errors = np.append(self._words.healthy, faulty)

    def errors(self, factor: float) -> Floats:
        """The error of each chip, when `factor` times as many cells are stuck."""
        random = np.random.default_rng([self._seed, 1])
        stuck0, stuck1, _ = scaled(self._faults, self._cells, stuck=factor, flip=1).rates(
            self._cells
        )
        states = np.array([np.maximum(1 - stuck0 - stuck1, 0), stuck0, stuck1])
        chances = states[self._listed, np.arange(self._cells)].prod(axis=1)
        errors = self._listed_errors
        sampled, chance = _large_patterns(states, random)
        # Patterns that hardly one of all the chips will have are not worth scoring.
        if chance * self._depth * CHIPS > 0.01:
            errors = np.append(errors, self._score(sampled, random, quick=True))
            chances = np.append(chances, np.full(len(sampled), chance / len(sampled)))
        errors, chances = _merged(errors, chances)
        return random.multinomial(self._depth, chances, CHIPS) @ errors / self._depth

    def _score(self, patterns: Ints, random: np.random.Generator, *, quick: bool = False) -> Floats:
        weights = 1 << np.arange(self._cells)
        stuck, ones = (patterns > 0) @ weights, (patterns == 2) @ weights
        return self._words.errors(stuck, ones, random, quick=quick)


def _small_patterns(cells: int) -> Ints:
    """Rows with a state for each cell: 0 sound, 1 stuck at 0, 2 stuck at 1. Row 0 is sound."""
    patterns = []
    for count in range(_LISTED_FAULTS + 1):
        for places in itertools.combinations(range(cells), count):
            for states in itertools.product((1, 2), repeat=count):
                patterns.append(np.zeros(cells, np.int64))
                patterns[-1][list(places)] = states
    return np.array(patterns)


def _large_patterns(states: Floats, random: np.random.Generator) -> tuple[Ints, float]:
    """Patterns drawn on the condition that they are too large to list, and its probability."""
    cells, stuck = states.shape[1], states[1] + states[2]
    # enough[bit, n] is the probability of n or more stuck cells from `bit` up.
    enough = np.zeros((cells + 1, _LISTED_FAULTS + 2))
    enough[:, 0] = 1
    for bit in reversed(range(cells)):
        enough[bit, 1:] = stuck[bit] * enough[bit + 1, :-1] + states[0, bit] * enough[bit + 1, 1:]
    patterns = np.zeros((_SAMPLED_PATTERNS, cells), np.int64)
    missing = np.full(_SAMPLED_PATTERNS, _LISTED_FAULTS + 1)
    for bit in range(cells):
        fewer = np.maximum(missing - 1, 0)
        draw = random.random(missing.size) * enough[bit, missing]
        is_stuck, is_one = (
            draw < rate * enough[bit + 1, fewer] for rate in (stuck[bit], states[2, bit])
        )
        patterns[:, bit] = is_stuck.astype(np.int64) + is_one
        missing = np.where(is_stuck, fewer, missing)
    return patterns, float(enough[0, -1])


def _merged(errors: Floats, chances: Floats) -> tuple[Floats, Floats]:
    """Errors within a few percent as one, at their mean. The likeliest first, for speed."""
    errors, chances = errors[chances > 0], chances[chances > 0]
    mantissa, exponent = np.frexp(errors)
    rounded = np.ldexp(np.round(mantissa * 2 * _MANTISSA_STEPS), exponent)
    group = np.unique(rounded, return_inverse=True)[1]
    totals = np.bincount(group, chances)
    order = np.argsort(-totals, kind="stable")
    return (np.bincount(group, chances * errors) / totals)[order], totals[order] / totals.sum()
