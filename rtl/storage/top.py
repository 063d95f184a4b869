"""A whole memory: a wrapper, and the macros behind it."""

from typing import Any, NamedTuple

from amaranth import Cat, ClockSignal, Const, Instance, Module, Signal, Value
from amaranth.lib import wiring

from memrecode.model.families.rows.tiling import Tiling
from memrecode.model.memory.macros import OUTPUTS
from memrecode.rtl.parts.combinational import wire

SEAM = "mem_"
"""How the names begin of the ports that face the macros. In `Top`, they are named wires."""


class Bank(NamedTuple):
    """One port's access, as a bank of macros sees it."""

    enable: Value
    address: Value
    is_due: Value


class Top(wiring.Component):
    """A whole memory, made of the block that faces your design and the macros that it needs.

    It has that block's ports and timing, less the ports to the macro. The macros' own module is not
    in this file. Their power pins are left for your flow to connect.
    """

    def __init__(self, tiling: Tiling, block: wiring.Component) -> None:
        self.tiling, self.block = tiling, block
        members = block.signature.members.items()
        super().__init__({name: each for name, each in members if not name.startswith(SEAM)})

    def elaborate(self, platform: Any) -> Module:
        m, seam = Module(), {}
        m.submodules.wrapper = self.block
        for name, member in self.block.signature.members.items():
            if name.startswith(SEAM):
                outer = seam[name.removeprefix(SEAM)] = Signal(member.shape, name=name)
            else:
                outer = getattr(self, name)
            inner = getattr(self.block, name)
            m.d.comb += inner.eq(outer) if member.flow == wiring.In else outer.eq(inner)

        found: dict[str, list[Value]] = {name: [] for name in OUTPUTS if name in seam}
        for bank in range(self.tiling.banks):
            first = self._bank(m, bank, seam["en"], seam["addr"], f"bank{bank}")
            second = Bank(Const(0), Const(0, len(first.address)), Const(0))
            if "rd_en" in seam:
                second = self._bank(m, bank, seam["rd_en"], seam["rd_addr"], f"bank{bank}_rd")
            columns = [
                self._macro(m, f"bank{bank}_column{column}", column, seam, first, second)
                for column in range(self.tiling.columns)
            ]
            for name, port in zip(found, (first, second), strict=False):
                cells = self._gathered(Cat(each[name] for each in columns))
                # A macro that was not read may give X, which a gate stops.
                found[name].append(cells & port.is_due.replicate(len(cells)))
        for name, banks in found.items():
            m.d.comb += seam[name].eq(_either(banks))
        return m

    def _bank(self, m: Module, bank: int, enable: Value, address: Value, name: str) -> Bank:
        macro, bits = self.tiling.macro, self.tiling.macro.address_bits
        if self.tiling.banks == 1:
            return Bank(enable, Cat(address, Const(0, bits))[:bits], Const(1))
        if macro.rows == 1 << bits:
            is_chosen, own = address[bits:] == bank, address[:bits]
        else:
            offset = wire(m, address - bank * macro.rows, f"{name}_offset", len(address) + 1)
            is_chosen, own = offset < macro.rows, offset[:bits]
        enable = wire(m, enable & is_chosen, f"{name}_en")
        accessed = Signal(macro.read_latency, name=f"{name}_accessed", reset_less=True)
        m.d.sync += accessed.eq(Cat(enable, accessed[:-1]))
        return Bank(enable, own, accessed[-1])

    def _macro(
        self, m: Module, name: str, column: int, seam: dict[str, Signal], first: Bank, second: Bank
    ) -> dict[str, Value]:
        """Place one macro, and give what each of its ports reads."""
        macro = self.tiling.macro
        cells = self.tiling.cells[column * macro.bits :][: macro.bits]

        def placed(source: Value, cells: list[int | None]) -> Value:
            return Cat(Const(0) if cell is None else source[cell] for cell in cells)

        mask = placed(seam["wmask"], cells[:: macro.grain])
        writes, reads = first.enable & seam["we"], first.enable & ~seam["we"]
        enable = first.enable
        if not macro.mask_bits:
            writes &= mask
            enable = reads | writes
        carried = {
            "clk": ClockSignal(),
            "en": enable,
            "we": writes,
            "re": reads,
            "addr": first.address,
            "wdata": placed(seam["wdata"], cells),
            "wmask": mask,
            "rd_en": second.enable,
            "rd_addr": second.address,
        }
        ports: list[tuple[str, str, Value]] = []
        outputs: dict[str, Value] = {}
        for pin in macro.wiring:
            if pin.signal == "tie":
                ports.append(("i", pin.name, Const(pin.value, pin.bits)))
            elif pin.signal in OUTPUTS:
                data = Signal(pin.bits, name=f"{name}_{pin.signal}")
                outputs[pin.signal] = ~data if pin.is_inverted else data
                ports.append(("o", pin.name, data))
            else:
                value = carried[pin.signal]
                ports.append(("i", pin.name, ~value if pin.is_inverted else value))
        m.submodules[name] = Instance(macro.module, *ports)
        return outputs

    def _gathered(self, places: Value) -> Value:
        """A row's cells in their order, from those of a bank's macros."""
        order = {cell: place for place, cell in enumerate(self.tiling.cells)}
        return Cat(places[order[cell]] for cell in range(self.tiling.row.cells))


def _either(values: list[Value]) -> Value:
    half = len(values) // 2
    return _either(values[:half]) | _either(values[half:]) if half else values[0]
