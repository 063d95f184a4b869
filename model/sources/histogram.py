"""Counting words in bounded memory."""

import numpy as np

from model.arrays import Ints

_EXACT_BITS = 20
MAX_DISTINCT_WORDS = 1 << _EXACT_BITS


class Histogram:
    """Counts words of `bits` bits, in `parts` separate tallies.

    Past `MAX_DISTINCT_WORDS`, the lowest `merged_bits` bits are cleared, as few as will do. They
    lie at least 20 bits below the top of the data's range, and never reach a table.
    """

    def __init__(self, bits: int, parts: int) -> None:
        self.merged_bits = 0
        self._is_dense = bits <= _EXACT_BITS
        self.words: Ints = np.arange(1 << bits if self._is_dense else 0)
        self.counts: Ints = np.zeros((parts, self.words.size), np.int64)

    def add(self, words: Ints, part: int) -> None:
        if self._is_dense:
            self.counts[part] += np.bincount(words, minlength=self.words.size)
            return
        distinct, counts = np.unique(self._cleared(words).astype(np.uint32), return_counts=True)
        places = np.searchsorted(self.words, distinct)
        is_new = np.append(self.words, -1)[places] != distinct
        if is_new.any():
            self.words = np.insert(self.words, places[is_new], distinct[is_new])
            self.counts = np.insert(self.counts, places[is_new], 0, axis=1)
            places += np.cumsum(is_new) - is_new
        self.counts[part, places] += counts
        while self.words.size > MAX_DISTINCT_WORDS:
            self._merge_a_bit()

    def _merge_a_bit(self) -> None:
        self.merged_bits += 1
        words = self._cleared(self.words)
        starts = np.flatnonzero(np.diff(words, prepend=-1))
        self.words, self.counts = words[starts], np.add.reduceat(self.counts, starts, axis=1)

    def _cleared(self, words: Ints) -> Ints:
        return words & -(1 << self.merged_bits)
