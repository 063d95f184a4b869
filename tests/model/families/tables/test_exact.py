"""Proofs and bounds, against plain enumeration."""

from itertools import islice, permutations, product

import numpy as np
import pytest

from memrecode.model.costs.cost import Cost
from memrecode.model.costs.distance import Distortion, MeanAbsoluteError, MeanSquaredError
from memrecode.model.costs.layout import Layout
from memrecode.model.costs.problem import Problem
from memrecode.model.data.quantizer import LlrChannel, Quantizer
from memrecode.model.data.source import Source
from memrecode.model.families.tables.optimize import optimize
from memrecode.model.families.tables.search.anneal import coded_start
from memrecode.model.families.tables.search.assignment import Assignment
from memrecode.model.families.tables.search.bounds import (
    quick_bound,
    relaxed_matrix,
    symmetric_minorants,
)
from memrecode.model.families.tables.search.exact import search_exactly
from memrecode.model.families.tables.search.semidefinite import semidefinite_bounds
from memrecode.model.families.tables.search.symmetry import channel_symmetries, distinct_placements
from memrecode.model.families.tables.search.tables import Rule
from memrecode.model.families.tables.search.task import Budget
from memrecode.model.memory.faults import CellFaults
from reference import search as reference

PERMUTATIONS = np.array(list(permutations(range(8))))
LLRS = Source.from_llr(LlrChannel(3.0, Quantizer(delta=0.7)))


class Opaque(Cost):
    """The MSE, as a cost that the search knows nothing about."""

    name = "opaque"

    def objective(self, problem):
        return MeanSquaredError().objective(problem)


def enumerated(problem, cost, unused_readings=(4,)):
    objective, inverse = cost.objective(problem), np.argsort(PERMUTATIONS)
    decodes = (np.where(inverse == 4, reading, inverse) for reading in unused_readings)
    return min(objective(PERMUTATIONS, decode).min() for decode in decodes)


def bounds(assignment, steps):
    yield quick_bound(assignment)
    scale = abs(assignment.cost(coded_start(assignment)))
    for pair in symmetric_minorants(relaxed_matrix(assignment), assignment.spread):
        yield from islice(semidefinite_bounds(*pair, scale), steps)


def check_every_method(source, faults, cost, readback, unused_readings):
    problem = Problem(source, faults, Layout.of(source.word))
    least = enumerated(problem, cost, unused_readings)
    score = optimize(source, faults, cost, readback=readback).cost
    assert score.proven_optimal
    assert score.value == pytest.approx(least, rel=1e-11)

    cost_matrix = cost.flow(problem)
    assignment = Assignment.of(cost_matrix, problem.channel, Rule(8, 8, readback, source.llr and 4))
    tables, bound = search_exactly(assignment, coded_start(assignment), Budget())
    assert cost_matrix.trace() + assignment.cost(tables) == pytest.approx(least, rel=1e-9)
    assert cost_matrix.trace() + bound == pytest.approx(least, rel=1e-9)
    assert cost_matrix.trace() + max(bounds(assignment, 40)) <= least + 1e-11 * abs(least)


@pytest.mark.parametrize("seed", range(18))
def test_three_bit_optima_agree_with_enumeration(seed, random_source, random_faults):
    loss = np.random.default_rng(seed).normal(size=(8, 8))
    cost = [MeanSquaredError(), MeanAbsoluteError(), Distortion(loss)][seed // 6]
    check_every_method(random_source(3, seed), random_faults(3, seed), cost, "lossless", [4])


@pytest.mark.parametrize("seed", [0, 1, 5])
@pytest.mark.parametrize(("readback", "readings"), [("paper", [5]), ("lossless", range(8))])
def test_unused_label_optima_agree_with_enumeration(readback, readings, seed, random_faults):
    check_every_method(LLRS, random_faults(3, seed), MeanSquaredError(), readback, readings)


@pytest.mark.parametrize("seed", [1, 3, 5])
def test_kernel_agrees_with_the_reference(seed, random_faults):
    cost_matrix = np.random.default_rng(seed).random((8, 8)) ** 4
    assignment = Assignment.of(cost_matrix, random_faults(3, seed).matrix(3), Rule(8, 8))
    _, bound = search_exactly(assignment, coded_start(assignment), Budget())
    assert bound == pytest.approx(
        reference.branch_and_bound(assignment.cost_matrix, assignment.spread)
    )


@pytest.mark.parametrize("cost", [MeanSquaredError(), Opaque()])
@pytest.mark.parametrize("seed", [0, 1, 5])
def test_lossy_optima_agree_with_enumeration(cost, seed, random_source, random_faults):
    source, faults = random_source(2, seed), random_faults(2, seed)
    pairs = np.array(list(product(range(4), repeat=8)))
    objective = cost.objective(Problem(source, faults, Layout.of(source.word)))
    score = optimize(source, faults, cost, readback="optimal").cost
    assert score.proven_optimal
    assert score.value == pytest.approx(objective(pairs[:, :4], pairs[:, 4:]).min())


def test_joint_descent_finds_the_proven_lossy_optimum():
    faults = CellFaults.stuck_at(0.1)
    proven = optimize(LLRS, faults, readback="optimal").cost
    found = optimize(LLRS, faults, Opaque(), readback="optimal").cost
    assert (proven.proven_optimal, found.proven_optimal) == (True, False)
    assert found.value == pytest.approx(proven.value)


def test_a_cost_that_looks_at_the_labels_is_not_searched_by_symmetry(random_source):
    class Energy(Cost):
        name = "energy"

        def objective(self, problem):
            return lambda encode, decode: np.bitwise_count(~encode & 7) @ problem.probabilities

    source = random_source(3, 4)
    score = optimize(source, CellFaults.stuck_at(0.1), Energy()).cost
    assert score.value == pytest.approx(np.sort(source.probabilities) @ [3, 2, 2, 2, 1, 1, 1, 0])


@pytest.mark.parametrize("base", [Opaque, MeanSquaredError])
def test_a_rare_preference_for_labels_is_not_missed(base, random_source):
    class Pinned(base):
        def objective(self, problem):
            error = super().objective(problem)
            return lambda encode, decode: (
                error(encode, decode) + 100 * (encode[:, :4] != [5, 2, 6, 0]).any(axis=1)
            )

    design = optimize(random_source(3, 4), CellFaults.stuck_at(0.1), Pinned())
    assert design.cost.proven_optimal and design.encode[:4] == (5, 2, 6, 0)


def test_a_cost_matrix_proves_nothing_of_another_objective(shaped_source):
    class Rewarded(MeanSquaredError):
        def objective(self, problem):
            error = super().objective(problem)
            return lambda encode, decode: error(encode, decode) - encode[:, 0]

    design = optimize(
        shaped_source("uniform", 4), CellFaults.stuck_at(0.01), Rewarded(), effort=0.1
    )
    assert (design.encode[0], design.cost.proven_optimal) == (15, False)


@pytest.mark.parametrize(("kind", "count"), list(enumerate([48, 1, 8, 6, 16, 1])))
def test_only_real_symmetries_are_used(kind, count, random_faults):
    group = channel_symmetries(random_faults(3, kind).matrix(3))
    assert len(group) == count
    assert len(distinct_placements(group, 8)) == len(PERMUTATIONS) // count


@pytest.mark.parametrize("seed", range(5))
def test_no_bound_exceeds_a_four_bit_optimum(seed, shaped_source, random_faults):
    source, faults = shaped_source("laplace", 4), random_faults(4, seed)
    score = optimize(source, faults).cost
    problem = Problem(source, faults, Layout.of(source.word))
    assignment = Assignment.of(MeanSquaredError().flow(problem), problem.channel, Rule(16, 16))
    assert score.proven_optimal
    assert 0 < max(bounds(assignment, 100)) <= score.value


def test_a_search_that_runs_out_of_work_claims_no_proof(shaped_source):
    source, faults = shaped_source("gaussian", 4), CellFaults.stuck_at(0.01)
    score = optimize(source, faults, effort=1e-5).cost
    assert not score.proven_optimal
    assert 0 < score.lower_bound < 0.18856235 <= score.value
