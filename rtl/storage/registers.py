"""The registers next to a macro and within the decoder, and the clocks that they add."""

from functools import partial
from typing import Any

from amaranth import Module
from amaranth.lib.wiring import In

from memrecode.model.families.rows.latency import BCH_STAGES, port_latency
from memrecode.model.families.rows.scheme import Row
from memrecode.model.memory.description import Memory
from memrecode.rtl.parts.combinational import wire
from memrecode.rtl.parts.pipeline import Stage, delayed


def read_latency(row: Row) -> int:
    """The clocks from a read to its words."""
    return port_latency(row.memory) + row.decoder_latency


def decoder_stage(m: Module, row: Row) -> Stage:
    return partial(delayed, m, clocks=row.decoder_latency // BCH_STAGES)


def with_registers(m: Module, inner: Any, memory: Memory) -> Any:
    """The `macro_port` on the far side of the registers. Only the enables are reset."""
    if memory.registers == "none":
        return inner
    outer = inner.signature.create(path=("macro",))
    for name, member in inner.signature.members.items():
        near, far = getattr(inner, name), getattr(outer, name)
        if member.flow == In:
            m.d.comb += near.eq(delayed(m, far, f"mem_{name}"))
        elif memory.registers == "both":
            coming = wire(m, near, f"next_mem_{name}")
            m.d.comb += far.eq(delayed(m, coming, f"mem_{name}", is_reset=name.endswith("en")))
        else:
            m.d.comb += far.eq(near)
    return outer
