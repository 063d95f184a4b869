"""Making frames of each termination into zero-terminated ones, as `windowed_decode` does."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from memrecode.model.receiver.link.windowed import overlap
from memrecode.rtl.parts.streams import delayed, signed_frames, transfer
from memrecode.rtl.viterbi.geometry import Geometry, block_ram


def with_erased_tail(m: Module, steps: stream.Interface, tail_steps: int) -> stream.Interface:
    """The frames of `steps`, each followed by `tail_steps` of erasures."""
    sink = stream.Signature(steps.p.shape()).create(path=("terminated",))
    left, in_tail = Signal(range(tail_steps), init=tail_steps - 1), Signal()
    m.d.comb += [
        steps.ready.eq(sink.ready & ~in_tail),
        sink.valid.eq(steps.valid | in_tail),
        sink.p.data.eq(Mux(in_tail, 0, steps.p.data)),
        sink.p.last.eq(left == 0),
    ]
    with m.If(transfer(steps)):
        m.d.sync += in_tail.eq(steps.p.last)
    with m.If(in_tail & sink.ready):
        m.d.sync += [left.eq(Mux(sink.p.last, left.init, left - 1)), in_tail.eq(~sink.p.last)]
    return sink


class Unroller(wiring.Component):
    """Stores each tail-biting frame, and gives it as a ring, with `margin` steps at either end.

    A margin is the frame's overlap, and K−1 erasures on the outside. Beside each step of `o`, `own`
    says whether it lies between the margins, and `final` marks the last that does. One frame is
    stored while the one before is given. Steps past `depth` are dropped, and set `overflow`.
    """

    def __init__(self, geometry: Geometry, depth: int) -> None:
        code = geometry.code
        self._depth, self._erasures = depth, code.memory
        self.margin = overlap(code) + code.memory
        steps = signed_frames(geometry.llr_bits, code.outputs)
        marks = {"own": Out(1), "final": Out(1), "overflow": Out(1)}
        super().__init__({"i": In(steps), "o": Out(steps), **marks})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.frames = memory = block_ram(self.i.p.data.shape().size, 2 * self._depth)
        write, read = memory.write_port(), memory.read_port()
        layout = data.StructLayout({"start": range(self._depth), "end": range(self._depth)})
        stored = stream.Signature(layout).create(path=("stored",))

        i, margin = self.i, self.margin
        count = Signal(range(self._depth + 1))
        bank, waiting, full = Signal(name="writer_bank"), Signal(), count[-1]
        # The first step to give is at −margin, modulo the frame's length.
        start = Signal(range(-margin, self._depth), init=-margin)
        m.d.comb += [
            i.ready.eq(~waiting),
            write.en.eq(transfer(i) & ~full),
            write.addr.eq(Cat(count[:-1], bank)),
            write.data.eq(i.p.data),
            stored.valid.eq(waiting & (start >= 0)),
            stored.p.start.eq(start),
            stored.p.end.eq(count - 1),
        ]
        with m.If(transfer(i)):
            m.d.sync += [waiting.eq(i.p.last), self.overflow.eq(self.overflow | full)]
            m.d.sync += count.eq(count + ~full)
        with m.If(waiting & (start < 0)):
            m.d.sync += start.eq(start + count)
        with m.If(transfer(stored)):
            m.d.sync += [waiting.eq(0), bank.eq(~bank), count.eq(0), start.eq(start.init)]

        o, advance = self.o, self.o.ready | ~self.o.valid
        frame = Signal(layout, reset_less=True)  # its start moves on with each step
        reading, own, wraps = Signal(), Signal(), frame.start == frame.end
        place = Signal(range(2 * margin))  # counts the margins' steps
        last = place == 2 * margin - 1
        m.d.comb += [
            stored.ready.eq(~reading | advance & last),
            read.en.eq(advance),
            read.addr.eq(Cat(frame.start, ~bank)),
        ]
        with m.If(reading & advance):
            m.d.sync += [
                frame.start.eq(Mux(wraps, 0, frame.start + 1)),
                place.eq(Mux(last, 0, place + ~own)),
                own.eq(Mux(own, ~wraps, place == margin - 1)),
                reading.eq(~last),
            ]
        with m.If(transfer(stored)):
            m.d.sync += [reading.eq(1), frame.eq(stored.p)]

        erased = (place < self._erasures) | (place >= 2 * margin - self._erasures)
        marks = delayed(m, Cat(erased, last, own, own & wraps), 2, advance=advance)
        m.d.comb += [
            o.valid.eq(delayed(m, reading, 2, advance=advance, reset=True)),
            o.p.data.eq(Mux(marks[0], 0, delayed(m, read.data, advance=advance))),
            Cat(o.p.last, self.own, self.final).eq(marks[1:]),
        ]
        return m
