"""Whether a row with given faults returns any contents unchanged."""

import numpy as np

from memrecode.model.schemes.scheme import Scheme, lane_scheme
from memrecode.model.support.arrays import Bools, Ints

_TRIED_WORDS = 256
_BATCH = 1 << 18
_MOST_STUCK = 62
_MOST_DEPENDENCES = 4


def saves(scheme: Scheme, stuck: Ints, ones: Ints, unseen: Ints | None = None) -> Bools:
    """For a flat array of rows, whether all contents read back unchanged.

    The writer can learn of the `stuck` cells, of which `ones` are at 1. The `unseen` ones may read
    wrong whatever it does. A code is trusted with no more wrong cells than it is sure to correct.
    """
    unseen = np.zeros_like(stuck) if unseen is None else unseen
    if not scheme.lossless:
        return np.zeros(len(stuck), bool)
    if inner := lane_scheme(scheme):
        lanes = saves(inner, stuck[:, :-1].ravel(), ones[:, :-1].ravel(), unseen[:, :-1].ravel())
        return np.asarray(lanes.reshape(len(stuck), scheme.lanes).all(axis=1))
    return mends(scheme, stuck, unseen) if scheme.cover else _by_trial(scheme, stuck, ones, unseen)


def mends(scheme: Scheme, stuck: Ints, unseen: Ints) -> Bools:
    """Whether the scheme's `cover` makes each row read as one with no faults does."""
    cover, pieces, count = scheme.cover, scheme.pieces, len(stuck)
    assert cover
    stuck, unseen = (each.reshape(count, len(pieces.widths)) for each in (stuck, unseen))
    if cover.columns:
        left = _left_wrong(cover.columns, *pieces.listed(stuck), count, scheme.writes == "mapped")
        return left + np.bitwise_count(unseen).sum(axis=1, dtype=np.int64) <= cover.corrects
    rows, cells = pieces.listed(stuck | unseen)
    wrong = np.zeros((count, max(cover.codewords) + 2), np.int64)
    np.add.at(wrong, (rows, np.take(cover.codewords, cells)), 1)
    return np.asarray((wrong[:, :-1] <= cover.corrects).all(axis=1) & (wrong[:, -1] == 0))


def _left_wrong(
    columns: tuple[int, ...], rows: Ints, cells: Ints, count: int, mapped: bool
) -> Ints:
    """The most stuck cells that the flags can leave wrong: one for each dependence among them.

    A mapped writer gets by with one, if for each set of dependences some cell lies in just those.
    """
    totals = np.bincount(rows, minlength=count)
    places, most = np.arange(rows.size) - (np.cumsum(totals) - totals)[rows], totals.max(initial=0)
    width = min(int(most), _MOST_STUCK)
    left, kept = np.zeros((count, width), np.int64), places < width
    left[rows[kept], places[kept]] = np.take(columns, cells[kept])
    sums = np.tile(1 << np.arange(width), (count, 1))  # The cells whose columns each is the sum of.
    dependences, lies_in = np.zeros(count, np.int64), np.zeros_like(left)
    for place in range(width):
        own, later = left[:, place, None], slice(place + 1, None)
        at = np.flatnonzero((own[:, 0] == 0) & (place < totals))
        lies_in[at] |= ((sums[at, place, None] >> np.arange(width)) & 1) << dependences[at, None]
        dependences[at] += 1
        shares_a_flag = (left[:, later] & own & -own) != 0
        left[:, later] ^= own * shares_a_flag
        sums[:, later] ^= sums[:, place, None] * shares_a_flag
    if not mapped:
        return dependences
    distinct = np.count_nonzero(np.diff(np.sort(lies_in, axis=1), axis=1, prepend=0), axis=1)
    has_all = distinct == (1 << np.minimum(dependences, _MOST_DEPENDENCES + 2)) - 1
    return np.where(has_all & (dependences <= _MOST_DEPENDENCES), dependences > 0, dependences)


def _by_trial(scheme: Scheme, stuck: Ints, ones: Ints, unseen: Ints) -> Bools:
    """With all words of up to 8 bits, and with 256 random ones of any wider format."""
    size = 1 << scheme.word.bits
    words = np.arange(min(size, _TRIED_WORDS))
    if size > _TRIED_WORDS:
        words = np.append([0, size - 1], np.random.default_rng(0).integers(size, size=words.size))
    words = words[words != scheme.word.top_bit] if scheme.llr else words
    is_saved, faulty = np.ones(stuck.size, bool), np.flatnonzero(stuck | unseen)
    for start in range(0, faulty.size, step := _BATCH // words.size):
        at = faulty[start : start + step]
        masks, high, flipped = (each[at].repeat(words.size) for each in (stuck, ones, unseen))
        labels, _ = scheme.write_rows(written := np.tile(words, at.size), masks, high)
        read = scheme.word_of(((labels ^ flipped) & ~masks) | high)
        is_saved[at] = (read == written).reshape(at.size, -1).all(axis=1)
    return is_saved
