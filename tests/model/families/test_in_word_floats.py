"""In-word codes on floats, where a filled mantissa can pass the largest number or a range."""

from contextlib import suppress
from itertools import product

import numpy as np
import pytest

from memrecode import InputError, WordFormat
from memrecode.model.data.floats import FLOAT_FORMATS
from memrecode.model.families.ecc.block_codes import CODES
from memrecode.model.families.ecc.scheme import Ecc
from memrecode.model.families.masks.scheme import Masks
from memrecode.model.families.range_check.scheme import RangeCheck

WORDS = [WordFormat(floats.bits, name) for name, floats in FLOAT_FORMATS.items()]
E4M3 = WordFormat(8, "float8_e4m3")


def in_word_schemes(word):
    for code, protected in product(CODES, (1, 2, 4, 7, 12)):
        options = {"word": word, "protected": protected, "in_word": True}
        with suppress(InputError):
            yield Ecc(code=code, **options)
            yield Masks(check=code, masks=(word.top_bit,), **options)


def edge_words(word):
    """Every narrow word. Of wide ones, every top byte above the extremes of the other bits."""
    low = (1 << (word.bits - 8)) - 1
    tops = np.arange(256)[:, None] << (word.bits - 8)
    return np.unique(tops | [0, low >> 1, low - (low >> 1), low])


@pytest.mark.parametrize("word", WORDS, ids=str)
def test_a_finite_float_reads_finite_and_keeps_its_other_bits(word):
    words = np.append(edge_words(word), word.words([word.minimum, word.maximum]))
    words = words[np.isfinite(word.values(words))]
    schemes = list(in_word_schemes(word))
    assert len(schemes) > 8
    for scheme in schemes:
        read = scheme.load(scheme.store(words))
        assert np.isfinite(word.values(read)).all(), scheme
        assert not ((read ^ words) >> scheme.dropped_bits).any(), scheme


@pytest.mark.parametrize("word", WORDS, ids=str)
def test_a_range_check_writes_a_sound_row_once_and_spares_what_is_in_range(word):
    words, largest = edge_words(word), word.words(word.maximum).item()
    limits = largest, largest // 2, word.top_bit // 2, word.top_bit // 2 - 1
    for inner, limit in product(in_word_schemes(word), limits):
        scheme, sound = RangeCheck(word=word, limit=limit, inner=inner), np.zeros_like(words)
        labels, accesses = scheme.write_rows(words, sound, sound)
        assert accesses is None or (accesses == 2).all(), (inner, limit)
        inside = (words & (word.top_bit - 1)) <= limit
        assert (scheme.load(labels) == inner.load(inner.store(words)))[inside].all(), (inner, limit)


def test_448_survives_in_word_parity_whatever_the_other_rows_hold(schemes):
    peaks = E4M3.words([448, -448, 448])
    parity = Ecc(word=E4M3, code="parity", protected=5, in_word=True)
    for scheme, stuck in product((parity, schemes["range-in-word"]), (0, [0, 0, 0x40])):
        read = scheme.load(scheme.store(peaks, stuck=stuck))
        assert E4M3.values(read[:2]).tolist() == [448, -448]
