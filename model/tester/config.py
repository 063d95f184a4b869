"""What is fixed when a tester is built, and what is loaded for each run."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from memrecode.model.costs.layout import Layout
from memrecode.model.data.quantizer import MAX_LLR_BITS, LlrChannel, Quantizer
from memrecode.model.families.tables.design import Design
from memrecode.model.memory.draws import DRAW_BITS
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.faults import CellFaults
from memrecode.model.receiver.link.buffer import LlrBuffer
from memrecode.model.receiver.link.code import UMTS_HALF_RATE, ConvolutionalCode, format_settings
from memrecode.model.receiver.link.fixed_point import FixedPoint
from memrecode.model.receiver.link.interleaver import COLUMN_ORDER
from memrecode.model.support.arrays import Ints
from memrecode.model.support.errors import InputError, check_choice, check_integer, parameter

EXPERIMENTS = ("conv", "rep", "none")
MAX_ADDRESSES = 4096
MIN_FRAME_BITS = len(COLUMN_ORDER)
MAX_FRAMES = (1 << 24) - 1
_COMPACT_RATE_BITS = 19
_RATE_TOLERANCE = 0.02
SEED_WORDS = 8
"""The 16-bit words that seed one lane's noise."""


def deepest(lanes: int) -> int:
    """The most rows that a tester's memory can have."""
    return MAX_ADDRESSES >> (lanes - 1).bit_length()


def check_tester_code(code: ConvolutionalCode) -> None:
    if format_settings(code):
        raise InputError(
            f"a board's tester sends only zero-terminated frames without inversion or puncturing, "
            f"so it cannot run the code {code}; `memrecode ber` simulates that"
        )


class TesterParameters(ABC):
    """What is fixed when any tester is built: a memory of `capacity` words, with injected faults.

    A `compact` tester saves logic: it has no flips, one pair of coarser rates for all columns, and
    few pipeline registers.
    """

    compact: bool

    @property
    @abstractmethod
    def cells(self) -> int: ...

    @property
    @abstractmethod
    def capacity(self) -> int: ...

    @property
    def address_bits(self) -> int:
        return (self.capacity - 1).bit_length()

    def addresses(self, positions: Ints) -> Ints:
        """Where the memory keeps its words number `positions`."""
        return positions

    @property
    def rate_bits(self) -> int:
        """Fault rates are multiples of 2 to the minus this."""
        return _COMPACT_RATE_BITS if self.compact else DRAW_BITS


@dataclass(frozen=True, kw_only=True)
class ReceiverParameters(TesterParameters):
    """A receiver's tester. It moves `lanes` LLRs a clock, and has `acs` decoder units."""

    code: ConvolutionalCode = UMTS_HALF_RATE
    llr_bits: int = 3
    label_bits: int = 3
    acs: int = 256
    lanes: int = 2
    depth: int = 2048
    compact: bool = False

    def __post_init__(self) -> None:
        check_tester_code(self.code)
        check_integer("the bits of an LLR", self.llr_bits, 3, MAX_LLR_BITS)
        check_integer(parameter("label_bits"), self.label_bits, self.llr_bits, MAX_LLR_BITS)
        check_integer(parameter("acs"), self.acs, 4, self.code.states)
        if self.acs & (self.acs - 1):
            raise InputError(f"{parameter('acs')} must be a power of two, not {self.acs}")
        if self.lanes not in (1, self.code.outputs):
            raise InputError(f"lanes must be 1 or {self.code.outputs}, not {self.lanes}")
        check_integer("the memory's depth", self.depth, 256, deepest(self.lanes))

    def __str__(self) -> str:
        return (
            f"code {self.code}, {self.acs} decoder units, "
            f"{self.llr_bits}-bit LLRs in {self.label_bits} cells"
        )

    @cached_property
    def buffer(self) -> LlrBuffer:
        """The memory. Its design gives only the widths, since the tables are loaded."""
        quantizer = Quantizer(bits=self.llr_bits)
        layout = Layout(quantizer.word, self.llr_bits, self.label_bits)
        design = Design(
            layout=layout,
            encode=range(layout.tops),
            decode=[label % layout.tops for label in range(layout.labels)],
            llr=LlrChannel(0, quantizer),
        )
        return LlrBuffer(design, self.depth, self.lanes)

    @property
    def fixed_point(self) -> FixedPoint:
        """The quantizer's input. The host picks the unit of a soft value to suit each δ."""
        soft_bits = max(self.llr_bits + 1, 6)
        return FixedPoint(
            soft_bits=soft_bits,
            soft_fraction_bits=soft_bits - self.llr_bits,
            delta_bits=8,
            delta_fraction_bits=6,
        )

    @property
    def cells(self) -> int:
        return self.label_bits

    @property
    def capacity(self) -> int:
        return self.buffer.capacity

    @property
    def address_bits(self) -> int:
        return self.buffer.address_bits

    def addresses(self, positions: Ints) -> Ints:
        return self.buffer.addresses(positions)

    @property
    def max_steps(self) -> int:
        """Trellis steps of the longest frame."""
        return self.buffer.capacity // self.code.outputs


@dataclass(frozen=True, kw_only=True)
class ChipSetup:
    """The faults of the tester's memory. `seed` picks the stuck cells."""

    faults: CellFaults = field(default_factory=CellFaults)
    fault_map: FaultMap | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        check_integer("the faults' seed", self.seed, 0, 2**32 - 1)

    def rounded_faults(self, parameters: TesterParameters) -> CellFaults:
        """The nearest rates that the tester has."""
        steps = 2**parameters.rate_bits
        stuck0, stuck1, flip = np.rint(self.faults.rates(parameters.cells) * steps) / steps
        return CellFaults(stuck0=stuck0, stuck1=np.minimum(stuck1, 1 - stuck0), flip=flip)

    def filled_map(self, parameters: TesterParameters) -> FaultMap | None:
        """The fault map, repeated until it fills the memory, and by that memory's addresses."""
        if self.fault_map is None:
            return None
        depth, cells = self.fault_map.depth, self.fault_map.cells
        starts = np.arange(0, parameters.capacity, depth)
        copies = (cells + np.multiply.outer(starts, [[1, 0, 0]])).reshape(-1, 3)
        copies = copies[copies[:, 0] < parameters.capacity]
        copies[:, 0] = parameters.addresses(copies[:, 0])
        return FaultMap(
            depth=1 << parameters.address_bits, width=self.fault_map.width, cells=copies
        )

    def check_faults_fit(self, parameters: TesterParameters) -> None:
        rates = self.faults.rates(parameters.cells)
        if rates[2].any() and parameters.compact:
            raise InputError(
                f"this tester has no room for {parameter('flip')}; "
                "use stuck cells, or a larger FPGA"
            )
        if (rates != rates[:, :1]).any() and parameters.compact:
            raise InputError(
                "this tester has no room for a rate per column; give one rate or a fault map, "
                "or use a larger FPGA"
            )
        step = 2.0**-parameters.rate_bits
        if not np.allclose(
            self.rounded_faults(parameters).rates(parameters.cells), rates, _RATE_TOLERANCE, 0
        ):
            raise InputError(
                f"this tester's fault rates are multiples of {step:.2g}, which is "
                f"too coarse for {rates[rates > 0].min():g}; raise the rate, or give a fault map"
            )
        if self.fault_map:
            words, fault_map = parameters.capacity, self.fault_map
            if fault_map.width != parameters.cells or fault_map.depth > words:
                raise InputError(
                    f"the fault map has {fault_map.depth:,} words of {fault_map.width} cells; the "
                    f"tester takes one of {parameters.cells} cells and up to {words:,} words"
                )


@dataclass(frozen=True, kw_only=True)
class MemorySetup(ChipSetup):
    """The faults of a receiver's tester, and the tables that it is loaded with."""

    design: Design

    def check_fits(self, parameters: ReceiverParameters) -> None:
        layout = self.design.layout
        bits, cells = parameters.llr_bits, parameters.label_bits
        if (layout.word.bits, layout.table_bits, layout.label_bits) != (bits, bits, cells):
            redundant = f" and {parameter('label_bits', cells)}" * (cells > bits)
            raise InputError(
                f"the tester stores {bits}-bit words in {cells} cells, but these tables put "
                f"{layout.table_bits} of {layout.word.bits} bits in {layout.label_bits}; use "
                f"tables for {parameter('bits', bits)}{redundant} that cover the whole word, "
                "or flash a tester to match"
            )
        self.check_faults_fit(parameters)


@dataclass(frozen=True, kw_only=True)
class Run:
    """`frames` frames of one experiment. `seed` decides their data and noise.

    With `redraw`, each frame meets new stuck cells; otherwise the memory is one chip.
    """

    memory: MemorySetup
    channel: LlrChannel
    experiment: str = "conv"
    frame_bits: int = 504
    frames: int = 1
    redraw: bool = True
    seed: int = 0

    def __post_init__(self) -> None:
        check_choice("the experiment", self.experiment, EXPERIMENTS)
        check_integer("the frames of one run", self.frames, 1, MAX_FRAMES)
        check_integer("seed", self.seed, 0, 2**128 - 1)

    def check_fits(self, parameters: ReceiverParameters) -> None:
        self.memory.check_fits(parameters)
        if self.channel.quantizer.bits != parameters.llr_bits:
            raise InputError(
                f"the tester has {parameters.llr_bits}-bit LLRs, "
                f"not {self.channel.quantizer.bits}-bit"
            )
        longest = parameters.max_steps - parameters.code.tail_bits
        check_integer(
            f"{parameter('frame_bits')}, on this tester,", self.frame_bits, MIN_FRAME_BITS, longest
        )
        if self.experiment != "conv" and self.frame_bits % parameters.lanes:
            raise InputError(
                f"this tester stores {parameters.lanes} LLRs at a time, so without the "
                f"convolutional code {parameter('frame_bits')} must be a multiple of "
                f"{parameters.lanes}, not {self.frame_bits}"
            )

    @property
    def data_seed(self) -> int:
        """The first state of the data generator. It is odd, and so not zero."""
        return int(np.random.SeedSequence(self.seed).generate_state(1)[0]) >> 1 | 1

    def noise_seed(self, lane: int) -> list[int]:
        sequence = np.random.SeedSequence(self.seed, spawn_key=(lane,))
        return (sequence.generate_state(SEED_WORDS) & 0xFFFF).tolist()
