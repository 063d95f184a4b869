"""What joins a tester's blocks to the register bus, and to each other."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from memrecode.boards.gateware.bridge import BUS
from memrecode.boards.link.protocol import DATA_BITS
from memrecode.boards.link.registers import DESCRIPTION_WORDS, Register, faults_layout
from memrecode.model.tester.config import TesterParameters
from memrecode.rtl.parts.streams import registered

TESTER_PORTS = wiring.Signature(
    {
        "bus": In(BUS),
        "description": In(data.ArrayLayout(DATA_BITS, DESCRIPTION_WORDS)),
        "busy": Out(1),
    }
)
"""The ports of every tester. The host reads `description` back through the bus."""


def loads(bits: int) -> stream.Signature:
    """A value that a register takes in any clock in which it is `valid`."""
    return stream.Signature(bits, always_ready=True)


def decoupled(
    m: Module, parameters: TesterParameters, source: stream.Interface
) -> stream.Interface:
    """`source` behind registers in both directions, unless the tester is compact."""
    return source if parameters.compact else registered(m, source)


class Writes:
    """The bus's writes, taken apart by register. `value` has the staged words above the bus's."""

    def __init__(self, m: Module, bus: wiring.PureInterface, widest: int) -> None:
        self._m, self.bus = m, bus
        staged = Signal(widest - DATA_BITS, reset_less=True)
        self.value = Cat(bus.write_data, staged)
        with m.If(self.to(Register.STAGE)):
            m.d.sync += staged.eq(self.value)

    def selects(self, start: int, index_bits: int = 0) -> Value:
        return self.bus.address[index_bits:] == start >> index_bits

    def to(self, start: int, index_bits: int = 0) -> Value:
        strobe = Signal(name=f"write_{start:04x}", reset_less=True)
        self._m.d.sync += strobe.eq(self.bus.write & self.selects(start, index_bits))
        return strobe

    def hold(self, start: int, target: Value | data.View) -> None:
        with self._m.If(self.to(start)):
            self._m.d.sync += target.eq(self.value)

    def load(self, start: int, *ports: stream.Interface, index_bits: int = 0) -> None:
        strobe = self.to(start, index_bits)
        for port in ports:
            self._m.d.comb += [port.valid.eq(strobe), port.p.eq(self.value)]


def load_faults(m: Module, writes: Writes, parameters: TesterParameters, memory: Any) -> None:
    """Drive the fault ports of `memory`, which are those of `FaultyRam`."""
    address = writes.bus.address
    layout, column_bits = faults_layout(parameters), (parameters.cells - 1).bit_length()
    faults = layout(writes.value[: layout.size])
    for name, field in layout:
        m.d.comb += getattr(memory, f"fault_{name}")[-field.width :].eq(faults[name])
    m.d.comb += [
        memory.fault_load.eq(writes.to(Register.FAULTS, column_bits)),
        memory.map_wr_en.eq(writes.to(Register.FAULT_MAP, len(memory.map_addr))),
        memory.map_addr.eq(address),
        Cat(memory.map_stuck, memory.map_value).eq(writes.value),
    ]
    if not parameters.compact:
        below = Cat(address[:column_bits] > column for column in range(parameters.cells))
        m.d.sync += memory.fault_keep.eq(below)
