"""Decoding undoes encoding, for every word of any width."""

from amaranth import Instance, Module, Signal
from amaranth.lib.wiring import In

from model.design.design import Design
from sim.proofs.solver import Harness, prove


def prove_round_trip(source: str, design: Design, *, encoder: str, decoder: str) -> None:
    """`source` holds both modules. The claim leaves out the spare word of an LLR memory."""
    prove(f"{decoder} undoes {encoder}", source, _RoundTrip(design, encoder, decoder))


class _RoundTrip(Harness):
    def __init__(self, design: Design, encoder: str, decoder: str) -> None:
        self._design, self._encoder, self._decoder = design, encoder, decoder
        super().__init__({"word": In(design.layout.word.bits)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        layout = self._design.layout
        label, returned = Signal(layout.cells), Signal.like(self.word)
        m.submodules.encoder = Instance(self._encoder, i_word=self.word, o_label=label)
        m.submodules.decoder = Instance(self._decoder, i_label=label, o_word=returned)
        spare = self.word == layout.word.top_bit if self._design.llr else 0
        m.d.comb += self.holds.eq((returned == self.word) | spare)
        return m
