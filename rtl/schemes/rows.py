"""A whole row: a word's logic in each lane, under a code, masks or both."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from amaranth import Cat, Const, Module, Value

from memrecode.model.families.ecc.dropping import Dropping
from memrecode.model.families.rows.scheme import Row
from memrecode.rtl.parts.combinational import cut, wire
from memrecode.rtl.parts.pipeline import Stage, unstaged
from memrecode.rtl.schemes.c_text import c_block, c_function, c_loop, c_mask, c_table, c_type
from memrecode.rtl.schemes.ecc import (
    c_rounded,
    c_saturated,
    corrected,
    finite,
    rounded,
    with_checks,
)
from memrecode.rtl.schemes.locators import locate
from memrecode.rtl.schemes.logic import C_CORRECTED, C_UNCORRECTABLE, Flags, Logic
from memrecode.rtl.schemes.parities import linear
from memrecode.rtl.schemes.row_c import c_cells, c_row_code, c_row_masks


class Reading(NamedTuple):
    """A row's label on its way through the decoder."""

    label: Value
    codewords_fail: list[Value]
    lanes: list[Value]
    """The inner scheme's labels."""
    words: list[Value]
    flags: Flags


class RowLogic(Logic[Row]):
    """Its words are a row wide, with word 0 in the low bits. `inner` is the logic of a lane.

    Its C works on the arrays `words` and `label`, and calls that of a word under `lane_prefix`.
    """

    kind = Row.kind

    def __init__(self, scheme: Row, inner: Logic[Any]) -> None:
        super().__init__(scheme)
        self.inner = inner

    @property
    def data_bits(self) -> int:
        return self.scheme.lanes * self.scheme.word.bits

    def encode(self, m: Module, word: Value) -> Value:
        return self.covered(m, self.lane_labels(m, cut(word, self.scheme.lanes)))

    def lane_labels(self, m: Module, words: Sequence[Value]) -> list[Value]:
        row = self.scheme
        return [
            rounded(m, dropping, wire(m, self.inner.encode(m, own), "lane", row.inner.cells))
            for dropping, own in zip(row.droppings, words, strict=True)
        ]

    def covered(self, m: Module, lanes: Sequence[Value]) -> Value:
        row = self.scheme
        data = wire(m, Cat(*lanes, Const(0, row.flag_cells)), "lanes")
        if not (code := row.row_code):
            return data
        blocks = [with_checks(m, code.block, part) for part in cut(data, code.codewords)]
        width = code.block.width
        return Cat(*(block[:width] for block in blocks), *(block[width:] for block in blocks))

    def decode(self, m: Module, label: Value) -> tuple[Value, Flags]:
        reading = self.read(m, label)
        return Cat(reading.words), reading.flags

    def read(self, m: Module, cells: Value, stage: Stage = unstaged) -> Reading:
        """Only a row under BCH takes a `stage`. All of the reading lies `BCH_STAGES` behind."""
        row, width = self.scheme, self.scheme.pieces.starts[-1]
        data = label = stage(stage(cells, "label"), "label")
        reports = []
        if code := row.row_code:
            split = code.codewords * code.block.width
            early, late = (_codewords(each, split, code.codewords) for each in (cells, label))
            blocks = [
                corrected(m, code.block, own, locate(m, code.block, before, stage))
                for before, own in zip(early, late, strict=True)
            ]
            data, reports = Cat(own for own, _ in blocks), [flags for _, flags in blocks]
        if row.row_masks:
            data = wire(m, data[:width] ^ self.inversion(m, data[width:])[:width], "unmasked")
        codewords_fail = [flags["uncorrectable"] for flags in reports]
        lanes: list[Value] = []
        words: list[Value] = []
        for dropping, lane in zip(row.droppings, cut(data, row.lanes), strict=True):
            lanes.append(wire(m, finite(m, dropping, lane), "lane"))
            word, flags = self.inner.decode(m, lanes[-1])
            words.append(wire(m, word, "lane_word", row.word.bits))
            reports += [flags] * bool(flags)
        if len(reports) == 1:
            return Reading(label, codewords_fail, lanes, words, reports[0])
        mended, failed = (
            Cat(Const(0, 1), *(flags[name] for flags in reports)).any()
            for name in ("corrected", "uncorrectable")
        )
        failed = wire(m, failed, "failed")
        flags = {"corrected": mended & ~failed, "uncorrectable": failed}
        return Reading(label, codewords_fail, lanes, words, flags)

    def inversion(self, m: Module, flags: Value) -> Value:
        """The cells that a setting of the flags inverts, with the flags and any checks."""
        masks = self.scheme.row_masks
        assert masks
        inverted = masks.pieces.join(masks.inversions[1 << np.arange(masks.flags)])
        return linear(m, [*flags], inverted, self.scheme.cells, "inversion")

    def c_constants(self) -> dict[str, int]:
        row = self.scheme
        sizes = {"LANES": row.lanes, "LANE_CELLS": row.inner.cells, "PIECES": row.lanes + 1}
        return sizes | {"CORRECTED": C_CORRECTED, "UNCORRECTABLE": C_UNCORRECTABLE}

    def c_helpers(self, name: str) -> list[str]:
        row, lane = self.scheme, lane_prefix(name)
        parts = [c_function("int", f"{lane}_flags", "uint64_t cells", self.inner.c_flags(lane))]
        parts += c_cells(row, name) * row.has_layer
        parts += c_row_code(row.row_code, name) if row.row_code else []
        parts += c_row_masks(row.row_masks, name) if row.row_masks else []
        dropped = c_table(f"{name}_impl_dropped", [each.bits for each in row.droppings], 8)
        return parts + [dropped] * row.in_row

    def c_encode(self, name: str) -> str:
        row = self.scheme
        lane = (
            f"uint64_t word = {lane_prefix(name)}_encode(words[lane]);\n"
            f"{self._c_by_dropping(name, c_rounded)}"
            f"label[lane] = word & {c_mask(row.inner.cells)};"
        )
        checks = f"\n{name}_impl_add_checks(label);" * bool(row.code)
        return f"{c_loop('lane', row.lanes, lane)}\nlabel[{row.lanes}] = 0;{checks}"

    def c_decode(self, name: str) -> str:
        row, prefix = self.scheme, lane_prefix(name)
        lane = (
            f"uint64_t cells = read[lane] & {c_mask(row.inner.cells)};\n"
            f"{self._c_by_dropping(name, _c_filled)}"
            f"words[lane] = ({c_type(row.word.bits)}){prefix}_impl_load(cells);\n"
            f"flags |= {prefix}_flags(cells);"
        )
        lines = [
            f"uint64_t read[{row.lanes + 1}];",
            c_loop("piece", row.lanes + 1, "read[piece] = label[piece];"),
            f"int flags = {f'{name}_impl_correct(read)' if row.code else 0};",
            *[f"{name}_impl_invert(read, read[{row.lanes}]);"] * bool(row.flag_cells),
            c_loop("lane", row.lanes, lane),
            f"return flags & {C_UNCORRECTABLE} ? {C_UNCORRECTABLE} : flags;",
        ]
        return "\n".join(lines)

    def c_encode_mapped(self, name: str) -> str:
        """Statements that fill `label` for a row with the faults in `stuck` and `ones`."""
        row, usual = self.scheme, f"{name}_encode(words, label);\n"
        if row.row_masks:
            return (
                usual + f"{name}_impl_invert(label, {name}_impl_best_setting(label, stuck, ones));"
            )
        if row.code:
            return usual + "(void)stuck, (void)ones; /* A code has one label for the words. */"
        cells = c_type(row.inner.cells)
        given = f"words[lane], ({cells})stuck[lane], ({cells})ones[lane]"
        lane = f"label[lane] = {lane_prefix(name)}_encode_mapped({given});"
        return f"{c_loop('lane', row.lanes, lane)}\nlabel[{row.lanes}] = 0;"

    def _c_by_dropping(self, name: str, statements: Callable[[Dropping], str]) -> str:
        """For each lane, the `statements` for the bits that it gives to the checks."""
        return "".join(
            c_block(f"if ({name}_impl_dropped[lane] == {dropping.bits})", body) + "\n"
            for dropping in dict.fromkeys(self.scheme.droppings)
            if dropping.bits and (body := statements(dropping))
        )


def _codewords(label: Value, split: int, count: int) -> list[Value]:
    """Their redundant checks lie from `split` up."""
    parts = (cut(each, count) for each in (label[:split], label[split:]))
    return [Cat(own) for own in zip(*parts, strict=True)]


def lane_prefix(name: str) -> str:
    return f"{name}_impl_lane"


def _c_filled(dropping: Dropping) -> str:
    bits, fill = dropping.bits, (1 << (dropping.bits - 1)) * (not dropping.rounded)
    return f"cells = ((cells >> {bits}) << {bits}) | {fill}u;\n{c_saturated(dropping)}"
