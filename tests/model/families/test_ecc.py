import itertools

import komm
import numpy as np
import pytest

from memrecode import CellFaults, InputError, LlrChannel, Quantizer, Source, WordFormat
from memrecode.model.apply.evaluation import evaluate
from memrecode.model.costs.distance import Distortion, MeanAbsoluteError, MeanSquaredError
from memrecode.model.data.words import FORMATS
from memrecode.model.families.ecc.block_codes import CODES, check_count
from memrecode.model.families.ecc.scheme import Ecc
from memrecode.model.receiver.costs.named import named_cost
from memrecode.model.schemes.error import closed_form, estimate, general_estimate
from memrecode.model.schemes.outcomes import PRECISE

MSE = MeanSquaredError()


def whole(code, bits, **more):
    return Ecc(word=WordFormat(bits, "unsigned"), code=code, protected=bits, **more)


def uneven_faults(cells, scale=0.2):
    stuck0, stuck1, flip = np.random.default_rng(cells).random((3, cells)) * scale
    return CellFaults(stuck0=stuck0, stuck1=stuck1, flip=flip)


def bits_of(numbers, count):
    return np.asarray(numbers)[:, None] >> np.arange(count) & 1


def by_brute_force(code, faults):
    """P(read word | written word), by decoding every pattern of cells."""
    words, cells = np.arange(1 << code.word.bits), np.arange(1 << code.cells)
    written, read = (bits_of(each, code.cells) for each in (code.store(words), cells))
    wrong = faults.error_rates(code.cells)[np.arange(code.cells), written][:, None]
    chances = np.where(written[:, None] == read, 1 - wrong, wrong).prod(axis=2)
    return chances @ (code.load(cells)[:, None] == words)


@pytest.mark.parametrize(
    ("bits", "cells"), [(4, 8), (8, 13), (11, 16), (16, 22), (26, 32), (32, 39)]
)
def test_secded_has_the_sizes_of_the_textbook_codes(bits, cells):
    assert whole("secded", bits).cells == cells


@pytest.mark.parametrize(("bits", "ones"), [(8, 29), (16, 54), (32, 103)])
def test_hsiaos_check_matrix_has_the_fewest_ones(bits, ones):
    assert sum(map(int.bit_count, whole("secded", bits).block_code.syndromes.values())) == ones


@pytest.mark.parametrize(("bits", "degree"), [(7, 4), (3, 4), (21, 5), (32, 6)])
def test_bch_encodes_and_decodes_as_komm_does(bits, degree):
    code, theirs, random = whole("bch", bits), komm.BCHCode(degree, 5), np.random.default_rng(0)
    checks = code.cells - bits

    def as_polynomial(cells):
        """With the checks as the lowest terms, and a shortened code's missing bits as 0."""
        return bits_of(cells >> bits | cells % (1 << bits) << checks, theirs.length)

    words = random.integers(1 << bits, size=30)
    stored = code.store(words)
    assert (as_polynomial(stored) == theirs.encode(bits_of(words, theirs.dimension))).all()
    damaged = stored ^ (1 << random.integers(code.cells, size=(2, 30))).sum(axis=0) % (
        1 << code.cells
    )
    decoded = komm.BerlekampDecoder(theirs).decode(as_polynomial(damaged))
    assert (decoded == bits_of(code.load(damaged), theirs.dimension)).all()


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (whole("hamming", 4), komm.HammingCode(3)),
        (whole("hamming", 11), komm.HammingCode(4)),
        (whole("secded", 11), komm.HammingCode(4, extended=True)),
        (whole("parity", 6), komm.SingleParityCheckCode(7)),
    ],
    ids=str,
)
def test_codewords_have_the_weights_of_komms_codes(ours, theirs):
    weights = np.bitwise_count(ours.store(np.arange(1 << ours.word.bits)))
    expected = theirs.codeword_weight_distribution()
    assert np.bincount(weights, minlength=len(expected)).tolist() == list(expected)


@pytest.mark.parametrize("name", CODES)
@pytest.mark.parametrize(("bits", "protected"), [(2, 1), (3, 3), (8, 4), (26, 26), (32, 32)])
def test_corrects_and_flags_what_its_distance_promises(name, bits, protected):
    code = Ecc(word=WordFormat(bits), code=name, protected=protected)
    corrects, detects = {"parity": (0, 1), "hamming": (1, 1), "secded": (1, 2), "bch": (2, 2)}[name]
    words = np.random.default_rng(0).integers(1 << bits, size=(20, 1))
    stored, guarded = code.store(words), 1 << np.arange(bits - protected, code.cells)
    for count in range(detects + 1):
        cells = stored ^ [sum(each) for each in itertools.combinations(guarded, count)]
        flags = code.flags(cells)
        assert (code.load(cells) == (words if count <= corrects else cells % (1 << bits))).all()
        assert (flags["corrected"] == (0 < count <= corrects)).all()
        assert (flags["uncorrectable"] == (count > corrects)).all()
    bare = 1 << np.arange(bits - protected)
    assert (code.load(stored ^ bare) == words ^ bare).all()


def test_in_word_hamming_has_the_independently_computed_error():
    code = Ecc(word=WordFormat(8, "unsigned"), code="hamming", protected=4, in_word=True)
    assert [code.store(1 << bit) & 7 for bit in (7, 6, 5, 4)] == [7, 6, 5, 3]
    uniform = Source.from_values(code.word, range(256))
    assert evaluate(code, uniform, CellFaults.stuck_at(0.01)) == pytest.approx(10.6457, abs=5e-5)
    assert evaluate(code, uniform, CellFaults()) == 5.5


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"protected": 5}, "protected must be a whole number from 1 to 4"),
        ({"code": "golay"}, "must be one of parity"),
        ({"in_word": True}, "no room"),
        ({"fallback": 16}, "fallback"),
    ],
)
def test_bad_parameters_are_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        Ecc(**{"word": WordFormat(4), "code": "secded", "protected": 2} | change)


@pytest.mark.parametrize("word_format", FORMATS)
def test_a_rounded_code_keeps_zero_rounds_ties_to_even_and_saturates(word_format):
    word = WordFormat(8, word_format)
    code = Ecc(word=word, code="hamming", protected=4, in_word=True, rounded=True)
    values = word.values(np.arange(256))
    expected = np.clip(np.rint(values / 8), np.trunc(word.minimum / 8), word.maximum // 8) * 8
    assert (word.values(code.load(code.store(np.arange(256)))) == expected).all()


VARIANTS = [
    {"code": name, "protected": protected, "in_word": in_word, "fallback": fallback}
    for name, protected, in_word, fallback in [
        ("secded", 1, False, None),
        ("secded", 5, False, None),
        ("secded", 1, True, 9),
        ("hamming", 2, True, None),
        ("hamming", 3, False, 30),
        ("parity", 2, True, 3),
        ("parity", 5, False, None),
        ("bch", 3, False, 17),
    ]
] + [
    {"code": "hamming", "protected": 1, "in_word": True, "rounded": True, "fallback": None},
    {"code": "parity", "protected": 4, "in_word": True, "rounded": True, "fallback": 0},
]


@pytest.mark.parametrize("word_format", FORMATS)
@pytest.mark.parametrize("variant", VARIANTS, ids=lambda v: "-".join(map(str, v.values())))
def test_the_closed_form_and_the_general_routine_are_exact(word_format, variant):
    code, random = Ecc(word=WordFormat(5, word_format), **variant), np.random.default_rng(1)
    weights = random.random(32) * (random.random(32) < 0.7)
    source, values = Source(code.word, np.arange(32), weights), code.word.values(np.arange(32))
    distance, arbitrary = np.abs(values - values[:, None]), random.random((32, 32))
    for scale in (0.3, 1e-10):
        faults = uneven_faults(code.cells, scale)
        joint = by_brute_force(code, faults) * weights[:, None] / weights.sum()
        for cost, loss in ((MSE, distance**2), (MeanAbsoluteError(), distance)):
            expected = pytest.approx((joint * loss).sum(), rel=1e-9, abs=0)
            assert closed_form(code, source, faults, cost, PRECISE) == expected
            assert general_estimate(code, source, faults, cost).value == expected
    assert estimate(code, source, faults, Distortion(arbitrary)) == pytest.approx(
        ((joint * arbitrary).sum(), 0, 1)
    )


@pytest.mark.parametrize(("name", "protected"), [("secded", 16), ("bch", 7)])
def test_the_sampled_error_of_a_wide_word_agrees_with_the_closed_form(name, protected):
    code = Ecc(word=WordFormat(16), code=name, protected=protected, in_word=name == "bch")
    source = Source.from_values(code.word, np.random.default_rng(2).laplace(0, 900, 900).round())
    faults = uneven_faults(code.cells, 0.01)
    sampled = general_estimate(code, source, faults, MSE)
    exact = closed_form(code, source, faults, MSE, PRECISE)
    assert abs(sampled.value - exact) < 1.5 * sampled.margin < 0.12 * exact


def test_wide_word_fails_by_pairs_of_cells_at_low_rates():
    code, flip = whole("secded", 32), 1e-9
    # Each data bit is wrong along with any of the other 38 cells, and all errors of 0 add up.
    weights = 2.0 ** np.arange(32)
    expected = flip**2 * (37 * (weights**2).sum() + weights.sum() ** 2)
    cost = evaluate(code, Source.from_values(code.word, [0]), CellFaults(flip=flip))
    assert cost == pytest.approx(expected, rel=1e-6)


def test_llr_costs_see_the_corrected_words():
    channel = LlrChannel(3, Quantizer(bits=3, delta=0.6, fraction_bits=1))
    code = Ecc(word=channel.quantizer.word, code="secded", protected=3)
    source, faults = Source.from_llr(channel), uneven_faults(code.cells)
    costs = {
        name: evaluate(code, source, faults, named_cost(name)) for name in ("mi", "mse", "msbe")
    }
    read = channel.probabilities() @ by_brute_force(code, faults)
    assert -costs["mi"] == pytest.approx((read * np.log2(read / read.mean(axis=0))).sum() / 2)
    assert costs["msbe"] == pytest.approx(2 * costs["mse"])


def test_no_code_has_more_checks_than_it_needs():
    assert [check_count("hamming", bits) for bits in (1, 4, 5, 11, 12, 26, 27)] == [
        2,
        3,
        4,
        4,
        5,
        5,
        6,
    ]
    assert [check_count("bch", bits) for bits in (7, 8, 21, 22)] == [8, 10, 10, 12]
