"""The cost of any scheme: exact where that is affordable, and otherwise with an interval."""

import math
from collections.abc import Iterator
from functools import singledispatch
from typing import NamedTuple

import numpy as np

from memrecode.model.costs.cost import Cost, table_cost
from memrecode.model.costs.outliers import EXACT_BITS, FloatError
from memrecode.model.costs.problem import Problem
from memrecode.model.costs.structure import Loss, usual_layout, word_loss
from memrecode.model.data.source import Source
from memrecode.model.data.words import NOT_FINITE, distance, finite_values
from memrecode.model.memory.faults import CellFaults, ChannelFaults, Faults
from memrecode.model.schemes.lanes import accesses_in_step, mean_lane, parts_of
from memrecode.model.schemes.outcomes import (
    PRECISE,
    REPLICATES,
    ROUGH,
    Outcomes,
    check_blind,
    in_every_lane,
    outcomes,
    read_back,
)
from memrecode.model.schemes.plain import Plain
from memrecode.model.schemes.scheme import Scheme, lane_scheme
from memrecode.model.support.arrays import Floats, Ints
from memrecode.model.support.errors import InputError

MAX_CHANNEL_BITS = 8
_TRIED_BITS = 16
_STUDENT_95 = 2.04  # for REPLICATES − 1 degrees of freedom


class Estimate(NamedTuple):
    """The cost lies within `margin` of `value` with 95% confidence. It is exact if that is 0."""

    value: float
    margin: float = 0.0
    accesses: float = 1.0
    """The mean number of memory accesses that a write takes."""

    @property
    def relative_margin(self) -> float:
        return self.margin and self.margin / abs(self.value)


def estimate(
    scheme: Scheme, source: Source, faults: Faults, cost: Cost, samples: int = PRECISE
) -> Estimate:
    """The work is in proportion to `samples`."""
    if source.word != scheme.word:
        raise InputError(
            f"the data has {source.word} words, but the design is for {scheme.word}; "
            "give the data in that format"
        )
    if scheme.has_rows:
        if not isinstance(faults, CellFaults):
            check_blind(scheme)
        elif repair := scheme.after_repair(faults := scheme.fitted(faults)):
            found = general_estimate(scheme, source, faults, cost, samples)
            margin = math.hypot(found.margin, found.value * repair.relative_margin)
            return found._replace(margin=margin)
        elif lane_scheme(scheme):
            return _in_lanes(scheme, source, faults, cost, samples)
    if (exact := closed_form(scheme, source, faults, cost, samples)) is not None:
        return Estimate(exact)
    return general_estimate(scheme, source, faults, cost, samples)


def _in_lanes(
    row: Scheme, source: Source, faults: CellFaults, cost: Cost, samples: int
) -> Estimate:
    """Lanes share their random numbers, so their margins add up."""
    inner, alike = parts_of(row, faults)
    if len(alike) > 1 and not word_loss(source, cost):
        alike = {mean_lane(row, faults)[1]: [*range(row.lanes)]}
    work = samples // math.isqrt(len(alike))
    each = [estimate(inner, source, rates, cost, work) for rates in alike]
    shares = [len(lanes) / row.lanes for lanes in alike.values()]
    mean = Estimate(*np.dot(shares, each).tolist())
    if row.writes != "verified" or row.lanes == 1:
        return mean
    return mean._replace(accesses=accesses_in_step(row, source, faults, min(work, ROUGH) // 4))


def largest_fault_free_error(scheme: Scheme) -> float:
    """How far any finite word can read from its value with no faults, in the word's own values.

    A wide word is tried with all values of its top 16 bits, and the others all 0 or all 1. Tables
    change only the former, and dropped bits lose the most at their extremes.
    """
    scheme, word = lane_scheme(scheme) or scheme, scheme.word
    if scheme.lossless:
        return 0.0
    low = max(word.bits - _TRIED_BITS, 0)
    tops = np.arange(1 << (word.bits - low)) << low
    words = np.union1d(tops, tops | ((1 << low) - 1))
    is_unused = (words == word.top_bit) & bool(scheme.llr)
    words = in_every_lane(scheme, words[(finite_values(word, words) != NOT_FINITE) & ~is_unused])
    gap = np.abs(finite_values(word, read_back(scheme, words)) - finite_values(word, words)).max()
    return math.inf if gap > NOT_FINITE / 2 else float(gap)


@singledispatch
def closed_form(
    scheme: Scheme, source: Source, faults: Faults, cost: Cost, samples: int
) -> float | None:
    """The exact cost, if the scheme's family has registered a quick way to it."""
    return None


@closed_form.register
def _plain(scheme: Plain, source: Source, faults: Faults, cost: Cost, samples: int) -> float | None:
    return _unchanged(source, faults, cost) if has_exact_tables(source, cost) else None


def has_exact_tables(source: Source, cost: Cost) -> bool:
    """Whether the cost's own objective is exact. That of wide floats leaves out their low bits."""
    return not isinstance(cost, FloatError) or source.word.bits <= EXACT_BITS


def _unchanged(source: Source, faults: Faults, cost: Cost) -> float:
    """A `Cost` scores only tables, so it is given a pair that changes nothing."""
    problem = Problem(source, faults, usual_layout(source.word, faults, cost))
    same = np.arange(problem.layout.tops)
    return table_cost(cost.objective(problem), same, same)


def general_estimate(
    scheme: Scheme, source: Source, faults: Faults, cost: Cost, samples: int = PRECISE
) -> Estimate:
    """From nothing but the scheme's writer and decoder."""
    if loss := word_loss(source, cost):
        return _mean_loss(outcomes(scheme, source, faults, loss, samples), loss)
    channels, accesses = _word_channels(scheme, source, faults, samples, cost.name)
    whole = channel_cost(channels.mean(axis=0), source, cost)
    parts = [channel_cost(each, source, cost) for each in channels] if len(channels) > 1 else []
    return Estimate(whole, _margin(np.array(parts)), accesses)


def word_channel(scheme: Scheme, faults: Faults) -> Floats:
    """P(read word | written word), for words of up to `MAX_CHANNEL_BITS` bits."""
    source = Source(scheme.word, np.zeros(1, np.int64), np.ones(1))
    return _word_channels(scheme, source, faults, PRECISE, "of a link")[0].mean(axis=0)


def channel_cost(channel: Floats, source: Source, cost: Cost) -> float:
    """The cost of a memory that is known only by its `word_channel`."""
    return _unchanged(source, ChannelFaults(channel), cost)


def _mean_loss(found: Iterator[Outcomes], loss: Loss) -> Estimate:
    exact, accesses, sampled = 0.0, 0.0, np.zeros(REPLICATES)
    for each in found:
        losses = each.mass * loss(each.written, each.read)
        accesses += each.extra_accesses
        if each.replicate is None:
            exact += losses.sum()
        else:
            sampled += np.bincount(each.replicate, losses, REPLICATES) * REPLICATES
    return Estimate(float(exact + sampled.mean()), _margin(sampled), 1 + accesses)


def _word_channels(
    scheme: Scheme, source: Source, faults: Faults, samples: int, cost_name: str
) -> tuple[Floats, float]:
    """One channel if it is exact, or else one for each replicate. Also the accesses of a write."""
    word = scheme.word
    if word.bits > MAX_CHANNEL_BITS:
        raise InputError(
            f"the cost {cost_name} can score {scheme.kind} only for words of up to "
            f"{MAX_CHANNEL_BITS} bits, and these have {word.bits}"
        )
    size = 1 << word.bits
    every = Source(word, np.arange(size), np.ones(size))

    def guide(written: Ints, read: Ints) -> Floats:
        return distance(word, written, read).astype(float) ** 2

    exact, sampled = np.zeros(size * size), np.zeros((REPLICATES, size * size))
    weights, accesses = np.bincount(source.words, source.probabilities * size, size), 0.0
    for each in outcomes(scheme, every, faults, guide, samples):
        pairs: Ints = each.written * size + each.read
        if each.accesses is not None:
            accesses += float(np.sum((each.accesses - 1) * each.mass * weights[each.written]))
        if each.replicate is None:
            exact += np.bincount(pairs.ravel(), each.mass.ravel(), exact.size)
        else:
            np.add.at(sampled, (each.replicate, pairs), each.mass * REPLICATES)
    channels = (exact + sampled if sampled.any() else exact).reshape(-1, size, size)
    return channels / channels.sum(axis=2, keepdims=True), 1 + accesses


def _margin(replicates: Floats) -> float:
    if replicates.size < 2:
        return 0.0
    return float(_STUDENT_95 * replicates.std(ddof=1) / np.sqrt(replicates.size))
