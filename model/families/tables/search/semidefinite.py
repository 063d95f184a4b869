"""The semidefinite lower bound on a pairwise cost, reduced by the symmetry of the cube.

A table gives, for each Hamming distance k, a 0/1 matrix X_k of the pairs of symbols whose labels
are k apart. Relax these to shares that add up to 1. For every real table, each Delsarte matrix
Y_r = I + Σ_k q_r(k) X_k is positive semidefinite with rows that add up to 0, where q_r is a
Krawtchouk polynomial. ADMM alternates between the two sets of conditions. Its multipliers prove a
bound at every step, so stopping early weakens the bound and never voids it.
"""

from collections.abc import Iterator
from math import comb

import numpy as np

from memrecode.model.support.arrays import Floats

_OVER_RELAXATION = 1.6


def semidefinite_bounds(cost_matrix: Floats, patterns: Floats, scale: float) -> Iterator[float]:
    """Ever more bounds, for a pair from `symmetric_minorants`. `scale` is a good table's cost."""
    size, bits = len(cost_matrix), len(cost_matrix).bit_length() - 1
    distances = range(1, bits + 1)
    weights = np.bitwise_count(np.arange(size))
    costs = np.array([patterns[weights == k].min() * cost_matrix for k in distances])
    counts = np.array([comb(bits, k) for k in distances], dtype=float)
    zonal = np.array([[_krawtchouk(bits, r, k) for k in distances] for r in distances])
    zonal = zonal / counts[:, None]
    identity, penalty = np.eye(size), scale / 12

    def mix(matrix: Floats, stack: Floats) -> Floats:
        return np.tensordot(matrix, stack, 1)

    # The unknowns are X_k / counts[k], which makes both steps plain projections.
    delsarte = identity + mix(zonal * counts, np.array([(1 - identity) / (size - 1)] * bits))
    lag = np.zeros_like(delsarte)
    while True:
        wanted = delsarte - lag
        allowed = _nearest_semidefinite(wanted)
        multipliers = (allowed - wanted) * (penalty * counts / size)[:, None, None]
        cheapest = (costs - mix(zonal.T, multipliers)).min(axis=0)
        yield float(cheapest.sum() - cheapest.trace() - np.einsum("rii->", multipliers))

        allowed = delsarte + _OVER_RELAXATION * (allowed - delsarte)
        shares = (1 + mix(zonal.T * counts, allowed + lag)) / size - costs / penalty
        delsarte = identity + mix(zonal * counts, _nearest_shares(shares, counts) * (1 - identity))
        lag += allowed - delsarte


def _krawtchouk(bits: int, degree: int, at: int) -> int:
    return sum((-1) ** j * comb(at, j) * comb(bits - at, degree - j) for j in range(degree + 1))


def _nearest_semidefinite(stack: Floats) -> Floats:
    """The nearest positive semidefinite matrices whose rows add up to 0."""
    stack = stack - stack.mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(stack - stack.mean(axis=2, keepdims=True))
    return (vectors * np.maximum(values, 0)[:, None, :]) @ vectors.transpose(0, 2, 1)


def _nearest_shares(stack: Floats, counts: Floats) -> Floats:
    """The nearest stack that is not negative, and adds up to 1 when weighted by `counts`."""
    active = np.ones(stack.shape, dtype=bool)
    while True:
        level = (np.tensordot(counts, active * stack, 1) - 1) / np.tensordot(counts, active, 1)
        kept = active & (stack > level)
        if np.array_equal(kept, active):
            return np.maximum(stack - level, 0)
        active = kept
