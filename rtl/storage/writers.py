"""The writers of a wrapper: what they have in common, the blind one, and the one for lanes."""

from abc import ABC, abstractmethod
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import enum

from memrecode.model.families.rows.scheme import Row
from memrecode.rtl.parts.combinational import cut, wire
from memrecode.rtl.parts.pipeline import delayed
from memrecode.rtl.schemes.logic import RetryingLogic
from memrecode.rtl.schemes.rows import Reading
from memrecode.rtl.storage.job import Job
from memrecode.rtl.storage.registers import read_latency


class Phase(enum.Enum, shape=3):  # type: ignore[call-arg]
    IDLE = 0
    READ = 1
    WAIT = 2
    RETRY = 3
    REWRITE = 4
    PICK = 5
    MEND = 6


class Writer:
    """The blind writer, and what every writer offers.

    In a clock with `start`, the wrapper writes `cells`, which the writer drives. While it is not
    idle after that, the writer has the macro, and asks for accesses by `enables` and `writes`.
    """

    is_idle: Value = Const(1)
    enables: Value = Const(0)
    writes: Value = Const(1)
    is_retry: Value = Const(0)
    """High for a clock for each try after the first."""
    is_inexact: Value = Const(0)
    """High for a clock for a write whose best try did not read back as wanted."""

    def __init__(self, row: Row) -> None:
        self.row, self.start = row, Signal(name="start")
        self.cells = Signal(row.cells, name="tried")

    @classmethod
    def latency(cls, row: Row) -> int:
        """The clocks from reading a try back to judging it."""
        return row.try_latency if row.writes == "verified" else read_latency(row)

    @classmethod
    def most_clocks(cls, row: Row) -> int:
        """From `start` until it is idle."""
        return row.most_accesses + row.most_accesses // 2 * cls.latency(row)

    def add(self, m: Module, job: Job, reading: Reading, poison: Value) -> None:
        """The `poison` inverts `cells` on their way to the macro."""
        m.d.comb += self.cells.eq(job.usual_label(m))


class VerifiedWriter(Writer, ABC):
    """Reads each try back. A subclass judges what was read, and chooses the next try."""

    _judging: tuple[Any, ...] = (Phase.WAIT,)
    """The phases that are left to `_judge`."""

    def __init__(self, row: Row) -> None:
        super().__init__(row)
        self.tries = row.most_accesses // 2
        self.phase = Signal(Phase, name="phase")
        self.attempt = Signal(range(max(2, self.tries)), name="attempt")
        self.is_retry, self.is_inexact = Signal(name="is_retry"), Signal(name="is_inexact")
        self.is_idle, self.writes = self.phase == Phase.IDLE, self.phase != Phase.READ
        self.enables = ~self.phase.as_value().matches(*self._judging)

    def add(self, m: Module, job: Job, reading: Reading, poison: Value) -> None:
        phase, latency = self.phase, self.latency(self.row)
        is_due = phase == Phase.WAIT
        if latency > 1:
            waiting = Signal(range(latency), reset_less=True)
            m.d.sync += waiting.eq(Mux(is_due, waiting - 1, latency - 1))
            is_due &= waiting == 0
        with m.Switch(phase):
            with m.Case(Phase.IDLE):
                self._end(m)
                with m.If(self.start):
                    m.d.sync += phase.eq(Phase.READ)
            with m.Case(Phase.READ):
                m.d.sync += phase.eq(Phase.WAIT)
            with m.Case(*self._judging):
                pass
            with m.Case(Phase.RETRY):
                m.d.sync += phase.eq(Phase.READ)
            with m.Default():
                self._end(m)
        self._judge(m, job, reading, poison, is_due)

    @abstractmethod
    def _judge(self, m: Module, job: Job, reading: Reading, poison: Value, is_due: Value) -> None:
        """Drive `cells`, and leave the phase WAIT once the read `is_due`."""

    def _retry(self, m: Module) -> None:
        m.d.sync += [self.phase.eq(Phase.RETRY), self.attempt.eq(self.attempt + 1)]
        m.d.comb += self.is_retry.eq(1)

    def _end(self, m: Module) -> None:
        m.d.sync += [self.phase.eq(Phase.IDLE), self.attempt.eq(0)]


class LaneWriter(VerifiedWriter):
    """The hardware of `Row.write_verified` for lanes, which all try in step."""

    def __init__(self, row: Row) -> None:
        super().__init__(row)
        self._settled = Signal(row.lanes, name="settled") if row.lanes > 1 else None
        """The lanes that keep to their best try. A lane alone loads that into `attempt` instead."""

    def _judge(self, m: Module, job: Job, reading: Reading, poison: Value, is_due: Value) -> None:
        row, logic, attempt, settled = self.row, job.logic.inner, self.attempt, self._settled
        assert isinstance(logic, RetryingLogic)
        labels, goes_on, rewrites, misses = [], [], [], []
        touched, read = job.touches(job.held_mask, row.word.bits), cut(reading.label, row.lanes)
        for lane, word in enumerate(job.held_slots):
            miss: Value = wire(m, logic.miss(m, word, read[lane], reading.words[lane]), "miss")
            miss = delayed(m, miss, "miss", self.latency(row) - read_latency(row))
            least = Signal(len(miss), reset_less=True)
            best_try = Signal.like(attempt, name="best_try", reset_less=True)
            rating = logic.rate(m, word, attempt, miss, least, best_try)
            is_settled = Const(0) if settled is None else settled[lane]
            own = wire(m, Mux(is_settled, best_try, attempt), "lane_attempt")
            labels.append(logic.label(m, job.slots[lane], own[: (self.tries - 1).bit_length()]))
            is_open = touched[lane] & ~is_settled
            goes_on.append(is_open & ~rating.is_done)
            rewrites.append(is_open & ~rating.is_better)
            misses.append(touched[lane] & Mux(is_settled, least.any(), rating.least.any()))
            with m.If(is_due & ~is_settled):
                m.d.sync += [least.eq(rating.least), best_try.eq(rating.best_try)]
        for cells, label in zip(cut(self.cells, row.lanes), labels, strict=True):
            m.d.comb += cells.eq(label)
        going_on = wire(m, Cat(goes_on), "going_on")
        with m.If(is_due):
            if settled is not None:
                m.d.sync += settled.eq(~going_on)
            with m.If(going_on.any()):
                self._retry(m)
            with m.Else():
                m.d.comb += self.is_inexact.eq(Cat(misses).any())
                with m.If(Cat(rewrites).any()):
                    m.d.sync += self.phase.eq(Phase.REWRITE)
                    if settled is None:
                        m.d.sync += attempt.eq(best_try)
                with m.Else():
                    self._end(m)

    def _end(self, m: Module) -> None:
        super()._end(m)
        if self._settled is not None:
            m.d.sync += self._settled.eq(0)
