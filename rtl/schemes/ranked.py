"""Ranked labels: three small tables."""

import numpy as np
from amaranth import Cat, Module, Value

from memrecode.model.families.ranked.scheme import Ranked
from memrecode.model.support.arrays import Ints
from memrecode.rtl.parts.combinational import constants, lookup
from memrecode.rtl.schemes.c_text import c_table
from memrecode.rtl.schemes.logic import Flags, RetryingLogic


class RankedLogic(RetryingLogic[Ranked]):
    kind = Ranked.kind

    def label(self, m: Module, word: Value, attempt: Value) -> Value:
        return self._by_word(np.array(self.scheme.rankings), word, attempt)

    def decode(self, m: Module, label: Value) -> tuple[Value, Flags]:
        return lookup(constants(self.scheme.decode, self.scheme.word.bits), label), {}

    def miss(self, m: Module, word: Value, cells: Value, decoded: Value) -> Value:
        return self._by_word(self.scheme.misses, word, cells)

    def tolerance(self, m: Module, word: Value, attempt: Value) -> Value:
        words = np.arange(1 << len(word))
        by_try = [self.scheme.tolerance(words, each) for each in range(self.scheme.tries)]
        return self._by_word(np.transpose(by_try), word, attempt)

    def _by_word(self, table: Ints, word: Value, column: Value) -> Value:
        return lookup(constants(table.ravel().tolist(), self.scheme.cells), Cat(column, word))

    def c_helpers(self, name: str) -> list[str]:
        scheme = self.scheme
        return [
            c_table(f"{name}_impl_rankings", np.ravel(scheme.rankings).tolist(), scheme.cells),
            c_table(f"{name}_impl_readings", scheme.decode, scheme.word.bits),
            *super().c_helpers(name),
        ]

    def c_label(self, name: str) -> str:
        return f"return {name}_impl_rankings[word << {self.scheme.cells} | attempt];"

    def c_decode(self, name: str) -> str:
        return f"return {name}_impl_readings[cells];"
