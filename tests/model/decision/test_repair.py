"""Spare rows in the errors, the yields, the software chip and the verdict."""

from dataclasses import replace

import numpy as np
import pytest

from memrecode import (
    Budget,
    CellFaults,
    FaultMap,
    InputError,
    MeanSquaredError,
    Memory,
    Row,
    Source,
    WordFormat,
    compare,
    inject,
)
from memrecode.model.apply.playback import chip_of
from memrecode.model.decision.budget import Market
from memrecode.model.decision.chips import chip_yield
from memrecode.model.decision.comparison import hold_contest, usual_remedies
from memrecode.model.decision.phrases import gain_of
from memrecode.model.decision.stuck_words import mapped_chip_error
from memrecode.model.decision.study import Study
from memrecode.model.decision.verdict import decide
from memrecode.model.families.rows.family import RepairOptions
from memrecode.model.families.rows.repair import UNUSED, assign, severities
from memrecode.model.schemes.exactness import saves
from memrecode.model.schemes.family import Fitting
from memrecode.model.schemes.setting import Setting
from memrecode.terminal.output import Output
from memrecode.terminal.summary import show_front

BYTE = WordFormat(8, "unsigned")
UNIFORM, KIB_64 = Source.from_values(BYTE, range(256)), 1 << 16
stuck_at = CellFaults.stuck_at


def row(bits, rows, spares, **layers):
    return Row(word=BYTE, memory=Memory(row_bits=bits, rows=rows), spare_rows=spares, **layers)


def setting_of(faults, **more):
    return Setting(UNIFORM, faults, 8, MeanSquaredError(), **more)


def exact_yield(scheme, faults):
    words = scheme.memory.rows * scheme.lanes
    return chip_yield(setting_of(faults, exact=True), scheme, words, target=0)


@pytest.mark.parametrize(
    ("bits", "layers", "rates"),
    [
        (64, {}, {4: 2.44e-6, 16: 1.70e-5, 64: 9.1e-5}),
        (32, {"code": "secded"}, {4: 3.26e-4, 16: 8.65e-4, 64: 2.03e-3}),
        (32, {"code": "bch"}, {4: 1.84e-3, 16: 3.58e-3, 64: 6.45e-3}),
        (64, {"code": "secded"}, {4: 2.49e-4, 16: 6.62e-4, 64: 1.57e-3}),
        (64, {"code": "bch"}, {4: 1.30e-3, 16: 2.54e-3, 64: 4.63e-3}),
        (128, {"code": "secded"}, {4: 1.85e-4, 16: 4.94e-4, 64: 1.18e-3}),
        (64, {"flag_cells": 1}, {16: 7.34e-4}),
        (32, {"flag_cells": 7}, {4: 1.5e-2}),
        (64, {"flag_cells": 8}, {16: 1.9e-2}),
        (128, {"flag_cells": 9}, {64: 2.0e-2}),
    ],
    ids=str,
)
def test_the_highest_rate_is_just_below_an_independent_programs_with_sound_spares(
    bits, layers, rates
):
    low, high = (0.95, 1.05) if layers.get("flag_cells", 0) > 1 else (0.98, 1.003)
    for spares, rate in rates.items():
        scheme = row(bits, 8 * KIB_64 // bits, spares, **layers)
        assert low < exact_yield(scheme, stuck_at(1e-4)).highest_rate / rate < high


def test_secded_and_16_spares_keep_64_kib_exact_at_6e_4():
    assert exact_yield(row(64, 8192, 16, code="secded"), stuck_at(6e-4)).share > 0.99


SPREAD = [
    (row(16, 24, 4), stuck_at(0.01)),
    (row(16, 24, 3), CellFaults(stuck0=0.002, stuck1=0.004, late=0.1)),
    (row(32, 16, 3, code="secded"), stuck_at(0.015)),
    (row(32, 16, 3, code="secded"), CellFaults(stuck0=0.01, stuck1=0.005, late=0.1, flip=1e-4)),
    (row(16, 16, 2, flag_cells=4), stuck_at(0.1)),
    (row(16, 16, 2, flag_cells=3), CellFaults(stuck0=0.03, stuck1=0.03, late=0.02)),
]
LOSSY = (row(32, 16, 4, code="hamming", protected=4, in_row=True), stuck_at(0.02))
CHIPS = 3000


@pytest.mark.parametrize(("scheme", "faults"), SPREAD, ids=str)
def test_the_exact_yield_is_that_of_whole_chips(scheme, faults):
    chip, rows = chip_of(scheme, faults, seed=1), scheme.memory.rows
    places, stuck, ones = chip.stuck(0, CHIPS * rows)
    late = stuck & chip.late(places)
    flips = np.random.default_rng(0).random((CHIPS * rows, scheme.cells)) < faults.flip
    masks = np.zeros((3, CHIPS * rows, scheme.lanes + 1), np.int64)
    masks[:, places] = stuck & ~late, ones & ~late, late
    masks[2] |= scheme.pieces.gathered(CHIPS * rows, *np.nonzero(flips)) & ~masks[0]
    share = saves(scheme, *masks).reshape(CHIPS, rows).all(axis=1).mean()
    assert 0.1 < share < 0.9
    assert exact_yield(scheme, faults).share == pytest.approx(share, abs=0.03)


@pytest.mark.parametrize(("scheme", "faults"), [*SPREAD, LOSSY], ids=str)
def test_the_mean_error_and_its_spread_are_those_of_whole_chips(scheme, faults):
    words, setting = scheme.memory.rows * scheme.lanes, setting_of(faults)
    # Each chip is read with several contents, since its error is a mean over all data.
    written = np.random.default_rng(0).integers(256, size=(4, CHIPS, words), dtype=np.uint8)
    read = np.array([inject(each, faults, design=scheme, seed=2) for each in written])
    errors = ((read - written.astype(float)) ** 2).mean(axis=(0, 2))
    found, noise = setting.estimate(scheme), 3 * errors.std() / CHIPS**0.5
    assert abs(found.value - errors.mean()) < noise + found.margin
    assert found.value + 2 * noise < setting.estimate(replace(scheme, spare_rows=0)).value
    chips = chip_yield(setting, scheme, words, target=found.value)
    assert chips.errors.mean() == pytest.approx(found.value, rel=0.2)
    assert chips.share == pytest.approx(np.mean(errors <= found.value), abs=0.06)


def test_a_chip_moves_the_rows_that_the_rule_names():
    scheme = row(16, 40, 6, code="secded")
    raw = chip_of(replace(scheme, spare_rows=0), stuck_at(0.05), seed=5)
    places, stuck, _ = raw.stuck(0, 46)
    found = np.zeros(46, int)
    found[places] = severities(scheme, stuck)
    table = assign(scheme, found[40:], np.arange(40), found[:40])
    assert table.failed
    assert UNUSED in table.rows
    expected = [40 + table.rows.index(at) if at in table.rows else at for at in range(40)]
    assert chip_of(scheme, stuck_at(0.05), seed=5).physical(np.arange(40)).tolist() == expected


def test_on_a_mapped_chip_the_worst_row_gets_the_only_sound_spare():
    scheme, cells = row(16, 4, 2), [[0, 1, 1], [2, 15, 1], [4, 0, 1]]
    chip = FaultMap(depth=6, width=16, cells=cells)
    assert inject(np.zeros(8, np.uint8), chip, design=scheme).tolist() == [2, *[0] * 7]
    setting = setting_of(stuck_at(0.01), fault_map=chip, memory=scheme.memory)
    assert mapped_chip_error(setting, scheme) == pytest.approx(2**2 / 2 / 8, rel=0.1)
    lacking = FaultMap(depth=4, width=16, cells=cells[:2])
    assert not inject(np.zeros(8, np.uint8), lacking, design=scheme).any()
    with pytest.raises(InputError, match="do not fit in the memory's 4 rows"):
        inject(np.zeros(9, np.uint8), chip, design=scheme)


@pytest.fixture
def rough(monkeypatch):
    """The verdict on an exact memory rests on no error, and masks are slow to score."""
    monkeypatch.setattr("memrecode.model.families.rows.family._FEWER_FLAGS", ())
    monkeypatch.setattr("memrecode.model.decision.bad_rows._DRAWS", 512)
    monkeypatch.setattr("memrecode.model.schemes.outcomes._STRATA_PER_SAMPLE", 128)


def test_the_verdict_takes_the_fewest_spares_that_meet_the_aim(rough):
    memory = Memory(row_bits=32, rows=4096)
    found = compare(None, stuck_at(4e-4), memory=memory, exact=True, spare_rows=16, synthesis=False)
    verdict = found.recommend(Budget(max_area=25))
    assert (verdict.key, verdict.scheme.spare_rows) == ("row-secded-repair-4", 4)
    assert f"4 spare rows, a self-test of {verdict.scheme.test_clocks:,} clocks" in str(verdict)
    assert "covers only what the self-test saw" in str(verdict)
    spares = {each["scheme"]: each["spare_rows"] for each in verdict.rows}
    assert [spares[f"plain{end}"] for end in ("", "-repair", "-repair-1")] == [0, 16, 1]
    # The spare rows are paid for, so the area of SECDED alone does not buy them.
    assert not found.recommend(Budget(max_area=100 * 7 / 32)).meets_target


def test_spares_beyond_an_ample_gain_are_not_worth_their_area(rough, capsys):
    setting = setting_of(stuck_at(1e-5), memory=Memory(row_bits=16, rows=256), exact=True)
    contest = hold_contest(Fitting(setting, options=(RepairOptions(64),)))
    entries = contest.entries
    market = Market(entries, setting.cost, Budget(max_area=30), words=512, lanes=2)
    choice, most = market.recommended(), next(e for e in entries if e.key == "plain-repair")
    assert market.affords(most)
    assert most.error.value < choice.error.value
    assert choice.key == "plain-repair-16"
    assert gain_of(market, choice) == "gains over 100 dB"
    show_front(
        Output(as_json=False),
        Study(contest=contest, market=market, verdict=decide(market, 8), curve=None, energy=None),
    )
    (line,) = (each for each in capsys.readouterr().out.splitlines() if "repair-16 *" in each)
    assert "over 100" in line


def test_without_spares_the_verdict_says_what_some_would_buy(rough):
    memory = Memory(row_bits=32, rows=4096)
    verdict = compare(None, stuck_at(4e-4), memory=memory, exact=True, synthesis=False).recommend()
    (offer,) = (reason for reason in verdict.reasons if "spare" in reason)
    assert "16 spare rows (row-secded-repair)" in offer
    assert "99% up to ε = 1.7e-3" in offer  # Twice that of four times as many rows.


@pytest.mark.parametrize(
    ("spares", "memory", "message"),
    [(4, None, "needs row_bits"), (-1, Memory(row_bits=8), "spare_rows must")],
)
def test_unfit_spare_rows_are_refused(spares, memory, message):
    with pytest.raises(InputError, match=message):
        compare(UNIFORM, stuck_at(0.01), memory=memory, spare_rows=spares)


def test_an_in_row_code_that_loses_to_plain_storage_is_no_remedy():
    offers = usual_remedies(Fitting(setting_of(stuck_at(1e-7))))
    assert [each.key for each in offers] == ["row-secded"]
