"""Exporting a RAM that starts at zero as an instance of the module in `blank_ram.v`.

Amaranth makes an object for each initial bit, which takes gigabytes for a deep memory, and Yosys
writes a line for each row. The module clears its rows in a loop instead.
"""

from pathlib import Path
from string import Template
from typing import Any

from amaranth import Cat, ClockSignal, Const, Instance, Shape
from amaranth.lib.memory import Memory

NO_CLEARING = "MEMRECODE_NO_CLEARING"
"""The macro that leaves the zeros out. They take no logic, but cost Yosys minutes in a deep RAM."""


class BlankRams:
    """The Amaranth platform on which the module `top` is elaborated for export."""

    def __init__(self, top: str) -> None:
        self._module, self._is_used = f"{top}__blank_ram", False

    def get_memory(self, memory: Memory) -> Any:
        if not _is_blank_ram(memory):
            return memory.elaborate(None)
        self._is_used = True
        reads, [write] = memory.read_ports, memory.write_ports
        return Instance(
            self._module,
            p_WIDTH=Shape.cast(memory.shape).width,
            p_ROWS=memory.depth,
            p_ADDRESS_BITS=len(write.addr),
            p_READS=len(reads),
            p_ANY_ON_COLLISION=memory.attrs.get("no_rw_check", 0),
            i_clk=ClockSignal(),
            i_wr_en=write.en,
            i_wr_addr=write.addr,
            i_wr_data=write.data,
            i_rd_en=Cat(port.en for port in reads),
            i_rd_addr=Cat(port.addr for port in reads),
            o_rd_data=Cat(port.data for port in reads),
        )

    def definition(self) -> str:
        """The Verilog of the RAM's module, or nothing if `top` has no instance of it."""
        if not self._is_used:
            return ""
        template = Template(Path(__file__).with_suffix(".v").read_text())
        return "\n" + template.substitute(module_name=self._module, no_clearing=NO_CLEARING)


def _is_blank_ram(memory: Memory) -> bool:
    """Whether all its rows are zero, and the module has its ports and attributes."""
    reads, writes, rows = memory.read_ports, memory.write_ports, memory.init[:]
    return (
        memory.depth > 1
        and [len(port.en) for port in writes] == [1]
        and len(reads) > 0
        and all(port.domain == "sync" for port in (*reads, *writes))
        and not any(port.transparent_for for port in reads)
        and set(memory.attrs) <= {"no_rw_check"}
        and Const.cast(Const(rows[0], memory.shape)).value == 0
        and rows.count(rows[0]) == memory.depth
    )
