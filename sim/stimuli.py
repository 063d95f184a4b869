"""The inputs on which a scheme's encoder and decoder are checked."""

from itertools import combinations_with_replacement

import numpy as np

from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.arrays import Ints

_EXHAUSTIVE_BITS = 13
_DAMAGED_ROUNDS = 4


def patterns(bits: int, top_bits: int) -> Ints:
    """Every narrow pattern. Of wide ones, every value of the top bits under varied low bits."""
    if bits <= _EXHAUSTIVE_BITS:
        return np.arange(1 << bits)
    low_bits = bits - top_bits
    upper = np.arange(1 << top_bits) << low_bits
    lows = np.random.default_rng(0).integers(1 << low_bits, size=upper.size)
    walking = 1 << np.arange(low_bits)
    return np.concatenate([upper | lows, upper | lows ^ ((1 << low_bits) - 1), walking])


def words_to_try(scheme: Scheme) -> Ints:
    return patterns(scheme.word.bits, scheme._table_bits[0])


def labels_to_try(scheme: Scheme) -> Ints:
    """Random cells are seldom near a codeword, so wide labels also get every one or two errors."""
    labels = patterns(scheme.cells, scheme._table_bits[1])
    if labels.size == 1 << scheme.cells:
        return labels
    pairs = combinations_with_replacement(1 << np.arange(scheme.cells), 2)
    errors = np.tile([0, *(one | other for one, other in pairs)], _DAMAGED_ROUNDS)
    words = np.random.default_rng(1).integers(1 << scheme.word.bits, size=errors.size)
    return np.append(labels, scheme.store(words) ^ errors)
