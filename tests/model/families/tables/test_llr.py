import itertools
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from memrecode.model.apply.evaluation import evaluate
from memrecode.model.costs.layout import Layout
from memrecode.model.costs.problem import Problem
from memrecode.model.data.quantizer import LlrChannel, Quantizer
from memrecode.model.data.source import Source
from memrecode.model.families.design_file import load_design, save_design
from memrecode.model.families.tables.baselines import baseline_design, read_unused_as_paper
from memrecode.model.families.tables.optimize import SearchInterrupted, optimize
from memrecode.model.memory.faults import CellFaults
from memrecode.model.receiver.costs.llr import RepetitionErrorRate
from memrecode.model.receiver.costs.named import named_cost
from memrecode.model.receiver.costs.union_bound import UnionBound
from memrecode.model.receiver.link.code import ConvolutionalCode
from memrecode.model.receiver.mappings.delta import with_delta
from memrecode.model.receiver.mappings.named import (
    MAPPINGS,
    OWN_DELTA,
    mapping_design,
    paper_design,
)
from memrecode.model.receiver.mappings.optimize import optimize_llr, with_best_delta
from memrecode.model.support.errors import InputError

FAULTS = CellFaults.stuck_at(0.1)
QUANTIZER = Quantizer(delta=0.6)
SMALL_CODE = ConvolutionalCode((0o7, 0o5))


def mapping_at(name, snr_db, faults=FAULTS):
    return mapping_design(name, LlrChannel(snr_db, QUANTIZER), faults)


def cost_of(design, cost=None, snr_db=None):
    channel = design.llr if snr_db is None else replace(design.llr, snr_db=snr_db)
    return evaluate(design, Source.from_llr(channel), FAULTS, cost or UnionBound())


def test_the_papers_design():
    design = paper_design()
    assert design.llr == LlrChannel(5, QUANTIZER)
    assert (design.readback, design.cost.proven_optimal) == ("paper", True)
    assert f"{design.cost.value:.6f} {cost_of(design):.3e}" == "1.407289 1.500e-04"
    assert cost_of(mapping_at("msbe", 5.755)) > 1e-5 > cost_of(mapping_at("msbe", 5.765))


@pytest.mark.parametrize("name", [name for name in MAPPINGS if name not in OWN_DELTA])
def test_the_papers_mappings_keep_delta_and_read_the_unused_label_as_minus_3(name):
    design = mapping_at(name, 4)
    assert design.llr == LlrChannel(4, QUANTIZER)
    assert sorted(design.layout.word.values(design.decode)) == [-3, -3, -2, -1, 0, 1, 2, 3]


def test_twos_complement_with_its_best_delta():
    at_5, below, above = (
        with_best_delta(mapping_at("twos", snr_db), FAULTS, UnionBound())
        for snr_db in (5, 6.545, 6.555)
    )
    assert f"{at_5.cost.value:.1e}" == "4.0e-04"
    assert below.cost.value > 1e-5 > above.cost.value
    assert at_5.encode == tuple(range(8))
    assert at_5.cost.value == pytest.approx(cost_of(at_5), rel=1e-12)


def test_best_reaches_a_bound_of_1e_5_by_5_17_db(tmp_path):
    design = mapping_at("best", 5.17)
    assert design.cost.value == pytest.approx(cost_of(design))
    assert design.cost.value < 1e-5
    assert not design.cost.proven_optimal
    assert 0 < design.cost.fault_free < design.cost.value
    save_design(design, tmp_path / "best.json")
    assert load_design(tmp_path / "best.json") == design


def test_best_serves_repetition():
    channel = LlrChannel(9, Quantizer(delta=0.2))
    best, paper = (mapping_design(name, channel, FAULTS, "rep") for name in ("best", "rep"))
    assert best.cost.name == "rep" and best.cost.value < paper.cost.value


def test_best_with_no_code_stores_the_sign_three_times():
    best = mapping_design("best", LlrChannel(6, QUANTIZER), FAULTS, "none")
    noise, outvoted = norm.sf(10**0.3), 3 * 0.05**2 * 0.95 + 0.05**3
    assert best.cost.value == pytest.approx(noise + outvoted - 2 * noise * outvoted, rel=0.02)


@pytest.mark.parametrize("eps", [0, 1])
@pytest.mark.parametrize("snr_db", [-30, 400])
def test_best_is_sound_at_the_extremes(snr_db, eps):
    channel = LlrChannel(snr_db, Quantizer(bits=2))
    design = mapping_design("best", channel, CellFaults.stuck_at(eps), SMALL_CODE)
    assert 0 <= design.cost.value <= design.baselines["twos"] < np.inf
    assert design.llr.snr_db == snr_db


@pytest.mark.parametrize(
    ("name", "snr_db", "eps"), [("mi", -5, 0.1), ("mi", 8, 0.02), ("rep", 12, 0.001), ("rep", 3, 0)]
)
def test_no_fixed_delta_beats_the_chosen_one(name, snr_db, eps):
    cost, faults, channel = (
        named_cost(name),
        CellFaults.stuck_at(eps),
        LlrChannel(snr_db, QUANTIZER),
    )
    chosen = optimize_llr([snr_db], QUANTIZER, faults, cost, choose_delta=True, readback="paper")
    sources = [Source.from_llr(with_delta(channel, delta)) for delta in np.geomspace(0.02, 20, 40)]
    fixed = min(optimize(source, faults, cost, readback="paper").cost.value for source in sources)
    assert chosen.cost.value <= fixed + 0.005 * abs(fixed)
    assert chosen.cost.value == pytest.approx(
        evaluate(chosen, Source.from_llr(chosen.llr), faults, cost)
    )


def test_trying_many_deltas_takes_no_more_memory_than_a_few():
    design = baseline_design("twos", Layout(QUANTIZER.word, 3, 9), llr=LlrChannel(5, QUANTIZER))
    tracemalloc.start()
    with_best_delta(design, FAULTS, RepetitionErrorRate())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5 * FAULTS.matrix(9).nbytes


def test_one_snr_and_a_given_delta_is_the_plain_search():
    cost, source = named_cost("mi"), Source.from_llr(LlrChannel(3, QUANTIZER))
    assert optimize_llr([3, 3.0], QUANTIZER, FAULTS, cost) == optimize(source, FAULTS, cost)


@pytest.mark.parametrize("name", ["mi", "rep", "msbe"])
def test_a_range_has_the_least_worst_loss_of_all_mappings(name):
    cost, snrs = named_cost(name), [-4, 3, 10]
    design = optimize_llr(snrs[::-1], QUANTIZER, FAULTS, cost, readback="paper")
    encode = np.array(list(itertools.permutations(range(8))))
    decode = read_unused_as_paper(np.argsort(encode), design.layout)
    losses = []
    for snr_db in snrs:
        problem = Problem(Source.from_llr(LlrChannel(snr_db, QUANTIZER)), FAULTS, design.layout)
        values = cost.objective(problem)(encode, decode)
        losses.append(abs(10 * np.log10(values / values.min())))
    least = np.max(losses, axis=0).min()
    listed = design.origin["snr_range"]
    assert least > 0.01
    assert max(point["loss_db"] for point in listed) == pytest.approx(least)
    for point, snr_db in zip(listed, snrs, strict=True):
        assert point["snr_db"] == snr_db
        assert point["value"] == pytest.approx(cost_of(design, cost, snr_db))
        gain = cost.gain_db(point["attainable"], point["value"])
        assert point["loss_db"] == pytest.approx(gain, abs=1e-9)
    assert (design.llr.snr_db, design.cost.name, design.cost.proven_optimal) == (3, name, False)
    assert design.cost.value == listed[1]["value"]


def test_a_range_can_choose_delta():
    cost, snrs, options = (
        RepetitionErrorRate(),
        [2, 12],
        {"choose_delta": True, "readback": "paper"},
    )
    shared = optimize_llr(snrs, QUANTIZER, FAULTS, cost, **options)
    own = [optimize_llr([snr_db], QUANTIZER, FAULTS, cost, **options) for snr_db in snrs]

    def worst(design):
        return max(cost_of(design, cost, other.llr.snr_db) / other.cost.value for other in own)

    assert worst(shared) < min(map(worst, own))


def test_a_range_without_faults_loses_nothing():
    design = optimize_llr([0, 400], QUANTIZER, CellFaults(), named_cost("msbe"))
    assert [point["loss_db"] for point in design.origin["snr_range"]] == [0, 0]


@pytest.mark.parametrize("snrs", [[5], [5, 6]])
def test_ctrl_c_keeps_the_best_so_far(snrs):
    def interrupt(stage, share):
        if share and share > 0.2 and stage.endswith(f"{snrs[-1]} dB"):
            raise KeyboardInterrupt

    with pytest.raises(SearchInterrupted) as caught:
        optimize_llr(
            snrs, QUANTIZER, FAULTS, named_cost("mi"), choose_delta=True, progress=interrupt
        )
    design = caught.value.design
    assert design.origin["interrupted"]
    assert design.cost.value == pytest.approx(cost_of(design, named_cost("mi")))
    assert design.cost.value < design.baselines["twos"]


def test_refusals():
    with pytest.raises(InputError, match=r"msbe cannot choose delta.*union-bound, mi or rep"):
        optimize_llr([5], QUANTIZER, FAULTS, named_cost("msbe"), choose_delta=True)
    with pytest.raises(InputError, match=r"number of SNRs.*1 to 64, not 65"):
        optimize_llr(range(65), QUANTIZER, FAULTS, UnionBound())
    with pytest.raises(InputError, match="a mapping must be one of twos, sign-magnitude"):
        mapping_at("gray", 5)
