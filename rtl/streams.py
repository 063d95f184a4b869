"""Streams of frames, and the pieces that every block on such a stream needs."""

from amaranth import Module, Mux, ShapeLike, Signal, Value, signed
from amaranth.lib import data, stream


def frames(shape: ShapeLike) -> stream.Signature:
    """A stream whose beats carry `data`, and `last` on the final beat of a frame."""
    return stream.Signature(data.StructLayout({"data": shape, "last": 1}))


def signed_frames(bits: int, lanes: int) -> stream.Signature:
    """Frames with `lanes` signed numbers a beat, the earliest in lane 0."""
    return frames(data.ArrayLayout(signed(bits), lanes))


def transfer(port: stream.Interface) -> Value:
    """High when a beat moves at the next clock edge."""
    return port.valid & port.ready


def delayed(
    m: Module, value: Value, clocks: int = 1, *, advance: Value | int = 1, reset: bool = False
) -> Value:
    """`value` as it was `clocks` clocks with `advance` ago. Only control state needs `reset`."""
    for _ in range(clocks):
        register = Signal(value.shape(), name="stage", reset_less=not reset)
        with m.If(advance):
            m.d.sync += register.eq(value)
        value = register
    return value


def registered(m: Module, source: stream.Interface) -> stream.Interface:
    """`source` a clock later, still at a beat a clock, with `ready` too coming from a register."""
    sink = stream.Signature(source.p.shape()).create(path=("registered",))
    spare, spare_valid = Signal.like(source.p, name="spare", reset_less=True), Signal()
    m.d.comb += source.ready.eq(~spare_valid)
    with m.If(source.ready):
        m.d.sync += [spare.eq(source.p), spare_valid.eq(source.valid)]
    with m.If(sink.ready | ~sink.valid):
        m.d.sync += [
            sink.p.eq(Mux(spare_valid, spare, source.p)),
            sink.valid.eq(spare_valid | source.valid),
            spare_valid.eq(0),
        ]
    return sink
