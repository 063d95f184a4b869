"""Path metrics with fewer add-compare-select units than states."""

import numpy as np
from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from memrecode.rtl.parts.streams import delayed
from memrecode.rtl.viterbi.acs import CompareSelect, weighted_sum
from memrecode.rtl.viterbi.geometry import Geometry, block_ram


class FoldedMetrics(wiring.Component):
    """Turns each phase of a step into its decisions, `latency` clocks later.

    A step's phases must come on consecutive clocks. A word is the metrics of `acs` neighbouring
    states. Phase f reads word f, and gives half a word in the lower half of the states and half a
    word in the upper half. So every two phases complete a lower word and an upper word.
    """

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        # The next step needs a word half a step after the phase that completes it, at the soonest.
        self._read_clocks = 2 if geometry.phases > 4 else 1
        self.latency = self._read_clocks + 1
        super().__init__({"step": In(geometry.step), "decisions": Out(geometry.decisions)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry = self._geometry
        acs, width = geometry.acs, geometry.metric_bits
        valid = delayed(m, self.step.valid, self._read_clocks, reset=True)
        phase = delayed(m, self.step.phase, self._read_clocks)
        opening = delayed(m, self.step.opening, self._read_clocks)
        costs = self._pattern_costs(m)
        word = Signal(acs * width)

        def candidate(unit: int, parity: int) -> Value:
            upper, butterfly = divmod(unit, acs // 2)
            source = 2 * butterfly + parity
            pattern = geometry.code.branch_bits[upper * geometry.code.states + source]
            total = Signal(width, name=f"branch_{unit}_{parity}")
            m.d.comb += total.eq(
                word.word_select(source, width).as_signed() + costs[tuple(pattern)]
            )
            return total

        units = [CompareSelect(candidate(u, 0), candidate(u, 1), opening) for u in range(acs)]
        for lead, odd, even in (unit.comparison for unit in units):
            m.d.comb += lead.eq(odd - even)
        lower, upper = Signal(len(word) // 2), Signal(len(word) // 2)
        m.d.comb += Cat(lower, upper).eq(Cat(unit.survivor for unit in units))

        # An odd phase writes its lower word, and the phase after it writes the upper one.
        lower_half = Signal(len(lower), reset_less=True)
        upper_word = Signal(len(word), reset_less=True)
        with m.If(valid):
            m.d.sync += [lower_half.eq(lower), upper_word.eq(Cat(upper_word[len(upper) :], upper))]
        written = Mux(phase[0], Cat(lower_half, lower), upper_word)
        m.d.comb += word.eq(self._store(m, written, valid, phase))

        m.d.comb += [
            self.decisions.valid.eq(delayed(m, valid & ~opening, 1, reset=True)),
            self.decisions.bits.eq(delayed(m, Cat(unit.decision for unit in units), 1)),
            self.decisions.phase.eq(delayed(m, phase, 1)),
            self.decisions.last.eq(delayed(m, self.step.last, self.latency)),
        ]
        return m

    def _store(self, m: Module, written: Value, valid: Value, phase: Value) -> Value:
        """Keep the word `written` in `phase`, and return the word which that phase works on."""
        phases = self._geometry.phases
        if phases == 2:
            # Each word is needed by the very next phase.
            word = Signal(len(written), name="word", reset_less=True)
            with m.If(valid):
                m.d.sync += word.eq(written)
            return word

        # Steps read one bank and write the other in turn.
        m.submodules.store = memory = block_ram(len(written), 2 * phases)
        read, write = memory.read_port(), memory.write_port()
        bank = Signal()
        with m.If(self.step.valid & self.step.phase.all()):
            m.d.sync += bank.eq(~bank)
        lower_address = Cat(phase[1:], 0, ~delayed(m, bank, self._read_clocks))
        upper_address = Signal.like(write.addr, reset_less=True)
        with m.If(valid):
            m.d.sync += upper_address.eq(lower_address | (phases // 2))
        m.d.comb += [
            read.addr.eq(Cat(self.step.phase, bank)),
            write.addr.eq(Mux(phase[0], lower_address, upper_address)),
            write.data.eq(written),
            write.en.eq(valid),
        ]
        return delayed(m, read.data, self._read_clocks - 1)

    def _pattern_costs(self, m: Module) -> dict[tuple[int, ...], Value]:
        """The cost of each pattern of coded bits that a unit has in phase 0, in the current phase.

        The code is linear, so a phase flips the same coded bits on all its branches.
        """
        geometry = self._geometry
        code, llrs = geometry.code, self.step.llrs
        flips = [
            (self.step.phase & (generator % code.states // geometry.acs)).xor()
            ^ (generator in code.invert)
            for generator in code.generators
        ]
        # What each coded bit costs if it is 0 in phase 0, and if it is 1.
        terms = [
            [delayed(m, Mux(flip ^ bit, llr, 0), self._read_clocks - 1) for bit in (0, 1)]
            for flip, llr in zip(flips, llrs, strict=True)
        ]
        costs: dict[tuple[int, ...], Value] = {}
        shape = signed(geometry.llr_bits + code.outputs - 1)
        for number, pattern in enumerate(np.ndindex((2,) * code.outputs)):
            chosen = [term[bit] for term, bit in zip(terms, pattern, strict=True)]
            costs[pattern] = Signal(shape, name=f"cost_{number}", reset_less=True)
            m.d.sync += costs[pattern].eq(weighted_sum([1] * code.outputs, chosen))
        return costs
