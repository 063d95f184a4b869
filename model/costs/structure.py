"""The forms in which general routines can use a cost: a cost matrix, a surrogate or a loss."""

from collections.abc import Callable
from functools import partial, singledispatch
from typing import TypeGuard, TypeVar

import numpy as np

from memrecode.model.costs.cost import Cost, GuidedCost, PairwiseCost
from memrecode.model.costs.distance import MeanAbsoluteError, MeanSquaredError, check_integers
from memrecode.model.costs.layout import MAX_TABLE_BITS, Layout
from memrecode.model.costs.outliers import FloatError, usual_cost
from memrecode.model.costs.problem import Problem
from memrecode.model.data.source import Source
from memrecode.model.data.words import WordFormat, finite_values
from memrecode.model.memory.faults import CellFaults, Faults
from memrecode.model.support.arrays import Floats, Ints

Loss = Callable[[Ints, Ints], Floats]
"""Takes the written words, which occur in the source, and the read ones."""


_Method = TypeVar("_Method")
# These hold methods and not classes, since a subclass with its own objective may differ.
_PAIRWISE: set[object] = {PairwiseCost.objective}
_BLIND_TO_LABELS: set[object] = set()


def agrees_with_flow(objective: _Method) -> _Method:
    """Marks a pairwise cost's own `objective` as giving what its cost matrix does."""
    _PAIRWISE.add(objective)
    return objective


def blind_to_labels(objective: _Method) -> _Method:
    """Marks an `objective` for `is_blind_to_labels`."""
    _BLIND_TO_LABELS.add(objective)
    return objective


def is_pairwise(cost: Cost) -> TypeGuard[PairwiseCost]:
    """Whether its cost matrix tells all. Proofs rest on that, so it is never guessed."""
    return type(cost).objective in _PAIRWISE


@singledispatch
def is_blind_to_labels(cost: Cost) -> bool:
    """Whether `cost` sees the labels only through the channel, as a cost of energy would not."""
    return is_pairwise(cost) or type(cost).objective in _BLIND_TO_LABELS


@singledispatch
def cost_record(cost: Cost) -> dict[str, str]:
    """What a design's origin needs besides the cost's name, to make that cost again."""
    return {}


def is_zero_without_faults(cost: Cost) -> bool:
    return distance_power(cost) is not None or isinstance(cost, FloatError)


def usual_layout(word: WordFormat, faults: Faults, cost: Cost) -> Layout:
    """The tables under which a fixed number format is scored. Some costs need the whole word."""
    is_whole = not isinstance(faults, CellFaults) or not is_zero_without_faults(cost)
    return Layout.of(word, min(word.bits, MAX_TABLE_BITS) if is_whole else None)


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
