"""Verified writes for the LLR memory, in a pipeline that makes one try a clock."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from memrecode.model.receiver.link.buffer import LlrBuffer
from memrecode.rtl.parts.cells import ram_port
from memrecode.rtl.parts.combinational import wire
from memrecode.rtl.parts.streams import delayed
from memrecode.rtl.schemes.catalog import logic_of
from memrecode.rtl.schemes.logic import RetryingLogic


def write_stream(buffer: LlrBuffer) -> stream.Signature:
    """Rows of LLRs on their way into the memory. Only verified writes ever hold them up."""
    llrs = data.ArrayLayout(signed(buffer.quantizer.bits), buffer.lanes)
    layout = data.StructLayout({"row": buffer.row_bits, "data": llrs})
    return stream.Signature(layout, always_ready=not buffer.verified)


def loop_clocks(read_latency: int) -> int:
    """From one write of a row to its next: the write, the read, and two clocks to rate it."""
    return read_latency + 3


def frame_clocks(row_writes: Sequence[int], loop: int) -> list[int]:
    """The clock in which each row of a frame is taken, and then the first row of the next frame.

    That is for rows that come without a gap, and are written `row_writes` times.

    >>> frame_clocks([2, 1, 1, 1], loop=3)
    [0, 1, 2, 4, 8]
    """
    clocks, taken, clock = [], set[int](), 0
    for writes in row_writes:
        while clock in taken:
            clock += 1
        clocks.append(clock)
        taken.update(range(clock, clock + writes * loop, loop))
    return [*clocks, max(taken) + loop + 1]


class VerifiedWriter(wiring.Component):
    """`model.schemes.writers.write_verified` for each LLR of a row, with several rows under way.

    A row is written (`store`), read back a clock later (`check`, at try `checked_attempt`), and
    rated when its data comes after `read_latency` clocks. If one of its LLRs needs another label,
    the row is written again `loop_clocks(read_latency)` after its last write, and `write` waits for
    that clock. LLRs that are settled keep their best label meanwhile.

    After `frame_written`, `settling` is high and `write` waits until every row is final. `settled`
    is high in the last clock of that. So all rows under way belong to one frame.
    """

    def __init__(self, buffer: LlrBuffer, read_latency: int) -> None:
        assert buffer.verified
        self._buffer, self._scheme = buffer, buffer.verified
        self._loop_clocks = loop_clocks(read_latency)
        cells, rows = data.ArrayLayout(buffer.design.cells, buffer.lanes), buffer.row_bits
        super().__init__(
            {
                "write": In(write_stream(buffer)),
                "frame_written": In(1),
                "settling": Out(1),
                "settled": Out(1),
                "store": Out(ram_port(rows, cells, reads=False)),
                "check": Out(ram_port(rows, cells, writes=False)),
                "checked_attempt": Out(buffer.attempt_bits),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        buffer, write, logic = self._buffer, self.write, logic_of(self._scheme)
        assert isinstance(logic, RetryingLogic)

        # The misses come first, since their width shapes what travels with a row.
        words = [Signal(buffer.quantizer.bits, name=f"rated{n}") for n in range(buffer.lanes)]
        misses = []
        for word, returned in zip(words, self.check.rdata, strict=True):
            cells = delayed(m, returned)
            decoded = wire(m, logic.decode(m, cells)[0], "decoded")
            misses.append(wire(m, logic.miss(m, word, cells, decoded), "miss"))
        lane = data.StructLayout(
            {"word": len(words[0]), "open": 1, "least": len(misses[0]), "best": buffer.attempt_bits}
        )
        lanes = data.ArrayLayout(lane, buffer.lanes)
        layout = data.StructLayout(
            {"row": buffer.row_bits, "attempt": buffer.attempt_bits, "lanes": lanes}
        )
        retry, retry_valid = Signal(layout, reset_less=True), Signal()

        written = Signal(layout)
        with m.If(retry_valid):
            m.d.comb += written.eq(retry)
        with m.Else():
            m.d.comb += written.row.eq(write.p.row)
            for each, llr in zip(written.lanes, write.p.data, strict=True):
                m.d.comb += [each.word.eq(llr), each.open.eq(1)]
        m.d.comb += [
            write.ready.eq(~retry_valid & ~self.settling),
            self.store.en.eq(retry_valid | write.valid & ~self.settling),
            self.store.addr.eq(written.row),
        ]
        for each, label in zip(written.lanes, self.store.wdata, strict=True):
            attempt = wire(m, Mux(each.open, written.attempt, each.best), "attempt")
            m.d.comb += label.eq(logic.label(m, each.word, attempt))

        under_way = Signal(self._loop_clocks - 1)
        m.d.sync += under_way.eq(Cat(self.store.en, under_way))
        checked = layout(delayed(m, written.as_value()))
        m.d.comb += [
            self.check.en.eq(under_way[0]),
            self.check.addr.eq(checked.row),
            self.checked_attempt.eq(checked.attempt),
        ]

        rated = layout(delayed(m, checked.as_value(), len(under_way) - 1))
        m.d.comb += [word.eq(each.word) for word, each in zip(words, rated.lanes, strict=True)]
        again = []
        for miss, before, after in zip(misses, rated.lanes, retry.lanes, strict=True):
            rating = logic.rate(m, before.word, rated.attempt, miss, before.least, before.best)
            m.d.sync += [
                after.word.eq(before.word),
                after.open.eq(before.open & ~rating.is_done),
                after.least.eq(rating.least),
                after.best.eq(Mux(before.open, rating.best_try, before.best)),
            ]
            again.append(before.open & ~(rating.is_done & rating.is_better))
        m.d.sync += [
            retry_valid.eq(under_way[-1] & Cat(again).any()),
            retry.row.eq(rated.row),
            retry.attempt.eq(rated.attempt + 1),
        ]

        m.d.comb += self.settled.eq(self.settling & ~under_way.any() & ~retry_valid)
        m.d.sync += self.settling.eq(self.frame_written | self.settling & ~self.settled)
        return m
