"""One figure for a range of SNRs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from memrecode.model.costs.cost import Cost, GuidedCost, Objective
from memrecode.model.costs.problem import Problem
from memrecode.model.costs.structure import is_blind_to_labels, surrogate_matrix
from memrecode.model.receiver.costs.llr import llr_channel, with_llrs
from memrecode.model.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class WorstLoss(GuidedCost):
    """The largest factor by which `cost` is worse than `attainable`, which is given by SNR in dB.

    The problem gives the quantizer, and its own SNR is ignored.
    """

    cost: Cost
    attainable: Mapping[float, float]
    name = "worst-loss"

    def objective(self, problem: Problem) -> Objective:
        losses = self.losses(problem)
        return lambda encode, decode: losses(encode, decode).max(axis=0)

    def losses(self, problem: Problem) -> Objective:
        """Like `objective`, with a row of factors for each SNR."""
        objectives = list(map(self.cost.objective, self.problems(problem)))
        attainable = np.array(list(self.attainable.values()))[:, None]
        # A negative cost, such as −I, is worse the nearer it is to 0.
        sign = np.where(attainable < 0, -1, 1)

        def level(values: Floats) -> Floats:
            return sign * np.log(np.maximum(sign * values, np.finfo(float).tiny))

        def score(encode: Ints, decode: Ints) -> Floats:
            values = np.array([objective(encode, decode) for objective in objectives])
            return np.exp(np.minimum(level(values) - level(attainable), np.log(1e300)))

        return score

    def _surrogate(self, problem: Problem, encode: Ints, decode: Ints) -> Floats:
        """The mean over the SNRs, each relative to its present value."""
        matrices = []
        for at_snr in self.problems(problem):
            cost_matrix = surrogate_matrix(self.cost, at_snr, encode, decode)
            matrices.append(
                cost_matrix / (abs((cost_matrix * at_snr.transitions(encode, decode)).sum()) or 1)
            )
        return np.mean(matrices, axis=0)

    def problems(self, problem: Problem) -> list[Problem]:
        """`problem` at each of the SNRs."""
        channel = llr_channel(problem, self.cost)
        return [with_llrs(problem, replace(channel, snr_db=snr)) for snr in self.attainable]


@is_blind_to_labels.register
def _like_its_cost(cost: WorstLoss) -> bool:
    return is_blind_to_labels(cost.cost)
