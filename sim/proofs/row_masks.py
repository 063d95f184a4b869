"""Under verified masks, a row with a few stuck cells reads back exactly."""

from functools import reduce
from itertools import combinations, pairwise
from operator import xor
from typing import Any, NamedTuple

from amaranth import Cat, Const, Instance, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Member, Out

from memrecode.model.families.rows.masks import RowMasks
from memrecode.rtl.parts.combinational import cut, entry, wire
from memrecode.rtl.storage.wrapper import Wrapper
from memrecode.rtl.storage.writers import Phase
from memrecode.sim.proofs.harness import WrapperHarness, every, in_state


def mendable_cells(masks: RowMasks) -> int:
    """How many cells, up to three, always have independent columns."""
    columns = set(masks.columns)
    if 0 in columns or len(columns) < len(masks.columns):
        return int(0 not in columns)
    return 2 if any(one ^ other in columns for one, other in combinations(columns, 2)) else 3


def prove_stuck_row(
    source: str, module: str, wrapper: Wrapper, count: int, *, encoder: str, decoder: str
) -> None:
    """After a whole write, a row with `count` stuck cells reads as a sound one would."""
    claim = f"a row of {module} with up to {count} stuck cells reads back exactly"
    _FollowsColumn(module, wrapper).prove(claim, source, free=["inverts", "differs"], steps=1)
    harness = _StuckRow(module, wrapper, count, encoder, decoder)
    harness.prove(
        claim, source, given="followed", steps=1 + harness.latency - harness.macro_latency
    )


class _Effects(NamedTuple):
    """What the writer's changes do to a cell with this `column`."""

    column: Signal
    pattern: Signal
    """The changes in the basis that invert it."""
    is_inverted: Signal
    """By the flags of the current try."""


class _Cell(NamedTuple):
    spot: Signal
    """The row's cells, with only this one set."""
    is_stuck: Signal
    value: Signal
    usual: Signal
    """What the first try writes to it."""
    effects: _Effects


class _MaskHarness(WrapperHarness):
    def __init__(self, module: str, wrapper: Wrapper, **ports: Member) -> None:
        super().__init__(module, wrapper, **ports)
        self._slots = range(self.row.flag_cells)
        names = ("flags", "inverts", "used", *(f"change{slot}" for slot in self._slots))
        self.shown |= {"phase": Out(3)} | dict.fromkeys(names, Out(len(self._slots)))

    def _follow(self, m: Module, dut: dict[str, Any], column: Value) -> tuple[_Effects, Value]:
        """Follow the `column` of a write's first clock. Also says whether that is still right."""
        effects = _Effects(Signal(len(self._slots)), Signal(len(self._slots)), Signal())
        own, pattern, is_inverted = effects
        is_idle = dut["phase"] == Const.cast(Phase.IDLE)
        with m.If(is_idle):
            m.d.sync += [own.eq(column), pattern.eq(column), is_inverted.eq(0)]
        with m.Elif((pattern & dut["used"]).any()):
            m.d.sync += pattern.eq(pattern ^ (dut["inverts"] & ~dut["used"]))
            m.d.sync += is_inverted.eq(~is_inverted)
        inverting = Cat((own & dut[f"change{slot}"]).xor() for slot in self._slots)
        is_right = (pattern == inverting) & (is_inverted == (own & dut["flags"]).xor())
        return effects, is_idle | is_right


class _FollowsColumn(_MaskHarness):
    """A lemma for any one column. Its parities would take minutes as a part of the whole claim."""

    def __init__(self, module: str, wrapper: Wrapper) -> None:
        super().__init__(module, wrapper, any_column=In(wrapper._plan.row.flag_cells))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.holds.eq(self._follow(m, self.dut(m), self.any_column)[1] | self.is_cut)
        return m


class _StuckRow(_MaskHarness):
    """Each write meets a row of the solver's choice, in the input `faults`.

    The stuck cells' patterns stay independent, and that of a mended cell is its own change alone.
    So some free change inverts any other stuck cell, and no search ever fails.
    """

    def __init__(
        self, module: str, wrapper: Wrapper, count: int, encoder: str, decoder: str
    ) -> None:
        row = wrapper._plan.row
        assert row.row_masks
        self._masks, self._count, self._codec = row.row_masks, count, (encoder, decoder)
        self._place_bits = (row.cells - 1).bit_length()
        faults = In(max(1, count * (self._place_bits + 2)))
        super().__init__(module, wrapper, faults=faults, followed=Out(1))
        ranks = Out(range(int(self._masks.ranks.max()) + 1))
        self.shown |= {"attempt": Out(range(row.flag_cells + 1)), "wrong_cells": Out(row.cells)}
        self.shown |= dict.fromkeys(("rank", "level", *(f"owner{at}" for at in self._slots)), ranks)
        slot_bits = max(row.word.bits, row.inner.cells * self.plan.keeps_labels)
        self.shown |= {f"held_lane{lane}": Out(slot_bits) for lane in range(row.lanes)}

    def elaborate(self, platform: object) -> Module:
        m, row = Module(), self.row
        data, address = Signal.like(self.req_data), Signal.like(self.req_addr)
        cells, returned = Signal(row.cells), Signal(row.cells)
        dut, is_whole = self.dut_of_whole_writes(m, mem_rdata=returned)
        starts = wire(m, self.req_valid & self.req_write & dut["req_ready"], "starts")
        with m.If(starts):
            m.d.sync += [data.eq(self.req_data), address.eq(self.req_addr)]
        with m.If(dut["mem_en"] & dut["mem_we"]):
            m.d.sync += cells.eq(cells ^ ((cells ^ dut["mem_wdata"]) & dut["mem_wmask"]))
        stuck, is_watched = self._stuck_cells(m, dut, starts)
        differs = Const(0, row.cells)
        for cell in stuck:
            differs |= Mux(cell.is_stuck, cell.spot & Mux(cell.value, ~cells, cells), 0)
        differs = wire(m, differs, "differs")
        m.d.comb += returned.eq(cells ^ differs)

        label, wanted = Signal(row.cells), Signal(len(data))
        m.submodules.encoder = Instance(self._codec[0], i_word=data, o_label=label)
        m.submodules.decoder = Instance(self._codec[1], i_label=label, o_word=wanted)
        held = Cat(dut[f"held_lane{lane}"][: row.word.bits] for lane in range(row.lanes))
        is_idle = dut["phase"] == Const.cast(Phase.IDLE)
        is_right = Mux(
            is_idle,
            ~differs.any() & (dut["rsp_data"] == wanted),
            (held == data)
            & (dut["mem_addr"] == address)
            & self._mends(m, dut, stuck, cells, differs),
        )
        is_at_rest = ~is_idle | (dut["flags"] == 0)
        m.d.comb += self.holds.eq(is_whole & is_at_rest & (is_right | ~is_watched | self.is_cut))
        return m

    def _stuck_cells(
        self, m: Module, dut: dict[str, Any], starts: Value
    ) -> tuple[list[_Cell], Value]:
        """Those of the last write's row, and whether `faults` named distinct cells for it."""
        row, stuck, is_watched = self.row, [], Signal()
        fields = cut(self.faults, self._count) if self._count else []
        places = [each[2:] for each in fields]
        followed = []
        for field, place in zip(fields, places, strict=True):
            spot = wire(m, Cat(place == at for at in range(row.cells)), "spot")
            effects, is_right = self._follow(m, dut, entry(spot, self._masks.columns))
            stuck.append(cell := _Cell(Signal(row.cells), Signal(), Signal(), Signal(), effects))
            followed.append(is_right)
            with m.If(starts):
                m.d.sync += [cell.spot.eq(spot), cell.usual.eq((spot & dut["mem_wdata"]).any())]
                m.d.sync += [cell.is_stuck.eq(field[0]), cell.value.eq(field[1])]
        m.d.comb += self.followed.eq(every(followed) | self.is_cut)
        distinct = [one < other for one, other in pairwise([*places, row.cells])]
        with m.If(starts):
            m.d.sync += is_watched.eq(every(distinct))
        return stuck, is_watched

    def _mends(
        self, m: Module, dut: dict[str, Any], stuck: list[_Cell], cells: Value, differs: Value
    ) -> Value:
        """The invariant of a write under way."""
        slots, columns = self._slots, self._masks.columns
        claims = [
            reduce(xor, (cell.effects.pattern for cell in some))
            for size in range(len(stuck))
            for some in combinations(stuck, size + 1)
        ]
        mended, is_picked = Const(0), Const(0)
        for cell in stuck:
            column, pattern, is_inverted = cell.effects
            tried = wire(m, cell.usual ^ is_inverted, "tried")
            for is_here, own, written in zip(cell.spot, columns, dut["mem_wdata"], strict=True):
                claims.append(~is_here | ((column == own) & (written == tried)))
            is_wrong = wire(m, cell.is_stuck & (cell.value != tried), "is_wrong")
            claims.append(cell.spot.any())
            mended |= Cat(~is_wrong & (pattern == 1 << slot) for slot in slots)
            is_picked |= is_wrong & (dut["inverts"] == pattern)
        owned = [dut[f"owner{slot}"].any() for slot in slots]
        claims += [(Cat(owned) & ~mended) == 0, sum(owned) == dut["attempt"]]
        is_stored = cells == dut["mem_wdata"]
        ordered = Cat(differs[cell] for cell in self._masks.order.tolist())
        by_phase = {
            Phase.RETRY: 1,
            Phase.READ: is_stored,
            Phase.WAIT: is_stored,
            Phase.PICK: is_stored & (dut["wrong_cells"] == ordered) & differs.any(),
            Phase.MEND: is_picked & (dut["level"] == 0) & (dut["rank"] != 0),
        }
        return in_state(dut["phase"], by_phase) & every(claims)
