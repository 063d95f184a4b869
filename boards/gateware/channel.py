"""The tester's channel: from sent bits to the quantizer's soft input."""

from amaranth import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from memrecode.boards.gateware.generators import NoiseSource, noise_entry
from memrecode.boards.gateware.interconnect import decoupled, loads
from memrecode.boards.link.protocol import DATA_BITS
from memrecode.model.tester.config import ReceiverParameters
from memrecode.rtl.parts.streams import frames, signed_frames


class Channel(wiring.Component):
    """Gives a sample of the lane's noise source for a 0, and its negative for a 1.

    With `erase_second`, a second copy gives zeros instead. The sources must be seeded between
    reset and the rise of `running`.
    """

    def __init__(self, parameters: ReceiverParameters) -> None:
        self._parameters = parameters
        self._lanes, self._soft_bits = parameters.lanes, parameters.fixed_point.soft_bits
        super().__init__(
            {
                "seeds": In(loads(DATA_BITS)).array(parameters.lanes),
                "entry": In(loads(noise_entry(self._soft_bits).size)),
                "entry_index": In(self._soft_bits),
                "running": In(1),
                "erase_second": In(1),
                "i": In(frames(data.StructLayout({"bits": parameters.lanes, "second": 1}))),
                "o": Out(signed_frames(self._soft_bits, parameters.lanes)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sent = decoupled(m, self._parameters, self.i)
        soft = signed_frames(self._soft_bits, self._lanes).create(path=("soft",))
        wiring.connect(m, decoupled(m, self._parameters, soft), wiring.flipped(self.o))

        filled = Signal(NoiseSource.LATENCY)
        with m.If(self.running):
            m.d.sync += filled.eq(filled << 1 | 1)
        m.d.comb += [
            soft.valid.eq(sent.valid & filled[-1]),
            soft.p.last.eq(sent.p.last),
            sent.ready.eq(soft.ready & filled[-1]),
        ]
        for lane, (seed, value) in enumerate(zip(self.seeds, soft.p.data, strict=True)):
            m.submodules[f"noise{lane}"] = noise = NoiseSource(self._parameters)
            wiring.connect(m, wiring.flipped(seed), noise.seed)
            wiring.connect(m, wiring.flipped(self.entry), noise.entry)
            m.d.comb += [
                noise.entry_index.eq(self.entry_index),
                noise.advance.eq(Mux(filled[-1], sent.valid & soft.ready, self.running)),
            ]
            with m.If(~(self.erase_second & sent.p.data.second)):
                m.d.comb += value.eq(Mux(sent.p.data.bits[lane], -noise.sample, noise.sample))
        return m
