"""The verified writer of masks across a row."""

from amaranth import Cat, Module, Signal, Value

from memrecode.model.families.rows.scheme import Row
from memrecode.rtl.parts.combinational import entry, lowest_set, wire
from memrecode.rtl.schemes.rows import Reading
from memrecode.rtl.storage.job import Job
from memrecode.rtl.storage.writers import Phase, VerifiedWriter


class MaskWriter(VerifiedWriter):
    """The hardware of `RowMasks.write_verified`, in steps that keep every path short.

    PICK takes the next wrong cell. MEND then looks for a change that inverts it, among those of one
    rank in each clock. It starts with the free ones, so it seldom needs a second clock.
    """

    _judging = (Phase.WAIT, Phase.PICK, Phase.MEND)

    def __init__(self, row: Row) -> None:
        super().__init__(row)
        assert row.row_masks
        self._masks, self._flags = row.row_masks, Signal(row.flag_cells, name="flags")

    @classmethod
    def most_clocks(cls, row: Row) -> int:
        assert row.row_masks
        search = 1 + row.cells * (1 + int(row.row_masks.ranks.max()))
        return super().most_clocks(row) + row.flag_cells * search

    def _judge(self, m: Module, job: Job, reading: Reading, poison: Value, is_due: Value) -> None:
        masks, phase, order = self._masks, self.phase, self._masks.order.tolist()
        m.d.comb += self.cells.eq(job.usual_label(m) ^ job.logic.inversion(m, self._flags))
        differs = wire(m, reading.label ^ self.cells ^ poison, "differs")
        wrong = Signal(self.row.cells, name="wrong_cells", reset_less=True)
        column = Signal(masks.flags, name="column", reset_less=True)
        rank = Signal(range(int(masks.ranks.max()) + 1), name="rank", reset_less=True)
        level = Signal.like(rank, name="level", reset_less=True)
        is_found, change = self._mend(m, column, rank, level)
        first = lowest_set(m, wrong, "first_wrong")

        with m.If(phase == Phase.WAIT):
            m.d.sync += wrong.eq(Cat(differs[cell] for cell in order))
        with m.If(is_due):
            with m.If(differs.any() & (self.attempt < masks.flags)):
                m.d.sync += phase.eq(Phase.PICK)
            with m.Else():
                m.d.comb += self.is_inexact.eq(differs.any())
                self._end(m)
        with m.If(phase == Phase.PICK):
            m.d.sync += [
                wrong.eq(wrong & ~first),
                column.eq(entry(first, [masks.columns[cell] for cell in order])),
                rank.eq(entry(first, masks.ranks[order].tolist())),
                level.eq(0),
            ]
            with m.If(wrong.any()):
                m.d.sync += phase.eq(Phase.MEND)
            with m.Else():
                m.d.comb += self.is_inexact.eq(1)
                self._end(m)
        with m.If(phase == Phase.MEND):
            m.d.sync += level.eq(level + 1)
            with m.If(is_found):
                m.d.sync += self._flags.eq(self._flags ^ change)
                self._retry(m)
            with m.Elif(level + 1 >= rank):
                m.d.sync += phase.eq(Phase.PICK)

    def _mend(self, m: Module, column: Value, rank: Value, level: Value) -> tuple[Value, Value]:
        """Keep the basis. Says if a change of that `level` inverts the cell, and which."""
        slots = range(self._masks.flags)
        basis = [Signal(len(slots), name=f"change{slot}", reset_less=True) for slot in slots]
        owners = [Signal(len(rank), name=f"owner{slot}", reset_less=True) for slot in slots]
        inverts = wire(m, Cat((column & change).xor() for change in basis), "inverts")
        is_level = Cat((self.phase == Phase.MEND) & (owner == level) for owner in owners)
        offers = wire(m, inverts & is_level, "offers")
        used = lowest_set(m, offers, "used")
        chosen = Cat((used & Cat(change[flag] for change in basis)).any() for flag in slots)
        chosen = wire(m, chosen, "chosen")
        for slot, change, owner in zip(slots, basis, owners, strict=True):
            with m.If(self.is_idle):
                m.d.sync += [change.eq(1 << slot), owner.eq(0)]
            with m.Elif(used[slot]):
                m.d.sync += owner.eq(rank)
            with m.Elif(inverts[slot]):
                m.d.sync += change.eq(change ^ chosen)
        return offers.any(), chosen

    def _end(self, m: Module) -> None:
        super()._end(m)
        m.d.sync += self._flags.eq(0)
