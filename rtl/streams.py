"""Streams of frames, and the pieces that every block on such a stream needs."""

from amaranth import Module, ShapeLike, Signal, Value, signed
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


def delayed(m: Module, value: Value, clocks: int, *, reset: bool = False) -> Value:
    """`value` as it was `clocks` ago. Only control state needs `reset`."""
    for _ in range(clocks):
        register = Signal(value.shape(), reset_less=not reset)
        m.d.sync += register.eq(value)
        value = register
    return value
