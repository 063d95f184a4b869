"""Path metrics with one add-compare-select unit for each state."""

import numpy as np
from amaranth import Cat, Module, Shape, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from model.arrays import Ints
from model.link.code import ConvolutionalCode
from rtl.streams import delayed
from rtl.viterbi.acs import add, compare_select, weighted_sum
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
        costs = self._branch_costs(m)
        valid = delayed(m, self.step.valid, 1, reset=True)
        opening = delayed(m, self.step.opening, 1)
        metrics = [
            Signal(self._geometry.metric_bits, name=f"metric_{state}", reset_less=True)
            for state in range(states)
        ]

        def candidate(branch: int) -> Value:
            metric, cost = metrics[branch % states], costs[branch]
            if cost is None:
                return metric
            total = Signal(len(metric), name=f"branch_{branch}")
            m.d.comb += total.eq(add(metric, cost))
            return total

        decisions = []
        for state, metric in enumerate(metrics):
            even, odd = candidate(2 * state), candidate(2 * state + 1)
            decision, survivor = compare_select(m, even, odd, opening)
            decisions.append(decision)
            with m.If(valid):
                m.d.sync += metric.eq(survivor)

        m.d.comb += [
            self.decisions.valid.eq(delayed(m, valid & ~opening, 1, reset=True)),
            self.decisions.bits.eq(delayed(m, Cat(decisions), 1)),
            self.decisions.last.eq(delayed(m, self.step.last, self.latency)),
        ]
        return m

    def _branch_costs(self, m: Module) -> list[Value | None]:
        """The register that each branch adds, shared between branches of equal weights."""
        previous = Signal.like(self.step.llrs, name="previous", reset_less=True)
        with m.If(self.step.valid):
            m.d.sync += previous.eq(self.step.llrs)
        llrs = [*self.step.llrs, *previous]

        weights = [tuple(row) for row in branch_weights(self._geometry.code).tolist()]
        full_scale = 1 << self._geometry.llr_bits - 1
        registers = {}
        for index, row in enumerate(sorted(filter(any, set(weights)))):
            lowest = -sum(full_scale - (weight < 0) for weight in row if weight)
            highest = sum(full_scale - (weight > 0) for weight in row if weight)
            shape = Shape.cast(range(lowest, highest + 1))
            registers[row] = Signal(shape, name=f"cost_{index}", reset_less=True)
            m.d.sync += registers[row].eq(weighted_sum(row, llrs))
        return [registers.get(row) for row in weights]
