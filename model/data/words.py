"""Word formats: which number each bit pattern stands for."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from memrecode.model.data.floats import FLOAT_FORMATS, FloatFormat
from memrecode.model.support.arrays import Floats, Ints, are_unsigned
from memrecode.model.support.errors import InputError, check_choice, check_integer, check_type

FORMATS = ("twos", "sign-magnitude", "offset", "unsigned")
"""The integer formats. `FLOAT_FORMATS` has the others."""

MAX_BITS = 32
NOT_FINITE = 1e100
"""Stands for NaN and infinity where distances are compared."""


@dataclass(frozen=True)
class WordFormat:
    """Which number each bit pattern stands for. Words are passed as unsigned numbers.

    Args:
        bits: The word's width, from 2 to 32.
        format: For integers "twos", "sign-magnitude", "offset" or "unsigned". For floats, which
            must have their own width, "float32", "float16", "bfloat16", "float8_e4m3" (the variant
            without infinities) or "float8_e5m2".

    Raises:
        InputError: If the format is unknown, or the width does not suit it.

    Example:
        >>> WordFormat(3, "sign-magnitude").values([0b011, 0b100, 0b111]).tolist()
        [3, 0, -3]
        >>> WordFormat(16, "bfloat16").values([0x3FC0, 0xFF80]).tolist()
        [1.5, -inf]
    """

    bits: int
    format: str = "twos"

    def __post_init__(self) -> None:
        check_integer("bits", self.bits, 2, MAX_BITS)
        check_choice("format", self.format, (*FORMATS, *FLOAT_FORMATS))
        object.__setattr__(self, "bits", int(self.bits))  # NumPy's narrow types would overflow.
        if (floats := float_format(self)) and floats.bits != self.bits:
            raise InputError(f"{self.format} words have {floats.bits} bits, not {self.bits}")

    def __str__(self) -> str:
        return f"{self.bits}-bit {self.format}" if self.is_integer else self.format

    @property
    def is_integer(self) -> bool:
        """Whether it is one of the integer formats, in which each bit has a fixed weight."""
        return self.format in FORMATS

    @property
    def top_bit(self) -> int:
        """The mask of the most significant bit, 2^(bits − 1)."""
        return 1 << (self.bits - 1)

    @property
    def minimum(self) -> Any:
        """The least finite value."""
        if self.format == "unsigned":
            return 0
        return -self.maximum - (number_format(self) != "sign-magnitude")

    @property
    def maximum(self) -> Any:
        """The largest finite value."""
        if floats := float_format(self):
            return floats.largest
        return 2 * self.top_bit - 1 if self.format == "unsigned" else self.top_bit - 1

    def values(self, words: ArrayLike) -> NDArray[Any]:
        """The numbers that `words` stand for, in their shape: int64, or float64 for floats.

        Args:
            words: Bit patterns, as unsigned numbers.

        Raises:
            InputError: If a pattern is too wide, negative or not an integer.
        """
        return _values(self, bit_patterns("words", words, 2 * self.top_bit).copy())

    def words(self, values: ArrayLike) -> Ints:
        """The words that stand for `values`, as unsigned numbers in an array of the same shape.

        Args:
            values: Numbers from `minimum` to `maximum`. A float format rounds them to the nearest.

        Raises:
            InputError: If a value is out of range, or is not whole for an integer format.
        """
        values = np.asarray(values)
        self._check_fit(values)
        if floats := float_format(self):
            return floats.words(values)
        values = values.astype(np.int64)
        match self.format:
            case "twos":
                return values & (2 * self.top_bit - 1)
            case "sign-magnitude":
                return np.where(values < 0, self.top_bit - values, values)
            case _:
                return values - self.minimum

    def _check_fit(self, values: np.ndarray) -> None:
        is_whole = values.dtype.kind != "f" or np.array_equal(values, np.floor(values))
        if self.is_integer and not is_whole:
            raise InputError("values must be whole numbers; scale and round them first")
        if not values.size:
            return
        low, high = np.array([values.min(), values.max()]).tolist()
        if not self.minimum <= low <= high <= self.maximum:
            raise InputError(
                f"values from {low} to {high} do not fit {self} words "
                f"({self.minimum} to {self.maximum}); use more bits or another format"
            )


def check_word(word: WordFormat) -> None:
    check_type("word", word, WordFormat, "like WordFormat(8)")


def float_format(word: WordFormat) -> FloatFormat | None:
    return FLOAT_FORMATS.get(word.format)


def number_format(word: WordFormat) -> str:
    """The integer format that puts the bit patterns in the same order."""
    return word.format if word.is_integer else "sign-magnitude"


def finite_values(word: WordFormat, words: Ints) -> Floats:
    """As `WordFormat.values`, unchecked, and with `NOT_FINITE` for NaN and infinity."""
    values = _values(word, words)
    return values if word.is_integer else np.where(np.isfinite(values), values, NOT_FINITE)


def nearest_words(word: WordFormat, values: ArrayLike) -> Ints:
    """The words whose values are nearest to any finite `values`."""
    clipped = np.clip(values, word.minimum, word.maximum)
    return word.words(np.rint(clipped) if word.is_integer else clipped)


def distance(word: WordFormat, written: Ints, read: Ints) -> Ints:
    """How far apart the words are, as a verified writer's logic measures it.

    Floats count in steps of the mantissa, which takes no shifter. Reading less, even 0, is then
    held to be no worse than reading double, and a wrong sign to be as bad as reading four times.
    """
    if not (floats := float_format(word)):
        return np.abs(_values(word, read) - _values(word, written))
    double, magnitude = 1 << floats.mantissa_bits, word.top_bit - 1
    growth = (read & magnitude) - (written & magnitude)
    same_sign = np.where(growth < 0, np.minimum(-growth, double), growth)
    return np.where((read ^ written) > magnitude, 2 * double + np.maximum(growth, 0), same_sign)


def neighbours(word: WordFormat, words: Ints, forced: Ints, bits: Ints) -> list[Ints]:
    """Among words that have `bits` in the mask `forced`, a few that include the nearest."""
    every, sign = 2 * word.top_bit - 1, word.top_bit
    if number_format(word) == "sign-magnitude":
        # The nearest word of the other sign has the least magnitude.
        other_sign = ~words & sign & ~forced | bits
        return [*_either_side(words, forced, bits, every), other_sign]
    turn = sign * (word.format == "twos")
    return [side ^ turn for side in _either_side(words ^ turn, forced, bits ^ turn & forced, every)]


def _values(word: WordFormat, words: Ints) -> NDArray[Any]:
    match word.format:
        case "unsigned":
            return words
        case "twos":
            return (words ^ word.top_bit) - word.top_bit
        case "sign-magnitude":
            return np.where(words & word.top_bit, word.top_bit - words, words)
        case "offset":
            return words - word.top_bit
        case _:
            return FLOAT_FORMATS[word.format].values(words)


def _either_side(target: Ints, forced: Ints, bits: Ints, every: int) -> list[Ints]:
    """The unsigned numbers with those bits next below and above `target`, wrapping round."""
    below = (target ^ bits) & forced
    for shift in (1, 2, 4, 8, 16):
        below = below | below >> shift
    # Free bits above the highest conflict keep the target's; those below it go to an extreme.
    free, start = every & ~forced, target & ~forced & ~below
    too_high = (bits | start) & ~(below >> 1) > target & ~(below >> 1)
    up = np.where(too_high | (below == 0), start, ((start | forced | below) + 1) & free)
    down = np.where(too_high, (start - 1) & free, start | free & below)
    return [down | bits, up | bits]


def bit_patterns(name: str, patterns: ArrayLike, limit: int) -> Ints:
    """`patterns` as an array, which must hold whole numbers below `limit` and none below 0."""
    given = np.asarray(patterns)
    if not are_unsigned(given, limit):
        raise InputError(f"{name} are bit patterns, and must be integers from 0 to {limit - 1}")
    return given.astype(np.int64, copy=False)
