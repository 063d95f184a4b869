"""Choosing how labels read, and each word's ranking of them, for a writer that sees stuck cells.

Under a pairwise cost, the best ranking for a given decode table is by that cost. So only the table
is searched, by descent from several starts. Any other cost is met through its pairwise surrogate,
fitted again to each result.
"""

import numpy as np

from memrecode.model.costs.cost import Cost, GuidedCost
from memrecode.model.costs.layout import Layout
from memrecode.model.costs.problem import Problem
from memrecode.model.costs.structure import surrogate_matrix
from memrecode.model.data.source import Source
from memrecode.model.data.words import nearest_words
from memrecode.model.families.tables.search.tables import first_least, is_below
from memrecode.model.families.tables.search.task import Task
from memrecode.model.memory.faults import CellFaults, ChannelFaults
from memrecode.model.support.arrays import Floats, Ints

MAX_CELLS = 6
Rankings = tuple[tuple[int, ...], tuple[tuple[int, ...], ...]]
"""A decode table, and each word's labels from the best to the worst."""

_STARTS = {1: 2, 2: 6, 3: 8, 4: 3, 5: 1, 6: 1}
_SCALES = (1.0, 0.7, 1.4)


def best_rankings(
    source: Source, faults: CellFaults, cost: Cost, cells: int, seed: int = 0
) -> list[Rankings]:
    """A few good schemes of `cells` cells, for the caller to choose from by their true cost."""
    word, random = source.word, np.random.default_rng(seed)
    words, labels = np.arange(1 << word.bits), np.arange(1 << cells)
    flawless = Problem(source, CellFaults(), Layout.of(word, word.bits))
    problem = Task(flawless, cost, "optimal").padded
    # The quantizer's unused word stays out of the decoder's reach.
    readings, values = words[problem.writable], word.values(words)
    found = []
    for scale in _SCALES if isinstance(cost, GuidedCost) else _SCALES[:1]:
        # The surrogate is fitted to words that read larger or smaller, which sets its own scale.
        scaled = nearest_words(word, np.clip(values * scale, values[readings].min(), None))
        landscape = _Landscape(_surrogate(problem, cost, scaled), faults, cells)
        starts = [
            readings[random.integers(readings.size, size=labels.size)]
            for _ in range(_STARTS[cells])
        ]
        found += [landscape.rankings(landscape.descend(s, readings), values) for s in starts]
    return list(dict.fromkeys(found))


def refitted_rankings(
    source: Source, faults: CellFaults, cost: Cost, decode: tuple[int, ...], channel: Floats
) -> Rankings:
    """A descent from `decode`, with the surrogate fitted to the word channel that it has now."""
    word, words = source.word, np.arange(1 << source.word.bits)
    present = Problem(source, ChannelFaults(channel), Layout.of(word, word.bits))
    problem = Task(present, cost, "optimal").padded
    landscape = _Landscape(_surrogate(problem, cost, words), faults, len(decode).bit_length() - 1)
    descended = landscape.descend(np.array(decode), words[problem.writable])
    return landscape.rankings(descended, word.values(words))


def _surrogate(problem: Problem, cost: Cost, read_as: Ints) -> Floats:
    """The loss by written and read word. A word that is never written ranks as its neighbour."""
    # A user's cost may return an array that it keeps.
    cost_matrix = surrogate_matrix(cost, problem, np.arange(read_as.size), read_as).copy()
    cost_matrix[~problem.writable] = cost_matrix[np.flatnonzero(~problem.writable) + 1] * 1e-9
    return cost_matrix


class _Landscape:
    def __init__(self, cost_matrix: Floats, faults: CellFaults, cells: int) -> None:
        stuck0, stuck1, flip = faults.rates(cells)
        seen = 1 - faults.late
        self._cost_matrix = cost_matrix
        self._states = np.array([stuck0, stuck1, np.zeros(cells)]).T * seen
        self._states[:, 2] = 1 - self._states.sum(axis=1)
        unseen = CellFaults(stuck0=stuck0 * faults.late, stuck1=stuck1 * faults.late, flip=flip)
        self._unseen = unseen.matrix(cells) if unseen.error_rates(cells).any() else None

    def label_losses(self, decodes: Ints) -> Floats:
        """By table, label and word: the loss if the row holds that label."""
        losses = self._cost_matrix.T[decodes]
        return losses if self._unseen is None else self._unseen @ losses

    def rankings(self, decode: Ints, values: Ints) -> Rankings:
        """Each word ranks the labels by their loss, and at a tie by the magnitude that is read."""
        keys = np.broadcast_arrays(np.abs(values[decode]), self.label_losses(decode).T)
        return tuple(decode.tolist()), tuple(map(tuple, np.lexsort(keys, axis=1).tolist()))

    def costs(self, decodes: Ints) -> Floats:
        """Each cell is stuck at 0, stuck at 1, or free to take whichever value loses less."""
        losses, chances = self.label_losses(decodes)[:, None], np.ones(1)
        for states in self._states[::-1]:
            zero, one = np.split(losses, 2, axis=2)
            losses = np.concatenate([zero, one, np.minimum(zero, one)], axis=1)
            chances = np.outer(states, chances).ravel()
        return losses[:, :, 0].sum(axis=2) @ chances

    def descend(self, decode: Ints, readings: Ints) -> Ints:
        """Give one label another reading, or exchange two, for as long as that helps."""
        labels, cost, improved = np.arange(decode.size), self.costs(decode[None])[0], True
        while improved:
            improved = False
            for label in labels:
                trials = np.tile(decode, (readings.size + labels.size, 1))
                trials[:, label] = np.append(readings, decode)
                trials[readings.size + labels, labels] = decode[label]
                costs = self.costs(trials)
                if is_below(costs.min(), cost):
                    decode, cost, improved = trials[first_least(costs)], costs.min(), True
        return decode
