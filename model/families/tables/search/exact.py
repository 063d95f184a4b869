"""The exact search for 4-bit tables under a pairwise cost, by branch and bound."""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

import _memrecode
import numpy as np

from memrecode.model.families.tables.search.assignment import Assignment
from memrecode.model.families.tables.search.bounds import gilmore_lawler
from memrecode.model.families.tables.search.symmetry import channel_symmetries, distinct_placements
from memrecode.model.families.tables.search.tables import PROOF, Tables, first_least, rising_order
from memrecode.model.families.tables.search.task import Budget
from memrecode.model.support.arrays import Floats, Ints
from memrecode.model.support.cores import in_threads

MAX_LABELS = 16

_NODES = 1e7
_MIN_BRANCHES = 200
_BRANCHES_AT_ONCE = 16


class Branch(NamedTuple):
    """The tables that give `prefix` to the first of `symbols`, and read labels as `readings`."""

    symbols: Ints
    readings: Ints
    terms: list[tuple[Floats, Floats]]
    prefix: Ints


def search_exactly(assignment: Assignment, best: Tables, budget: Budget) -> tuple[Tables, float]:
    """The best tables, if any beat `best`, and a lower bound: their cost, unless work ran out."""
    group = channel_symmetries(assignment.spread)
    branches = _branches(assignment, group)
    cutoff, bound, nodes = assignment.cost(best), inf, int(_NODES * budget.effort)
    margin = abs(cutoff) * PROOF / 4

    def explore(branch: Branch) -> Iterator[tuple[list[int], float, int]]:
        prefix, limit = branch.prefix.tolist(), max(nodes // 4, 0)
        yield _memrecode.branch_and_bound(branch.terms, group, prefix, cutoff, margin, limit)

    # Branches that run together start from the same cutoff, so threads cannot sway the result.
    for first in range(0, len(branches), _BRANCHES_AT_ONCE):
        batch = branches[first : first + _BRANCHES_AT_ONCE]
        budget.progress("Proving", first / len(branches))
        outcomes = in_threads(explore, batch, budget.jobs)
        for branch, (labels, least, visited) in zip(batch, outcomes, strict=True):
            bound, nodes = min(bound, least), nodes - visited
            if labels and assignment.cost(found := _tables(branch, labels)) < cutoff - margin:
                best, cutoff = assignment.rule.conform(found), assignment.cost(found)
    return best, bound


def _branches(assignment: Assignment, group: Ints) -> list[Branch]:
    size = assignment.rule.labels
    depth = 1
    while len(prefixes := distinct_placements(group, depth)) < _MIN_BRANCHES and depth < size // 2:
        depth += 1
    branches = []
    for readings in _readings(assignment):
        cost_matrix = assignment.cost_matrix[:, readings]
        symbols = _branching_order(cost_matrix)
        terms = _terms(cost_matrix[np.ix_(symbols, symbols)], assignment.spread)
        branches += [Branch(symbols, readings[symbols], terms, prefix) for prefix in prefixes]
    return branches


def _readings(assignment: Assignment) -> list[Ints]:
    """The ways to read each symbol's label. An unused symbol is given the label that is left."""
    rule, symbols = assignment.rule, np.arange(assignment.rule.symbols)
    if rule.unused is None:
        return [symbols]
    choices = [rule.unused + 1] if rule.readback == "paper" else symbols
    return [np.where(symbols == rule.unused, choice, symbols) for choice in choices]


def _branching_order(cost_matrix: Floats) -> Ints:
    """Symbols with large costs come first, since they move the bound most."""
    return rising_order(-np.abs(cost_matrix + cost_matrix.T).sum(axis=1))


def _terms(cost_matrix: Floats, channel: Floats) -> list[tuple[Floats, Floats]]:
    """The way to write the cost as a sum of products that has the best bound."""
    ways = [[((cost_matrix + cost_matrix.T) / 2, (channel + channel.T) / 2)]]
    if not np.array_equal(channel, channel.T):
        ways[0].append(((cost_matrix - cost_matrix.T) / 2, (channel - channel.T) / 2))
        ways += [[(cost_matrix, channel)], [(cost_matrix.T.copy(), channel.T.copy())]]
    bounds = [sum(gilmore_lawler(*term) for term in way) for way in ways]
    return ways[first_least(-np.array(bounds))]


def _tables(branch: Branch, labels: list[int]) -> Tables:
    return Tables(np.array(labels)[np.argsort(branch.symbols)], branch.readings[np.argsort(labels)])
