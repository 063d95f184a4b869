"""What a cost is, and how given tables are scored under one."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from math import inf, log10

import numpy as np
from numpy.typing import ArrayLike

from memrecode.model.costs.problem import Problem
from memrecode.model.support.arrays import Floats, Ints
from memrecode.model.support.errors import InputError, check_type

Objective = Callable[[Ints, Ints], Floats]
"""Scores many tables at once: encode (n, symbols) and decode (n, labels) give n costs."""

_MAX_ENTRY = 1e300  # so that no sum of a cost matrix's entries overflows


class Cost(ABC):
    """A figure of merit for stored data, which the search minimizes.

    To write your own, set `name` and define `objective`. If the cost is a mean loss over written
    and read words, subclass `PairwiseCost` instead, whose search is faster and can give proofs.

    Attributes:
        name: What results and design files call the cost.

    Example:
        >>> from memrecode import CellFaults, Source, WordFormat, optimize
        >>> class StoredOnes(Cost):
        ...     name = "stored-ones"
        ...
        ...     def objective(self, problem):
        ...         return lambda encode, decode: np.bitwise_count(encode) @ problem.probabilities
        >>> source = Source.from_values(WordFormat(2, "unsigned"), [3, 3, 3, 1])
        >>> optimize(source, CellFaults(), StoredOnes()).cost.value
        0.25
    """

    name: str

    @abstractmethod
    def objective(self, problem: Problem) -> Objective:
        """Do the work that all tables share, and return the function that scores them.

        Args:
            problem: The data, the faults and the tables' sizes.

        Returns:
            A function of n encode tables, of shape (n, `layout.tops`), and n decode tables, of
            shape (n, `layout.labels`). It returns their n costs, none of which may be NaN.
        """

    def gain_db(self, value: float, reference: float) -> float | None:
        """How much better one value of this cost is than another: 10·log10(reference / value).

        Args:
            value: The cost to judge.
            reference: The cost to compare it with, such as that of plain storage.

        Returns:
            The gain in dB, or None if a cost is negative, since a ratio then means nothing.
        """
        if value < 0 or reference < 0:
            return None
        if value == reference:
            return 0.0
        if value == 0 or reference == 0:
            return inf if value == 0 else -inf
        return 10 * (log10(reference) - log10(value))


class PairwiseCost(Cost):
    """A cost that is a mean loss over pairs of written and read words.

    To write your own, set `name` and define `flow`, which returns the cost matrix C. The cost is
    then Σ C[i, j] · P(symbol j is read | symbol i is written), and choosing the labels is a
    quadratic assignment problem. `Problem` explains symbols.

    Example:
        >>> from memrecode import CellFaults, Layout, Source, WordFormat, baseline_design, evaluate
        >>> class SymbolErrors(PairwiseCost):
        ...     name = "symbol-errors"
        ...
        ...     def flow(self, problem):
        ...         return problem.probabilities[:, None] * (1 - np.eye(problem.layout.tops))
        >>> source = Source.from_values(WordFormat(2), [0, 1])
        >>> plain = baseline_design("plain", Layout.of(source.word))
        >>> round(evaluate(plain, source, CellFaults(flip=0.1), SymbolErrors()), 6)
        0.19
    """

    @abstractmethod
    def flow(self, problem: Problem) -> Floats:
        """The cost matrix, which the literature on quadratic assignment calls the flow.

        Args:
            problem: The data, the faults and the tables' sizes.

        Returns:
            A square array with `layout.tops` rows. Entry [i, j] is the probability that symbol i
            is written, times the mean loss if it is read as symbol j. It must lie within ±10³⁰⁰.
            Otherwise `objective` raises an `InputError`.
        """

    def objective(self, problem: Problem) -> Objective:
        cost_matrix, channel = self.flow(problem), problem.channel
        if np.shape(cost_matrix) != (problem.layout.tops,) * 2:
            raise InputError(
                f"the cost matrix of {self.name!r} must have a row and a column for each of the "
                f"{problem.layout.tops} symbols, not shape {np.shape(cost_matrix)}"
            )
        if not -_MAX_ENTRY <= np.min(cost_matrix) <= np.max(cost_matrix) <= _MAX_ENTRY:
            raise InputError(
                f"the losses of the cost {self.name!r} must be numbers within ±{_MAX_ENTRY:g}; "
                "scale them down, and give a large number in place of infinity"
            )
        rows = np.arange(len(cost_matrix))[:, None]

        def score(encode: Ints, decode: Ints) -> Floats:
            return np.einsum("nij,nij->n", channel[encode], cost_matrix[rows, decode[:, None, :]])

        return score


class GuidedCost(Cost):
    """A cost that is not pairwise, but can guide the quick pairwise searches with a surrogate."""

    @abstractmethod
    def _surrogate(self, problem: Problem, encode: Ints, decode: Ints) -> Floats:
        """A positive cost matrix, fitted to these tables, that mostly falls as this cost does."""


def check_cost(cost: Cost) -> None:
    check_type("cost", cost, Cost, "a Cost, such as MeanSquaredError()")
    if not isinstance(getattr(cost, "name", None), str):
        raise InputError(f'{type(cost).__name__} has no name; give the class a line name = "..."')


def table_cost(objective: Objective, encode: ArrayLike, decode: ArrayLike) -> float:
    """The cost of one pair of tables."""
    return float(objective(np.array([encode]), np.array([decode]))[0])
