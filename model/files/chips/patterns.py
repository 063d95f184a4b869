"""What a memory test wrote, and whether a dump shows that it was something else."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from memrecode.model.files.streams.contents import Words, word_type
from memrecode.model.files.text.file import quoted
from memrecode.model.files.text.words import digits_of
from memrecode.model.support.errors import InputError

_PROBE_WORDS = 4096
_LEAST_CELLS = 64
_LEAST_REPEATS = 2
_MOST = 0.9
_MOST_ALIKE = 0.8
# Checkerboards, stripes and random data differ from all ones or all zeros in half their cells.
_PATTERN_SHARE = 0.4


@dataclass(frozen=True)
class Pattern:
    """`words` that were written over and over, from the first address on."""

    words: tuple[int, ...]

    @classmethod
    def parse(cls, text: str, width: int) -> "Pattern":
        """
        >>> Pattern.parse("55, 0xAA", 8)
        Pattern(words=(85, 170))
        """
        words = [digits_of(token, 16) for token in re.split(r"\s*,\s*|\s+", text.strip())]
        if not all(word and not int(word, 16) >> width for word in words):
            raise InputError(
                f"the pattern {quoted(text)} must be hex words of {width} bits, with commas "
                "between them, such as 55,aa for 8 bits"
            )
        return cls(tuple(int(word or "", 16) for word in words))

    def __str__(self) -> str:
        return ",".join(f"{word:x}" for word in self.words)

    def filled(self, depth: int, width: int) -> Words:
        words: Words = np.array(self.words, word_type(width))
        return np.tile(words, -(-depth // len(self.words)))[:depth]


def other_pattern(words: Words, wrong: Words, width: int) -> str | None:
    """What speaks against faults as the cause of the `wrong` bits in `words`, if anything does."""
    cells = words.size * width
    if cells < _LEAST_CELLS:
        return None
    share = np.bitwise_count(wrong).sum() / cells
    some = words[:_PROBE_WORDS]
    if np.mean(wrong[:_PROBE_WORDS] != 0) >= _MOST or share >= _PATTERN_SHARE:
        steps = np.diff(some)
        if steps.size >= _LEAST_CELLS // 8 and np.mean(steps == 1) >= _MOST:
            return "its words count up"
        for period in range(1, min(2 * width + 1, some.size // _LEAST_REPEATS) + 1):
            if np.mean(some[period:] == some[:-period]) >= _MOST:
                # A dead column spoils every word alike, and further faults can favour any period.
                is_alike = max(Counter(some.tolist()).values()) >= _MOST_ALIKE * some.size
                if (period == 1 or is_alike) and share < _PATTERN_SHARE:
                    return None
                shown = str(Pattern(tuple(some[:period].tolist())))
                return f"it repeats {quoted(shown)}"
    return f"{share:.0%} of its cells differ" if share >= _PATTERN_SHARE else None
