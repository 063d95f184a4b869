"""Counting words in bounded memory, apart for each fold and for the held-out samples."""

from collections.abc import Iterator

import numpy as np

from memrecode.model.files.streams.stream import Stream
from memrecode.model.support.arrays import Ints
from memrecode.model.support.files import PathLike
from memrecode.model.support.progress import Progress

KEPT_BITS = 20
MAX_DISTINCT_WORDS = 1 << KEPT_BITS

# Neighbouring samples are alike, so whole blocks are held out and not single samples.
BLOCKS = 8
FOLDS = HELD_OUT = 4
# Blocks 2 and 6 are held out. The other twelve half-blocks make four folds of three, in order.
_PART_OF_HALF_BLOCK = (0, 0, 0, 1, 4, 4, 1, 1, 2, 2, 2, 3, 4, 4, 3, 3)


class Histogram:
    """Counts words of `bits` bits, in `parts` separate tallies.

    The counts are exact for up to 2^`kept_bits` distinct words. Past that, only the top `kept_bits`
    bits tell words apart, and the `merged_bits` below them are cleared. No table reaches those.
    """

    def __init__(self, bits: int, parts: int, kept_bits: int = KEPT_BITS) -> None:
        self._bits, self._kept_bits = bits, min(bits, kept_bits)
        self._is_dense = False
        self.merged_bits = 0
        self.words: Ints = np.empty(0, np.int64)
        self.counts: Ints = np.empty((parts, 0), np.int64)
        if bits <= kept_bits:
            self._make_dense()

    def add(self, words: Ints, part: int) -> None:
        if self._is_dense or not self._add_exactly(words, part):
            self.counts[part] += np.bincount(words >> self.merged_bits, minlength=self.words.size)

    def _add_exactly(self, words: Ints, part: int) -> bool:
        """Count `words` in the sorted list, or give that list up and return False."""
        distinct, counts = np.unique(words.astype(np.uint32), return_counts=True)
        places = np.searchsorted(self.words, distinct)
        is_new = np.append(self.words, -1)[places] != distinct
        if self.words.size + is_new.sum() > 1 << self._kept_bits:
            self._make_dense()
            return False
        if is_new.any():
            self.words = np.insert(self.words, places[is_new], distinct[is_new])
            self.counts = np.insert(self.counts, places[is_new], 0, axis=1)
            places += np.cumsum(is_new) - is_new
        self.counts[part, places] += counts
        return True

    def _make_dense(self) -> None:
        """Keep a counter for every pattern of the kept bits."""
        self._is_dense, self.merged_bits = True, self._bits - self._kept_bits
        counts = np.zeros((len(self.counts), 1 << self._kept_bits), np.int64)
        np.add.at(counts.T, self.words >> self.merged_bits, self.counts.T)
        self.words, self.counts = np.arange(1 << self._kept_bits) << self.merged_bits, counts


def pieces_by_part(
    path: PathLike, stream: Stream, progress: Progress, verb: str
) -> Iterator[tuple[np.ndarray, int]]:
    """The stream's chunks, cut where a half-block ends, each with its fold or `HELD_OUT`."""
    ends = np.arange(1, 2 * BLOCKS) * stream.count // (2 * BLOCKS)
    for chunk, first in stream.placed_chunks(path):
        pieces = np.split(chunk, np.maximum(ends - first, 0))
        for piece, part in zip(pieces, _PART_OF_HALF_BLOCK, strict=True):
            if piece.size:
                yield piece, part
        progress(f"{verb} samples", (first + chunk.size) / stream.count)
