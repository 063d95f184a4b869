"""Path metrics with one add-compare-select unit for each state."""

from typing import NamedTuple

import numpy as np
from amaranth import Cat, Module, Mux, Shape, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from memrecode.model.receiver.link.code import ConvolutionalCode, inversion_mask
from memrecode.model.support.arrays import Ints
from memrecode.rtl.parts.streams import delayed
from memrecode.rtl.viterbi.acs import CompareSelect, Subtraction, chain, weighted_sum
from memrecode.rtl.viterbi.geometry import Geometry


def branch_weights(code: ConvolutionalCode) -> Ints:
    """What each branch adds, as weights on this step's LLRs and then on the previous step's.

    A branch whose weights are all 0 needs no adder. Of the two states that feed a butterfly, one is
    settled: it holds its true metric. The other holds its metric less the cost of the branch that
    reaches it from a settled state, which makes that branch free, and it pays the debt in the
    adders of the next step. The rate-1/2 codes in use need 2.5 adders a butterfly instead of 4.
    """
    branches = np.arange(2 * code.states)
    sources, targets = branches % code.states, branches >> 1
    has_free_branch = np.isin(np.arange(code.states), targets[code.branch_bits.sum(axis=1) == 0])
    odd_is_settled = has_free_branch[1::2] & ~has_free_branch[0::2]
    settled = np.stack([~odd_is_settled, odd_is_settled], axis=1).ravel()
    debts = code.branch_bits[settled[sources]] * ~settled[:, None]
    # Inverting an output is negating its LLRs, but for a cost that all branches share.
    signs = np.tile(np.where(inversion_mask(code), -1, 1), 2)
    return np.hstack([code.branch_bits - debts[targets], debts[sources]]) * signs


class _Branch(NamedTuple):
    """Its total is `metric` less `gain`. A free branch has no gain."""

    metric: Value
    gain: Value | None


class ParallelMetrics(wiring.Component):
    """Turns a step into its column of decisions, `latency` clocks later."""

    latency = 3

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        super().__init__({"step": In(geometry.step), "decisions": Out(geometry.decisions)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        states, width = self._geometry.code.states, self._geometry.metric_bits
        metrics = [Signal(width, name=f"metric_{s}", reset_less=True) for s in range(states)]
        # A step takes a clock to become gains, and another to reach the adders.
        gains = self._branch_gains(m)
        valid = delayed(m, self.step.valid, 2, reset=True)
        opening = delayed(m, self.step.opening, 2)

        enables: list[Value | None] = [None] * (states // 2)
        if self._geometry.cost_registers:
            # Synthesis joins equal registers, and Yosys does so despite `keep`. So each butterfly
            # has an enable like no other: bit n is high for n + 1 clocks after a step. It needs
            # two.
            recent = Signal(1 + states // 2, reset_less=True)
            m.d.sync += recent.eq(Mux(self.step.valid, -1, recent << 1))
            enables = list(recent[1:])

        branches = [_Branch(metrics[branch % states], gain) for branch, gain in enumerate(gains)]
        into = [branches[2 * state : 2 * state + 2] for state in range(states)]
        butterflies = [
            _butterfly(m, into[number :: states // 2], opening, enable)
            for number, enable in enumerate(enables)
        ]
        units = [pair[upper] for upper in (0, 1) for pair in butterflies]
        with m.If(valid):
            m.d.sync += [metric.eq(u.survivor) for metric, u in zip(metrics, units, strict=True)]

        m.d.comb += [
            self.decisions.valid.eq(delayed(m, valid & ~opening, 1, reset=True)),
            self.decisions.bits.eq(delayed(m, Cat(unit.decision for unit in units), 1)),
            self.decisions.last.eq(delayed(m, self.step.last, self.latency)),
        ]
        return m

    def _branch_gains(self, m: Module) -> list[Value | None]:
        """What each branch subtracts, or None. Branches of equal weights share a register."""
        previous = Signal.like(self.step.llrs, name="previous", reset_less=True)
        with m.If(self.step.valid):
            m.d.sync += previous.eq(self.step.llrs)
        llrs = [*self.step.llrs, *previous]

        weights = [tuple(row) for row in (-branch_weights(self._geometry.code)).tolist()]
        full_scale = 1 << (self._geometry.llr_bits - 1)
        gains = {}
        for index, row in enumerate(sorted(filter(any, set(weights)))):
            lowest = -sum(full_scale - (weight < 0) for weight in row if weight)
            highest = sum(full_scale - (weight > 0) for weight in row if weight)
            shape = Shape.cast(range(lowest, highest + 1))
            gains[row] = Signal(shape, name=f"gain_{index}", reset_less=True)
            m.d.sync += gains[row].eq(weighted_sum(row, llrs))
            if not self._geometry.cost_registers:
                gains[row] = delayed(m, gains[row])
        return [gains.get(row) for row in weights]


def _butterfly(
    m: Module, into: list[list[_Branch]], opening: Value, enable: Value | None
) -> list[CompareSelect]:
    """The units of two states, from the even and the odd branch `into` each.

    With an `enable`, each adder has a register for its gain, and some share a carry chain. It must
    be high in the clock that brings a step's gains, and in the next.
    """
    adders: list[list[Subtraction]] = [[], []]

    def total(state: int, metric: Value, gain: Value | None) -> Value:
        if gain is None:
            return metric
        copy = gain if enable is None else delayed(m, gain, advance=enable)
        result = Signal(len(metric), name="branch")
        extended = Cat(copy, copy[-1].replicate(len(metric)))[: len(metric)]
        adders[state].append(Subtraction(result, metric, extended))
        return result

    units = [
        CompareSelect(total(state, *even), total(state, *odd), opening)
        for state, (even, odd) in enumerate(into)
    ]
    if enable is None:
        for each in (*adders[0], *adders[1], *(unit.comparison for unit in units)):
            m.d.comb += each.result.eq(each.minuend - each.subtrahend)
        return units
    # One state's comparison is late enough to have the other's adders below it for free. Its own
    # would make the chain feed itself, which Amaranth and simulators take for a loop.
    host, guest = sorted((0, 1), key=lambda state: len(adders[state]))
    chain(m, [*adders[guest], units[host].comparison], enable)
    for subtraction in (*adders[host], units[guest].comparison):
        chain(m, [subtraction], enable)
    return units
