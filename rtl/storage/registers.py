"""The registers next to a macro and within the decoder, and the clocks that they add."""

from functools import partial
from typing import Any

from amaranth import Module
from amaranth.lib.wiring import In

from memrecode.model.families.rows.scheme import Row
from memrecode.model.memory.description import REGISTERS, Memory
from memrecode.rtl.parts.combinational import wire
from memrecode.rtl.parts.pipeline import Stage, delayed
from memrecode.rtl.schemes.locators import BCH_STAGES


def port_latency(memory: Memory) -> int:
    """The clocks from a read to its cells, as seen through the registers."""
    return memory.read_latency + REGISTERS.index(memory.registers)


def decoder_latency(row: Row) -> int:
    """Only the search for two wrong cells takes longer than a macro does."""
    corrects = row.row_code.block.corrects if row.row_code else 0
    return BCH_STAGES * (row.memory.registers == "both" and corrects == 2)


def read_latency(row: Row) -> int:
    """The clocks from a read to its words."""
    return port_latency(row.memory) + decoder_latency(row)


def decoder_stage(m: Module, row: Row) -> Stage:
    return partial(delayed, m, clocks=decoder_latency(row) // BCH_STAGES)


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
