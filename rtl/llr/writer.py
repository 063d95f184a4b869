"""Verified writes for the LLR memory, in a pipeline that makes one try a clock."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from memrecode.model.receiver.link.buffer import LlrBuffer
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

    A row is written (`store`), read back a clock later (`check`), and rated when `read_back` shows
    it after `read_latency` clocks. If one of its LLRs needs another label, the row is written again
    `loop_clocks(read_latency)` after its last write, and `write` waits for that clock. LLRs that
    are settled keep their best label meanwhile.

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
                "store": Out(data.StructLayout({"en": 1, "row": rows, "cells": cells})),
                "check": Out(
                    data.StructLayout({"en": 1, "row": rows, "attempt": buffer.attempt_bits})
                ),
                "read_back": In(cells),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        buffer, write, logic = self._buffer, self.write, logic_of(self._scheme)
        assert isinstance(logic, RetryingLogic)

        # The misses come first, since their width shapes what travels with a row.
        words = [Signal(buffer.quantizer.bits, name=f"rated{n}") for n in range(buffer.lanes)]
        misses = []
        for word, returned in zip(words, self.read_back, strict=True):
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
            self.store.row.eq(written.row),
        ]
        for each, label in zip(written.lanes, self.store.cells, strict=True):
            attempt = wire(m, Mux(each.open, written.attempt, each.best), "attempt")
            m.d.comb += label.eq(logic.label(m, each.word, attempt))

        under_way = Signal(self._loop_clocks - 1)
        m.d.sync += under_way.eq(Cat(self.store.en, under_way))
        checked = layout(delayed(m, written.as_value()))
        m.d.comb += [
            self.check.en.eq(under_way[0]),
            self.check.row.eq(checked.row),
            self.check.attempt.eq(checked.attempt),
        ]

        rated = layout(delayed(m, checked.as_value(), len(under_way) - 1))
        m.d.comb += [word.eq(each.word) for word, each in zip(words, rated.lanes, strict=True)]
        again = [
            self._rate(m, logic, rated.attempt, *each)
            for each in zip(misses, rated.lanes, retry.lanes, strict=True)
        ]
        m.d.sync += [
            retry_valid.eq(under_way[-1] & Cat(again).any()),
            retry.row.eq(rated.row),
            retry.attempt.eq(rated.attempt + 1),
        ]

        m.d.comb += self.settled.eq(self.settling & ~under_way.any() & ~retry_valid)
        m.d.sync += self.settling.eq(self.frame_written | self.settling & ~self.settled)
        return m

    def _rate(
        self,
        m: Module,
        logic: RetryingLogic,
        attempt: Value,
        miss: Value,
        before: data.View,
        after: data.View,
    ) -> Value:
        """Carry an LLR's best try on. Returns whether its cells must be written once more."""
        is_better = wire(m, before.open & ((attempt == 0) | (miss < before.least)), "is_better")
        least = wire(m, Mux(is_better, miss, before.least), "least")
        is_good = least <= logic.tolerance(m, before.word, attempt)
        goes_on = wire(m, before.open & ~is_good & (attempt < self._scheme.tries - 1), "goes_on")
        m.d.sync += [
            after.word.eq(before.word),
            after.open.eq(goes_on),
            after.least.eq(least),
            after.best.eq(Mux(is_better, attempt, before.best)),
        ]
        return goes_on | before.open & ~is_better
