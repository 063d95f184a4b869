"""Convolutional codes, the format of their frames, and their trellis.

A state is the last K−1 input bits, the newest on top. A branch is the K-bit register
`input << (K−1) | state`: it leaves state `branch % states` and enters state `branch >> 1`. The two
branches into a state differ in their lowest bit, which is that state's decision.

The tie rule: when both branches into a state have the same metric, the decision is 0.
"""

from collections.abc import Collection
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from functools import cached_property, reduce

import numpy as np
from numpy.typing import ArrayLike, NDArray

from memrecode.model.receiver.link.puncturing import is_catastrophic, shortest_pattern
from memrecode.model.support.arrays import Bools, Ints
from memrecode.model.support.errors import InputError, check_choice, check_integer, check_type

TERMINATIONS = ZERO, TAIL_BITING, TRUNCATED = ("zero", "tail-biting", "truncated")


@dataclass(frozen=True)
class ConvolutionalCode:
    """A feed-forward convolutional code, with all that says how its frames are sent.

    One such object configures the encoder, `viterbi_decode`, `Link`, `UnionBound` and the hardware.
    `standard_code` gives those of the standards.

    Args:
        generators: Two or three, with a constraint length K from 3 to 9. A generator's top bit
            taps the newest input, and coded bits come in the generators' order.
        invert: Those of `generators` whose output is inverted.
        termination: A "zero" frame starts in state 0, and a tail of K−1 zeros leads back there.
            A "truncated" frame starts in state 0, and ends anywhere. A "tail-biting" frame starts
            in the state that its last K−1 bits lead to.
        puncture: A pattern that repeats over a frame's coded bits, with 1 for each that is sent.
            It is kept in its shortest form of whole steps, which is "" if all are sent.

    Raises:
        InputError: If an argument is out of range, or the code is catastrophic, which means that
            a few channel errors can cause any number of wrong bits.

    Example:
        >>> ConvolutionalCode.from_octal("7,5").encode([1]).tolist()
        [1, 1, 1, 0, 1, 1]
        >>> code = ConvolutionalCode((0o7, 0o5), termination="truncated", puncture="1110")
        >>> print(code.rate, code.encode([1, 0, 0, 0]))
        2/3 [1 1 1 1 1 0]
    """

    generators: tuple[int, ...]
    _: KW_ONLY
    invert: tuple[int, ...] = ()
    termination: str = ZERO
    puncture: str = ""

    def __post_init__(self) -> None:
        self._settle_generators()
        self._settle_inversion()
        check_choice("termination", self.termination, TERMINATIONS)
        object.__setattr__(self, "puncture", shortest_pattern(self.puncture, self.outputs))
        if self.puncture and is_catastrophic(self.branch_bits, sent_mask(self)):
            raise InputError(
                f"the puncturing pattern {self.puncture} makes the code {octal(self.generators)} "
                "catastrophic: it sends only zeros for some input that is not all zeros"
            )

    def _settle_generators(self) -> None:
        if isinstance(self.generators, str):
            raise InputError("for generators as text, use ConvolutionalCode.from_octal")
        check_integer("the number of generators", len(self.generators), 2, 3)
        for generator in self.generators:
            check_integer("a generator (octal 777 at most, for K = 9)", generator, 1, 0o777)
        object.__setattr__(self, "generators", tuple(map(int, self.generators)))
        check_integer("the constraint length K", self.constraint_length, 3, 9)
        name = octal(self.generators)
        if not any(generator & 1 for generator in self.generators):
            raise InputError(f"no generator of {name} taps the oldest bit; halve each of them")
        if reduce(_polynomial_gcd, self.generators) != 1:
            raise InputError(f"the code {name} is catastrophic: its generators share a factor")

    def _settle_inversion(self) -> None:
        wanted = "a tuple of generators, such as (0o133,)"
        check_type("invert", self.invert, tuple | list | np.ndarray, wanted)
        for generator in self.invert:
            check_integer("a generator to invert", generator, 1, 0o777)
            if generator not in self.generators:
                raise InputError(
                    f"cannot invert {generator:o}, which is not one of the generators "
                    f"{octal(self.generators)}"
                )
        inverted = (each for each in dict.fromkeys(self.generators) if each in self.invert)
        object.__setattr__(self, "invert", tuple(inverted))

    @classmethod
    def from_octal(cls, text: str) -> "ConvolutionalCode":
        """The code whose `str` is `text`.

        Args:
            text: Octal generators, then any settings, as in "171,133 invert=133 puncture=1101".

        Raises:
            InputError: If the text has another form, or the code is refused.
        """
        words = text.split()
        settings = dict(word.split("=", 1) for word in words if "=" in word)
        code = cls(
            parse_octal(" ".join(word for word in words if "=" not in word)),
            invert=parse_octal(settings.pop("invert")) if "invert" in settings else (),
            termination=settings.pop("termination", ZERO),
            puncture=settings.pop("puncture", ""),
        )
        if settings:
            raise InputError(f"a code has no setting named {next(iter(settings))!r}")
        return code

    def __str__(self) -> str:
        settings = (f"{name}={value}" for name, value in format_settings(self).items())
        return " ".join([octal(self.generators), *settings])

    @property
    def constraint_length(self) -> int:
        """K, the number of input bits that a coded bit can depend on."""
        return max(self.generators).bit_length()

    @property
    def memory(self) -> int:
        """K−1, the bits of a state."""
        return self.constraint_length - 1

    @property
    def outputs(self) -> int:
        """The number of coded bits in a trellis step, before puncturing."""
        return len(self.generators)

    @property
    def tail_bits(self) -> int:
        """The zeros that follow a frame's bits: K−1 under zero termination, and otherwise none."""
        return self.memory if self.termination == ZERO else 0

    @property
    def states(self) -> int:
        """The number of the trellis's states, 2^(K−1)."""
        return 1 << self.memory

    @property
    def rate(self) -> Fraction:
        """The information bits for each sent bit, with the puncturing and without the tail."""
        mask = sent_mask(self)
        return Fraction(len(mask), int(mask.sum()))

    @cached_property
    def branch_bits(self) -> Ints:
        """The coded bits of each branch before inversion, of shape (2·states, outputs)."""
        taps = np.arange(2 * self.states)[:, None] & np.array(self.generators)
        return np.bitwise_count(taps).astype(np.int64) & 1

    def encode(self, bits: ArrayLike) -> NDArray[np.uint8]:
        """The bits that are sent: each frame's coded bits and tail, inverted and punctured.

        Args:
            bits: Frames of 0 and 1, along the last axis.

        Raises:
            InputError: If a bit is neither 0 nor 1, or the format has no frame of that length.
        """
        bits = np.asarray(bits)
        if not bits.ndim or not ((bits == 0) | (bits == 1)).all():
            raise InputError("bits to encode must be 0 or 1, in an array")
        check_frame_bits(self, bits.shape[-1])
        coded = unpunctured_encode(self, bits.astype(np.uint8))
        return coded[..., sent_places(self, coded.shape[-1])] if self.puncture else coded


def unpunctured_encode(code: ConvolutionalCode, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Every coded bit of each frame along the last axis."""
    *frames, length = bits.shape
    steps = length + code.tail_bits
    inputs = np.zeros((*frames, code.memory + steps), np.uint8)
    inputs[..., code.memory : code.memory + length] = bits
    if code.termination == TAIL_BITING:
        inputs[..., : code.memory] = bits[..., np.arange(-code.memory, 0) % length]
    coded = np.empty((*frames, steps, code.outputs), np.uint8)
    for output, generator in enumerate(code.generators):
        total = np.full((*frames, steps), generator in code.invert, np.uint8)
        for tap in range(code.constraint_length):
            if generator >> tap & 1:
                total ^= inputs[..., tap : tap + steps]
        coded[..., output] = total
    return coded.reshape(*frames, steps * code.outputs)


def inversion_mask(code: ConvolutionalCode) -> Bools:
    """Whether each output is inverted."""
    return np.isin(code.generators, code.invert)


def sent_mask(code: ConvolutionalCode) -> Bools:
    """Whether each coded bit of a puncturing period is sent, by step and output."""
    pattern = code.puncture or "1" * code.outputs
    return np.array([digit == "1" for digit in pattern]).reshape(-1, code.outputs)


def sent_places(code: ConvolutionalCode, coded_bits: int) -> Bools:
    """Whether each of a frame's first `coded_bits` is sent."""
    period = sent_mask(code).ravel()
    return np.tile(period, -(-coded_bits // len(period)))[:coded_bits]


def check_frame_bits(code: ConvolutionalCode, bits: int) -> None:
    """Refuse a number of bits that no frame of this format has."""
    period, steps = len(sent_mask(code)), bits + code.tail_bits
    if code.termination == TAIL_BITING and bits < code.memory:
        raise InputError(f"a tail-biting frame has K−1 = {code.memory} bits or more, not {bits}")
    if code.puncture and steps < period:
        raise InputError(
            f"the puncturing pattern spans {period} steps, so it does not fit a frame of {steps}"
        )
    if code.termination == TAIL_BITING and steps % period:
        raise InputError(
            f"the puncturing pattern spans {period} steps, so it does not fit a tail-biting frame "
            f"of {steps}, which must hold it a whole number of times"
        )


def octal(generators: Collection[int]) -> str:
    return ",".join(f"{generator:o}" for generator in generators)


def parse_octal(text: str) -> tuple[int, ...]:
    parts = [part.strip() for part in text.split(",")]
    for part in parts:
        if not part or len(part) > 8 or set(part) - set("01234567"):
            raise InputError(f"generators are octal (digits 0 to 7, as in 561,753): {part!r}")
    return tuple(int(part, 8) for part in parts)


def format_settings(code: ConvolutionalCode) -> dict[str, str]:
    """The settings that differ from their defaults, as text."""
    termination = "" if code.termination == ZERO else code.termination
    settings = {"invert": octal(code.invert), "termination": termination, "puncture": code.puncture}
    return {name: value for name, value in settings.items() if value}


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
"""The code of UMTS at rate 1/2, with K = 9. It is the paper's, and the default everywhere."""
UMTS_THIRD_RATE = ConvolutionalCode((0o557, 0o663, 0o711))
"""The code of UMTS at rate 1/3, with K = 9."""
OTHER_CODES = ("rep", "none")
"""What a link may have in place of a convolutional code."""
