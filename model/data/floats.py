"""The floating-point formats that a word may have."""

from functools import cache
from typing import NamedTuple

import numpy as np

from memrecode.model.support.arrays import Floats, Ints


class FloatFormat(NamedTuple):
    """A sign bit, above an exponent, above a mantissa."""

    exponent_bits: int
    mantissa_bits: int
    type_name: str
    """The name of its type in NumPy or ml_dtypes."""

    @property
    def bits(self) -> int:
        return 1 + self.exponent_bits + self.mantissa_bits

    @property
    def dtype(self) -> np.dtype:
        if hasattr(np, self.type_name):
            return np.dtype(self.type_name)
        import ml_dtypes

        return np.dtype(getattr(ml_dtypes, self.type_name))

    @property
    def largest(self) -> float:
        return float(float_limits(self.dtype).max)

    def values(self, words: Ints) -> Floats:
        return _listed(self)[words] if self.bits <= 16 else _converted(self, words)

    def words(self, values: np.ndarray) -> Ints:
        """Rounded to the nearest, with ties to even."""
        if values.dtype.itemsize > 4 and self.dtype.type.__module__ != "numpy":
            values = _rounded_to_odd(values)
        return values.astype(self.dtype).view(f"u{self.bits // 8}").astype(np.int64)


FLOAT_FORMATS = {
    "float32": FloatFormat(8, 23, "float32"),
    "float16": FloatFormat(5, 10, "float16"),
    "bfloat16": FloatFormat(8, 7, "bfloat16"),
    "float8_e4m3": FloatFormat(4, 3, "float8_e4m3fn"),
    "float8_e5m2": FloatFormat(5, 2, "float8_e5m2"),
}


def float_limits(dtype: np.dtype) -> np.finfo:
    """ml_dtypes is slow to import, so it is asked only about its own types."""
    if dtype.type.__module__ == "numpy":
        return np.finfo(dtype.type)
    import ml_dtypes

    return ml_dtypes.finfo(dtype.type)


def float_format_name(dtype: np.dtype) -> str | None:
    """The name of the word format whose numbers have this type, if there is one."""
    return next((n for n, each in FLOAT_FORMATS.items() if each.type_name == dtype.name), None)


def _rounded_to_odd(values: np.ndarray) -> np.ndarray:
    """As float32, in such a way that a second rounding gives what a single one would.

    ml_dtypes goes through float32, which can turn a value just past a tie into the tie.
    """
    near = values.astype(np.float32)
    towards_zero = near.view(np.uint32) - (np.abs(near) > np.abs(values))
    return np.asarray(towards_zero | (near != values), np.uint32).view(np.float32)


@cache
def _listed(floats: FloatFormat) -> Floats:
    return _converted(floats, np.arange(1 << floats.bits))


def _converted(floats: FloatFormat, words: Ints) -> Floats:
    with np.errstate(invalid="ignore"):  # A signalling NaN is only a bit pattern here.
        return words.astype(f"u{floats.bits // 8}").view(floats.dtype).astype(np.float64)
