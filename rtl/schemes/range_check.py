"""A range check: one comparison with a constant, behind another scheme's decoder."""

from typing import Any

from amaranth import Const, Module, Mux, Value

from memrecode.model.families.range_check.scheme import RangeCheck
from memrecode.model.schemes.interface import MAX_LISTED_CELLS
from memrecode.rtl.parts.combinational import wire
from memrecode.rtl.schemes.c_text import c_function, c_mask
from memrecode.rtl.schemes.logic import C_UNCORRECTABLE, Flags, Logic, RetryingLogic


class RangeLogic(RetryingLogic[RangeCheck]):
    kind = RangeCheck.kind

    def __init__(self, scheme: RangeCheck, inner: Logic[Any]) -> None:
        super().__init__(scheme)
        self._inner = inner

    def label(self, m: Module, word: Value, attempt: Value) -> Value:
        if isinstance(self._inner, RetryingLogic):
            return self._inner.label(m, word, attempt)
        return self._inner.encode(m, word)

    def miss(self, m: Module, word: Value, cells: Value, decoded: Value) -> Value:
        meant = wire(m, Mux(self._is_outside(word), 0, word), "meant")
        return super().miss(m, meant, cells, decoded)

    def tolerance(self, m: Module, word: Value, attempt: Value) -> Value:
        if isinstance(self._inner, RetryingLogic):
            return self._inner.tolerance(m, word, attempt)
        return Const(0)

    def decode(self, m: Module, label: Value) -> tuple[Value, Flags]:
        inner, flags = self._inner.decode(m, label)
        word = wire(m, inner, "unchecked", self.scheme.word.bits)
        is_outside = wire(m, self._is_outside(word), "is_outside")
        return Mux(is_outside, 0, word), {
            "corrected": flags.get("corrected", 0) & ~is_outside,
            "uncorrectable": flags.get("uncorrectable", 0) | is_outside,
        }

    def _is_outside(self, word: Value) -> Value:
        # Linters object to a comparison that is never true.
        passes_all = self.scheme.bound == self.scheme.word.top_bit - 1
        return Const(0, 1) if passes_all else word[:-1] > self.scheme.bound

    def c_helpers(self, name: str) -> list[str]:
        body = self._inner.c_decode(name)
        unchecked = c_function("uint64_t", f"{name}_impl_unchecked", "uint64_t cells", body)
        return [*self._inner.c_helpers(name), unchecked]

    def c_label(self, name: str) -> str:
        return self._inner.c_encode(name)

    def c_encode(self, name: str) -> str:
        return self._inner.c_encode(name)

    def c_decode(self, name: str) -> str:
        magnitude = c_mask(self.scheme.word.bits - 1)
        return (
            f"uint64_t word = {name}_impl_unchecked(cells);\n"
            f"return (word & {magnitude}) > {self.scheme.bound:#x}u ? 0 : word;"
        )

    def c_flags(self, name: str) -> str:
        magnitude = f"{name}_impl_unchecked(cells) & {c_mask(self.scheme.word.bits - 1)}"
        outside = f"if (({magnitude}) > {self.scheme.bound:#x}u) return {C_UNCORRECTABLE};\n"
        return outside + self._inner.c_flags(name)

    def c_near_labels(self, name: str) -> str:
        if self.scheme.cells <= MAX_LISTED_CELLS:
            return super().c_near_labels(name)
        return self._inner.c_near_labels(name)
