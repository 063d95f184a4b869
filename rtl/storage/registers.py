"""The registers next to a macro, and the clocks that they add."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib.wiring import In

from memrecode.model.memory.description import REGISTERS, Memory


def port_latency(memory: Memory) -> int:
    """The clocks from a read to its data, as seen through the registers."""
    return memory.read_latency + REGISTERS.index(memory.registers)


def with_registers(m: Module, inner: Any, memory: Memory) -> Any:
    """The `macro_port` on the far side of the registers. Only the enables are reset."""
    if memory.registers == "none":
        return inner
    outer = inner.signature.create(path=("macro",))
    for name, member in inner.signature.members.items():
        source, sink = (getattr(each, name) for each in (inner, outer))
        if member.flow == In:
            source, sink = sink, source
        if member.flow == In or memory.registers == "both":
            held = Signal(
                len(source), name=f"registered_{name}", reset_less=not name.endswith("en")
            )
            m.d.sync += held.eq(source)
            source = held
        m.d.comb += sink.eq(source)
    return outer
