"""Slow and plain versions of the search kernels, which the kernels are tested against."""

import math

import numpy as np

from memrecode.model.families.tables.search.anneal import Move, Schedule
from memrecode.model.families.tables.search.assignment import Assignment
from memrecode.model.families.tables.search.tables import Tables
from memrecode.model.support.arrays import Floats

_WORD = 2**64 - 1


def anneal(assignment: Assignment, tables: Tables, schedule: Schedule, seed: int) -> Tables:
    """Make the moves of `anneal.anneal`, pricing each by the whole cost."""
    rule = assignment.rule
    holder = tables.encode.copy()
    for move, reach, temperature in zip(*schedule, strict=True):
        for label in range(rule.labels):
            seed = (seed + 0x9E3779B97F4A7C15) & _WORD
            draw = _mix(seed)
            choice = draw & 0xFFFF
            offset = (1 + choice % reach) * (1 if draw >> 16 & 1 else -1)
            near, symbol = (tables.decode[label] + offset) % rule.symbols, label % rule.symbols
            column = 1 << ((choice * (rule.labels.bit_length() - 1)) >> 16)
            holder[tables.decode[label]] = label

            changed, swapped = Tables(tables.encode.copy(), tables.decode.copy()), []
            if move <= Move.SWAP_ANY:
                swapped = [label, (holder[near], label ^ column, choice % rule.labels)[move]]
                if not np.isin(swapped, tables.encode).any():
                    continue
                new_label = np.arange(rule.labels)
                new_label[swapped] = swapped[::-1]
                changed = tables.relabelled(new_label)
            elif move == Move.REWRITE_NEAR:
                changed.encode[symbol] = holder[(symbol + offset) % rule.symbols]
            elif move == Move.REWRITE_NEIGHBOUR:
                changed.encode[symbol] ^= column
            elif label in rule.free_labels(tables.encode):
                changed.decode[label] = near

            allowed = temperature * _minus_log2(draw >> 40)
            if assignment.cost(changed) - assignment.cost(tables) < allowed:
                tables = changed
                holder[tables.decode[swapped]] = swapped
    return tables


def branch_and_bound(cost_matrix: Floats, channel: Floats) -> float:
    """The least Σ cost_matrix[i, j] · channel[at i, at j] over i ≠ j, by Gilmore and Lawler."""
    from scipy.optimize import linear_sum_assignment

    def sorted_rows(matrix: Floats) -> Floats:
        return np.sort(matrix[~np.eye(len(matrix), dtype=bool)].reshape(len(matrix), -1))

    def least(item: int, places: list[int], spent: float, alone: Floats, best: float) -> float:
        """`alone[i, a]` is the cost of item i at place a, against the items before `item`."""
        if len(places) == 1:
            return min(best, spent + alone[item, places[0]])
        falling = -sorted_rows(-channel[np.ix_(places, places)])
        costs = alone[item:, places] + sorted_rows(cost_matrix[item:, item:]) @ falling.T
        if spent + costs[linear_sum_assignment(costs)].sum() >= best:
            return best
        for place in places:
            added = np.outer(cost_matrix[item], channel[place]) + np.outer(
                cost_matrix[:, item], channel[:, place]
            )
            others = [other for other in places if other != place]
            best = least(item + 1, others, spent + alone[item, place], alone + added, best)
        return best

    return least(0, list(range(len(cost_matrix))), 0.0, np.zeros_like(cost_matrix), math.inf)


def _mix(state: int) -> int:
    """The output function of SplitMix64."""
    state = ((state ^ state >> 30) * 0xBF58476D1CE4E5B9) & _WORD
    state = ((state ^ state >> 27) * 0x94D049BB133111EB) & _WORD
    return state ^ state >> 31


def _minus_log2(fraction: int) -> float:
    """−log2((fraction + 1) / 2²⁴), linear between powers of 2."""
    mantissa, exponent = math.frexp(fraction + 1)
    return 26 - exponent - 2 * mantissa
