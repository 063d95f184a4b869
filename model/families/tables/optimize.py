"""From data and faults to a design."""

from dataclasses import replace
from decimal import ROUND_FLOOR, Context
from math import inf

import numpy as np

from memrecode.model.costs.cost import Cost, check_cost
from memrecode.model.costs.layout import Layout
from memrecode.model.costs.outliers import usual_cost
from memrecode.model.costs.problem import Problem, check_source
from memrecode.model.costs.structure import cost_record
from memrecode.model.data.source import Source
from memrecode.model.families.tables.baselines import BASELINES, baseline_design
from memrecode.model.families.tables.design import READBACKS, Design, score_design
from memrecode.model.families.tables.search.strategy import search
from memrecode.model.families.tables.search.tables import Tables, is_below
from memrecode.model.families.tables.search.task import Budget, Task
from memrecode.model.memory.faults import CellFaults, Faults
from memrecode.model.schemes.scheme import Score
from memrecode.model.support.cores import job_count
from memrecode.model.support.errors import (
    InputError,
    check_choice,
    check_integer,
    check_number,
    check_positive,
)
from memrecode.model.support.progress import Progress, silent

MAX_EFFORT = 1e6


class SearchInterrupted(KeyboardInterrupt):
    """Ctrl-C ended a search. It is a `KeyboardInterrupt` that carries the result so far.

    Args:
        design: The best tables that the search had found. They are kept as `design`.

    Example:
        >>> from memrecode import WordFormat
        >>> def press_ctrl_c(stage, share):
        ...     raise KeyboardInterrupt
        >>> source = Source.from_values(WordFormat(6), [-1, 0, 0, 1])
        >>> try:
        ...     optimize(source, CellFaults.stuck_at(0.01), progress=press_ctrl_c)
        ... except SearchInterrupted as interrupt:
        ...     print(interrupt.design.origin["interrupted"])
        True
    """

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.design = design

    def __str__(self) -> str:
        return "the search was interrupted"


def optimize(
    source: Source,
    faults: Faults,
    cost: Cost | None = None,
    *,
    table_bits: int | None = None,
    label_bits: int | None = None,
    readback: str = "lossless",
    effort: float = 1.0,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress = silent,
) -> Design:
    """Search for the recoding tables of least cost for the given data and faults.

    The result is never worse than a conventional number format, and is the plain table where that
    is as good. The same arguments give the same tables for any number of threads.

    Args:
        source: The words that are written.
        faults: The fault rates of the memory's cells, or its cross-over matrix.
        cost: What to minimize. The default is the mean squared error, which for floats counts
            outliers apart.
        table_bits: How many of a word's top bits the tables cover: 8 by default, and 12 at most.
        label_bits: How many cells store those bits. The default adds no redundant cell.
        readback: Under "lossless", a fault-free memory returns every word unchanged. "paper" is
            the same for log-likelihood ratios (LLRs), but the quantizer's unused word keeps a
            label, which reads as the most negative value. "optimal" lets words share a label.
        effort: Scales the work, up to 10⁶.
        seed: The seed of the randomized search.
        jobs: The number of threads. The default is one for each core.
        progress: Called with a stage's name and the share of it that is done.

    Returns:
        The tables. Their `cost` says what they cost, and whether they are proven optimal.

    Raises:
        InputError: If an argument is out of range, or the data, faults and cost do not fit.
        SearchInterrupted: On Ctrl-C, with the best tables so far.

    Example:
        >>> from memrecode import WordFormat
        >>> source = Source.from_values(WordFormat(3), [-1, 0, 0, 0, 1])
        >>> design = optimize(source, CellFaults.stuck_at(0.01))
        >>> design.cost.proven_optimal, design.cost.value < design.baselines["plain"]
        (True, True)
    """
    check_search(source, cost, readback, effort, seed)
    problem = Problem(source, faults, Layout.of(source.word, table_bits, label_bits))
    task = Task(problem, cost or usual_cost(source), readback)
    budget = Budget(float(effort), int(seed), job_count(jobs), progress)
    baselines = {name: task.offer(_baseline(name, task)) for name in BASELINES}
    try:
        search(task, budget)
    except KeyboardInterrupt:
        raise SearchInterrupted(_design(task, baselines, budget, interrupted=True)) from None
    return _design(task, baselines, budget)


def check_search(
    source: Source, cost: Cost | None, readback: str, effort: float, seed: int
) -> None:
    check_source(source)
    if cost is not None:
        check_cost(cost)
    check_choice("readback", readback, READBACKS)
    if readback == "paper" and source.llr is None:
        raise InputError(
            "readback 'paper' is a rule for the unused label of an LLR memory; "
            "for other data use 'lossless' or 'optimal'"
        )
    check_positive("effort", effort)
    check_number("effort", effort, 0, MAX_EFFORT)
    check_integer("seed", seed, 0, 2**64 - 1)


def _baseline(name: str, task: Task) -> Tables:
    design = baseline_design(name, task.problem.layout, paper_readback=task.readback == "paper")
    return Tables(np.array(design.encode), np.array(design.decode))


def _rounded_down(bound: float) -> float | None:
    """`bound` to six digits, which every processor agrees on. None if it says nothing."""
    if bound in (0, -inf):
        return None
    return float(Context(prec=6, rounding=ROUND_FLOOR).create_decimal(bound))


def _design(
    task: Task, baselines: dict[str, float], budget: Budget, *, interrupted: bool = False
) -> Design:
    problem, source = task.problem, task.problem.source
    tables, value = task.best, task.value
    if not is_below(value, baselines["plain"]):
        tables, value = _baseline("plain", task), baselines["plain"]
    bound = value if task.proven else _rounded_down(task.bound)
    origin = {
        "source": dict(source.origin),
        "faults": problem.faults.record(),
        "seed": budget.seed,
        "effort": budget.effort,
        **cost_record(task.cost),
    }
    design = Design(
        layout=problem.layout,
        encode=tables.encode.tolist(),
        decode=tables.decode.tolist(),
        readback=task.readback,
        llr=source.llr,
        # A baseline that ties must not look better, or worse, by a rounding error.
        baselines={
            name: cost if is_below(value, cost) else value for name, cost in baselines.items()
        },
        origin=origin | {"interrupted": True} if interrupted else origin,
    )
    score = Score(
        name=task.cost.name,
        value=value,
        proven_optimal=task.proven,
        lower_bound=bound,
        fault_free=score_design(design, source, CellFaults(), task.cost)
        if task.rule.lossy
        else None,
    )
    return replace(design, cost=score)
