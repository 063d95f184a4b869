"""The software chip: words are written by a scheme, meet the chip's faults, and are read back."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from memrecode.model.families.rows.repaired_chip import RepairedChip
from memrecode.model.families.rows.scheme import Row
from memrecode.model.memory.chip import COLUMN_BITS, COLUMN_MASK, Chip, Draw, Rows, uniform_draws
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.faults import CellFaults, ChannelFaults, Faults
from memrecode.model.schemes.outcomes import check_blind
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.arrays import Bools, Floats, Ints
from memrecode.model.support.errors import InputError

MAX_TABULATED_BITS = 16


def chip_of(
    scheme: Scheme, faults: CellFaults, fault_map: FaultMap | None = None, seed: int = 0
) -> Chip:
    """The chip whose masks have the shape of the scheme's labels."""
    pieces = scheme.pieces if isinstance(scheme, Row) else None
    faults = scheme.fitted(faults)
    kind: Callable[..., Chip] = Chip
    if isinstance(scheme, Row) and scheme.spare_rows:
        kind = partial(RepairedChip, row=scheme)
    return kind(cells=scheme.cells, pieces=pieces, faults=faults, fault_map=fault_map, seed=seed)


class Playback:
    """`scheme` on the chip that `seed` names. Every scheme meets the same faulty cells."""

    def __init__(
        self, scheme: Scheme, faults: Faults, fault_map: FaultMap | None = None, seed: int = 0
    ) -> None:
        self.scheme, self._matrix = scheme, None
        if isinstance(faults, ChannelFaults):
            if scheme.has_rows:
                raise InputError(
                    "a cross-over matrix says nothing of a row's cells; give rates per cell"
                )
            check_blind(scheme)
            self._matrix, faults = faults.matrix(scheme.cells), CellFaults()
        self.chip = chip_of(scheme, faults, fault_map, seed)
        self._code = scheme.row_code if isinstance(scheme, Row) else None

    def read(
        self, written: np.ndarray, first: int = 0, offsets: Ints | None = None
    ) -> tuple[np.ndarray, Ints | slice]:
        """What a flat array of rows reads back as, and the places where that may differ.

        The rows lie at the addresses from `first` on, or at the rising `offsets` from it. Each is a
        word, or has an axis of words if the scheme `has_rows`.
        """
        if self._matrix is not None:
            addresses = first + (np.arange(written.size) if offsets is None else offsets)
            return self._through_matrix(self._matrix, written, addresses), slice(None)
        span = len(written) if offsets is None else int(offsets[-1]) + 1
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
        """The places of the rows that faults may alter, and the masks for `_in_faulty_rows`."""
        chip, reads = self.chip, [Draw.READ] * bool(np.any(self.chip.faults.flip))
        reads += [Draw.FIRST_READ_BACK] * (bool(reads) and self.scheme.writes == "verified")
        marked = chip.stuck_cells(first, count)
        flipped = [chip.flipped_cells(draw, first, count) for draw in reads]
        if self._code:
            matters = self._beyond_the_code(np.concatenate([marked >> 1, *flipped[:1]]), count)
            marked = marked[matters[marked >> (COLUMN_BITS + 1)]]
            flipped = [cells[matters[cells >> COLUMN_BITS]] for cells in flipped]
        places, stuck, ones = chip.stuck_rows(marked)
        if not flipped:
            return [places, stuck, ones, *[np.zeros_like(stuck)] * 2]
        found = [Rows(places, stuck), Rows(places, ones), *map(chip.rows, flipped)]
        is_faulty = np.zeros(count, bool)
        for rows in found:
            is_faulty[rows.places] = True
        places = np.flatnonzero(is_faulty)
        return [places, *(found[at].at(places) for at in (0, 1, 2, -1))]

    def _beyond_the_code(self, cells: Ints, count: int) -> Bools:
        """For each row, whether it has more faulty `cells` than are corrected, or a bare one."""
        assert self._code
        corrects = self._code.block.corrects
        weights = np.where(np.array(self._code.columns) > 0, 1.0, corrects + 1)
        return np.bincount(cells >> COLUMN_BITS, weights[cells & COLUMN_MASK], count) > corrects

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
        if self._kept_and_set:
            # NumPy broadcasts slowly along a short axis.
            kept, ones = (np.tile(each, len(words)) for each in self._kept_and_set)
            kept &= words.ravel().astype(kept.dtype, copy=False)
            kept |= ones
            return kept.astype(words.dtype, copy=False).reshape(words.shape)
        lanes, read = words.reshape(len(words), -1), np.empty_like(words, order="C")
        for lane, table in enumerate(self._sound_tables):
            read.reshape(lanes.shape)[:, lane] = table.take(lanes[:, lane])
        return read

    @cached_property
    def _sound_tables(self) -> np.ndarray:
        """What each word reads as in each lane, which no other lane bears on."""
        scheme, words = self.scheme, np.arange(1 << self.scheme.word.bits)
        rows = words[:, None].repeat(scheme.lanes, axis=1) if scheme.has_rows else words
        read = scheme.word_of(scheme.label_of(rows)).reshape(words.size, -1)
        return read.T.astype(np.min_scalar_type(words[-1]), order="C")

    @cached_property
    def _kept_and_set(self) -> tuple[np.ndarray, np.ndarray] | None:
        """For each lane, the bits that stay and those that read as 1, if its table does no more."""
        tables = self._sound_tables
        kept, ones = tables[:, -1] ^ tables[:, 0], tables[:, 0]
        words = np.arange(tables.shape[1], dtype=tables.dtype)[:, None]
        return (kept, ones) if np.array_equal((words & kept) | ones, tables.T) else None

    def _through_matrix(self, matrix: Floats, words: np.ndarray, addresses: Ints) -> Ints:
        draws = uniform_draws(self.chip.seed, Draw.READ, addresses)
        # With each row's number added to its running sums, one search serves all rows.
        size, labels = len(matrix), self.scheme.label_of(words.astype(np.int64))
        edges = np.minimum(np.cumsum(matrix, axis=1), 1) + np.arange(size)[:, None]
        read = np.searchsorted(edges.ravel(), labels + draws, side="right") - size * labels
        return self.scheme.word_of(read.clip(0, size - 1))
