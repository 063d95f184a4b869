"""Faults for a wide row, drawn a cell a clock. A hash for each column would fill the FPGA."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from memrecode.boards.link.registers import faults_layout
from memrecode.model.memory.draws import HALF_BITS
from memrecode.model.tester.scheme_tester import COLUMN_BITS, SchemeParameters
from memrecode.rtl.parts.cells import MemoryGeometry
from memrecode.rtl.parts.fault_injector import FaultInjector

_LATENCY = 3
"""With this, a column's rates come out of their RAM just as the injector needs them."""


class RowFaults(wiring.Component):
    """Corrupts a row that was read, as `model.tester.scheme_tester.stuck_cells` predicts.

    `busy` is high from the clock after `rd_en`, and `stored` must hold the row meanwhile. Then
    `rd_data` shows it until the next read. `load_rates` takes `value` as the faults of the column
    `address`, and `load_map` as the map's entry for that row.
    """

    def __init__(self, parameters: SchemeParameters) -> None:
        self._parameters, cells = parameters, parameters.cells
        super().__init__(
            {
                "rd_en": In(1),
                "rd_addr": In(parameters.address_bits),
                "stored": In(cells),
                "rd_data": Out(cells),
                "busy": Out(1),
                "use_map": In(1),
                "load_rates": In(1),
                "load_map": In(1),
                "address": In(parameters.address_bits),
                "value": In(max(faults_layout(parameters).size, 2 * cells)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m, cells = Module(), self._parameters.cells
        row, column = Signal.like(self.rd_addr), Signal(COLUMN_BITS)
        stored_cell, drawn, reads = Signal(), Signal(cells), Signal(HALF_BITS)
        geometry = MemoryGeometry(cells=1, depth=self._parameters.capacity << COLUMN_BITS)
        m.submodules.cell = cell = FaultInjector(
            geometry, latency=_LATENCY, fault_map=False, first_read=None
        )
        m.d.comb += [
            cell.rd_en.eq(self.busy),
            cell.rd_addr.eq(Cat(column, row)),
            cell.rd_number.eq(reads),
            cell.stored.eq(stored_cell),
        ]
        self._give_rates(m, cell, column)
        m.d.sync += stored_cell.eq(self.stored.bit_select(column, 1))
        with m.If(self.rd_en):
            m.d.sync += [self.busy.eq(1), row.eq(self.rd_addr), column.eq(0)]
        with m.Elif(self.busy):
            m.d.sync += [column.eq(column + 1), reads.eq(reads + 1)]
            # The last clock lets the map's cells into `rd_data`.
            with m.If(column == cells + _LATENCY):
                m.d.sync += self.busy.eq(0)
            with m.Else():
                m.d.sync += drawn.eq(Cat(drawn[1:], cell.rd_data))
        with m.If(self.load_rates):
            m.d.sync += reads.eq(0)
        entry = self._table(m, "fault_map", 2 * cells, self.load_map, row)
        mapped = entry[:cells] & self.use_map.replicate(cells)
        m.d.sync += self.rd_data.eq((drawn & ~mapped) | (entry[cells:] & mapped))
        return m

    def _give_rates(self, m: Module, cell: FaultInjector, column: Value) -> None:
        layout = faults_layout(self._parameters)
        rates = layout(self._table(m, "rates", layout.size, self.load_rates, column))
        m.d.comb += cell.fault_load.eq(1)
        for name in ("stuck0", "stuck1", "flip"):
            m.d.comb += getattr(cell, f"fault_{name}").eq(rates[name])
        with m.If(self.load_rates):  # The seed is needed before a column's rates, and is shared.
            m.d.sync += cell.fault_seed.eq(layout(self.value[: layout.size]).seed)

    def _table(self, m: Module, name: str, width: int, load: Value, index: Value) -> Value:
        m.submodules[name] = table = Memory(shape=width, depth=1 << len(index), init=[])
        write, read = table.write_port(), table.read_port()
        m.d.comb += [write.en.eq(load), write.addr.eq(self.address), write.data.eq(self.value)]
        m.d.comb += read.addr.eq(index)
        return read.data
