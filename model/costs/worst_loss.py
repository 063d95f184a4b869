"""One figure for a range of SNRs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from model.arrays import Floats, Ints
from model.costs.cost import Cost, Objective
from model.costs.llr import llr_channel
from model.costs.problem import Problem
from model.sources.source import Source


@dataclass(frozen=True, eq=False)
class WorstLoss(Cost):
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
        channel = llr_channel(problem, self.cost)
        sources = [Source.from_llr(replace(channel, snr_db=snr)) for snr in self.attainable]
        objectives = [self.cost.objective(replace(problem, source=source)) for source in sources]
        attainable = np.array(list(self.attainable.values()))[:, None]
        # A negative cost, such as −I, is worse the nearer it is to 0.
        sign = np.where(attainable < 0, -1, 1)

        def level(values: Floats) -> Floats:
            return sign * np.log(np.maximum(sign * values, np.finfo(float).tiny))

        def score(encode: Ints, decode: Ints) -> Floats:
            values = np.array([objective(encode, decode) for objective in objectives])
            return np.exp(np.minimum(level(values) - level(attainable), np.log(1e300)))

        return score
