"""The family of error-correcting and error-detecting codes, on a word or its top bits."""

from dataclasses import dataclass
from functools import cached_property

from numpy.typing import ArrayLike

from memrecode.model.costs.cost import Cost
from memrecode.model.data.source import Source
from memrecode.model.data.words import WordFormat, bit_patterns
from memrecode.model.families.ecc.block_codes import CODES, BlockCode
from memrecode.model.families.ecc.dropping import Dropping
from memrecode.model.families.ecc.error import exact_distance
from memrecode.model.memory.faults import Faults
from memrecode.model.schemes.error import closed_form
from memrecode.model.schemes.interface import Cover
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.arrays import Bools, Ints
from memrecode.model.support.errors import InputError, check_integer


@dataclass(frozen=True, kw_only=True)
class Ecc(Scheme):
    """`code` protects the top `protected` bits. Its check cells lie above the unchanged word.

    With `in_word`, the checks replace the word's lowest bits, which read as their mid-point, or as
    the largest float if that would not be finite. If it is `rounded` too, the integer is first
    rounded to the bits that stay, with ties to even, and the others read as 0. A word that cannot
    be corrected reads as the word `fallback`, or is passed on as it is if that is None.

    Args:
        word: The format of the words.
        code: "parity", "hamming", "secded" or "bch", which corrects two errors.
        protected, in_word, rounded, fallback: As above.
        llr, cost, baselines, origin: As for any `Scheme`.

    Example:
        >>> hamming = Ecc(word=WordFormat(8, "unsigned"), code="hamming", protected=4, in_word=True)
        >>> hamming.cells, hamming.load(hamming.store(200) ^ 0b1000_0000).item()
        (8, 204)
    """

    kind = "ecc"

    word: WordFormat
    code: str
    protected: int
    in_word: bool = False
    rounded: bool = False
    fallback: int | None = None

    def __post_init__(self) -> None:
        check_integer("protected", self.protected, 1, self.word.bits)
        check_fallback(self.word, self.fallback)
        if self.rounded and not (self.in_word and self.word.is_integer):
            raise InputError("only an in-word code on integers can be rounded")
        super().__post_init__()

    def __str__(self) -> str:
        bits = f"top {self.protected} bit{'s' * (self.protected > 1)}"
        where = "whole word" if self.protected == self.word.bits else bits
        return f"{'in-word ' * self.in_word}{CODES[self.code]}, {where}"

    @cached_property
    def block_code(self) -> BlockCode:
        bits = self.word.bits
        return BlockCode(
            self.code, top_mask(bits, self.protected), bits, self.in_word, self.rounded
        )

    @property
    def cells(self) -> int:
        return self.block_code.cells

    @property
    def lossless(self) -> bool:
        return not self.in_word

    @property
    def cover(self) -> Cover:
        code = self.block_code
        return Cover(
            tuple(-(cell not in code.syndromes) for cell in range(code.cells)), code.corrects
        )

    def flags(self, cells: ArrayLike) -> dict[str, Bools]:
        return code_flags(self.block_code, cells)

    def label_of(self, words: Ints) -> Ints:
        return self.block_code.encode(self.dropping.kept(words))

    def word_of(self, cells: Ints) -> Ints:
        words, _, failed = self.block_code.decode(cells)
        return or_fallback(self.dropping.finite(words), failed, self.fallback)

    @cached_property
    def dropping(self) -> Dropping:
        return Dropping(self.word, self.dropped_bits, self.rounded)

    @property
    def dropped_bits(self) -> int:
        return self.block_code.dropped_bits

    @property
    def protected_bits(self) -> int:
        return self.protected


def top_mask(bits: int, count: int) -> int:
    return (1 << bits) - (1 << (bits - count))


def check_fallback(word: WordFormat, fallback: int | None) -> None:
    if fallback is not None:
        check_integer("fallback", fallback, 0, (1 << word.bits) - 1)


def or_fallback(words: Ints, failed: Bools, fallback: int | None) -> Ints:
    return words if fallback is None else words ^ ((words ^ fallback) * failed)


def code_flags(code: BlockCode, cells: ArrayLike) -> dict[str, Bools]:
    _, corrected, uncorrectable = code.decode(bit_patterns("cells", cells, 1 << code.cells))
    return {"corrected": corrected, "uncorrectable": uncorrectable}


@closed_form.register
def _exact(scheme: Ecc, source: Source, faults: Faults, cost: Cost, samples: int) -> float | None:
    return exact_distance(
        scheme.block_code, scheme.dropping.kept, scheme.fallback, source, faults, cost, samples
    )
