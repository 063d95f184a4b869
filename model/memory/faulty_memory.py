"""The reference model of the fault-injecting memory: the same faults for the same seed."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from memrecode.model.memory.draws import DRAW_BITS, FLIP_DRAWS, STUCK_DRAWS, Draws, rate_threshold
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.faults import CellFaults
from memrecode.model.support.arrays import Ints, are_unsigned
from memrecode.model.support.errors import InputError, check_integer, check_type

MAX_CELLS = 63
MAX_LANES = 16
_MAX_BITS = 63


@dataclass(frozen=True, kw_only=True)
class FaultyMemory:
    """The reference model of `rtl.FaultyRam`: for the same seed, both have the same faults.

    Addresses count words. Word `a` lies in lane `a % lanes` of row `a // lanes`. A cell in
    `fault_map` overrides a drawn one, and a stuck cell never flips.

    Attributes:
        cells: The number of cells in a stored word, up to 63.
        lanes: The number of words in a row of the memory, up to 16.
        faults: The rates from which stuck cells and flips are drawn. The default has no faults.
        fault_map: Further cells that are stuck whatever the seed, or None.

    Raises:
        InputError: A size is out of range, or the rates or the map are for another width.

    Example:
        >>> memory = FaultyMemory(cells=4, faults=CellFaults(stuck1=[1, 0, 0, 0]))
        >>> memory.read([0b0000, 0b0110], addresses=[0, 1]).tolist()
        [1, 7]
    """

    cells: int
    lanes: int = 1
    faults: CellFaults = field(default_factory=CellFaults)
    fault_map: FaultMap | None = None

    def __post_init__(self) -> None:
        check_integer("cells", self.cells, 1, MAX_CELLS)
        check_integer("lanes", self.lanes, 1, MAX_LANES)
        for name in ("cells", "lanes"):  # NumPy's narrow integers would overflow.
            object.__setattr__(self, name, int(getattr(self, name)))
        check_type(
            "faults", self.faults, CellFaults, "CellFaults, such as CellFaults.stuck_at(0.01)"
        )
        check_type("fault_map", self.fault_map, FaultMap | None, "a FaultMap, from load_fault_map")
        self.faults.rates(self.cells)
        if self.fault_map and self.fault_map.width != self.cells:
            raise InputError(
                f"the fault map is {self.fault_map.width} cells wide, "
                f"but a stored word has {self.cells}"
            )

    @property
    def thresholds(self) -> Ints:
        """The rates out of 2^31, as the hardware takes them: rows stuck0, stuck1 and flip."""
        return np.vectorize(rate_threshold, otypes=[np.int64])(self.faults.rates(self.cells))

    def stuck(self, addresses: ArrayLike, *, seed: ArrayLike = 0) -> tuple[Ints, Ints]:
        """For each word, the bit mask of its stuck cells, and the mask of those stuck at 1.

        Args:
            addresses: The words' addresses.
            seed: Names the chip, by its lowest 32 bits. An array broadcasts against `addresses`.

        Raises:
            InputError: An address is not a whole number in range.
        """
        addresses, seeds = np.broadcast_arrays(_unsigned("addresses", addresses, _MAX_BITS), seed)
        stuck0, stuck1, _ = self.thresholds
        mask, ones = np.zeros_like(addresses), np.zeros_like(addresses)
        rows = addresses // self.lanes
        for where, bit, draws in self._draws(STUCK_DRAWS, seeds, rows, addresses):
            # The polarities take opposite ends of the range, so a higher rate only adds faults.
            high = (1 << DRAW_BITS) - 1 - draws < stuck1[bit]
            mask[where] |= (high | (draws < stuck0[bit])).astype(np.int64) << bit
            ones[where] |= high.astype(np.int64) << bit
        if self.fault_map:
            mapped, mapped_ones = map_masks(self.fault_map, addresses)
            return mask | mapped, ones & ~mapped | mapped_ones
        return mask, ones

    def read(
        self,
        stored: ArrayLike,
        addresses: ArrayLike,
        *,
        seed: ArrayLike = 0,
        reads: ArrayLike | None = None,
    ) -> Ints:
        """The cells that are read, as a number for each word. All the arguments broadcast.

        Args:
            stored: The cells that were written, as an unsigned number for each word.
            addresses: The words' addresses.
            seed: Names the chip, by its lowest 32 bits.
            reads: For each word, how many rows were read before it since the rates were loaded.
                It decides the flips. By default the rows are read once, in order.

        Raises:
            InputError: A word or an address is not a whole number in range.
        """
        stored = _unsigned("the stored cells", stored, self.cells)
        addresses = _unsigned("addresses", addresses, _MAX_BITS)
        if reads is None:
            reads = addresses // self.lanes
        stored, addresses, seeds, reads = np.broadcast_arrays(stored, addresses, seed, reads)
        cells, flip = stored.copy(), self.thresholds[2]
        if flip.any():
            for where, bit, draws in self._draws(FLIP_DRAWS, seeds, reads, addresses):
                cells[where] ^= (draws < flip[bit]).astype(np.int64) << bit
        mask, ones = self.stuck(addresses, seed=seeds)
        return cells & ~mask | ones

    def _draws(
        self, family: Draws, seeds: Ints, indices: Ints, addresses: Ints
    ) -> Iterator[tuple[np.ndarray, int, np.ndarray]]:
        for lane in range(self.lanes):
            where = addresses % self.lanes == lane
            columns = range(lane * self.cells, (lane + 1) * self.cells)
            for bit, draws in enumerate(family.draw(seeds[where], indices[where], columns)):
                yield where, bit, draws


def _unsigned(name: str, values: ArrayLike, bits: int) -> Ints:
    array = np.atleast_1d(values)
    if not are_unsigned(array, 1 << bits):
        raise InputError(f"{name} must be whole numbers from 0 to {(1 << bits) - 1}")
    return array.astype(np.int64, copy=False)


def map_masks(fault_map: FaultMap, addresses: Ints) -> tuple[Ints, Ints]:
    """For each address, the mask of the map's stuck cells and the mask of those stuck at 1."""
    address, bit, value = fault_map.cells.T
    first, last = (np.searchsorted(address, addresses, side) for side in ("left", "right"))
    # The map is sorted and lists a cell once, so a word's mask is a difference of running sums.
    mask, ones = (np.concatenate([[0], np.cumsum(bits << bit)]) for bits in (1, value))
    return mask[last] - mask[first], ones[last] - ones[first]
