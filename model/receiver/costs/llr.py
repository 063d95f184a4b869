"""Costs for a memory of LLRs: the paper's three, and the error rate with no code."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from memrecode.model.costs.cost import Cost, GuidedCost, Objective, PairwiseCost
from memrecode.model.costs.distance import MeanSquaredError
from memrecode.model.costs.problem import Problem
from memrecode.model.costs.structure import agrees_with_flow, blind_to_labels, cost_record
from memrecode.model.data.quantizer import LlrChannel
from memrecode.model.data.source import Source
from memrecode.model.receiver.link.code import UMTS_HALF_RATE, ConvolutionalCode, check_code
from memrecode.model.support.arrays import Floats, Ints
from memrecode.model.support.errors import InputError, parameter

_TRACE = 1e-30


class MutualInformation(GuidedCost):
    """The achievable rate as a cost: −I(sent bit; label read), in bits, named "mi".

    It takes only a source of log-likelihood ratios (LLRs), with both sent bits equally likely. The
    sign is turned so that lower is better. The decode table plays no part.
    """

    name = "mi"

    @blind_to_labels
    def objective(self, problem: Problem) -> Objective:
        given_0, given_1 = llr_channel(problem, self).probabilities()
        # At low SNR all the information is in a tiny difference, which later sums would round off.
        parts = np.array([given_0 + given_1, given_0 - given_1]) / 2

        def score(encode: Ints, decode: Ints) -> Floats:
            mean, excess = through_memory(parts, encode, problem)
            bias = np.divide(np.abs(excess), mean, out=np.zeros_like(mean), where=mean > 0)
            return -np.minimum((mean * _certainty(bias)).sum(axis=1), 1)

        return score

    def _surrogate(self, problem: Problem, encode: Ints, decode: Ints) -> Floats:
        """The cross-entropy of the sent bit, if each word keeps the meaning that it has now."""
        written = llr_channel(problem, self).probabilities()
        # A word that is never read keeps the meaning that it is written with.
        read = written @ problem.transitions(encode, decode) + _TRACE * (written + _TRACE)
        return written.T @ -np.log2(read / read.sum(axis=0)) / 2

    def gain_db(self, value: float, reference: float) -> float | None:
        """How much higher one rate is than another: 10·log10(value / reference).

        Args:
            value: The cost to judge, which is minus its rate.
            reference: The cost to compare it with.

        Returns:
            The gain in dB, or None if a cost is positive.
        """
        return super().gain_db(-reference, -value)


class RepetitionErrorRate(PairwiseCost):
    """The bit error rate of a link that sends each bit twice, named "rep".

    The first copy's log-likelihood ratio (LLR) waits in the faulty memory, and is added to the
    second's. The sign of the sum decides the bit, and a sum of 0 means bit 0. The rate is exact.
    A source that is not one of LLRs raises an `InputError`.
    """

    name = "rep"

    def flow(self, problem: Problem) -> Floats:
        given_0, given_1 = llr_channel(problem, self).probabilities()
        values = llr_values(problem)
        sliced_to_1 = values[:, None] + values < 0
        wrong_0, wrong_1 = sliced_to_1 @ given_0, ~sliced_to_1 @ given_1
        return (np.outer(given_0, wrong_0) + np.outer(given_1, wrong_1)) / 2


class UncodedErrorRate(PairwiseCost):
    """The BER when the stored LLR alone decides, and 0 means bit 0."""

    name = "uncoded"

    def flow(self, problem: Problem) -> Floats:
        given_0, given_1 = llr_channel(problem, self).probabilities()
        return np.where(llr_values(problem) < 0, given_0[:, None], given_1[:, None]) / 2


@dataclass(frozen=True)
class BranchMetricError(PairwiseCost):
    """The mean squared error of a Viterbi decoder's branch metrics (MSBE), named "msbe".

    A branch metric is ±d₁ ± d₂ …, where each d is a stored log-likelihood ratio (LLR). The mean is
    over all choices of signs, which makes it n times an LLR's mean squared error at rate 1/n.

    Args:
        code: The decoder's code. Only its number of generators matters.

    Raises:
        InputError: If `code` is not a `ConvolutionalCode`, or on use if the source has no LLRs.
    """

    code: ConvolutionalCode = UMTS_HALF_RATE
    name = "msbe"

    def __post_init__(self) -> None:
        check_code(self.code)

    @agrees_with_flow
    def objective(self, problem: Problem) -> Objective:
        # The mean over the branches, as the paper takes it.
        llr_channel(problem, self)
        values = llr_values(problem) * problem.source.step
        written = problem.probabilities
        signs = np.array(list(itertools.product((1, -1), repeat=self.code.outputs)))
        llr_square = MeanSquaredError().objective(problem)

        def score(encode: Ints, decode: Ints) -> Floats:
            read = through_memory(written[None], encode, problem)[0]
            mean = (read * values[decode]).sum(axis=1) - written @ values
            # A metric's error is a signed sum of independent LLR errors.
            own = (signs**2).sum(axis=1)
            cross = signs.sum(axis=1) ** 2 - own
            by_branch = np.outer(llr_square(encode, decode), own) + np.outer(mean**2, cross)
            return by_branch.mean(axis=1)

        return score

    def flow(self, problem: Problem) -> Floats:
        # The cross terms cancel, which leaves one squared error for each LLR.
        llr_channel(problem, self)
        return self.code.outputs * MeanSquaredError().flow(problem)


@cost_record.register
def _code_record(cost: BranchMetricError) -> dict[str, str]:
    return {"generators": str(cost.code)}


def llr_channel(problem: Problem, cost: Cost) -> LlrChannel:
    """Where the problem's data comes from. `cost` cannot do without."""
    if problem.source.llr is None:
        raise InputError(
            f"the cost {cost.name} is for LLRs; make the source with {parameter('from_llr')}, "
            "or use a cost such as mse"
        )
    return problem.source.llr


def with_llrs(problem: Problem, channel: LlrChannel) -> Problem:
    """The same memory, holding the LLRs of `channel`."""
    other = replace(problem, source=Source.from_llr(channel))
    # Hundreds of these may be alive, and a wide label's cross-over matrix is large.
    vars(other)["channel"] = problem.channel
    return other


def llr_values(problem: Problem) -> Ints:
    """The integer that each word stands for."""
    return problem.layout.word.values(np.arange(problem.layout.tops))


def through_memory(weights: Floats, encode: Ints, problem: Problem) -> Floats:
    """Carry each row of `weights` from written words to read labels: (rows, tables, labels)."""
    return (weights @ problem.channel[encode]).swapaxes(0, 1)


def _certainty(bias: Floats) -> Floats:
    """1 − H((1 + bias) / 2), with H the binary entropy, in a form that is accurate at both ends."""
    bias = np.minimum(bias, np.nextafter(1, 0))
    log_above, log_below = np.log1p(bias), np.log1p(-bias)
    near_0 = bias * (log_above - log_below) + np.log1p(-(bias**2))
    near_1 = (1 + bias) * log_above + (1 - bias) * log_below
    return np.where(bias < 0.5, near_0, near_1) / math.log(4)
