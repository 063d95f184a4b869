"""Plain storage: wires."""

from amaranth import Module, Value

from memrecode.model.schemes.plain import Plain
from memrecode.rtl.schemes.logic import Flags, Logic


class PlainLogic(Logic[Plain]):
    kind = Plain.kind

    def encode(self, m: Module, word: Value) -> Value:
        return word

    def decode(self, m: Module, label: Value) -> tuple[Value, Flags]:
        return label, {}

    def c_encode(self, name: str) -> str:
        return "return word;"

    def c_decode(self, name: str) -> str:
        return "return cells;"
