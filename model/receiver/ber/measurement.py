"""What was measured at a point, and what theory says of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from memrecode.model.apply.evaluation import evaluate
from memrecode.model.data.source import Source
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.receiver.ber.counts import Counts
from memrecode.model.receiver.ber.point import Point
from memrecode.model.receiver.ber.tables import mapped_accesses
from memrecode.model.receiver.costs.named import error_rate_cost
from memrecode.model.receiver.link.chain import Link
from memrecode.model.schemes.error import channel_cost, estimate
from memrecode.model.schemes.retry_channel import retried

PREDICTIONS = {"union_bound": "Union bound", "exact_ber": "Exact"}
"""The keys of `Measurement.predictions`, and their titles."""


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """The errors that were counted at one point. `sweep` makes these.

    Attributes:
        link: The link that was simulated.
        point: The scheme and the signal-to-noise ratio.
        frames: The number of frames that were sent.
        frame_errors: The number of frames with a wrong bit.
        bit_errors: The number of wrong information bits.
        interval: The 95% confidence interval of `ber`, which allows for errors that come in
            bursts. With no errors, it is 0 and an upper limit.
        predictions: The error rate by theory, as "union_bound" for a convolutional code and
            otherwise as "exact_ber". It is empty under a fault map.
        accesses_per_write: The mean number of memory accesses that storing a word takes. It is 1
            unless writes are verified.
        corrupted_words: The number of words that the memory returned changed, or None. Only a
            board counts them.
    """

    link: Link
    point: Point
    frames: int
    frame_errors: int
    bit_errors: int
    interval: tuple[float, float]
    predictions: Mapping[str, float]
    accesses_per_write: float = 1.0
    corrupted_words: int | None = None

    @property
    def bits(self) -> int:
        """The number of information bits that were sent."""
        return self.frames * self.link.frame_bits

    @property
    def ber(self) -> float:
        """The bit error rate, or 0 if nothing was sent."""
        return self.bit_errors / (self.bits or 1)

    @property
    def fer(self) -> float:
        """The frame error rate, or 0 if nothing was sent."""
        return self.frame_errors / (self.frames or 1)

    def record(self) -> dict[str, Any]:
        """A row of the CSV and JSON results: the point, counts, rates, interval and predictions."""
        point, corrupted = self.point, self.corrupted_words
        return {
            "mapping": point.mapping,
            "snr_db": point.snr_db,
            "ebn0_db": self.link.ebn0_db(point.snr_db),
            "delta": point.channel.quantizer.delta,
            "frames": self.frames,
            "bits": self.bits,
            "frame_errors": self.frame_errors,
            "bit_errors": self.bit_errors,
            "fer": self.fer,
            "ber": self.ber,
            "ber_low": self.interval[0],
            "ber_high": self.interval[1],
            **self.predictions,
            "accesses_per_write": self.accesses_per_write,
            **({} if corrupted is None else {"corrupted_words": corrupted}),
        }


def measurement(
    link: Link,
    point: Point,
    counts: Counts,
    predictions: Mapping[str, float],
    accesses: float = 1.0,
) -> Measurement:
    independent_bits = not link.convolutional and not isinstance(link.faults, FaultMap)
    return Measurement(
        link=link,
        point=point,
        frames=counts.frames,
        frame_errors=counts.frame_errors,
        bit_errors=counts.bit_errors,
        interval=counts.interval(link.frame_bits, independent_bits=independent_bits),
        predictions=predictions,
        accesses_per_write=accesses,
        corrupted_words=counts.corrupted_words,
    )


def write_accesses(link: Link, point: Point) -> float:
    """The `accesses_per_write` of a measurement."""
    if point.design.writes != "verified":
        return 1.0
    if isinstance(link.faults, FaultMap):
        return mapped_accesses(link, point, link.faults)
    if exact := retried(point.design, link.faults):
        return float(exact.accesses @ point.channel.probabilities().mean(axis=0))
    source, cost = Source.from_llr(point.channel), error_rate_cost(link.code)
    return estimate(point.design, source, link.faults, cost).accesses


def predict(link: Link, point: Point) -> dict[str, float]:
    """The `predictions` of a measurement."""
    if isinstance(link.faults, FaultMap):
        return {}
    source, cost = Source.from_llr(point.channel), error_rate_cost(link.code)
    name = "union_bound" if link.convolutional else "exact_ber"
    if exact := retried(point.design, link.faults):
        return {name: channel_cost(exact.channel, source, cost)}
    return {name: evaluate(point.design, source, link.faults, cost)}
