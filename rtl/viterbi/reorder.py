"""The buffer that turns traced bits, newest first, back into a frame."""

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from memrecode.rtl.parts.streams import frames
from memrecode.rtl.viterbi.geometry import Geometry, after, block_ram, index
from memrecode.rtl.viterbi.traceback import traced_layout


class Reorder(wiring.Component):
    """Keeps decided bits at their row's address, and sends them once their job has ended.

    `freed` is high for a clock when the oldest row may be written again.
    """

    def __init__(self, geometry: Geometry, rows: int) -> None:
        self._columns, self._rows = geometry.row_columns, rows
        super().__init__(
            {"traced": In(traced_layout(geometry, rows)), "o": Out(frames(1)), "freed": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        traced, columns = self.traced, self._columns
        m.submodules.bits = memory = block_ram(2 * columns, self._rows)
        write, read = memory.write_port(), memory.read_port()
        m.d.comb += [
            write.addr.eq(traced.row),
            write.data.eq(Cat(traced.bits, traced.ends)),
            write.en.eq(traced.decided),
        ]

        # The rows from `next_row` up to, but not including, `limit` are ready to go.
        next_row, limit, job_limit = (Signal(range(self._rows)) for _ in range(3))
        within_job, job_ended = Signal(), Signal()
        m.d.sync += [
            within_job.eq(traced.decided & ~traced.oldest),
            job_ended.eq(traced.decided & traced.oldest),
        ]
        with m.If(~within_job):
            m.d.sync += job_limit.eq(after(traced.row, self._rows))
        with m.If(job_ended):
            m.d.sync += limit.eq(job_limit)

        fetched = Signal()
        bits, ends = Signal(columns, reset_less=True), Signal(columns, reset_less=True)
        column = Signal(index(columns), reset_less=True)
        row_done = ~self.o.valid | self.o.ready & (ends[0] | (column == columns - 1))
        fetch = read.en & (next_row != limit)
        m.d.comb += [
            read.addr.eq(next_row),
            read.en.eq(~fetched | row_done),
            self.o.payload.data.eq(bits[0]),
            self.o.payload.last.eq(ends[0]),
        ]
        m.d.sync += self.freed.eq(fetch)
        with m.If(read.en):
            m.d.sync += fetched.eq(fetch)
        with m.If(fetch):
            m.d.sync += next_row.eq(after(next_row, self._rows))
        with m.If(row_done):
            m.d.sync += [self.o.valid.eq(fetched), Cat(bits, ends).eq(read.data), column.eq(0)]
        with m.Elif(self.o.ready):
            m.d.sync += [bits.eq(bits >> 1), ends.eq(ends >> 1), column.eq(after(column, columns))]
        return m
