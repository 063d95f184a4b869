"""The SECDED code of `model.ecc.secded` as combinational logic."""

from typing import Any

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from model.ecc.secded import Secded


class SecdedEncoder(wiring.Component):
    """`word` → `label`: the word, with its check bits above it."""

    def __init__(self, code: Secded) -> None:
        self.code = code
        super().__init__({"word": In(code.word.bits), "label": Out(code.cells)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.comb += self.label.eq(Cat(self.word, _checks(self.code, self.word)))
        return m


class SecdedDecoder(wiring.Component):
    """`label` → `word`, with one wrong cell corrected. Two raise `double_error`, and stay wrong."""

    def __init__(self, code: Secded) -> None:
        self.code = code
        super().__init__(
            {"label": In(code.cells), "word": Out(code.word.bits), "double_error": Out(1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        word, checks = self.label[: len(self.word)], self.label[len(self.word) :]
        syndrome = Signal(len(checks))
        wrong = Cat(syndrome == own if own else Const(0, 1) for own in self.code.syndromes)
        m.d.comb += [
            syndrome.eq(checks ^ _checks(self.code, word)),
            self.word.eq(word ^ wrong),
            self.double_error.eq(syndrome.any() & ~syndrome.xor()),
        ]
        return m


def _checks(code: Secded, word: Value) -> Value:
    masks = map(code.covered, range(code.check_bits))
    return Cat(
        Cat(word[bit] for bit in range(len(word)) if mask >> bit & 1).xor() for mask in masks
    )
