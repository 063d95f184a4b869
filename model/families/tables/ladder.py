"""A brief search for tables of every width up to a given one, as cross-validation needs.

Each width starts from the one before, with the new bit stored as it is, and is annealed once.
"""

from dataclasses import replace

import numpy as np

from memrecode.model.costs.cost import Cost
from memrecode.model.costs.layout import Layout
from memrecode.model.costs.problem import Problem
from memrecode.model.costs.structure import surrogate_matrix
from memrecode.model.families.tables.design import Design
from memrecode.model.families.tables.search.anneal import Schedule, anneal, coded_start
from memrecode.model.families.tables.search.assignment import Assignment
from memrecode.model.families.tables.search.multilevel import heat_unit
from memrecode.model.families.tables.search.tables import Tables, first_least
from memrecode.model.families.tables.search.task import Task
from memrecode.model.support.errors import InputError

_NARROWEST = 2
_HEATS = (1.5, 0.8, 0.3)
_COLD = 0.02
_MAX_LABELS_FOR_ALL_HEATS = 64


def climb(problem: Problem, cost: Cost, readback: str, sweeps: int, seed: int) -> list[Design]:
    """Designs of rising width, the last of which has the problem's layout."""
    layout, designs = problem.layout, list[Design]()
    redundant = layout.label_bits - layout.table_bits
    for width in range(min(_NARROWEST, layout.table_bits), layout.table_bits + 1):
        narrower = Layout(layout.word, width, width + redundant)
        try:
            assignment = _assignment(Task(replace(problem, layout=narrower), cost, readback))
        except InputError:
            if narrower == layout:
                raise
            continue  # Some costs and faults need tables over the whole word.
        start = _widened(designs[-1]) if designs else coded_start(assignment)
        found, unit = [start], heat_unit(assignment, start)
        for heat in _HEATS if narrower.labels <= _MAX_LABELS_FOR_ALL_HEATS else _HEATS[-1:]:
            run = (seed + len(found)) & ((1 << 62) - 1)
            schedule = Schedule.cooling(assignment.rule, heat * unit, _COLD * unit, sweeps, run)
            found.append(anneal(assignment, start, schedule, run))
        best = found[first_least(np.array([assignment.cost(each) for each in found]))]
        encode, decode = (table.tolist() for table in best)
        designs.append(Design(layout=narrower, encode=encode, decode=decode, readback=readback))
    return designs


def _assignment(task: Task) -> Assignment:
    layout = task.problem.layout
    plain = np.arange(layout.tops), np.arange(layout.labels) % layout.tops
    cost_matrix = surrogate_matrix(task.cost, task.padded, *plain)
    return Assignment.of(cost_matrix, task.problem.channel, task.rule)


def _widened(design: Design) -> Tables:
    tables = (np.array(table)[:, None] << 1 | [0, 1] for table in (design.encode, design.decode))
    return Tables(*map(np.ravel, tables))
