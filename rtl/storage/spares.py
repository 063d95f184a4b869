"""The table that sends bad rows to spare rows, and spare rows that are made of registers."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value

from memrecode.model.families.rows.latency import port_latency
from memrecode.model.families.rows.scheme import Row
from memrecode.rtl.parts.combinational import entry, wire
from memrecode.rtl.parts.pipeline import delayed


class SpareTable:
    """For each spare, the row that it stands in for. A reset empties it."""

    def __init__(self, row: Row, address_bits: int) -> None:
        self._row, self._first, self._count = row, row.memory.rows or 1, row.spare_rows
        self.used = Signal(self._count, name="spares_used")
        self._rows = [
            Signal(address_bits, name=f"spare{at}_row", reset_less=True)
            for at in range(self._count)
        ]

    def assign(
        self, m: Module, addr: Value, severity: Value, *, is_offered: Value, is_starting: Value
    ) -> tuple[Value, Value]:
        """`assign` of the model. Gives whether the row is dealt with, and if a bad row remains.

        The severities turn in a ring, with 0 for a free spare and all ones for a faulty one. Their
        least never falls, so a search goes on where the last one ended, and each turn of the ring
        raises the `floor`. That needs one comparator, however many spares there are.
        """
        bits, count = len(severity), self._count
        ring = Signal(bits * count, name="spare_severities", reset_less=True)
        floor = Signal(bits, name="severity_floor", reset_less=True)
        spare = Signal(max(1, (count - 1).bit_length()), name="spare_at_head", reset_less=True)
        is_spare = wire(m, addr >= self._first, "is_spare")
        is_worse = wire(m, ~is_spare & (severity > floor), "is_worse")
        takes = wire(m, is_worse & (ring[:bits] == floor), "takes_spare")
        with m.If(is_offered & (is_spare | is_worse)):
            tail = Mux(is_spare, severity.any().replicate(bits), Mux(takes, severity, ring[:bits]))
            m.d.sync += [ring.eq(Cat(ring[bits:], tail)), spare.eq(spare + 1)]
            with m.If(spare == count - 1):
                m.d.sync += [spare.eq(0), floor.eq(floor + ~is_spare)]
        for at, row in enumerate(self._rows):
            with m.If(is_offered & takes & (spare == at)):
                m.d.sync += [row.eq(addr), self.used[at].eq(1)]
        with m.If(is_starting):
            m.d.sync += [self.used.eq(0), spare.eq(0), floor.eq(0)]
        return is_offered & (
            takes | ~is_worse
        ), is_offered & ~is_spare & severity.any() & floor.any()

    def hits(self, m: Module, addr: Value, name: str) -> Value:
        """A bit for each spare, high if it stands in for this row."""
        return wire(m, Cat(row == addr for row in self._rows) & self.used, name)

    def redirected(self, addr: Value, hits: Value) -> Value:
        return Mux(hits.any(), entry(hits, range(self._first, self._first + self._count)), addr)

    def named(self, addr: Value) -> Value:
        """A bit for each spare, high if this is its own address."""
        return Cat(addr == self._first + at for at in range(self._count))


class SpareRegisters:
    """Spare rows beside the macro, with its latency. They take the accesses that hit them."""

    def __init__(self, row: Row) -> None:
        self._latency = port_latency(row.memory)
        self._rows = [
            Signal(row.cells, name=f"spare{at}", reset_less=True) for at in range(row.spare_rows)
        ]

    def write(self, m: Module, hits: Value, port: Any, enable: Value) -> None:
        for hit, cells in zip(hits, self._rows, strict=True):
            with m.If(hit & enable & port.we):
                m.d.sync += cells.eq((cells & ~port.wmask) | (port.wdata & port.wmask))

    def read(self, m: Module, hits: Value, from_macro: Value, name: str) -> Value:
        chosen = delayed(m, hits, f"{name}_chosen")
        cells = Cat(
            (Cat(each[cell] for each in self._rows) & chosen).any()
            for cell in range(len(from_macro))
        )
        due = delayed(m, Cat(chosen.any(), cells), f"{name}_spare", self._latency - 1)
        return Mux(due[0], due[1:], from_macro)
