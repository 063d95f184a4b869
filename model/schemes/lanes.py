"""A row with nothing across its lanes, taken apart into its words."""

from dataclasses import replace

import numpy as np

from memrecode.model.data.source import Source
from memrecode.model.memory.faults import CellFaults
from memrecode.model.schemes.outcomes import outcomes
from memrecode.model.schemes.scheme import Scheme, lane_scheme


def parts_of(scheme: Scheme, faults: CellFaults) -> tuple[Scheme, dict[CellFaults, list[int]]]:
    """What fails independently in a row, and the numbers of the parts that have each set of rates.

    The parts are lanes, or else the whole.
    """
    if not (inner := lane_scheme(scheme)):
        return scheme, {faults: [0]}
    if not faults.columns:
        return inner, {faults: [*range(scheme.lanes)]}
    alike: dict[CellFaults, list[int]] = {}
    for lane, rates in enumerate(np.hsplit(faults.rates(scheme.cells), scheme.lanes)):
        stuck0, stuck1, flip = rates
        alike.setdefault(replace(faults, stuck0=stuck0, stuck1=stuck1, flip=flip), []).append(lane)
    return inner, alike


def mean_lane(scheme: Scheme, faults: CellFaults) -> tuple[Scheme, CellFaults]:
    """As `parts_of`, with each column at the mean of its rates in all parts.

    Repair ties a row's lanes together, so such a row stays whole.
    """
    if scheme.spares:
        return scheme, faults
    part, alike = parts_of(scheme, faults)
    if len(alike) == 1:
        return part, next(iter(alike))
    stuck0, stuck1, flip = faults.rates(scheme.cells).reshape(3, scheme.lanes, -1).mean(axis=1)
    return part, replace(faults, stuck0=stuck0, stuck1=stuck1, flip=flip)


def accesses_in_step(scheme: Scheme, source: Source, faults: CellFaults, samples: int) -> float:
    """The mean accesses of a write to lanes with verified writers: the most that any lane takes."""
    inner, alike = parts_of(scheme, faults)
    all_done = np.ones(inner.most_accesses + 1)
    for rates, lanes in alike.items():
        chances = np.zeros(all_done.size)
        for each in outcomes(inner, source, rates, lambda a, b: 1.0 * (a != b), samples):
            assert each.accesses is not None
            chances += np.bincount(each.accesses, each.mass, chances.size)
        all_done *= (np.cumsum(chances) / chances.sum()) ** len(lanes)
    return float(np.sum(1 - all_done[:-1]))
