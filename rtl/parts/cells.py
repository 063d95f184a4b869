"""The size of a memory, its ports, and its array of cells."""

from dataclasses import dataclass
from typing import Any

from amaranth import Cat, Module, ShapeLike, Value
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Member, Out, Signature

from memrecode.model.memory import description
from memrecode.model.memory.draws import HALF_BITS
from memrecode.model.memory.faulty_memory import MAX_CELLS
from memrecode.model.support.errors import check_integer


@dataclass(frozen=True, kw_only=True)
class MemoryGeometry:
    """`depth` words of `cells` cells, `lanes` words to a row, lane 0 in the low bits."""

    cells: int
    depth: int
    lanes: int = 1

    def __post_init__(self) -> None:
        check_integer("cells", self.cells, 1, MAX_CELLS)
        description.Memory(depth=self.depth, lanes=self.lanes)
        for name in ("cells", "depth", "lanes"):  # Amaranth takes no NumPy integer as a width.
            object.__setattr__(self, name, int(getattr(self, name)))

    @property
    def rows(self) -> int:
        return self.depth // self.lanes

    @property
    def columns(self) -> int:
        return self.cells * self.lanes

    @property
    def address_bits(self) -> int:
        return max(1, (self.rows - 1).bit_length())

    def access_ports(self, word_bits: int) -> dict[str, Member]:
        return {
            "wr_en": In(self.lanes),
            "wr_addr": In(self.address_bits),
            "wr_data": In(word_bits * self.lanes),
            "rd_en": In(1),
            "rd_addr": In(self.address_bits),
            "rd_data": Out(word_bits * self.lanes),
        }

    def fault_ports(self) -> dict[str, Member]:
        return {
            "fault_load": In(1),
            "fault_seed": In(HALF_BITS),
            "fault_stuck0": In(HALF_BITS),
            "fault_stuck1": In(HALF_BITS),
            "fault_flip": In(HALF_BITS),
            "fault_keep": In(self.cells),
            "fault_use_map": In(1),
            "map_wr_en": In(1),
            "map_addr": In(self.address_bits),
            "map_stuck": In(self.columns),
            "map_value": In(self.columns),
        }


def ram_port(
    address_bits: int, row: ShapeLike, *, writes: bool = True, reads: bool = True
) -> Signature:
    """A port of a RAM as its user sees it. Only one that both writes and reads has `we`."""
    members = {
        "en": Out(1),
        "we": Out(1) if writes and reads else None,
        "addr": Out(address_bits),
        "wdata": Out(row) if writes else None,
        "rdata": In(row) if reads else None,
    }
    return Signature({name: member for name, member in members.items() if member})


def macro_port(address_bits: int, cells: int, *, has_second: bool) -> Signature:
    """A whole macro as its user sees it. The members `rd_` are a second port, which only reads."""
    second = {"rd_en": Out(1), "rd_addr": Out(address_bits), "rd_data": In(cells)}
    members = {**ram_port(address_bits, cells).members, "wmask": Out(cells)}
    return Signature(members | (second if has_second else {}))


def check_read_latency(clocks: int) -> None:
    description.Memory(read_latency=clocks)


def add_cells(m: Module, geometry: MemoryGeometry, bus: Any, written: Value) -> Value:
    """Add the RAM on the addresses and enables of `bus`. Returns the row read.

    Quartus infers no block RAM from a write to part of a word, so each lane has a memory of its
    own: `cells` if there is one, and otherwise `cells_0` and up.
    """
    words = []
    for lane in range(geometry.lanes):
        cells = Memory(shape=geometry.cells, depth=geometry.rows, init=[])
        m.submodules["cells" if geometry.lanes == 1 else f"cells_{lane}"] = cells
        write, read = cells.write_port(), cells.read_port()
        m.d.comb += [
            write.en.eq(bus.wr_en[lane]),
            write.addr.eq(bus.wr_addr),
            write.data.eq(written.word_select(lane, geometry.cells)),
            read.en.eq(bus.rd_en),
            read.addr.eq(bus.rd_addr),
        ]
        words.append(read.data)
    return Cat(words)
