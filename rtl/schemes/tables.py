"""The encode and decode tables. A word's low bits pass through, below the label."""

from collections.abc import Sequence

from amaranth import Cat, Module, Value

from memrecode.model.families.tables.design import Design
from memrecode.rtl.parts.combinational import constants, lookup
from memrecode.rtl.schemes.c_text import c_mask, c_table
from memrecode.rtl.schemes.logic import Flags, Logic


class TablesLogic(Logic[Design]):
    kind = Design.kind

    def encode(self, m: Module, word: Value) -> Value:
        return self._recoded(word, self.scheme.encode, self.scheme.layout.label_bits)

    def decode(self, m: Module, label: Value) -> tuple[Value, Flags]:
        return self._recoded(label, self.scheme.decode, self.scheme.layout.table_bits), {}

    def _recoded(self, given: Value, table: Sequence[int], width: int) -> Value:
        low_bits = self.scheme.layout.low_bits
        return Cat(given[:low_bits], lookup(constants(table, width), given[low_bits:]))

    def c_constants(self) -> dict[str, int]:
        layout = self.scheme.layout
        return {"TABLE_BITS": layout.table_bits, "LABEL_BITS": layout.label_bits}

    def c_helpers(self, name: str) -> list[str]:
        design = self.scheme
        return [
            c_table(f"{name}_encode_table", design.encode, design.layout.label_bits),
            c_table(f"{name}_decode_table", design.decode, design.layout.table_bits),
        ]

    def c_encode(self, name: str) -> str:
        return self._c_recode(f"{name}_encode_table", "word")

    def c_decode(self, name: str) -> str:
        return self._c_recode(f"{name}_decode_table", "cells")

    def _c_recode(self, table: str, given: str) -> str:
        low_bits = self.scheme.layout.low_bits
        return (
            f"uint64_t top = {table}[{given} >> {low_bits}];\n"
            f"return (top << {low_bits}) | ({given} & {c_mask(low_bits)});"
        )

    def files(self, name: str) -> dict[str, str]:
        """The tables for `$readmemh`."""
        design, layout = self.scheme, self.scheme.layout
        encode = f"{name}: the label for each value of a word's top {layout.table_bits} bits"
        decode = f"{name}: a word's top {layout.table_bits} bits for each label"
        return {
            f"{name}_encode.hex": _hex_file(encode, design.encode, layout.label_bits),
            f"{name}_decode.hex": _hex_file(decode, design.decode, layout.table_bits),
        }


def _hex_file(title: str, table: Sequence[int], bits: int) -> str:
    digits = -(-bits // 4)
    return f"// {title}\n" + "".join(f"{entry:0{digits}x}\n" for entry in table)
