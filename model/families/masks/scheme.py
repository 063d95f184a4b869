"""The family of masks: a few bits each invert a set of cells, so near words have far labels.

A writer that knows a row's stuck cells picks a near word whose label they do not change.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from memrecode.model.data.words import WordFormat, neighbours
from memrecode.model.families.ecc.block_codes import BlockCode, check_count
from memrecode.model.families.ecc.dropping import Dropping
from memrecode.model.families.ecc.scheme import (
    check_fallback,
    code_flags,
    or_fallback,
    top_mask,
)
from memrecode.model.memory.pieces import combinations_of
from memrecode.model.schemes.writers import RetryingScheme
from memrecode.model.support.arrays import Bools, Ints
from memrecode.model.support.errors import InputError, check_integer

MAX_MASKS = 8


@dataclass(frozen=True, kw_only=True)
class Masks(RetryingScheme):
    """Bit i of the word inverts the cells in `masks[i]`, which lie above that bit.

    Each of `flag_masks` has an added cell above the word, which says that its cells are inverted.
    The verified writer tries all flags, then the same for the word − 1, + 1, − 2, and so on.

    Faults that the writer did not see are amplified. Against those, the code `check` can cover the
    cells that choose masks and the top `protected` ones, with `in_word` and `fallback` as in `Ecc`.
    In-word checks take the lowest bits, and the bits that choose `masks` then lie just above them.

    Args:
        word: The format of the words.
        masks, flag_masks, check, protected, in_word, fallback: As above.
        writes: "verified" or "mapped".
        llr, cost, baselines, origin: As for any `Scheme`.

    Example:
        >>> scheme = Masks(word=WordFormat(8, "unsigned"), masks=(0xFE,))
        >>> scheme.load(scheme.store(200, stuck=0x80, ones=0) & 0x7F).item()
        199
    """

    kind = "masks"

    word: WordFormat
    masks: tuple[int, ...] = ()
    flag_masks: tuple[int, ...] = ()
    check: str | None = None
    protected: int = 0
    in_word: bool = False
    fallback: int | None = None
    writes: str = "verified"

    def __post_init__(self) -> None:
        bits = self.word.bits
        check_integer("the number of masks", len(self.masks + self.flag_masks), 1, MAX_MASKS)
        check_integer("protected", self.protected, 0, bits if self.check else 0)
        check_fallback(self.word, self.fallback)
        if not self.check and (self.in_word or self.fallback is not None):
            raise InputError("in_word and fallback belong to a check, and none is named")
        if self.dropped_bits + len(self.masks) + self.protected > bits:
            raise InputError(f"the masks and the check need more than the word's {bits} bits")
        for mask in self.masks + self.flag_masks:
            check_integer("a mask", mask, 0, (1 << bits) - 1)
        for bit, mask in enumerate(self.masks, self.dropped_bits):
            if mask & ((2 << bit) - 1):
                raise InputError(f"the mask {mask:#x} of bit {bit} may hold only higher bits")
        if any(mask & ((1 << self.dropped_bits) - 1) for mask in self.flag_masks):
            raise InputError("a flag's mask may not hold the cells of in-word checks")
        super().__post_init__()

    def __str__(self) -> str:
        counts = {"mask": len(self.masks), "flag": len(self.flag_masks)}
        text = " and ".join(f"{n} {name}{'s' * (n > 1)}" for name, n in counts.items() if n)
        if self.check:
            text += f", {'in-word ' * self.in_word}{self.check} check"
        return text

    @cached_property
    def dropped_bits(self) -> int:
        if not (self.check and self.in_word):
            return 0
        return check_count(self.check, len(self.masks + self.flag_masks) + self.protected)

    @cached_property
    def block_code(self) -> BlockCode | None:
        if not self.check:
            return None
        flags, width = len(self.flag_masks), self.word.bits + len(self.flag_masks)
        choosers = ((1 << len(self.masks)) - 1) << self.dropped_bits
        covered = top_mask(width, flags + self.protected) | choosers
        return BlockCode(self.check, covered, width, self.in_word)

    @property
    def cells(self) -> int:
        return self.block_code.cells if self.block_code else self.word.bits + len(self.flag_masks)

    @property
    def lossless(self) -> bool:
        return not self.in_word

    @property
    def tries(self) -> int:
        return ((2 << len(self.masks)) - 1) << len(self.flag_masks)

    def label(self, words: Ints, attempt: int) -> Ints:
        step, flags = divmod(attempt, 1 << len(self.flag_masks))
        offset = -self._reach(attempt) if step % 2 else self._reach(attempt)
        return self._masked((words + offset) & ((1 << self.word.bits) - 1), flags)

    def tolerance(self, words: Ints, attempt: int) -> int:
        rounding = (1 << self.dropped_bits) // 2
        farthest_now = self._reach(attempt) + rounding
        nearest_next = self._reach(attempt + 1) - rounding
        return max(farthest_now, nearest_next)

    def _reach(self, attempt: int) -> int:
        """How far from the word this try aims. The steps go 0, −1, +1, −2, … in the kept bits."""
        step = attempt >> len(self.flag_masks)
        return ((step + 1) // 2) << self.dropped_bits

    def flags(self, cells: ArrayLike) -> dict[str, Bools]:
        return code_flags(self.block_code, cells) if self.block_code else {}

    def _masked(self, words: Ints, flags: int) -> Ints:
        inverted = self._inversions[self._choosers(words)] ^ self._flag_inversions[flags]
        cells = (words ^ inverted) | (flags << self.word.bits)
        return self.block_code.encode(cells) if self.block_code else cells

    def word_of(self, cells: Ints) -> Ints:
        if not self.block_code:
            return self._unmasked(cells)
        data, _, failed = self.block_code.decode(cells)
        return or_fallback(self.dropping.finite(self._unmasked(data)), failed, self.fallback)

    @cached_property
    def dropping(self) -> Dropping:
        return Dropping(self.word, self.dropped_bits)

    def _unmasked(self, cells: Ints) -> Ints:
        bits = self.word.bits
        if self.flag_masks:
            cells = (cells & ((1 << bits) - 1)) ^ self._flag_inversions[cells >> bits]
        return cells ^ self._undoing[self._choosers(cells)]

    def _choosers(self, patterns: Ints) -> Ints:
        return (patterns >> self.dropped_bits) & ((1 << len(self.masks)) - 1)

    def near_labels(self, words: Ints, stuck: Ints, ones: Ints) -> Iterator[Ints]:
        """For each choice of masks, the nearest words on both sides whose labels fit the row."""
        if self.block_code:
            yield from super().near_labels(words, stuck, ones)
            return
        choosers, every = len(self._inversions) - 1, (1 << self.word.bits) - 1
        forced = (stuck | choosers) & every
        for flags, flagged in enumerate(self._flag_inversions.tolist()):
            for choice, inverted in enumerate(self._inversions.tolist()):
                values = ((ones ^ inverted ^ flagged) & forced & ~choosers) | choice
                for near in neighbours(self.word, words, forced, values):
                    yield (near ^ inverted ^ flagged) | (flags << self.word.bits)

    def all_labels(self, words: Ints) -> list[Ints]:
        flags = range(0 if self.block_code else len(self._flag_inversions))
        return [self._masked(words, each) for each in flags]

    @cached_property
    def _inversions(self) -> Ints:
        return combinations_of(self.masks)

    @cached_property
    def _flag_inversions(self) -> Ints:
        return combinations_of(self.flag_masks)

    @cached_property
    def _undoing(self) -> Ints:
        """The cells to invert, by what the choosing cells hold. One mask may hide another's bit."""
        choices = np.arange(len(self._inversions))
        stored = choices ^ self._choosers(self._inversions)
        return self._inversions[np.argsort(stored)]

    @property
    def protected_bits(self) -> int:
        return self.protected
