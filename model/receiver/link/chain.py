"""The paper's link: a code, a frame length, and the faults of the receiver's memory."""

import hashlib
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.faults import CellFaults, ChannelFaults, Faults
from memrecode.model.receiver.link.code import (
    OTHER_CODES,
    UMTS_HALF_RATE,
    ConvolutionalCode,
    check_code,
    check_frame_bits,
)
from memrecode.model.receiver.link.framing import llr_count
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.arrays import Ints
from memrecode.model.support.errors import InputError, check_integer, check_type

USUAL_FRAME_BITS = 504
MAX_FRAME_BITS = 10**7


@dataclass(frozen=True, kw_only=True)
class Link:
    """What a simulated link sends, and how the receiver's memory fails.

    That memory holds log-likelihood ratios (LLRs), the receiver's soft bits.

    Args:
        code: A convolutional code; or "rep" for two copies of each bit, of which the first waits
            in the memory; or "none".
        faults: Fault rates or a cross-over matrix give the mean over all chips, and a `FaultMap`
            one chip. That chip's memory is cut into slots of one frame. Each frame gets a random
            slot, and its LLRs are written there in the order of their arrival.
        frame_bits: The information bits of a frame, 10 million at most.

    Raises:
        InputError: If the code has no frame of that length, or a frame does not fit the fault map.
    """

    code: ConvolutionalCode | str = UMTS_HALF_RATE
    faults: Faults | FaultMap = CellFaults()  # noqa: RUF009 (it is frozen)
    frame_bits: int = USUAL_FRAME_BITS

    def __post_init__(self) -> None:
        check_code(self.code, OTHER_CODES)
        wanted = "a FaultMap or rates, such as CellFaults.stuck_at(0.01)"
        check_type("faults", self.faults, Faults | FaultMap, wanted)
        check_integer("the bits of a frame", self.frame_bits, 1, MAX_FRAME_BITS)
        object.__setattr__(self, "frame_bits", int(self.frame_bits))
        if code := self.convolutional:
            check_frame_bits(code, self.frame_bits)
        if isinstance(self.faults, FaultMap) and self.faults.depth < self.stored_llrs:
            raise InputError(
                f"a frame needs {self.stored_llrs} words of memory, but the fault map has "
                f"{self.faults.depth}; use shorter frames"
            )

    @property
    def convolutional(self) -> ConvolutionalCode | None:
        """The convolutional code, or None if `code` is "rep" or "none"."""
        return self.code if isinstance(self.code, ConvolutionalCode) else None

    @property
    def stored_llrs(self) -> int:
        """The number of LLRs, and so of memory words, that a frame takes."""
        code = self.convolutional
        return llr_count(code, self.frame_bits) if code else self.frame_bits

    def ebn0_db(self, snr_db: float) -> float:
        """Eb/N0: the energy of an information bit over the noise density.

        Args:
            snr_db: The channel's signal-to-noise ratio 1/σ², in dB.

        Returns:
            Eb/N0 in dB, at the rate after puncturing and without the tail.
        """
        code = self.convolutional
        symbols_per_bit = 1 / code.rate if code else 2 if self.code == "rep" else 1
        return snr_db + 10 * math.log10(symbols_per_bit / 2)


def combine(buffered: ArrayLike, fresh: ArrayLike) -> Ints:
    """For two copies, the unclipped sum of the first's LLRs from the memory and the second's.

    >>> slice_bits(combine([3, -2, -3], [1, 2, 1])).tolist()
    [0, 0, 1]
    """
    return np.add(buffered, fresh, dtype=np.int64)


def slice_bits(llrs: ArrayLike) -> NDArray[np.uint8]:
    """Hard decisions. An LLR of zero is read as bit 0."""
    return (np.asarray(llrs) < 0).astype(np.uint8)


def check_cells(link: Link, design: Scheme) -> None:
    """Refuse a design whose cells are not those that the link's faults describe."""
    faults, cells = link.faults, design.cells
    if isinstance(faults, CellFaults):
        faults.rates(cells)
    elif isinstance(faults, ChannelFaults):
        if design.writes != "blind":
            raise InputError(
                f"a {design.writes} writer must know which cells are stuck; give rates per cell, "
                "not a cross-over matrix"
            )
        faults.matrix(cells)
    elif faults.width != cells:
        raise InputError(
            f"the fault map has words of {faults.width} cells, but an LLR is stored in "
            f"{cells}; give a map of that width"
        )


def link_record(link: Link) -> dict[str, object]:
    """The link in JSON values. A table of faults is stood for by its digest."""
    match link.faults:
        case FaultMap(depth=depth, width=width, cells=cells):
            faults = {"kind": "map", "depth": depth, "width": width, "sha256": _digest(cells)}
        case ChannelFaults(crossover=crossover):
            # The last digits come from rescaling the rows, and another NumPy may round otherwise.
            faults = {"kind": "channel", "sha256": _digest(crossover.astype(np.float32))}
        case _:
            faults = link.faults.record()
    return {"code": str(link.code), "frame_bits": link.frame_bits, "faults": faults}


def _digest(table: np.ndarray) -> str:
    return hashlib.sha256(table.astype("<f8").tobytes()).hexdigest()
