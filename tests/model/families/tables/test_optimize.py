import threading
from dataclasses import replace

import numpy as np
import pytest

from memrecode.model.apply.evaluation import evaluate
from memrecode.model.costs.cost import Cost
from memrecode.model.costs.distance import Distortion, MeanAbsoluteError, MeanSquaredError
from memrecode.model.data.quantizer import LlrChannel, Quantizer
from memrecode.model.data.source import Source
from memrecode.model.data.words import WordFormat
from memrecode.model.families.tables.optimize import SearchInterrupted, optimize
from memrecode.model.memory.faults import CellFaults, ChannelFaults
from memrecode.model.receiver.costs.named import named_cost
from memrecode.model.support.errors import InputError

FAULTS = CellFaults.stuck_at(0.01)


def llr_source(bits):
    return Source.from_llr(LlrChannel(5.0, Quantizer(bits=bits, delta=0.075 * 2**bits)))


@pytest.mark.parametrize(
    ("shape", "bits", "plain", "best_known"),
    [
        ("gaussian", 4, 0.423299, 0.18856235),
        ("laplace", 4, 0.423081, 0.13266302),
        ("gaussian", 5, 1.698098, 0.73283486),
        ("laplace", 5, 1.697273, 0.49501832),
        ("gaussian", 6, 6.797293, 2.89047467),
        ("laplace", 6, 6.794040, 1.88456320),
        ("gaussian", 8, 108.781190, 45.58219377),
        ("laplace", 8, 108.729396, 28.45732352),
    ],
)
def test_reaches_the_values_of_an_independent_search(shape, bits, plain, best_known, shaped_source):
    design = optimize(shaped_source(shape, bits), FAULTS)
    assert design.baselines["plain"] == pytest.approx(plain, abs=1e-6)
    assert design.cost.value <= best_known + 1e-8
    assert design.cost.proven_optimal == (bits == 4)
    assert (0.7 if bits <= 6 else 0.25) * best_known < design.cost.lower_bound <= design.cost.value


@pytest.mark.parametrize("bits", [*range(2, 11), pytest.param(12, marks=pytest.mark.slow)])
def test_uniform_data_keeps_the_plain_table_with_a_proof(bits, shaped_source):
    design = optimize(shaped_source("uniform", bits), FAULTS, table_bits=bits)
    assert design.cost.value == pytest.approx(0.005 * (4**bits - 1) / 3)
    assert design.cost.proven_optimal
    assert design.encode == tuple(range(1 << bits))
    assert design.cost.value == design.baselines["plain"] == min(design.baselines.values())


@pytest.mark.slow
def test_ten_bits_gain_as_much_as_eight(shaped_source):
    design = optimize(shaped_source("gaussian", 10), FAULTS, table_bits=10)
    assert design.baselines["plain"] / design.cost.value > 108.781190 / 45.58219377 / 10**0.005


@pytest.mark.parametrize("seed", range(24))
def test_any_design_is_sound(seed, random_faults):
    random = np.random.default_rng(seed)
    table_bits = int(random.integers(1, 6))
    label_bits = table_bits + int(random.integers(3))
    word = WordFormat(max(table_bits, 2) + seed % 2 * 9, ["twos", "sign-magnitude"][seed // 12])
    source = Source(word, random.integers(1 << word.bits, size=12), random.random(12))
    faults = random_faults(word.bits + label_bits - table_bits, seed % 5)
    cost, readback = (
        [None, MeanAbsoluteError()][seed // 6 % 2],
        ["lossless", "optimal"][seed % 3 > 1],
    )

    design = optimize(
        source,
        faults,
        cost,
        table_bits=table_bits,
        label_bits=label_bits,
        readback=readback,
        effort=0.05,
    )
    assert design.cost.value == pytest.approx(evaluate(design, source, faults, cost), rel=1e-12)
    assert (design.cost.lower_bound or 0) <= design.cost.value <= min(design.baselines.values())
    assert design.lossless or readback == "optimal"


@pytest.mark.parametrize("bits", [3, 5])
@pytest.mark.parametrize("name", ["mi", "rep", "msbe", "union-bound"])
def test_each_freer_readback_is_better_for_llrs(name, bits):
    source, faults, unused = llr_source(bits), CellFaults.stuck_at(0.1), 1 << bits - 1
    paper, lossless, optimal = (
        optimize(source, faults, named_cost(name), readback=readback, effort=0.3)
        for readback in ("paper", "lossless", "optimal")
    )
    assert (
        optimal.cost.value < lossless.cost.value <= paper.cost.value + 1e-4 * abs(paper.cost.value)
    )
    assert paper.cost.value < min(paper.baselines.values())
    assert paper.lossless and lossless.lossless
    assert sorted(paper.encode) == list(range(2 * unused))
    assert paper.decode[paper.encode[unused]] == unused + 1
    assert lossless.encode[unused] == lossless.encode[unused + 1]
    assert optimal.encode[unused] == optimal.encode[unused + 1]


def test_a_cost_that_ignores_readings_still_gets_sensible_ones():
    source, faults = llr_source(4), CellFaults.stuck_at(0.1)
    design = optimize(source, faults, named_cost("mi"), readback="optimal", effort=0.2)
    assert evaluate(design, source, faults) < source.power / 4


def test_lossy_tables_report_their_fault_free_error(shaped_source):
    source = shaped_source("gaussian", 6)
    design = optimize(source, FAULTS, readback="optimal", effort=0.3)
    error = source.word.values(design.load(design.store(source.words))) - source.word.values(
        source.words
    )
    assert 0 < design.cost.fault_free == pytest.approx(source.probabilities @ error**2)
    assert design.cost.value < 2.89047467 / 3


def test_redundant_cells_beat_a_hamming_code_and_free_labels_read_best(shaped_source):
    source, values = shaped_source("gaussian", 4), WordFormat(4).values(range(16))
    design = optimize(source, FAULTS, label_bits=7, effort=0.3)
    generator = [0b1000110, 0b0100101, 0b0010011, 0b0001111]
    hamming = np.bitwise_xor.reduce(
        (np.arange(16)[:, None] >> np.arange(4) & 1) * generator, axis=1
    )
    corrected = np.bitwise_count(np.arange(128)[:, None] ^ hamming).argmin(axis=1)
    loss, channel = (
        source.probabilities[:, None] * (values[:, None] - values) ** 2,
        FAULTS.matrix(7),
    )
    assert design.lossless
    assert design.cost.value < (channel[hamming] * loss[:, corrected]).sum() / 2

    free = np.setdiff1d(range(128), design.encode)
    by_reading = (channel[list(design.encode)].T @ loss)[free]
    assert by_reading[range(len(free)), np.take(design.decode, free)] == pytest.approx(
        by_reading.min(1)
    )


def test_the_order_and_polarity_of_columns_do_not_matter(shaped_source):
    source = shaped_source("laplace", 6)
    rates = np.array([[0.02, 1e-4, 3e-3, 1e-5, 0.05, 1e-3], [1e-3, 1e-4, 0.02, 1e-3, 1e-4, 1e-3]])
    first, second = (
        optimize(source, CellFaults(stuck0=stuck0, stuck1=stuck1)).cost.value
        for stuck0, stuck1 in (rates, rates[::-1, ::-1])
    )
    assert first == pytest.approx(second, rel=5e-3)


def test_a_cube_is_found_again_in_a_shuffled_crossover_matrix(shaped_source):
    order = np.random.default_rng(0).permutation(64)
    faults = ChannelFaults(FAULTS.matrix(6)[np.ix_(order, order)])
    assert optimize(shaped_source("gaussian", 6), faults).cost.value < 2.89047467 * 1.001


@pytest.mark.parametrize("bits", [3, 4, 6])
def test_words_that_never_occur_are_placed_as_if_rare(bits):
    word, faults = WordFormat(bits), CellFaults.stuck_at(0.1)
    seen, every = (
        Source.from_values(word, [0]),
        Source(word, np.arange(1 << bits), np.ones(1 << bits)),
    )
    design = optimize(seen, faults)
    assert design.lossless
    assert design.cost.value == pytest.approx(evaluate(design, seen, faults), rel=1e-12)

    # Labels equally far from that of 0 can be shuffled at no cost to the data that was seen.
    random, encode = np.random.default_rng(0), np.array(design.encode)
    distances = np.bitwise_count(encode ^ encode[0])
    for _ in range(20):
        for distance in range(bits):
            encode[distances == distance] = random.permutation(encode[distances == distance])
        shuffled = replace(design, encode=encode, decode=np.argsort(encode))
        assert evaluate(shuffled, seen, faults) == pytest.approx(design.cost.value)
        assert evaluate(shuffled, every, faults) > evaluate(design, every, faults) - 1e-9


@pytest.mark.parametrize("eps", [0, 1e-15, 1])
@pytest.mark.parametrize("readback", ["lossless", "optimal"])
def test_extreme_fault_rates(eps, readback, shaped_source):
    design = optimize(shaped_source("gaussian", 4), CellFaults.stuck_at(eps), readback=readback)
    if eps == 1e-15:
        assert design.cost.value < 0.45 * design.baselines["plain"]
    elif (eps, readback) == (1, "optimal"):
        assert design.cost.value == pytest.approx(4, rel=0.01)
    else:
        assert design.encode == design.decode == tuple(range(16))
        assert design.cost.proven_optimal


@pytest.mark.parametrize("bits", [4, 7])
def test_threads_do_not_change_the_result(bits, random_source, random_faults):
    source, faults = random_source(bits, 3), random_faults(bits, 2)
    one, three = (optimize(source, faults, effort=0.1, seed=9, jobs=jobs) for jobs in (1, 3))
    assert one == three
    assert one.origin == {"source": {}, "faults": faults.record(), "seed": 9, "effort": 0.1}
    assert bits == 4 or one.encode != optimize(source, faults, effort=0.1, seed=10).encode


def test_progress_rises_to_the_end_on_the_callers_thread(shaped_source):
    reports = []

    def progress(stage, share):
        assert threading.current_thread() is threading.main_thread()
        reports.extend([share] * (stage == "Searching"))

    optimize(shaped_source("laplace", 6), FAULTS, readback="optimal", effort=0.1, progress=progress)
    assert reports == sorted(reports)
    assert reports[0] < 0.1 and reports[-1] == pytest.approx(1)


def test_an_interrupted_search_keeps_its_best_tables(shaped_source):
    source, threads = shaped_source("gaussian", 8), threading.active_count()

    def interrupt(stage, share):
        if stage == "Searching" and share > 0.1:
            raise KeyboardInterrupt

    with pytest.raises(SearchInterrupted) as caught:
        optimize(source, FAULTS, progress=interrupt)
    design = caught.value.design
    assert design.cost.value == evaluate(design, source, FAULTS) < 48
    assert design.lossless and design.origin["interrupted"] and not design.cost.proven_optimal
    assert threading.active_count() == threads


class Broken(Cost):
    name = "broken"

    def objective(self, problem):
        return lambda encode, decode: np.full(len(encode), np.nan)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"effort": 0}, "effort must be a finite number above 0"),
        ({"effort": float("nan")}, "effort must be"),
        ({"effort": 1e9}, "effort must be a number from"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"seed": 1.5}, "seed must be a whole number"),
        ({"jobs": 0}, "jobs must be a whole number"),
        ({"readback": "best"}, "readback must be one of"),
        ({"readback": "paper"}, "unused label of an LLR memory"),
        ({"table_bits": 5}, "table_bits must be"),
        ({"label_bits": 3}, "label_bits must be"),
        ({"cost": "mse"}, "cost must be a Cost"),
        ({"cost": Broken()}, "'broken' must give one number"),
    ],
)
def test_bad_arguments_are_refused(arguments, message, shaped_source):
    with pytest.raises(InputError, match=message):
        optimize(shaped_source("uniform", 4), FAULTS, **arguments)


@pytest.mark.parametrize("loss", [np.inf, -np.inf, np.nan, 1.7e308])
def test_losses_that_would_overflow_are_refused(loss, random_source):
    class Huge(MeanSquaredError):
        def flow(self, problem):
            return np.where(np.eye(16)[::-1], loss, 1.0)

    with pytest.raises(InputError, match="numbers within"):
        optimize(random_source(4, 0), CellFaults.stuck_at(0.1), Huge())


def test_a_cost_too_small_for_a_temperature_is_searched(shaped_source):
    cost = Distortion(3e-321 * abs(np.arange(32) - np.arange(32)[:, None]))
    design = optimize(shaped_source("laplace", 5), CellFaults.stuck_at(0.1), cost, effort=0.01)
    assert 0 < design.cost.value <= design.baselines["plain"]


@pytest.mark.parametrize("readback", ["lossless", "optimal"])
def test_a_plain_table_for_llrs_keeps_the_unused_word_too(readback):
    source = Source.from_llr(LlrChannel(5, Quantizer()))
    design = optimize(source, CellFaults(), readback=readback)
    assert design.encode == design.decode == tuple(range(8))


def test_data_with_two_peaks_reaches_the_best_known_cost():
    values = np.arange(-128, 128)
    source = Source.from_values(
        WordFormat(8), values, np.exp(-(((abs(values) - 96) / 16) ** 2) / 2)
    )
    assert optimize(source, CellFaults.stuck_at(0.01)).cost.value <= 59.01320748
