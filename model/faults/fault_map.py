"""The stuck cells of one chip."""

from dataclasses import dataclass

import numpy as np

from model.arrays import Ints
from model.errors import InputError, check_integer

MAX_MAP_DEPTH = 1 << 32
MAX_MAP_WIDTH = 64


@dataclass(frozen=True, eq=False, kw_only=True)
class FaultMap:
    """A memory of `depth` words of `width` cells. Rows of `cells`: address, bit, stuck value."""

    depth: int
    width: int
    cells: Ints

    def __post_init__(self) -> None:
        check_integer("a fault map's depth", self.depth, 1, MAX_MAP_DEPTH)
        check_integer("a fault map's width", self.width, 1, MAX_MAP_WIDTH)
        cells = np.unique(np.asarray(self.cells, dtype=np.int64).reshape(-1, 3), axis=0)
        limits = {"address": self.depth, "bit": self.width, "stuck value": 2}
        for column, (name, limit) in zip(cells.T, limits.items(), strict=True):
            for extreme in (column.min(initial=0), column.max(initial=0)):
                check_integer(f"a fault's {name}", int(extreme), 0, limit - 1)
        repeated = (cells[1:, :2] == cells[:-1, :2]).all(axis=1)
        if repeated.any():
            address, bit, _ = cells[repeated.argmax()]
            raise InputError(f"bit {bit} at address {address} is listed as stuck at both 0 and 1")
        cells.flags.writeable = False
        object.__setattr__(self, "cells", cells)
