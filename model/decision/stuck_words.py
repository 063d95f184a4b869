"""The error at one address, whose stuck cells stay while all the data passes through it."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from model.arrays import Floats, Ints
from model.costs.cost import PairwiseCost
from model.costs.distance import MeanAbsoluteError, MeanSquaredError
from model.costs.problem import Problem
from model.decision.setting import Scheme, Setting, resized_map, thinned
from model.design.layout import Layout
from model.faults.channels import CellFaults
from model.faults.memory import map_masks

_WORDS = 256
_BATCH = 1 << 16
_LEAST_NOISY_READS = 1 << 19


class StuckWords:
    """Scores patterns of stuck cells for `scheme`, under a cost that is a mean over words.

    The other cells fail as `background` says, anew in each read, and that is simulated. Data of
    over 256 distinct words is stood for by up to 512 of them.
    """

    def __init__(self, setting: Setting, scheme: Scheme, background: CellFaults) -> None:
        self._setting, self._scheme, self._background = setting, scheme, background
        self._source = thinned(setting.source, _WORDS)
        self._loss = word_loss(setting)
        self._wrong = background.error_rates(scheme.cells)

    @cached_property
    def healthy(self) -> float:
        """The error at an address with no stuck cell."""
        return self._setting.error(self._scheme, self._background)

    def errors(self, masks: Ints, ones: Ints, random: np.random.Generator) -> Floats:
        """The error for each pattern: the cells in `masks` are stuck, those in `ones` at 1."""
        storage, words = self._scheme.storage, self._source.words
        reads = words.size * masks.size
        repeats = _LEAST_NOISY_READS // reads + 1 if reads and self._wrong.any() else 1
        words, weights = np.tile(words, repeats), np.tile(self._source.probabilities, repeats)
        stored, errors = storage.store(words), np.empty(masks.size)
        step = max(1, _BATCH // words.size)
        for start in range(0, masks.size, step):
            batch = slice(start, start + step)
            cells = np.tile(stored, (masks[batch].size, 1))
            for bit in np.flatnonzero(self._wrong.any(axis=1)):
                cells ^= (random.random(cells.shape) < self._wrong[bit, stored >> bit & 1]) << bit
            read = storage.load(cells & ~masks[batch, None] | ones[batch, None])
            errors[batch] = self._loss(words, read) @ weights / repeats
        return errors


def word_loss(setting: Setting) -> Callable[[Ints, Ints], Floats]:
    """The cost of reading one word for another."""
    source, cost = setting.source, setting.cost
    if isinstance(cost, MeanSquaredError | MeanAbsoluteError):
        values, power = source.word.values, 2 if isinstance(cost, MeanSquaredError) else 1
        return lambda written, read: np.abs((values(read) - values(written)) * source.step) ** power
    assert isinstance(cost, PairwiseCost)
    problem = Problem(source, CellFaults(), Layout.of(source.word, source.word.bits))
    flow = cost.flow(problem)
    return lambda written, read: flow[written, read] / problem.probabilities[written]


def unmapped_faults(setting: Setting, cells: int) -> CellFaults:
    """The faults that the setting's map leaves open: flips, and columns that it does not have."""
    assert setting.fault_map is not None
    stuck0, stuck1, flip = setting.rates_for(cells).rates(cells)
    beyond = np.arange(cells) >= setting.fault_map.width
    return CellFaults(stuck0=stuck0 * beyond, stuck1=stuck1 * beyond, flip=flip)


def mapped_chip_error(setting: Setting, scheme: Scheme, seed: int = 0) -> float:
    """The mean error over the addresses of the very chip that the setting's map describes."""
    assert setting.fault_map is not None
    fault_map = resized_map(setting.fault_map, setting.fault_map.depth, scheme.cells)
    masks = np.array(map_masks(fault_map, np.unique(fault_map.cells[:, 0])))
    patterns, counts = np.unique(masks, axis=1, return_counts=True)
    words = StuckWords(setting, scheme, unmapped_faults(setting, scheme.cells))
    faulty = counts @ words.errors(patterns[0], patterns[1], np.random.default_rng(seed))
    return float(faulty + (fault_map.depth - counts.sum()) * words.healthy) / fault_map.depth
