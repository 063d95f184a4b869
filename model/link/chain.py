"""The paper's link, and its literal simulation: one function for each block of its diagram."""

import hashlib
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from model.arrays import Floats, Ints
from model.design.design import Design
from model.errors import InputError, check_choice, check_integer
from model.faults.channels import CellFaults, ChannelFaults, Faults
from model.faults.fault_map import FaultMap
from model.link.code import UMTS_HALF_RATE, ConvolutionalCode
from model.link.decoder import viterbi_decode
from model.link.interleaver import deinterleave, interleave
from model.link.quantizer import LlrChannel
from model.link.repetition import combine, slice_bits

USUAL_FRAME_BITS = 504
MAX_FRAME_BITS = 10**7


@dataclass(frozen=True, kw_only=True)
class Link:
    """What is sent, and how the receiver's LLR memory fails.

    `code` is a convolutional code, "rep" for two copies of which the first waits in the memory, or
    "none". Under a `FaultMap`, the memory is cut into slots of one frame. Each frame gets a random
    slot, and its LLRs are written there in the order of their arrival.
    """

    code: ConvolutionalCode | str = UMTS_HALF_RATE
    faults: Faults | FaultMap = CellFaults()  # noqa: RUF009 (it is frozen)
    frame_bits: int = USUAL_FRAME_BITS

    def __post_init__(self) -> None:
        if not self.convolutional:
            check_choice("a code that is not a ConvolutionalCode", self.code, ("rep", "none"))
        check_integer("the bits of a frame", self.frame_bits, 1, MAX_FRAME_BITS)
        if isinstance(self.faults, FaultMap) and self.faults.depth < self.stored_llrs:
            raise InputError(
                f"a frame needs {self.stored_llrs} words of memory, but the fault map has "
                f"{self.faults.depth}; use shorter frames"
            )

    @property
    def convolutional(self) -> ConvolutionalCode | None:
        return self.code if isinstance(self.code, ConvolutionalCode) else None

    @property
    def stored_llrs(self) -> int:
        """Words of memory per frame."""
        code = self.convolutional
        return (self.frame_bits + code.tail_bits) * code.outputs if code else self.frame_bits

    @property
    def independent_bits(self) -> bool:
        """Whether each bit of a frame is wrong by a chance of its own."""
        return not self.convolutional and not isinstance(self.faults, FaultMap)

    def ebn0_db(self, snr_db: float) -> float:
        """Eb/N0 at the nominal rate, which leaves out the tail."""
        code = self.convolutional
        symbols_per_bit = code.outputs if code else 2 if self.code == "rep" else 1
        return snr_db + 10 * math.log10(symbols_per_bit / 2)

    def check_fits(self, design: Design) -> None:
        """Refuse a design whose cells are not those that the faults describe."""
        cells = design.layout.cells
        if not isinstance(self.faults, FaultMap):
            self.faults.matrix(cells)
        elif self.faults.width != cells:
            raise InputError(
                f"the fault map has words of {self.faults.width} cells, but an LLR is stored in "
                f"{cells}; give a map of that width"
            )

    def record(self) -> dict[str, object]:
        """The link in JSON values. A table of faults is stood for by its digest."""
        match self.faults:
            case FaultMap(depth=depth, width=width, cells=cells):
                faults = {"kind": "map", "depth": depth, "width": width, "sha256": _digest(cells)}
            case ChannelFaults(crossover=crossover):
                faults = {"kind": "channel", "sha256": _digest(crossover)}
            case _:
                faults = self.faults.record()
        return {"code": str(self.code), "frame_bits": self.frame_bits, "faults": faults}


def _digest(table: np.ndarray) -> str:
    return hashlib.sha256(table.astype("<f8").tobytes()).hexdigest()


def literal_errors(
    link: Link, design: Design, channel: LlrChannel, frames: int, rng: np.random.Generator
) -> Ints:
    """The number of wrong bits in each of `frames` random frames."""
    bits = rng.integers(0, 2, (frames, link.frame_bits), dtype=np.uint8)
    code, word = link.convolutional, channel.quantizer.word

    def receive(sent: NDArray[np.uint8]) -> Ints:
        return channel.quantizer.quantize(transmit(sent, channel.sigma, rng))

    def buffer(llrs: Ints) -> Ints:
        cells = design.store(word.words(llrs))
        return word.values(design.load(read_back(cells, design.layout.cells, link, rng)))

    if code:
        llrs = buffer(receive(interleave(code.encode(bits))))
        decided = viterbi_decode(deinterleave(llrs), code)
    elif link.code == "rep":
        decided = slice_bits(combine(buffer(receive(bits)), receive(bits)))
    else:
        decided = slice_bits(buffer(receive(bits)))
    return (decided != bits).sum(axis=1)


def transmit(bits: NDArray[np.uint8], sigma: float, rng: np.random.Generator) -> Floats:
    """The LLRs of `bits` after BPSK and Gaussian noise."""
    received = 1.0 - 2.0 * bits + rng.normal(0, sigma, bits.shape)
    return 2 * received / sigma**2


def read_back(cells: Ints, width: int, link: Link, rng: np.random.Generator) -> Ints:
    """What the unreliable memory returns for `cells`, which has a row of words for each frame."""
    faults = link.faults
    if isinstance(faults, ChannelFaults):
        below = faults.matrix(width).cumsum(axis=1)[:, :-1]
        return (rng.random((*cells.shape, 1)) >= below[cells]).sum(axis=-1)

    bits = cells[..., None] >> np.arange(width) & 1
    if isinstance(faults, FaultMap):
        starts = rng.integers(0, faults.depth // link.stored_llrs, len(cells)) * link.stored_llrs
        for address, bit, stuck in faults.cells:
            frames = np.flatnonzero((starts <= address) & (address < starts + link.stored_llrs))
            bits[frames, address - starts[frames], bit] = stuck
    else:
        stuck0, stuck1, flip = faults.rates(width)
        fate = rng.random(bits.shape)
        bits ^= rng.random(bits.shape) < flip
        bits = np.where(fate < stuck0 + stuck1, fate >= stuck0, bits)
    return (bits << np.arange(width)).sum(axis=-1)
