"""The software chip: words are written by a scheme, meet the chip's faults, and are read back."""

from functools import cached_property

import numpy as np

from memrecode.model.memory.chip import Chip, Draw, Rows, uniform_draws
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.faults import CellFaults, ChannelFaults, Faults
from memrecode.model.memory.resizing import fitted
from memrecode.model.schemes.outcomes import check_blind
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.arrays import Floats, Ints

MAX_TABULATED_BITS = 16


class Playback:
    """`scheme` on the chip that `seed` names. Every scheme meets the same faulty cells."""

    def __init__(
        self, scheme: Scheme, faults: Faults, fault_map: FaultMap | None = None, seed: int = 0
    ) -> None:
        self.scheme, self._matrix = scheme, None
        if isinstance(faults, ChannelFaults):
            check_blind(scheme)
            self._matrix, faults = faults.matrix(scheme.cells), CellFaults()
        faults = fitted(faults, scheme.word.bits, scheme.cells)
        self.chip = Chip(cells=scheme.cells, faults=faults, fault_map=fault_map, seed=seed)

    def read(
        self, written: np.ndarray, first: int = 0, offsets: Ints | None = None
    ) -> tuple[np.ndarray, Ints | slice]:
        """What a flat array of words reads back as, and the places where that may differ.

        The words lie at the addresses from `first` on, or at the rising `offsets` from it.
        """
        if self._matrix is not None:
            addresses = first + (np.arange(written.size) if offsets is None else offsets)
            return self._through_matrix(self._matrix, written, addresses), slice(None)
        span = written.size if offsets is None else int(offsets[-1]) + 1
        places, *masks = self._faulty_rows(first, span)
        addresses = first + places
        if offsets is not None:
            _, met, places = np.intersect1d(places, offsets, True, return_indices=True)
            addresses, masks = addresses[met], [each[met] for each in masks]
        # A design for LLRs is called lossless even if it alters the word that none of them is.
        is_lossless = self.scheme.lossless and not self.scheme.llr
        read = written.copy() if is_lossless else self._in_sound_rows(written)
        read[places] = self._in_faulty_rows(written[places].astype(np.int64), addresses, *masks)
        return read, places if is_lossless else slice(None)

    def _faulty_rows(self, first: int, count: int) -> list[Ints]:
        """The places of the rows that meet any fault, and the masks for `_in_faulty_rows`."""
        places, stuck, ones = self.chip.stuck(first, count)
        if not np.any(self.chip.faults.flip):
            return [places, stuck, ones, *[np.zeros_like(places)] * 2]
        reads = (Draw.READ, Draw.FIRST_READ_BACK)[: 1 + (self.scheme.writes == "verified")]
        found = [Rows(places, stuck), Rows(places, ones)]
        found += [self.chip.flips(draw, first, count) for draw in reads]
        is_faulty = np.zeros(count, bool)
        for rows in found:
            is_faulty[rows.places] = True
        places = np.flatnonzero(is_faulty)
        return [places, *(found[at].at(places) for at in (0, 1, 2, -1))]

    def _in_faulty_rows(
        self, words: Ints, addresses: Ints, stuck: Ints, ones: Ints, flips: Ints, first_flips: Ints
    ) -> Ints:
        """`flips` strike the final read, and `first_flips` a verified writer's first."""
        chip, scheme = self.chip, self.scheme

        def writer_flips(attempt: int, rows: Ints) -> Ints:
            return chip.retry_flips(attempt, addresses[rows]) if attempt else first_flips

        seen = stuck if scheme.writes == "blind" else stuck & ~chip.late(addresses)
        has_flips = np.any(chip.faults.flip)
        labels, _ = scheme.write_rows(words, seen, ones & seen, writer_flips if has_flips else None)
        return scheme.word_of(((labels ^ flips) & ~stuck) | ones)

    def _in_sound_rows(self, words: np.ndarray) -> np.ndarray:
        scheme = self.scheme
        if scheme.word.bits > MAX_TABULATED_BITS:
            return scheme.word_of(scheme.label_of(words.astype(np.int64))).astype(words.dtype)
        return self._sound_table.astype(words.dtype).take(words)

    @cached_property
    def _sound_table(self) -> Ints:
        return self.scheme.word_of(self.scheme.label_of(np.arange(1 << self.scheme.word.bits)))

    def _through_matrix(self, matrix: Floats, words: np.ndarray, addresses: Ints) -> Ints:
        draws = uniform_draws(self.chip.seed, Draw.READ, addresses)
        # With each row's number added to its running sums, one search serves all rows.
        size, labels = len(matrix), self.scheme.label_of(words.astype(np.int64))
        edges = np.minimum(np.cumsum(matrix, axis=1), 1) + np.arange(size)[:, None]
        read = np.searchsorted(edges.ravel(), labels + draws, side="right") - size * labels
        return self.scheme.word_of(read.clip(0, size - 1))
