"""Yield: how the error spreads over many chips, each with its own stuck cells.

A chip's error is the mean over its addresses. So a chip is drawn as the number of its addresses
that have each pattern of stuck cells, which takes the same time for any depth. Patterns of one or
two cells are all listed with their exact probabilities, and larger ones are sampled. Under a
code or masks across a row, or with spare rows, an address is a whole row, and all patterns are
sampled.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from memrecode.model.decision.bad_rows import BadRows, RepairedRows, repaired_rows
from memrecode.model.decision.pool import Pool
from memrecode.model.decision.stuck_words import StuckWords
from memrecode.model.memory.faults import CellFaults
from memrecode.model.memory.resizing import scaled
from memrecode.model.memory.strata import Patterns, Strata
from memrecode.model.schemes.allotment import usual_favour
from memrecode.model.schemes.interface import Cover
from memrecode.model.schemes.lanes import parts_of
from memrecode.model.schemes.outcomes import strata_of
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.schemes.setting import Setting
from memrecode.model.support.arrays import Floats

CHIPS = 4000
WANTED_YIELD = 0.99
_LOWEST_RATE = 1e-12

_LISTED_FAULTS = 2
_SAMPLED_PATTERNS = 2048
_LEAST_PATTERNS = 32
_POOLED_FAULTS = 10
_MOST_CHIPS = 10 * CHIPS
_FAILING_CHIPS = 40
_HOPELESS_ROWS = 0.03
_RATE_TOLERANCE = 0.02
_EXACT_RATE_TOLERANCE = 1e-3
_MANTISSA_STEPS = 16


@dataclass(frozen=True, eq=False)
class Yield:
    """Each chip's error in rising order, and the share of chips that meet the target.

    `highest_rate` is the largest share of stuck cells at which the wanted share do, or None if
    there is none. Where the contents must be exact, a chip's error is its number of bad rows.
    """

    errors: Floats
    share: float
    highest_rate: float | None


def chip_yield(
    setting: Setting,
    scheme: Scheme,
    depth: int,
    target: float,
    seed: int = 0,
    wanted: float = WANTED_YIELD,
) -> Yield:
    """A chip holds `depth` words. If the setting is `exact`, the `target` is no bad row at all.

    The rates of all columns are scaled together to find the highest. Flips stay as given.
    """
    rows, faults = -(-depth // scheme.lanes), setting.rates_of(scheme)
    stuck = setting.rates_for(setting.cells).rates(setting.cells)[:2].sum(axis=0)
    if setting.exact:
        return _exact_yield(scheme, faults, rows, stuck, wanted, seed)

    count = max(CHIPS, round(_FAILING_CHIPS / max(1 - wanted, _FAILING_CHIPS / _MOST_CHIPS)))
    part, alike = (scheme, {faults: [0]}) if scheme.spares else parts_of(scheme, faults)
    # Lanes with rates of their own are drawn fewer times each, and paired at random into chips.
    fewer = max(len(alike) // 2, 1)
    lanes = [
        _Chips(setting, part, rates, rows * len(places), seed + at, count // fewer, fewer)
        for at, (rates, places) in enumerate(alike.items())
    ]

    def errors_at(factor: float) -> Floats:
        if len(lanes) == 1:
            return lanes[0].errors(factor)
        random = np.random.default_rng(seed)
        each = [random.permutation(np.resize(chips.errors(factor), count)) for chips in lanes]
        return np.average(each, axis=0, weights=[len(places) for places in alike.values()])

    first = _HOPELESS_ROWS if part.has_rows else None
    highest = _highest_rate(
        lambda f: float(np.mean(errors_at(f) <= target)), wanted, stuck, _RATE_TOLERANCE, first
    )
    errors = np.sort(errors_at(1.0))
    return Yield(errors, float(np.mean(errors <= target)), highest)


def _exact_yield(
    scheme: Scheme, faults: CellFaults, rows: int, stuck: Floats, wanted: float, seed: int
) -> Yield:
    """Repair succeeds if the bad ones among all rows, spare or not, are no more than the spares."""
    from scipy.special import bdtr

    spares, random = scheme.spares, np.random.default_rng(seed)
    bad = repaired_rows(scheme.unrepaired, faults) if spares else BadRows(scheme, faults)

    def chances(factor: float) -> tuple[float, float]:
        return bad.chances(factor) if isinstance(bad, RepairedRows) else (0, bad.chance(factor))

    def share_at(factor: float) -> float:
        found, missed = chances(factor)
        none_missed = math.exp(rows * math.log1p(-missed)) if missed < 1 else 0.0
        return float(bdtr(spares, rows + spares, found)) * none_missed

    found, missed = chances(1.0)
    left = np.maximum(random.binomial(rows + spares, found, CHIPS) - spares, 0)
    counts = np.sort(left + random.binomial(rows - left, missed))
    highest = _highest_rate(share_at, wanted, stuck, _EXACT_RATE_TOLERANCE)
    return Yield(counts.astype(float), share_at(1.0), highest)


def _highest_rate(
    share_at: Callable[[float], float],
    wanted: float,
    stuck: Floats,
    tolerance: float,
    first: float | None = None,
) -> float | None:
    """The rate `first` is tried before any higher one, where those are slow to score."""
    from scipy.optimize import bisect

    if not stuck.any():
        return None
    passing = []

    @cache
    def verdict(log_factor: float) -> int:
        if share_at(math.exp(log_factor)) < wanted:
            return -1
        passing.append(log_factor)
        return 1

    low, high = math.log(_LOWEST_RATE / stuck.mean()), -math.log(stuck[stuck > 0].min())
    if first and (middle := math.log(first / stuck.mean())) < high:
        low, high = (middle, high) if verdict(middle) > 0 else (low, middle)
    if verdict(low) > 0 > verdict(high):
        # Its own result may lie just on the failing side.
        bisect(verdict, low, high, xtol=tolerance)
    return float(np.minimum(stuck * math.exp(max(passing)), 1).mean()) if passing else None


class _Chips:
    """`count` chips of `depth` addresses, for which `fewer` divides the patterns that are drawn."""

    def __init__(
        self,
        setting: Setting,
        scheme: Scheme,
        faults: CellFaults,
        depth: int,
        seed: int,
        count: int,
        fewer: int,
    ) -> None:
        self._scheme, self._depth, self._seed, self._count = scheme, depth, seed, count
        # Which cells are late is fixed for a chip, so it is part of each pattern.
        late = faults.late if scheme.writes != "blind" or scheme.spares else 0.0
        self._stuck, self._draws = replace(faults, flip=0.0, late=late), _SAMPLED_PATTERNS // fewer
        self._words = StuckWords(setting, scheme, replace(faults, stuck0=0.0, stuck1=0.0, late=0.0))
        random = np.random.default_rng(seed)
        if scheme.has_rows:
            self._pool = Pool(
                self._strata,
                lambda patterns: self._score(patterns, random, quick=True),
                self._pooled_draws,
                usual_favour,
            )
            return
        # Scaling the rates changes neither which patterns are listed nor their order.
        strata = self._strata(1.0)
        self._counts = np.flatnonzero(strata.sizes[: _LISTED_FAULTS + 1]).tolist()
        listed = np.hstack([strata.listed(count)[0] for count in self._counts])
        faulty = self._score(Patterns(*listed[:, 1:]), random)
        self._listed_errors = np.append(self._words.healthy, faulty)

    def errors(self, factor: float) -> Floats:
        """The error of each chip, when `factor` times as many cells are stuck."""
        random, strata = np.random.default_rng([self._seed, 1]), self._strata(factor)
        # Patterns that hardly one of all the chips will have are not worth scoring.
        least = 0.01 / (self._depth * self._count)
        if self._scheme.has_rows:
            # Many faults are slow to score, and their error varies little.
            most, draws = _POOLED_FAULTS, self._draws // max(8, int(strata.rates.sum()))
            counts = np.flatnonzero(strata.chances[1 : most + 1] > least) + 1
            healthy = np.array([self._words.healthy])
            if self._scheme.spares:
                healthy = np.c_[healthy, 0]
            parts = [(healthy, strata.chances[:1])]
            parts += [self._pool.of(strata, count) for count in counts.tolist()]
        else:
            most, draws = _LISTED_FAULTS, self._draws
            chances = np.concatenate([strata.listed(count)[1] for count in self._counts])
            parts = [(self._listed_errors, chances)]
        if strata.chances[most + 1 :].sum() > least:
            sampled, weights = strata.drawn(
                range(most + 1, strata.cells + 1), max(draws, _LEAST_PATTERNS)
            )
            parts.append((self._score(sampled, random, quick=True), weights))
        scores, chances = (np.concatenate(each) for each in zip(*parts, strict=True))
        if self._scheme.spares:
            return self._repaired(strata, scores, chances, random) / self._depth
        errors, chances = _merged(scores, chances)
        return random.multinomial(self._depth, chances, self._count) @ errors / self._depth

    def _repaired(
        self, strata: Strata, scores: Floats, chances: Floats, random: np.random.Generator
    ) -> Floats:
        """Each chip's sum of errors. Its sound spares take the place of its most severe rows."""
        scheme, (errors, found) = self._scheme, scores.T
        shares = np.bincount(found.astype(int), chances).astype(float)
        # The yield turns sharply on these shares, which are known exactly but for masks.
        if not (scheme.cover and scheme.cover.columns):
            exact = scheme.severity_chances(strata.faults)
            shares = exact[: shares.size] * (shares > 0)
        shares = shares / shares.sum()
        counts = random.multinomial(self._depth, shares, self._count)
        free, totals = random.binomial(scheme.spares, shares[0], self._count), np.zeros(self._count)
        for severity in np.flatnonzero(shares)[::-1]:
            moved = np.minimum(counts[:, severity], free) * (severity > 0)
            free, counts[:, 0] = free - moved, counts[:, 0] + moved
            own, weights = _merged(errors[found == severity], chances[found == severity])
            totals += random.multinomial(counts[:, severity] - moved, weights) @ own
        return totals

    def _pooled_draws(self, count: int) -> int:
        """Most go to the fewest faults that the row does not always mend."""
        cover = self._scheme.cover or Cover((), 0)
        mended = cover.corrects + max(cover.columns, default=0).bit_length() // 2
        return self._draws * (2 if cover.columns else 1) // (1 if count <= mended + 2 else 4)

    def _strata(self, factor: float) -> Strata:
        faults = scaled(self._stuck, self._scheme.cells, stuck=factor, flip=1)
        return replace(strata_of(self._scheme, faults, blind=False), lasting=True)

    def _score(self, found: Patterns, random: np.random.Generator, quick: bool = False) -> Floats:
        """The error of each pattern, and with spares its severity."""
        seen, late = found.seen0 | found.seen1, found.unseen0 | found.unseen1
        ones = found.seen1 | found.unseen1
        errors = self._words.errors(seen | late, ones, late, random, quick=quick)
        return np.c_[errors, self._scheme.severities(seen)] if self._scheme.spares else errors


def _merged(errors: Floats, chances: Floats) -> tuple[Floats, Floats]:
    """Errors within a few percent as one, at their mean. The likeliest first, for speed."""
    errors, chances = errors[chances > 0], chances[chances > 0]
    mantissa, exponent = np.frexp(errors)
    rounded = np.ldexp(np.round(mantissa * 2 * _MANTISSA_STEPS), exponent)
    group = np.unique(rounded, return_inverse=True)[1]
    totals = np.bincount(group, chances)
    order = np.argsort(-totals, kind="stable")
    return (np.bincount(group, chances * errors) / totals)[order], totals[order] / totals.sum()
