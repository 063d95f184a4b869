"""What a search may assume of a cost. A proof rests on it, so it is never guessed from samples."""

from typing import TypeGuard

from model.costs.cost import Cost, PairwiseCost
from model.costs.llr import BranchMetricError, MutualInformation
from model.costs.union_bound import UnionBound
from model.costs.worst_loss import WorstLoss


def is_pairwise(cost: Cost) -> TypeGuard[PairwiseCost]:
    """Whether its flow tells all. That of a subclass with an objective of its own may not."""
    return type(cost).objective in (PairwiseCost.objective, BranchMetricError.objective)


def is_blind_to_labels(cost: Cost) -> bool:
    """Whether it sees the labels only through the channel, as a cost of energy would not."""
    if isinstance(cost, WorstLoss):
        return is_blind_to_labels(cost.cost)
    objective = type(cost).objective
    return is_pairwise(cost) or objective in (MutualInformation.objective, UnionBound.objective)
