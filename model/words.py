"""Word formats: which number each bit pattern stands for."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from model.arrays import Ints, are_unsigned
from model.errors import InputError, check_choice, check_integer

FORMATS = ("twos", "sign-magnitude", "offset", "unsigned")
MAX_BITS = 32


@dataclass(frozen=True)
class WordFormat:
    """A word of `bits` bits in one of `FORMATS`. Words are passed as unsigned numbers.

    >>> WordFormat(3, "sign-magnitude").values([0b011, 0b100, 0b111]).tolist()
    [3, 0, -3]
    """

    bits: int
    format: str = "twos"

    def __post_init__(self) -> None:
        check_integer("bits", self.bits, 2, MAX_BITS)
        check_choice("format", self.format, FORMATS)
        object.__setattr__(self, "bits", int(self.bits))  # NumPy's narrow types would overflow.

    def __str__(self) -> str:
        return f"{self.bits}-bit {self.format}"

    @property
    def top_bit(self) -> int:
        return 1 << (self.bits - 1)

    @property
    def minimum(self) -> int:
        if self.format == "unsigned":
            return 0
        return -self.top_bit + (self.format == "sign-magnitude")

    @property
    def maximum(self) -> int:
        return 2 * self.top_bit - 1 if self.format == "unsigned" else self.top_bit - 1

    def values(self, words: ArrayLike) -> Ints:
        """The numbers that `words` stand for."""
        words = bit_patterns("words", words, 2 * self.top_bit)
        match self.format:
            case "twos":
                return (words ^ self.top_bit) - self.top_bit
            case "sign-magnitude":
                return np.where(words & self.top_bit, self.top_bit - words, words)
            case _:
                return words + self.minimum

    def words(self, values: ArrayLike) -> Ints:
        """The words that stand for `values`, which must be whole numbers in range."""
        values = np.asarray(values)
        self._check_fit(values)
        values = values.astype(np.int64)
        match self.format:
            case "twos":
                return values & (2 * self.top_bit - 1)
            case "sign-magnitude":
                return np.where(values < 0, self.top_bit - values, values)
            case _:
                return values - self.minimum

    def _check_fit(self, values: np.ndarray) -> None:
        if values.dtype.kind == "f" and not np.array_equal(values, np.floor(values)):
            raise InputError("values must be whole numbers; scale and round them first")
        if not values.size:
            return
        low, high = np.array([values.min(), values.max()]).tolist()
        if low < self.minimum or high > self.maximum:
            raise InputError(
                f"values from {low} to {high} do not fit {self} words "
                f"({self.minimum} to {self.maximum}); use more bits or another format"
            )


def bit_patterns(name: str, patterns: ArrayLike, limit: int) -> Ints:
    """`patterns` as an array, which must hold whole numbers below `limit` and none below 0."""
    given = np.asarray(patterns)
    if not are_unsigned(given, limit):
        raise InputError(f"{name} are bit patterns, and must be integers from 0 to {limit - 1}")
    return given.astype(np.int64, copy=False)
