"""Scoring given tables."""

from collections.abc import Iterable

import numpy as np

from model.costs.cost import Cost, check_cost
from model.costs.distance import MeanSquaredError
from model.costs.problem import Problem
from model.design.baselines import BASELINES, baseline_design
from model.design.design import Design
from model.errors import check_type
from model.faults.channels import Faults
from model.sources.source import Source


def evaluate(design: Design, source: Source, faults: Faults, cost: Cost | None = None) -> float:
    """The exact cost (by default the MSE) of storing `source` through `design` under `faults`.

    >>> from model import CellFaults, Layout, WordFormat
    >>> word = WordFormat(4, "unsigned")
    >>> plain = baseline_design("plain", Layout.of(word))
    >>> round(evaluate(plain, Source.from_values(word, range(16)), CellFaults.stuck_at(0.01)), 6)
    0.425
    """
    check_type("design", design, Design, "a Design, such as load_design returns")
    if cost is not None:
        check_cost(cost)
    return score_designs([design], Problem(source, faults, design.layout), cost)[0]


def score_designs(designs: Iterable[Design], problem: Problem, cost: Cost | None) -> list[float]:
    objective = (cost or MeanSquaredError()).objective(problem)
    # One at a time, since a 12-bit table's arrays take hundreds of megabytes.
    return [float(objective(np.array([d.encode]), np.array([d.decode]))[0]) for d in designs]


def score_baselines(problem: Problem, cost: Cost, readback: str) -> dict[str, float]:
    """The cost of each conventional format, by name."""
    paper = readback == "paper" and problem.source.llr is not None
    designs = [
        baseline_design(name, problem.layout, llr=problem.source.llr, paper_readback=paper)
        for name in BASELINES
    ]
    return dict(zip(BASELINES, score_designs(designs, problem, cost), strict=True))


def signal_to_error_db(source: Source, mse: float) -> float | None:
    """The paper's SER, E[value²] / MSE, in dB."""
    return MeanSquaredError().gain_db(mse, source.power)
