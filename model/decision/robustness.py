"""How the gains hold at other fault rates, and under faults that a writer does not see."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from memrecode.model.memory.faults import CellFaults
from memrecode.model.memory.resizing import scaled
from memrecode.model.schemes.error import Estimate
from memrecode.model.schemes.outcomes import ROUGH
from memrecode.model.schemes.scheme import Scheme, lane_scheme
from memrecode.model.schemes.setting import Setting, faulty_share

FACTORS = (0.01, 0.03, 0.1, 0.3, 1.0, 2.0, 5.0, 10.0)
_LATE_TOLERANCE = 0.04


@dataclass(frozen=True)
class RatePoint:
    """Each scheme's error, by key, at `factor` times the given rates. The schemes stay the same."""

    factor: float
    fault_rate: float
    errors: dict[str, Estimate]


def rate_point(
    setting: Setting, schemes: Mapping[str, Scheme], factor: float, *, flips_too: bool = True
) -> RatePoint:
    flip = factor if flips_too else 1

    def at_factor(faults: CellFaults, cells: int) -> CellFaults:
        return scaled(faults, cells, stuck=factor, flip=flip)

    errors = {
        key: setting.estimate(s, faults=at_factor(setting.rates_of(s), s.cells), samples=ROUGH)
        for key, s in schemes.items()
    }
    faults = at_factor(setting.rates_for(setting.cells), setting.cells)
    return RatePoint(factor, faulty_share(faults, setting.cells), errors)


@lru_cache(maxsize=1)  # The break-even search begins where the comparison has just been.
def late_error(setting: Setting, scheme: Scheme, late: float) -> Estimate:
    """The error if the share `late` of the stuck cells appear after the write."""
    faults = replace(setting.rates_of(scheme), late=late)
    if not faults.columns:  # Lanes that are all alike fare as one does, which is quicker to score.
        scheme = lane_scheme(scheme) or scheme
    # Unseen faults do much harm, so a row needs few samples to show it.
    return setting.estimate(scheme, faults=faults, samples=ROUGH // 4 if scheme.has_rows else ROUGH)


def break_even_late(setting: Setting, scheme: Scheme, rival: float) -> float | None:
    """The share of late stuck cells at which the error rises to `rival`. None if it never does."""
    from scipy.optimize import brentq

    @cache
    def excess(late: float) -> float:
        return late_error(setting, scheme, late).value - rival

    if excess(1.0) <= 0:
        return None
    if excess(0.0) >= 0:
        return 0.0
    return float(f"{brentq(excess, 0.0, 1.0, rtol=_LATE_TOLERANCE):.2g}")
