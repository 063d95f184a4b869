"""Which search suits which task."""

from dataclasses import replace
from math import ceil

import numpy as np

from memrecode.model.costs.cost import GuidedCost, PairwiseCost
from memrecode.model.costs.outliers import usual_cost
from memrecode.model.costs.structure import is_pairwise, surrogate_matrix
from memrecode.model.families.tables.search import exhaustive
from memrecode.model.families.tables.search.assignment import Assignment
from memrecode.model.families.tables.search.local import search_locally
from memrecode.model.families.tables.search.pairwise import search_pairwise, search_widely
from memrecode.model.families.tables.search.tables import Tables, first_least, rising_order
from memrecode.model.families.tables.search.task import Budget, Task

_SMALL_STARTS = 12
_SMALL_SCORES = 8000
_FITS = 3
_MAX_WIDE_SCORES = 10_000
_WIDE_SCORED_ENTRIES = 1e7


def search(task: Task, budget: Budget) -> None:
    """Leave the best tables that `budget` can find in `task`, with what was proven of them."""
    small = task.rule.labels <= exhaustive.MAX_LABELS
    if is_pairwise(task.cost):
        if small:
            _search_small_pairwise(task, task.cost)
        else:
            search_pairwise(task, task.cost, budget)
        return
    if small:
        _search_small(task, budget)
    else:
        _search_wide(task, budget)
    # A cost such as the mutual information does not care how a label is read, but a user does.
    squared_error = usual_cost(task.problem.source).flow(task.padded)
    nearest = Assignment.of(squared_error, task.problem.channel, task.rule)
    task.offer(nearest.with_best_readings(task.best))


def _search_small_pairwise(task: Task, cost: PairwiseCost) -> None:
    exhaustive.search_placements(task)
    if task.rule.lossy:
        channel = task.problem.channel
        decode = exhaustive.best_decode_table(cost.flow(task.problem), channel)
        encode = first_least(cost.flow(task.padded)[:, decode] @ channel.T)
        task.offer(Tables(encode, decode), ties=False)
        task.raise_bound(task.value)


def _search_small(task: Task, budget: Budget) -> None:
    stack, values = exhaustive.search_placements(task)
    if not task.rule.lossy:
        return
    if exhaustive.lossy_pairs(task.rule) <= exhaustive.MAX_LOSSY_PAIRS:
        exhaustive.search_lossy_pairs(task)
        return
    order = rising_order(values)
    distinct = order[~np.isclose(values[order], np.roll(values[order], 1), rtol=1e-9, atol=0)]
    starts = _annealed_starts(task, budget.part(0, 2))
    starts += [stack.pick(index) for index in distinct[:_SMALL_STARTS]]
    search_locally(task, starts, ceil(_SMALL_SCORES * budget.effort), budget.part(1, 2))


def _search_wide(task: Task, budget: Budget) -> None:
    starts = _annealed_starts(task, budget.part(0, 2))
    scores = min(_MAX_WIDE_SCORES, _WIDE_SCORED_ENTRIES / (task.rule.symbols * task.rule.labels))
    search_locally(task, starts, ceil(scores * budget.effort), budget.part(1, 2))


def _annealed_starts(task: Task, budget: Budget) -> list[Tables]:
    """Good tables under pairwise surrogates, each fitted to the last one's result. Best first."""
    cost, starts = task.cost, [task.best]
    fits = _FITS if isinstance(cost, GuidedCost) else 1
    for fit in range(fits):
        cost_matrix = surrogate_matrix(cost, task.padded, *starts[-1])
        assignment = Assignment.of(cost_matrix, task.problem.channel, task.rule)
        brief = replace(budget.part(fit, fits), effort=budget.effort / 2 / fits)
        starts.append(task.rule.conform(search_widely(task, assignment, starts[-1], brief)))
    return [task.best, *(starts[i] for i in rising_order(task.score(Tables.stack(starts)))[1:])]
