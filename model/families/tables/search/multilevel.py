"""The search for wide tables under a pairwise cost: anneal narrow tables, widen them, and repeat.

Good tables fall into families that annealing cannot cross between. At each width, many short runs
find the families cheaply, and the best few of them go on to the next.
"""

from collections.abc import Iterator, Sequence
from math import ceil, sqrt
from typing import NamedTuple

import numpy as np

from memrecode.model.families.tables.search.anneal import Schedule, anneal, coded_start, sweep_work
from memrecode.model.families.tables.search.assignment import Assignment
from memrecode.model.families.tables.search.tables import Tables, is_below, rising_order
from memrecode.model.families.tables.search.task import Budget
from memrecode.model.support.cores import in_threads

_NARROWEST_LABELS = 16
_SURVIVORS = 4
_SAME_FAMILY = 3e-4
_MAX_LABELS_TO_REORDER = 512
_PART_WORK = 2e8
_REFINEMENTS, _REFINING_RUNS = 4, 4


class Round(NamedTuple):
    """Annealing runs at one width. Temperatures are in units of the cost per label."""

    runs: int
    sweeps: int
    heats: tuple[float, ...]
    cold: float
    kicks: bool = False
    """Whether each run starts by inverting or exchanging columns at random."""
    refines: bool = False
    """Whether the search ends if it finds nothing better."""


class Multilevel:
    """`run` searches. `best` may be asked at any time, also after an interruption."""

    def __init__(self, assignment: Assignment, starts: Sequence[Tables], budget: Budget) -> None:
        self._levels = [assignment]
        while (
            self._levels[-1].rule.symbols > 2 and self._levels[-1].rule.labels > _NARROWEST_LABELS
        ):
            self._levels.append(self._levels[-1].coarser())
        self._starts, self._budget = [*starts, coded_start(assignment)], budget
        self._random = np.random.default_rng(budget.seed)
        self._depth, self._survivors = 0, self._starts
        self._plan = [_rounds(level, level is assignment, budget.effort) for level in self._levels]
        self._done, self._total = (
            0.0,
            sum(
                each.runs * each.sweeps * sweep_work(level)
                for level, rounds in zip(self._levels, self._plan, strict=True)
                for each in rounds
            ),
        )

    def best(self) -> Tables:
        tables = self._survivors[0]
        for level in reversed(self._levels[: self._depth]):
            tables = level.lifted(tables)
        return tables

    def run(self) -> None:
        for depth, level in reversed(list(enumerate(self._levels))):
            starts = [level.lifted(each) for each in self._survivors] if self._depth else []
            starts += [coded_start(level)] if depth else self._starts
            self._depth, self._survivors = depth, _select(level, starts, len(starts))
            for each in self._plan[depth]:
                found, before = self._anneal(level, each), self._survivors[0]
                self._survivors = _select(level, self._survivors + found, _SURVIVORS)
                if each.refines and not is_below(*map(level.cost, (self._survivors[0], before))):
                    break

    def _anneal(self, level: Assignment, plan: Round) -> list[Tables]:
        work = plan.sweeps * sweep_work(level)
        parts = min(plan.sweeps, ceil(work / _PART_WORK))
        starts, heats = self._survivors, plan.heats
        units = [heat_unit(level, start) for start in starts]
        seeds = self._random.integers(2**62, size=plan.runs).tolist()

        def steps(run: int) -> Iterator[Tables]:
            # The best start meets every heat before the next one meets any.
            start, heat = run // len(heats) % len(starts), heats[run % len(heats)]
            hot, cold = heat * units[start], plan.cold * units[start]
            schedule = Schedule.cooling(level.rule, hot, cold, plan.sweeps, seeds[run])
            tables = starts[start]
            if plan.kicks:
                changes = level.column_changes
                tables = tables.relabelled(changes[seeds[run] % len(changes)])
            for number, part in enumerate(schedule.parts(parts)):
                tables = anneal(level, tables, part, seeds[run] + number)
                yield tables

        def report(steps_made: int) -> None:
            share = (self._done + steps_made * work / parts) / self._total
            self._budget.progress("Searching", min(share, 1.0))

        found = in_threads(steps, range(plan.runs), self._budget.jobs, report)
        self._done += plan.runs * work
        return found


def _rounds(level: Assignment, last: bool, effort: float) -> list[Round]:
    """Wide tables get fewer and cooler runs: their family was chosen while they were narrow."""
    labels, more = level.rule.labels, sqrt(effort)
    work = (
        4e8
        * max(1, level.rule.symbols / 256, labels / 1024) ** 1.25
        * (2 if level.factors is None else 1)
    )
    affordable = work / sweep_work(level)
    runs = 2 * int(np.clip(affordable // 3000, 1, 12))
    sweeps = ceil(min(affordable / runs, 1500))
    heats = (1.5, 0.8, 0.3) if runs >= 8 else (0.3, 0.05)
    rounds = [Round(runs, sweeps, heats, 0.02)]
    if runs >= 8 and not level.rule.square:
        # Free readings make for many more families.
        rounds += [Round(runs, sweeps, (3.0, 1.5, 0.8), 0.05)] * (3 if labels <= 64 else 1)
    if labels <= _MAX_LABELS_TO_REORDER and level.column_changes:
        rounds += [Round(runs, ceil(sweeps / 6), (0.3, 0.1), 0.01, kicks=True)] * 3
    if last:
        longer = ceil(min(affordable / 4, 4 * sweeps))
        rounds += [Round(4, longer, (1.0, 0.5), 0.01)] * (runs >= 8)
        rounds += [Round(2, longer, (0.15, 0.05), 0.001)]
        # Where the data has clusters, the errors between them set the unit of heat, and even the
        # runs above melt the order within each. These stay near the heat at which that freezes.
        refining = Round(_REFINING_RUNS, longer, (0.08, 0.06), 0.012, refines=True)
        rounds += [refining] * _REFINEMENTS * (runs >= 8)
    return [
        each._replace(runs=ceil(each.runs * more), sweeps=ceil(each.sweeps * more))
        for each in rounds
    ]


def heat_unit(level: Assignment, tables: Tables) -> float:
    cost = level.cost(tables)
    movable = min(abs(cost), abs(level.random_cost - cost)) or abs(cost)
    return 2 * movable / (level.rule.symbols + level.rule.labels)


def _select(level: Assignment, candidates: list[Tables], count: int) -> list[Tables]:
    """The best of each of the best `count` families, which are told apart by their costs."""
    costs = np.array([level.cost(each) for each in candidates])
    kept: list[int] = []
    for index in rising_order(costs):
        if not kept or costs[index] - costs[kept[-1]] > _SAME_FAMILY * abs(costs[index]):
            kept.append(index)
    chosen = [candidates[index] for index in kept[:count]]
    if level.rule.labels > _MAX_LABELS_TO_REORDER:
        return chosen
    chosen = [level.with_best_columns(each) for each in chosen]
    return [chosen[index] for index in rising_order(np.array([level.cost(t) for t in chosen]))]
