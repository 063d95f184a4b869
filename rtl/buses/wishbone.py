"""The wrapper as a Wishbone slave."""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from memrecode.model.memory.description import BUS_BITS, Memory
from memrecode.rtl.buses.bridge import ADDRESS_BITS, BUS_BYTES, BusBlock
from memrecode.rtl.parts.combinational import wire


class Wishbone(BusBlock):
    """The wrapper as a Wishbone B4 slave with classic cycles: 32 bits, in bytes, little-endian.

    A transfer waits until the wrapper is ready, and so also while it is `busy`. A write is answered
    in the next clock, and a read in the clock after the wrapper's response. If the master drops
    `wb_cyc` or `wb_stb` before then, there is no answer, and a write is made whole or not at all.

    The ports without `wb_` are the wrapper's own.

    Attributes:
        wb_cyc: Input, high throughout a cycle.
        wb_stb: Input, high from the start of a transfer until its answer.
        wb_we: Input, high for a write.
        wb_adr: Input, the byte's offset from the start of the memory. Bits 0 and 1 are ignored.
        wb_sel: Input with a bit for each byte, high to write it. A read ignores it.
        wb_dat_w: Input, the data to write.
        wb_dat_r: Output, the data that was read.
        wb_ack: Output, high for one clock to end a transfer.
        wb_err: Output, in place of `wb_ack` for an uncorrectable row or an address beyond the last.
    """

    def __init__(self, wrapper: wiring.Component, memory: Memory) -> None:
        ports = {
            "wb_cyc": In(1),
            "wb_stb": In(1),
            "wb_we": In(1),
            "wb_adr": In(ADDRESS_BITS),
            "wb_sel": In(BUS_BYTES),
            "wb_dat_w": In(BUS_BITS),
            "wb_dat_r": Out(BUS_BITS),
            "wb_ack": Out(1),
            "wb_err": Out(1),
        }
        super().__init__(wrapper, memory, ports)

    def elaborate(self, platform: object) -> Module:
        m, bridge = self.bridged()
        is_asked = wire(m, self.wb_cyc & self.wb_stb, "is_asked")
        answers, fails, is_awaited = Signal(), Signal(), Signal()
        writes = wire(m, bridge.passes & self.wb_we, "writes")
        m.d.comb += [
            bridge.valid.eq(is_asked & ~bridge.is_reading & ~answers),
            bridge.write.eq(self.wb_we),
            bridge.address.eq(self.wb_adr),
            bridge.data.eq(self.wb_dat_w),
            bridge.enables.eq(self.wb_sel),
            self.wb_dat_r.eq(bridge.read_data),
            self.wb_ack.eq(is_asked & answers & ~fails),
            self.wb_err.eq(is_asked & answers & fails),
        ]
        m.d.sync += [
            # The end of a read that was given up must not answer the next transfer.
            is_awaited.eq(bridge.passes | (is_awaited & is_asked)),
            answers.eq(writes | (bridge.read_ends & is_awaited & is_asked)),
            fails.eq((writes & bridge.is_beyond) | (bridge.read_ends & bridge.read_fails)),
        ]
        return m
