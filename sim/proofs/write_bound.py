"""A wrapper's writes end in time, whatever the macro returns.

Each loop has counters here, and the wrapper's state tells how far they can have got. The bounds of
the loops add up to `most_accesses` and `most_clocks`.
"""

from typing import Any

from amaranth import Cat, Const, Module, Mux, ResetSignal, Signal, Value
from amaranth.lib.wiring import Out

from memrecode.rtl.parts.combinational import wire
from memrecode.rtl.storage.merger import Step
from memrecode.rtl.storage.wrapper import Wrapper, writer_of
from memrecode.rtl.storage.writers import Phase
from memrecode.sim.proofs.harness import WrapperHarness, every, in_state


def prove_writes_end(source: str, module: str, wrapper: Wrapper) -> None:
    claim = f"a write of {module} ends within {wrapper.most_accesses} accesses"
    WritesEnd(module, wrapper).prove(claim, source)


class WritesEnd(WrapperHarness):
    def __init__(self, module: str, wrapper: Wrapper) -> None:
        super().__init__(module, wrapper)
        row, guards, self._tries = self.row, len(self.plan.guards), self.row.most_accesses // 2
        self._wait = writer_of(row).latency(row)
        if row.writes == "verified":
            self.shown |= (
                {"phase": Out(3), "attempt": Out(range(self._tries))}
                if self._tries > 1
                else {"phase": Out(3)}
            )
            self.shown |= {"waiting": Out(range(self._wait))} if self._wait > 1 else {}
        self._top_rank = int(row.row_masks.ranks.max()) if row.row_masks and self._tries else 0
        if self._top_rank:
            self.shown |= dict.fromkeys(("rank", "level"), Out(range(self._top_rank + 1)))
            self.shown["wrong_cells"] = Out(row.cells)
        if row.reads_first:
            self.shown["fetches"] = Out(self.latency)
        if guards:
            self.shown["unproven"] = Out(guards)
            counts = Out(range(self.plan.most_runs + 1))
            self.shown |= {f"poisons{guard}": counts for guard in range(guards)}

    def elaborate(self, platform: object) -> Module:
        m = Module()
        dut = self.dut(m)
        is_idle = dut.get("phase", Const(0)) == Const.cast(Phase.IDLE)
        is_free = is_idle & (dut.get("step", Const(0)) == Const.cast(Step.IDLE))
        claims = [~is_free | dut["req_ready"] | dut.get("busy", 0), dut["is_passed_on"]]
        claims.append(self.further_claim(m, dut, is_free))
        claims.append(dut["is_untested"])
        if self._tries:
            claims += [self._writer_ends(m, dut, is_idle), is_free | ~dut["req_ready"]]
        if self.row.reads_first:
            claims.append(self._merger_ends(m, dut, is_idle, is_free))
        m.d.comb += self.holds.eq(ResetSignal() | every(claims))
        return m

    def further_claim(self, m: Module, dut: dict[str, Any], is_free: Value) -> Value:
        return Const(1)

    def _writer_ends(self, m: Module, dut: dict[str, Any], is_idle: Value) -> Value:
        latency, phase, tries = self._wait, dut["phase"], dut.get("attempt", Const(0))
        most_accesses = self.row.most_accesses
        most_clocks = most_accesses + self._tries * latency
        # Of the run under way, up to the last clock, and without any search for masks.
        accesses, clocks = (Signal(range(2 * most_clocks + 2)) for _ in range(2))
        searches = in_state(phase, {Phase.PICK: 1, Phase.MEND: 1})
        m.d.sync += [
            accesses.eq(Mux(is_idle, 0, accesses) + dut["mem_en"]),
            clocks.eq(Mux(is_idle, 0, clocks) + ~searches),
        ]

        def has_used(more_accesses: int, more_clocks: Value | int) -> Value:
            is_in_step = clocks == tries * (2 + latency) + more_clocks
            return is_in_step & (accesses == 2 * tries + more_accesses) & (tries < self._tries)

        waited = latency - 1 - dut.get("waiting", 0)
        by_phase = {
            Phase.IDLE: 1,
            Phase.RETRY: has_used(0, 0),
            Phase.READ: has_used(1, 1),
            Phase.WAIT: has_used(2, 2 + waited) & (waited >= 0),
            Phase.REWRITE: 1,
        }
        if self._top_rank:
            is_between = has_used(2, 2 + latency) & (tries < self._tries - 1)
            by_phase |= {each: is_between & ok for each, ok in self._search_ends(m, dut).items()}
        is_in_time = (accesses + dut["mem_en"] <= most_accesses) & (clocks < most_clocks)
        return in_state(phase, by_phase) & (is_idle | is_in_time)

    def _search_ends(self, m: Module, dut: dict[str, Any]) -> dict[Any, Value]:
        """It picks each cell at most once, and spends no more clocks on one than the top rank."""
        picks, mends = (dut["phase"] == Const.cast(each) for each in (Phase.PICK, Phase.MEND))
        picked, spent = Signal(range(self.row.cells + 2)), Signal(range(self._top_rank + 2))
        m.d.sync += [
            picked.eq(Mux(picks | mends, picked + picks, 0)),
            spent.eq(Mux(mends, spent + 1, 0)),
        ]
        passed = Cat(picked > cell for cell in range(self.row.cells))
        advances = ((dut["wrong_cells"] & passed) == 0) & (picked <= self.row.cells)
        climbs = (spent == dut["level"]) & (spent < dut["rank"]) & (dut["rank"] <= self._top_rank)
        return {Phase.PICK: advances, Phase.MEND: advances & climbs}

    def _merger_ends(self, m: Module, dut: dict[str, Any], is_idle: Value, is_free: Value) -> Value:
        """It runs the writer `most_runs` times at most, after one read and its latency each."""
        latency, most, fetches = self.latency, self.plan.most_runs, dut["fetches"]
        stores = wire(m, dut["step"] == Const.cast(Step.STORE), "stores")
        runs, gap, reads = Signal(range(most + 2)), Signal(range(latency + 4)), Signal(2)
        m.d.sync += [
            runs.eq(Mux(is_free, 0, runs + stores)),
            gap.eq(Mux(stores, 0, Mux(is_free, 0, gap) + is_idle)),
            reads.eq(Mux(stores, 0, Mux(is_free, 0, reads) + (is_idle & dut["mem_en"]))),
        ]
        unproven = dut.get("unproven", Const(0, 0))

        def have_tried(count: Value) -> Value:
            return every([~bit | (dut[f"poisons{at}"] == count) for at, bit in enumerate(unproven)])

        has_read, is_quiet = is_idle & (reads == 1) & (runs < most), fetches == 0
        is_timed = Cat((gap == at + 1) & (fetches == 1 << at) for at in range(latency)).any()
        has_stored = (gap == 0) & (reads == 0) & (runs + unproven.any() <= most) & have_tried(runs)
        is_proven = has_read & (gap == latency + 1) & ~unproven.any()
        by_step = {
            Step.IDLE: is_quiet,
            Step.FETCH: has_read & is_timed & (runs == 0),
            Step.STORE: has_read & is_quiet & (gap == latency + 1) & have_tried(runs + 1),
        }
        if self.plan.guards:
            by_step[Step.SETTLE] = is_quiet & (has_stored | is_proven)
            by_step[Step.JUDGE] = has_read & is_timed & have_tried(runs)
        return in_state(dut["step"], by_step)
