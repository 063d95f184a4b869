"""Curves over the SNR that need no simulation: achievable rates, and repetition coding."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from memrecode.model.apply.evaluation import evaluate
from memrecode.model.data.quantizer import LlrChannel, Quantizer
from memrecode.model.data.source import Source
from memrecode.model.families.tables.design import Design
from memrecode.model.memory.faults import CellFaults
from memrecode.model.receiver.costs.named import named_cost
from memrecode.model.receiver.mappings.named import mapping_tables
from memrecode.model.receiver.paper.figure import (
    NO_FAULTS,
    Claim,
    Result,
    Row,
    canvas,
    difference,
    draw_curves,
    legend_below,
    table_text,
)
from memrecode.model.support.arrays import Floats

_FORMATS = ("twos", "sign-magnitude")


@dataclass(frozen=True)
class Curves:
    """The cost named `cost` over `snrs_db`, for each mapping. It is itself the optimized one."""

    cost: str
    column: str
    delta: float
    eps: float
    snrs_db: Floats

    def rows(self) -> list[Row]:
        rows: list[Row] = []
        for mapping in (NO_FAULTS, self.cost, *_FORMATS):
            for snr_db in self.snrs_db.tolist():
                design, value = self._point(mapping, snr_db)
                place = {"eps": self.eps, "mapping": mapping, "snr_db": snr_db}
                rows.append(place | {self.column: value, "encode": table_text(design.encode)})
        return rows

    def value(self, mapping: str, snr_db: float) -> float:
        return self._point(mapping, snr_db)[1]

    def snr_at(self, mapping: str, level: float) -> float | None:
        """Where the curve passes `level`, if it does."""

        def excess(snr_db: float) -> float:
            return np.log(self.value(mapping, snr_db) / level)

        low, high = self.snrs_db[[0, -1]]
        return brentq(excess, low, high, xtol=1e-4) if excess(low) * excess(high) < 0 else None

    def loss_db(self, mapping: str, level: float) -> float | None:
        return difference(self.snr_at(mapping, level), self.snr_at(self.cost, level))

    def _point(self, mapping: str, snr_db: float) -> tuple[Design, float]:
        channel = LlrChannel(snr_db, Quantizer(delta=self.delta))
        faults = CellFaults.stuck_at(0 if mapping == NO_FAULTS else self.eps)
        design = mapping_tables("twos" if mapping == NO_FAULTS else mapping, channel, faults)
        return design, abs(
            evaluate(design, Source.from_llr(channel), faults, named_cost(self.cost))
        )


def rates() -> Result:
    curves = Curves("mi", "rate", delta=1.0, eps=0.1, snrs_db=np.arange(-6, 12.1, 0.5))
    rows = curves.rows()
    claims = [
        Claim(f"Loss of {mapping} at 0.5 bit", paper, curves.loss_db(mapping, 0.5), "dB")
        for mapping, paper in zip(_FORMATS, ("roughly 0.5 dB", "roughly 1 dB"), strict=True)
    ]
    lead = curves.value("twos", 12) - curves.value("sign-magnitude", 12)
    claims.append(Claim("Rate of twos above sign-magnitude at 12 dB", "clear", lead, "bit"))

    figure, [axes] = canvas(f"Achievable rates (N = 3, δ = {curves.delta:g}, ε = {curves.eps})")
    draw_curves(axes, rows, "rate", markevery=2)
    axes.set(ylabel="Mutual information (bits per channel use)", ylim=(0, 1.02), xlim=(-6, 12))
    axes.set_xticks(range(-6, 13, 2))
    axes.legend(loc="lower right")
    return Result("rates", rows, figure, claims)


def repetition() -> Result:
    often, seldom = (
        Curves("rep", "ber", delta=0.2, eps=eps, snrs_db=np.arange(0, 16.1, 0.5))
        for eps in (0.01, 0.001)
    )
    claims = [
        Claim(f"BER of {mapping} at 16 dB, ε = {often.eps}", paper, often.value(mapping, 16))
        for mapping, paper in (
            ("twos", "a high floor"),
            ("sign-magnitude", "a higher floor"),
            ("rep", "much lower"),
        )
    ]
    claims += [
        Claim(f"Loss of twos at {level}, ε = {seldom.eps}", paper, loss, "dB")
        for level, paper in (("1e-5", "roughly 0.5 dB"), ("1e-6", "roughly 1 dB"))
        for loss in [seldom.loss_db("twos", float(level))]
    ]
    floor = seldom.value("sign-magnitude", 16)
    claims.append(Claim(f"BER of sign-magnitude at 16 dB, ε = {seldom.eps}", "a high floor", floor))

    figure, panels = canvas(f"Repetition coding (N = 3, δ = {often.delta})", 2)
    rows: list[Row] = []
    for axes, curves in zip(panels, (often, seldom), strict=True):
        panel = curves.rows()
        handles = draw_curves(axes, panel, "ber", markevery=2)
        axes.set(title=f"ε = {curves.eps}", yscale="log", ylim=(1e-8, 0.3), xlim=(0, 16))
        rows += panel
    panels[0].set_ylabel("Bit error rate")
    legend_below(figure, handles, 4)
    return Result("repetition", rows, figure, claims)
