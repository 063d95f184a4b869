"""The interface between costs and the search."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from math import inf, log10

import numpy as np

from model.arrays import Floats, Ints
from model.costs.problem import Problem
from model.errors import InputError, check_type

Objective = Callable[[Ints, Ints], Floats]
"""Scores many tables at once: encode (n, tops) and decode (n, labels) give n costs."""

_MAX_FLOW = 1e300  # so that no sum of a flow's entries overflows


class Cost(ABC):
    """A figure that the search minimizes."""

    name: str

    @abstractmethod
    def objective(self, problem: Problem) -> Objective:
        """Do the work that all tables share, and return the function that scores them."""

    def gain_db(self, value: float, reference: float) -> float | None:
        """How far `value` lies below `reference`, or None where a ratio means nothing."""
        if value < 0 or reference < 0:
            return None
        if value == reference:
            return 0.0
        if value == 0 or reference == 0:
            return inf if value == 0 else -inf
        return 10 * (log10(reference) - log10(value))


class PairwiseCost(Cost):
    """A mean loss over pairs of written and read words. Its search is a quadratic assignment."""

    @abstractmethod
    def flow(self, problem: Problem) -> Floats:
        """P(top i is written) times the mean loss when it is read as top j, indexed by i and j."""

    def objective(self, problem: Problem) -> Objective:
        flow, channel = self.flow(problem), problem.channel
        if np.shape(flow) != (problem.layout.tops,) * 2:
            raise InputError(
                f"the flow of the cost {self.name!r} must have a row and a column for each of the "
                f"{problem.layout.tops} tops, not shape {np.shape(flow)}"
            )
        if not -_MAX_FLOW <= np.min(flow) <= np.max(flow) <= _MAX_FLOW:
            raise InputError(
                f"the losses of the cost {self.name!r} must be numbers within ±{_MAX_FLOW:g}; "
                "scale them down, and give a large number in place of infinity"
            )
        rows = np.arange(len(flow))[:, None]

        def score(encode: Ints, decode: Ints) -> Floats:
            return np.einsum("nij,nij->n", channel[encode], flow[rows, decode[:, None, :]])

        return score


def check_cost(cost: Cost) -> None:
    check_type("cost", cost, Cost, "a Cost, such as MeanSquaredError()")
    if not isinstance(getattr(cost, "name", None), str):
        raise InputError(f'{type(cost).__name__} has no name; give the class a line name = "..."')
