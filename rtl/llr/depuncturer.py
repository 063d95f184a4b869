"""The de-puncturer, whose pattern is an input."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Member, Out

from memrecode.model.data.quantizer import MAX_LLR_BITS
from memrecode.model.receiver.link.code import UMTS_HALF_RATE, ConvolutionalCode, check_code
from memrecode.model.support.errors import check_integer
from memrecode.rtl.parts.streams import registered, signed_frames, transfer
from memrecode.rtl.viterbi.geometry import MIN_LLR_BITS

_PATTERN_STEPS = 16


def pattern_word(code: ConvolutionalCode) -> int:
    """The value of the port `pattern` for `code`."""
    return int("0" + code.puncture[::-1], 2)


def pattern_port(code: ConvolutionalCode) -> Member:
    return In(max(_PATTERN_STEPS * code.outputs, len(code.puncture)), init=pattern_word(code))


class Depuncturer(wiring.Component):
    """Puts a zero, which a decoder takes as an erasure, for each coded bit that was not sent.

    It takes a log-likelihood ratio (LLR) in each clock, and gives trellis steps, which hold an LLR
    for each of the code's generators. A step leaves two clocks after its last LLR came. A frame
    that ends within a step is filled up with zeros. A reset drops the frame under way.

    Args:
        code: The convolutional code. `pattern` has room for 16 of its steps, or for its own
            puncturing pattern if that is longer.
        llr_bits: The width of an LLR, from 2 to 8.

    Attributes:
        i: Input stream. Its payload has `data`, an array of one signed LLR, and `last`, which
            marks the end of a frame.
        o: Output stream, with a step in `data`, and `last`. It suits a `ViterbiDecoder`.
        pattern: Input. Bit k is 1 if coded bit k is sent, so the pattern 111001 is 0b100111. The
            pattern starts again at the first step that it leaves empty, and 0 sends every bit.
            It is taken with a frame's first LLR. If it is left undriven, it is the code's own.

    Raises:
        InputError: If `code` is not a code, or `llr_bits` is out of range.
    """

    def __init__(self, code: ConvolutionalCode = UMTS_HALF_RATE, *, llr_bits: int = 3) -> None:
        check_code(code)
        check_integer("llr_bits", llr_bits, MIN_LLR_BITS, MAX_LLR_BITS)
        self._outputs = code.outputs
        super().__init__(
            {
                "i": In(signed_frames(int(llr_bits), 1)),
                "o": Out(signed_frames(int(llr_bits), code.outputs)),
                "pattern": pattern_port(code),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        steps = depunctured(m, self.i, self._outputs, self.pattern)
        wiring.connect(m, registered(m, steps), wiring.flipped(self.o))
        return m


def depunctured(
    m: Module, llrs: stream.Interface, outputs: int, pattern: Value
) -> stream.Interface:
    """Trellis steps of `outputs` LLRs, from single `llrs`, as `Depuncturer` describes."""
    steps = signed_frames(len(llrs.p.data[0]), outputs).create(path=("steps",))
    every_bit = (1 << outputs) - 1
    given = Mux(pattern[:outputs].any(), pattern, every_bit)
    # The frame's pattern, and what its present period has yet to send, from the present step on.
    taken, left = (Signal(len(given), init=every_bit, name=name) for name in ("taken", "left"))
    first = Signal(init=1)
    whole, ahead = Signal.like(taken, name="whole"), Signal.like(left, name="ahead")
    lanes, later_steps = ahead[:outputs], ahead[outputs:]
    later_lanes = Cat(lanes[lane] & (lanes & ((1 << lane) - 1)).any() for lane in range(outputs))

    m.d.comb += [
        whole.eq(Mux(first, given, taken)),
        ahead.eq(Mux(first, given, left)),
        llrs.ready.eq(steps.ready | ~steps.valid),
    ]
    with m.If(transfer(steps)):
        m.d.sync += [steps.valid.eq(0), steps.p.data.eq(0)]
    with m.If(transfer(llrs)):
        m.d.sync += [
            first.eq(llrs.p.last),
            taken.eq(whole),
            steps.valid.eq(llrs.p.last | ~later_lanes.any()),
            steps.p.last.eq(llrs.p.last),
        ]
        for lane, llr in enumerate(steps.p.data):
            with m.If(lanes[lane] & ~later_lanes[lane]):
                m.d.sync += llr.eq(llrs.p.data[0])
        with m.If(later_lanes.any()):
            m.d.sync += left.eq(Cat(later_lanes, later_steps))
        with m.Else():
            m.d.sync += left.eq(Mux(later_steps[:outputs] != 0, later_steps, whole))
    return steps
