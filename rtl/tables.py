"""The encode and decode tables as combinational logic."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from model.design.design import Design


class Encoder(wiring.Component):
    """Γ: `word` → `label`, combinational. The word's low bits pass through, below the label."""

    def __init__(self, design: Design) -> None:
        self._design = design
        super().__init__({"word": In(design.layout.word.bits), "label": Out(design.layout.cells)})

    def elaborate(self, platform: Any) -> Module:
        return _recoder(self.word, self.label, self._design.encode, self._design.layout.low_bits)


class Decoder(wiring.Component):
    """Γ⁻¹: `label` → `word`, combinational. The cells below the label pass through."""

    def __init__(self, design: Design) -> None:
        self._design = design
        super().__init__({"label": In(design.layout.cells), "word": Out(design.layout.word.bits)})

    def elaborate(self, platform: Any) -> Module:
        return _recoder(self.label, self.word, self._design.decode, self._design.layout.low_bits)


def lookup(entries: Sequence[Value], index: Value) -> Value:
    """`entries[index]` as a tree of multiplexers, which every tool reads as plain logic.

    A ROM would lose its contents in ASIC synthesis, and an `Array` takes minutes to export.
    """
    for bit in range(len(index)):
        entries = [
            Mux(index[bit], odd, even)
            for even, odd in zip(entries[::2], entries[1::2], strict=True)
        ]
    return entries[0]


def _recoder(given: Value, result: Value, table: Sequence[int], low_bits: int) -> Module:
    m = Module()
    entries = [Const(entry, len(result) - low_bits) for entry in table]
    m.d.comb += result.eq(Cat(given[:low_bits], lookup(entries, given[low_bits:])))
    return m
