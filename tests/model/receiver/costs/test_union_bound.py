import itertools
import math
from collections import Counter

import numpy as np
import pytest
from scipy.stats import norm

from memrecode import Link, Point, mapping_design, standard_code, sweep
from memrecode.model.apply.evaluation import evaluate
from memrecode.model.costs.layout import Layout
from memrecode.model.costs.problem import Problem
from memrecode.model.data.quantizer import LlrChannel, Quantizer
from memrecode.model.data.source import Source
from memrecode.model.families.tables.baselines import baseline_design
from memrecode.model.memory.faults import CellFaults
from memrecode.model.receiver.costs.spectrum import distance_spectrum
from memrecode.model.receiver.costs.union_bound import SPAN, UnionBound
from memrecode.model.receiver.link.code import UMTS_HALF_RATE, UMTS_THIRD_RATE, ConvolutionalCode

CODES = [UMTS_HALF_RATE, UMTS_THIRD_RATE, *map(ConvolutionalCode.from_octal, ["7,5", "17,15"])]


def twos_bound(snr_db, eps, code=UMTS_HALF_RATE, **quantizer):
    source = Source.from_llr(LlrChannel(snr_db, Quantizer(**quantizer)))
    design = baseline_design("twos", Layout.of(source.word), llr=source.llr, paper_readback=True)
    return evaluate(design, source, CellFaults.stuck_at(eps), UnionBound(code))


def test_the_spectrum_is_that_of_itpp():
    distances, paths, weights = zip(*distance_spectrum(UMTS_HALF_RATE, 10), strict=True)
    assert distances == (12, 14, 16, 18, 20, 22)
    assert paths == (11, 50, 286, 1630, 9639, 55152)
    assert weights == (33, 281, 2179, 15035, 105166, 692330)


@pytest.mark.parametrize("generators", ["7,5", "17,15", "7,7,5", "25,33,37", "4,7", "3,7"])
def test_the_spectrum_is_that_of_encoding_every_short_burst(generators):
    code = ConvolutionalCode.from_octal(generators)
    bursts = [format(odd, "b") for odd in range(1, 1 << 14, 2)]
    bursts = [burst for burst in bursts if "0" * code.tail_bits not in burst]
    bits = np.array([list(map(int, burst.zfill(14))) for burst in bursts])
    distances = code.encode(bits).sum(axis=1)
    expected = [
        (d, count, bits[distances == d].sum())
        for d, count in sorted(Counter(distances.tolist()).items())
        if d <= distances.min() + 2
    ]
    assert list(distance_spectrum(code, 2)) == expected


def test_values_of_an_independent_implementation():
    assert f"{twos_bound(5, 0.1, delta=0.6):.3e}" == "8.792e-04"
    assert f"{twos_bound(5, 0, delta=0.6):.1e}" == "8.8e-08"
    assert twos_bound(6.705, 0.1, delta=0.6) > 1e-5 > twos_bound(6.715, 0.1, delta=0.6)
    assert twos_bound(3.805, 0, delta=0.6) > 1e-5 > twos_bound(3.815, 0, delta=0.6)


@pytest.mark.parametrize("code", CODES, ids=str)
@pytest.mark.parametrize("snr_db", [3, 12, 19])
def test_hard_decisions_give_binomial_tails(code, snr_db):
    p = norm.sf(10 ** (snr_db / 20))
    expected = sum(
        weight * math.comb(d, k) * p**k * (1 - p) ** (d - k) / (1 + (2 * k == d))
        for d, _, weight in distance_spectrum(code, SPAN)
        for k in range((d + 1) // 2, d + 1)
    )
    assert twos_bound(snr_db, 0, code, delta=1e15) == pytest.approx(expected, rel=1e-9, abs=0)


def test_fine_llrs_give_the_gaussian_bound():
    terms = distance_spectrum(UMTS_HALF_RATE, SPAN)
    expected = sum(weight * norm.sf(math.sqrt(d * 10**0.4)) for d, _, weight in terms)
    assert twos_bound(4, 0, bits=8, fraction_bits=3) == pytest.approx(expected, rel=0.01)


def test_any_tables_under_uneven_faults_in_a_batch():
    rng, code = np.random.default_rng(1), CODES[2]
    source = Source.from_llr(LlrChannel(4, Quantizer(delta=0.5)))
    faults = CellFaults(stuck0=[0.2, 0, 0.05, 0.1], stuck1=0.01)
    problem = Problem(source, faults, Layout(source.word, 3, 4))
    encode, decode = rng.integers(16, size=(1200, 8)), rng.integers(8, size=(1200, 16))
    found = UnionBound(code).objective(problem)(encode, decode)
    for table in (0, 511, 512, 1199):
        read = source.llr.probabilities() @ problem.transitions(encode[table], decode[table])
        votes = np.zeros(9)
        for bit, word in itertools.product((0, 1), range(8)):
            votes[4 + (1 - 2 * bit) * source.word.values(word)] += read[bit, word] / 2
        expected = 0
        for d, _, weight in distance_spectrum(code, SPAN):
            total = np.polynomial.polynomial.polypow(votes, d)
            expected += weight * (total[: 4 * d].sum() + total[4 * d] / 2)
        assert found[table] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("rate", "free_distance", "weights"),
    [
        ("2/3", 6, [3, 70, 285, 1276, 6160, 27128]),
        ("3/4", 5, [42, 201, 1492, 10469, 62935]),
        ("5/6", 4, [92, 528, 8694, 79453]),
    ],
)
def test_punctured_spectra_are_those_of_the_nist_error_model(rate, free_distance, weights):
    # From twice the free distance on, that model's figures are slightly larger, as they would be if
    # a path that touches state 0 within a period counted as one error event.
    terms = distance_spectrum(standard_code("802.11", rate), free_distance - 1)
    assert terms[0].distance == free_distance
    assert [term.information_weight for term in terms] == weights


def test_the_bound_of_a_punctured_code_lies_just_above_its_error_rate():
    design = mapping_design("twos", LlrChannel(6.5, Quantizer(delta=0.3)), CellFaults())
    link = Link(code=standard_code("802.11", "3/4"), frame_bits=60_000)
    [measured] = sweep(link, [Point("twos", 6.5, design)], frame_errors=10**6, max_bits=10**7)
    assert measured.ber < measured.predictions["union_bound"] < 2 * measured.ber


def test_a_free_distance_of_one_has_a_bound_too():
    systematic = ConvolutionalCode((0o4, 0o7), puncture="10")
    assert distance_spectrum(systematic, 1) == ((1, 1, 1), (2, 2, 4))
    # Of two hard decisions, one error is a tie, which loses half of the time.
    assert twos_bound(12, 0, systematic, delta=1e15) == pytest.approx(
        5 * norm.sf(10**0.6), rel=0.01
    )
