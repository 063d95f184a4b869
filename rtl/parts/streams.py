"""Streams of frames, and the pieces from which the blocks on such streams are put together."""

from amaranth import Module, Mux, ShapeLike, Signal, Value, signed
from amaranth.lib import data, stream, wiring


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
    """A skid buffer: `source` a clock later and at the full rate, with `ready` from a register."""
    sink = stream.Signature(source.p.shape()).create(path=("registered",))
    skid, skid_valid = Signal.like(source.p, name="skid", reset_less=True), Signal()
    m.d.comb += source.ready.eq(~skid_valid)
    with m.If(source.ready):
        m.d.sync += [skid.eq(source.p), skid_valid.eq(source.valid)]
    with m.If(sink.ready | ~sink.valid):
        m.d.sync += [
            sink.p.eq(Mux(skid_valid, skid, source.p)),
            sink.valid.eq(skid_valid | source.valid),
            skid_valid.eq(0),
        ]
    return sink


def forward_ports(m: Module, outer: wiring.Component, inner: wiring.Component) -> None:
    """Join each port of `inner` to the port of `outer` that has its name, if there is one."""
    outside = {path: port for path, _, port in outer.signature.flatten(outer)}
    for path, member, port in inner.signature.flatten(inner):
        if path in outside:
            is_input = member.flow == wiring.In
            m.d.comb += port.eq(outside[path]) if is_input else outside[path].eq(port)
