"""What can happen to a word in a faulty row, and how likely that is: listed, or else sampled."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from memrecode.model.costs.structure import Loss
from memrecode.model.data.source import Source
from memrecode.model.data.words import distance
from memrecode.model.memory.faults import CellFaults, ChannelFaults, Faults
from memrecode.model.memory.pieces import Pieces
from memrecode.model.memory.strata import Patterns, Strata
from memrecode.model.schemes.allotment import Allotment
from memrecode.model.schemes.interface import Flips
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.arrays import Floats, Ints
from memrecode.model.support.errors import InputError, parameter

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
_MOST_PIECES = 1 << 20
_FAULTS_PER_DRAW = 3
_PILOTS = 3
_MOST_BATCHES = 3
_WANTED_SPREAD = 0.02
"""The standard error of a row's `PRECISE` figure, as a share of it."""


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
    if (
        is_blind
        and not scheme.has_rows
        and source.words.size << scheme.cells <= samples * _BLIND_LISTED_PER_SAMPLE
    ):
        return _by_label(scheme, source, faults)
    return _by_fault_count(scheme, source, faults, guide, samples)


def check_blind(scheme: Scheme) -> None:
    """Only a blind writer can be played on a cross-over matrix, and only for single words."""
    if scheme.has_rows:
        raise InputError(
            "a cross-over matrix describes one word, and says nothing of a row's other cells; "
            f"give rates per cell, or leave out {parameter('row_bits')}"
        )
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
    late: Ints | int = 0,
) -> Ints:
    """What flat arrays of rows return. Cells that are not `stuck` fail as `others` draws them.

    The writer misses the `late` stuck cells, and any more that `others` draws as late.
    """
    stuck0, stuck1, flip = others.rates(scheme.cells)
    masks = partial(random_masks, count=len(words), random=random, pieces=_row_pieces(scheme))
    drawn = masks(stuck0 + stuck1) & ~stuck
    at_one = np.divide(stuck1, stuck0 + stuck1, out=np.zeros(scheme.cells), where=stuck1 > 0)
    stuck, ones = stuck | drawn, ones | drawn & masks(at_one)
    seen = stuck & ~late & ~masks(np.full(scheme.cells, others.late * (scheme.writes != "blind")))
    labels, _ = scheme.write_rows(words, seen, ones & seen, _random_flips(scheme, flip, random))
    return scheme.word_of((labels ^ masks(flip)) & ~stuck | ones)


def random_masks(
    rates: Floats, count: int, random: np.random.Generator, pieces: Pieces | None = None
) -> Ints | int:
    """`count` masks, in which each cell is set at its rate. A row's have an axis of `pieces`."""
    if not rates.any():
        return 0
    places, bits = (pieces or Pieces((rates.size,))).places
    masks = np.zeros((count, len(pieces.widths) if pieces else 1), np.int64)
    for cell in np.flatnonzero(rates):
        hits = random.binomial(count, min(rates[cell], 1))
        if hits or not pieces:
            masks[random.choice(count, hits, replace=False), places[cell]] |= 1 << bits[cell]
    return masks if pieces else masks[:, 0]


def _random_flips(scheme: Scheme, rates: Floats, random: np.random.Generator) -> Flips:
    return lambda _, rows: random_masks(rates, rows.size, random, _row_pieces(scheme))


def _row_pieces(scheme: Scheme) -> Pieces | None:
    return scheme.pieces if scheme.has_rows else None


def strata_of(scheme: Scheme, faults: CellFaults, *, blind: bool) -> Strata:
    if not (cover := scheme.cover) or not cover.columns:
        return Strata(faults, scheme.cells, blind, _row_pieces(scheme))
    # Under a code, a mapped writer mostly finds one wrong cell that serves for two dependences.
    dependences = 1 + cover.corrects * (2 if scheme.writes == "mapped" else 1)
    return Strata(faults, scheme.cells, blind, scheme.pieces, cover.columns, dependences)


def in_every_lane(scheme: Scheme, words: Ints) -> Ints:
    """Without faults, no word bears on how another reads, so these rows stand for all."""
    return words[:, None].repeat(scheme.lanes, axis=1) if scheme.has_rows else words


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
    repair = scheme.after_repair(faults)
    strata = strata_of(scheme, faults, blind=scheme.writes == "blind" and not repair)
    flips = faults.rates(scheme.cells)[2] * (scheme.writes == "verified")
    random = np.random.default_rng(0)
    draws = max(samples // _STRATA_PER_SAMPLE, REPLICATES)

    def through(words: Ints, patterns: Patterns, mass: Floats) -> Outcomes:
        stuck = patterns.seen0 | patterns.seen1
        labels, accesses = scheme.write_rows(
            words, stuck, patterns.seen1, _random_flips(scheme, flips, random)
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

    def sound(rows: Ints, mass: Floats) -> Outcomes:
        none = np.zeros((len(rows), scheme.lanes + 1), np.int64)
        return through(rows, Patterns(*[none] * len(Patterns._fields)), mass)

    def in_use(patterns: Patterns, mass: Floats) -> Floats:
        seen = patterns.seen0 | patterns.seen1
        return mass * repair.weights[scheme.severities(seen)] if repair else mass

    def whole_rows() -> Iterator[Outcomes]:
        """All rows as if they were sound, and a sample of faulty ones in place of some."""
        repeats = draws // source.words.size + 1 if flips.any() else 1
        words, mass = source.words.repeat(repeats), source.probabilities.repeat(repeats) / repeats
        fault_free = 0.0
        for start in range(0, words.size, step := _CHUNK // scheme.lanes):
            part = slice(start, start + step)
            yield (each := sound(in_every_lane(scheme, words[part]), mass[part]))
            fault_free += abs(each.mass @ guide(each.written, each.read).mean(axis=1))
        if strata.chances[1:].any():
            yield from faulty_rows(fault_free)

    def faulty_rows(fault_free: float) -> Iterator[Outcomes]:
        """Rows have too many patterns to list, so pilot runs find out where the error lies."""
        plan, seeds = Allotment(strata, scheme.cover), itertools.count()

        def batch(size: int) -> tuple[Patterns, Ints, Outcomes, Outcomes]:
            patterns, mass, totals = strata.allotted(plan.shares, size, plan.favour, next(seeds))
            rows, mass = spread_rows(scheme, source, size, random), in_use(patterns, mass)
            return patterns, totals, through(rows, patterns, mass), sound(rows, -mass)

        # A row with many faults is slow to write, and its error varies little.
        size = int(draws / max(strata.rates.sum() / _FAULTS_PER_DRAW, 1))
        size = max(min(size, _MOST_PIECES // (scheme.lanes + 1)) // REPLICATES, 4) * REPLICATES
        for _ in range(_PILOTS):
            patterns, totals, found, replaced = batch(size // 4)
            added = guide(found.written, found.read) - guide(found.written, replaced.read)
            losses = found.mass * np.abs(added.mean(axis=1))
            plan.learn(patterns, totals, losses)
            spread = np.linalg.norm(losses / (losses.sum() + fault_free)) if losses.any() else 1
            needed = math.ceil((spread / _WANTED_SPREAD) ** 2 / 4 * samples / PRECISE)
            if needed <= 1:
                break
        batches = min(max(needed, 1), _MOST_BATCHES if samples >= PRECISE else 1)
        for _ in range(batches):
            for each in batch(size)[2:]:
                replicate = np.arange(size) % REPLICATES
                yield Outcomes(each.written, each.read, each.mass / batches, None, replicate)
        if scheme.writes == "verified":
            # Accesses are spent on ordinary faults, which the draws above neglect.
            patterns, mass = replace(strata, columns=()).drawn(
                range(1, scheme.cells + 1), size // 4
            )
            rows, mass = spread_rows(scheme, source, mass.size, random), in_use(patterns, mass)
            for each in (through(rows, patterns, mass), sound(rows, -mass)):
                yield each._replace(read=rows)

    if scheme.has_rows:
        yield from map(_by_word, whole_rows())
        return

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


def _by_word(rows: Outcomes) -> Outcomes:
    lanes = rows.written.shape[1]
    accesses, replicate = (None if each is None else each.repeat(lanes) for each in rows[3:])
    mass = (rows.mass / lanes).repeat(lanes)
    return Outcomes(rows.written.ravel(), rows.read.ravel(), mass, accesses, replicate)


def read_back(scheme: Scheme, words: Ints) -> Ints:
    """What a memory with no faults returns."""
    return words if scheme.lossless else scheme.word_of(scheme.label_of(words))


def spread_rows(scheme: Scheme, source: Source, count: int, random: np.random.Generator) -> Ints:
    """`count` rows of independent words."""
    return random.permutation(spread_words(source, count * scheme.lanes, random)).reshape(count, -1)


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
