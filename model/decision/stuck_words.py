"""The error at one address, whose stuck cells stay while all the data passes through it."""

from functools import cached_property

import numpy as np

from memrecode.model.costs.structure import word_loss
from memrecode.model.families.catalog import map_in_use
from memrecode.model.memory.faults import CellFaults
from memrecode.model.schemes.exactness import mends
from memrecode.model.schemes.lanes import parts_of
from memrecode.model.schemes.outcomes import read_back, read_rows, spread_rows, spread_words
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.schemes.setting import Setting, thinned
from memrecode.model.support.arrays import Floats, Ints

_WORDS = 256
_QUICK_WORDS = 48
_QUICK_ROWS = 16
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
        self,
        masks: Ints,
        ones: Ints,
        late: Ints,
        random: np.random.Generator,
        *,
        quick: bool = False,
    ) -> Floats:
        """The error for each pattern: the cells in `masks` are stuck, those in `ones` at 1.

        The writer never sees those in `late`.
        With `quick`, which is for many sampled patterns, each meets only a sample of the words.
        """
        if self._scheme.has_rows:
            return self._row_errors(masks, ones, late, random, quick)
        source, errors = self._source, np.empty(masks.size)
        is_sampled = quick and source.words.size > _QUICK_WORDS
        count = _QUICK_WORDS if is_sampled else source.words.size
        is_noisy = self._is_noisy and masks.size and not is_sampled
        repeats = _LEAST_NOISY_READS // (count * masks.size) + 1 if is_noisy else 1
        weights = np.full(count, 1 / count) if is_sampled else source.probabilities
        weights = np.tile(weights, repeats) / repeats
        step = max(1, _BATCH // weights.size)
        for start in range(0, masks.size, step):
            stuck, at_one, unseen = (
                each[start : start + step].repeat(weights.size) for each in (masks, ones, late)
            )
            if is_sampled:
                written = spread_words(source, stuck.size, random).reshape(count, -1).T.ravel()
            else:
                written = np.resize(source.words, stuck.size)
            read = read_rows(self._scheme, written, stuck, at_one, self._background, random, unseen)
            losses = self._loss(written, read).reshape(-1, weights.size)
            errors[start : start + step] = losses @ weights
        return errors

    def _row_errors(
        self, masks: Ints, ones: Ints, late: Ints, random: np.random.Generator, quick: bool
    ) -> Floats:
        """Each pattern meets a sample of rows, in which only the faults' own loss counts."""
        scheme, errors = self._scheme, np.full(len(masks), self._fault_free)
        count = max(0 if quick else min(_BATCH // max(len(masks), 1), 4 * _WORDS), _QUICK_ROWS)
        rows = np.arange(len(masks))
        if scheme.cover and not self._is_noisy:
            rows = rows[~mends(scheme, masks & ~late, late)]
        step = max(1, 4 * _BATCH // (count * scheme.lanes))
        for start in range(0, rows.size, step):
            at = rows[start : start + step]
            stuck, at_one, unseen = (each[at].repeat(count, axis=0) for each in (masks, ones, late))
            written = spread_rows(scheme, self._source, len(stuck), random)
            read = read_rows(scheme, written, stuck, at_one, self._background, random, unseen)
            added = self._loss(written, read) - self._loss(written, read_back(scheme, written))
            errors[at] += added.reshape(at.size, -1).mean(axis=1)
        return errors

    @cached_property
    def _fault_free(self) -> float:
        return self._setting.estimate(self._scheme, faults=CellFaults()).value


def mapped_chip_error(setting: Setting, scheme: Scheme, seed: int = 0) -> float:
    """The mean error over the addresses of the very chip that the setting's map describes.

    Spare rows are spent on what the map shows, and on no faults of columns that it lacks.
    """
    unmapped, fault_map = setting.chip_of(scheme)
    assert fault_map and isinstance(unmapped, CellFaults)
    fault_map, scheme = map_in_use(scheme, fault_map), scheme.unrepaired
    addresses, cells, values = fault_map.cells.T
    faulty, rows = np.unique(addresses, return_inverse=True)
    by_row = np.array(
        [
            scheme.pieces.gathered(faulty.size, rows[at], cells[at])
            for at in (values >= 0, values > 0)
        ]
    )
    part, alike = parts_of(scheme, unmapped)
    total, random = 0.0, np.random.default_rng(seed)
    for background, places in alike.items():
        masks = by_row
        if not part.has_rows:
            masks = by_row[..., places].reshape(2, -1)
            masks = masks[:, masks[0] != 0]
        patterns, counts = np.unique(masks, axis=1, return_counts=True)
        words = StuckWords(setting, part, background)
        stuck, ones = patterns
        total += float(counts @ words.errors(stuck, ones, np.zeros_like(stuck), random))
        total += (fault_map.depth * len(places) - counts.sum()) * words.healthy
    return float(total) * part.lanes / (fault_map.depth * scheme.lanes)
