"""The search under a pairwise cost, for labels of 4 bits or more."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

from memrecode.model.costs.cost import PairwiseCost
from memrecode.model.families.tables.search import exact
from memrecode.model.families.tables.search.assignment import Assignment
from memrecode.model.families.tables.search.bounds import (
    quick_bound,
    relaxed_matrix,
    symmetric_minorants,
)
from memrecode.model.families.tables.search.multilevel import Multilevel
from memrecode.model.families.tables.search.semidefinite import semidefinite_bounds
from memrecode.model.families.tables.search.tables import Tables
from memrecode.model.families.tables.search.task import Budget, Task

_SEMIDEFINITE_WORK = 3e7
_SEMIDEFINITE_STEPS = 150
_MIN_SEMIDEFINITE_STEPS = 80
_MAX_SEMIDEFINITE_STEPS = 3000


def search_pairwise(task: Task, cost: PairwiseCost, budget: Budget) -> None:
    cost_matrix = cost.flow(task.problem)
    fault_free = float(cost_matrix.trace())
    assignment = Assignment.of(cost_matrix, task.problem.channel, task.rule)
    del cost_matrix
    budget.progress("Bounding", None)
    task.raise_bound(fault_free + assignment.cost_matrix.min(axis=1).sum())
    if task.rule.square:
        task.raise_bound(fault_free + quick_bound(assignment))
    if task.proven:
        return

    padded = assignment
    if task.padded is not task.problem:
        padded = assignment.with_matrix(cost.flow(task.padded))
    search_widely(task, padded, task.best, budget)
    del padded

    if task.rule.square and not task.proven and task.rule.labels <= exact.MAX_LABELS:
        tables, bound = exact.search_exactly(assignment, task.best, budget)
        task.offer(tables)
        task.raise_bound(fault_free + bound)
    if task.rule.square and not task.proven:
        task.raise_bound(fault_free + _strong_bound(assignment, task.best, budget))


def search_widely(task: Task, assignment: Assignment, start: Tables, budget: Budget) -> Tables:
    """Anneal under `assignment`, and offer `task` the best tables, even if interrupted."""
    if not assignment.rule.lossy:
        return _run(task, assignment, [start], budget)
    # With the same seed this is the lossless search, so giving up losslessness never costs more.
    lossless = replace(assignment, rule=replace(assignment.rule, readback="lossless"))
    starts = [start, _run(task, lossless, [], budget.part(0, 2))]
    return _run(task, assignment, starts, budget.part(1, 2))


def _run(task: Task, assignment: Assignment, starts: Sequence[Tables], budget: Budget) -> Tables:
    # Tables that may be lossy have to be better, not just as good.
    ties = not assignment.rule.lossy
    search = Multilevel(assignment, starts, budget)
    try:
        search.run()
    finally:
        task.offer(search.best(), ties=ties)
    tables = assignment.settled(search.best())
    task.offer(tables, ties=ties)
    return tables


def _strong_bound(assignment: Assignment, best: Tables, budget: Budget) -> float:
    """The semidefinite bound, if the effort pays for enough steps to make it worth having."""
    affordable = _SEMIDEFINITE_WORK / assignment.rule.symbols**3
    steps = int(min(_SEMIDEFINITE_STEPS, affordable) * budget.effort)
    steps = min(steps, _MAX_SEMIDEFINITE_STEPS)
    scale, bound = assignment.cost(best), -inf
    if steps < _MIN_SEMIDEFINITE_STEPS or scale <= 0:
        return bound
    for cost_matrix, patterns in symmetric_minorants(relaxed_matrix(assignment), assignment.spread):
        for step, each in zip(
            range(steps), semidefinite_bounds(cost_matrix, patterns, scale), strict=False
        ):
            budget.progress("Bounding", step / steps)
            bound = max(bound, each)
    return bound
