"""The distance spectrum of a convolutional code, counted on its trellis."""

from functools import cache
from typing import NamedTuple

import numpy as np

from memrecode.model.receiver.link.code import ConvolutionalCode, sent_mask
from memrecode.model.support.arrays import Ints


class Term(NamedTuple):
    """The paths that leave the all-zero one, rejoin it once, and differ in `distance` sent bits.

    Those of a punctured code are summed over the steps of one period at which they can leave.
    """

    distance: int
    paths: int
    information_weight: int
    """The information bits that these paths get wrong, in all."""


@cache
def distance_spectrum(code: ConvolutionalCode, span: int) -> tuple[Term, ...]:
    """The terms from the free distance to `span` above it. Counts below 2^53 are exact.

    >>> [tuple(term) for term in distance_spectrum(ConvolutionalCode((0o7, 0o5)), 2)]
    [(5, 1, 1), (6, 2, 4), (7, 4, 12)]
    """
    weights = sent_mask(code) @ code.branch_bits.T  # by step of the period, and branch
    distances = _free_distance(weights) + span + 1
    states = code.states

    # Paths and their input ones, by state and distance so far.
    under_way = np.zeros((states, 2, distances))
    finished = np.zeros((2, distances))
    step = 0
    # This ends because the code is not catastrophic: every loop adds distance.
    while step < len(weights) or under_way.any():
        leaving = np.tile(under_way, (2, 1, 1))
        leaving[states, 0, 0] = step < len(weights)
        leaving[states:, 1] += leaving[states:, 0]
        arriving = np.zeros_like(leaving)
        for weight in range(min(code.outputs + 1, distances)):
            taken = weights[step % len(weights)] == weight
            arriving[taken, :, weight:] = leaving[taken, :, : distances - weight]
        under_way = arriving[0::2] + arriving[1::2]
        finished += under_way[0]
        under_way[0] = 0
        step += 1
    return tuple(Term(int(d), *map(int, finished[:, d])) for d in np.flatnonzero(finished[0]))


def _free_distance(weights: Ints) -> int:
    states = weights.shape[1] // 2
    lightest, free, step = np.full(states, np.inf), np.inf, 0
    while step < len(weights) or lightest.min() < free:
        leaving = np.tile(lightest, 2)
        leaving[states] = 0 if step < len(weights) else np.inf
        lightest = (leaving + weights[step % len(weights)]).reshape(-1, 2).min(axis=1)
        free, lightest[0] = min(free, lightest[0]), np.inf
        step += 1
    return int(free)
