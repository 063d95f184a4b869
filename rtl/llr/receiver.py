"""The paper's receiver: quantizer, de-interleaver memory and Viterbi decoder."""

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from model.errors import InputError
from model.link.buffer import LlrBuffer
from model.link.code import UMTS_HALF_RATE, ConvolutionalCode
from model.link.fixed_point import FixedPoint
from rtl.llr.deinterleaver import Deinterleaver
from rtl.llr.port import memory_port
from rtl.llr.quantizer import LlrQuantizer
from rtl.streams import frames, signed_frames, transfer
from rtl.viterbi import ViterbiDecoder


class Receiver(wiring.Component):
    """Takes soft values in the order on the air, and gives the decoded bits of each frame.

    `buffer.lanes` is the code's number of outputs, for a trellis step a clock, or 1, for less
    logic. With one lane, a frame that ends within a step is filled up with erasures. `delta` is
    the quantizer's, and `overflow` the de-interleaver's.
    """

    def __init__(
        self,
        buffer: LlrBuffer,
        code: ConvolutionalCode = UMTS_HALF_RATE,
        *,
        acs: int | None = None,
        fixed_point: FixedPoint | None = None,
    ) -> None:
        if buffer.lanes not in (1, code.outputs):
            raise InputError(
                f"a receiver for the code {code} has 1 or {code.outputs} lanes, not {buffer.lanes}"
            )
        self.buffer, self.code = buffer, code
        fixed = fixed_point or FixedPoint()
        self.quantizer = LlrQuantizer(buffer.quantizer, fixed, lanes=buffer.lanes)
        self.deinterleaver = Deinterleaver(buffer)
        self.decoder = ViterbiDecoder(code, llr_bits=buffer.quantizer.bits, acs=acs)
        super().__init__(
            {
                "i": In(signed_frames(fixed.soft_bits, buffer.lanes)),
                "o": Out(frames(1)),
                "memory": Out(memory_port(buffer)),
                "delta": In(fixed.delta_bits),
                "overflow": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.quantizer = quantizer = self.quantizer
        m.submodules.deinterleaver = deinterleaver = self.deinterleaver
        m.submodules.decoder = decoder = self.decoder
        steps = deinterleaver.o if self.buffer.lanes > 1 else self._gather(m, deinterleaver.o)
        wiring.connect(m, wiring.flipped(self.i), quantizer.i)
        wiring.connect(m, quantizer.o, deinterleaver.i)
        wiring.connect(m, deinterleaver.memory, wiring.flipped(self.memory))
        wiring.connect(m, steps, decoder.i)
        wiring.connect(m, decoder.o, wiring.flipped(self.o))
        m.d.comb += [quantizer.delta.eq(self.delta), self.overflow.eq(deinterleaver.overflow)]
        return m

    def _gather(self, m: Module, llrs: stream.Interface) -> stream.Interface:
        """Trellis steps, from single LLRs."""
        outputs = self.code.outputs
        steps = signed_frames(self.buffer.quantizer.bits, outputs).create(path=("steps",))
        lane = Signal(range(outputs))
        m.d.comb += llrs.ready.eq(steps.ready | ~steps.valid)
        with m.If(transfer(steps)):
            m.d.sync += [steps.valid.eq(0), steps.p.data.eq(0)]
        with m.If(transfer(llrs)):
            m.d.sync += [lane.eq(lane + 1), steps.p.last.eq(llrs.p.last)]
            for index, llr in enumerate(steps.p.data):
                with m.If(lane == index):
                    m.d.sync += llr.eq(llrs.p.data[0])
            with m.If(llrs.p.last | (lane == outputs - 1)):
                m.d.sync += [lane.eq(0), steps.valid.eq(1)]
        return steps
