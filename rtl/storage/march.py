"""The engine of the self-test: its sequence of accesses, and the check of each read."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import enum

from memrecode.model.families.rows.latency import port_latency
from memrecode.model.families.rows.march import LOOK, MARCH
from memrecode.model.families.rows.scheme import Row
from memrecode.rtl.parts.combinational import wire
from memrecode.rtl.parts.pipeline import delayed

_STEPS = [(element, each) for element in (*MARCH, LOOK) for each in element.operations]
_FIRST_OF_LOOK = len(_STEPS) - len(LOOK.operations)
_WEIGHTS = sorted({operation.weight for _, operation in _STEPS} - {0})
_ADDER_BITS = 8
"""A longer carry would be the wrapper's longest path."""


class Phase(enum.Enum, shape=3):  # type: ignore[call-arg]
    IDLE = 0
    WAITING = 1
    """For the wrapper to finish what it has begun."""
    ACCESSING = 2
    FETCHING = 3
    """The last reads of a look are under way."""
    JUDGING = 4
    SETTLING = 5
    """The balance of the failures still has carries to take."""
    ENDING = 6


class March:
    """Runs `MARCH` and then `LOOK`. After each look it is `JUDGING`, until the row `is_judged`."""

    def __init__(self, row: Row) -> None:
        self._rows, self._latency = row.memory.rows or 1, port_latency(row.memory)
        self._last = self._rows + row.spare_rows - 1
        self.phase, self.is_judged = Signal(Phase, name="test_phase"), Signal(name="is_judged")
        self.addr = Signal(max(1, self._last.bit_length()), name="test_addr", reset_less=True)
        self._step = Signal(range(len(_STEPS)), name="test_step", reset_less=True)
        self._is_settled = Signal(name="is_settled")
        self.is_write, self.value = Signal(name="test_writes"), Signal(name="test_value")
        self.seen = Signal(row.cells, name="test_seen")
        """The wrong cells of a look's read, in the clock of its data, and otherwise zero."""
        self.is_unexplained = Signal(name="is_unexplained")
        """At the end: whether the failures differed between elements, as no stuck cell's do."""

    def add(self, m: Module, ports: Any, rdata: Value, is_free: Value) -> None:
        """`ports` has `test_start`, and the outputs `fail_`."""
        step, phase = self._step, self.phase
        m.d.comb += [
            self.is_write.eq(_among(step, [operation.is_write for _, operation in _STEPS])),
            self.value.eq(_among(step, [operation.value for _, operation in _STEPS])),
        ]
        reads = (phase == Phase.ACCESSING) & ~self.is_write
        is_due = delayed(m, reads, "test_reads", self._latency, is_reset=True)
        due_step = delayed(m, step, "due_step", self._latency)
        due_addr = delayed(m, self.addr, "due_addr", self._latency)
        with m.Switch(phase):
            with m.Case(Phase.IDLE), m.If(ports.test_start):
                m.d.sync += phase.eq(Phase.WAITING)
            with m.Case(Phase.WAITING):
                m.d.sync += [step.eq(0), self.addr.eq(0)]
                with m.If(is_free):
                    m.d.sync += phase.eq(Phase.ACCESSING)
            with m.Case(Phase.ACCESSING):
                self._march(m)
            with m.Case(Phase.FETCHING), m.If(is_due & (due_step == len(_STEPS) - 1)):
                m.d.sync += phase.eq(Phase.JUDGING)
            with m.Case(Phase.JUDGING), m.If(self.is_judged):
                m.d.sync += self.addr.eq(Mux(self.addr == self._last, 0, self.addr + 1))
                m.d.sync += phase.eq(
                    Mux(self.addr == self._rows - 1, Phase.SETTLING, Phase.ACCESSING)
                )
            with m.Case(Phase.SETTLING), m.If(self._is_settled):
                m.d.sync += phase.eq(Phase.ENDING)
            with m.Case(Phase.ENDING):
                m.d.sync += phase.eq(Phase.IDLE)

        expected = wire(m, _among(due_step, [each.value for _, each in _STEPS]), "due_value")
        wrong = wire(m, rdata ^ expected.replicate(len(rdata)), "test_wrong")
        is_look = wire(m, is_due & (due_step >= _FIRST_OF_LOOK), "is_look")
        m.d.comb += [
            ports.fail_valid.eq(is_due & wrong.any()),
            ports.fail_addr.eq(due_addr),
            ports.fail_expected.eq(expected.replicate(len(rdata))),
            ports.fail_read.eq(rdata),
            self.seen.eq(wrong & is_look.replicate(len(wrong))),
        ]
        self._weigh(m, ports.fail_valid, due_step, Cat(wrong.xor(), expected, due_addr))

    def _march(self, m: Module) -> None:
        step, addr, first = self._step, self.addr, 0
        at_top, at_bottom = wire(m, addr == self._last, "at_top"), wire(m, addr == 0, "at_bottom")
        up, down = wire(m, addr + 1, "row_above"), wire(m, addr - 1, "row_below")
        starts = [self._last * each.falls for each in MARCH] + [self._rows % (self._last + 1)]
        m.d.sync += step.eq(step + 1)
        with m.Switch(step):
            for element, next_start in zip(MARCH, starts[1:], strict=True):
                with m.Case(first + len(element.operations) - 1):
                    with m.If(at_bottom if element.falls else at_top):
                        m.d.sync += addr.eq(next_start)
                    with m.Else():
                        m.d.sync += [step.eq(first), addr.eq(down if element.falls else up)]
                first += len(element.operations)
            with m.Case(len(_STEPS) - 1):
                m.d.sync += [step.eq(_FIRST_OF_LOOK), self.phase.eq(Phase.FETCHING)]

    def _weigh(self, m: Module, fails: Value, step: Value, mark: Value) -> None:
        """Add up the failures' marks by their weights. With a 1 below it, −mark is just ~mark."""
        term = Signal(len(mark) + 6, name="test_term", reset_less=True)
        balance = Signal.like(term, name="test_balance")
        mark, weighted = wire(m, mark, "test_mark", len(term)), Const(0)
        for weight in _WEIGHTS:
            has_it = fails & _among(step, [each.weight == weight for _, each in _STEPS])
            signed = Cat(Const(1), ~mark if weight < 0 else mark)
            shifted = signed.shift_left(abs(weight).bit_length() - 1)[: len(term)]
            weighted |= shifted & wire(m, has_it, "has_weight").replicate(len(term))
        starts = range(0, len(term), _ADDER_BITS)
        carries = Signal(len(starts) - 1, name="test_carries", reset_less=True)
        m.d.sync += term.eq(weighted)
        for at, start in enumerate(starts):
            part = slice(start, start + _ADDER_BITS)
            total = balance[part] + term[part] + (carries[at - 1] if at else 0)
            m.d.sync += Cat(balance[part], carries[at : at + 1]).eq(total)
        with m.If(self.phase == Phase.WAITING):
            m.d.sync += [balance.eq(0), carries.eq(0)]
        m.d.comb += [self.is_unexplained.eq(balance.any()), self._is_settled.eq(~carries.any())]


def _among(step: Value, flags: list[int]) -> Value:
    return step.matches(*(at for at, flag in enumerate(flags) if flag))
