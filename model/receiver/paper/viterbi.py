"""Simulated bit error rates of the Viterbi receiver."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from memrecode.model.data.quantizer import LlrChannel
from memrecode.model.memory.faults import CellFaults
from memrecode.model.receiver.ber.point import Point
from memrecode.model.receiver.ber.sweep import sweep
from memrecode.model.receiver.link.chain import Link
from memrecode.model.receiver.mappings.named import PAPER_CHANNEL, mapping_design
from memrecode.model.receiver.paper.figure import (
    GREY,
    NO_FAULTS,
    Claim,
    Result,
    Row,
    canvas,
    difference,
    draw_curves,
    legend_below,
    look,
    table_text,
)
from memrecode.model.support.progress import Progress

FAULT_RATES = (0.1, 0.01)
MAPPINGS = ("verified", "best", "msbe", "twos", "sign-magnitude")
SNRS_DB = np.arange(2, 9.1, 0.5).tolist()
FRAME_ERRORS = 200
ERRORS_AT_LOWEST_BER = 500
"""A point also stops at the bits that would hold this many errors at the lowest rate wanted."""


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """Each curve is followed until it has passed `lowest_ber`, or the SNRs run out."""

    lowest_ber: float
    seed: int
    jobs: int | None
    progress: Progress

    def rows(self, eps: float, mappings: Sequence[str]) -> list[Row]:
        link = Link(faults=CellFaults.stuck_at(eps))
        curves: dict[str, list[Row]] = {mapping: [] for mapping in mappings}
        unfinished = list(mappings)
        for snr_db in SNRS_DB:
            self._report(eps, snr_db, "", None)
            measurements = sweep(
                link,
                (_point(mapping, snr_db, eps, self.jobs) for mapping in unfinished),
                frame_errors=FRAME_ERRORS,
                max_bits=round(ERRORS_AT_LOWEST_BER / self.lowest_ber),
                seed=self.seed,
                jobs=self.jobs,
                progress=partial(self._report, eps, snr_db),
            )
            for measured in measurements:
                design = measured.point.design
                tables = {
                    "encode": table_text(design.store(np.arange(1 << design.word.bits)).tolist()),
                    "decode": table_text(design.load(np.arange(1 << design.cells)).tolist()),
                }
                curves[measured.point.mapping].append({"eps": eps} | measured.record() | tables)
            unfinished = [m.point.mapping for m in measurements if m.ber >= self.lowest_ber]
            if not unfinished:
                break
        return list(itertools.chain(*curves.values()))

    def _report(self, eps: float, snr_db: float, stage: str, share: float | None) -> None:
        self.progress(f"Viterbi decoding, ε = {eps:g}, {snr_db:g} dB", share)


def viterbi(simulation: Simulation) -> Result:
    reference = simulation.rows(0.0, [NO_FAULTS])
    panels = {eps: simulation.rows(eps, MAPPINGS) for eps in FAULT_RATES}
    level = min(10 * simulation.lowest_ber, 1e-2)
    claims = [claim for eps, rows in panels.items() for claim in _claims(eps, rows, level)]
    picture = _picture(reference, panels, simulation.lowest_ber)
    return Result("viterbi", [*reference, *itertools.chain(*panels.values())], picture, claims)


def snr_at(rows: Sequence[Row], mapping: str, level: float) -> float | None:
    """Where the curve of `mapping` first falls below `level`, read off as on a log scale."""
    curve = [(row["snr_db"], row["ber"]) for row in rows if row["mapping"] == mapping]
    for (snr, above), (next_snr, below) in itertools.pairwise(curve):
        if above >= level > below > 0:
            return snr + (next_snr - snr) * math.log(above / level) / math.log(above / below)
    return None


def _point(mapping: str, snr_db: float, eps: float, jobs: int | None) -> Point:
    channel = LlrChannel(snr_db, PAPER_CHANNEL.quantizer)
    name = "twos" if mapping == NO_FAULTS else mapping
    return Point(
        mapping, snr_db, mapping_design(name, channel, CellFaults.stuck_at(eps), jobs=jobs)
    )


def _claims(eps: float, rows: Sequence[Row], level: float) -> list[Claim]:
    snrs = {mapping: snr_at(rows, mapping, level) for mapping in MAPPINGS}
    where = f"at {level:g}, ε = {eps}".replace("e-0", "e-")
    return [
        Claim(f"Loss of {worse} to {better} {where}", paper, loss, "dB")
        for worse, better, paper in (
            ("twos", "msbe", "significant"),
            ("sign-magnitude", "msbe", "significant"),
            ("msbe", "best", "not studied"),
            ("msbe", "verified", "not studied"),
        )
        for loss in [difference(snrs[worse], snrs[better])]
    ]


def _picture(reference: list[Row], panels: dict[float, list[Row]], lowest_ber: float) -> Figure:
    delta = PAPER_CHANNEL.quantizer.delta
    figure, all_axes = canvas(f"Viterbi decoding (K = 9, rate 1/2, N = 3, δ = {delta})", 2)
    for axes, (eps, rows) in zip(all_axes, panels.items(), strict=True):
        seen = [row for row in reference + rows if row["bit_errors"]]
        handles = draw_curves(axes, seen, "ber")
        for row in seen:
            color = look(row["mapping"])["color"]
            axes.vlines(row["snr_db"], row["ber_low"], row["ber_high"], color=color, linewidth=1)
        accesses = [row["accesses_per_write"] for row in rows if row["mapping"] == "verified"]
        price = f"Verified writes:\n{np.mean(accesses):.1f} accesses a write,\nin place of 1"
        color = look("verified")["color"]
        axes.text(0.97, 0.97, price, color=color, ha="right", va="top", transform=axes.transAxes)
        axes.set(title=f"ε = {eps}", yscale="log", ylim=(lowest_ber / 15, 0.5))
    all_axes[0].set_ylabel("Bit error rate")
    interval = Line2D([], [], color=GREY, linestyle="", marker="|", markersize=10)
    interval.set_label("95% interval")
    legend_below(figure, [*handles, interval], 3)
    return figure
