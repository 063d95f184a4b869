"""Path metrics with one add-compare-select unit for each state."""

import numpy as np
from amaranth import Cat, Const, Module, Shape, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from model.arrays import Ints
from model.link.code import ConvolutionalCode
from rtl.streams import delayed
from rtl.viterbi.acs import CompareSelect, Subtraction, chain, weighted_sum
from rtl.viterbi.geometry import Geometry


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
    return np.hstack([code.branch_bits - debts[targets], debts[sources]])


class ParallelMetrics(wiring.Component):
    """Turns a step into its column of decisions, `latency` clocks later."""

    latency = 2

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        super().__init__({"step": In(geometry.step), "decisions": Out(geometry.decisions)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        states = self._geometry.code.states
        gains = self._branch_gains(m)
        valid = delayed(m, self.step.valid, 1, reset=True)
        opening = delayed(m, self.step.opening, 1)
        metrics = [
            Signal(self._geometry.metric_bits, name=f"metric_{state}", reset_less=True)
            for state in range(states)
        ]

        rivals: list[list[Value]] = [[] for _ in range(states)]
        adders: list[list[Subtraction]] = [[] for _ in range(states)]
        for branch, gain in enumerate(gains):
            total = metrics[branch % states]
            if gain is not None:
                source, total = total, Signal(len(total), name=f"branch_{branch}")
                adders[branch >> 1].append(Subtraction(total, source, gain))
            rivals[branch >> 1].append(total)
        units = [CompareSelect(even, odd, opening) for even, odd in rivals]

        # Not `valid`, which is slow to cross the array with all the registers that it enables.
        running = delayed(m, Const(1), 1, reset=True)
        for butterfly in range(states // 2):
            # One state's comparison is late enough to have the other's adders below it for free.
            host, guest = sorted((butterfly, butterfly + states // 2), key=lambda s: len(adders[s]))
            chain(m, [*adders[guest], units[host].comparison], running)
            for subtraction in (*adders[host], units[guest].comparison):
                chain(m, [subtraction], running)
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
        full_scale = 1 << self._geometry.llr_bits - 1
        width, gains = self._geometry.metric_bits, {}
        for index, row in enumerate(sorted(filter(any, set(weights)))):
            lowest = -sum(full_scale - (weight < 0) for weight in row if weight)
            highest = sum(full_scale - (weight > 0) for weight in row if weight)
            shape = Shape.cast(range(lowest, highest + 1))
            gain = Signal(shape, name=f"gain_{index}", reset_less=True)
            m.d.sync += gain.eq(weighted_sum(row, llrs))
            gains[row] = Cat(gain, gain[-1].replicate(width))[:width]
        return [gains.get(row) for row in weights]
