"""The distance spectrum of a convolutional code, counted on its trellis."""

from functools import cache
from typing import NamedTuple

import numpy as np

from model.link.code import ConvolutionalCode


class Term(NamedTuple):
    """The paths that leave the all-zero one, rejoin it once, and differ in `distance` bits."""

    distance: int
    paths: int
    information_weight: int
    """The information bits that these paths get wrong, in all."""


@cache
def distance_spectrum(code: ConvolutionalCode, span: int) -> tuple[Term, ...]:
    """The terms from the free distance to `span` above it.

    >>> [tuple(term) for term in distance_spectrum(ConvolutionalCode((0o7, 0o5)), 2)]
    [(5, 1, 1), (6, 2, 4), (7, 4, 12)]
    """
    # The impulse response is one such path, so the free distance is at most its weight.
    distances = sum(generator.bit_count() for generator in code.generators) + span + 1
    branches = np.arange(2 * code.states)
    weights = code.branch_bits.sum(axis=1)

    # Paths and their input ones, by state and distance so far.
    under_way = np.zeros((code.states, 2, distances), np.int64)
    under_way[code.states >> 1, :, weights[code.states]] = 1
    finished = np.zeros((2, distances), np.int64)
    # This ends because the code is not catastrophic: every loop adds distance.
    while under_way.any():
        leaving = under_way[branches % code.states]
        leaving[code.states :, 1] += leaving[code.states :, 0]
        arriving = np.zeros_like(leaving)
        for weight in np.unique(weights):
            taken = weights == weight
            arriving[taken, :, weight:] = leaving[taken, :, : distances - weight]
        under_way = arriving[0::2] + arriving[1::2]
        finished += under_way[0]
        under_way[0] = 0

    found = np.flatnonzero(finished[0]).tolist()
    return tuple(Term(d, *finished[:, d].tolist()) for d in found if d <= found[0] + span)
