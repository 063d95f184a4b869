"""The error at one address, whose stuck cells stay while all the data passes through it."""

from functools import cached_property

import numpy as np

from memrecode.model.costs.structure import word_loss
from memrecode.model.memory.faults import CellFaults
from memrecode.model.memory.faulty_memory import map_masks
from memrecode.model.schemes.outcomes import read_rows, spread_words
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.schemes.setting import Setting, thinned
from memrecode.model.support.arrays import Floats, Ints

_WORDS = 256
_QUICK_WORDS = 48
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
        loss = word_loss(self._source, setting.cost)
        assert loss
        self._loss = loss
        is_late = background.late and scheme.writes != "blind"
        self._is_noisy = is_late or background.error_rates(scheme.cells).any()

    @cached_property
    def healthy(self) -> float:
        """The error at an address with no stuck cell."""
        return self._setting.estimate(self._scheme, faults=self._background).value

    def errors(
        self, masks: Ints, ones: Ints, random: np.random.Generator, *, quick: bool = False
    ) -> Floats:
        """The error for each pattern: the cells in `masks` are stuck, those in `ones` at 1.

        With `quick`, which is for many sampled patterns, each meets only a sample of the words.
        """
        source, errors = self._source, np.empty(masks.size)
        is_sampled = quick and source.words.size > _QUICK_WORDS
        count = _QUICK_WORDS if is_sampled else source.words.size
        is_noisy = self._is_noisy and masks.size and not is_sampled
        repeats = _LEAST_NOISY_READS // (count * masks.size) + 1 if is_noisy else 1
        weights = np.full(count, 1 / count) if is_sampled else source.probabilities
        weights = np.tile(weights, repeats) / repeats
        step = max(1, _BATCH // weights.size)
        for start in range(0, masks.size, step):
            stuck, at_one = (
                each[start : start + step].repeat(weights.size) for each in (masks, ones)
            )
            if is_sampled:
                written = spread_words(source, stuck.size, random).reshape(count, -1).T.ravel()
            else:
                written = np.resize(source.words, stuck.size)
            read = read_rows(self._scheme, written, stuck, at_one, self._background, random)
            losses = self._loss(written, read).reshape(-1, weights.size)
            errors[start : start + step] = losses @ weights
        return errors


def mapped_chip_error(setting: Setting, scheme: Scheme, seed: int = 0) -> float:
    """The mean error over the addresses of the very chip that the setting's map describes."""
    unmapped, fault_map = setting.chip_for(scheme.cells)
    assert fault_map and isinstance(unmapped, CellFaults)
    masks = np.array(map_masks(fault_map, np.unique(fault_map.cells[:, 0])))
    patterns, counts = np.unique(masks, axis=1, return_counts=True)
    words = StuckWords(setting, scheme, unmapped)
    faulty = counts @ words.errors(patterns[0], patterns[1], np.random.default_rng(seed))
    return float(faulty + (fault_map.depth - counts.sum()) * words.healthy) / fault_map.depth
