"""The paper's LLR quantizer, with δ as an input."""

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from model.errors import check_integer
from model.link.fixed_point import FixedPoint
from model.link.quantizer import Quantizer
from rtl.streams import signed_frames

MAX_LANES = 3


class LlrQuantizer(wiring.Component):
    """Scales `lanes` soft values a clock by `delta`, rounds halves away from zero, and saturates.

    The output is symmetric: the most negative word never appears. `delta` is taken with each beat,
    so it may change at any time; `quantizer` gives only the output's format. A beat comes out
    `LATENCY` clocks after it went in. A stalled output stalls the input in the same clock.
    """

    LATENCY = 4

    def __init__(
        self, quantizer: Quantizer, fixed_point: FixedPoint | None = None, *, lanes: int = 1
    ) -> None:
        check_integer("lanes", lanes, 1, MAX_LANES)
        self._quantizer = quantizer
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
        m.d.comb += self.i.ready.eq(self.o.ready | ~self.o.valid)

        def stage(name: str, value: Value, *, count: int = 1, reset: bool = False) -> Value:
            for _ in range(count):
                register = Signal(value.shape(), name=name, reset_less=not reset)
                with m.If(self.i.ready):
                    m.d.sync += register.eq(value)
                value = register
            return value

        delta = stage("scale", self.delta)
        for soft, llr in zip(self.i.p.data, self.o.p.data, strict=True):
            product = stage("product", stage("magnitude", abs(soft)) * delta)
            halves = product.shift_right(point - 1)
            # From `limit` steps up, rounding no longer matters; below, it cannot pass the limit.
            fine = halves[: quantizer.bits]
            large = halves[quantizer.bits :].any() | (fine[1:] == quantizer.limit)
            large, fine = stage("large", large), stage("halves", fine)
            level = Mux(large, Const(quantizer.limit), (fine + 1)[1 : quantizer.bits])
            negative = stage("negative", soft[-1], count=self.LATENCY - 1)
            m.d.comb += llr.eq(stage("llr", Mux(negative, -level, level)[: quantizer.bits]))
        m.d.comb += [
            self.o.valid.eq(stage("valid", self.i.valid, count=self.LATENCY, reset=True)),
            self.o.p.last.eq(stage("last", self.i.p.last, count=self.LATENCY)),
        ]
        return m
