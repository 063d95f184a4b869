"""The decoder's top level."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from model.link.code import UMTS_HALF_RATE, ConvolutionalCode
from rtl.streams import frames, signed_frames, transfer
from rtl.viterbi.folded import FoldedMetrics
from rtl.viterbi.geometry import Geometry
from rtl.viterbi.parallel import ParallelMetrics
from rtl.viterbi.ring import after
from rtl.viterbi.survivors import Survivors, latency


class ViterbiDecoder(wiring.Component):
    """Decodes zero-terminated frames of any length, exactly as `windowed_decode` does.

    `i` takes a trellis step a beat: one LLR for each generator, positive for bit 0 and zero for an
    erasure, with `last` on the last tail step. `o` gives a bit a beat, without the tail, and `last`
    on the frame's last bit. A frame of K−1 steps or fewer gives nothing and harms no other.

    `acs` is the number of add-compare-select units: a power of two from 4 up to one for each state,
    which is the default. While `o` is ready, `i` takes a step every `clocks_per_step`, with no gap
    between frames. A frame's last bit leaves at most `latency` clocks after its last step came, and
    needs no further input. The bits depend neither on `acs`, nor on timing, nor on other frames.
    """

    def __init__(
        self, code: ConvolutionalCode = UMTS_HALF_RATE, *, llr_bits: int = 3, acs: int | None = None
    ) -> None:
        self._geometry = Geometry(code, llr_bits, code.states if acs is None else acs)
        self.clocks_per_step = self._geometry.phases
        self.latency = latency(self._geometry)
        super().__init__({"i": In(signed_frames(llr_bits, code.outputs)), "o": Out(frames(1))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry = self._geometry
        metrics = ParallelMetrics(geometry) if geometry.phases == 1 else FoldedMetrics(geometry)
        survivors = Survivors(geometry)
        m.submodules.metrics, m.submodules.survivors = metrics, survivors
        m.d.comb += survivors.decisions.eq(metrics.decisions)
        wiring.connect(m, survivors.o, wiring.flipped(self.o))

        step = metrics.step
        opening_steps = Signal(range(geometry.code.tail_bits + 1), init=geometry.code.tail_bits)
        opening = opening_steps != 0
        step_done = ~step.valid | (step.phase == geometry.phases - 1)
        m.d.comb += self.i.ready.eq(survivors.room & step_done)
        with m.If(step.valid):
            m.d.sync += step.phase.eq(after(step.phase, geometry.phases))
        with m.If(step_done):
            m.d.sync += [
                step.valid.eq(transfer(self.i)),
                step.llrs.eq(self.i.payload.data),
                step.opening.eq(opening),
                step.last.eq(self.i.payload.last),
            ]
        with m.If(transfer(self.i)):
            m.d.sync += opening_steps.eq(
                Mux(self.i.payload.last, opening_steps.init, opening_steps - opening)
            )
        return m
