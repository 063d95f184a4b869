"""The blocks under test, sharing one faulty memory."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from memrecode.boards.gateware.interconnect import decoupled, loads
from memrecode.model.tester.config import ReceiverParameters
from memrecode.rtl.llr.combiner import CombinerControl
from memrecode.rtl.llr.memory import memory_port
from memrecode.rtl.llr.quantizer import FixedPointQuantizer
from memrecode.rtl.llr.receiver import ReceiverControl
from memrecode.rtl.parts.streams import frames, signed_frames, transfer


class Experiments(wiring.Component):
    """Turns soft values into bits: by the receiver if `coded`, and else by the combiner.

    With `direct`, the memory is the host's instead: `row` is written to the row `address`, and
    `word` follows the word at `address`. Change the mode only just before a reset.
    """

    def __init__(self, parameters: ReceiverParameters) -> None:
        self._parameters = parameters
        buffer, fixed = parameters.buffer, parameters.fixed_point
        super().__init__(
            {
                "coded": In(1),
                "direct": In(1),
                "delta": In(fixed.delta_bits),
                "i": In(signed_frames(fixed.soft_bits, parameters.lanes)),
                "o": Out(frames(1)),
                "memory": Out(memory_port(buffer)),
                "address": In(buffer.address_bits),
                "row": In(loads(parameters.llr_bits * parameters.lanes)),
                "word": Out(parameters.llr_bits),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        parameters, buffer, fixed = (
            self._parameters,
            self._parameters.buffer,
            self._parameters.fixed_point,
        )
        receiver = ReceiverControl(buffer, parameters.code, acs=parameters.acs, fixed_point=fixed)
        quantizer = FixedPointQuantizer(buffer.quantizer, fixed, lanes=parameters.lanes)
        combiner = CombinerControl(buffer)
        m.submodules.receiver, m.submodules.quantizer = receiver, quantizer
        m.submodules.combiner = combiner
        wiring.connect(m, decoupled(m, self._parameters, quantizer.o), combiner.i)
        m.d.comb += [receiver.delta.eq(self.delta), quantizer.delta.eq(self.delta)]

        # A block that gets no input asks for nothing, so only what it takes in needs a gate.
        self._deal(m, self.i, receiver.i, quantizer.i)
        self._deal(m, self.memory.reply, receiver.memory.reply, combiner.memory.reply)
        self._merge(m, receiver.memory.write, combiner.memory.write, self.memory.write)
        self._merge(m, receiver.memory.read, combiner.memory.read, self.memory.read)
        self._merge(m, receiver.o, self._sliced(m, combiner.o), self.o)
        with m.If(self.direct):
            self._serve_host(m)
            m.d.comb += combiner.memory.reply.valid.eq(0)
        return m

    def _deal(
        self, m: Module, source: stream.Interface, coded: stream.Interface, plain: stream.Interface
    ) -> None:
        m.d.comb += [
            coded.p.eq(source.p),
            plain.p.eq(source.p),
            coded.valid.eq(source.valid & self.coded),
            plain.valid.eq(source.valid & ~self.coded),
            source.ready.eq(Mux(self.coded, coded.ready, plain.ready)),
        ]

    def _merge(
        self, m: Module, coded: stream.Interface, plain: stream.Interface, sink: stream.Interface
    ) -> None:
        m.d.comb += [
            sink.p.eq(Mux(self.coded, coded.p, plain.p)),
            sink.valid.eq(coded.valid | plain.valid),
        ]
        if not sink.signature.always_ready:
            m.d.comb += [coded.ready.eq(sink.ready), plain.ready.eq(sink.ready)]

    def _sliced(self, m: Module, sums: stream.Interface) -> stream.Interface:
        """The signs of `sums`, one a beat."""
        lanes = self._parameters.lanes
        bits, lane = frames(1).create(path=("sliced",)), Signal(range(lanes))
        signs: Value = Cat(total[-1] for total in sums.p.data)
        is_final = lane == lanes - 1
        m.d.comb += [
            bits.valid.eq(sums.valid),
            bits.p.data.eq(signs.bit_select(lane, 1)),
            bits.p.last.eq(sums.p.last & is_final),
            sums.ready.eq(bits.ready & is_final),
        ]
        with m.If(transfer(bits)):
            m.d.sync += lane.eq(Mux(is_final, 0, lane + 1))
        return decoupled(m, self._parameters, bits)

    def _serve_host(self, m: Module) -> None:
        write, read, reply = self.memory.write, self.memory.read, self.memory.reply
        m.d.comb += [
            write.valid.eq(self.row.valid),
            write.p.row.eq(self.address),
            write.p.data.eq(self.row.p),
            read.valid.eq(1),
            read.p.addresses[0].eq(self.address),
            reply.ready.eq(1),
            self.word.eq(reply.p.data[0]),
        ]
