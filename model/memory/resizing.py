"""The same faults for a wider or narrower word, or at another rate."""

from dataclasses import replace

import numpy as np

from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.faults import CellFaults


def resized(faults: CellFaults, cells: int, fault_map: FaultMap | None = None) -> CellFaults:
    """The rates of the lowest `cells` columns. Further ones get the map's, or else the mean."""
    columns = faults.columns
    if not columns or columns == cells:
        return faults
    known = faults.rates(columns)
    added = known.mean(axis=1, keepdims=True).repeat(max(cells - columns, 0), axis=1)
    if fault_map:
        added[:2] = fault_map.estimates(cells).rates(cells)[:2, columns:]
    stuck0, stuck1, flip = np.hstack([known[:, :cells], added])
    return replace(faults, stuck0=stuck0, stuck1=stuck1, flip=flip)


def fitted(faults: CellFaults, bits: int, cells: int) -> CellFaults:
    """A user's rates for a word of `bits` in `cells` cells. They may leave out redundant cells."""
    columns = faults.columns or cells
    if columns != bits and not bits < columns <= cells:
        faults.rates(cells)  # It refuses a list of any other length.
    return resized(faults, cells)


def resized_map(fault_map: FaultMap, depth: int, width: int) -> FaultMap:
    """The map's lowest addresses and columns. Any that are added have no faults."""
    address, bit, _ = fault_map.cells.T
    inside = fault_map.cells[(address < depth) & (bit < width)]
    return replace(fault_map, depth=depth, width=width, cells=inside)


def scaled(faults: CellFaults, cells: int, *, stuck: float, flip: float) -> CellFaults:
    """`faults` times these factors, up to where a column is wholly stuck or wholly random."""
    stuck0, stuck1, flips = faults.rates(cells) * [[stuck], [stuck], [1]]
    excess = np.maximum(stuck0 + stuck1, 1)
    flips = np.minimum(flips * flip, np.maximum(flips, 0.5))
    return replace(faults, stuck0=stuck0 / excess, stuck1=stuck1 / excess, flip=flips)
