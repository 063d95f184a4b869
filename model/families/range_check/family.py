"""The search among range checks around other schemes."""

from collections.abc import Iterator
from dataclasses import replace

from memrecode.model.data.words import float_format
from memrecode.model.families.ecc import family as ecc
from memrecode.model.families.masks import family as masks
from memrecode.model.families.range_check.scheme import RangeCheck
from memrecode.model.schemes.family import Candidate, Family, Fitting
from memrecode.model.schemes.scheme import Scheme


def propose(fitting: Fitting) -> Iterator[Candidate]:
    """Around plain storage, and around codes and masks that are searched again with the check."""
    word, source = fitting.word, fitting.setting.source
    if not (floats := float_format(word)):
        return
    # The range is a fact of all the data, as a scale is. Its whole last exponent is let through,
    # which leaves some room and takes fewer gates.
    largest = int((source.words & (word.top_bit - 1)).max())
    limit = largest | ((1 << floats.mantissa_bits) - 1)
    limit = min(limit, finite := word.words(word.maximum).item())

    def guard(inner: Scheme) -> RangeCheck:
        return RangeCheck(word=word, limit=limit, inner=inner)

    def caveat(inner: Scheme) -> str:
        bound = word.values(min(guard(inner).bound, finite))
        return f"It reads any value beyond ±{bound:.4g} as 0, even one that was written."

    yield Candidate("range", "range check", guard(fitting.plain), caveat=caveat(fitting.plain))
    guarded = replace(fitting, guard=guard, found=[])
    for row in (*ecc.searched_in_word(guarded), *masks.searched(guarded)):
        title, text = f"{row.title}, range check", f"{row.caveat} {caveat(row.scheme)}".strip()
        yield Candidate(f"range-{row.key}", title, guard(row.scheme), caveat=text)


FAMILY = Family("range checks", RangeCheck, propose)
