"""A stuck cell reads as its stuck value, whatever is written and whichever other faults are set."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data

from memrecode.model.memory.draws import rate_threshold
from memrecode.rtl.parts.cells import MemoryGeometry
from memrecode.rtl.parts.combinational import lookup
from memrecode.sim.proofs.solver import Harness, inputs_of, prove

_POLARITIES = ("stuck0", "stuck1")


def prove_stuck_cells(source: str, module: str, geometry: MemoryGeometry, *, injector: str) -> None:
    """`module` is a `FaultyRam` of a few rows, whose tables change nothing, so that cells show.

    A cell is known to be stuck if the map says so, or else if its column's rate for that value is
    1 (and the other's is 0). `injector` is the instance in `module` that holds the settings.
    """
    # The harness keeps a copy of the settings. That the copy stays right is proven as well.
    fault_map = f"dut.{injector}.fault_map.contents"
    copies = {f"{fault_map}[{row}]": f"map{row}" for row in range(geometry.rows)}
    rates = [f"{name}_rate{cell}" for name in _POLARITIES for cell in range(geometry.cells)]
    copies |= {f"dut.{injector}.{name}": name for name in ("use_map", *rates)}
    claim = f"the stuck cells of {module} read as their stuck values"
    prove(claim, source, _StuckCells(module, geometry), equal=copies)


class _StuckCells(Harness):
    def __init__(self, module: str, geometry: MemoryGeometry) -> None:
        self._module, self._geometry = module, geometry
        self._ports = geometry.access_ports(geometry.cells) | geometry.fault_ports()
        super().__init__(inputs_of(self._ports))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry = self._geometry
        shown = self.instance(m, self._module, self._ports)["rd_data"]
        cells = data.StructLayout({"stuck": geometry.columns, "value": geometry.columns})

        rows = [Signal(cells.size, name=f"map{r}", reset_less=True) for r in range(geometry.rows)]
        for address, row in enumerate(rows):
            with m.If(self.map_wr_en & (self.map_addr == address)):
                m.d.sync += row.eq(Cat(self.map_stuck, self.map_value))
        use_map = Signal()
        with m.If(self.fault_load):
            m.d.sync += use_map.eq(self.fault_use_map)
        mapped = cells(Mux(use_map, lookup(rows, self.rd_addr), 0))

        zeros, ones = (self._rates(m, name) * geometry.lanes for name in _POLARITIES)
        certain = rate_threshold(1)
        all_zero = Cat(
            (zero == certain) & (one == 0) for zero, one in zip(zeros, ones, strict=True)
        )
        all_one = Cat((one == certain) & (zero == 0) for zero, one in zip(zeros, ones, strict=True))

        expected = Signal(cells)
        with m.If(self.rd_en):
            m.d.sync += [
                expected.stuck.eq(mapped.stuck | all_zero | all_one),
                expected.value.eq(mapped.stuck & mapped.value | ~mapped.stuck & all_one),
            ]
        m.d.comb += self.holds.eq((shown ^ expected.value) & expected.stuck == 0)
        return m

    def _rates(self, m: Module, name: str) -> list[Signal]:
        port = getattr(self, f"fault_{name}")
        rates = [Signal(len(port), name=f"{name}_rate{n}") for n in range(self._geometry.cells)]
        for rate, keep in zip(rates, self.fault_keep, strict=True):
            with m.If(self.fault_load & ~keep):
                m.d.sync += rate.eq(port)
        return rates
