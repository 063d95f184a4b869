"""What a family gives for its schemes to become Verilog and C."""

from abc import ABC, abstractmethod
from typing import ClassVar, Generic, NamedTuple, TypeVar

from amaranth import Const, Module, Mux, Value

from memrecode.model.schemes.interface import MAX_LISTED_CELLS
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.schemes.writers import RetryingScheme
from memrecode.rtl.parts.combinational import distance, wire
from memrecode.rtl.schemes.c_text import c_function, c_loop

AnyScheme = TypeVar("AnyScheme", bound=Scheme)
AnyRetrying = TypeVar("AnyRetrying", bound=RetryingScheme)
Flags = dict[str, Value]
"""The decoder's further outputs, by the names that `Scheme.flags` gives them."""
C_CORRECTED, C_UNCORRECTABLE = 1, 2
"""The same flags, as C returns them."""


class Logic(ABC, Generic[AnyScheme]):
    """The combinational logic and the C of a scheme, which must agree with its model bit for bit.

    The C methods return text. A function's body finds its arguments cut to width, as `uint64_t`,
    and `name` is the prefix of everything in the header. Names with `_impl_` are no promise.
    """

    kind: ClassVar[str]

    def __init__(self, scheme: AnyScheme) -> None:
        self.scheme = scheme

    @property
    def data_bits(self) -> int:
        """The width of what `encode` takes and `decode` gives."""
        return self.scheme.word.bits

    @abstractmethod
    def encode(self, m: Module, word: Value) -> Value: ...

    @abstractmethod
    def decode(self, m: Module, label: Value) -> tuple[Value, Flags]: ...

    @abstractmethod
    def c_encode(self, name: str) -> str:
        """Statements that return the cells for `word`."""

    @abstractmethod
    def c_decode(self, name: str) -> str:
        """Statements that return the word in `cells`."""

    def c_flags(self, name: str) -> str:
        """Statements that return the decoder's flags for `cells`."""
        return "(void)cells;\nreturn 0;"

    def c_constants(self) -> dict[str, int]:
        """Further macros, without their prefix."""
        return {}

    def c_helpers(self, name: str) -> list[str]:
        """The tables and functions that the bodies use."""
        return []

    def c_near_labels(self, name: str) -> str:
        """Statements that pass each of `Scheme.near_labels` to `NAME_impl_offer`."""
        if self.scheme.cells > MAX_LISTED_CELLS:
            return ""
        return c_loop("label", 1 << self.scheme.cells, f"{name}_impl_offer(&choice, label);")

    def files(self, name: str) -> dict[str, str]:
        """Further files of a build, by their names."""
        return {}


class Rating(NamedTuple):
    """Where a verified write stands after a try. The cells hold the best if it `is_better`."""

    is_better: Value
    least: Value
    best_try: Value
    is_done: Value


class RetryingLogic(Logic[AnyRetrying]):
    """With the parts of a verified writer. Each method stands for the model's of that name."""

    @abstractmethod
    def label(self, m: Module, word: Value, attempt: Value) -> Value: ...

    @abstractmethod
    def c_label(self, name: str) -> str:
        """Statements that return the cells for `word` at try number `attempt`."""

    def miss(self, m: Module, word: Value, cells: Value, decoded: Value) -> Value:
        return distance(m, self.scheme.word, word, decoded)

    def tolerance(self, m: Module, word: Value, attempt: Value) -> Value:
        return Const(0)

    def rate(
        self, m: Module, word: Value, attempt: Value, miss: Value, least: Value, best_try: Value
    ) -> Rating:
        """One step of `write_verified`. `least` and `best_try` are those of the earlier tries."""
        is_better = wire(m, (attempt == 0) | (miss < least), "is_better")
        least = wire(m, Mux(is_better, miss, least), "best_miss")
        is_good = wire(m, least <= self.tolerance(m, word, attempt), "is_good")
        is_done = wire(m, is_good | (attempt >= self.scheme.tries - 1), "is_done")
        return Rating(is_better, least, Mux(is_better, attempt, best_try), is_done)

    def encode(self, m: Module, word: Value) -> Value:
        return self.label(m, word, Const(0, range(self.scheme.tries)))

    def c_helpers(self, name: str) -> list[str]:
        arguments = "uint64_t word, uint64_t attempt"
        return [c_function("uint64_t", f"{name}_impl_try", arguments, self.c_label(name))]

    def c_encode(self, name: str) -> str:
        return f"return {name}_impl_try(word, 0);"

    def c_near_labels(self, name: str) -> str:
        offer = f"{name}_impl_offer(&choice, {name}_impl_try(word, attempt));"
        return super().c_near_labels(name) or c_loop("attempt", self.scheme.tries, offer)
