"""Bit shuffling: a multiplexer of rotations each way."""

from amaranth import Cat, Module, Value

from memrecode.model.families.shuffle import Shuffle
from memrecode.rtl.parts.combinational import lookup
from memrecode.rtl.schemes.c_text import c_mask
from memrecode.rtl.schemes.logic import Flags, RetryingLogic


class ShuffleLogic(RetryingLogic[Shuffle]):
    kind = Shuffle.kind

    def label(self, m: Module, word: Value, attempt: Value) -> Value:
        return Cat(lookup([word.rotate_left(n) for n in self.scheme.rotations], attempt), attempt)

    def decode(self, m: Module, label: Value) -> tuple[Value, Flags]:
        cells, side = label[: self.scheme.word.bits], label[self.scheme.word.bits :]
        return lookup([cells.rotate_right(n) for n in self.scheme.rotations], side), {}

    def c_label(self, name: str) -> str:
        bits = self.scheme.word.bits
        return (
            f"uint64_t places = attempt * {bits} / {self.scheme.tries};\n"
            f"return ((word << places | word >> ({bits} - places)) & {c_mask(bits)})"
            f" | attempt << {bits};"
        )

    def c_decode(self, name: str) -> str:
        bits = self.scheme.word.bits
        return (
            f"uint64_t places = (cells >> {bits}) * {bits} / {self.scheme.tries};\n"
            f"cells &= {c_mask(bits)};\n"
            f"return (cells >> places | cells << ({bits} - places)) & {c_mask(bits)};"
        )
