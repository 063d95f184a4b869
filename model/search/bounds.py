"""Quick lower bounds on a pairwise cost, for tables that give every label to one top.

The functions take a flow and a channel, and bound Σ flow[i, j] · channel[label i, label j] over
all i ≠ j.
"""

from math import inf

import numpy as np

from model.arrays import Floats
from model.search.assignment import Assignment

_MAX_GILMORE_LAWLER = 1024


def relaxed_flow(assignment: Assignment) -> Floats:
    """The flow between the holders of two labels. A free reading is the best for each writer."""
    flow, rule = assignment.flow, assignment.rule
    if rule.spare is not None:
        flow = flow.copy()
        flow[:, rule.spare] = flow[:, rule.spare + 1] if rule.readback == "paper" else flow.min(1)
    return flow


def quick_bound(assignment: Assignment) -> float:
    flow, channel = relaxed_flow(assignment), assignment.spread
    bounds = [gilmore_lawler(flow, channel)] if len(flow) <= _MAX_GILMORE_LAWLER else []
    bounds += [spectral(*pair) for pair in symmetric_minorants(flow, channel)]
    return max(bounds, default=-inf)


def gilmore_lawler(flow: Floats, channel: Floats) -> float:
    """Let each top, wherever it is, have its smallest flows on the likeliest errors."""
    least = np.sort(_off_diagonal(flow)) @ -np.sort(-_off_diagonal(channel)).T
    by_top = least.min(axis=1, keepdims=True)
    return float(by_top.sum() + (least - by_top).min(axis=0).sum())


def symmetric_minorants(flow: Floats, channel: Floats) -> list[tuple[Floats, Floats]]:
    """Pairs that never cost more than the given one: a symmetric flow that is not negative, and
    the probability of each pattern of wrong bits, whatever label it strikes.
    """
    if np.array_equal(channel, channel.T):
        pairs = [((flow + flow.T) / 2, channel)]
    elif flow.min() >= 0:
        pairs = [
            ((flow + flow.T) / 2, np.minimum(channel, channel.T)),
            (np.minimum(flow, flow.T), (channel + channel.T) / 2),
        ]
    else:
        return []
    return [(flow, _by_pattern(channel)) for flow, channel in pairs if flow.min() >= 0]


def spectral(flow: Floats, patterns: Floats) -> float:
    """A bound that uniform data meets under squared error.

    Put the tops on a line, no further apart than the roots of their flows. The cost of the
    squared gaps is at least the channel's spectral gap times the variance of the positions.
    """
    lengths, positions = np.sqrt(flow), np.zeros(len(flow))
    for _ in range(2):
        positions = _distances(lengths, int(positions.argmax()))
    del lengths
    gap = (patterns.sum() - _walsh(patterns)[1:]).min()
    rest = np.sort(_off_diagonal(flow - (positions[:, None] - positions) ** 2)).sum(axis=0)
    return float(2 * gap * len(flow) * positions.var() + rest @ -np.sort(-patterns[1:]))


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
