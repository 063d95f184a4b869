"""The inputs on which a scheme's encoder and decoder are checked."""

from itertools import combinations_with_replacement

import numpy as np

from memrecode.model.families.range_check.scheme import RangeCheck
from memrecode.model.families.tables.design import Design
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.arrays import Ints

_EXHAUSTIVE_BITS = 13
_TOP_BITS = 8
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


def top_bits_to_try(scheme: Scheme, *, labels: bool = False) -> int:
    """Of a word or of a label, the top bits whose every pattern a bench must try."""
    if isinstance(scheme, RangeCheck):
        return top_bits_to_try(scheme.inner, labels=labels)
    if isinstance(scheme, Design):
        return scheme.layout.label_bits if labels else scheme.layout.table_bits
    return min(scheme.cells if labels else scheme.word.bits, _TOP_BITS)


def words_to_try(scheme: Scheme) -> Ints:
    return patterns(scheme.word.bits, top_bits_to_try(scheme))


def labels_to_try(scheme: Scheme) -> Ints:
    """Random cells are seldom near a codeword, so wide labels also get every one or two errors."""
    labels = patterns(scheme.cells, top_bits_to_try(scheme, labels=True))
    if labels.size == 1 << scheme.cells:
        return labels
    pairs = combinations_with_replacement(1 << np.arange(scheme.cells), 2)
    errors = np.tile([0, *(one | other for one, other in pairs)], _DAMAGED_ROUNDS)
    words = np.random.default_rng(1).integers(1 << scheme.word.bits, size=errors.size)
    return np.append(labels, scheme.store(words) ^ errors)
