"""The write that a wrapper is working on, which its merger and its writer share."""

from amaranth import Cat, Module, Mux, Signal, Value

from memrecode.model.families.rows.partial import PartialWrites
from memrecode.rtl.parts.combinational import cut, wire
from memrecode.rtl.schemes.rows import RowLogic
from memrecode.rtl.storage.requests import Request


class Job:
    """It is the request itself while the wrapper `is_free`, and a copy of that from then on.

    A slot holds a lane's word, or the old label of a lane that a merge must not encode again.
    """

    def __init__(self, m: Module, logic: RowLogic, request: Request, is_free: Value) -> None:
        row = logic.scheme
        self.logic, self.plan = logic, PartialWrites(row)
        width = max(row.word.bits, row.inner.cells * self.plan.keeps_labels)

        def held(value: Value, name: str, width: int = 0) -> tuple[Value, Value]:
            if not (row.reads_first or row.writes == "verified"):
                return value, value
            copy = Signal(width or len(value), name=f"held_{name}", reset_less=True)
            with m.If(is_free):
                m.d.sync += copy.eq(value)
            return copy, wire(m, Mux(is_free, value, copy), f"job_{name}")

        _, self.addr = held(request.addr, "addr")
        is_masked = self.plan.pieces > 1
        self.held_mask, self.mask = held(request.mask, "mask") if is_masked else [request.mask] * 2
        words = enumerate(cut(request.data, row.lanes))
        self.held_slots, self.slots = zip(
            *(held(word, f"lane{lane}", width) for lane, word in words), strict=True
        )

    def touches(self, mask: Value, bits: int) -> list[Value]:
        """For each run of that many data bits, whether `mask` writes any of them."""
        return [mask[pieces].any() for pieces in self.plan.pieces_of(bits)]

    def splits(self, mask: Value, bits: int) -> list[Value]:
        """For each run of that many data bits, whether `mask` writes some of them but not all."""
        return [mask[pieces].any() & ~mask[pieces].all() for pieces in self.plan.pieces_of(bits)]

    def cell_mask(self, m: Module) -> Value:
        touched = self.touches(self.mask, self.plan.row.unit_bits)
        units = wire(m, Cat(touched) if len(touched) > 1 else Value.cast(1), "written_units")
        return Cat(units[unit] for unit in self.plan.cell_units)

    def usual_label(self, m: Module) -> Value:
        """What a blind writer stores."""
        row = self.plan.row
        lanes = self.logic.lane_labels(m, [slot[: row.word.bits] for slot in self.slots])
        if self.plan.keeps_labels:
            choices = zip(self.touches(self.mask, row.word.bits), lanes, self.slots, strict=True)
            lanes = [Mux(is_new, new, old[: row.inner.cells]) for is_new, new, old in choices]
        return self.logic.covered(m, lanes)
