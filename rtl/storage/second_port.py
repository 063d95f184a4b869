"""The port that only reads, and never sees a write in progress."""

from typing import Any, NamedTuple

from amaranth import Module, Mux, Signal, Value

from memrecode.model.families.rows.latency import port_latency
from memrecode.model.memory.description import Memory
from memrecode.rtl.parts.combinational import wire
from memrecode.rtl.parts.pipeline import delayed


class StandIn(NamedTuple):
    """The label that answers for the row at the first port's address, while that is written.

    For a whole write it is the first try. A partial one has read the row, and that stands in.
    """

    is_needed: Value
    is_taken: Value
    """`label` matters only in these clocks. The last that was taken stands in."""
    label: Value


def second_label(
    m: Module, port: Any, memory: Memory, stand_in: StandIn, *, valid: Value, addr: Value
) -> Value:
    """The label for a read, when the `macro_port` would give it. A row in change is not read."""
    latency = port_latency(memory)
    collides = wire(m, stand_in.is_needed & (addr == port.addr), "collides")
    m.d.comb += [port.rd_en.eq(valid & ~collides), port.rd_addr.eq(addr)]
    kept = Signal(len(port.rd_data), name="stand_in", reset_less=True)
    with m.If(stand_in.is_taken):
        m.d.sync += kept.eq(stand_in.label)
    bypass = delayed(m, kept, "stand_in", latency - 1)
    label = Mux(delayed(m, collides, "collides", latency), bypass, port.rd_data)
    return wire(m, label, "second_label")
