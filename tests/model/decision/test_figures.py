import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from memrecode import (
    CellFaults,
    ChannelFaults,
    FaultMap,
    FaultyMemory,
    Layout,
    LlrChannel,
    MeanSquaredError,
    Memory,
    Quantizer,
    Source,
    WordFormat,
    baseline_design,
)
from memrecode.model.apply.playback import Playback
from memrecode.model.decision.budget import Budget
from memrecode.model.decision.chips import chip_yield
from memrecode.model.decision.comparison import hold_contest
from memrecode.model.decision.robustness import break_even_late, late_error, rate_point
from memrecode.model.decision.stuck_words import mapped_chip_error
from memrecode.model.decision.study import make_study
from memrecode.model.families.ecc.scheme import Ecc
from memrecode.model.families.masks.scheme import Masks
from memrecode.model.receiver.costs.named import named_cost
from memrecode.model.schemes.family import Fitting
from memrecode.model.schemes.setting import Setting, thinned

WORD = WordFormat(3)
PEAKED = Source.from_values(WORD, [-2, -1, 0, 1, 3], [1, 5, 20, 6, 1])
PLAIN = baseline_design("plain", Layout.of(WORD))
SECDED = Ecc(word=WORD, code="secded", protected=3)
MASK = Masks(word=WORD, masks=(0b110,))
UNEVEN = CellFaults(stuck0=[0.1, 0.02, 0.05], stuck1=[0.01, 0.2, 0.03])


def setting_of(faults, source=PEAKED, fault_map=None):
    return Setting(source, faults, source.word.bits, MeanSquaredError(), fault_map)


def read_back(setting, scheme, words):
    playback = Playback(scheme, *setting.chip_of(scheme))
    return playback.read(words.ravel())[0].reshape(words.shape)


def test_further_columns_come_from_the_map_or_the_mean():
    assert setting_of(UNEVEN).rates_for(4).stuck1 == pytest.approx((0.01, 0.2, 0.03, 0.08))
    wide = FaultMap(depth=100, width=4, cells=[[address, 3, 1] for address in range(50)])
    assert (
        setting_of(wide.estimates(3), fault_map=wide).rates_for(4).stuck1 == wide.estimates().stuck1
    )


def test_rare_tops_keep_their_share_among_the_words_that_stand_for_many():
    values = np.random.default_rng(0).laplace(0, 1000, 20_000).round()
    source = Source.from_values(WordFormat(16), values)
    few = thinned(source, 256)
    by_top = [np.bincount(s.words >> 8, s.probabilities, 256) for s in (source, few)]
    assert few.words.size <= 512 < source.words.size
    assert by_top[1] == pytest.approx(by_top[0])


def test_error_falls_with_the_rate_and_under_secded_with_its_square():
    setting = setting_of(CellFaults.stuck_at(1e-5))
    low, high = (
        rate_point(setting, {"plain": PLAIN, "secded": SECDED}, factor) for factor in (0.1, 10)
    )
    assert (low.fault_rate, high.fault_rate) == pytest.approx((1e-6, 1e-4))
    assert high.errors["plain"].value / low.errors["plain"].value == pytest.approx(1e2, rel=1e-3)
    assert high.errors["secded"].value / low.errors["secded"].value == pytest.approx(1e4, rel=1e-3)


def test_rates_stop_at_a_wholly_stuck_column():
    point = rate_point(setting_of(CellFaults(stuck0=[0.01, 0.2, 1])), {"plain": PLAIN}, 10)
    assert point.fault_rate == pytest.approx((0.1 + 1 + 1) / 3)


def test_a_writer_stops_paying_where_its_error_meets_plain_storages():
    setting = setting_of(CellFaults.stuck_at(0.02))
    plain = setting.estimate(PLAIN).value
    share = break_even_late(setting, MASK, plain)
    assert 0 < share < 1
    assert late_error(setting, MASK, share).value == pytest.approx(plain, rel=0.02)
    assert (break_even_late(setting, MASK, 1e9), break_even_late(setting, MASK, 0)) == (None, 0)


@pytest.mark.parametrize("scheme", [PLAIN, SECDED, MASK], ids=str)
@pytest.mark.parametrize("unseen", [{}, {"flip": 0.02, "late": 0.3}])
def test_chips_average_to_the_exact_error(scheme, unseen):
    setting = setting_of(replace(UNEVEN, **unseen))
    errors = chip_yield(setting, scheme, 1 << 20, target=1).errors
    assert errors.mean() == pytest.approx(setting.estimate(scheme).value, rel=0.02)


def test_chips_average_to_an_llr_cost():
    source = Source.from_llr(LlrChannel(2, Quantizer()))
    setting = Setting(source, UNEVEN, 3, named_cost("rep"))
    errors = chip_yield(setting, PLAIN, 4096, target=1).errors
    assert errors.mean() == pytest.approx(setting.estimate(PLAIN).value, rel=0.005)


@pytest.mark.parametrize("scheme", [PLAIN, SECDED, MASK], ids=str)
def test_spread_is_that_of_chips_simulated_cell_by_cell(scheme):
    setting, depth = setting_of(UNEVEN), 32
    memory = FaultyMemory(cells=scheme.cells, faults=setting.rates_for(scheme.cells))
    seeds, addresses = np.arange(4000)[:, None, None], np.arange(depth)[:, None]
    stuck, ones = memory.stuck(addresses, seed=seeds)
    cells = memory.read(scheme.store(PEAKED.words, stuck=stuck, ones=ones), addresses, seed=seeds)
    squares = (WORD.values(scheme.load(cells)) - WORD.values(PEAKED.words)) ** 2
    direct = (squares @ PEAKED.probabilities).mean(axis=1)
    result = chip_yield(setting, scheme, depth, target=np.quantile(direct, 0.8))
    assert result.errors.std() == pytest.approx(direct.std(), rel=0.08)
    assert result.share == pytest.approx(0.8, abs=0.04)


@pytest.mark.parametrize("writes", ["verified", "mapped"])
def test_a_chips_late_cells_stay_the_same_for_all_words(writes):
    scheme, faults = replace(MASK, writes=writes), CellFaults(stuck0=0.004, stuck1=0.004, late=0.1)
    setting, shape = setting_of(faults), (4000, 16)
    reads = [read_back(setting, scheme, np.full(shape, word)) for word in PEAKED.words]
    squares = (WORD.values(np.stack(reads, axis=-1)) - WORD.values(PEAKED.words)) ** 2
    direct = (squares @ PEAKED.probabilities).mean(axis=1)
    result = chip_yield(setting, scheme, shape[1], target=4 * direct.mean())
    assert result.errors.std() == pytest.approx(direct.std(), rel=0.2)
    assert result.share == pytest.approx(np.mean(direct <= 4 * direct.mean()), abs=0.015)


def test_highest_rate_for_a_flawless_chip_has_a_closed_form():
    result = chip_yield(setting_of(CellFaults.stuck_at(0.01)), PLAIN, 1000, target=0)
    assert result.highest_rate == pytest.approx(1 - 0.99 ** (1 / 3000), rel=0.35)


def test_targets_that_no_rate_or_every_rate_meets():
    setting = setting_of(CellFaults.stuck_at(0.01))
    assert chip_yield(setting, PLAIN, 16, target=-1).highest_rate is None
    assert chip_yield(setting, PLAIN, 16, target=50).highest_rate == pytest.approx(1)


def test_the_mapped_chip_is_scored_and_played_as_it_is():
    fault_map = FaultMap(depth=4, width=7, cells=[[1, 2, 1], [3, 0, 1], [3, 6, 1]])
    setting = setting_of(fault_map.estimates(3), Source.from_values(WORD, [0]), fault_map)
    zeros = np.zeros(8, int)
    assert WORD.values(read_back(setting, PLAIN, zeros)).tolist() == [0, -4, 0, 1] * 2
    assert WORD.values(read_back(setting, SECDED, zeros)).tolist() == [0, 0, 0, 1] * 2
    assert mapped_chip_error(setting, PLAIN) == 17 / 4
    assert mapped_chip_error(setting, SECDED) == 1 / 4
    assert np.abs(WORD.values(read_back(setting, MASK, zeros))).tolist() == [0, 1, 0, 1] * 2
    assert mapped_chip_error(setting, MASK) == 2 / 4


def test_a_flawless_map_needs_no_simulation():
    flawless = FaultMap(depth=64, width=3, cells=[])
    setting = setting_of(replace(flawless.estimates(), flip=0.01), fault_map=flawless)
    tracemalloc.start()
    error = mapped_chip_error(setting, PLAIN)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert error == pytest.approx(setting.estimate(PLAIN, faults=CellFaults(flip=0.01)).value)
    assert peak < 1 << 20


def test_warns_when_the_faults_of_a_map_come_in_pairs():
    pairs = [[address, bit % 7, 1] for address in range(7) for bit in (address, address + 1)]
    fault_map = FaultMap(depth=4000, width=7, cells=pairs)
    setting = setting_of(fault_map.estimates(3), fault_map=fault_map)
    fitting = Fitting(replace(setting, memory=Memory(depth=4000)), effort=0.05)
    study = make_study(hold_contest(fitting), Budget(max_extra_cells=3, lossless=True))
    assert study.verdict.recommended.scheme.cells > 3
    narrower, clustered, shortfall, other_winner = study.verdict.warnings
    assert shortfall.startswith("On the mapped chip itself the gain is")
    assert "The map has 7 columns" in narrower
    assert "cluster within words" in clustered
    assert "On the mapped chip itself" in other_winner


def test_cells_beyond_the_map_fail_at_its_mean_rates():
    fault_map = FaultMap(depth=40, width=3, cells=[[at, at % 3, at % 2] for at in range(12)])
    setting = setting_of(fault_map.estimates(3), fault_map=fault_map)
    stuck0, stuck1, _ = setting.rates_for(7).rates(7)
    exact = []
    for address in range(fault_map.depth):
        rates = np.array([stuck0, stuck1]) * (np.arange(7) >= 3)
        rates[address % 2, address % 3] = address < 12
        faults = CellFaults(stuck0=rates[0], stuck1=rates[1])
        exact.append(setting.estimate(SECDED, faults=faults).value)
    assert mapped_chip_error(setting, SECDED) == pytest.approx(np.mean(exact), rel=0.03)


@pytest.mark.parametrize(
    "faults", [UNEVEN, ChannelFaults(UNEVEN.matrix(3))], ids=["cells", "matrix"]
)
def test_played_words_have_the_predicted_error(faults):
    setting = setting_of(faults)
    words = np.random.default_rng(7).choice(PEAKED.words, (400, 400), p=PEAKED.probabilities)
    squares = (WORD.values(read_back(setting, PLAIN, words)) - WORD.values(words)) ** 2
    assert squares.mean() == pytest.approx(setting.estimate(PLAIN).value, rel=0.03)
