"""Scoring every allowed pair of tables, for any cost and labels of up to 3 bits."""

from dataclasses import replace

import numpy as np

from memrecode.model.costs.structure import is_blind_to_labels
from memrecode.model.families.tables.search.symmetry import (
    channel_symmetries,
    distinct_placements,
)
from memrecode.model.families.tables.search.tables import Rule, Tables, first_least, near_least
from memrecode.model.families.tables.search.task import Task
from memrecode.model.support.arrays import Floats, Ints

MAX_LABELS = 8
MAX_LOSSY_PAIRS = 1 << 16


def search_placements(task: Task) -> tuple[Tables, Floats]:
    """Try all tables that give each symbol a label of its own. Returns them, with their costs."""
    rule = replace(task.rule, readback="lossless") if task.rule.lossy else task.rule
    group = channel_symmetries(task.problem.channel)
    if not is_blind_to_labels(task.cost):
        group = group[:1]
    placements = distinct_placements(group, len(rule.owners))
    choices = _all_tables(rule.labels - len(rule.owners), rule.symbols)
    stack = rule.place(np.repeat(placements, len(choices), axis=0), -1)
    stack.decode[stack.decode < 0] = np.tile(choices, (len(placements), 1)).ravel()
    values = _offer_best(task, stack)
    if not task.rule.lossy:
        task.raise_bound(task.value)
    return stack, values


def lossy_pairs(rule: Rule) -> int:
    return int(rule.labels ** len(rule.owners) * rule.symbols**rule.labels)


def search_lossy_pairs(task: Task) -> None:
    """Try every encode table with every decode table."""
    rule = task.rule
    encodes = _all_tables(len(rule.owners), rule.labels)
    decodes = _all_tables(rule.labels, rule.symbols)
    stack = rule.place(np.repeat(encodes, len(decodes), 0), np.tile(decodes, (len(encodes), 1)))
    _offer_best(task, stack, ties=False)
    task.raise_bound(task.value)


def best_decode_table(cost_matrix: Floats, channel: Floats) -> Ints:
    """The decode table of the best lossy pair under a pairwise cost.

    Given the decode table, each symbol takes its cheapest label, so only decode tables are tried.
    """
    half = len(channel) // 2
    halves = _all_tables(half, len(cost_matrix))
    # Indexed by label written, symbol written, and the readings of one half of the labels.
    low, high = (
        np.einsum("ab,inb->ain", part, cost_matrix[:, halves], order="C")
        for part in (channel[:, :half], channel[:, half:])
    )
    group = channel_symmetries(channel)[:, :half]
    group = group[(group < half).all(axis=1)]
    codes = halves[:, group] @ len(cost_matrix) ** np.arange(half)
    distinct = np.flatnonzero(codes[:, 0] == codes.min(axis=1))

    def costs(first: np.integer | Ints) -> Floats:
        return (high + low[:, :, first, None]).min(axis=0).sum(axis=0)

    first = distinct[first_least(np.array([costs(first).min() for first in distinct]))]
    return np.append(halves[first], halves[first_least(costs(first))])


def _all_tables(length: int, entries: int) -> Ints:
    return np.arange(entries**length)[:, None] // entries ** np.arange(length) % entries


def _offer_best(task: Task, stack: Tables, *, ties: bool = True) -> Floats:
    values = task.score(stack)
    best = stack.pick(near_least(values))
    if task.padded is not task.problem:
        best = best.pick(near_least(task.score(best, task.cost.objective(task.padded))))
    task.offer(best.pick(0), ties=ties)
    return values
