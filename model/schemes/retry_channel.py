"""The exact word channel of a verified writer in a few cells, even if its own reads flip.

`word_channel` samples those flips, which is too coarse for the rare reads that decide a link's
error rate. Given a row's stuck cells the tries are independent, so the chance that each one stays
in the row follows from a pass forward over the least miss so far, and a pass back.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from memrecode.model.memory.faults import CellFaults, Faults
from memrecode.model.schemes.error import word_channel
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.schemes.writers import RetryingScheme, verified
from memrecode.model.support.arrays import Bools, Floats

MAX_CELLS = 6


class Retried(NamedTuple):
    channel: Floats
    """P(read word | written word)."""
    accesses: Floats
    """The mean accesses of a write, by word."""


def precise_channel(scheme: Scheme, faults: Faults) -> Floats:
    """`word_channel`, which this makes exact for verified writes in up to `MAX_CELLS` cells."""
    exact = retried(scheme, faults)
    return exact.channel if exact else word_channel(scheme, faults)


def retried(design: Scheme, faults: Faults) -> Retried | None:
    """What verified writes of each word lead to. None for any other writer, or too many cells."""
    scheme = verified(design)
    if not scheme or scheme.cells > MAX_CELLS or not isinstance(faults, CellFaults):
        return None
    stuck0, stuck1, flip = faults.rates(scheme.cells)
    seen = np.array([stuck0, stuck1]) * (1 - faults.late)
    free = np.maximum(1 - seen.sum(axis=0), 0)
    late0, late1 = (np.array([stuck0, stuck1]) - seen) / np.where(free, free, 1)
    flipped = np.maximum(1 - late0 - late1, 0) * flip
    chances = reduce(np.kron, np.array([*seen, free]).T[::-1])
    while_writing, later = _reads(flip, flip), _reads(late1 + flipped, late0 + flipped)

    words = 1 << scheme.word.bits
    readings = scheme.load(np.arange(1 << scheme.cells))
    channel, accesses = np.zeros((words, words)), np.zeros(words)
    for word in range(words):
        labels, chance_of_miss, stops = _tries(scheme, word, while_writing)
        stays, accesses_by_row = _outcome(chance_of_miss, stops)
        read = np.einsum("s,ts,str->r", chances, stays, later[:, labels])
        channel[word], accesses[word] = (
            np.bincount(readings, read, words),
            chances @ accesses_by_row,
        )
    return Retried(channel, accesses)


def _reads(up: Floats, down: Floats) -> Floats:
    """P(read label), by row and written label. Each cell of a row is at 0, at 1, or free to err."""
    cells = [
        np.array([[[1, 0], [1, 0]], [[0, 1], [0, 1]], [[1 - u, u], [d, 1 - d]]])
        for u, d in zip(up, down, strict=True)
    ]
    return reduce(np.kron, reversed(cells))


def _tries(scheme: RetryingScheme, word: int, reads: Floats) -> tuple[list[int], Floats, Bools]:
    """Each try's label, its chance of each miss by row, and the misses that end the write."""
    words, attempts = np.array([word]), range(scheme.tries)
    labels = [int(scheme.label(words, attempt)[0]) for attempt in attempts]
    cells = np.arange(1 << scheme.cells)
    misses = scheme.miss(np.full_like(cells, word), cells)
    rising = np.unique(misses)
    stops = np.array([rising <= scheme.tolerance(words, attempt) for attempt in attempts])
    stops[-1] = True
    return labels, reads[:, labels].swapaxes(0, 1) @ (misses[:, None] == rising), stops


def _outcome(chance_of_miss: Floats, stops: Bools) -> tuple[Floats, Floats]:
    """By try and row, the chance that it is left there. By row, the mean accesses."""
    no_better = _at_least(chance_of_miss)
    leads = chance_of_miss.copy()  # the try is made, and is the best so far with this miss
    going_on = leads[0] * ~stops[0]
    accesses = np.full(len(going_on), 2.0)
    for attempt in range(1, len(stops)):
        accesses += 2 * going_on.sum(axis=1)
        leads[attempt] *= np.pad(_at_least(going_on)[:, 1:], ((0, 0), (0, 1)))
        still_leads = going_on * no_better[attempt]
        accesses += still_leads @ stops[attempt]  # an earlier try is written again
        going_on = (leads[attempt] + still_leads) * ~stops[attempt]

    unbeaten = np.ones_like(leads)
    for attempt in reversed(range(len(stops) - 1)):
        later = no_better[attempt + 1] * unbeaten[attempt + 1]
        unbeaten[attempt] = np.where(stops[attempt], 1, later)
    return (leads * unbeaten).sum(axis=2), accesses


def _at_least(chances: Floats) -> Floats:
    return np.cumsum(chances[..., ::-1], axis=-1)[..., ::-1]
