"""The mapped writer: the label that a row with known stuck cells reads back nearest."""

from functools import lru_cache, partial

import numpy as np

from memrecode.model.data.words import NOT_FINITE, WordFormat, finite_values, number_format
from memrecode.model.schemes.interface import FamilyInterface
from memrecode.model.support.arrays import Bools, Floats, Ints

_WORTH_A_TABLE, _MAX_TABLE = 1 << 10, 1 << 24
_QUICK_REACH = 24


def nearest_labels(scheme: FamilyInterface, words: Ints, stuck: Ints, ones: Ints) -> Ints:
    """For a flat array of `words`, the labels that the rows can hold and that read back nearest.

    Ties go towards zero, and then to the lowest label. A word keeps its usual label if the stuck
    cells do not change how that reads.
    """
    labels = scheme.label_of(words).copy()
    misread = np.flatnonzero(scheme.word_of(labels & ~stuck | ones) != scheme.word_of(labels))
    if misread.size >= _WORTH_A_TABLE and (3**scheme.cells << scheme.word.bits) <= _MAX_TABLE:
        # For a NaN or an infinity many labels tie, and the table might pick one that no trial does.
        is_finite = finite_values(scheme.word, words[misread]) != NOT_FINITE
        at, misread = misread[is_finite], misread[~is_finite]
        labels[at] = _nearest_by_table(scheme, words[at], stuck[at], ones[at])
    if misread.size:
        rows = words[misread], stuck[misread], ones[misread]
        labels[misread] = _nearest_by_trial(scheme, labels[misread], *rows)
    return labels


class _Choice:
    """The best label so far for each row."""

    def __init__(
        self, scheme: FamilyInterface, usual: Ints, words: Ints, stuck: Ints, ones: Ints
    ) -> None:
        self._scheme, self._sound, self._ones = scheme, ~stuck, ones
        self._values = partial(finite_values, scheme.word)
        self.labels, self._wanted = usual & ~stuck | ones, self._values(words)
        read = self._values(scheme.word_of(self.labels))
        self.gaps, self._sizes = np.abs(read - self._wanted), np.abs(read)

    def offer(self, labels: Ints, rows: Ints | slice = slice(None)) -> None:
        held = labels & self._sound[rows] | self._ones[rows]
        read = self._values(self._scheme.word_of(held))
        gaps = np.abs(read - self._wanted[rows])
        near = np.flatnonzero(gaps <= self.gaps[rows])
        at = near if isinstance(rows, slice) else rows[near]
        held, gaps, sizes = held[near], gaps[near], np.abs(read[near])
        wins_tie = (sizes < self._sizes[at]) | (sizes == self._sizes[at]) & (held < self.labels[at])
        wins = (gaps < self.gaps[at]) | wins_tie
        at = at[wins]
        self.labels[at], self.gaps[at], self._sizes[at] = held[wins], gaps[wins], sizes[wins]


def _nearest_by_trial(
    scheme: FamilyInterface, usual: Ints, words: Ints, stuck: Ints, ones: Ints
) -> Ints:
    """Most rows are settled by the labels of a few words on either side."""
    quick, rows = _Choice(scheme, usual, words, stuck, ones), np.arange(words.size)
    for reach in range(_QUICK_REACH if scheme.all_labels(words[:1]) else 0):
        for offset in {-reach, reach}:
            for labels in scheme.all_labels((words[rows] + offset) & ((1 << scheme.word.bits) - 1)):
                quick.offer(labels, rows)
        rows = rows[_may_improve(scheme.word, words[rows], quick.gaps[rows], reach)]
        if not rows.size:
            return quick.labels
    rest = words[rows], stuck[rows], ones[rows]
    thorough = _Choice(scheme, usual[rows], *rest)
    for labels in scheme.near_labels(*rest):
        thorough.offer(labels)
    quick.labels[rows] = thorough.labels
    return quick.labels


def _may_improve(word: WordFormat, words: Ints, gaps: Floats, reach: int) -> Bools:
    """Whether a word beyond `reach` could lie within `gaps`."""
    own, every = finite_values(word, words), (1 << word.bits) - 1
    beyond = [finite_values(word, (words + side * (reach + 1)) & every) for side in (-1, 1)]
    if number_format(word) == "sign-magnitude":
        beyond.append(np.zeros_like(own))  # Words of the other sign are not next in order.
    # NaNs and infinities of both signs tie, however far apart their patterns lie.
    return (np.abs(np.array(beyond) - own).min(axis=0) <= gaps) | (own == NOT_FINITE)


def _nearest_by_table(scheme: FamilyInterface, words: Ints, stuck: Ints, ones: Ints) -> Ints:
    rankings, best_places, ternary = _nearest_tables(scheme)
    return rankings[words, best_places[ternary[stuck] + ternary[ones], words]]


@lru_cache(maxsize=2)
def _nearest_tables(scheme: FamilyInterface) -> tuple[Ints, np.ndarray, Ints]:
    """Each word's ranking of all labels, and the best place in it for each pattern of faults.

    A pattern is a number in base 3, whose digits are 0 for sound, 1 for stuck at 0 and 2 for stuck
    at 1. The last result turns a mask into such digits.
    """
    labels, values = np.arange(1 << scheme.cells), partial(finite_values, scheme.word)
    read, wanted = values(scheme.word_of(labels)), values(np.arange(1 << scheme.word.bits))
    keys = np.broadcast_arrays(np.abs(read), np.abs(read - wanted[:, None]))
    rankings = np.lexsort(keys, axis=1)
    places = np.argsort(rankings, axis=1).T.astype(np.int16)[None]
    for _ in range(scheme.cells):
        zero, one = np.split(places, 2, axis=1)
        places = np.stack([np.minimum(zero, one), zero, one], axis=1).reshape(-1, *zero.shape[1:])
    digits = np.arange(scheme.cells)
    return rankings, places[:, 0], (labels[:, None] >> digits & 1) @ 3**digits
