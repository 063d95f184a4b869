"""The HARQ combiner."""

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from memrecode.model.receiver.link.buffer import LlrBuffer
from memrecode.rtl.llr.memory import memory_port
from memrecode.rtl.parts.streams import signed_frames, transfer


class CombinerControl(wiring.Component):
    """Takes frames of LLRs in pairs: stores the first copy, and adds what it reads to the second.

    It takes a beat every clock that the memory allows. The sums are one bit wider than the LLRs,
    and form a frame as long as the second copy.

    Where the first copy was shorter, or did not fit the memory, it counts as zero; the latter also
    sets `overflow` until reset. Every first copy is stored from row 0.
    """

    def __init__(self, buffer: LlrBuffer) -> None:
        self.buffer = buffer
        bits = buffer.quantizer.bits
        super().__init__(
            {
                "i": In(signed_frames(bits, buffer.lanes)),
                "o": Out(signed_frames(bits + 1, buffer.lanes)),
                "memory": Out(memory_port(buffer)),
                "overflow": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        buffer, i, o = self.buffer, self.i, self.o
        write, read, reply = self.memory.write, self.memory.read, self.memory.reply
        second = Signal()
        row = Signal(buffer.row_bits)
        last_stored_row = Signal.like(row, reset_less=True)
        beyond = Signal()  # the memory's end in a first copy, or the first copy's end in a second

        m.d.comb += [
            i.ready.eq(~second & write.ready | second & read.ready),
            self.memory.frame_written.eq(transfer(i) & i.p.last & ~second),
            write.valid.eq(i.valid & ~second & ~beyond),
            write.p.row.eq(row),
            write.p.data.eq(i.p.data),
            read.valid.eq(i.valid & second),
            read.p.blank.eq(beyond),
            read.p.tag.eq(i.p.data),
            read.p.last.eq(i.p.last),
        ]
        for lane, address in enumerate(read.p.addresses):
            m.d.comb += address.eq(Cat(Const(lane, buffer.lane_bits), row))

        with m.If(write.valid):
            m.d.sync += last_stored_row.eq(row)
        with m.If(transfer(i)):
            m.d.sync += row.eq(row + 1)
            with m.If(Mux(second, row == last_stored_row, row.all())):
                m.d.sync += beyond.eq(1)
            with m.If(beyond & ~second):
                m.d.sync += self.overflow.eq(1)
            with m.If(i.p.last):
                m.d.sync += [second.eq(~second), row.eq(0), beyond.eq(0)]

        m.d.comb += [o.valid.eq(reply.valid), o.p.last.eq(reply.p.last), reply.ready.eq(o.ready)]
        for total, stored, fresh in zip(o.p.data, reply.p.data, reply.p.tag, strict=True):
            m.d.comb += total.eq(stored + fresh)
        return m
