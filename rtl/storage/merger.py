"""The read-modify-write of a wrapper, for a write that covers only part of a unit."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import enum

from memrecode.model.families.rows.partial import PartialWrites
from memrecode.rtl.parts.combinational import constants, lookup, wire
from memrecode.rtl.schemes.catalog import logic_of
from memrecode.rtl.schemes.rows import Reading
from memrecode.rtl.storage.job import Job
from memrecode.rtl.storage.registers import read_latency
from memrecode.rtl.storage.writers import Writer


class Step(enum.Enum, shape=3):  # type: ignore[call-arg]
    IDLE = 0
    FETCH = 1
    STORE = 2
    SETTLE = 3
    JUDGE = 4


class Merger:
    """The hardware of `PartialWrites.write`, around the row's writer.

    In a clock with `start`, the wrapper reads the row. FETCH merges that into the job, and STORE
    starts the writer. Only after a poison does SETTLE read the row again, for JUDGE to see whether
    the poison shows.
    """

    def __init__(self, plan: PartialWrites) -> None:
        self.start, self.reads = Signal(name="starts_merge"), Signal(name="reads_poison")
        self.poison = Signal(plan.row.cells, name="poison") if plan.guards else Const(0)
        self._step = Signal(Step, name="step")
        self.is_idle, self.stores = self._step == Step.IDLE, self._step == Step.STORE
        self.is_fetching = self._step == Step.FETCH

    @staticmethod
    def most_clocks(plan: PartialWrites, writer_clocks: int) -> int:
        between = 1 + read_latency(plan.row)
        return plan.most_runs * (between + writer_clocks) + bool(plan.guards)

    def add(self, m: Module, job: Job, reading: Reading, writer: Writer) -> None:
        plan, step = job.plan, self._step
        fetches = Signal(read_latency(plan.row), name="fetches")
        m.d.sync += fetches.eq(Cat(self.start | self.reads, fetches))
        is_fetched = wire(m, self.is_fetching & fetches[-1], "is_fetched")
        old = [logic_of(plan.unchecked).decode(m, lane) for lane in reading.lanes]
        self._merge(m, job, reading, [word for word, _ in old], is_fetched)
        with m.If(self.start):
            m.d.sync += step.eq(Step.FETCH)
        with m.If(is_fetched):
            m.d.sync += step.eq(Step.STORE)
        with m.If(self.stores):
            m.d.sync += step.eq(Step.IDLE)
        if plan.guards:
            lanes_fail = [
                flags["uncorrectable"] if plan.lane_code else Const(0) for _, flags in old
            ]
            self._guard(m, job, reading, lanes_fail, writer, fetches[-1])

    @staticmethod
    def _merge(m: Module, job: Job, reading: Reading, old: list[Value], is_fetched: Value) -> None:
        plan, bits = job.plan, job.plan.row.word.bits
        step, touched = min(bits, plan.piece_bits), job.touches(job.held_mask, bits)
        for lane, slot in enumerate(job.held_slots):
            word = wire(m, old[lane], "old_word", bits)
            for low in range(0, bits, step):
                with m.If(is_fetched & ~job.held_mask[(lane * bits + low) // plan.piece_bits]):
                    m.d.sync += slot[low : low + step].eq(word[low : low + step])
            if plan.keeps_labels:
                with m.If(is_fetched & ~touched[lane]):
                    m.d.sync += slot.eq(reading.lanes[lane])

    def _guard(
        self,
        m: Module,
        job: Job,
        reading: Reading,
        lanes_fail: list[Value],
        writer: Writer,
        is_due: Value,
    ) -> None:
        plan, step, bits = job.plan, self._step, job.plan.row.word.bits
        count, guards = len(plan.poisons), plan.guards
        fails = wire(m, Cat(reading.codewords_fail or lanes_fail), "guards_fail")
        hidden = wire(m, Cat(lanes_fail) & Cat(job.splits(job.held_mask, bits)), "lanes_hidden")
        is_lost = fails & Cat(job.splits(job.held_mask, plan.data_bits // len(guards)))
        is_lost |= Cat(hidden[guard.lanes.start : guard.lanes.stop].any() for guard in guards)
        is_lost = wire(m, is_lost, "is_lost")
        unproven = Signal(len(guards), name="unproven", reset_less=True)
        tried = [Signal(range(count + 1), name=f"poisons{at}") for at in range(len(guards))]
        missed = wire(m, unproven & ~fails, "missed")

        table = [0, *plan.poisons] + [0] * ((1 << len(tried[0])) - 1 - count)
        for guard, own in zip(guards, tried, strict=True):
            checks = wire(m, lookup(constants(table, len(guard.check_cells)), own), "poisoned")
            m.d.comb += Cat(self.poison[cell] for cell in guard.check_cells).eq(checks)
        with m.If((step == Step.FETCH) & is_due):
            m.d.sync += [
                unproven.eq(is_lost),
                *(own.eq(is_lost[at]) for at, own in enumerate(tried)),
            ]
        with m.If(self.stores & unproven.any()):
            is_last = Cat(own == count for own in tried).any()
            m.d.sync += [step.eq(Step.SETTLE), unproven.eq(Mux(is_last, 0, unproven))]
        with m.If((step == Step.SETTLE) & writer.is_idle):
            with m.If(unproven.any()):
                m.d.comb += self.reads.eq(1)
                m.d.sync += step.eq(Step.JUDGE)
            with m.Else():
                m.d.sync += [step.eq(Step.IDLE), *(own.eq(0) for own in tried)]
        with m.If((step == Step.JUDGE) & is_due):
            m.d.sync += [step.eq(Mux(missed.any(), Step.STORE, Step.SETTLE)), unproven.eq(missed)]
            m.d.sync += [own.eq(own + missed[at]) for at, own in enumerate(tried)]
