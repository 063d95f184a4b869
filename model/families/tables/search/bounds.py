"""Quick lower bounds on a pairwise cost, for tables that give every label to one symbol.

The functions take a cost matrix and a channel, and bound the sum over all i ≠ j of
cost_matrix[i, j] · channel[label i, label j].
"""

from math import inf

import numpy as np

from memrecode.model.families.tables.search.assignment import Assignment
from memrecode.model.support.arrays import Floats

_MAX_GILMORE_LAWLER = 1024


def relaxed_matrix(assignment: Assignment) -> Floats:
    """The costs between the holders of two labels. A free reading is the best for each writer."""
    cost_matrix, rule = assignment.cost_matrix, assignment.rule
    if rule.unused is not None:
        cost_matrix = cost_matrix.copy()
        cost_matrix[:, rule.unused] = (
            cost_matrix[:, rule.unused + 1] if rule.readback == "paper" else cost_matrix.min(1)
        )
    return cost_matrix


def quick_bound(assignment: Assignment) -> float:
    cost_matrix, channel = relaxed_matrix(assignment), assignment.spread
    bounds = (
        [gilmore_lawler(cost_matrix, channel)] if len(cost_matrix) <= _MAX_GILMORE_LAWLER else []
    )
    bounds += [spectral(*pair) for pair in symmetric_minorants(cost_matrix, channel)]
    return max(bounds, default=-inf)


def gilmore_lawler(cost_matrix: Floats, channel: Floats) -> float:
    """Let each symbol, wherever it is, have its smallest costs on the likeliest errors."""
    least = np.sort(_off_diagonal(cost_matrix)) @ -np.sort(-_off_diagonal(channel)).T
    by_symbol = least.min(axis=1, keepdims=True)
    return float(by_symbol.sum() + (least - by_symbol).min(axis=0).sum())


def symmetric_minorants(cost_matrix: Floats, channel: Floats) -> list[tuple[Floats, Floats]]:
    """Pairs that never cost more than the given one: a symmetric cost matrix that is not negative,
    and the probability of each pattern of wrong bits, whatever label it strikes.
    """
    if np.array_equal(channel, channel.T):
        pairs = [((cost_matrix + cost_matrix.T) / 2, channel)]
    elif cost_matrix.min() >= 0:
        pairs = [
            ((cost_matrix + cost_matrix.T) / 2, np.minimum(channel, channel.T)),
            (np.minimum(cost_matrix, cost_matrix.T), (channel + channel.T) / 2),
        ]
    else:
        return []
    return [
        (cost_matrix, _by_pattern(channel))
        for cost_matrix, channel in pairs
        if cost_matrix.min() >= 0
    ]


def spectral(cost_matrix: Floats, patterns: Floats) -> float:
    """A bound that uniform data meets under squared error.

    Put the symbols on a line, no further apart than the roots of their costs. The cost of the
    squared gaps is at least the channel's spectral gap times the variance of the positions.
    """
    lengths, positions = np.sqrt(cost_matrix), np.zeros(len(cost_matrix))
    for _ in range(2):
        positions = _distances(lengths, int(positions.argmax()))
    del lengths
    gap = (patterns.sum() - _walsh(patterns)[1:]).min()
    rest = np.sort(_off_diagonal(cost_matrix - (positions[:, None] - positions) ** 2)).sum(axis=0)
    return float(2 * gap * len(cost_matrix) * positions.var() + rest @ -np.sort(-patterns[1:]))


def _off_diagonal(matrix: Floats) -> Floats:
    return matrix[~np.eye(len(matrix), dtype=bool)].reshape(len(matrix), -1)


def _by_pattern(channel: Floats) -> Floats:
    labels, least = np.arange(len(channel)), np.full(len(channel), inf)
    for label, row in enumerate(channel):
        np.minimum(least, row[labels ^ label], out=least)
    least[0] = 0
    return least


def _distances(lengths: Floats, start: int) -> Floats:
    """Shortest paths from `start`, by Dijkstra's method."""
    distances, settled = lengths[start].copy(), np.zeros(len(lengths))
    for _ in lengths:
        nearest = (distances + settled).argmin()
        settled[nearest] = inf
        np.minimum(distances, distances[nearest] + lengths[nearest], out=distances)
    return distances


def _walsh(values: Floats) -> Floats:
    for _ in range(len(values).bit_length() - 1):
        values = np.append(values[::2] + values[1::2], values[::2] - values[1::2])
    return values
