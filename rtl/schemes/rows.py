"""A whole row: a word's logic in each lane, under a code, masks or both."""

from typing import Any

from amaranth import Cat, Const, Module, Value

from memrecode.model.families.rows.scheme import Row
from memrecode.rtl.parts.combinational import wire
from memrecode.rtl.schemes.ecc import corrected, finite, rounded, with_checks
from memrecode.rtl.schemes.logic import Flags, Logic


class RowLogic(Logic[Row]):
    """Its words are a row wide, with word 0 in the low bits. `inner` is the logic of a lane."""

    kind = Row.kind

    def __init__(self, scheme: Row, inner: Logic[Any]) -> None:
        super().__init__(scheme)
        self.inner = inner

    @property
    def data_bits(self) -> int:
        return self.scheme.lanes * self.scheme.word.bits

    def encode(self, m: Module, word: Value) -> Value:
        row, words = self.scheme, _cut(word, self.scheme.lanes)
        lanes = (
            rounded(m, dropping, wire(m, self.inner.encode(m, own), "lane", row.inner.cells))
            for dropping, own in zip(row.droppings, words, strict=True)
        )
        data = wire(m, Cat(*lanes, Const(0, row.flag_cells)), "lanes")
        if not (code := row.row_code):
            return data
        blocks = [with_checks(m, code.block, part) for part in _cut(data, code.codewords)]
        width = code.block.width
        return Cat(*(block[:width] for block in blocks), *(block[width:] for block in blocks))

    def decode(self, m: Module, label: Value) -> tuple[Value, Flags]:
        row, width = self.scheme, self.scheme.pieces.starts[-1]
        data, reports = label, []
        if code := row.row_code:
            split = code.codewords * code.block.width
            parts = (_cut(each, code.codewords) for each in (label[:split], label[split:]))
            blocks = [corrected(m, code.block, Cat(own)) for own in zip(*parts, strict=True)]
            data, reports = Cat(own for own, _ in blocks), [flags for _, flags in blocks]
        if row.row_masks:
            data = wire(m, data[:width] ^ self.inversion(m, data[width:])[:width], "unmasked")
        words = []
        for dropping, lane in zip(row.droppings, _cut(data, row.lanes), strict=True):
            word, flags = self.inner.decode(m, wire(m, finite(m, dropping, lane), "lane"))
            words.append(wire(m, word, "lane_word", row.word.bits))
            reports += [flags] * bool(flags)
        mended, failed = (
            Cat(Const(0, 1), *(flags[name] for flags in reports)).any()
            for name in ("corrected", "uncorrectable")
        )
        failed = wire(m, failed, "failed")
        return Cat(words), {"corrected": mended & ~failed, "uncorrectable": failed}

    def inversion(self, m: Module, flags: Value) -> Value:
        """The cells that a setting of the flags inverts, with the flags and any checks."""
        masks = self.scheme.row_masks
        assert masks
        cells = (
            Cat(flags[at] for at in range(masks.flags) if column >> at & 1).xor()
            for column in masks.columns
        )
        return wire(m, Cat(cells), "inversion")

    def c_encode(self, name: str) -> str:
        raise NotImplementedError

    def c_decode(self, name: str) -> str:
        raise NotImplementedError


def _cut(value: Value, count: int) -> list[Value]:
    width = len(value) // count
    return [value[at * width : (at + 1) * width] for at in range(count)]
