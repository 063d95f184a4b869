"""The inputs on which a scheme's encoder and decoder are checked."""

from itertools import combinations_with_replacement

import numpy as np

from memrecode.model.families.range_check.scheme import RangeCheck
from memrecode.model.families.rows.scheme import Row
from memrecode.model.families.tables.design import Design
from memrecode.model.memory.pieces import Pieces
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.arrays import Ints

_EXHAUSTIVE_BITS = 13
_TOP_BITS = 8
_DAMAGED_ROUNDS = 4
_RANDOM_ROWS = 256
_ROWS_BY_ERRORS = {2: 2000, 3: 500}
_SYNDROME_BITS = 11


def patterns(bits: int, top_bits: int) -> Ints:
    """Every narrow pattern. Of wide ones, every value of the top bits under varied low bits."""
    if bits <= _EXHAUSTIVE_BITS:
        return np.arange(1 << bits)
    low_bits = bits - top_bits
    upper = np.arange(1 << top_bits) << low_bits
    lows = np.random.default_rng(0).integers(1 << low_bits, size=upper.size)
    walking = 1 << np.arange(low_bits)
    return np.concatenate([upper | lows, upper | lows ^ ((1 << low_bits) - 1), walking])


def top_bits_to_try(scheme: Scheme, *, labels: bool = False) -> int:
    """Of a word or of a label, the top bits whose every pattern a bench must try."""
    if isinstance(scheme, RangeCheck | Row):
        return top_bits_to_try(scheme.inner, labels=labels)
    if isinstance(scheme, Design):
        return scheme.layout.label_bits if labels else scheme.layout.table_bits
    return min(scheme.cells if labels else scheme.word.bits, _TOP_BITS)


def words_to_try(scheme: Scheme) -> Ints:
    if isinstance(scheme, Row):
        return _row_words(scheme)
    return patterns(scheme.word.bits, top_bits_to_try(scheme))


def labels_to_try(scheme: Scheme) -> Ints:
    """Random cells are seldom near a codeword, so wide labels also get every one or two errors."""
    if isinstance(scheme, Row):
        return _row_labels(scheme)
    labels = patterns(scheme.cells, top_bits_to_try(scheme, labels=True))
    if labels.size == 1 << scheme.cells:
        return labels
    pairs = combinations_with_replacement(1 << np.arange(scheme.cells), 2)
    errors = np.tile([0, *(one | other for one, other in pairs)], _DAMAGED_ROUNDS)
    words = np.random.default_rng(1).integers(1 << scheme.word.bits, size=errors.size)
    return np.append(labels, scheme.store(words) ^ errors)


def word_numbers(scheme: Scheme, words: Ints) -> list[int]:
    """The values of a port that takes a word, or all the words of a row."""
    return Pieces((scheme.word.bits,) * (scheme.lanes if isinstance(scheme, Row) else 1)).join(
        words
    )


def label_numbers(scheme: Scheme, labels: Ints) -> list[int]:
    return scheme.pieces.join(labels) if isinstance(scheme, Row) else labels.tolist()


def scattered_cells(row: Row, counts: Ints, random: np.random.Generator) -> Ints:
    """For each of the `counts`, a label with that many cells set, or with all if it has fewer."""
    ranks = random.permuted(np.tile(np.arange(row.cells), (len(counts), 1)), axis=1)
    return row.pieces.gathered(len(counts), *np.nonzero(ranks < counts[:, None]))


def _row_words(row: Row) -> Ints:
    """Each lane gets all that a word would. Every lane also gets the extremes at once."""
    word, random = row.word, np.random.default_rng(2)
    largest = int(word.words(word.maximum))
    extremes = np.array([0, (1 << word.bits) - 1, largest, largest ^ word.top_bit])
    lanes = _in_lanes(row, words_to_try(row.inner), random)
    return np.vstack([np.repeat(extremes[:, None], row.lanes, axis=1), lanes])


def _row_labels(row: Row) -> Ints:
    """Dead rows, all that a lane's decoder would get, and written rows with errors."""
    random, pieces, code = np.random.default_rng(3), row.pieces, row.row_code
    words = _row_words(row)

    def written(count: int) -> Ints:
        return row.label_of(words[random.integers(len(words), size=count)])

    def layered(labels: Ints) -> Ints:
        """As sound rows, so that the lanes' decoders get these very labels."""
        labels = code.encode(labels) if code else labels
        if masks := row.row_masks:
            labels = labels ^ random.choice(masks.inversions, len(labels))
        return labels

    tried = _in_lanes(row, labels_to_try(row.inner), random)
    # Among sound lanes, since one lane's flags would hide another's.
    alone, at = written(_RANDOM_ROWS * 4), np.arange(_RANDOM_ROWS * 4)
    alone[at, at % row.lanes] = random.choice(tried[:, 0], at.size)
    sound = [row.label_of(words), np.pad(tried, ((0, 0), (0, 1))), alone]

    errors = [pieces.single, pieces.single]
    for wrong, rows in _ROWS_BY_ERRORS.items():
        errors.append(scattered_cells(row, np.full(min(rows, row.cells**wrong), wrong), random))
    for checks in np.reshape(code.check_cells, (code.codewords, -1)) if code else ():
        # Every syndrome of a short code, and a sample of a long one's.
        syndromes = random.permutation(1 << len(checks))[: 1 << _SYNDROME_BITS]
        errors.append(((syndromes[:, None] >> np.arange(len(checks))) & 1) @ pieces.single[checks])
    damage = np.vstack(errors)
    noise = random.integers(pieces.full, size=(_RANDOM_ROWS, row.lanes + 1), endpoint=True)
    damaged = layered(written(len(damage))) ^ damage
    return np.vstack([0 * pieces.full, pieces.full, layered(np.vstack(sound)), damaged, noise])


def _in_lanes(row: Row, values: Ints, random: np.random.Generator) -> Ints:
    """Rows in which each lane has all the `values`, in an order of its own."""
    column = np.resize(values, max(len(values), _RANDOM_ROWS))
    return random.permuted(np.repeat(column[:, None], row.lanes, axis=1), axis=0)
