"""The forms in which general routines can use a cost: a cost matrix, a surrogate or a loss."""

from collections.abc import Callable
from functools import partial
from typing import TypeGuard

import numpy as np

from memrecode.model.costs.cost import Cost, GuidedCost, PairwiseCost
from memrecode.model.costs.distance import MeanAbsoluteError, MeanSquaredError, check_integers
from memrecode.model.costs.layout import MAX_TABLE_BITS, Layout
from memrecode.model.costs.outliers import FloatError, usual_cost
from memrecode.model.costs.problem import Problem
from memrecode.model.data.source import Source
from memrecode.model.data.words import finite_values
from memrecode.model.memory.faults import CellFaults
from memrecode.model.receiver.costs.llr import BranchMetricError
from memrecode.model.support.arrays import Floats, Ints

Loss = Callable[[Ints, Ints], Floats]
"""Takes the written words, which occur in the source, and the read ones."""


def is_pairwise(cost: Cost) -> TypeGuard[PairwiseCost]:
    """Whether its cost matrix tells all. That of a subclass with its own objective may not.

    Proofs rest on the answer, so it is never guessed from samples.
    """
    return type(cost).objective in (PairwiseCost.objective, BranchMetricError.objective)


def surrogate_matrix(cost: Cost, problem: Problem, encode: Ints, decode: Ints) -> Floats:
    """The cost matrix to search under for `cost`, near these tables. By default, the usual one."""
    if isinstance(cost, GuidedCost):
        return cost._surrogate(problem, encode, decode)
    return (cost if isinstance(cost, PairwiseCost) else usual_cost(problem.source)).flow(problem)


def distance_power(cost: Cost) -> int | None:
    """The p of a cost that is E[|read − written|^p], or None for any other."""
    return {MeanSquaredError: 2, MeanAbsoluteError: 1}.get(type(cost))  # type: ignore[arg-type]


def word_loss(source: Source, cost: Cost) -> Loss | None:
    """None if `cost` is not a mean over words, or needs a table that would be too large."""
    word = source.word
    values = partial(finite_values, word)
    if power := distance_power(cost):
        check_integers(word, cost)
        return lambda written, read: np.abs((values(read) - values(written)) * source.step) ** power
    if isinstance(cost, FloatError):
        return lambda written, read: cost.loss(values(written), values(read))
    if not is_pairwise(cost) or word.bits > MAX_TABLE_BITS:
        return None
    problem = Problem(source, CellFaults(), Layout.of(word, word.bits))
    cost_matrix = cost.flow(problem)
    return lambda written, read: cost_matrix[written, read] / problem.probabilities[written]
