import numpy as np
import pytest

from memrecode.model.costs.cost import Cost, PairwiseCost
from memrecode.model.costs.layout import Layout
from memrecode.model.costs.outliers import usual_cost
from memrecode.model.costs.problem import Problem
from memrecode.model.costs.structure import surrogate_matrix
from memrecode.model.data.quantizer import LlrChannel, Quantizer
from memrecode.model.data.source import Source
from memrecode.model.data.words import WordFormat
from memrecode.model.families.ranked.search import best_rankings
from memrecode.model.families.tables.optimize import optimize
from memrecode.model.memory.faults import CellFaults
from memrecode.model.receiver.costs.llr import MutualInformation, RepetitionErrorRate
from memrecode.model.receiver.costs.union_bound import UnionBound
from memrecode.model.receiver.costs.worst_loss import WorstLoss

COSTS = [
    MutualInformation(),
    UnionBound(),
    WorstLoss(UnionBound(), {3: 1e-3, 5: 1e-6}),
    WorstLoss(RepetitionErrorRate(), {3: 1e-2, 5: 1e-3}),
]


def llr_problem(snr_db, eps):
    source = Source.from_llr(LlrChannel(snr_db, Quantizer(bits=4)))
    return Problem(source, CellFaults.stuck_at(eps), Layout.of(source.word))


@pytest.mark.parametrize("cost", COSTS)
def test_the_best_reply_to_a_surrogate_lowers_the_real_cost(cost):
    problem, plain = llr_problem(4, 0.1), np.arange(16)
    cost_matrix = surrogate_matrix(cost, problem, plain, plain)
    encode = (cost_matrix @ problem.channel.T).argmin(axis=1)
    before, after = cost.objective(problem)(np.array([plain, encode]), np.array([plain, plain]))
    assert after < before - 0.01 * abs(before)


def test_the_surrogate_for_mi_touches_it():
    problem, encode = llr_problem(4, 0.1), np.random.default_rng(0).permutation(16)
    cost, tables = MutualInformation(), (encode[None], np.argsort(encode)[None])
    matrix = surrogate_matrix(cost, problem, encode, np.argsort(encode))
    equivocation = (matrix * problem.transitions(encode, np.argsort(encode))).sum()
    assert equivocation == pytest.approx(1 + cost.objective(problem)(*tables))


@pytest.mark.parametrize("cost", COSTS)
@pytest.mark.parametrize(("snr_db", "eps"), [(-1000, 0), (-30, 1), (400, 0), (400, 1)])
def test_surrogates_stay_finite(cost, snr_db, eps):
    problem, plain = llr_problem(snr_db, eps), np.arange(16)
    cost_matrix = surrogate_matrix(cost, problem, plain, plain)
    assert np.isfinite(cost_matrix).all() and (cost_matrix >= 0).all()


def test_a_cost_of_the_users_can_search_tables_for_floats():
    class Own(Cost):
        name = "own"

        def objective(self, problem):
            return usual_cost(problem.source).objective(problem)

    source = Source.from_values(WordFormat(8, "float8_e4m3"), [-0.5, 0.25, 0.25, 1])
    design = optimize(source, CellFaults.stuck_at(0.01), Own(), table_bits=4, effort=0.01)
    assert design.cost.value < design.baselines["plain"] / 2


def test_a_search_leaves_the_users_cost_matrix_as_it_was():
    matrix = 1 - np.eye(4)

    class Own(PairwiseCost):
        name = "own"

        def flow(self, problem):
            return matrix

    source = Source.from_llr(LlrChannel(4, Quantizer(bits=2)))
    best_rankings(source, CellFaults.stuck_at(0.1), Own(), cells=2)
    assert np.array_equal(matrix, 1 - np.eye(4))
