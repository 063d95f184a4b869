"""The same faults for a wider or narrower word, or at another rate."""

from dataclasses import replace

import numpy as np

from memrecode.model.memory.fault_map import MAX_MAP_WIDTH, FaultMap
from memrecode.model.memory.faults import CellFaults
from memrecode.model.support.errors import InputError, check_integer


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


def in_lanes(fault_map: FaultMap, lanes: int, lane_cells: int) -> FaultMap:
    """A map of rows as one of words: word `row * lanes + lane`, with lane 0 in the low columns.

    Columns above the last lane are left out.

    >>> in_lanes(FaultMap(depth=4, width=18, cells=[[3, 9, 1], [3, 17, 0]]), 2, 8).cells.tolist()
    [[7, 1, 1]]
    """
    check_integer("the number of lanes", lanes, 1, MAX_MAP_WIDTH)
    check_integer("the number of cells in a lane", lane_cells, 1, MAX_MAP_WIDTH)
    lanes, lane_cells = int(lanes), int(lane_cells)  # NumPy's narrow integers would overflow.
    if lanes * lane_cells > fault_map.width:
        raise InputError(
            f"the fault map has {fault_map.width} columns, but {lanes} lanes of {lane_cells} cells "
            f"need {lanes * lane_cells}"
        )
    row, column, stuck = resized_map(fault_map, fault_map.depth, lanes * lane_cells).cells.T
    lane, bit = np.divmod(column, lane_cells)
    cells = np.column_stack([row * lanes + lane, bit, stuck])
    return replace(fault_map, depth=fault_map.depth * lanes, width=lane_cells, cells=cells)


def scaled(faults: CellFaults, cells: int, *, stuck: float, flip: float) -> CellFaults:
    """`faults` times these factors, up to where a column is wholly stuck or wholly random."""
    stuck0, stuck1, flips = faults.rates(cells) * [[stuck], [stuck], [1]]
    excess = np.maximum(stuck0 + stuck1, 1)
    flips = np.minimum(flips * flip, np.maximum(flips, 0.5))
    return replace(faults, stuck0=stuck0 / excess, stuck1=stuck1 / excess, flip=flips)
