"""The rows that remain in use after repair, as a mean over all chips.

The spares go by severity alone. So repair only changes how common each severity is, and a row of
one severity has the same faults as before.
"""

from functools import lru_cache

import numpy as np

from memrecode.model.families.rows.repair import Rule, rule_of, severities
from memrecode.model.memory.faults import CellFaults
from memrecode.model.memory.strata import Strata, more_than
from memrecode.model.schemes.allotment import Allotment
from memrecode.model.schemes.interface import Remaining
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.arrays import Floats

_DRAWS = 1 << 15
_FAULTS_PER_DRAW = 3
_NORMAL_95 = 1.96


def remaining(row: Scheme, rows: int, spares: int, faults: CellFaults) -> Remaining | None:
    """`row` is the scheme without its spares. None if the test can find nothing."""
    if faults.late == 1 or not faults.rates(row.cells)[:2].any():
        return None
    chances, margins = severity_chances(row, faults)
    weights = _weights(chances, rows, spares)
    more = _weights(_with_sound(np.minimum(chances + margins, 1)[1:]), rows, spares)
    return Remaining(
        weights,
        _relative_change(chances[1:], weights[1:], more[1:]),
    )


@lru_cache(maxsize=64)
def severity_chances(row: Scheme, faults: CellFaults) -> tuple[Floats, Floats]:
    """The chance of each severity from 0 up, and its 95% margin. Only masks need a sample."""
    rule = rule_of(row)
    rates = np.minimum(faults.rates(row.cells)[:2].sum(axis=0), 1) * (1 - faults.late)
    size = max(rule.ranks) + 1
    if not rule.columns or not rates.any():
        above = _chances_above(rule, rates, size)
        return np.maximum(-np.diff(above, prepend=1), 0), np.zeros(size)
    strata = Strata(
        CellFaults(stuck0=rates), row.cells, False, row.pieces, rule.columns, 1 + rule.corrects
    )
    draws = int(_DRAWS / max(rates.sum() / _FAULTS_PER_DRAW, 1))
    shares = Allotment(strata, row.cover).shares
    patterns, mass, _ = strata.allotted(shares, draws, np.ones(row.cells), seed=1 << 16)
    found = severities(row, patterns.seen0)
    chances, squares = (np.bincount(found, each, size).astype(float) for each in (mass, mass**2))
    margins = _NORMAL_95 * np.sqrt(np.maximum(squares - chances**2 / draws, 0))
    if chances[1:].sum() < 0.5:
        return _with_sound(chances[1:]), margins
    chances[0] += strata.chances[0]
    return chances / chances.sum(), margins


def _chances_above(rule: Rule, rates: Floats, size: int) -> Floats:
    """For each severity, the chance of a higher one. Logarithms keep the smallest precise."""
    ranks, codewords, found = np.array(rule.ranks), np.array(rule.codewords), np.zeros(size)

    def any_of(chances: Floats) -> float:
        with np.errstate(divide="ignore"):
            return float(-np.expm1(np.log1p(-np.minimum(chances, 1)).sum()))

    def overflows(rates: Floats) -> float:
        each = [rates[codewords == at] for at in range(codewords.max() + 1)]
        return any_of(np.array([more_than(rule.corrects, own) for own in each]))

    whole = overflows(rates)
    for severity in range(size - 1):
        is_worse = ranks > severity
        harmless = overflows(rates * ~is_worse) * (1 - any_of(rates[is_worse & (codewords >= 0)]))
        found[severity] = any_of(np.append(rates[is_worse & (codewords < 0)], whole - harmless))
    return found


def _with_sound(bad: Floats) -> Floats:
    return np.append(max(1 - bad.sum(), 0), bad / max(bad.sum(), 1))


def _weights(chances: Floats, rows: int, spares: int) -> Floats:
    """How many times as common each severity is among the rows in use."""
    from scipy.special import bdtrc, binom

    sound, chance = np.arange(spares + 1), chances[0]
    sound_chances = binom(spares, sound) * chance**sound * (1 - chance) ** (spares - sound)
    at_least = np.minimum(np.cumsum(chances[:0:-1])[::-1, None], 1)
    # The mean number of rows of each severity or more beyond those that get a spare.
    beyond = rows * at_least * bdtrc(np.minimum(sound, rows) - 1, rows - 1, at_least)
    beyond -= sound * bdtrc(np.minimum(sound, rows), rows, at_least)
    left = np.clip(-np.diff(beyond @ sound_chances, append=0) / rows, 0, chances[1:])
    shares = np.append(chance + (chances[1:] - left).sum(), left)
    return np.divide(shares, chances, out=np.ones(chances.size), where=chances > 0)


def _relative_change(chances: Floats, weights: Floats, others: Floats) -> float:
    """In the bad rows that are left, each counted as the square of its bit's place value."""
    harm = chances * 4.0 ** np.arange(chances.size)
    return abs(float(harm @ others) / total - 1) if (total := float(harm @ weights)) else 0.0
