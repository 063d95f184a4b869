"""Convolutional codes and their trellis.

A state is the last K−1 input bits, the newest on top. A branch is the K-bit register
`input << (K−1) | state`: it leaves state `branch % states` and enters state `branch >> 1`. The two
branches into a state differ in their lowest bit, which is that state's decision.

The tie rule: when both branches into a state have the same metric, the decision is 0.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from numpy.typing import ArrayLike, NDArray

from model.arrays import Ints
from model.errors import InputError, check_integer, check_type


@dataclass(frozen=True)
class ConvolutionalCode:
    """A rate-1/2 or rate-1/3 feed-forward code with K from 3 to 9, in zero-terminated frames.

    A generator's top bit taps the newest input, and outputs come in the generators' order.

    >>> ConvolutionalCode.from_octal("7,5").encode([1]).tolist()
    [1, 1, 1, 0, 1, 1]
    """

    generators: tuple[int, ...]

    def __post_init__(self) -> None:
        if isinstance(self.generators, str):
            raise InputError("for generators as text, use ConvolutionalCode.from_octal")
        check_integer("the number of generators", len(self.generators), 2, 3)
        for generator in self.generators:
            check_integer("a generator (octal 777 at most, for K = 9)", generator, 1, 0o777)
        object.__setattr__(self, "generators", tuple(map(int, self.generators)))
        check_integer("the constraint length K", self.constraint_length, 3, 9)
        if not any(generator & 1 for generator in self.generators):
            raise InputError(f"no generator of {self} taps the oldest bit; halve each of them")
        if reduce(_polynomial_gcd, self.generators) != 1:
            raise InputError(f"the code {self} is catastrophic: its generators share a factor")

    @classmethod
    def from_octal(cls, text: str) -> "ConvolutionalCode":
        """The code with generators written as in the literature, such as "561,753"."""
        parts = [part.strip() for part in text.split(",")]
        for part in parts:
            if not part or len(part) > 8 or set(part) - set("01234567"):
                raise InputError(f"generators are octal (digits 0 to 7, as in 561,753): {part!r}")
        return cls(tuple(int(part, 8) for part in parts))

    def __str__(self) -> str:
        return ",".join(f"{generator:o}" for generator in self.generators)

    @property
    def constraint_length(self) -> int:
        return max(self.generators).bit_length()

    @property
    def outputs(self) -> int:
        """Coded bits per trellis step."""
        return len(self.generators)

    @property
    def tail_bits(self) -> int:
        return self.constraint_length - 1

    @property
    def states(self) -> int:
        return 1 << self.tail_bits

    @cached_property
    def branch_bits(self) -> Ints:
        """The coded bits of each branch, of shape (2·states, outputs)."""
        taps = np.arange(2 * self.states)[:, None] & np.array(self.generators)
        return np.bitwise_count(taps).astype(np.int64) & 1

    def encode(self, bits: ArrayLike) -> NDArray[np.uint8]:
        """Encode frames along the last axis, tail included."""
        bits = np.asarray(bits)
        if not bits.ndim or not np.isin(bits, (0, 1)).all():
            raise InputError("bits to encode must be 0 or 1, in an array")
        *frames, length = bits.shape
        coded = np.zeros((*frames, length + self.tail_bits, self.outputs), np.uint8)
        for delay in range(self.constraint_length):
            response = self.branch_bits[self.states >> delay].astype(np.uint8)
            coded[..., delay : delay + length, :] ^= bits.astype(np.uint8)[..., None] * response
        return coded.reshape(*frames, (length + self.tail_bits) * self.outputs)


def check_code(code: object, names: Collection[str] = ()) -> None:
    """Refuse what is neither a convolutional code nor one of `names`."""
    if not (isinstance(code, str) and code in names):
        wanted = " or ".join([*map(repr, names), "a ConvolutionalCode, such as UMTS_THIRD_RATE"])
        check_type("code", code, ConvolutionalCode, wanted)


def _polynomial_gcd(a: int, b: int) -> int:
    while b:
        while a.bit_length() >= b.bit_length():
            a ^= b << (a.bit_length() - b.bit_length())
        a, b = b, a
    return a


UMTS_HALF_RATE = ConvolutionalCode((0o561, 0o753))
UMTS_THIRD_RATE = ConvolutionalCode((0o557, 0o663, 0o711))
OTHER_CODES = ("rep", "none")
"""What a link may have in place of a convolutional code."""
NAMED_CODES = {"umts-half": UMTS_HALF_RATE, "umts-third": UMTS_THIRD_RATE}
