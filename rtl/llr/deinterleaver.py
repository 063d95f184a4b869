"""The de-interleaver for 3GPP's block interleaver, for frames of any length.

A frame's length is known only at its end, so it is stored as it comes, column after column, and
the permutation happens on reading. Three parts work at once, each on its own frame: the writer
fills a ring, the planner finds where each of the 30 columns starts, and the reader goes along the
interleaver's rows. Those are called lines here, to tell them from the memory's rows.
"""

from itertools import pairwise

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory, ReadPort, WritePort
from amaranth.lib.wiring import In, Out

from memrecode.model.receiver.link.buffer import LlrBuffer
from memrecode.model.receiver.link.interleaver import COLUMN_ORDER
from memrecode.rtl.llr.memory import memory_port
from memrecode.rtl.parts.streams import signed_frames, transfer

_COLUMNS = len(COLUMN_ORDER)


class DeinterleaverControl(wiring.Component):
    """Takes frames in the order on the air, and gives them in the order of the code.

    Frames of `buffer.depth` beats fit. Beats past that are dropped, and set `overflow` until reset.
    A frame's first read is issued `LATENCY` clocks after its last beat came. Frames of n beats
    follow each other at a beat a clock, in and out, if n is `MIN_CLOCKS` or more and the depth is
    2n + `LATENCY` or more. The k-th LLR since reset lies at `buffer.addresses(k)`.
    """

    MIN_CLOCKS = _COLUMNS + 2
    LATENCY = _COLUMNS + 5

    def __init__(self, buffer: LlrBuffer) -> None:
        self.buffer = buffer
        self._line_beats = _COLUMNS // buffer.lanes
        llrs = signed_frames(buffer.quantizer.bits, buffer.lanes)
        super().__init__(
            {
                "i": In(llrs),
                "o": Out(llrs),
                "memory": Out(memory_port(buffer)),
                "overflow": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        buffer, reply = self.buffer, self.memory.reply
        # Two tables of column starts, one for the planner and one for the reader. Each lane has a
        # memory of its own, since Quartus infers none from a write to part of a word.
        rows = 2 << (self._line_beats - 1).bit_length()
        starts = [Memory(shape=buffer.address_bits, depth=rows, init=[]) for _ in reply.p.data]
        for lane, memory in enumerate(starts):
            m.submodules[f"starts_{lane}"] = memory
        plans = self._plan(m, self._write(m), [memory.write_port() for memory in starts])
        self._read(m, plans, [memory.read_port() for memory in starts])
        m.d.comb += [
            self.o.valid.eq(reply.valid),
            self.o.p.data.eq(reply.p.data),
            self.o.p.last.eq(reply.p.last),
            reply.ready.eq(self.o.ready),
        ]
        return m

    def _write(self, m: Module) -> stream.Interface:
        """Store the beats. Gives each frame's whole `lines`, `rest` of beats, and `end` row."""
        buffer, i, write, read = self.buffer, self.i, self.memory.write, self.memory.read
        fields = {"lines": buffer.address_bits, "rest": range(self._line_beats)}
        layout = data.StructLayout(fields | {"end": buffer.row_bits + 1})
        lengths = stream.Signature(layout).create(path=("lengths",))
        lines, rest, end = lengths.p.lines, lengths.p.rest, lengths.p.end

        # These count rows with one more bit, which tells a full ring from an empty one.
        written, fetched, freed = (
            Signal.like(end, name=n) for n in ("written", "fetched", "freed")
        )
        with m.If(transfer(read)):
            m.d.sync += fetched.eq(fetched + 1)
            with m.If(read.p.last):
                m.d.sync += freed.eq(fetched + 1)
        full, too_long = ((written ^ since) == buffer.depth for since in (freed, end))

        m.d.comb += [
            i.ready.eq((~lengths.valid | lengths.ready) & (~full | too_long) & write.ready),
            self.memory.frame_written.eq(transfer(i) & i.p.last),
            write.valid.eq(i.valid & (~lengths.valid | lengths.ready) & ~full),
            write.p.row.eq(written),
            write.p.data.eq(i.p.data),
        ]
        with m.If(transfer(lengths)):
            m.d.sync += [lengths.valid.eq(0), lines.eq(0), rest.eq(0)]
        with m.If(transfer(write)):
            m.d.sync += written.eq(written + 1)
            with m.If(lengths.valid):
                m.d.sync += rest.eq(1)
            with m.Elif(rest == self._line_beats - 1):
                m.d.sync += [rest.eq(0), lines.eq(self._add(lines, Const(0), 1))]
            with m.Else():
                m.d.sync += rest.eq(rest + 1)
        with m.If(transfer(i) & i.p.last):
            m.d.sync += [lengths.valid.eq(1), end.eq(Mux(full, written, written + 1))]
        with m.If(i.valid & too_long):
            m.d.sync += self.overflow.eq(1)
        return lengths

    def _plan(
        self, m: Module, lengths: stream.Interface, starts: list[WritePort]
    ) -> stream.Interface:
        """Add up the columns' heights in the order on the air. Gives each frame's end row."""
        buffer = self.buffer
        plans = stream.Signature(buffer.row_bits).create(path=("plans",))
        length = Signal.like(lengths.p, name="length", reset_less=True)
        order = buffer.places(COLUMN_ORDER).tolist()
        column = Signal(range(max(order) + 1), init=order[0])
        lane, beat = column[: buffer.lane_bits], column[buffer.lane_bits :]
        # After a frame's last column, this is where the next frame starts.
        start = Signal(buffer.address_bits)
        table, walking = Signal(name="planner_table"), Signal()

        m.d.comb += [
            lengths.ready.eq(~walking & ~plans.valid),
            plans.p.eq(start[buffer.lane_bits :]),
        ]
        for number, port in enumerate(starts):
            m.d.comb += [
                port.addr.eq(Cat(beat, table)),
                port.data.eq(start),
                port.en.eq(walking & (lane == number)),
            ]
        with m.If(transfer(lengths)):
            m.d.sync += [length.eq(lengths.p), walking.eq(1)]
        with m.If(walking):
            m.d.sync += start.eq(self._add(start, length.lines, beat < length.rest))
            with m.Switch(column):
                for this, following in pairwise(order):
                    with m.Case(this):
                        m.d.sync += column.eq(following)
                with m.Default():
                    m.d.sync += [column.eq(order[0]), walking.eq(0), plans.valid.eq(1)]
        with m.If(transfer(plans)):
            m.d.sync += [plans.valid.eq(0), table.eq(~table)]
        return plans

    def _read(self, m: Module, plans: stream.Interface, starts: list[ReadPort]) -> None:
        """Ask the memory for each column's start plus the line's number."""
        buffer, read = self.buffer, self.memory.read
        reading, table = Signal(), Signal(name="reader_table", init=1)
        beat = Signal(range(self._line_beats), reset_less=True)
        line = Signal(buffer.address_bits, reset_less=True)
        count = Signal(buffer.row_bits, init=1)  # beats since reset, the present one included
        end = Signal.like(count, reset_less=True)
        advance, last = read.ready | ~read.valid, count == end

        m.d.comb += plans.ready.eq(~reading | advance & last)
        for port in starts:
            m.d.comb += [port.addr.eq(Cat(beat, table)), port.en.eq(advance)]
        with m.If(reading & advance):
            m.d.sync += [count.eq(count + 1), beat.eq(beat + 1), reading.eq(~last)]
            with m.If(beat == self._line_beats - 1):
                m.d.sync += [beat.eq(0), line.eq(self._add(line, Const(0), 1))]
        with m.If(transfer(plans)):
            m.d.sync += [reading.eq(1), table.eq(~table), end.eq(plans.p), beat.eq(0), line.eq(0)]

        found = Signal()
        found_line, found_last = Signal.like(line), Signal(reset_less=True)
        with m.If(advance):
            m.d.sync += [found.eq(reading), found_line.eq(line), found_last.eq(last)]
            m.d.sync += [read.valid.eq(found), read.p.last.eq(found_last)]
            for address, port in zip(read.p.addresses, starts, strict=True):
                m.d.sync += address.eq(self._add(port.data, found_line))

    def _add(self, a: Value, b: Value, carry: Value | int = 0) -> Value:
        """The sum of two counts of LLRs that are written like addresses, as row above lane."""
        lanes, bits = self.buffer.lanes, self.buffer.lane_bits
        if lanes == 1 << bits:
            return (Cat(1, a) + Cat(carry, b))[1:]
        lane = a[:bits] + b[:bits] + carry
        wraps = lane >= lanes
        row = (Cat(1, a[bits:]) + Cat(wraps, b[bits:]))[1:]
        return Cat(Mux(wraps, lane - lanes, lane)[:bits], row)
