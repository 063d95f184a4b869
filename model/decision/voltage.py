"""From a scheme's tolerance of faults to its lowest supply voltage, and its energy there."""

import math
from dataclasses import dataclass

import numpy as np

from memrecode.model.decision.comparison import Entry
from memrecode.model.memory.voltage_curve import VoltageCurve
from memrecode.model.support.errors import check_number


@dataclass(frozen=True, kw_only=True)
class EnergyModel:
    """An access takes V² · (cells + `gate_energy` · gates).

    Args:
        reads: The share of the requests that are reads.
        gate_energy: The energy of a logic gate in one access, as a multiple of a cell's.
    """

    reads: float = 0.5
    gate_energy: float = 0.01

    def __post_init__(self) -> None:
        check_number("the share of reads", self.reads, 0, 1)
        check_number("the energy of a gate", self.gate_energy, 0, 1e6)


def energy_used(model: EnergyModel, entry: Entry, volts: float, accesses_per_write: float) -> float:
    accesses = model.reads + (1 - model.reads) * accesses_per_write
    return volts**2 * accesses * (entry.scheme.cells + model.gate_energy * (entry.gates or 0))


@dataclass(frozen=True)
class Supply:
    """`energy` is a ratio to plain storage at its own lowest supply, if both have one.

    `limited_by_curve` says that the scheme would go on past the curve's lowest voltage or, if it
    has no `volts`, that it needs more than the curve's highest. `used` is the energy itself.
    """

    volts: float | None
    energy: float | None
    limited_by_curve: bool
    used: float | None = None


def lowest_voltage(curve: VoltageCurve, highest_rate: float | None) -> tuple[float | None, bool]:
    """In whole millivolts, and whether an end of the curve set it. It is never extrapolated."""
    if highest_rate is None:
        return None, False
    volts, rates = np.array(curve.volts), np.array(curve.rates)
    first = int(np.searchsorted(-rates, -highest_rate))
    if first == len(volts):
        return None, True
    if not first or not rates[first]:  # A logarithm cannot lead down to no faults at all.
        return float(volts[first]), not first
    share = math.log(rates[first - 1] / highest_rate) / math.log(rates[first - 1] / rates[first])
    found = volts[first - 1] + share * (volts[first] - volts[first - 1])
    return min(math.ceil(round(1000 * found, 6)) / 1000, float(volts[first])), False
