"""One search: what it is asked, what it may spend, and the best that it has found."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf, isclose

import numpy as np

from memrecode.model.costs.cost import Cost, Objective
from memrecode.model.costs.problem import Problem
from memrecode.model.families.tables.search.tables import PROOF, Rule, Tables, is_below
from memrecode.model.support.arrays import Floats
from memrecode.model.support.errors import InputError
from memrecode.model.support.progress import Progress, silent

RARE = 1e-7
"""The probability that the search gives to all the words that never occurred, at most."""

_BATCH_ENTRIES = 1 << 18


@dataclass(frozen=True)
class Budget:
    """How much work a search may do, and with what. Only `effort` and `seed` sway its result."""

    effort: float = 1.0
    seed: int = 0
    jobs: int = 1
    progress: Progress = silent

    def part(self, number: int, count: int) -> "Budget":
        """The budget of stage `number` of `count`, whose progress is a part of the whole."""

        def progress(stage: str, share: float | None) -> None:
            self.progress(stage, None if share is None else (number + share) / count)

        return replace(self, progress=progress)


@dataclass(eq=False)
class Task:
    """The searches `offer` it their tables, and `raise_bound` when they prove something."""

    problem: Problem
    cost: Cost
    readback: str
    best: Tables = field(init=False)
    value: float = field(init=False, default=inf)
    bound: float = field(init=False, default=-inf)

    @cached_property
    def rule(self) -> Rule:
        layout = self.problem.layout
        unused = layout.tops // 2 if self.problem.source.llr else None
        return Rule(layout.tops, layout.labels, self.readback, unused)

    @cached_property
    def objective(self) -> Objective:
        return self.cost.objective(self.problem)

    @cached_property
    def padded(self) -> Problem:
        """The problem in which the symbols that never occurred are very rare instead."""
        problem, source, layout = self.problem, self.problem.source, self.problem.layout
        unseen = np.flatnonzero(problem.writable & (problem.probabilities == 0))
        if not unseen.size:
            return problem
        words = np.append(source.words, unseen << layout.low_bits)
        weights = np.append(source.probabilities, np.full(unseen.size, RARE / layout.tops))
        return replace(problem, source=replace(source, words=words, probabilities=weights))

    @property
    def proven(self) -> bool:
        return self.bound >= self.value or isclose(self.bound, self.value, rel_tol=PROOF)

    def score(self, stack: Tables, objective: Objective | None = None) -> Floats:
        """The cost of each pair of tables, computed in batches that stay small."""
        objective = objective or self.objective
        size = max(1, _BATCH_ENTRIES // (self.rule.symbols * self.rule.labels))
        batches = [stack.pick(slice(at, at + size)) for at in range(0, len(stack.encode), size)]
        values = np.concatenate([np.ravel(objective(*batch)) for batch in batches]).astype(float)
        if len(values) != len(stack.encode) or np.isnan(values).any():
            raise InputError(
                f"the objective of the cost {self.cost.name!r} must give one number for each "
                "pair of tables, and never NaN"
            )
        return values

    def offer(self, tables: Tables, *, ties: bool = True) -> float:
        """Keep `tables` if they beat the best so far, or tie with it, and return their cost."""
        tables = self.rule.conform(tables)
        value = float(self.score(tables.repeated(1))[0])
        if is_below(value, self.value) or (ties and not is_below(self.value, value)):
            self.best, self.value = tables, value
        return value

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, float(bound))
