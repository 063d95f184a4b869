"""The quantizer as the hardware computes it: on fixed-point soft values, with δ as a code."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from memrecode.model.data.quantizer import Quantizer
from memrecode.model.support.arrays import Ints
from memrecode.model.support.errors import InputError, check_integer, check_positive

MAX_FIXED_BITS = 24


@dataclass(frozen=True, kw_only=True)
class FixedPoint:
    """The formats of the soft input (two's complement) and of δ (unsigned).

    >>> fixed = FixedPoint()
    >>> soft = fixed.soft_codes([-500.0, -0.8, 0.9, 2.6])
    >>> fixed.quantize(Quantizer(bits=3), soft, fixed.delta_code(0.6)).tolist()
    [-3, 0, 1, 2]
    """

    soft_bits: int = 16
    soft_fraction_bits: int = 8
    delta_bits: int = 16
    delta_fraction_bits: int = 12

    def __post_init__(self) -> None:
        check_integer("soft_bits", self.soft_bits, 2, MAX_FIXED_BITS)
        check_integer("soft_fraction_bits", self.soft_fraction_bits, 0, MAX_FIXED_BITS)
        check_integer("delta_bits", self.delta_bits, 1, MAX_FIXED_BITS)
        check_integer("delta_fraction_bits", self.delta_fraction_bits, 0, MAX_FIXED_BITS)

    @property
    def soft_range(self) -> range:
        return range(-(1 << (self.soft_bits - 1)), 1 << (self.soft_bits - 1))

    def soft_codes(self, llrs: ArrayLike) -> Ints:
        """The nearest soft inputs to real `llrs`, saturated."""
        codes = np.rint(np.asarray(llrs, dtype=np.float64) * 2**self.soft_fraction_bits)
        return np.clip(codes, self.soft_range[0], self.soft_range[-1]).astype(np.int64)

    def delta_code(self, delta: float) -> int:
        """The nearest value of the `delta` port to δ."""
        check_positive("delta", delta)
        step, largest = 2.0**-self.delta_fraction_bits, (1 << self.delta_bits) - 1
        if not 0.5 < delta / step < largest + 0.5:
            raise InputError(
                f"the hardware's delta runs from {step:g} to {largest * step:g}, so it cannot be "
                f"{delta:g}; choose one in that range (each fraction bit of an LLR doubles its "
                "effect)"
            )
        return round(delta / step)

    def quantize(self, quantizer: Quantizer, soft_codes: ArrayLike, delta_code: int) -> Ints:
        """What `quantizer` makes of the values that the codes stand for. Its own δ is not used."""
        # These products are exact in double precision, so no rounding comes before the paper's.
        scale = delta_code / 2 ** (self.soft_fraction_bits + self.delta_fraction_bits)
        return replace(quantizer, delta=1.0).quantize(np.asarray(soft_codes) * scale)
