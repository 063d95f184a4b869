"""Memories that recode their words: one for production, and one that injects faults."""

from collections.abc import Iterator
from typing import Any

from amaranth import Cat, Module, Value
from amaranth.lib import wiring

from memrecode.model.schemes.scheme import Scheme, check_word_scheme
from memrecode.model.support.errors import InputError
from memrecode.rtl.parts.cells import MemoryGeometry, add_cells
from memrecode.rtl.parts.fault_injector import FaultInjector
from memrecode.rtl.storage.codec import Decoder, Encoder


class Ram(wiring.Component):
    """A memory that stores its words by a scheme: an encoder, an inferred RAM and a decoder.

    One write and one read fit in each clock. `rd_data` shows a read one clock after `rd_en`, and
    holds it until the next read. A read of the row that is being written returns the old contents.
    The cells start at 0, which need not mean the word 0, and a reset leaves them alone.

    Args:
        design: A scheme whose writer is blind, which means that it knows no stuck cells.
        depth: The number of words, up to 2²⁰. It must be a multiple of `lanes`.
        lanes: The number of words in a row, from 1 to 16. Lane 0 is in the low bits.

    Attributes:
        wr_en: Input with a bit for each lane. The lanes whose bits are high are written.
        wr_addr: Input, the row to write. Addresses past the last row are undefined.
        wr_data: Input, a word for each lane.
        rd_en: Input, high to read a row.
        rd_addr: Input, the row to read.
        rd_data: Output, a word for each lane. It is undefined before the first read.

    Raises:
        InputError: If a size is out of range, or if the scheme's writer is not blind. `Wrapper`
            takes the other schemes.
    """

    def __init__(self, design: Scheme, *, depth: int, lanes: int = 1) -> None:
        self._design = _blind(design)
        self._geometry = MemoryGeometry(cells=design.cells, depth=depth, lanes=lanes)
        super().__init__(self._geometry.access_ports(design.word.bits))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        row = add_cells(m, self._geometry, self, encode_lanes(m, self._design, self.wr_data))
        m.d.comb += self.rd_data.eq(decode_lanes(m, self._design, row))
        return m


class FaultyRam(wiring.Component):
    """A `Ram` whose cells are read with injected faults, the same as `model.FaultyMemory` has.

    It has the ports and the timing of a `Ram`. No fault is active after reset. A clock with
    `fault_load` takes the other `fault_` inputs for the reads of later clocks, and restarts the
    sequence of flips. A read in that same clock still meets the earlier faults.

    Stuck cells are drawn at given rates, or listed in a map. The map starts empty and survives
    reset, and a read of the row whose map is being written meets the old one. The map overrides
    drawn faults, and a stuck cell never flips.

    Args:
        design, depth, lanes: As for a `Ram`, with the same refusals.

    Attributes:
        fault_load: Input, high to take the settings below.
        fault_seed: Input of 32 bits. Each seed stands for another chip.
        fault_stuck0: Input of 32 bits, the share of cells that are stuck at 0, times 2³¹.
        fault_stuck1: Input of 32 bits, the share of cells that are stuck at 1, times 2³¹.
        fault_flip: Input of 32 bits, the chance that a cell flips in a read, times 2³¹.
        fault_keep: Input with a bit for each cell of a word. Columns whose bits are high keep
            their three rates, so several loads can give each column its own.
        fault_use_map: Input, high to turn the map on.
        map_wr_en: Input, high to write a row of the map.
        map_addr: Input, the row of the map to write.
        map_stuck: Input with a bit for each cell of the row, which is high if the cell is stuck.
        map_value: Input of the same width, with the values that the stuck cells read as.

    Example:
        >>> from amaranth.sim import Simulator
        >>> from memrecode import Layout, WordFormat, baseline_design
        >>> ram = FaultyRam(baseline_design("plain", Layout.of(WordFormat(3))), depth=4)
        >>> async def bench(context):
        ...     context.set(ram.fault_stuck1, 2**31)  # Every cell is stuck at 1,
        ...     context.set(ram.fault_keep, 0b010)  # except in column 1.
        ...     context.set(ram.fault_load, 1)
        ...     context.set(ram.rd_en, 1)
        ...     await context.tick().repeat(2)
        ...     print(f"{context.get(ram.rd_data):03b}")
        >>> simulator = Simulator(ram)
        >>> simulator.add_clock(1e-8)
        >>> simulator.add_testbench(bench)
        >>> simulator.run()
        101
    """

    def __init__(self, design: Scheme, *, depth: int, lanes: int = 1) -> None:
        self._design = _blind(design)
        self._geometry = MemoryGeometry(cells=design.cells, depth=depth, lanes=lanes)
        ports = self._geometry.access_ports(design.word.bits)
        super().__init__(ports | self._geometry.fault_ports())

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        row = add_cells(m, self._geometry, self, encode_lanes(m, self._design, self.wr_data))
        m.submodules.faults = faults = FaultInjector(self._geometry)
        for name in ("rd_en", "rd_addr", *self._geometry.fault_ports()):
            m.d.comb += getattr(faults, name).eq(getattr(self, name))
        m.d.comb += [
            faults.stored.eq(row),
            self.rd_data.eq(decode_lanes(m, self._design, faults.rd_data)),
        ]
        return m


def encode_lanes(m: Module, design: Scheme, words: Value) -> Value:
    """Add an encoder for each word of a row. Returns the row's cells."""
    labels = []
    for lane, word in enumerate(_split(words, design.word.bits)):
        m.submodules[f"encode{lane}"] = encoder = Encoder(design)
        m.d.comb += encoder.word.eq(word)
        labels.append(encoder.label)
    return Cat(labels)


def decode_lanes(m: Module, design: Scheme, cells: Value) -> Value:
    """Add a decoder for each label of a row. Returns the row's words."""
    words = []
    for lane, label in enumerate(_split(cells, design.cells)):
        m.submodules[f"decode{lane}"] = decoder = Decoder(design)
        m.d.comb += decoder.label.eq(label)
        words.append(decoder.word)
    return Cat(words)


def _blind(design: Scheme) -> Scheme:
    check_word_scheme(design, "this memory, unlike Wrapper,")
    if design.writes != "blind":
        raise InputError(
            f"this memory writes blindly, but the design has a {design.writes} writer; use Wrapper"
        )
    return design


def _split(row: Value, width: int) -> Iterator[Value]:
    return (row[start : start + width] for start in range(0, len(row), width))
