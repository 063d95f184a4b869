"""The share of stuck cells by supply voltage."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from memrecode.model.support.errors import InputError, check_number

MAX_ROWS = 1000
MAX_VOLTS = 20


@dataclass(frozen=True)
class VoltageCurve:
    """The share of a memory's cells that are stuck, at each of several supply voltages.

    Args:
        volts: Two or more voltages, in rising order.
        rates: The share of stuck cells at each. It must not rise, and the first must be above 0.

    Raises:
        InputError: If the voltages or the rates are out of range or out of order.
    """

    volts: tuple[float, ...]
    rates: tuple[float, ...]

    def __post_init__(self) -> None:
        for name, limit in (("volts", MAX_VOLTS), ("rates", 1)):
            values = np.ravel(getattr(self, name)).tolist()
            for value in values:
                check_number(f"each of the {name}", value, 0, limit)
            object.__setattr__(self, name, tuple(map(float, values)))
        if not 2 <= len(self.volts) == len(self.rates):
            raise InputError("a curve needs two voltages or more, and a rate for each")
        steps = pairwise(zip(self.volts, self.rates, strict=True))
        if not self.rates[0] or any(v >= w or r < s for (v, r), (w, s) in steps):
            raise InputError("a curve's volts must rise, and its rates must fall from above 0")

    def rate_at(self, volts: float) -> float:
        """The share of stuck cells at a voltage, by interpolating the share's logarithm.

        Args:
            volts: A voltage within the curve. Beyond an end, the rate is that of the end.
        """
        logs = np.log(np.maximum(self.rates, np.finfo(float).tiny))
        return math.exp(np.interp(volts, self.volts, logs))
