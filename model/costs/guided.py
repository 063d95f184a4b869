"""Costs that are not pairwise, but can point the quick pairwise searches the right way."""

from abc import abstractmethod
from dataclasses import dataclass

from model.arrays import Floats, Ints
from model.costs.cost import Cost, PairwiseCost
from model.costs.distance import MeanSquaredError
from model.costs.problem import Problem


class GuidedCost(Cost):
    """A cost with a pairwise stand-in near any tables."""

    @abstractmethod
    def _stand_in(self, problem: Problem, encode: Ints, decode: Ints) -> PairwiseCost:
        """A positive cost that mostly falls where this one does, fitted to one pair of tables."""


def stand_in(cost: Cost, problem: Problem, encode: Ints, decode: Ints) -> PairwiseCost:
    """The pairwise cost to search under for `cost`, near these tables. By default, the MSE."""
    if isinstance(cost, GuidedCost):
        return cost._stand_in(problem, encode, decode)
    return cost if isinstance(cost, PairwiseCost) else MeanSquaredError()


@dataclass(frozen=True, eq=False)
class GivenFlow(PairwiseCost):
    """A pairwise cost whose flow has been worked out for one problem."""

    matrix: Floats
    name = "stand-in"

    def flow(self, problem: Problem) -> Floats:
        return self.matrix
