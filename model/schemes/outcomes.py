"""What can happen to a word in a faulty row, and how likely that is: listed, or else sampled."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from memrecode.model.costs.structure import Loss
from memrecode.model.data.source import Source
from memrecode.model.data.words import distance
from memrecode.model.memory.faults import CellFaults, ChannelFaults, Faults
from memrecode.model.memory.strata import Patterns, Strata
from memrecode.model.schemes.interface import Flips
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.arrays import Floats, Ints
from memrecode.model.support.errors import InputError

PRECISE = 1 << 17
ROUGH = 1 << 14
"""Amounts of work: for a figure that is reported, and for one that guides a search."""

REPLICATES = 32
_LISTED_PER_SAMPLE = 4
_BLIND_LISTED_PER_SAMPLE = 32
_STRATA_PER_SAMPLE = 4
_CHUNK = 1 << 16
_NEGLIGIBLE = 0.02
_FAVOUR_ROOT = 2


class Outcomes(NamedTuple):
    """With probability `mass`, `written` is read as `read`. The three broadcast.

    Sampled outcomes are dealt into independent replicates, whose spread gives an interval.
    """

    written: Ints
    read: Ints
    mass: Floats
    accesses: Ints | None = None
    replicate: Ints | None = None

    @property
    def extra_accesses(self) -> float:
        return 0.0 if self.accesses is None else float((self.accesses - 1) @ self.mass)


def outcomes(
    scheme: Scheme, source: Source, faults: Faults, guide: Loss, samples: int
) -> Iterator[Outcomes]:
    """All of them, in pieces. The loss `guide` only decides where samples are spent."""
    is_blind = scheme.writes == "blind"
    if isinstance(faults, ChannelFaults):
        check_blind(scheme)
        return _by_label(scheme, source, faults)
    if is_blind and source.words.size << scheme.cells <= samples * _BLIND_LISTED_PER_SAMPLE:
        return _by_label(scheme, source, faults)
    return _by_fault_count(scheme, source, faults, guide, samples)


def check_blind(scheme: Scheme) -> None:
    """Only a blind writer can be played on a cross-over matrix."""
    if scheme.writes != "blind":
        raise InputError(
            f"a cross-over matrix does not say which cells are stuck, and a {scheme.writes} "
            "writer depends on that; give rates per cell"
        )


def read_rows(
    scheme: Scheme,
    words: Ints,
    stuck: Ints,
    ones: Ints,
    others: CellFaults,
    random: np.random.Generator,
) -> Ints:
    """What flat arrays of rows return. Cells that are not `stuck` fail as `others` draws them."""
    stuck0, stuck1, flip = others.rates(scheme.cells)
    drawn = random_masks(stuck0 + stuck1, words.size, random) & ~stuck
    at_one = np.divide(stuck1, stuck0 + stuck1, out=np.zeros(scheme.cells), where=stuck1 > 0)
    stuck, ones = stuck | drawn, ones | drawn & random_masks(at_one, words.size, random)
    late = np.full(scheme.cells, others.late * (scheme.writes != "blind"))
    seen = stuck & ~random_masks(late, words.size, random)
    labels, _ = scheme.write_rows(words, seen, ones & seen, _random_flips(flip, random))
    return scheme.word_of((labels ^ random_masks(flip, words.size, random)) & ~stuck | ones)


def random_masks(rates: Floats, count: int, random: np.random.Generator) -> Ints | int:
    """`count` masks, in which each cell is set at its rate."""
    if not rates.any():
        return 0
    masks = np.zeros(count, np.int64)
    for cell in np.flatnonzero(rates):
        hits = random.binomial(count, min(rates[cell], 1))
        masks[random.choice(count, hits, replace=False)] |= 1 << cell
    return masks


def _random_flips(rates: Floats, random: np.random.Generator) -> Flips:
    return lambda _, rows: random_masks(rates, rows.size, random)


def _by_label(scheme: Scheme, source: Source, faults: Faults) -> Iterator[Outcomes]:
    """Every word against every pattern that its cells can be read as."""
    matrix = faults.matrix(scheme.cells) if isinstance(faults, ChannelFaults) else None
    read, step = scheme.word_of(np.arange(1 << scheme.cells)), max(1, _CHUNK >> scheme.cells)
    for start in range(0, source.words.size, step):
        words = source.words[start : start + step, None]
        labels, mass = scheme.label_of(words), source.probabilities[start : start + step, None]
        if isinstance(faults, CellFaults):
            for cell, (up, down) in enumerate(faults.error_rates(scheme.cells)):
                zero, one = np.array([[1 - up, down], [up, 1 - down]])[:, labels >> cell & 1]
                mass = np.hstack([mass * zero, mass * one])
        elif matrix is not None:
            mass = mass * matrix[labels[:, 0]]
        yield Outcomes(words, read, mass)


def _by_fault_count(
    scheme: Scheme, source: Source, faults: CellFaults, guide: Loss, samples: int
) -> Iterator[Outcomes]:
    """Rows with 0, 1, 2, … faults in turn, and those that hardly matter all together."""
    strata = Strata(faults, scheme.cells, scheme.writes == "blind")
    flips = faults.rates(scheme.cells)[2] * (scheme.writes == "verified")
    random = np.random.default_rng(0)
    draws = max(samples // _STRATA_PER_SAMPLE, REPLICATES)

    def through(words: Ints, patterns: Patterns, mass: Floats) -> Outcomes:
        stuck = patterns.seen0 | patterns.seen1
        labels, accesses = scheme.write_rows(
            words, stuck, patterns.seen1, _random_flips(flips, random)
        )
        return Outcomes(words, scheme.word_of(patterns.read(labels)), mass, accesses)

    def listed(count: int) -> Iterator[Outcomes]:
        patterns, chances = strata.listed(count)
        for start in range(0, pairs := chances.size * source.words.size, _CHUNK):
            which, word = np.divmod(np.arange(start, min(start + _CHUNK, pairs)), source.words.size)
            mass = chances[which] * source.probabilities[word]
            yield through(source.words[word], Patterns(*(m[which] for m in patterns)), mass)

    def sampled(counts: range, draws: int) -> Outcomes:
        patterns, mass = strata.drawn(counts, draws, favour)
        found = through(spread_words(source, draws, random), patterns, mass)
        return found._replace(replicate=np.arange(draws) % REPLICATES)

    # A verified writer's reads flip too, and those flips are not listed.
    listable = (strata.sizes * source.words.size <= samples * _LISTED_PER_SAMPLE) & ~flips.any()
    lists_all, total = listable[strata.chances > 0].all(), 0.0
    worst, favour = (0.0, ()) if lists_all else _probe(scheme, source, guide, random)
    for count in np.flatnonzero(strata.chances).tolist():
        if not lists_all and strata.chances[count:].sum() * worst < total * _NEGLIGIBLE:
            yield sampled(range(count, scheme.cells + 1), draws // 4)
            return
        for each in listed(count) if listable[count] else [sampled(range(count, count + 1), draws)]:
            total += 0 if lists_all else abs(float(each.mass @ guide(each.written, each.read)))
            yield each


def spread_words(source: Source, count: int, random: np.random.Generator) -> Ints:
    """One word from each of `count` equal shares of the source."""
    shares = (np.arange(count) + random.random(count)) / count
    return source.words[np.searchsorted(np.cumsum(source.probabilities)[:-1], shares)]


def _probe(
    scheme: Scheme, source: Source, guide: Loss, random: np.random.Generator
) -> tuple[float, tuple[int, ...]]:
    """The mean loss when every cell reads at random, and how much to favour each cell in draws.

    In a wide word, nearly all of the error comes from faults in the few cells of its top bits.
    """
    words = spread_words(source, 256, random)
    garbage = random.integers(1 << scheme.cells, size=words.size)
    read = scheme.word_of(garbage)
    worst = float(np.abs(guide(words, read)).mean())
    flipped = scheme.word_of(garbage ^ 1 << np.arange(scheme.cells)[:, None])
    error = distance(scheme.word, read, flipped).mean(axis=1)
    share = error / max(error.max(), np.finfo(float).tiny)
    favour = 2 * scheme.cells * share ** (1 / _FAVOUR_ROOT)
    return worst, tuple(np.exp2(np.log2(np.maximum(favour, 1)).round()).astype(int).tolist())
