"""Tables for an LLR memory, with δ chosen too, or for a whole range of SNRs."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from memrecode.model.costs.cost import Cost, check_cost
from memrecode.model.costs.layout import Layout
from memrecode.model.costs.problem import Problem
from memrecode.model.costs.structure import cost_record
from memrecode.model.data.quantizer import LlrChannel, Quantizer
from memrecode.model.data.source import Source
from memrecode.model.families.tables.baselines import baseline_design, score_baselines
from memrecode.model.families.tables.design import Design, score_design
from memrecode.model.families.tables.optimize import SearchInterrupted, optimize
from memrecode.model.memory.faults import CellFaults, ChannelFaults, Faults
from memrecode.model.receiver.costs.llr import (
    MutualInformation,
    RepetitionErrorRate,
    UncodedErrorRate,
)
from memrecode.model.receiver.costs.union_bound import UnionBound
from memrecode.model.receiver.costs.worst_loss import WorstLoss
from memrecode.model.receiver.mappings.delta import DeltaSearch, candidate_deltas
from memrecode.model.schemes.error import channel_cost
from memrecode.model.schemes.retry_channel import precise_channel
from memrecode.model.schemes.scheme import AnyScheme, Score
from memrecode.model.support.errors import InputError, check_integer, check_type
from memrecode.model.support.progress import Progress, silent

MAX_SNRS = 64


def optimize_llr(
    snrs_db: Sequence[float],
    quantizer: Quantizer,
    faults: Faults,
    cost: Cost,
    *,
    choose_delta: bool = False,
    label_bits: int | None = None,
    readback: str = "lossless",
    effort: float = 1.0,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress = silent,
) -> Design:
    """Search for one pair of tables that stores log-likelihood ratios (LLRs) at all of `snrs_db`.

    With several signal-to-noise ratios (SNRs) it minimizes the worst loss: the factor by which the
    cost at an SNR is worse than that of a design made for that SNR alone.

    Args:
        snrs_db: From 1 to 64 SNRs, each 1/σ² in dB.
        quantizer: The receiver's quantizer.
        faults: The fault rates of an LLR's cells, or their cross-over matrix.
        cost: What to minimize, such as `UnionBound()`.
        choose_delta: Whether to choose the quantizer's scale δ too, and ignore the given one. That
            needs `UnionBound`, `MutualInformation` or `RepetitionErrorRate` as the cost.
        label_bits: How many cells store an LLR. The default adds no redundant cell.
        readback, effort, seed, jobs, progress: As for `optimize`.

    Returns:
        The tables, whose `llr` has the quantizer to use. `llr`, `cost` and `baselines` are for the
        middle SNR. With several, `origin["snr_range"]` lists each one's cost and loss.

    Raises:
        InputError: If an argument is out of range, or the cost cannot choose δ.
        SearchInterrupted: On Ctrl-C, with the best tables so far.
    """
    check_type("snrs_db", snrs_db, Iterable, "a list, such as [5]")
    check_cost(cost)
    snrs = sorted({LlrChannel(snr, quantizer).snr_db for snr in snrs_db})
    check_integer("the number of SNRs for one design", len(snrs), 1, MAX_SNRS)
    if choose_delta:
        _check_can_choose_delta(cost)
    channels = [LlrChannel(snr, quantizer) for snr in snrs]
    layout = Layout.of(quantizer.word, label_bits=label_bits)
    tables = partial(
        optimize, label_bits=label_bits, readback=readback, effort=effort, seed=seed, jobs=jobs
    )
    search = _Search(faults, cost, layout, choose_delta, tables, progress)
    if len(channels) == 1:
        return search.run(channels, cost)

    own: list[Design] = []
    try:
        for channel in channels:
            own.append(search.run([channel], cost))
    except KeyboardInterrupt as interrupt:
        if not own:
            raise
        raise SearchInterrupted(_marked(own[-1], interrupted=True)) from interrupt
    attainable = [design.cost.value for design in own if design.cost]
    return search.run(channels, WorstLoss(cost, dict(zip(snrs, attainable, strict=True))), own)


def with_best_delta(design: AnyScheme, faults: Faults, cost: Cost) -> AnyScheme:
    """The same scheme behind the quantizer that suits it best at its SNR, scored by `cost`."""
    _check_can_choose_delta(cost)
    if design.llr is None:
        raise InputError("only the design of an LLR memory has a delta")
    # Any scheme acts on LLRs as plain storage does in a memory with the scheme's channel.
    channel = precise_channel(design, faults)
    plain = baseline_design("plain", Layout.of(design.word, design.word.bits))
    problem = Problem(Source.from_llr(design.llr), ChannelFaults(channel), plain.layout)
    _, source = DeltaSearch(problem, cost, candidate_deltas([design.llr]), [plain]).best()
    fault_free = channel_cost(precise_channel(design, CellFaults()), source, cost)
    score = Score(
        name=cost.name,
        value=channel_cost(channel, source, cost),
        fault_free=None if design.lossless else fault_free,
    )
    return replace(design, llr=source.llr, cost=score, baselines={})


def _rescored(design: Design, source: Source, faults: Faults, cost: Cost) -> Design:
    """The same tables as a design for other LLRs or another cost, for which nothing is proven."""
    lossy = design.readback == "optimal"
    score = Score(
        name=cost.name,
        value=score_design(design, source, faults, cost),
        fault_free=score_design(design, source, CellFaults(), cost) if lossy else None,
    )
    baselines = score_baselines(Problem(source, faults, design.layout), cost, design.readback)
    return replace(design, llr=source.llr, cost=score, baselines=baselines)


@dataclass(frozen=True)
class _Search:
    faults: Faults
    cost: Cost
    layout: Layout
    choose_delta: bool
    optimize: Callable[..., Design]
    progress: Progress

    def run(self, channels: list[LlrChannel], goal: Cost, known: Sequence[Design] = ()) -> Design:
        """The design of least `goal`, which is no worse than those that are `known`."""
        middle = channels[len(channels) // 2]
        problem = Problem(Source.from_llr(middle), self.faults, self.layout)
        deltas = candidate_deltas(channels) if self.choose_delta else [middle.quantizer.delta]
        found = DeltaSearch(problem, goal, deltas, list(known))
        where = f"{middle.snr_db:g} dB" if len(channels) == 1 else "all SNRs"

        def search(source: Source, done: float) -> Design:
            def progress(stage: str, share: float | None) -> None:
                self.progress(f"Tables for {where}", done if self.choose_delta else share)

            progress("", None)
            return self.optimize(source, self.faults, goal, progress=progress)

        try:
            found.explore(search)
        except KeyboardInterrupt as interrupt:
            if isinstance(interrupt, SearchInterrupted):
                found.designs.append(interrupt.design)
            if not found.designs:
                raise
            raise SearchInterrupted(_marked(self._finish(found), interrupted=True)) from None
        return self._finish(found)

    def _finish(self, found: DeltaSearch) -> Design:
        design, source = found.best()
        if design.llr != source.llr or found.cost is not self.cost:
            design = _rescored(design, source, self.faults, self.cost)
        if isinstance(found.cost, WorstLoss):
            design = _marked(design, snr_range=self._losses(design, source, found.cost))
        design = _marked(design, **cost_record(self.cost))
        return _marked(design, delta="auto") if self.choose_delta else design

    def _losses(self, design: Design, source: Source, goal: WorstLoss) -> list[dict[str, float]]:
        problem = Problem(source, self.faults, design.layout)
        factors = goal.losses(problem)(np.array([design.encode]), np.array([design.decode]))[:, 0]
        return [
            {
                "snr_db": snr,
                "value": score_design(design, at_snr.source, self.faults, self.cost),
                "attainable": goal.attainable[snr],
                "loss_db": float(10 * np.log10(factor)),
            }
            for snr, at_snr, factor in zip(
                goal.attainable, goal.problems(problem), factors, strict=True
            )
        ]


def _marked(design: Design, **facts: object) -> Design:
    return replace(design, origin={**design.origin, **facts})


def _check_can_choose_delta(cost: Cost) -> None:
    if not isinstance(
        cost, MutualInformation | RepetitionErrorRate | UncodedErrorRate | UnionBound
    ):
        raise InputError(
            f"the cost {cost.name} cannot choose delta, since it does not see what the quantizer "
            "loses; use the cost union-bound, mi or rep, or give delta as a number"
        )
