"""What every bus shares: the way from a 32-bit transfer to a request for a row, and back."""

from collections.abc import Mapping
from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring

from memrecode.model.memory.description import BUS_BITS, Memory
from memrecode.rtl.parts.combinational import wire
from memrecode.rtl.parts.streams import forward_ports

ADDRESS_BITS = 32
BUS_BYTES = BUS_BITS // 8


class Bridge:
    """The transfer in `write`, `address`, `data` and `enables` is `valid` until it `passes`.

    A write has then been dealt with, and has failed if it `is_beyond` the memory. A read ends in a
    later clock, with `read_ends` and `read_fails`. From the clock after that, `read_data` holds its
    word until another read ends. No read may be offered while one `is_reading`.
    """

    def __init__(self, m: Module, wrapper: Any, memory: Memory) -> None:
        assert memory.rows and memory.row_bits and memory.write_bits
        self.valid, self.write = Signal(name="bus_valid"), Signal(name="bus_write")
        self.address = Signal(ADDRESS_BITS, name="bus_address")
        self.data = Signal(BUS_BITS, name="bus_data")
        self.enables = Signal(BUS_BYTES, name="bus_enables")
        self.is_reading = Signal(name="is_reading")
        self.read_data = Signal(BUS_BITS, name="read_data", reset_less=True)

        words = memory.row_bits // BUS_BITS
        byte_bits, row_bits = (BUS_BYTES - 1).bit_length(), (words * BUS_BYTES - 1).bit_length()
        word, row = self.address[byte_bits:row_bits], self.address[row_bits:]
        self.is_beyond = wire(m, row >= memory.rows, "is_beyond")
        self.passes = wire(m, self.valid & wrapper.req_ready, "bus_passes")
        pieces = Cat(enable.replicate(8 // memory.write_bits) for enable in self.enables)
        masks = (pieces & (word == at).replicate(len(pieces)) for at in range(words))
        m.d.comb += [
            wrapper.req_valid.eq(self.valid & ~self.is_beyond),
            wrapper.req_write.eq(self.write),
            wrapper.req_addr.eq(row),
            wrapper.req_data.eq(self.data.replicate(words)),
            wrapper.req_mask.eq(Cat(masks)),
        ]

        starts = wire(m, self.passes & ~self.write, "read_starts")
        is_refused = Signal(name="read_is_refused")
        read_word = Signal(len(word), name="read_word", reset_less=True)
        self.read_ends = wire(m, wrapper.rsp_valid | is_refused, "read_ends")
        self.read_fails = wire(m, is_refused | wrapper.rsp_uncorrectable, "read_fails")
        m.d.sync += [
            is_refused.eq(starts & self.is_beyond),
            self.is_reading.eq(starts | (self.is_reading & ~self.read_ends)),
        ]
        with m.If(starts):
            m.d.sync += read_word.eq(word)
        with m.If(is_refused):
            m.d.sync += self.read_data.eq(0)
        with m.Elif(wrapper.rsp_valid):
            m.d.sync += self.read_data.eq(wrapper.rsp_data.word_select(read_word, BUS_BITS))


class BusBlock(wiring.Component):
    """The `ports` of a bus in place of the wrapper's `req_*` and `rsp_data`. Its others stay."""

    def __init__(
        self, wrapper: wiring.Component, memory: Memory, ports: Mapping[str, wiring.Member]
    ) -> None:
        self._wrapper, self._memory = wrapper, memory
        others = {
            name: member
            for name, member in wrapper.signature.members.items()
            if not name.startswith("req_") and name != "rsp_data"
        }
        super().__init__({**ports, **others})

    def bridged(self) -> tuple[Module, Bridge]:
        """A module with all but the bus's own logic."""
        m = Module()
        m.submodules.wrapper = self._wrapper
        forward_ports(m, self, self._wrapper)
        return m, Bridge(m, self._wrapper, self._memory)
