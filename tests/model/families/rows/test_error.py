"""A row's error, against formulas and against rows that are simulated cell by cell."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from memrecode import (
    CellFaults,
    ChannelFaults,
    FaultMap,
    InputError,
    MeanAbsoluteError,
    MeanSquaredError,
    Plain,
    Source,
    WordFormat,
    evaluate,
)
from memrecode.model.costs.distance import Distortion
from memrecode.model.costs.outliers import usual_cost
from memrecode.model.costs.structure import word_loss
from memrecode.model.decision.stuck_words import mapped_chip_error
from memrecode.model.families.ecc.scheme import Ecc
from memrecode.model.families.masks.scheme import Masks
from memrecode.model.families.range_check.scheme import RangeCheck
from memrecode.model.families.rows.scheme import Row
from memrecode.model.memory.description import Memory
from memrecode.model.memory.strata import Strata
from memrecode.model.schemes.error import estimate, largest_fault_free_error
from memrecode.model.schemes.outcomes import ROUGH
from memrecode.model.schemes.setting import Setting

BYTE, HALF = WordFormat(8, "unsigned"), WordFormat(16, "bfloat16")
RANDOM = np.random.default_rng(0)
BYTES = Source.from_values(BYTE, RANDOM.normal(100, 40, 999).clip(0, 255).round())
UNIFORM = Source.from_values(BYTE, range(256))
FLOATS = Source.from_values(HALF, RANDOM.normal(0, 1, 999))
MSE, MASK = MeanSquaredError(), Masks(word=BYTE, masks=(0xFE,))


def row(bits=32, word=BYTE, **layers):
    return Row(word=word, memory=Memory(row_bits=bits), **layers)


def simulated(scheme, source, faults, cost, rows=20_000):
    """Each row's mean loss, and the mean accesses."""
    random, pieces = np.random.default_rng(1), scheme.pieces
    stuck0, stuck1, flip = scheme.fitted(faults).rates(scheme.cells)

    def masks(hits):
        return pieces.gathered(len(hits), *np.nonzero(hits))

    def drawn(rates, count=rows):
        return masks(random.random((count, scheme.cells)) < rates)

    luck = random.random((rows, scheme.cells))
    stuck, ones = masks(luck < stuck0 + stuck1), masks(luck < stuck1)
    seen = stuck & ~drawn(faults.late)
    words = random.choice(source.words, (rows, scheme.lanes), p=source.probabilities)
    labels, accesses = scheme.write_rows(
        words, seen, ones & seen, lambda _, at: drawn(flip, at.size)
    )
    read = scheme.load(((labels ^ drawn(flip)) & ~stuck) | ones)
    return word_loss(source, cost)(words, read).mean(axis=1), np.mean(
        1 if accesses is None else accesses
    )


UNEVEN = CellFaults(
    stuck0=np.linspace(0.04, 0, 32) * (np.arange(32) != 9), stuck1=[0] * 9 + [1] + [0.01] * 22
)
MIXED = CellFaults(stuck0=0.03, stuck1=0.01, flip=0.003, late=0.1)
TABLE = Distortion(1 + np.abs(np.subtract.outer(range(256), range(256))) ** 0.5)
GUARD = RangeCheck(word=HALF, limit=0x40FF, inner=Plain(word=HALF))


@pytest.mark.parametrize(
    ("scheme", "faults", "cost"),
    [
        (row(code="secded"), UNEVEN, MSE),
        (row(64, code="bch", protected=4, codewords=2, in_row=True), MIXED, MeanAbsoluteError()),
        (row(code="hamming"), CellFaults.stuck_at(0.6), TABLE),
        (row(flag_cells=7), MIXED, MSE),
        (row(flag_cells=3), CellFaults.stuck_at(0.05), TABLE),
        (row(flag_cells=4, writes="mapped"), UNEVEN, MeanAbsoluteError()),
        (row(flag_cells=7, code="secded"), replace(MIXED, late=0.4), MSE),
        (row(64, HALF, inner=GUARD, code="hamming", protected=6, in_row=True), MIXED, None),
        (row(inner=MASK), UNEVEN, MeanAbsoluteError()),
        (row(inner=MASK), MIXED, MSE),
    ],
    ids=lambda each: str(each) if isinstance(each, Row) else "",
)
def test_the_estimate_agrees_with_simulated_rows(scheme, faults, cost):
    source = FLOATS if scheme.word == HALF else BYTES
    cost = cost or usual_cost(source)
    losses, accesses = simulated(scheme, source, faults, cost)
    found = estimate(scheme, source, faults, cost, ROUGH)
    allowed = 2 * np.hypot(found.margin, 2 * losses.std() / np.sqrt(losses.size))
    assert abs(found.value - losses.mean()) < allowed < 0.5 * found.value
    assert found.accesses == pytest.approx(accesses, rel=0.05)


def test_secded_at_a_tiny_rate_loses_what_its_pairs_of_wrong_cells_do():
    wrong = 1e-9 / 2
    found = estimate(row(128, code="secded"), UNIFORM, CellFaults.stuck_at(1e-9), MSE)
    assert found.value == pytest.approx(136 * wrong**2 * (4**8 - 1) / 3, rel=0.03, abs=0)
    assert found.relative_margin < 0.03


def test_masks_at_a_tiny_rate_lose_the_least_of_four_dependent_cells():
    scheme = row(flag_cells=7, writes="mapped")
    fours = np.array([*combinations(range(39), 4)])
    fours = fours[np.bitwise_xor.reduce(np.take(scheme.cover.columns, fours), axis=1) == 0]
    least = np.where(fours < 32, fours % 8, 8).min(axis=1)
    exact = 1e-9**4 / 2 * np.sum(4.0**least) / 4
    found = estimate(scheme, UNIFORM, CellFaults.stuck_at(1e-9), MSE)
    assert abs(found.value - exact) < 1.5 * found.margin < 0.1 * exact


def test_steered_draws_keep_the_chance_of_every_cell_and_kind():
    scheme = row(16, flag_cells=6)
    faults = CellFaults(stuck0=np.linspace(0, 0.02, 22), stuck1=0.002, late=0.05)
    steered = Strata(faults, 22, False, scheme.pieces, scheme.cover.columns)
    patterns, weights = steered.drawn(range(2, 4), 200_000, tuple(np.linspace(2, 0.5, 22)))
    at, kinds, cells = steered.faults_in(patterns)
    exact, plain = np.zeros((5, 22)), Strata(faults, 22, False)
    for listed, chances in map(plain.listed, (2, 3)):
        owners, *places = plain.faults_in(listed)
        np.add.at(exact, tuple(places), chances[owners])
    assert np.bincount(cells, weights[at]) == pytest.approx(exact.sum(axis=0), rel=0.15)
    assert np.bincount(kinds, weights[at]) == pytest.approx(exact.sum(axis=1), rel=0.1)


def test_lanes_have_the_error_of_their_word_and_wait_for_each_other():
    faults = CellFaults.stuck_at(0.02)
    alone, in_lanes = (estimate(each, BYTES, faults, MSE) for each in (MASK, row(inner=MASK)))
    assert in_lanes.value == alone.value
    assert 2.5 * (alone.accesses - 2) < in_lanes.accesses - 2 < 4 * (alone.accesses - 2)


def test_a_cross_over_matrix_is_refused_for_a_row():
    with pytest.raises(InputError, match="describes one word"):
        evaluate(row(), BYTES, ChannelFaults(np.eye(256)))


def test_a_map_of_rows_gives_each_column_its_rate_and_each_row_its_error():
    cells = [[at, 15, 1] for at in range(100)] + [[0, 3, 0], [1, 33, 0]]
    chip = FaultMap(depth=100, width=39, cells=cells)
    zeros = Source.from_values(BYTE, [0])
    setting = Setting(zeros, CellFaults.stuck_at(0.03), 8, MSE, chip, Memory(row_bits=32))
    secded = row(code="secded")
    assert setting.rates_of(secded).stuck1 == chip.estimates().stuck1
    assert setting.rates_for(9).rates(9)[1] == pytest.approx(0.015)
    assert mapped_chip_error(setting, row()) == 128**2 / 4
    # Only in row 1 can a second cell be wrong, and its check is stored inverted or it is not.
    is_wrong = secded.store([0] * 4)[-1] >> 1 & 1
    assert mapped_chip_error(setting, secded) == pytest.approx(is_wrong * 128**2 / 400)


@pytest.mark.parametrize(
    ("scheme", "largest"),
    [
        (row(code="bch"), 0),
        (row(code="bch", protected=4, in_row=True), 4),
        (row(inner=Ecc(word=BYTE, code="hamming", protected=4, in_word=True)), 4),
        (Ecc(word=WordFormat(32), code="hamming", protected=4, in_word=True, rounded=True), 7),
        (Ecc(word=HALF, code="parity", protected=4, in_word=True), 2.0**120),
        (GUARD, HALF.maximum),
    ],
)
def test_the_largest_error_without_faults_is_that_of_any_word(scheme, largest):
    assert largest_fault_free_error(scheme) == largest
