"""The paper's receiver: quantizer, de-interleaver memory and Viterbi decoder."""

from amaranth import Const, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from memrecode.model.receiver.link.buffer import LlrBuffer
from memrecode.model.receiver.link.code import UMTS_HALF_RATE, ConvolutionalCode
from memrecode.model.receiver.link.fixed_point import FixedPoint
from memrecode.model.support.errors import InputError
from memrecode.rtl.llr.deinterleaver import DeinterleaverControl
from memrecode.rtl.llr.depuncturer import depunctured, pattern_port
from memrecode.rtl.llr.memory import memory_port
from memrecode.rtl.llr.quantizer import FixedPointQuantizer
from memrecode.rtl.parts.streams import frames, signed_frames
from memrecode.rtl.viterbi import ViterbiDecoder
from memrecode.rtl.viterbi.mismatches import COUNTER_PORTS


def receiver_lanes(code: ConvolutionalCode) -> int:
    """The LLRs of a beat: a whole step, unless puncturing makes the steps differ."""
    return 1 if code.puncture else code.outputs


class ReceiverControl(wiring.Component):
    """Takes soft values in the order on the air, and gives the decoded bits of each frame.

    `buffer.lanes` is the code's `receiver_lanes`, or 1, for less logic. With one lane, a frame that
    ends within a step is filled up with erasures. `delta` is the quantizer's, `overflow` the
    de-interleaver's, and `pattern`, which only a punctured code has, the de-puncturer's.
    """

    def __init__(
        self,
        buffer: LlrBuffer,
        code: ConvolutionalCode = UMTS_HALF_RATE,
        *,
        acs: int | None = None,
        cost_registers: bool = True,
        mismatch_counter: bool = False,
        fixed_point: FixedPoint | None = None,
    ) -> None:
        if buffer.lanes not in (allowed := sorted({1, receiver_lanes(code)})):
            raise InputError(
                f"a receiver for the code {code} has {' or '.join(map(str, allowed))} lanes, "
                f"not {buffer.lanes}"
            )
        self.buffer, self.code = buffer, code
        fixed = fixed_point or FixedPoint()
        self.decoder = ViterbiDecoder(
            code,
            llr_bits=buffer.quantizer.bits,
            acs=acs,
            depth=buffer.depth,
            cost_registers=cost_registers,
            mismatch_counter=mismatch_counter,
        )
        self.quantizer = FixedPointQuantizer(buffer.quantizer, fixed, lanes=buffer.lanes)
        self.deinterleaver = DeinterleaverControl(buffer)
        members = {
            "i": In(signed_frames(fixed.soft_bits, buffer.lanes)),
            "o": Out(frames(1)),
            "memory": Out(memory_port(buffer)),
            "delta": In(fixed.delta_bits),
            "overflow": Out(1),
        }
        if code.puncture:
            members["pattern"] = pattern_port(code)
        self._counters = COUNTER_PORTS if mismatch_counter else {}
        super().__init__(members | self._counters)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.quantizer = quantizer = self.quantizer
        m.submodules.deinterleaver = deinterleaver = self.deinterleaver
        m.submodules.decoder = decoder = self.decoder
        steps, outputs = deinterleaver.o, self.code.outputs
        if self.buffer.lanes == 1:
            pattern = self.pattern if self.code.puncture else Const(0, outputs)
            steps = depunctured(m, steps, outputs, pattern)
        wiring.connect(m, wiring.flipped(self.i), quantizer.i)
        wiring.connect(m, quantizer.o, deinterleaver.i)
        wiring.connect(m, deinterleaver.memory, wiring.flipped(self.memory))
        wiring.connect(m, steps, decoder.i)
        wiring.connect(m, decoder.o, wiring.flipped(self.o))
        m.d.comb += [quantizer.delta.eq(self.delta), self.overflow.eq(deinterleaver.overflow)]
        m.d.comb += [getattr(self, name).eq(getattr(decoder, name)) for name in self._counters]
        return m
