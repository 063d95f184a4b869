"""The counter of LLRs that disagree with the decoded bits, once those are encoded again."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Member, Out

from memrecode.model.receiver.link.code import ConvolutionalCode
from memrecode.rtl.parts.streams import delayed

COUNTER_BITS = 32
COUNTER_PORTS: dict[str, Member] = {"compared": Out(COUNTER_BITS), "mismatches": Out(COUNTER_BITS)}


def signs_layout(code: ConvolutionalCode) -> data.StructLayout:
    """A step's LLRs, with a bit for each in both fields. An LLR with neither is not counted."""
    return data.StructLayout({"positive": code.outputs, "negative": code.outputs})


class MismatchCounter(wiring.Component):
    """Takes a decoded `bit` with the `signs` of its step in each clock with `valid`.

    The encoder is in state 0 after the `last` bit of a frame. The counts follow three clocks later.
    """

    def __init__(self, code: ConvolutionalCode) -> None:
        self._code = code
        inputs = {"valid": In(1), "bit": In(1), "last": In(1), "signs": In(signs_layout(code))}
        super().__init__(inputs | COUNTER_PORTS)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        code, state = self._code, Signal(self._code.memory)
        branch = Cat(state, self.bit)
        with m.If(self.valid):
            m.d.sync += state.eq(Mux(self.last, 0, branch[1:]))
        coded = Cat((branch & each).xor() ^ (each in code.invert) for each in code.generators)

        valid, sent = delayed(m, self.valid, 2, reset=True), delayed(m, coded)
        positive, negative = delayed(m, self.signs.positive), delayed(m, self.signs.negative)
        for counter, counted in (
            (self.compared, positive | negative),
            (self.mismatches, positive & sent | negative & ~sent),
        ):
            more = delayed(m, sum(counted[1:], counted[0]))
            with m.If(valid):
                m.d.sync += counter.eq(counter + more)
        return m
