"""The cases that every block around the LLR memory goes through, beside `ReferenceBuffer`."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
from cocotb.triggers import RisingEdge

from memrecode.model.families.tables.design import tabulated
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.faults import CellFaults
from memrecode.model.memory.faulty_memory import map_masks
from memrecode.model.receiver.link.buffer import LlrBuffer
from memrecode.model.receiver.link.framing import llr_count
from memrecode.model.receiver.link.reference_buffer import ReferenceBuffer
from memrecode.model.support.arrays import Ints
from memrecode.rtl.llr.memory import DEFAULT_LATENCY, STAGES_AFTER_FAULTS
from memrecode.rtl.llr.writer import frame_clocks, loop_clocks
from memrecode.sim.bench import Checker, bench, built, require, settings
from memrecode.sim.benches.decoding import patience
from memrecode.sim.benches.streams import BOTH, STEADY, TRAFFIC, StreamBench, Timing, Traffic
from memrecode.sim.benches.vectors import pack

FRAME_BITS = (1, 7, 9, 503, 504, 5000)
USUAL_BITS = 504
PAPER_FAULTS = CellFaults.stuck_at(0.1)
_RATE_PORTS = ("fault_stuck0", "fault_stuck1", "fault_flip")
_MAPPED_WORDS = 100


class MemoryBench(ABC):
    """A block with an LLR memory. Its lanes and its kind of tables are read off its ports."""

    in_bits = out_bits = 8
    frame_bits: tuple[int, ...] = FRAME_BITS

    def __init__(self, dut: Any, check: Checker) -> None:
        self.dut, self.checker = dut, check
        design, options = built()
        self.code = options.code
        self.memory_latency = settings().get("memory_latency", DEFAULT_LATENCY)
        self.buffer = LlrBuffer(design, options.llr_depth, len(dut.s_axis_tdata) // self.in_bits)
        loop = loop_clocks(self.memory_latency - STAGES_AFTER_FAULTS)
        self.pause = loop if self.buffer.verified else 0
        """The clocks that a sound memory takes to settle after a frame."""
        self.stream = StreamBench(
            dut, check, in_bits=self.in_bits, out_bits=self.out_bits, patience=patience(options)
        )
        self.random = np.random.default_rng(1)
        self.reference = ReferenceBuffer(self.buffer)

    @abstractmethod
    def model(self, frames: list[Ints]) -> list[Any]:
        """What must come out for `frames`."""

    def frames(self, *beats: int) -> list[Ints]:
        """Input for an output frame of each length. Any word can occur, the unused one too."""
        word = self.buffer.quantizer.word
        sizes = (count * self.buffer.lanes for count in beats)
        return [self.random.integers(word.minimum, word.maximum + 1, size) for size in sizes]

    def beats(self, bits: int) -> int:
        """The length of a coded frame."""
        return llr_count(self.code, bits) // self.buffer.lanes

    async def start(self, faults: CellFaults = PAPER_FAULTS) -> None:
        self.dut.fault_load.value = self.dut.map_wr_en.value = self.dut.redraw.value = 0
        await self.stream.start()
        await self.restart(faults)

    async def restart(self, faults: CellFaults, **injection: Any) -> None:
        """Reset the block, and load it with the faults of a new model that has `injection`."""
        await self.stream.reset()
        if hasattr(self.dut, "encode"):
            self._load_new_tables()
        seed = int(self.random.integers(1 << 32))
        self.reference = reference = ReferenceBuffer(self.buffer, faults, seed=seed, **injection)
        fault_map, cells = reference.memory.fault_map, reference.memory.cells
        self.dut.redraw.value, self.dut.fault_seed.value = reference.redraw, seed
        self.dut.fault_use_map.value = fault_map is not None
        for column, rates in enumerate(reference.memory.thresholds.T):
            keep = pack(np.arange(cells) != column, 1)
            await self._pulse(
                "fault_load", fault_keep=keep, **dict(zip(_RATE_PORTS, rates, strict=True))
            )
        if fault_map:
            addresses = np.unique(fault_map.cells[:, 0])
            for address, stuck, ones in zip(
                addresses, *map_masks(fault_map, addresses), strict=True
            ):
                await self._pulse("map_wr_en", map_addr=address, map_stuck=stuck, map_value=ones)

    async def check(self, frames: list[Ints], traffic: Traffic = STEADY) -> Timing:
        timing = await self.stream.check(frames, self.model(frames), traffic)
        counted = self.dut.corrupted_words.value
        self.checker.equal(counted, self.reference.corrupted_words, "corrupted_words")
        return timing

    async def every_length(self) -> None:
        """The listed frames back to back, under each kind of traffic."""
        await self.start()
        for traffic in TRAFFIC.values():
            await self.check(self.frames(*map(self.beats, self.frame_bits)), traffic)

    async def every_fault(self) -> None:
        """Each kind of fault, both kept and redrawn."""
        await self.start()
        stuck0, stuck1, flip = self.random.random((3, self.buffer.design.cells)) / 4
        uneven = CellFaults(stuck0=stuck0, stuck1=stuck1, flip=flip)
        for faults, injection in (
            (CellFaults(), {}),
            (CellFaults.stuck_at(1), {}),
            (PAPER_FAULTS, {"redraw": True}),
            (CellFaults(flip=0.1), {}),
            (uneven, {"redraw": True, "fault_map": self._random_map()}),
        ):
            await self.restart(faults, **injection)
            await self.check(self.frames(*map(self.beats, (60, 1, 120, 60))), BOTH)

    async def reset_in_mid_frame(self) -> None:
        """A reset while the first frame is stored, and at several points while it is read."""
        await self.start()
        length = self.beats(200)
        for after in (1, length - 1, length + 1, length + 20, length + 150):
            await self.stream.interrupt(self.frames(length, length), after=after)
            self.reference = ReferenceBuffer(self.buffer)
            await self.check(self.frames(self.beats(20)))
            await self.restart(PAPER_FAULTS)

    async def overflow(self) -> None:
        """A frame that just fits, then one that does not, and the next one unharmed."""
        await self.start()
        short = min(self.beats(9), self.buffer.depth)
        for excess in (0, 3):
            await self.check(self.frames(short, self.buffer.depth + excess, short))
            self.checker.equal(self.dut.overflow.value, bool(excess), "overflow")

    async def start_at_full_rate(self) -> None:
        """With faults, unless they cost clocks."""
        await self.start(CellFaults() if self.pause else PAPER_FAULTS)

    async def clocks_of_retries(self) -> None:
        """Each further write of a row takes one clock from the input, a whole loop later."""
        await self.start()
        beats = min(self.beats(200), self.buffer.depth // 2)
        sent = (await self.check(self.frames(beats, beats))).sent
        for beat, clock in enumerate(
            frame_clocks(self.reference.row_writes[0].tolist(), self.pause)
        ):
            self.checker.equal(sent[beat] - sent[0], clock, f"the clock of beat {beat}")

    def check_pace(self, timing: Timing, frames: int, clocks: int) -> None:
        """Of `frames` equal output frames, each ends `clocks` after the one before.

        Verified writes add a pause to each, which may fall into the reading of another frame.
        """
        ends = np.reshape(timing.received, (frames, -1))[:, -1]
        if self.pause:
            mean = np.diff(ends).mean()
            require(mean <= clocks + self.pause, f"a frame took {mean} clocks on average")
            return
        for interval in np.diff(ends):
            self.checker.equal(interval, clocks, "clocks from one frame's end to the next")

    async def _pulse(self, strobe: str, **inputs: int) -> None:
        for name, value in {strobe: 1, **inputs}.items():
            getattr(self.dut, name).value = int(value)
        await RisingEdge(self.dut.clk)
        getattr(self.dut, strobe).value = 0

    def _random_map(self) -> FaultMap:
        cells = self.buffer.design.cells
        addresses, bits = np.meshgrid(
            np.unique(self.buffer.addresses(range(_MAPPED_WORDS))), np.arange(cells)
        )
        listed = np.stack([addresses, bits, self.random.integers(2, size=bits.shape)], axis=-1)
        chosen = listed[self.random.random(bits.shape) < 0.3]
        return FaultMap(depth=1 << self.buffer.address_bits, width=cells, cells=chosen)

    def _load_new_tables(self) -> None:
        design = tabulated(self.buffer.design)
        layout = design.layout
        encode = self.random.integers(layout.labels, size=layout.tops).tolist()
        decode = self.random.integers(layout.tops, size=layout.labels).tolist()
        self.dut.encode.value = pack(encode, layout.label_bits)
        self.dut.decode.value = pack(decode, layout.table_bits)
        self.buffer = replace(self.buffer, design=replace(design, encode=encode, decode=decode))


def _case(kind: type[MemoryBench], name: str) -> Any:
    """The method `name` of `kind` as a test. The stream bench has a time-out of its own."""

    async def body(dut: Any, check: Checker) -> None:
        await getattr(kind(dut, check), name)()

    body.__name__ = body.__qualname__ = name
    return bench(cycles=1 << 32)(body)


def cases(kind: type[MemoryBench], *more: str, if_verified: tuple[str, ...] = ()) -> dict[str, Any]:
    """The shared cases of `kind` and `more` of its own, for a bench module's namespace."""
    shared = ("every_length", "every_fault", "reset_in_mid_frame")
    more += if_verified if built()[0].writes == "verified" else ()
    return {name: _case(kind, name) for name in (*shared, *more)}
