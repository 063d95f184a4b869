"""The union bound on the Viterbi decoder's bit error rate."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from memrecode.model.costs.cost import GuidedCost, Objective
from memrecode.model.costs.problem import Problem
from memrecode.model.costs.structure import blind_to_labels, cost_record
from memrecode.model.receiver.costs.llr import llr_channel, llr_values, through_memory
from memrecode.model.receiver.costs.spectrum import Term, distance_spectrum
from memrecode.model.receiver.link.code import (
    UMTS_HALF_RATE,
    ConvolutionalCode,
    check_code,
    sent_mask,
)
from memrecode.model.support.arrays import Floats, Ints

SPAN = 8
"""The sum runs from the free distance to this far above it."""
_CACHED_PROBABILITIES = 4096
_TILTS = np.geomspace(0.05, 12, 100)


@dataclass(frozen=True)
class UnionBound(GuidedCost):
    """The union bound on a Viterbi decoder's bit error rate, named "union-bound".

    It is Σ (wrong information bits of a path) · P(that path beats the sent one), over the paths
    from the code's free distance to 8 above it. The probabilities are exact for the log-likelihood
    ratios (LLRs) as they are read. Ties count half, and both sent bits are equally likely.

    At a low signal-to-noise ratio the sum is far above the error rate, and may pass 1. A punctured
    code's bound is the mean over the steps of its period. The ends of a frame play no part, so
    neither does the termination.

    Args:
        code: The decoder's code, with its puncturing.

    Raises:
        InputError: If `code` is not a `ConvolutionalCode`, or on use if the source has no LLRs.
    """

    code: ConvolutionalCode = UMTS_HALF_RATE
    name = "union-bound"

    def __post_init__(self) -> None:
        check_code(self.code)

    @blind_to_labels
    def objective(self, problem: Problem) -> Objective:
        written = llr_channel(problem, self).probabilities()
        values, terms = llr_values(problem), distance_spectrum(self.code, SPAN)
        period = len(sent_mask(self.code))
        reach = -values.min()
        width, batch = 2 * reach + 1, _CACHED_PROBABILITIES // len(values)

        def score(encode: Ints, decode: Ints) -> Floats:
            zeros = reach + width * np.arange(len(decode))[:, None]
            bins = np.array([zeros + values[decode], zeros - values[decode]])
            read = through_memory(written, encode, problem) / 2
            sums = np.bincount(bins.ravel(), read.ravel(), width * len(decode))
            votes = np.asarray(sums, np.float64).reshape(-1, width)
            bounds = np.empty(len(votes))
            for start in range(0, len(votes), batch):
                bounds[start : start + batch] = _bound(votes[start : start + batch].T.copy(), terms)
            return bounds / period

        return score

    def _surrogate(self, problem: Problem, encode: Ints, decode: Ints) -> Floats:
        """E[exp(−θ · sent sign · LLR)] at its best θ. Its d-th power bounds the term at d."""
        written = llr_channel(problem, self).probabilities()
        values = llr_values(problem)
        exponents = np.outer(_TILTS, values / values.max())
        losses = np.exp([-exponents, exponents])
        read = written @ problem.transitions(encode, decode)
        tilt = np.einsum("bw,btw->t", read, losses).argmin()
        return written.T @ losses[:, tilt] / 2


@cost_record.register
def _code_record(cost: UnionBound) -> dict[str, str]:
    return {"generators": str(cost.code)}


def _bound(votes: Floats, terms: tuple[Term, ...]) -> Floats:
    """The bound for each column of `votes`: the distribution, centred on 0, of sent sign · LLR.

    Only positive numbers are multiplied and added, so the tails keep the digits an FFT would lose.
    """
    sums = {0: np.ones_like(votes[:1]), 1: votes}
    for count in range(2, (terms[-1].distance + 1) // 2 + 1):
        sums[count] = _convolve(sums[count - 1], votes)
    return np.sum(
        [weight * _loses(sums[d // 2], sums[d - d // 2]) for d, _, weight in terms], axis=0
    )


def _convolve(long: Floats, short: Floats) -> Floats:
    margin = len(short) - 1
    padded = np.zeros((len(long) + 2 * margin, long.shape[1]))
    padded[margin:-margin] = long
    return np.einsum("snk,kn->sn", sliding_window_view(padded, len(short), axis=0), short[::-1])


def _loses(narrow: Floats, wide: Floats) -> Floats:
    """P(a + b < 0) + P(a + b = 0) / 2, for independent a and b with these centred distributions."""
    below = np.cumsum(wide, axis=0) - wide / 2
    margin = (len(wide) - len(narrow)) // 2
    return np.einsum("sn,sn->n", narrow[::-1], below[margin : margin + len(narrow)])
