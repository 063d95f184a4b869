"""From fault maps that were taken at several voltages to a voltage curve."""

import math
from collections.abc import Sequence
from itertools import accumulate, combinations
from typing import NamedTuple

from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.voltage_curve import MAX_ROWS, MAX_VOLTS, VoltageCurve
from memrecode.model.support.errors import InputError

_UNSEEN_FAULTS = 0.5
_NOISE_SIGMAS = 3


class Reading(NamedTuple):
    """At `volts`, `faults` stuck cells were found where as many as `cells` could have been."""

    volts: float
    faults: int
    cells: float

    @classmethod
    def of(cls, volts: float, fault_map: FaultMap, tested: Sequence[float]) -> "Reading":
        """`tested` holds the share of the cells in which each stuck value would have shown."""
        counts, size = fault_map.counts().sum(axis=1), fault_map.depth * fault_map.width
        faults = int(counts.sum())
        # A polarity that was not tested is taken to be as common as the other.
        rates = [count / share / size for count, share in zip(counts, tested, strict=True) if share]
        share = 2 * sum(rates) / len(rates)
        return cls(volts, faults, float(faults / share if faults else size * sum(tested) / 2))

    @property
    def share(self) -> float:
        """Never 0, since a test that shows no fault only bounds their rate."""
        return min(max(self.faults, _UNSEEN_FAULTS) / self.cells, 1)


def check_voltages(volts: Sequence[float]) -> None:
    if not 2 <= len(volts) <= MAX_ROWS:
        raise InputError(f"a curve needs 2 to {MAX_ROWS:,} voltages, not {len(volts):,}")
    for place, each in enumerate(volts):
        if not 0 < each <= MAX_VOLTS:
            raise InputError(f"a voltage must be above 0 and up to {MAX_VOLTS} V, not {each:g}")
        if each in volts[:place]:
            raise InputError(f"{each:g} V is given twice; give each voltage once")


def curve_from_readings(readings: Sequence[Reading]) -> tuple[VoltageCurve, list[str]]:
    """The curve, and notes on the shares in it that are not as measured.

    Raises:
        InputError: If no cell failed, or clearly more did at a higher voltage.
    """
    rising = sorted(readings)
    if not any(reading.faults for reading in rising):
        raise InputError(f"no cell fails even at {rising[0].volts:g} V; add a lower voltage")
    for low, high in combinations(rising, 2):
        noise = math.sqrt(low.share / low.cells + high.share / high.cells)
        if high.share - low.share > _NOISE_SIGMAS * noise:
            raise InputError(
                f"{high.faults:,} cells fail at {high.volts:g} V, but only {low.faults:,} at "
                f"{low.volts:g} V; check that the dumps are in the order of their voltages"
            )
    shares = list(accumulate((reading.share for reading in reversed(rising)), max))[::-1]
    notes = []
    for reading, share in zip(rising, shares, strict=True):
        if share > reading.share:
            notes.append(
                f"{reading.volts:g} V shows fewer faults than a higher voltage, as chance allows, "
                "so it gets that voltage's share"
            )
        elif not reading.faults:
            notes.append(f"no cell fails at {reading.volts:g} V, so half a fault is assumed")
    return VoltageCurve(tuple(reading.volts for reading in rising), tuple(shares)), notes
