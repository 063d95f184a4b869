"""A point of an error-rate curve, and what was measured there."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from model.ber.counts import Counts
from model.costs.evaluate import evaluate
from model.costs.named import error_rate_cost
from model.design.design import Design
from model.errors import InputError
from model.faults.fault_map import FaultMap
from model.link.chain import Link
from model.link.quantizer import LlrChannel
from model.sources.source import Source

PREDICTIONS = {"union_bound": "Union bound", "exact_ber": "Exact"}
"""The keys of `Point.predictions`, and their titles."""


@dataclass(frozen=True)
class Point:
    """The tables of `design` at `snr_db`, on the curve called `mapping`.

    The design gives the quantizer too, so it must be for LLRs. Its own SNR plays no part.
    """

    mapping: str
    snr_db: float
    design: Design

    def __post_init__(self) -> None:
        object.__setattr__(self, "snr_db", float(self.channel.snr_db) + 0.0)  # −0 becomes 0

    @cached_property
    def channel(self) -> LlrChannel:
        if self.design.llr is None:
            raise InputError(
                f"{self.mapping} is not a design for LLRs; make one with memrecode optimize --llr"
            )
        return LlrChannel(self.snr_db, self.design.llr.quantizer)

    def __str__(self) -> str:
        return f"{self.mapping} at {self.snr_db:g} dB"

    def predictions(self, link: Link) -> dict[str, float]:
        """What theory says: the union bound for a convolutional code, else the exact rate."""
        if isinstance(link.faults, FaultMap):
            return {}
        source, cost = Source.from_llr(self.channel), error_rate_cost(link.code)
        name = "union_bound" if link.convolutional else "exact_ber"
        return {name: evaluate(self.design, source, link.faults, cost)}


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """The counts at a point so far, and the `share` of its work that they are (1 when finished)."""

    link: Link
    point: Point
    counts: Counts
    share: float
    predictions: dict[str, float]

    @property
    def bits(self) -> int:
        return self.counts.frames * self.link.frame_bits

    @property
    def ber(self) -> float:
        return self.counts.bit_errors / (self.bits or 1)

    @cached_property
    def interval(self) -> tuple[float, float]:
        """The 95% interval of `ber`."""
        link = self.link
        return self.counts.interval(link.frame_bits, independent_bits=link.independent_bits)

    def record(self) -> dict[str, Any]:
        """The row of the CSV and JSON results."""
        point, counts = self.point, self.counts
        corrupted = counts.corrupted_words
        return {
            "mapping": point.mapping,
            "snr_db": point.snr_db,
            "ebn0_db": self.link.ebn0_db(point.snr_db),
            "delta": point.channel.quantizer.delta,
            "frames": counts.frames,
            "bits": self.bits,
            "frame_errors": counts.frame_errors,
            "bit_errors": counts.bit_errors,
            "fer": counts.frame_errors / (counts.frames or 1),
            "ber": self.ber,
            "ber_low": self.interval[0],
            "ber_high": self.interval[1],
            **self.predictions,
            **({} if corrupted is None else {"corrupted_words": corrupted}),
        }
