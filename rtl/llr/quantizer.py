"""The paper's LLR quantizer, with δ as an input."""

from functools import partial

from amaranth import Cat, Const, Module, Mux
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from memrecode.model.data.quantizer import Quantizer
from memrecode.model.receiver.link.buffer import MAX_LANES
from memrecode.model.receiver.link.fixed_point import FixedPoint
from memrecode.model.support.errors import check_integer
from memrecode.rtl.parts.streams import delayed, registered, signed_frames


class FixedPointQuantizer(wiring.Component):
    """Scales `lanes` soft values a clock by `delta`, rounds halves away from zero, and saturates.

    The output is symmetric: the most negative word never appears. `delta` is taken with each beat,
    so it may change at any time; `quantizer` gives only the output's format. A beat comes out
    `LATENCY` clocks after it went in.
    """

    LATENCY = 4

    def __init__(
        self, quantizer: Quantizer, fixed_point: FixedPoint | None = None, *, lanes: int = 1
    ) -> None:
        check_integer("lanes", lanes, 1, MAX_LANES)
        self._quantizer, lanes = quantizer, int(lanes)
        self._fixed = fixed = fixed_point or FixedPoint()
        super().__init__(
            {
                "i": In(signed_frames(fixed.soft_bits, lanes)),
                "o": Out(signed_frames(quantizer.bits, lanes)),
                "delta": In(fixed.delta_bits),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        fixed, quantizer = self._fixed, self._quantizer
        point = fixed.soft_fraction_bits + fixed.delta_fraction_bits - quantizer.fraction_bits
        llrs = stream.Signature(self.o.p.shape()).create(path=("llrs",))
        wiring.connect(m, registered(m, llrs), wiring.flipped(self.o))
        bits, clocks = quantizer.bits, self.LATENCY - 1
        stage = partial(delayed, m, advance=llrs.ready)
        m.d.comb += [
            self.i.ready.eq(llrs.ready),
            llrs.valid.eq(stage(self.i.valid, clocks, reset=True)),
            llrs.p.last.eq(stage(self.i.p.last, clocks)),
        ]
        delta = stage(self.delta)
        for soft, llr in zip(self.i.p.data, llrs.p.data, strict=True):
            product = stage(stage(abs(soft)) * delta)
            halves = Cat(product.shift_right(point - 1), Const(0, bits))
            # From `limit` steps up, rounding no longer matters; below, it cannot pass the limit.
            large = stage(halves[bits:].any() | (halves[1:bits] == quantizer.limit))
            rounded = (stage(halves[:bits]) + 1)[1:bits]
            level = Mux(large, quantizer.limit, rounded)
            negative = stage(soft[-1], clocks)
            m.d.comb += llr.eq(Mux(negative, -level, level))
        return m
