"""The general routine against plain simulation, and its intervals against exact values."""

from dataclasses import replace

import numpy as np
import pytest

from memrecode import CellFaults, InputError, Source, WordFormat
from memrecode.model.costs.distance import MeanAbsoluteError, MeanSquaredError
from memrecode.model.costs.outliers import FloatError
from memrecode.model.costs.structure import word_loss
from memrecode.model.data.words import nearest_words
from memrecode.model.families.ecc.scheme import Ecc
from memrecode.model.families.masks.scheme import Masks
from memrecode.model.memory.strata import Strata
from memrecode.model.schemes.error import estimate, general_estimate
from memrecode.model.schemes.outcomes import ROUGH, read_rows

MSE = MeanSquaredError()


def source_for(word, count=200):
    spread = (word.maximum - word.minimum) / 8 if word.is_integer else 0.3
    middle = (word.maximum + word.minimum) / 2
    values = np.random.default_rng(0).normal(middle, spread, count)
    return Source(word, nearest_words(word, values), np.ones(count))


def test_the_error_is_that_of_rows_simulated_one_by_one(scheme):
    random, source, rows = np.random.default_rng(4), source_for(scheme.word), 60_000
    stuck0, stuck1, flip = random.random((3, scheme.cells)) * [[0.1], [0.04], [0.01]]
    faults = CellFaults(stuck0=stuck0, stuck1=stuck1, flip=flip, late=0.2)
    cost = MeanAbsoluteError() if scheme.word.is_integer else FloatError.of(source).inlier_error
    words, none = random.choice(source.words, rows, p=source.probabilities), np.zeros(rows, int)
    losses = word_loss(source, cost)(words, read_rows(scheme, words, none, none, faults, random))
    predicted = estimate(scheme, source, faults, cost, 2 * ROUGH)
    allowed = 2 * np.hypot(predicted.margin, 2 * losses.std() / np.sqrt(rows))
    assert abs(losses.mean() - predicted.value) < allowed < 0.4 * predicted.value


@pytest.mark.parametrize("blind", [True, False])
def test_listed_and_drawn_patterns_have_the_chances_of_their_strata(blind):
    faults = CellFaults(stuck0=[0.1, 0, 1, 0.3, 0.02], stuck1=[0.2, 0, 0, 0.3, 0.1], late=0.3)
    strata = Strata(replace(faults, flip=[0.1, 0, 0.1, 0, 0.3]), 5, blind)
    assert strata.chances.sum() == pytest.approx(1)
    wrong = np.zeros((5, 2))
    for count in range(6):
        patterns, chances = strata.listed(count)
        assert (chances.size, chances.sum()) == pytest.approx(
            (strata.sizes[count], strata.chances[count])
        )
        for bit, label in enumerate((0, 31)):
            wrong[:, bit] += chances @ ((patterns.read(label) ^ label)[:, None] >> np.arange(5) & 1)
    assert wrong == pytest.approx(strata.faults.error_rates(5))
    patterns, weights = strata.drawn(range(1, 6), 100_000, favour=(8, 1, 2, 1, 1))
    drawn = weights @ (patterns.read(0)[:, None] >> np.arange(5) & 1)
    assert drawn == pytest.approx(wrong[:, 0], abs=0.01)


def test_intervals_cover_the_exact_error_about_as_often_as_they_claim():
    word, covered = WordFormat(16), []
    source = source_for(word, 500)
    for eps in np.geomspace(1e-5, 0.1, 10):
        for code, protected in (("secded", 9), ("bch", 7), ("hamming", 16)):
            scheme, faults = Ecc(word=word, code=code, protected=protected), CellFaults(flip=eps)
            sampled = general_estimate(scheme, source, faults, MSE, ROUGH // 2)
            exact = estimate(scheme, source, faults, MSE)
            assert sampled.margin > exact.margin == 0
            covered.append(abs(sampled.value - exact.value) <= sampled.margin)
    assert np.mean(covered) >= 0.85


def test_rare_rows_with_many_faults_are_not_missed():
    """At this rate, plain sampling would need some 10¹⁴ rows to meet one that BCH fails on."""
    scheme = Ecc(word=WordFormat(32), code="bch", protected=32)
    source = source_for(scheme.word, 4)
    sampled, exact = (
        f(scheme, source, CellFaults(flip=1e-6), MSE) for f in (general_estimate, estimate)
    )
    assert abs(sampled.value - exact.value) < 1.5 * sampled.margin < 0.1 * exact.value


def test_accesses_count_the_rereads_of_a_writer_that_meets_flips():
    scheme = Masks(word=WordFormat(4), flag_masks=(0xF,))
    # A first read that flips anywhere leads to a second try, and at times to a rewrite.
    retried = 1 - 0.99**5
    accesses = estimate(scheme, source_for(scheme.word), CellFaults(flip=0.01), MSE).accesses
    assert 2 + 1.8 * retried < accesses < 2 + 2.3 * retried


def test_data_of_another_format_is_refused(schemes):
    with pytest.raises(InputError, match="4-bit twos words, but the design is for 8-bit unsigned"):
        estimate(schemes["masks"], source_for(WordFormat(4)), CellFaults(), MSE)
