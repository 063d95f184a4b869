"""The paper's LLR quantizer, and the discrete channel that it makes of BPSK over AWGN."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from memrecode.model.data.words import WordFormat
from memrecode.model.support.arrays import Floats, Ints
from memrecode.model.support.errors import (
    InputError,
    check_integer,
    check_number,
    check_positive,
    check_type,
)

MAX_LLR_BITS = 8
MAX_SNR_DB = 1000.0


@dataclass(frozen=True, kw_only=True)
class Quantizer:
    """The paper's quantizer, which turns a log-likelihood ratio (LLR) L into a small integer q.

    q = sign(L) · min(⌊δ·|L|·2^F + 1/2⌋, 2^(N−1) − 1), which stands for q · 2^−F. The most negative
    word, −2^(N−1), is unused: it is never produced.

    Args:
        bits: The width N of q, from 2 to 8.
        delta: The scale δ, above 0.
        fraction_bits: The number F of fraction bits, from 0 to N − 1.

    Raises:
        InputError: If an argument is out of range.

    Example:
        >>> Quantizer(bits=3, delta=0.6).quantize([-40.0, -0.8, 0.9, 2.5]).tolist()
        [-3, 0, 1, 2]
    """

    bits: int = 3
    delta: float = 1.0
    fraction_bits: int = 0

    def __post_init__(self) -> None:
        check_integer("bits of an LLR", self.bits, 2, MAX_LLR_BITS)
        check_positive("delta", self.delta)
        check_integer("fraction_bits", self.fraction_bits, 0, self.bits - 1)
        # NumPy's narrow numbers would overflow, and JSON does not take them.
        for name, kind in (("bits", int), ("delta", float), ("fraction_bits", int)):
            object.__setattr__(self, name, kind(getattr(self, name)))

    @property
    def word(self) -> WordFormat:
        """The format in which q is stored: two's complement of `bits` bits."""
        return WordFormat(self.bits, "twos")

    @property
    def limit(self) -> int:
        """The largest magnitude of q, 2^(N−1) − 1."""
        return self.word.maximum

    @property
    def gain(self) -> float:
        """The steps of q for one unit of LLR, δ · 2^F."""
        return self.delta * 2**self.fraction_bits

    def quantize(self, llrs: ArrayLike) -> Ints:
        """Scale, round and saturate LLRs to the signed integers q, in an array of the same shape.

        Args:
            llrs: Real numbers, which may be infinite.

        Raises:
            InputError: If an LLR is NaN.
        """
        llrs = np.asarray(llrs, dtype=np.float64)
        if np.isnan(llrs).any():
            position = np.argwhere(np.isnan(np.atleast_1d(llrs)))[0].tolist()
            raise InputError(f"the LLR at position {position} is NaN; use 0 for an erasure")
        with np.errstate(over="ignore"):
            magnitudes = np.minimum(np.floor(self.gain * np.abs(llrs) + 0.5), self.limit)
        return (np.sign(llrs) * magnitudes).astype(np.int64)


@dataclass(frozen=True)
class LlrChannel:
    """The channel from a sent bit to its quantized log-likelihood ratio (LLR).

    Bit 0 is sent as +1 and bit 1 as −1. White Gaussian noise of variance σ² is added, and the
    received value y gives the LLR 2y/σ², which goes through the quantizer.

    Args:
        snr_db: The signal-to-noise ratio 1/σ² in dB, within ±1000. It is Es/N0 + 3.01 dB.
        quantizer: The receiver's quantizer.

    Raises:
        InputError: If the ratio is out of range, or `quantizer` is not a `Quantizer`.
    """

    snr_db: float
    quantizer: Quantizer

    def __post_init__(self) -> None:
        check_number("the SNR in dB", self.snr_db, -MAX_SNR_DB, MAX_SNR_DB)
        check_type("quantizer", self.quantizer, Quantizer, "like Quantizer(delta=0.6)")
        # A NumPy float32 would drag the probabilities down to its own precision.
        object.__setattr__(self, "snr_db", float(self.snr_db))

    @property
    def sigma(self) -> float:
        """The standard deviation σ of the noise."""
        return 10 ** (-self.snr_db / 20)

    def probabilities(self) -> Floats:
        """P(word | sent bit) as [sent bit, word as an unsigned number], accurate in the tails."""
        limit, sigma = self.quantizer.limit, self.sigma
        step = sigma / (2 * self.quantizer.gain)
        inner = [(level + 0.5) * step - 1 / sigma for level in range(-limit, limit)]
        masses = list(map(_normal_mass, [-math.inf, *inner], [*inner, math.inf]))
        words = self.quantizer.word.words(np.arange(-limit, limit + 1))
        table = np.zeros((2, 1 << self.quantizer.bits))
        table[0, words] = masses
        table[1, words] = masses[::-1]
        return table


def _normal_mass(low: float, high: float) -> float:
    """P(low < Z < high), taken on the side where no digits cancel."""
    if high < -low:
        low, high = -high, -low
    return (math.erfc(low / math.sqrt(2)) - math.erfc(high / math.sqrt(2))) / 2
