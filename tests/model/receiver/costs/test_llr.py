import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import rel_entr
from scipy.stats import norm

from memrecode.model.costs.cost import PairwiseCost
from memrecode.model.costs.distance import MeanSquaredError
from memrecode.model.costs.layout import Layout
from memrecode.model.costs.problem import Problem
from memrecode.model.data.quantizer import LlrChannel, Quantizer
from memrecode.model.data.source import Source
from memrecode.model.data.words import WordFormat
from memrecode.model.families.tables.baselines import read_unused_as_paper, score_baselines
from memrecode.model.memory.faults import CellFaults
from memrecode.model.receiver.costs.llr import (
    BranchMetricError,
    MutualInformation,
    RepetitionErrorRate,
)
from memrecode.model.receiver.costs.named import COST_NAMES, named_cost
from memrecode.model.receiver.link.code import UMTS_HALF_RATE, UMTS_THIRD_RATE
from memrecode.model.support.errors import InputError

LLR_COSTS = ("mi", "rep", "msbe", "union-bound")
MAPPINGS = np.array(list(itertools.permutations(range(8))))


def llr_problem(snr_db, faults, label_bits=None, **quantizer):
    source = Source.from_llr(LlrChannel(snr_db, Quantizer(**quantizer)))
    faults = faults if isinstance(faults, CellFaults) else CellFaults.stuck_at(faults)
    return Problem(source, faults, Layout.of(source.word, label_bits=label_bits))


def score(name, mapping, snr_db, eps, delta):
    problem = llr_problem(snr_db, 0 if mapping == "no faults" else eps, delta=delta)
    if mapping == "optimum":
        decode = read_unused_as_paper(np.argsort(MAPPINGS), problem.layout)
        return named_cost(name).objective(problem)(MAPPINGS, decode).min()
    return score_baselines(problem, named_cost(name), "paper")[mapping.replace("no faults", "twos")]


@st.composite
def any_tables(draw):
    """Uneven faults, a redundant cell or none, and tables that need not undo each other."""
    bits, redundant = draw(st.integers(2, 3)), draw(st.integers(0, 1))
    rng = np.random.default_rng(draw(st.integers(0, 1 << 30)))
    stuck0, stuck1 = rng.uniform(0, 0.2, (2, bits + redundant))
    problem = llr_problem(
        rng.uniform(-3, 8),
        CellFaults(stuck0=stuck0, stuck1=stuck1),
        bits + redundant,
        bits=bits,
        delta=rng.uniform(0.1, 1),
        fraction_bits=draw(st.integers(0, 1)),
    )
    symbols, labels = problem.layout.tops, problem.layout.labels
    return problem, rng.integers(labels, size=(1, symbols)), rng.integers(symbols, size=(1, labels))


@pytest.mark.parametrize(
    ("name", "eps", "snr_db", "delta", "expected"),
    [
        ("mi", 0.1, 0, 1, "-0.474822 -0.366727 -0.347607 -0.393929"),
        ("mi", 0.1, 6, 1, "-0.901109 -0.780004 -0.646722 -0.837495"),
        ("rep", 0.01, 11, 0.2, "6.76857e-07 4.86344e-05 0.00247721 8.39267e-06"),
        ("rep", 0.001, 8, 0.2, "0.000457358 0.000589462 0.000713321 0.000551114"),
        ("msbe", 0.1, 5, 0.6, "0.000000 2.060104 3.281302 1.407289"),
    ],
)
def test_values_of_an_independent_implementation(name, eps, snr_db, delta, expected):
    mappings = ("no faults", "twos", "sign-magnitude", "optimum")
    digits = ".6f" if name == "msbe" else ".6g"
    found = [format(score(name, mapping, snr_db, eps, delta), digits) for mapping in mappings]
    assert found == expected.split()


@pytest.mark.parametrize(
    ("name", "eps", "delta", "target", "expected"),
    [
        ("mi", 0.1, 1, -0.5, {"no faults": 0.34, "twos": 1.84, "sign-magnitude": 2.75}),
        ("mi", 0.1, 1, -0.5, {"optimum": 1.39}),
        ("rep", 0.001, 0.2, 1e-5, {"no faults": 9.97, "twos": 10.52, "optimum": 10.17}),
        ("rep", 0.001, 0.2, 1e-6, {"no faults": 10.86, "twos": 11.85, "optimum": 11.10}),
    ],
)
def test_snrs_of_an_independent_implementation(name, eps, delta, target, expected):
    for mapping, snr_db in expected.items():
        below, above = (score(name, mapping, snr_db + d, eps, delta) for d in (-0.005, 0.005))
        assert below > target > above, mapping


def test_sign_magnitude_has_a_floor_in_repetition_coding():
    # With both copies saturated, a wrong sign cell makes a sum of 0, which is wrong for bit 1.
    assert score("rep", "sign-magnitude", 400, 0.001, 0.2) == pytest.approx(0.001 / 4, rel=1e-2)


@given(any_tables())
def test_mi_is_the_divergence_of_the_labels_from_their_mean(case):
    problem, encode, decode = case
    labels = problem.source.llr.probabilities() @ problem.channel[encode[0]]
    information = rel_entr(labels, labels.mean(axis=0)).sum() / 2 / math.log(2)
    found = MutualInformation().objective(problem)(encode, decode)
    assert found == pytest.approx([-information], abs=1e-14)


@given(any_tables())
def test_rep_counts_every_pair_of_copies(case):
    problem, encode, decode = case
    written = problem.source.llr.probabilities()
    read = written @ problem.transitions(encode[0], decode[0])
    values = list(enumerate(problem.layout.word.values(range(problem.layout.tops))))
    rate = sum(
        read[bit, first] * written[bit, second] / 2
        for bit, (first, a), (second, b) in itertools.product((0, 1), values, values)
        if (a + b < 0) != bit
    )
    assert RepetitionErrorRate().objective(problem)(encode, decode) == pytest.approx([rate])


@given(any_tables(), st.sampled_from([UMTS_HALF_RATE, UMTS_THIRD_RATE]))
def test_msbe_is_its_definition_and_n_times_the_mse(case, code):
    problem, encode, decode = case
    values = problem.layout.word.values(range(problem.layout.tops)) * problem.source.step
    errors = (values - values[:, None]).ravel()
    chances = (problem.probabilities[:, None] * problem.transitions(encode[0], decode[0])).ravel()
    joint = math.prod(np.ix_(*[chances] * code.outputs))
    by_branch = [
        (joint * sum(np.ix_(*np.outer(signs, errors))) ** 2).sum()
        for signs in np.unique(1 - 2 * code.branch_bits, axis=0)
    ]
    cost = BranchMetricError(code)
    msbe = cost.objective(problem)(encode, decode)
    assert msbe == pytest.approx([np.mean(by_branch)])
    assert msbe == pytest.approx(PairwiseCost.objective(cost, problem)(encode, decode))
    mse = MeanSquaredError().objective(problem)(encode, decode)
    assert msbe == pytest.approx(code.outputs * mse)


@pytest.mark.parametrize("snr_db", [12, 20, 28])
def test_rep_is_exact_in_the_far_tail(snr_db):
    # With hard decisions, both copies must be wrong for bit 0, and either for bit 1.
    problem = llr_problem(snr_db, 0, bits=2, delta=1e15)
    found = score_baselines(problem, RepetitionErrorRate(), "paper")["twos"]
    assert found == pytest.approx(norm.sf(10 ** (snr_db / 20)), rel=1e-9, abs=0)


def test_mi_is_exact_where_almost_nothing_gets_through():
    # Hard decisions at low SNR carry SNR / (π ln 2). Only the sign cell tells +1 from −1.
    problem = llr_problem(-160, 0.5, bits=2, delta=1e30)
    found = score_baselines(problem, MutualInformation(), "paper")["twos"]
    assert -found == pytest.approx(0.5**2 * 1e-16 / (math.pi * math.log(2)), rel=1e-6, abs=0)


def test_fine_llrs_reach_the_capacity_of_bpsk():
    def excess(snr_db):
        problem = llr_problem(snr_db, 0, bits=8, fraction_bits=3)
        return score_baselines(problem, MutualInformation(), "lossless")["twos"] + 0.5

    assert brentq(excess, -1, 1, xtol=1e-4) == pytest.approx(0.187, abs=0.003)


@pytest.mark.parametrize("bits", [2, 3, 8])
@pytest.mark.parametrize("eps", [0, 1])
@pytest.mark.parametrize("snr_db", [-1000, -30, 400])
def test_extremes_give_sound_numbers(snr_db, eps, bits):
    problem = llr_problem(snr_db, eps, bits=bits)
    with np.errstate(divide="raise", invalid="raise", over="raise"):
        mi, rep, msbe, bound = (
            score_baselines(problem, named_cost(name), "paper")["twos"] for name in LLR_COSTS
        )
    clean = snr_db > 0 and eps == 0
    assert mi == pytest.approx(-clean, abs=1e-12)
    assert 0 <= rep <= 0.5 + 1e-12 and (rep == 0) == clean
    assert (msbe > 0) == (eps > 0)
    assert 0 <= bound < math.inf and (bound == 0) == clean


def test_a_higher_rate_is_a_gain():
    assert MutualInformation().gain_db(-0.8, -0.4) == pytest.approx(3.0103, abs=1e-4)
    assert MutualInformation().gain_db(-0.4, -0.8) == pytest.approx(-3.0103, abs=1e-4)
    assert MutualInformation().gain_db(0.0, 0.0) == 0


@pytest.mark.parametrize("name", LLR_COSTS)
def test_other_data_is_refused(name):
    word = WordFormat(3)
    problem = Problem(Source.from_values(word, [1]), CellFaults(), Layout.of(word))
    with pytest.raises(InputError, match=f"cost {name} is for LLRs; make the source with from_llr"):
        named_cost(name).objective(problem)


def test_names():
    assert [named_cost(name).name for name in COST_NAMES] == ["mse", "mae", *LLR_COSTS]
    with pytest.raises(InputError, match="one of mse, mae, mi, rep, msbe, union-bound"):
        named_cost("ber")
