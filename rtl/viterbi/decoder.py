"""The decoder's top level."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from model.link.code import UMTS_HALF_RATE, ConvolutionalCode, check_code
from rtl.streams import frames, signed_frames, transfer
from rtl.viterbi.folded import FoldedMetrics
from rtl.viterbi.geometry import Geometry
from rtl.viterbi.parallel import ParallelMetrics
from rtl.viterbi.ring import after
from rtl.viterbi.survivors import Survivors, latency


class ViterbiDecoder(wiring.Component):
    """Decodes zero-terminated frames of any length.

    The payloads of both streams have the fields `data` and `last`. `i` takes a trellis step a beat:
    a signed LLR of `llr_bits` (2 to 8) for each generator, positive for bit 0 and zero for an
    erasure, with `last` on the last tail step. `o` gives a bit a beat, without the tail, and `last`
    on the frame's last bit. A frame of K−1 steps or fewer gives nothing and harms no other.

    A frame of up to 20·(K−1) bits gets the likeliest ones. In a longer frame, each bit is decided
    by a traceback from 10·(K−1) steps later at least. The bits depend neither on `acs`, nor on
    timing, nor on other frames. A clock of reset drops every frame under way.

    `acs` is the number of add-compare-select units: a power of two from 4 up to one for each state,
    which is the default.
    """

    def __init__(
        self, code: ConvolutionalCode = UMTS_HALF_RATE, *, llr_bits: int = 3, acs: int | None = None
    ) -> None:
        check_code(code)
        self._geometry = Geometry(code, llr_bits, code.states if acs is None else acs)
        steps = signed_frames(self._geometry.llr_bits, code.outputs)
        super().__init__({"i": In(steps), "o": Out(frames(1))})

    @property
    def clocks_per_step(self) -> int:
        """How often `i` takes a step while `o` is ready. There is no gap between frames."""
        return self._geometry.phases

    @property
    def latency(self) -> int:
        """The most clocks from a frame's last step until its last bit, while `o` is always ready.

        That bit needs no further input.
        """
        return latency(self._geometry)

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
