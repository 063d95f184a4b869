import numpy as np
import pytest

from memrecode.model.costs.distance import MeanAbsoluteError, MeanSquaredError
from memrecode.model.costs.layout import Layout
from memrecode.model.costs.problem import Problem
from memrecode.model.families.tables.search.anneal import Schedule, anneal, coded_start, lexicode
from memrecode.model.families.tables.search.assignment import Assignment
from memrecode.model.families.tables.search.tables import Rule
from memrecode.model.memory.faults import CellFaults
from reference import search as reference


@pytest.mark.parametrize("rank", [2, 3, 7, 16])
@pytest.mark.parametrize(
    "rule",
    [Rule(16, 16), Rule(16, 32), Rule(16, 16, "optimal"), Rule(16, 16, "lossless", unused=8)],
    ids=["permutation", "redundant cell", "lossy", "unused symbol"],
)
def test_kernel_makes_the_moves_of_the_reference(rule, rank, random_faults):
    random, bits = np.random.default_rng(rank), rule.labels.bit_length() - 1
    cost_matrix = random.normal(size=(16, rank)) @ random.normal(size=(rank, 16))
    assignment = Assignment.of(cost_matrix, random_faults(bits, 5).matrix(bits), rule)
    start, schedule = coded_start(assignment), Schedule.cooling(rule, 2.0, 0.02, 60, seed=1)
    assert (assignment.factors is None) == (rank > 8)

    found = anneal(assignment, start, schedule, 2**64 - 5)
    expected = reference.anneal(assignment, start, schedule, 2**64 - 5)
    assert np.array_equal(found.encode, expected.encode)
    assert np.array_equal(found.decode, expected.decode)
    assert assignment.cost(found) < assignment.cost(start)


def assignment_of(source, faults, cost, table_bits):
    problem = Problem(source, faults, Layout.of(source.word, table_bits))
    rule = Rule(problem.layout.tops, problem.layout.labels)
    return Assignment.of(cost.flow(problem), problem.channel, rule)


@pytest.mark.parametrize(
    ("word_format", "cost", "width"),
    [
        ("twos", MeanSquaredError(), 2),
        ("sign-magnitude", MeanSquaredError(), 4),
        ("twos", MeanAbsoluteError(), None),
    ],
)
def test_squared_error_has_narrow_factors(word_format, cost, width, random_source):
    source = random_source(9, 0, word_format)
    factors = assignment_of(source, CellFaults(stuck0=0.02), cost, 6).factors
    assert (factors and factors[0].shape[1]) == width


def test_a_lifted_table_keeps_the_lowest_bit_in_the_worst_column(random_source):
    source, faults = random_source(5, 1), CellFaults(flip=[1e-3, 2e-3, 0.1, 3e-3, 4e-3])
    fine = assignment_of(source, faults, MeanSquaredError(), 5)
    coarse = fine.coarser()
    others = CellFaults(flip=[1e-3, 2e-3, 3e-3, 4e-3]).matrix(4)
    assert coarse.spread + np.eye(16) == pytest.approx(others)

    lifted = fine.lifted(coarse.rule.place(np.random.default_rng(0).permutation(16)))
    assert (lifted.encode >> 2 & 1).tolist() == [0, 1] * 16
    assert lifted.decode[lifted.encode].tolist() == list(range(32))


@pytest.mark.parametrize(
    ("data", "cells", "distance"),
    [(4, 4, 1), (4, 5, 2), (4, 7, 3), (4, 8, 4), (8, 12, 3), (8, 13, 4)],
)
def test_lexicodes_have_the_distances_of_the_hamming_codes(data, cells, distance):
    code = lexicode(1 << data, 1 << cells)
    assert np.bitwise_count(code[:, None] ^ code)[np.triu_indices(1 << data, 1)].min() == distance
